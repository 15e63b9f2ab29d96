"""Two archives of soundings against each other, and against the raw reports (Scott 2015, sections 6 to 11)."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from upwell._files import StrPath
from upwell._parallel import Progress, no_progress
from upwell.assessment import _station_lists as lists
from upwell.assessment._groups import Groups, months_of
from upwell.assessment._robust import regions_of
from upwell.assessment._sources import Inputs, Source
from upwell.assessment._standard_levels import LAYERS, LEVELS, QUANTITIES, Archive, read_archive
from upwell.assessment._station_steps import steps_by_station
from upwell.assessment.tables import Tables, table_from
from upwell.errors import InputError
from upwell.physics import solar_position
from upwell.schema.attributes import header
from upwell.schema.values import number

_LABELS = {"level": LEVELS, "layer": LAYERS}
_FATES = ("no_time", "no_usable_level", "repeated", "unmatched", "merged")


def _distinct(launches: pd.DataFrame) -> pd.DataFrame:
    """The launches that can be merged, by time. Of repeats, the one with the most levels."""
    good = launches[launches["usable"] & launches["time"].notna()]
    good = good.sort_values(["time", "levels"], ascending=[True, False], kind="stable")
    return good.drop_duplicates(["station", "time"]).reset_index(names="row")


def _partners(own: pd.DataFrame, other: pd.DataFrame, max_hours: float) -> np.ndarray:
    """For each launch, the row of the station's nearest in the other archive, or −1. None is used twice."""
    left, right = (frame[["station", "time"]].astype({"station": object}) for frame in (own, other))
    right = right.assign(row=other["row"], other_time=other["time"])
    limit = pd.Timedelta(hours=max_hours).as_unit("ns")
    near = pd.merge_asof(left, right, on="time", by="station", direction="nearest", tolerance=limit)
    order = (near["other_time"] - near["time"]).abs().sort_values(kind="stable").index
    return near["row"].mask(near["row"][order].duplicated().sort_index()).fillna(-1).to_numpy(int)


def _merge(archives: dict[str, Archive], max_hours: float) -> tuple[pd.DataFrame, xr.Dataset, xr.Dataset]:
    """The launches common to the first two archives, their values in all, and the fate of every sounding."""
    distinct = [_distinct(archive.launches) for archive in archives.values()]
    rows = np.array([distinct[0]["row"], *(_partners(distinct[0], other, max_hours) for other in distinct[1:])])
    common = distinct[0][rows[1] >= 0].sort_values(["station", "time"], kind="stable")
    if common.empty:
        spans = [
            f"{name} has {len(each):,} usable"
            + (f" at {each['station'].nunique():,} stations, such as {each['station'].iloc[0]}, " if len(each) else "")
            + (f"from {each['time'].min():%Y-%m-%d} to {each['time'].max():%Y-%m-%d}" if len(each) else "")
            for name, each in zip(archives, distinct[:2], strict=False)
        ]
        raise InputError(f"the archives have no launch in common: {'; '.join(spans)}")
    rows = rows[:, common.index]
    merged = table_from(common[["station", "time"]], "launch").set_coords(["station", "time"])
    for quantity, (dim, unit) in QUANTITIES.items():
        values = np.stack([archive.values[quantity][own] for archive, own in zip(archives.values(), rows, strict=True)])
        values[rows < 0] = np.nan
        merged[quantity] = ("archive", "launch", dim), values, {"units": unit}

    counts = []
    for archive, kept, own in zip(archives.values(), distinct, rows, strict=True):
        dated, used = archive.launches[archive.launches["time"].notna()], np.count_nonzero(own >= 0)
        left = np.array([len(archive.launches), len(dated), dated["usable"].sum(), len(kept), used, 0])
        counts.append([left[0], *-np.diff(left)])
    fates = pd.DataFrame(counts, columns=["soundings", *_FATES]).assign(archive=list(archives))
    first, second = (archive.launches["levels"].to_numpy() for archive in list(archives.values())[:2])
    common = common.reset_index(drop=True).assign(levels=np.minimum(first[rows[0]], second[rows[1]]))
    return common, merged.assign_coords({"archive": list(archives), **_LABELS}), table_from(fates, "archive")


