"""The problem stations of a comparison, and the choice of reference stations (Scott 2015, sections 8 and 10)."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from upwell.assessment._groups import months_of
from upwell.physics import great_circle_distance

Problem = tuple[str, str, str]
"""The station, the kind of problem, and the particulars."""

_FAR_KM = 50.0
_LIMITS = {"temperature": ("temperature_mean", 0.5, "K"), "precipitable_water": ("precipitable_water_percent", 10, "%")}
JUDGED_LEVELS = ["850 hPa", "700 hPa", "500 hPa", "300 hPa", "200 hPa", "100 hPa"]
JUDGED_LAYERS = ["1000-850 hPa", "850-700 hPa", "700-500 hPa", "500-300 hPa"]
_TOLERATED = ("damaged", "repeated")


def _km(a: pd.DataFrame, b: pd.DataFrame) -> np.ndarray:
    return (
        great_circle_distance(*(each[name].to_numpy() for each in (a, b) for name in ("latitude", "longitude"))) / 1000
    )


def places(launches: pd.DataFrame) -> pd.DataFrame:
    """Each station's last known position."""
    return launches.sort_values("time", kind="stable").groupby("station")[["latitude", "longitude"]].last()


def _counted(launches: pd.DataFrame, where: pd.Series | np.ndarray, kind: str, what: str) -> Iterator[Problem]:
    for station, times in launches[where].groupby("station")["time"]:
        first = "" if times.isna().all() else f", the first on {times.min():%Y-%m-%d}"
        yield str(station), kind, f"{times.size:,} {what}{first}"


def _within_archive(launches: pd.DataFrame) -> Iterator[Problem]:
    backwards = launches.groupby(["file", "station"])["time"].diff() < pd.Timedelta(0)
    yield from _counted(launches, backwards, "out_of_order", "launches earlier than the one before")
    repeated = launches.duplicated(["station", "time"]) & launches["time"].notna()
    yield from _counted(launches, repeated, "repeated", "repeats of a launch")
    yield from _counted(launches, launches["damaged"], "damaged", "damaged or implausible soundings")
    far = _km(launches, places(launches).loc[launches["station"]]) > _FAR_KM
    yield from _counted(launches, far, "moved", f"launches over {_FAR_KM:g} km from the last position")
    for stations in launches[launches["one_station"]].groupby("file")["station"].unique():
        if len(stations) == 2:  # many more are a collection, not a slip
            for station, other in (stations, stations[::-1]):
                yield station, "two_stations_in_a_file", f"shares a file with {other}"
    dated = launches[launches["usable"] & launches["time"].notna()]
    for station, years in dated["time"].dt.year.groupby(dated["station"]).unique().items():
        if missing := sorted(set(range(min(years), max(years))) - set(years)):
            yield str(station), "missing_years", " ".join(map(str, missing))


def _biased(table: xr.Dataset, quantity: str, labels: list[str], when: str = "") -> Iterator[Problem]:
    """The worst level or layer of each station whose bias is both large and over three standard errors."""
    name, limit, unit = _LIMITS[quantity]
    bias, mean, error = (
        table[key].to_pandas()[labels] for key in (name, f"{quantity}_mean", f"{quantity}_standard_error")
    )
    size = bias.abs().where((bias.abs() > limit) & (mean.abs() > 3 * error)).dropna(how="all")
    for station, label in size.idxmax(axis=1).items():
        what = f"{quantity.replace('_', ' ')} {bias.loc[station, label]:+.2f} {unit} at {label}"
        yield str(station), "bias", what + when


