"""A figure for each mismatch library. Grey is a cell with too few pairs."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from upwell._text import printable
from upwell.colocation import Library
from upwell.colocation.libraries.library import UNITS
from upwell.colocation.libraries.smoothing import gev_weights
from upwell.errors import InputError

__all__ = ["library_figure"]

_SEASONS = ("DJF", "MAM", "JJA", "SON")
_MOST_LINES = 6


def library_figure(
    library: Library, *, quantity: str | None = None, station: str | None = None, pressure: float | None = None
) -> Figure:
    """The ozone station sheet (annex A), or the paper's figures 4 (temporal), 8 to 13 (profile) or 15 (aerosol).

    Parameters
    ----------
    library
        Of any kind.
    quantity, station
        They choose among the library's own. The default is the first.
    pressure
        hPa. A profile library's tables are drawn at the level nearest to this, or to 930 hPa.

    Returns
    -------
    matplotlib.figure.Figure
        Not shown and not saved.
    """
    quantity = library.pick_quantity(quantity)
    if library.kind == "ozone":
        return _station_sheet(library)
    if library.kind == "temporal":
        return _rates(library.tables[quantity], quantity, station)
    if library.kind == "profile":
        return _profile_tables(library.tables[quantity], quantity, pressure or 930.0)
    return _aerosol(library.tables)


def quantity_label(quantity: str) -> str:
    """A quantity's name and unit, for an axis."""
    names = {"wvmr": "mixing ratio", "log_wvmr": "ln mixing ratio", "aod": "AOD at 555 nm"}
    name = names.get(quantity, quantity.replace("_ice", " over ice").replace("_", " "))
    return name if UNITS[quantity] == "1" else f"{name} ({UNITS[quantity].replace(' kg-1', '/kg')})"


def pressure_axis(axes: Axes, pressure: np.ndarray) -> None:
    """Logarithmic, with the ground at the bottom."""
    bottom, top = 1.03 * pressure.max(), pressure.min() / 1.03
    axes.set(yscale="log", ylabel="pressure (hPa)")
    ticks = [1000, 700, 500, 300, 200, 100, 50, 20, 10, 1, *([850, 600, 400, 250, 150] if bottom < 12 * top else [])]
    axes.set_yticks([level for level in ticks if top < level < bottom])
    axes.set_ylim(bottom, top)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)


def _largest(values: Any) -> float:
    return float(np.fmax.reduce(np.ravel(values), initial=0)) or 1.0


def _cells(axes: Axes, table: xr.DataArray, x: str, y: str, top: float) -> Any:
    axes.set_facecolor("0.85")
    if table.isnull().all():
        axes.text(0.5, 0.5, "too few pairs", ha="center", transform=axes.transAxes)
    edges = [
        np.r_[v[0], (v[1:] + v[:-1]) / 2, v[-1]] if v.size > 1 else v + np.array([-0.5, 0.5])
        for v in (table[x].values, table[y].values)
    ]
    return axes.pcolormesh(*edges, table.transpose(y, x).values, vmin=0, vmax=top, rasterized=True)


def _station_sheet(library: Library) -> Figure:
    tables, attrs = library.tables, library.attrs
    kinds = tables["colocation"]["measurement"].values.tolist() if "colocation" in tables else []
    count = len(kinds) + len({"smoothing", "variability"} & set(tables))
    figure = Figure(figsize=(11, 0.6 + 2.9 * count), layout="constrained")
    where = f"{attrs['latitude']:.2f}° N, {attrs['longitude']:.2f}° E, {attrs.get('period', '')}"
    figure.suptitle(f"Total ozone at {printable(attrs['station'])}: {where}", parse_math=False, fontsize="x-large")
    rows = iter(figure.subfigures(count, squeeze=False)[:, 0])
    if "smoothing" in tables:
        _draw_smoothing(next(rows), tables["smoothing"])
    if "variability" in tables:
        labels = {"hours": "time difference (h)", "distance": "distance (km)"}
        _draw_seasons(next(rows), tables["variability"], labels, "Natural variability")
    for kind in kinds:
        title = f"Co-location, {kind.replace('_', ' ')}: random in colour, systematic in lines (DU)"
        labels = {"east": "degrees east of the station", "north": "degrees north"}
        _draw_seasons(next(rows), tables["colocation"].sel(measurement=kind), labels, title)
    return figure


