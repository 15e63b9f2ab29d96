"""Figures of simulated radiances: spectra, Jacobians, weighting functions, and the profile beside them."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter

from upwell._text import for_figure, printable
from upwell.errors import InputError
from upwell.physics import dewpoint_from_mole_fraction
from upwell.schema.radiances import as_rows

_MOST_LINES = 24  # channels drawn one by one; more become an image
_MOST_PROFILES = 50
_TOP = 0.1  # hPa
_MONOCHROMATIC = {
    "monochromatic_radiance": "radiance\n(mW m⁻² sr⁻¹ cm)",
    "monochromatic_transmittance": "transmittance",
    "optical_depth": "optical depth of the column",
}


def _pressure_axis(axes: Axes, pressure: np.ndarray) -> None:
    axes.set(yscale="log", ylim=(np.nanmax(pressure), max(np.nanmin(pressure), _TOP)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        axes.set_ylabel("pressure (hPa)")


def _describe(row: xr.Dataset) -> str:
    station = printable(row["station"].item())[:60] if "station" in row.variables else ""
    time = str(row["time"].values)[:16].replace("T", " ") if "time" in row.variables else "NaT"
    view = "limb" if row.attrs.get("view") == "limb" else f"zenith angle {row['zenith_angle'].item():.3g}°"
    parts = [station, "" if time == "NaT" else f"{time} UTC", view]
    return ", ".join(filter(None, parts))


def _draw_spectrum(axes: Axes, result: xr.Dataset, total: int) -> None:
    rows = np.unique(np.linspace(0, result.sizes["profile"] - 1, _MOST_PROFILES).astype(int))
    values = result["brightness_temperature"].values[rows].T
    style = {"color": "C0", "alpha": max(1 / np.sqrt(len(rows)), 0.25)}
    if len(values) <= 2 * _MOST_LINES:
        axes.plot(values, "o", markersize=5, **style)  # type: ignore[arg-type]
        axes.set_xticks(
            range(len(values)),
            list(map(printable, result["channel"].values)),
            rotation=50,
            ha="right",
            parse_math=False,
        )
    else:
        wavenumber = result["wavenumber"].values
        order = np.argsort(wavenumber)
        gaps = np.flatnonzero(np.diff(wavenumber[order]) > 5) + 1
        for part in np.split(order, gaps):
            axes.plot(wavenumber[part], values[part], "-" if len(part) > 2 else ".", linewidth=0.5, **style)  # type: ignore[arg-type]
        axes.set_xlabel("wavenumber (cm⁻¹)")
    shown = f"{len(rows)} of {total:,} profiles" if total > 1 else ""
    axes.set(ylabel="brightness temperature (K)", title=shown)
    axes.grid(alpha=0.3)


def _per_log_pressure(row: xr.Dataset, name: str) -> tuple[np.ndarray, np.ndarray, str]:
    """Pressures, values (channel, level) that do not depend on the spacing of the levels, and their label."""
    used = row["pressure"].values > 0
    pressure, values = row["pressure"].values[used], row[name].values[:, used]
    if name == "weighting_function":
        return pressure, values, "weighting function, −dτ / d ln p"
    depth = np.maximum(-np.gradient(np.log(pressure)), 1e-9)
    quantity = name.removeprefix("jacobian_")
    label = "temperature Jacobian (K / K" if quantity == "temperature" else f"{quantity.upper()} Jacobian (K / ln x"
    return pressure[1:], (values / depth)[:, 1:], f"{label} / ln p)"  # the first level may hold the skin's part


def _draw_levels(axes: Axes, row: xr.Dataset, name: str) -> None:
    pressure, values, label = _per_log_pressure(row, name)
    if len(values) <= _MOST_LINES:
        colours = colormaps["turbo"](np.linspace(0.04, 0.96, len(values)))
        for k, (line, channel) in enumerate(zip(values, row["channel"].values, strict=True)):
            dashed = channel.partition(":")[0] != row["channel"].values[0].partition(":")[0]
            axes.plot(line, pressure, "--" if dashed else "-", color=colours[k], label=for_figure(channel))
        axes.set_xlabel(label)
        axes.xaxis.set_major_formatter("{x:.3g}")
        axes.locator_params("x", nbins=4)
        axes.grid(alpha=0.3)
    else:
        order, limit = np.argsort(row["wavenumber"].values), np.percentile(np.abs(values), 99.5) or 1.0
        wavenumber = row["wavenumber"].values[order]
        # Blank columns keep channels from filling the gaps between bands.
        ends = np.flatnonzero(np.diff(wavenumber) > 5)
        at, edges = np.repeat(ends + 1, 2), np.stack([wavenumber[ends] + 1, wavenumber[ends + 1] - 1], 1).ravel()
        image = np.insert(values[order], at, np.nan, axis=0).T
        mesh = axes.pcolormesh(
            np.insert(wavenumber, at, edges), pressure, image, cmap="RdBu_r", vmin=-limit, vmax=limit
        )
        mesh.set_rasterized(True)
        axes.figure.colorbar(mesh, ax=axes, label=label, pad=0.01)
        axes.set_xlabel("wavenumber (cm⁻¹)")
    _pressure_axis(axes, pressure)


def _draw_monochromatic(figure: SubFigure, row: xr.Dataset, names: list[str]) -> None:
    wavenumber = row["monochromatic_wavenumber"].values
    order = np.argsort(wavenumber)
    gaps = np.flatnonzero(np.diff(wavenumber[order]) > 5) + 1
    for axes, name in zip(figure.subplots(len(names), sharex=True, squeeze=False)[:, 0], names, strict=True):
        values = np.nansum(row[name].values, axis=1) if name == "optical_depth" else row[name].values
        style = "-" if wavenumber.size > 10_000 else "."  # a fast model's nodes are no continuous spectrum
        axes.plot(*(np.insert(x[order], gaps, np.nan) for x in (wavenumber, values)), style, lw=0.5, markersize=3)
        axes.set(ylabel=_MONOCHROMATIC[name], yscale="log" if name == "optical_depth" else "linear")
        axes.grid(alpha=0.3)
    axes.set_xlabel("wavenumber (cm⁻¹)")


def _alike(result: xr.Dataset) -> list[xr.Dataset]:
    """Spectra apart from bands and microwave channels, which could not be seen on the same axes."""
    instruments = [label.rpartition(":")[0] for label in result["channel"].values]
    _, which, counts = np.unique(instruments, return_inverse=True, return_counts=True)
    dense = counts[which] > _MOST_LINES
    return [result.isel(channel=chosen) for chosen in (dense, ~dense) if chosen.any()]


def _grid_for(result: xr.Dataset, panels: int) -> tuple[int, int]:
    columns = max(min(panels, 3), 1) if result.sizes["channel"] <= _MOST_LINES else 1
    return 1 + -(-panels // columns), columns


def _draw_channels(figure: SubFigure, result: xr.Dataset, names: list[str], total: int) -> None:
    rows, columns = _grid_for(result, len(names))
    grid = figure.add_gridspec(rows, columns)
    _draw_spectrum(figure.add_subplot(grid[0, :]), result, total)
    for k, name in enumerate(names):
        axes = figure.add_subplot(grid[1 + k // columns, k % columns])
        _draw_levels(axes, result.isel(profile=0), name)
    if names and result.sizes["channel"] <= _MOST_LINES:
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", fontsize="small")


def radiance_figure(result: xr.Dataset, total: int | None = None) -> Figure:
    """A result's brightness temperatures; and its first profile's Jacobians, weighting functions and spectra, if any.

    Parameters
    ----------
    result
        Radiances, as from `upwell.simulate`. Of many profiles, 50 are drawn.
    total
        The number of profiles in all, where the result holds only some.

    Returns
    -------
    matplotlib.figure.Figure
        One panel, and one more for each Jacobian, weighting function and spectrum.
    """
    result = as_rows(result)
    total = total or result.sizes["profile"]
    result = result.isel(profile=np.isfinite(result["brightness_temperature"].values).any(axis=1))
    if not result.sizes["profile"]:
        raise InputError("there is nothing to draw: every profile was rejected")
    row, parts = result.isel(profile=0), _alike(result)
    names = [str(n) for n, v in row.data_vars.items() if v.dims == ("channel", "level") and n != "level_transmittance"]
    spectra = [name for name in _MONOCHROMATIC if name in row]
    heights = [0.6 + 3.6 * _grid_for(part, len(names))[0] for part in parts]
    if spectra:
        heights.append(2.6 * len(spectra))
    figure = Figure(figsize=(11, 0.3 + sum(heights)), layout="constrained")
    places = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]
    for place, part in zip(places, parts, strict=False):
        _draw_channels(place, part, names, total)
    if spectra:
        _draw_monochromatic(places[-1], row, spectra)
    if names or spectra or total == 1:
        figure.suptitle(_describe(row), parse_math=False)
    return figure


def profile_figure(profiles: xr.Dataset, result: xr.Dataset) -> Figure:
    """The first profile, measured and completed, beside the weighting functions of its result.

    Parameters
    ----------
    profiles
        As from `upwell.soundings.complete`.
    result
        Their radiances, simulated with `weighting_functions=True`.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels that share the axis of pressure.
    """
    profile, row = profiles.isel(profile=0), result.isel(profile=0)
    pressure = profile["pressure"].values
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    dewpoint = dewpoint_from_mole_fraction(pressure=pressure, h2o=profile["h2o"].values)
    for values, name, top, colour in (
        (profile["temperature"].values, "temperature", "temperature_top_pressure", "C3"),
        (dewpoint, "dew point", "humidity_top_pressure", "C0"),
    ):
        end = profile[top].item() if top in profile else 0.0
        left.plot(values[pressure >= end], pressure[pressure >= end], color=colour, label=f"{name}, measured")
        left.plot(values, pressure, ":", color=colour, label=f"{name}, completed")
    left.set(xlabel="K", xlim=(150, None))
    left.grid(alpha=0.3)
    left.legend(loc="upper left", bbox_to_anchor=(0.15, 0.95), fontsize="small")
    _pressure_axis(left, pressure)
    _draw_levels(right, row, "weighting_function")
    right.legend(loc="upper right", fontsize="small")
    figure.suptitle(_describe(row), parse_math=False)
    return figure
