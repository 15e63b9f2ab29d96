"""What the figures of a study share: stations on a map, and a station's series with its steps."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from upwell.physics import is_land

COAST_CREDIT = "Coastlines are from NOAA's GLOBE elevation model."
_MOST_POINTS = 20_000


def _extent(latitude: np.ndarray, longitude: np.ndarray) -> tuple[float, float, float, float]:
    """A frame twice as wide as high, around the stations; the world if they are far apart."""
    if not latitude.size or (half := max(np.ptp(longitude) / 2 + 12, np.ptp(latitude) + 16)) > 110:
        return -180, 180, -90, 90
    x = np.clip((longitude.min() + longitude.max()) / 2, half - 180, 180 - half)
    y = np.clip((latitude.min() + latitude.max()) / 2, half / 2 - 90, 90 - half / 2)
    return x - half, x + half, y - half / 2, y + half / 2


def draw_map(
    axes: Axes, latitude: np.ndarray, longitude: np.ndarray, values: np.ndarray, label: str, *, signed: bool
) -> None:
    """Stations coloured by a value, hollow where it is NaN, over the outline of the land mask."""
    placed = np.isfinite(latitude + longitude)
    latitude, longitude, values = latitude[placed], longitude[placed], np.asarray(values, float)[placed]
    west, east, south, north = _extent(latitude, longitude)
    x, y = np.linspace(west, east, 720), np.linspace(south, north, 360)
    land = is_land(y[:, None], x).astype(float)
    axes.imshow(land, cmap="Greys", vmin=0, vmax=7, origin="lower", extent=(west, east, south, north))
    if 0 < land.mean() < 1:
        axes.contour(x, y, land, [0.5], colors="0.45", linewidths=0.4)
    known, size = np.isfinite(values), 55 if values.size < 50 else 14
    axes.scatter(longitude[~known], latitude[~known], size, "none", edgecolors="0.3", linewidths=0.6, zorder=3)
    if known.any():
        top = max(np.quantile(np.abs(values[known]), 0.98, method="higher"), 0.01)
        colours = {"cmap": "RdBu_r" if signed else "viridis", "vmin": -top if signed else 0, "vmax": top}
        dots = axes.scatter(
            longitude[known],
            latitude[known],
            size,
            values[known],
            edgecolors="k",
            linewidths=0.5,
            zorder=4,
            **colours,  # type: ignore[arg-type]
        )
        beyond = "neither" if np.abs(values[known]).max() <= top else "both" if signed else "max"
        axes.figure.colorbar(dots, axes.inset_axes((1.02, 0, 0.025, 1)), label=label, extend=beyond)
    axes.set(xlim=(west, east), ylim=(south, north))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 3, 6, 10]))
        axis.set_major_formatter("{x:g}°")


def date_axis(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.axhline(0, color="0.4", linewidth=0.6)
    axes.grid(alpha=0.25)


def draw_series(
    axes: Axes, time: np.ndarray, values: np.ndarray, steps: np.ndarray, colour: str, label: str | None = None
) -> None:
    """Each value, and the mean between the `steps`."""
    known = np.isfinite(values)
    time, values = time[known], values[known]
    every = 1 + time.size // _MOST_POINTS
    axes.plot(time[::every], values[::every], ".", markersize=3, alpha=0.45, color=colour, label=label)
    series = pd.DataFrame({"time": time, "value": values})
    for _, part in series.groupby(np.searchsorted(np.sort(steps), time, "right")):
        axes.plot(part["time"].agg(["min", "max"]), [part["value"].mean()] * 2, color="k", linewidth=1.2)
    for step in steps:
        axes.axvline(step, color="k", linestyle=":", linewidth=1)
    date_axis(axes)