def _series(merged: xr.Dataset, quantity: str) -> Iterator[tuple[str, np.ndarray, np.ndarray | None]]:
    """Each archive, where the first two both have a value; then each difference, with its first term."""
    names, values = merged["archive"].values.tolist(), merged[quantity].values
    shared = np.isfinite(values[0] + values[1])
    for name, own in zip(names, values, strict=True):
        yield name, np.where(shared, own, np.nan), None
    for i, k in combinations(range(len(names)), 2):
        yield f"{names[i]} - {names[k]}", values[i] - values[k], np.where(np.isnan(values[k]), np.nan, values[i])


def _statistics(merged: xr.Dataset, dim: str, groups: Groups) -> xr.Dataset:
    variables = {}
    for quantity, unit in ((name, unit) for name, (own, unit) in QUANTITIES.items() if own == dim):
        rows = {}
        for name, values, base in _series(merged, quantity):
            rows[name] = figures = groups.moments(values)
            del figures["half_width"]
            if quantity != "temperature":
                figures["percent"] = 100 * figures["mean"] / (np.nan if base is None else groups.mean(base))
        for figure in figures:
            attrs = {"units": {"count": "1", "percent": "%"}.get(figure, unit)}
            stacked = np.stack([each[figure] for each in rows.values()])
            variables[f"{quantity}_{figure}"] = ("series", *groups.coords, dim), stacked, attrs
    return xr.Dataset(variables, {"series": list(rows), **groups.coords, dim: _LABELS[dim]})


def _daylight(common: pd.DataFrame, where: pd.DataFrame) -> np.ndarray:
    """`day` or `night` at each release, or None where neither archive has the station's position."""
    place = common[["latitude", "longitude"]].fillna(where.reindex(common["station"]).reset_index(drop=True))
    sun = solar_position(common["release_time"].to_numpy(), *place.to_numpy().T).elevation
    return np.where(np.isnan(sun), np.array(None), np.where(sun > 0, "day", "night"))


def _steps(merged: xr.Dataset, daylight: np.ndarray, progress: Progress) -> pd.DataFrame:
    """In temperature at six levels, and in the lower layers' water as a percentage of the two archives' mean."""
    names, station, time = merged["archive"].values.tolist(), merged["station"].values, merged["time"].values
    warmth = merged["temperature"].sel(level=lists.JUDGED_LEVELS).values
    water = merged["precipitable_water"].sel(layer=lists.JUDGED_LAYERS).values
    pairs, frames = list(combinations(range(len(names)), 2)), []
    for done, (i, k) in enumerate(pairs):
        progress("finding steps", done, len(pairs))
        relative = 200 * (water[i] - water[k]) / (water[i] + water[k])
        for quantity, values, labels, smallest, unit in (
            ("temperature", warmth[i] - warmth[k], lists.JUDGED_LEVELS, 0.1, "K"),
            ("precipitable_water", relative, lists.JUDGED_LAYERS, 1.0, "%"),
        ):
            found = steps_by_station(station, time, daylight, values, "level", labels, smallest)
            frames.append(found.assign(series=f"{names[i]} - {names[k]}", quantity=quantity, unit=unit))
    progress("finding steps", len(pairs), len(pairs))
    steps = pd.concat(frames, ignore_index=True).sort_values("station", kind="stable", ignore_index=True)
    first = ["station", "series", "quantity", "level", "daylight", "time", "size", "standard_error", "unit"]
    return steps[[*first, "count_before", "count_after"]]


