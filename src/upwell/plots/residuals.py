"""Figures of the tables of `upwell.assessment.residuals`, and their HTML report."""

import json
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from upwell._files import StrPath
from upwell._text import for_figure
from upwell.errors import InputError
from upwell.plots._page import Page, frame_of
from upwell.plots._stations import COAST_CREDIT, date_axis, draw_map, draw_series

__all__ = ["channel_figure", "map_figure", "monthly_figure", "station_figure", "write_report"]

Tables = Mapping[str, xr.Dataset]
_PARTS = {f"{name}_uncertainty": name for name in ("measurement", "completion", "mismatch")}
_FIGURES = {"count": "pairs", "bias": "bias", "standard_error": "standard error", "deviation": "deviation"}
_CLOUD_TESTS = {
    "scene": "The clear pixel is the nearest among the warmest and most uniform of its overpass. It must not be over "
    "{:g} K colder than simulated, unless the other channels show that the ground is cold. A pair without a scene had "
    "under five pixels to judge by, so thin cloud may have passed.",
    "threshold": "A pixel is cloudy if its cloud test is over {:g} K: the residual of one channel, or half the "
    "difference of two. Thin cloud passes, and makes the window channels' bias positive.",
}
_VAPOUR = ((1500, 200), (6.11, 0.3))  # cm⁻¹: the 6.3 µm band and the 183 GHz line, each with its reach
_WIDE_RANGE = 8.0  # K
_MOST_BARS, _MOST_PANELS, _MOST_STATIONS = 40, 6, 6


def _main_channels(tables: Tables, most: int) -> list[str]:
    """Of the channels of water vapour and those that rank stations, the last of each instrument first."""
    table = tables["by_channel"]
    vapour = np.any([np.abs(table["wavenumber"].values - centre) < reach for centre, reach in _VAPOUR], axis=0)
    labels = pd.Series(
        table["channel"].values[(vapour & (table["count"].values > 0)) | (table["used_for_ranking"].values == 1)]
    )
    if labels.empty:
        labels = pd.Series(table["channel"].values)
    if len(labels) > 2 * _MOST_PANELS:
        return labels.iloc[np.linspace(0, len(labels) - 1, most).round().astype(int)].tolist()
    from_end = labels.groupby(labels.str.rpartition(":")[0]).cumcount(ascending=False)
    return labels[from_end.sort_values(kind="stable").index[:most].sort_values()].tolist()


def _half_interval(table: xr.Dataset) -> xr.DataArray:
    """A stored study may have no interval."""
    return table["bias_high"] - table["bias"] if "bias_high" in table else 2 * table["standard_error"]


def _present(table: xr.Dataset, headings: dict[str, str]) -> pd.DataFrame:
    return frame_of(table, {name: heading for name, heading in headings.items() if name in table.variables})


def channel_figure(tables: Tables) -> Figure:
    """Each channel's bias; and its standard deviation beside the uncertainties that should explain it.

    Parameters
    ----------
    tables
        What `upwell.assessment.residuals` returns.

    Returns
    -------
    matplotlib.figure.Figure
        Not shown and not saved.
    """
    table = tables["by_channel"]
    figure = Figure((9, 6), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True)
    few = table.sizes["channel"] <= _MOST_BARS
    x = np.arange(table.sizes["channel"]) if few else table["wavenumber"].values
    unknown = table.get("sees_unknown_surface", 0 * table["count"]).values == 1
    bias, reach = table["bias"].values, _half_interval(table).values
    for own, face, label in ((~unknown, "C0", None), (unknown, "white", "sees an unknown surface")):
        if own.any():
            style = {"markersize": 5 if few else 2, "linewidth": 0.8, "color": "C0", "markerfacecolor": face}
            upper.errorbar(x[own], bias[own], reach[own], fmt="o", label=label, **style)
    if unknown.any():
        upper.legend(fontsize="small")
    upper.axhline(0, color="0.4", linewidth=0.6)
    for k, (name, label) in enumerate(_PARTS.items()):
        if few:
            lower.bar(x + 0.25 * (k - 1), table[name], 0.25, label=label, color=f"C{k}")
        else:
            lower.plot(x, table[name], ".", markersize=2, label=label, color=f"C{k}")
    marks = ("_", 18, 6) if few else (".", 2, 2)
    lower.plot(x, table["total_uncertainty"], marks[0], color="0.35", markersize=marks[1], label="all three")
    lower.plot(x, table["deviation"], "ko", markersize=marks[2], label="deviation found")
    if few:
        lower.set_xticks(x, [for_figure(label) for label in table["channel"].values], rotation=45, ha="right")
    upper.set(ylabel="bias, with its 95 % interval (K)", title="simulated minus observed")
    lower.set(ylabel="standard uncertainty (K)", xlabel="" if few else "wavenumber (cm⁻¹)")
    lower.legend(ncols=5, fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    if float(table["total_uncertainty"].max()) > _WIDE_RANGE:  # a window channel would flatten the others
        for axes in (upper, lower):
            axes.set_yscale("symlog", linthresh=2, linscale=0.8)
            axes.yaxis.set_major_locator(FixedLocator([-50, -20, -5, -2, -1, 0, 1, 2, 5, 20, 50]))
            axes.autoscale_view()
            axes.yaxis.set_major_formatter("{x:g}")
    for axes in (upper, lower):
        axes.grid(alpha=0.25)
    return figure


def monthly_figure(tables: Tables) -> Figure:
    """Monthly biases with their 95 % intervals, as in Scott (2015), figure 4-7.

    Parameters
    ----------
    tables
        What `upwell.assessment.residuals` returns.

    Returns
    -------
    matplotlib.figure.Figure
        Not shown and not saved.
    """
    labels = _main_channels(tables, _MOST_PANELS)
    figure = Figure((9, 0.6 + 1.3 * len(labels)), layout="constrained")
    for axes, label in zip(figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0], labels, strict=True):
        own = tables["by_month"].sel(channel=label)
        axes.errorbar(own["month"].values, own["bias"], _half_interval(own), fmt="o", markersize=3)
        axes.set_title(for_figure(label), loc="left", fontsize="medium")
        date_axis(axes)
    figure.supylabel("simulated minus observed (K)", fontsize="medium")
    return figure