def _draw_smoothing(row: Any, table: xr.Dataset) -> None:
    row.suptitle("Horizontal smoothing error")
    panels = row.subplots(1, table.sizes["measurement"], sharey=True, squeeze=False)[0]
    for axes, kind in zip(panels, table["measurement"].values.tolist(), strict=True):
        month, mean, std = (table.sel(measurement=kind)[name].values for name in ("month", "mean", "std"))
        axes.errorbar(month, mean, std, fmt="o-", color="C3", ecolor="C2", capsize=3, label="mean ± deviation")
        axes.axhline(0, color="0.5", linewidth=0.6)
        axes.set_xticks(month, list("JFMAMJJASOND"))
        axes.set(title=kind.replace("_", " "), xlim=(0.5, 12.5))
    panels[0].set_ylabel("smoothed less zenith (%)")
    panels[0].legend(fontsize="small")


def _draw_seasons(row: Any, table: xr.Dataset, labels: dict[str, str], title: str) -> None:
    row.suptitle(title)
    (x, y), panels = labels, row.subplots(1, len(_SEASONS), sharey=True)
    for axes, season in zip(panels, _SEASONS, strict=True):
        part = table.sel(season=season)
        image = _cells(axes, part["std"], x, y, _largest(table["std"]))
        if "mean" in part and part["mean"].count() > 3:
            mean = part["mean"].transpose(y, x)
            axes.clabel(axes.contour(mean[x], mean[y], mean, 5, colors="C1", linewidths=0.8), fontsize=7, fmt="%g")
        axes.set(title=season, xlabel=labels[x])
    panels[0].set_ylabel(labels[y])
    row.colorbar(image, ax=panels, label="standard deviation (DU)")