def _biases(tables: Mapping[str, xr.Dataset], series: str) -> Iterator[Problem]:
    """Of all launches; and by day and by night at the stations where the two differ and together hide it."""
    for quantity, kind, labels in (
        ("temperature", "levels", JUDGED_LEVELS),
        ("precipitable_water", "layers", JUDGED_LAYERS),
    ):
        overall = list(_biased(tables[f"station_{kind}"].sel(series=series), quantity, labels))
        yield from overall
        named, apart = {station for station, *_ in overall}, tables[f"station_daylight_{kind}"].sel(series=series)
        if apart.sizes["daylight"] < 2:
            continue
        mean, error = apart[f"{quantity}_mean"], apart[f"{quantity}_standard_error"]
        apart = apart.where(abs(mean[{"daylight": 0}] - mean[{"daylight": 1}]) > 2 * (error**2).sum("daylight") ** 0.5)
        for daylight in apart["daylight"].values:
            found = _biased(apart.sel(daylight=daylight), quantity, labels, f" by {daylight}")
            yield from (problem for problem in found if problem[0] not in named)


def problems(
    archives: Mapping[str, pd.DataFrame], common: set[str], tables: Mapping[str, xr.Dataset], steps: pd.DataFrame
) -> pd.DataFrame:
    """One row for each station, archive and kind of problem."""
    rows = [(name, *found) for name, launches in archives.items() for found in _within_archive(launches)]
    (name_a, a), (name_b, b), *_ = archives.items()
    both = f"{name_a} - {name_b}"
    for name, own, other in ((name_a, a, b), (name_b, b, a)):
        alone = ~own["station"].isin(other["station"].unique())
        rows += [(name, *found) for found in _counted(own, alone, "in_one_archive", "launches")]
    here, there = places(a).align(places(b), join="inner", axis=0)
    for station, km in zip(here.index, _km(here, there), strict=True):
        if station not in common:
            rows.append((both, station, "no_common_launch", ""))
        if km > _FAR_KM:
            rows.append((both, station, "positions_differ", f"by {km:,.0f} km"))
    rows += [(both, *found) for found in _biases(tables, both)]
    for (series, station), own in steps.groupby(["series", "station"]):
        worst = own.loc[(own["size"].abs() / own["standard_error"].clip(lower=1e-9)).idxmax()]
        what = f"{worst['quantity'].replace('_', ' ')} {worst['size']:+.2f} {worst['unit']} at {worst['level']}"
        rows.append((series, station, "step", f"{len(own)} found; the clearest: {what} on {worst['time']:%Y-%m-%d}"))
    frame = pd.DataFrame(rows, columns=["archive", "station", "kind", "details"])
    return frame[["station", "archive", "kind", "details"]].sort_values("station", kind="stable")


def _spread_out(stations: pd.DataFrame, spacing_km: float) -> np.ndarray:
    """In order, each eligible station that is not near one already chosen."""
    chosen = np.zeros(len(stations), bool)
    for row in np.flatnonzero(stations["eligible"]):
        chosen[row] = not (_km(stations[chosen], stations.iloc[[row]]) < spacing_km).any()
    return chosen


def selection(merged: pd.DataFrame, where: pd.DataFrame, found: pd.DataFrame, fewest: int, km: float) -> pd.DataFrame:
    """Stations by merit: the mean of their percentiles in months of data, humid launches and levels a sounding."""
    stations = (
        merged.assign(month=months_of(merged["time"].to_numpy()))
        .groupby("station")
        .agg(
            name=("name", "max"),
            launches=("time", "size"),
            launches_700=("humid_700", "sum"),
            launches_300=("humid_300", "sum"),
            first=("time", "min"),
            last=("time", "max"),
            months=("month", "nunique"),
            mean_levels=("levels", "mean"),
        )
        .join(where)
    )
    serious = found["station"][~found["kind"].isin(_TOLERATED)]
    stations["problems"] = found["station"].value_counts().reindex(stations.index, fill_value=0)
    stations["merit"] = stations[["months", "launches_300", "mean_levels"]].rank(pct=True).mean(axis=1)
    stations["eligible"] = ~stations.index.isin(serious) & (
        stations[["launches_700", "launches_300"]].min(axis=1) >= fewest
    )
    stations = stations.sort_values(["eligible", "merit", "launches"], ascending=False, kind="stable")
    return stations.assign(selected=_spread_out(stations, km)).reset_index()