def map_figure(tables: Tables) -> Figure:
    """The stations' biases in up to four channels.

    Parameters
    ----------
    tables
        What `upwell.assessment.residuals` returns.

    Returns
    -------
    matplotlib.figure.Figure
        Not shown and not saved.
    """
    labels, stations = _main_channels(tables, 4), tables["stations"]
    columns = min(len(labels), 2)
    figure = Figure((10, (0.4 + 4.4 / columns) * -(-len(labels) // 2)), layout="constrained")
    for k, label in enumerate(labels):
        axes = figure.add_subplot(-(-len(labels) // 2), columns, k + 1)
        bias = tables["by_station"]["bias"].sel(channel=label, station=stations["station"].values).values
        draw_map(axes, stations["latitude"].values, stations["longitude"].values, bias, "bias (K)", signed=True)
        axes.set_title(for_figure(label), fontsize="medium")
    return figure


def station_figure(tables: Tables, station: str) -> Figure:
    """One station's residuals in time, in the channels with its clearest steps, else in the main ones.

    Parameters
    ----------
    tables
        What `upwell.assessment.residuals` returns.
    station
        Its name, as in the table `stations`.

    Returns
    -------
    matplotlib.figure.Figure
        Not shown and not saved.
    """
    pairs = tables["pairs"].isel(pair=tables["pairs"]["station"].values == station)
    if not pairs.sizes["pair"]:
        raise InputError(f"the station {station!r} has no pairs")
    steps = tables["steps"].to_dataframe()
    steps = steps[steps["station"] == station]
    clearest = steps["channel"].iloc[np.argsort((steps["standard_error"] / steps["size"].abs()).to_numpy())]
    labels = list(dict.fromkeys([*clearest, *_main_channels(tables, 2)]))[:2]
    believed = pairs["residual"].where(pairs["is_wild"] == 0) if "is_wild" in pairs else pairs["residual"]
    figure = Figure((10, 2.6), layout="constrained")
    for axes, label in zip(figure.subplots(1, len(labels), squeeze=False)[0], labels, strict=True):
        own = steps["time"][steps["channel"] == label].to_numpy()
        draw_series(axes, pairs["time"].values, believed.sel(channel=label).values, own, "C0")
        axes.set(title=f"{for_figure(station)}, {for_figure(label)}", ylabel="residual (K)")
    return figure


def _write_stations(page: Page, tables: Tables) -> None:
    page.section("Stations")
    page.figure(map_figure(tables), "Maps of the stations' biases")
    page.text(
        "Stations without a step come first, then by score: the root mean square, over day and night and the channels "
        "that see the air that sondes measure, of the station's departure from the network's median bias, with its "
        "standard error added. With under three stations the departure is from zero. A station needs ten pairs to be "
        "ranked, in a channel that does not see an unknown surface."
    )
    headings = {
        name: name for name in ("rank", "station", "latitude", "longitude", "soundings", "first", "last", "steps")
    }
    headings |= {"departure_day": "departure by day K", "departure_night": "by night K", "score": "score K"}
    stations = _present(tables["stations"], headings)
    if stations["rank"].notna().any():
        page.table(stations.astype({"rank": "Int64"}), "stations")
    else:
        page.text("No station can be ranked.")

    page.section("Steps")
    headings = {"station": "station", "channel": "channel", "daylight": "launches", "time": "from", "size": "step K"}
    headings |= {"standard_error": "standard error K", "count_before": "pairs before", "count_after": "pairs after"}
    steps = _present(tables["steps"], headings)
    page.table(steps, "steps", empty="No step was found. One needs 20 pairs on each side and five standard errors.")
    largest = steps["station"].iloc[np.argsort(-steps["step K"].abs().to_numpy())]
    fullest = stations[stations["soundings"] > 1].sort_values("soundings", ascending=False)["station"][:2]
    for station in list(dict.fromkeys([*largest, *fullest]))[:_MOST_STATIONS]:
        page.figure(station_figure(tables, station), f"Residuals of {station} in time")


def _write_method(page: Page, tables: Tables) -> None:
    attrs = tables["pairs"].attrs
    page.section("What became of the soundings")
    counts = tables["counts"].to_dataframe()
    by_fate = counts.select_dtypes("number").T.rename(index=lambda name: name.replace("_", " "))
    page.table(by_fate.reset_index(names="fate"), "counts")
    for name, row in counts.iterrows():
        page.text(
            f"{name}: observed as {row.get('observed', 'brightness temperature')}. Cloud test: {row['cloud_test']}."
        )
    if np.isfinite(attrs["cloud_threshold"]):
        page.text(_CLOUD_TESTS[attrs.get("cloud_test", "threshold")].format(attrs["cloud_threshold"]))
    if "unreadable_files" in tables:
        page.text("These files could not be read, and were passed over.")
        page.table(frame_of(tables["unreadable_files"], {"file": "file", "cause": "cause"}), "unreadable_files")
    page.section("Assumptions")
    page.text(
        "Errors at two levels correlate as exp(−|ln(p₁/p₂)| / length). A sonde's systematic error is the same at every "
        "level, its random error independent, and temperature and humidity are independent. Temperatures are in K, "
        f"gases relative, and humidity rates in % of relative humidity. Mismatch comes from the {attrs['mismatch']}."
    )
    assumed = [(name.replace("_", " "), value) for name, value in json.loads(attrs["assumptions"]).items()]
    page.table(pd.DataFrame(assumed, columns=["standard uncertainty or length", "value"]), "")


def write_report(tables: Tables, path: StrPath) -> None:
    """Write the study as one self-contained HTML file.

    Parameters
    ----------
    tables
        What `upwell.assessment.residuals` returns.
    path
        The file to write.
    """
    pairs, page = tables["pairs"], Page("Simulated minus observed")
    times = pd.Series(pairs["time"].values)
    page.text(
        f"Pairs of a sounding and a clear pixel, within {pairs.attrs['max_distance_km']:g} km and "
        f"{pairs.attrs['max_hours']:g} h: {len(times):,}. Stations: {tables['stations'].sizes['station']:,}. "
        f"From {times.min():%Y-%m-%d} to {times.max():%Y-%m-%d}. Values are in K."
    )
    page.section("Channels")
    page.figure(channel_figure(tables), "Bias, deviation and uncertainties of each channel")
    page.text(
        "Measurement is the sonde's own uncertainty; completion that of the air above it, the ozone and the surface; "
        "mismatch that of the distance and time to the pixel. Each is for one pair, so compare it with the deviation."
    )
    robust = {"median": "median", "robust_deviation": "robust deviation", "wild": "wild", "flagged": "flagged"}
    headings = {"channel": "channel", "sees_unknown_surface": "unknown surface", **_FIGURES, **robust}
    headings["total_uncertainty"] = "expected deviation"
    frame = _present(tables["by_channel"], headings)
    if "unknown surface" in frame:
        frame["unknown surface"] = np.where(frame["unknown surface"], "yes", "")
        page.text(
            "Wild values, and those flagged for what the simulation leaves out, are not in the bias. Where the surface "
            "is unknown, the bias holds the error of its assumed temperature and emissivity too."
        )
    page.table(frame, "by_channel")

    page.section("Land and sea, day and night")
    scenes = frame_of(
        tables["by_scene"], {"channel": "channel", "surface": "surface", "daylight": "daylight", **_FIGURES}
    )
    wide = pd.DataFrame({"channel": tables["by_channel"]["channel"].values})
    for (surface, daylight), own in scenes[scenes["pairs"] > 0].groupby(["surface", "daylight"]):
        cells = {row[0]: f"{row[4]:+z.2f} ± {row[5]:.2f} ({row[3]:,})".replace(" ± nan", "") for row in own.to_numpy()}
        wide[f"{surface}, {daylight}"] = wide["channel"].map(cells)
    page.text("Bias ± its standard error (pairs).")
    page.table(wide, "by_scene")

    if tables["by_month"].sizes["month"] > 1:
        page.section("Months")
        page.figure(monthly_figure(tables), "Monthly biases")
    _write_stations(page, tables)
    _write_method(page, tables)
    page.write(path, [COAST_CREDIT])
