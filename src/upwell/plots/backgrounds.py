"""Figures of infrared backgrounds: the histograms of sites, and a day's energy balance."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from upwell._text import for_figure
from upwell.errors import InputError
from upwell.io.images.image import unit_name
from upwell.plots._times import time_axis

_MOST_SITES = 20
_MODELLED = {"mixed": "-", "transferred": "--"}


def histogram_figure(sites: xr.Dataset) -> Figure:
    """The histograms of the first 20 sites.

    Parameters
    ----------
    sites : xarray.Dataset
        A result of `upwell.surface.describe_sites` or `mix_sites`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if "frequency" not in sites:
        raise InputError("there are no histograms to draw: the sites must come from images, saved as .nc")
    figure = Figure((8, 4.8), layout="constrained")
    axes, centres, width = figure.subplots(), sites["value"].values, sites["frequency"].attrs["width"]
    edges, shown = np.append(centres - width / 2, centres[-1] + width / 2), sites.isel(site=slice(_MOST_SITES))
    lines, labels = [], []
    for row, name in enumerate(shown["site"].values):
        site = shown.isel(site=row)
        is_model = "fraction" in sites and name in _MODELLED
        style = {"color": "black", "linestyle": _MODELLED[name], "linewidth": 2} if is_model else {"linewidth": 1.2}
        lines.append(axes.stairs(100 * site["frequency"].values, edges, **style))  # type: ignore[arg-type]
        labels.append(f"{for_figure(name)}: {site['mean'].item():.1f} ± {site['deviation'].item():.1f}")
    axes.legend(lines, labels, fontsize="small")
    units = unit_name(sites["value"].attrs.get("units", "value")).replace("microflick", "µflick")
    axes.set_xlabel(f"{for_figure(units)}, in classes of {width:g}")
    axes.set_ylabel("% of the site's pixels")
    axes.grid(alpha=0.3)
    return figure


def day_figure(day: xr.Dataset) -> Figure:
    """A day's temperatures and fluxes.

    Parameters
    ----------
    day : xarray.Dataset
        A result of `upwell.surface.daily_temperature`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure = Figure((8, 6.5), layout="constrained")
    panels = figure.subplots(2, sharex=True)
    for name, values in day.data_vars.items():
        panels[int(values.attrs["units"] != "K")].plot(day["time"], values, label=str(name).replace("_", " "))
    for axes, label in zip(panels, ("temperature (K)", "flux (W m⁻²)"), strict=True):
        axes.set_ylabel(label)
        axes.legend(fontsize="small")
        axes.grid(alpha=0.3)
    time_axis(panels[1], day["time"].values)
    return figure