def _rates(table: xr.Dataset, quantity: str, station: str | None) -> Figure:
    names = table["station"].values.tolist()
    if station is not None and station not in names:
        raise InputError(f"the library has no station {station}, only {', '.join(names[:10])}")
    site = table.isel(station=0 if station is None else names.index(station))
    known = site["rate"].sel(season="all").notnull()
    hours = site["launch_hour"].values[known.any("pressure").values]
    hours = hours[:: max(1, -(-hours.size // _MOST_LINES))]
    site = site.isel(pressure=known.any("launch_hour").values) if hours.size else site
    figure = Figure(figsize=(12, 7.5), layout="constrained")
    title = (
        f"{printable(site['station'].item())}, {site['period'].item()}: change in an hour of {quantity_label(quantity)}"
    )
    figure.suptitle(title, parse_math=False)
    panels, pressure = figure.subplots(2, 3, sharey=True).ravel(), site["pressure"].values
    for place, hour in enumerate(hours):
        start = (hour + site["utc_offset"].item()) % 24
        style = {
            "color": f"C{place}",
            "marker": ".",
            "label": f"{start:02.0f} to {(start + site['step'].item()) % 24:02.0f} h",
        }
        for axes, season in zip(panels, ("all", *_SEASONS), strict=False):
            cell = site.sel(season=season, launch_hour=hour)
            axes.errorbar(cell["rate"].values, pressure, xerr=cell["noise"].values, elinewidth=0.7, **style)
        whole = site.sel(season="all", launch_hour=hour)
        panels[-1].plot(whole["noise"] * np.sqrt(whole["count"]), pressure, **style)
    for axes, season in zip(panels, ("all", *_SEASONS), strict=False):
        axes.axvline(0, color="0.5", linewidth=0.6)
        axes.set(title=season.replace("all", "whole year"), xlabel="mean rate ± standard error")
        if site["rate"].sel(season=season).isnull().all():
            axes.text(0.5, 0.5, "too few pairs", ha="center", backgroundcolor="w", transform=axes.transAxes)
    panels[-1].set(title="whole year", xlabel="standard deviation of one pair's rate", xlim=(0, None))
    for place, axes in enumerate(panels):
        pressure_axis(axes, pressure)
        axes.yaxis.label.set_visible(place % 3 == 0)
    if hours.size:
        panels[0].legend(title="local time", fontsize="small")
    return figure


def _profile_tables(table: xr.Dataset, quantity: str, pressure: float) -> Figure:
    figure = Figure(figsize=(10, 8.5), layout="constrained")
    figure.suptitle(f"Mismatch of sondes and retrievals: {quantity_label(quantity)}")
    (parts, weights), periods = figure.subplots(2, 2)
    levels = table["pressure"].values
    for name, color in (("total", "C3"), ("adjusted", "C0"), ("vertical_smoothing", "k")):
        if name in table:
            parts.plot(table[name], levels, ".-", color=color, label=name.replace("_", " "))
    parts.set(xlabel="standard uncertainty", xlim=(0, None))
    parts.legend()
    fitted = np.flatnonzero(np.isfinite(table["gev_scale"].values)) if "gev_scale" in table else np.zeros(0, int)
    fine = np.geomspace(1.2 * levels.max(), levels.min() / 1.2, 600)
    for place in fitted[:: max(1, -(-fitted.size // 8))]:
        shape = gev_weights(
            fine, levels[place], *(table[f"gev_{name}"].values[place] for name in ("shape", "scale", "position"))
        )
        (line,) = weights.plot(shape / _largest(shape), fine)
        weights.plot(1.05, levels[place], "<", color=line.get_color())
    weights.set(xlabel="weight, as a share of its peak", title="GEV weights" if fitted.size else "no GEV weights")
    pressure_axis(parts, levels)
    pressure_axis(weights, fine)
    level = table["uncertainty"].isel(pressure=np.abs(levels - pressure).argmin())
    for axes, period in zip(periods, ("day", "night"), strict=True):
        image = _cells(axes, level.sel(period=period), "distance", "hours", _largest(level))
        axes.set(
            title=f"{period}, {level['pressure'].item():.4g} hPa", xlabel="distance (km)", ylabel="time difference (h)"
        )
    figure.colorbar(image, ax=periods, label="adjusted uncertainty; grey has too few pairs")
    return figure


def _aerosol(tables: dict[str, xr.Dataset]) -> Figure:
    sampling, pairs = tables["sampling"], tables.get("pairs")
    curves = [("temporal", "window", "time each way (h)"), ("spatial", "radius", "radius (km)")]
    curves = [curve for curve in curves if sampling[curve[0]].count()] or curves
    figure = Figure(figsize=(4.6 * (len(curves) + (pairs is not None)), 4.2), layout="constrained")
    figure.suptitle(f"Mismatch of {quantity_label('aod')}")
    panels = figure.subplots(1, len(curves) + (pairs is not None), sharey=True, squeeze=False)[0]
    for axes, (name, along, label) in zip(panels, curves, strict=False):
        axes.plot(sampling[along], sampling[name], "o-")
        axes.set(title=f"{name} standard deviation", xlabel=label)
    if pairs is not None:
        colors = colormaps["viridis"](np.linspace(0, 0.85, pairs.sizes["distance"]))
        for km, values, color in zip(pairs["distance"].values, pairs["uncertainty"].values, colors, strict=True):
            panels[-1].plot(pairs["hours"], values, ".-", color=color, label=f"{km:.3g} km")
        panels[-1].set(title="difference of two observations", xlabel="time difference (h)")
        panels[-1].legend(fontsize="small", ncols=2)
    for axes in panels:
        axes.set_xlim(left=0)
        axes.grid(alpha=0.3)
    panels[0].set(ylabel="root mean square", ylim=(0, None))
    return figure
