"""Figures of surface temperature: an image's quick look, and a site through time against the ground."""

import math
from typing import Literal

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from upwell._text import for_figure
from upwell.io.images import PixelFlag
from upwell.io.images.image import unit_name
from upwell.plots._times import time_axis
from upwell.surface import CloudFlag

_SIDE = 1200  # pixels drawn
_FLAG_COLOURS = {  # a pixel with several flags takes the colour of the last
    PixelFlag.CLOUD_SHADOW: "#4d4d4d",
    PixelFlag.OUT_OF_RANGE: "#cc79a7",
    PixelFlag.BELOW_PATH_RADIANCE: "#0072b2",
    PixelFlag.OPAQUE: "#882255",
    PixelFlag.MISSING_INPUT: "#e69f00",
    PixelFlag.CLOUD: "#a6d8f5",
    PixelFlag.SATURATED: "#d55e00",
    PixelFlag.FILL: "#e6e6e6",
}
_TESTS = {
    CloudFlag.COLD: "cold",
    CloudFlag.SPATIAL: "uneven",
    CloudFlag.TEMPORAL: "dip",
    CloudFlag.WATER_VAPOR: "cirrus",
}


def _upright(array: xr.DataArray) -> np.ndarray:
    """Few enough pixels to draw, with north up and east to the right where the coordinates tell."""
    step = math.ceil(max(array.shape) / _SIDE)
    rises = [array[dim].values[-1] > array[dim].values[0] if dim in array.coords else None for dim in array.dims]
    flipped = bool(rises[0]), rises[1] is not None and not rises[1]
    return array.values[:: -step if flipped[0] else step, :: -step if flipped[1] else step]


def _aspect(values: np.ndarray) -> Literal["auto", "equal"]:
    """Square pixels, unless the image is a long strip."""
    return "auto" if max(values.shape) > 4 * min(values.shape) else "equal"


def _draw_map(axes: Axes, array: xr.DataArray, colours: str, title: str) -> None:
    values = _upright(array)
    low, high = np.nanpercentile(values, [0.5, 99.5]) if np.isfinite(values).any() else (0, 1)
    shown = axes.imshow(
        values, colormaps[colours].with_extremes(bad="#e6e6e6"), vmin=low, vmax=high, interpolation="nearest"
    )
    axes.figure.colorbar(shown, ax=axes, shrink=0.85).formatter.set_useOffset(False)  # type: ignore[attr-defined]
    axes.set(xticks=[], yticks=[], aspect=_aspect(values))
    axes.set_title(for_figure(title))


def _draw_flags(axes: Axes, flag: xr.DataArray) -> None:
    flags = _upright(flag)
    kinds, colours = np.zeros(flags.shape, np.uint8), {"good": "#7fbf7b"}
    for each, colour in _FLAG_COLOURS.items():
        if (where := flags & int(each) != 0).any():
            kinds[where] = len(colours)
            colours[str(each.name).lower().replace("_", " ")] = colour
    axes.imshow(kinds, ListedColormap(list(colours.values())), vmin=-0.5, vmax=len(colours) - 0.5, interpolation="none")
    keys = [Patch(color=colour, label=name) for name, colour in colours.items()]
    axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, fontsize="small")
    axes.set(xticks=[], yticks=[], title="flags", aspect=_aspect(flags))


def _label(array: xr.DataArray) -> str:
    units = unit_name(array.attrs.get("units", "1")).replace("microflick", "µflick")
    return str(array.name or "value").replace("_", " ") + ("" if units == "1" else f" ({units})")


def image_figure(image: xr.Dataset | xr.DataArray) -> Figure:
    """A quick look at a map: with its histogram, and its `uncertainty` and `flag` if it has them.

    Parameters
    ----------
    image : xarray.Dataset or xarray.DataArray
        Of a dataset the first variable is drawn, and of a stack the first time.

    Returns
    -------
    matplotlib.figure.Figure
    """
    image = image.to_dataset(name=image.name or "value") if isinstance(image, xr.DataArray) else image
    if "time" in image.dims:
        image = image.isel(time=0).assign_attrs(time=f"{image['time'].values[0].astype('M8[s]')}Z")
    first, others = next(iter(image.data_vars.values())), [name for name in ("uncertainty", "flag") if name in image]
    figure = Figure((10, 8.4) if len(others) == 2 else (5 * (2 + len(others)), 4.4), layout="constrained")
    panels = list(np.ravel(figure.subplots(2, 2) if len(others) == 2 else figure.subplots(1, 2 + len(others))))
    _draw_map(panels.pop(0), first, "inferno", _label(first))
    if "uncertainty" in others:
        _draw_map(panels.pop(0), image["uncertainty"], "viridis", _label(image["uncertainty"]))
    if "flag" in others:
        _draw_flags(panels.pop(0), image["flag"])
    values = _upright(first)
    values = values[np.isfinite(values)].astype(float)
    panels[0].hist(values, 60, weights=np.full(values.size, 100 / max(values.size, 1)), color="#555555")
    panels[0].set_xlabel(for_figure(_label(first)))
    panels[0].set(ylabel="% of the pixels with a value", title="" if values.size else "no pixel has a value")
    about = [str(image.attrs[key]) for key in ("channel", "time", "atmosphere") if key in image.attrs]
    figure.suptitle(for_figure(", ".join(about), 120))
    return figure