def compare(
    a: Source,
    b: Source,
    *,
    raw: Source | None = None,
    names: Sequence[str] = ("A", "B"),
    max_hours: float = 1.5,
    min_launches: int = 100,
    spacing_km: float = 500,
    stations: StrPath | xr.Dataset | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    launch_date: str | None = None,
    progress: Progress = no_progress,
) -> Tables:
    """Merge two archives by station and launch, and compare them (Scott 2015, sections 6 to 11).

    They are compared on the standard levels and in seven deep layers, for all launches and by day and night apart. A
    file in a folder or a pattern that cannot be read is named in a warning and passed over.

    Parameters
    ----------
    a, b
        Soundings or profiles: a dataset, a file, a folder or a pattern, or a list of them.
    raw
        The raw reports, to compare both archives with.
    names
        Of the two archives. Differences are the first minus the second.
    max_hours
        Launches of one station are the same if their times are this many hours apart or less.
    min_launches, spacing_km
        A selected station has this many common launches with humidity at 700 and at 300 hPa, and is this many km from
        any better one. The paper asks for 6,000 in 32 years.
    stations, encoding, date_order, sheet, launch_date
        As for `upwell.read`, for every file.
    progress
        As for `upwell.simulate`.

    Returns
    -------
    dict of xarray.Dataset
        `merged_levels` and `merged_layers`; their statistics `levels` (K and g/kg) and `layers` (mm), also with the
        prefixes `station_`, `monthly_`, `daylight_` and `station_daylight_`; `steps`; `problems`; `stations`, with the
        selection; `counts`, the fate of every sounding; and `unreadable_files`, if there were any.
    """
    if isinstance(names, str) or len(names) != 2 or names[0] == names[1] or not all(names):
        raise InputError(f"the two archives need two different names, not {names}")
    if raw is not None and "raw" in names:
        raise InputError("the two archives need two different names, and raw is kept for the raw reports")
    max_hours, spacing_km = number(max_hours, "h", "max_hours"), number(spacing_km, "km", "spacing_km")
    if not (0 <= max_hours <= 1e4 and min_launches >= 0 and spacing_km >= 0):
        raise InputError("max_hours must be from 0 to 10,000, and min_launches and spacing_km 0 or more")
    sources = {names[0]: a, names[1]: b} | ({} if raw is None else {"raw": raw})
    inputs = Inputs(stations, progress, encoding=encoding, date_order=date_order, sheet=sheet, launch_date=launch_date)
    archives = {name: read_archive(source, name, inputs) for name, source in sources.items()}
    common, merged, counts = _merge(archives, max_hours)
    launches = {name: archive.launches for name, archive in archives.items()}
    del archives

    tables = {"merged_levels": merged.drop_dims("layer"), "merged_layers": merged.drop_dims("level")}
    where = lists.places(launches[names[0]]).combine_first(lists.places(launches[names[1]]))
    station, time, daylight = merged["station"].values, merged["time"].values, _daylight(common, where)
    keys = {
        "": {},
        "station_": {"station": station},
        "monthly_": {"month": months_of(time)},
        "daylight_": {"daylight": daylight},
        "station_daylight_": {"station": station, "daylight": daylight},
    }
    region = regions_of(*where.reindex(station).to_numpy().T)
    for done, (prefix, key) in enumerate(keys.items()):
        groups = Groups(key, len(common), time, region)
        tables |= {f"{prefix}{dim}s": _statistics(merged, dim, groups) for dim in _LABELS}
        progress("statistics", done + 1, len(keys))
    steps = _steps(merged, daylight, progress)
    problems = lists.problems(launches, set(common["station"]), tables, steps)
    for pressure in (700, 300):
        humidity = merged["specific_humidity"].sel(level=f"{pressure} hPa").values
        common[f"humid_{pressure}"] = np.isfinite(humidity[0] + humidity[1])
    tables["steps"], tables["problems"] = table_from(steps, "step"), table_from(problems, "problem")
    tables["stations"] = table_from(lists.selection(common, where, problems, min_launches, spacing_km), "station")
    attrs = header(
        max_hours=max_hours, min_launches=min_launches, spacing_km=spacing_km, unreadable_files=len(inputs.unreadable)
    )
    return {name: table.assign_attrs(attrs) for name, table in (tables | {"counts": counts} | inputs.tables()).items()}
