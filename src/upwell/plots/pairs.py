"""Figures of co-located pairs, of splines against their references, and of dedicated launches."""

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from upwell.plots.mismatch import pressure_axis, quantity_label

_MOST_POINTS = 5000


def pair_figure(pairs: xr.Dataset) -> Figure:
    """How far apart the pairs are and, with a library, how their differences compare.

    Parameters
    ----------
    pairs
        What `upwell.colocation.colocate` returns.

    Returns
    -------
    matplotlib.figure.Figure
        Not shown and not saved.
    """
    compared = "mismatch_uncertainty" in pairs
    figure = Figure(figsize=(11 if compared else 6, 5), layout="constrained")
    panels = figure.subplots(1, 1 + compared, squeeze=False)[0]
    count = pairs.sizes["pair"]
    some = pairs.isel(pair=slice(None, None, max(1, -(-count // _MOST_POINTS))))
    panels[0].plot(some["distance"], some["time_difference"], ".", markersize=4, alpha=0.6)
    shown = f"{some.sizes['pair']:,} of " if count > _MOST_POINTS else ""
    panels[0].set(title=f"{shown}{count:,} pairs", xlabel="distance (km)", ylabel="time of B less time of A (h)")
    panels[0].grid(alpha=0.3)
    if compared:
        (_draw_levels if "pressure" in pairs.dims else _draw_differences)(
            panels[1], pairs if "pressure" in pairs.dims else some
        )
        if "agree" in pairs and (tested := int(pairs["agree"].count())):
            panels[1].set_title(f"{100 * float(pairs['agree'].sum()) / tested:.1f} % of {tested:,} values agree")
        panels[1].legend()
    return figure


def _draw_levels(axes: Axes, pairs: xr.Dataset) -> None:
    for name in ("mismatch_uncertainty", "total_uncertainty", "difference"):
        if name in pairs:
            size = np.sqrt((pairs[name] ** 2).mean("pair"))
            axes.plot(size, pairs["pressure"], ".-", label=name.replace("_", " "))
    pressure_axis(axes, pairs["pressure"].values)
    axes.set(xlabel=f"root mean square, {quantity_label(pairs.attrs['quantity'])}", xlim=(0, None))


def _draw_differences(axes: Axes, pairs: xr.Dataset) -> None:
    axes.set(xlabel="time between the two (h)", ylabel=quantity_label(pairs.attrs["quantity"]))
    hours = np.abs(pairs["time_difference"].values)
    if "agree" not in pairs:
        axes.plot(hours, pairs["mismatch_uncertainty"], ".", label="mismatch uncertainty")
        return
    for verdict, color, label in ((1, "C0", "B less A, agreeing"), (0, "C3", "not agreeing")):
        chosen = pairs["agree"].values == verdict
        axes.plot(hours[chosen], pairs["difference"].values[chosen], ".", color=color, markersize=3, label=label)
    limit = pairs.attrs["coverage_factor"] * pairs["total_uncertainty"].values
    axes.plot(np.r_[hours, hours], np.r_[limit, -limit], ".", color="0.3", markersize=1, label="limit")


def spline_figure(table: xr.Dataset) -> Figure:
    """The uncertainty of splines by level, as figures 6 and 7 of GAIA-CLIM D3.6.

    Parameters
    ----------
    table
        What `upwell.colocation.spline_uncertainty` returns.

    Returns
    -------
    matplotlib.figure.Figure
        Not shown and not saved.
    """
    figure = Figure(figsize=(6, 6), layout="constrained")
    axes, table = figure.subplots(), table.dropna("pressure", subset=["total"])
    for name, style in (("total", "C0-"), ("processing", "C3-."), ("sparseness", "k--")):
        axes.plot(table[name], table["pressure"], style, linewidth=1, label=name)
    pressure_axis(axes, table["pressure"].values)
    title = f"Splines against the reference flights, smoothing {table.attrs['smoothing']:g}"
    axes.set(title=title, xlabel=f"uncertainty of {quantity_label(table.attrs['quantity'])}", xlim=(0, None))
    axes.legend()
    return figure


def launch_figure(launches: xr.Dataset) -> Figure:
    """Each launch's lead time and burst altitude.

    Parameters
    ----------
    launches
        What `upwell.colocation.dedicated_launches` returns.

    Returns
    -------
    matplotlib.figure.Figure
        Not shown and not saved.
    """
    figure = Figure(figsize=(9, 6), layout="constrained")
    lead, burst = figure.subplots(2, sharex=True)
    for kind, style in (("paired", "C0o"), ("single", "C1s"), ("regular", "C7.")):
        chosen = launches["launch_type"].values == kind
        for axes, name in ((lead, "lead_time"), (burst, "burst_altitude")):
            values = launches["release_time"].values[chosen], launches[name].values[chosen]
            axes.plot(*values, style, markersize=4, label=f"{kind}: {chosen.sum():,}")
            axes.grid(alpha=0.3)
    burst.xaxis.set_major_formatter(dates.ConciseDateFormatter(burst.xaxis.get_major_locator()))
    lead.set(title="Launches around overpasses", ylabel="minutes before the overpass")
    burst.set(ylabel="burst altitude (km)", xlabel="release (UTC)")
    lead.legend()
    return figure
