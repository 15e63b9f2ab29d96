"""Figures of Linke turbidity: maps, a station's months, the validation, and clear-sky irradiance."""

import calendar

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from upwell._text import for_figure
from upwell.errors import InputError
from upwell.physics import is_land
from upwell.plots._times import time_axis
from upwell.turbidity import validation_scores
from upwell.turbidity.files.monthly_grids import tidy_grid

_LABEL = "Linke turbidity"
_MOST_STATIONS = 12
_MONTHS = np.arange(1, 13)


def _month_axis(axes: Axes) -> None:
    axes.set_xticks(_MONTHS, list("JFMAMJJASOND"))
    axes.set_xlim(0.5, 12.5)
    axes.grid(alpha=0.3)


def _panels(count: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    rows = -(-count // columns)
    figure = Figure((width * columns, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, at + 1) for at in range(count)]


def map_figure(
    turbidity: xr.Dataset | xr.DataArray, *, month: int | None = None, stations: xr.Dataset | None = None
) -> Figure:
    """Every month of a map or grid, or one month in large.

    Parameters
    ----------
    turbidity : xarray.Dataset or xarray.DataArray
        As from `upwell.turbidity.build_map`.
    month : int, optional
        1 to 12.
    stations : xarray.Dataset, optional
        From `upwell.turbidity.read_stations`. They are drawn as dots, in the same colours.

    Returns
    -------
    matplotlib.figure.Figure
    """
    grid = tidy_grid(turbidity["linke_turbidity"] if isinstance(turbidity, xr.Dataset) else turbidity)
    months = grid["month"].values.tolist() if "month" in grid.dims else [None]
    if month is not None and month not in months:
        raise InputError(f"the map has no month {month}")
    months = months if month is None else [month]
    single = len(months) == 1
    step = max(1, grid.sizes["longitude"] // (1440 if single else 540))
    grid = grid.isel(latitude=slice(step // 2, None, step), longitude=slice(step // 2, None, step))
    fields = np.stack([grid.values if each is None else grid.sel(month=each).values for each in months])
    known = fields[np.isfinite(fields)]
    colours = {"cmap": "YlOrBr", "vmin": 1, "vmax": max(np.ceil(np.quantile(known, 0.995)), 3) if known.size else 10}
    north, east = grid["latitude"].values, grid["longitude"].values
    y, x = np.linspace(north[-1], north[0], 240), np.linspace(east[0], east[-1], 480)
    land = is_land(y[:, None], x).astype(float)
    figure, panels = _panels(len(months), *((12, 6.2) if single else (4.8, 2.5)))
    for axes, each, field in zip(panels, months, fields, strict=True):
        image = axes.pcolorfast(_edges(east), _edges(north)[::-1], field[::-1], **colours)  # type: ignore[arg-type]
        if 0 < land.mean() < 1:
            axes.contour(x, y, land, [0.5], colors="0.25", linewidths=0.3)
        if stations is not None and each is not None:
            values = stations["linke_turbidity"].sel(month=each).values
            place = (stations["longitude"].values - east[0]) % 360 + east[0], stations["latitude"].values
            axes.scatter(*place, 22 if single else 5, values, edgecolors="k", linewidths=0.3, zorder=3, **colours)  # type: ignore[arg-type, misc]
        axes.set(xlim=_edges(east)[[0, -1]], ylim=_edges(north)[[-1, 0]], aspect=1, facecolor="0.85")
        axes.set_title(calendar.month_name[each or 0], fontsize=10)
        axes.tick_params(labelsize=8)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}°")
        axes.label_outer()
    figure.colorbar(image, ax=panels, label=_LABEL, extend="max", shrink=0.7, aspect=30, pad=0.015)
    return figure


def _edges(centres: np.ndarray) -> np.ndarray:
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def site_figure(sites: xr.Dataset, *, reference: xr.DataArray | None = None) -> Figure:
    """The months of up to twelve stations, with their quartiles.

    Parameters
    ----------
    sites : xarray.Dataset
        From `upwell.turbidity.site_turbidity`.
    reference : xarray.DataArray, optional
        A map's values at the same stations, from `upwell.turbidity.lookup`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    count = min(sites.sizes["station"], _MOST_STATIONS)
    figure, panels = _panels(count, *((7, 4.2) if count == 1 else (4.6, 3.2)))
    for at, axes in enumerate(panels):
        site = sites.isel(station=at)
        if reference is not None:
            axes.plot(_MONTHS, reference.values.reshape(-1, 12)[at], ".-", color="0.5", label="map")
        axes.vlines(_MONTHS, site["lower_quartile"], site["upper_quartile"], "C0", lw=5, alpha=0.35, label="quartiles")
        axes.plot(_MONTHS, site["linke_turbidity"], "o", color="C0", label="measured")
        name = for_figure(site["station"].item(), 40)
        axes.set_title(f"{name}, {site['elevation'].item():.0f} m: {site['method'].item()} method")
        axes.set_ylabel(_LABEL)
        _month_axis(axes)
    panels[0].legend()
    if count < sites.sizes["station"]:
        figure.suptitle(f"The first {count} of {sites.sizes['station']} stations")
    return figure


def validation_figure(validation: xr.Dataset, *, outliers: int = 0) -> Figure:
    """Each prediction against its station, and the RMSE by month and by region.

    Parameters
    ----------
    validation : xarray.Dataset
        From `upwell.turbidity.cross_validate`.
    outliers : int
        How many of each month's worst errors to leave out of the scores.

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure, (points, months, regions) = _panels(3, 4.8, 4.4)
    by_month, by_region = (validation_scores(validation, by=by, outliers=outliers) for by in ("month", "region"))
    rows = np.arange(by_region.sizes["region"])
    for name, label, colour, shift in (
        ("background", "background alone", "0.6", -0.2),
        ("left_out", "left out", "C0", 0.2),
    ):
        points.plot(validation["measured"].values.ravel(), validation[name].values.ravel(), ".", color=colour, ms=3)
        scores = by_month[f"{name}_rmse"].values
        months.plot(_MONTHS, scores[:-1], "o-", color=colour, label=f"{label}: {scores[-1]:.2f}")
        regions.barh(rows + shift, by_region[f"{name}_rmse"], 0.4, color=colour)
    points.axline((1, 1), slope=1, color="k", linewidth=0.6)
    points.set(xlabel=f"{_LABEL} of the station", ylabel="of the map", xlim=(1, 10.5), ylim=(1, 10.5), aspect=1)
    months.set(ylabel="RMSE", ylim=(0, None), title=f"without each month's {outliers} worst" if outliers else "")
    months.legend(loc="lower center")
    _month_axis(months)
    names = [
        f"{for_figure(name, 24)} ({count})"
        for name, count in zip(by_region["region"].values, by_region["count"].values, strict=True)
    ]
    regions.set_yticks(rows, names)
    regions.set(xlabel="RMSE", ylim=(rows.size - 0.4, -0.6))
    return figure


def clear_sky_figure(irradiance: pd.DataFrame, *, unit: str = "W m⁻²") -> Figure:
    """Clear-sky irradiance through time, on the clock of its index.

    Parameters
    ----------
    irradiance : pandas.DataFrame
        From `upwell.turbidity.clear_sky` or `daily_clear_sky`.
    unit : str
        For the axis.

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure, (axes,) = _panels(1, 9, 4.2)
    index = pd.DatetimeIndex(irradiance.index)
    for name, label in (("ghi", "global"), ("dni", "direct normal"), ("dhi", "diffuse")):
        axes.plot(index.tz_localize(None), irradiance[name], "-" if len(index) > 1 else "o", label=label)
    time_axis(axes, index.tz_localize(None).to_numpy(), str(index.tz or ""))
    axes.set(ylabel=f"clear sky ({unit})", ylim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend()
    return figure
