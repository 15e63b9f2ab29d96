"""Figures of the tables of `upwell.assessment.compare`, and their HTML report."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from upwell._files import StrPath
from upwell._text import for_figure
from upwell.errors import InputError
from upwell.plots._page import Page, frame_of
from upwell.plots._stations import COAST_CREDIT, date_axis, draw_map, draw_series

__all__ = ["level_figure", "map_figure", "monthly_figure", "selection_figure", "station_figure", "write_report"]

Tables = Mapping[str, xr.Dataset]
_SHOWN = (  # the variable, and its level or layer
    ("temperature_mean", "850 hPa"),
    ("temperature_mean", "300 hPa"),
    ("precipitable_water_percent", "1000-850 hPa"),
    ("precipitable_water_percent", "500-300 hPa"),
)
_MOST_STATIONS = 6


def _differences(tables: Tables) -> list[str]:
    """The first is that of the two archives."""
    return tables["levels"]["series"].values.tolist()[tables["merged_levels"].sizes["archive"] :]


def _shown(tables: Tables, prefix: str, name: str, label: str) -> tuple[xr.DataArray, str, str]:
    """The values, a title and the unit."""
    dim, title, unit = (
        ("level", "temperature", "K") if name.startswith("temp") else ("layer", "precipitable water", "%")
    )
    return tables[f"{prefix}_{dim}s"][name].sel({dim: label}), f"{title}, {label}", unit


def level_figure(tables: Tables) -> Figure:
    """The differences on the standard levels, and how many launches have a value there (figure 6-1 of Scott 2015).

    Parameters
    ----------
    tables
        What `upwell.assessment.compare` returns.

    Returns
    -------
    matplotlib.figure.Figure
        Not shown and not saved.
    """
    table = tables["levels"]
    table = table.isel(level=(table["temperature_count"] > 0).any("series").values)
    figure = Figure((10, 4.8), layout="constrained")
    warmth, water, counts = figure.subplots(1, 3, sharey=True)
    y = np.arange(table.sizes["level"])
    for k, name in enumerate(_differences(tables)):
        own, style = table.sel(series=name), {"fmt": "o-", "markersize": 3, "color": f"C{k}", "elinewidth": 0.7}
        warmth.errorbar(own["temperature_mean"], y + 0.1 * k, None, own["temperature_deviation"], **style)
        water.errorbar(own["specific_humidity_percent"], y + 0.1 * k, **style)
    figure.legend(
        warmth.containers, map(for_figure, _differences(tables)), loc="outside upper center", ncols=3, frameon=False
    )
    first = table.sel(series=_differences(tables)[0])
    counts.plot(first["temperature_count"], y, "k-", label="temperature")
    counts.plot(first["specific_humidity_count"], y, "k--", label="humidity")
    counts.legend(fontsize="small")
    warmth.set_yticks(y, table["level"].values)
    for axes, label in (
        (warmth, "temperature: bias ± deviation (K)"),
        (water, "specific humidity: bias (%)"),
        (counts, "common launches"),
    ):
        axes.set_xlabel(label)
        axes.locator_params("x", nbins=4)
        axes.axvline(0, color="0.4", linewidth=0.6)
        axes.grid(alpha=0.25)
    return figure


def monthly_figure(tables: Tables) -> Figure:
    """Monthly differences over all stations, at two levels and in two layers.

    Parameters
    ----------
    tables
        What `upwell.assessment.compare` returns.

    Returns
    -------
    matplotlib.figure.Figure
        Not shown and not saved.
    """
    figure = Figure((10, 5), layout="constrained")
    for axes, shown in zip(figure.subplots(2, 2, sharex=True).flat, _SHOWN, strict=True):
        values, title, unit = _shown(tables, "monthly", *shown)
        months = pd.date_range(*values["month"].values[[0, -1]], freq="MS", unit="ns")
        values = values.reindex(month=months)  # so that no line crosses a gap
        lines = [axes.plot(months, values.sel(series=name), ".-", linewidth=0.6)[0] for name in _differences(tables)]
        axes.set(title=title, ylabel=f"bias ({unit})")
        date_axis(axes)
    figure.legend(lines, map(for_figure, _differences(tables)), loc="outside upper center", ncols=3, frameon=False)
    return figure


def map_figure(tables: Tables) -> Figure:
    """Each station's bias between the two archives, as in figure 7-2 of Scott (2015).

    Parameters
    ----------
    tables
        What `upwell.assessment.compare` returns.

    Returns
    -------
    matplotlib.figure.Figure
        Not shown and not saved.
    """
    figure, stations = Figure((10, 5.2), layout="constrained"), tables["stations"]
    for axes, shown in zip(figure.subplots(2, 2).flat, _SHOWN, strict=True):
        values, title, unit = _shown(tables, "station", *shown)
        bias = values.sel(series=_differences(tables)[0], station=stations["station"].values).values
        draw_map(axes, stations["latitude"].values, stations["longitude"].values, bias, f"bias ({unit})", signed=True)
        axes.set_title(title, fontsize="medium")
    return figure


def selection_figure(tables: Tables) -> Figure:
    """Each station's common launches, with a ring around those selected, as in figure 8-3 of Scott (2015).

    Parameters
    ----------
    tables
        What `upwell.assessment.compare` returns.

    Returns
    -------
    matplotlib.figure.Figure
        Not shown and not saved.
    """
    figure, stations = Figure((9, 4.4), layout="constrained"), tables["stations"]
    axes, chosen = figure.subplots(), stations.isel(station=stations["selected"].values.astype(bool))
    place = stations["latitude"].values, stations["longitude"].values
    draw_map(axes, *place, stations["launches"].values, "common launches", signed=False)
    size = 200 if stations.sizes["station"] < 50 else 60
    axes.scatter(chosen["longitude"], chosen["latitude"], size, "none", edgecolors="C3", zorder=5, label="selected")
    axes.legend(loc="lower left", fontsize="small")
    return figure


def station_figure(tables: Tables, station: str, *, level: str | None = None, layer: str | None = None) -> Figure:
    """One station's differences in time: of temperature at a level, and of precipitable water in a layer.

    Parameters
    ----------
    tables
        What `upwell.assessment.compare` returns.
    station
        Its name, as in the table `stations`.
    level, layer
        The defaults are where its clearest steps are, else "500 hPa" and "700-500 hPa".

    Returns
    -------
    matplotlib.figure.Figure
        Not shown and not saved.
    """
    if not (rows := np.flatnonzero(tables["merged_levels"]["station"].values == station)).size:
        raise InputError(f"the station {station!r} has no common launches")
    steps = tables["steps"].to_dataframe()
    steps = steps[steps["station"] == station]
    steps = steps.iloc[np.argsort((steps["standard_error"] / steps["size"].abs()).to_numpy())]
    figure = Figure((10, 2.9), layout="constrained")
    panels = (("temperature", "level", level, "500 hPa"), ("precipitable_water", "layer", layer, "700-500 hPa"))
    for axes, (quantity, dim, label, usual) in zip(figure.subplots(1, 2), panels, strict=True):
        merged, own = tables[f"merged_{dim}s"].isel(launch=rows), steps[steps["quantity"] == quantity]
        label = label or next(iter(own["level"]), usual)
        if label not in merged[dim].values:
            raise InputError(f"there is no {dim} {label!r}, only {', '.join(merged[dim].values)}")
        pairs = combinations(merged[quantity].sel({dim: label}).values, 2)
        for k, (name, (a, b)) in enumerate(zip(_differences(tables), pairs, strict=True)):
            times = own["time"][(own["level"] == label) & (own["series"] == name)].to_numpy()
            values = a - b if dim == "level" else 200 * (a - b) / (a + b)
            draw_series(axes, merged["time"].values, values, times, f"C{k}", f" {for_figure(name)}")
        unit = "K" if dim == "level" else "% of the mean"
        axes.set(title=f"{for_figure(station)}, {quantity.replace('_', ' ')}, {label}", ylabel=f"difference ({unit})")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False, markerscale=4)
    return figure


def _statistics(tables: Tables, quantity: str, dim: str) -> pd.DataFrame:
    table, (a, b, *_) = tables[f"{dim}s"], tables["merged_levels"]["archive"].values
    first, *others = _differences(tables)

    def column(series: str, figure: str) -> np.ndarray:
        return table[f"{quantity}_{figure}"].sel(series=series).values

    columns = [(dim, table[dim].values), ("launches", column(first, "count"))]
    columns += [(f"mean of {name}", column(name, "mean")) for name in (a, b)]
    columns += [(first, column(first, "mean"))]
    columns += [(name.replace("_", " "), column(first, name)) for name in ("standard_error", "deviation")]
    if quantity != "temperature":
        columns.append((f"bias, % of {a}", column(first, "percent")))
    if f"daylight_{dim}s" in tables:  # a stored comparison may not have it
        apart = tables[f"daylight_{dim}s"][f"{quantity}_mean"].sel(series=first)
        columns += [(f"by {when}", apart.sel(daylight=when).values) for when in apart["daylight"].values]
    columns += [(name, column(name, "mean")) for name in others]
    frame = pd.DataFrame(dict(columns))
    return frame[frame["launches"] > 0]


def _write_stations(page: Page, tables: Tables) -> None:
    page.section("Problem stations")
    problems = frame_of(tables["problems"], {name: name for name in ("station", "archive", "kind", "details")})
    page.table(problems.assign(kind=[kind.replace("_", " ") for kind in problems["kind"]]), "problems")

    page.section("Steps")
    headings = {name: name.replace("_", " ") for name in map(str, tables["steps"].data_vars)} | {"time": "from"}
    steps = frame_of(tables["steps"], headings)
    steps["quantity"] = [name.replace("_", " ") for name in steps["quantity"]]
    page.table(steps, "steps", empty="No step was found. One needs 20 launches on each side and five standard errors.")
    clearest = steps["station"].iloc[np.argsort((steps["standard error"] / steps["size"].abs()).to_numpy())]
    biased, best = problems["station"][problems["kind"] == "bias"], tables["stations"]["station"].values[:2]
    for station in list(dict.fromkeys([*clearest, *biased, *best]))[:_MOST_STATIONS]:
        page.figure(station_figure(tables, station), f"Differences at {station} in time")

    page.section("Station selection")
    attrs = tables["stations"].attrs
    page.text(
        f"A station is eligible with {attrs['min_launches']:,} common launches that have humidity at 700 and at "
        "300 hPa, and no problem other than damaged or repeated soundings. Merit is the mean of its percentiles in "
        "months of data, launches at 300 hPa and levels up to 100 hPa. From the best down, each eligible station is "
        f"selected unless one within {attrs['spacing_km']:g} km already is."
    )
    page.figure(selection_figure(tables), "Map of the selected stations")
    names = ["station", "selected", "eligible", "merit", "problems", "launches", "first", "last", "months"]
    headings = {name: name for name in names} | {"launches_300": "humid at 300 hPa", "mean_levels": "levels"}
    page.table(frame_of(tables["stations"], headings), "stations")


def write_report(tables: Tables, path: StrPath) -> None:
    """Write the comparison as one self-contained HTML file.

    Parameters
    ----------
    tables
        What `upwell.assessment.compare` returns.
    path
        The file to write.
    """
    merged, stations = tables["merged_levels"], tables["stations"]
    (a, b, *_), times = merged["archive"].values, pd.Series(merged["time"].values)
    page = Page(f"Archives compared: {a} and {b}")
    page.text(
        f"Common launches: {len(times):,}, from {times.min():%Y-%m-%d} to {times.max():%Y-%m-%d}. Stations: "
        f"{stations.sizes['station']:,}, with a problem {np.count_nonzero(stations['problems']):,}, selected "
        f"{np.count_nonzero(stations['selected']):,}."
    )
    page.section("Standard levels")
    page.figure(level_figure(tables), "Differences on the standard levels")
    page.text("Temperature, in K.")
    page.table(_statistics(tables, "temperature", "level"), "levels")
    page.text("Specific humidity, in g/kg.")
    page.table(_statistics(tables, "specific_humidity", "level"), "levels", decimals=3)
    page.section("Deep layers")
    page.text("Precipitable water, in mm. A layer ends at the ground.")
    page.table(_statistics(tables, "precipitable_water", "layer"), "layers", decimals=3)
    page.section("Months")
    page.figure(monthly_figure(tables), "Monthly differences")
    page.section("Maps")
    page.text(f"{a} minus {b}. Water is in % of {a}.")
    page.figure(map_figure(tables), "Maps of the stations' biases")
    _write_stations(page, tables)
    page.section("What became of the soundings")
    names = ["archive", *map(str, tables["counts"].data_vars)]
    page.table(frame_of(tables["counts"], {name: name.replace("_", " ") for name in names}), "counts")
    if "unreadable_files" in tables:
        page.text("These files could not be read, and were passed over.")
        page.table(frame_of(tables["unreadable_files"], {"file": "file", "cause": "cause"}), "unreadable_files")
    page.write(path, [COAST_CREDIT])