def _line(axes: Axes, series: xr.Dataset, name: str, label: str, **style: object) -> None:
    if name in series and (known := np.isfinite(series[name].values)).any():
        axes.plot(series["time"].values[known], series[name].values[known], label=label, **style)  # type: ignore[arg-type]


def _draw_observed(axes: Axes, series: xr.Dataset) -> None:
    _line(axes, series, "infrared", "infrared, uncorrected", color="0.45", marker=".", linewidth=0.8)
    if "infrared_deviation" in series:
        middle, spread = series["infrared"].values, series["infrared_deviation"].values
        axes.vlines(series["time"].values, middle - spread, middle + spread, color="0.45", linewidth=0.8)
    axes.set_ylabel("temperature (K)")


def _draw_tests(axes: Axes, series: xr.Dataset) -> None:
    for row, flag in enumerate(_TESTS):
        times = series["time"].values[series["cloud_flag"].values & int(flag) != 0]
        axes.plot(times, np.full(times.size, row), "s", color="#0072b2", markersize=5)
    axes.set_yticks(range(len(_TESTS)), list(_TESTS.values()))
    axes.set(ylim=(len(_TESTS) - 0.4, -0.6), ylabel="cloud tests")


def _finish(panels: np.ndarray, series: xr.Dataset) -> None:
    for axes in panels:
        axes.grid(alpha=0.3)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small")
    time_axis(panels[-1], series["time"].values)


def cloud_figure(series: xr.Dataset) -> Figure:
    """A site through time: the infrared, what the cloud tests measure, and which found cloud.

    Parameters
    ----------
    series : xarray.Dataset
        A result of `upwell.surface.cloud_tests`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure = Figure((9, 7), layout="constrained")
    panels = figure.subplots(3, sharex=True, height_ratios=[3, 2, 1])
    _draw_observed(panels[0], series)
    _line(panels[1], series, "infrared_deviation", "deviation around the site", marker=".")
    _line(panels[1], series, "dip", "dip below the neighbours in time", marker=".")
    _line(panels[1], series, "water_vapor_deficit", "water vapour below the opaque curve", marker=".")
    panels[1].set_ylabel("K")
    _draw_tests(panels[2], series)
    _finish(panels, series)
    return figure


def ground_comparison_figure(comparison: xr.Dataset) -> Figure:
    """A satellite against the ground through time, after figure 4 of Muller et al. (1990).

    Parameters
    ----------
    comparison : xarray.Dataset
        A result of `upwell.surface.compare_with_ground`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure = Figure((9, 9), layout="constrained")
    panels = figure.subplots(4, sharex=True, height_ratios=[4, 2, 2, 1.2])
    _draw_observed(panels[0], comparison)
    _line(panels[0], comparison, "ground_temperature", "ground, corrected", color="#009e73")
    clear = comparison["cloud_flag"].values == 0
    for rows, kind, face in ((clear, "clear", "#d55e00"), (~clear, "cloudy", "none")):
        style = {"linestyle": "", "marker": "o", "color": "#d55e00", "markerfacecolor": face, "markersize": 5}
        _line(panels[0], comparison.isel(time=rows), "satellite_temperature", f"satellite, corrected: {kind}", **style)
    _line(panels[1], comparison.isel(time=clear), "difference", "", linestyle="", marker="o", color="#d55e00")
    panels[1].axhline(0, color="black", linewidth=0.8)
    panels[1].set_ylabel("satellite − ground,\nclear (K)")
    _line(panels[2], comparison.isel(time=clear), "atmospheric_correction", "satellite: air and emissivity", marker=".")
    _line(panels[2], comparison, "sky_correction", "ground: sky and emissivity")
    _line(panels[2], comparison, "viewing_correction", "ground: viewing direction")
    panels[2].set_ylabel("correction (K)")
    _draw_tests(panels[3], comparison)
    _finish(panels, comparison)
    count, bias, rms = (comparison.attrs[key] for key in ("clear_count", "bias", "rms"))
    figure.suptitle(f"{count} clear times: bias {bias:+.2f} K, rms {rms:.2f} K" if count else "no clear time")
    return figure
