"""From the rows of a table to soundings: which rows belong together, and each sounding's station, time and place."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from upwell._text import is_missing
from upwell.io.core import dating
from upwell.io.core.common import STATION, check_levels, first_finite, group_rows, warn, with_attributes
from upwell.io.core.sources import Source
from upwell.io.tables.levels import Levels
from upwell.io.tables.table import TIME_NAMES, Column, Table
from upwell.schema import make_soundings
from upwell.schema.soundings import missing_values
from upwell.schema.times import NAT

_SECOND = np.timedelta64(1, "s")
_DAY = 86_400
_SOME_DAY = np.datetime64("2000-01-01", "ns")  # holds times of day until their date is known
_LABELS = ("profile", "sounding", "profile_id", "sounding_id", "report_id")
_CLOCK = re.compile(r"([012]?\d):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d\d")
_GROUND = 30.0  # m within which a height above the ground is that of the surface


class Launches(NamedTuple):
    """The arrays of a soundings dataset."""

    sizes: np.ndarray
    profile: dict[str, np.ndarray]
    obs: dict[str, np.ndarray]

    def dataset(self, title: str) -> xr.Dataset:
        """The dataset, with `title` as its source."""
        profile, obs = with_attributes(self.profile), with_attributes(self.obs)
        return make_soundings(self.sizes, profile=profile, obs=obs, attrs={"source": title})


def launches(
    source: Source, levels: Levels, stated: Mapping[str, Any], *, single: bool = False, dated_by_name: bool = False
) -> Launches:
    """Sort rows into soundings. `stated` is what the file says above its header; a `single` table is one flight."""
    table, obs = levels.table, dict(levels.obs)
    column = table.find(*STATION, "primary_station_id")
    station = column.text() if column else np.full(len(table), stated.get("station", ""))
    station = _filled_down(station, station == "")
    time, has_dates = _row_times(table, levels.places)
    if single:
        owner, launch = np.zeros(len(table), np.int64), _one_launch(time, obs, stated if has_dates else {})
    else:
        owner, launch = _several_launches(levels, obs, station, time)
    order = _surface_first(owner, obs["pressure"])
    if not single and not table.find(*_LABELS):
        _warn_of_restarts(source, table.lines[order], owner[order], obs["pressure"][order])
    sizes = np.bincount(owner)
    first = order[np.cumsum(sizes) - sizes]
    check_levels(source, sizes.max(), table.lines[first[sizes.argmax()]])

    profile = {"station": station[first], "time": launch[first]}
    profile |= _at_release(levels.places, obs, owner, order, stated)
    if not has_dates or np.isnat(profile["time"]).all():
        profile["time"] = _dated(source, profile["time"], stated, levels, dated_by_name)
    if single and "elapsed_time" in obs:
        profile.setdefault("release_time", profile["time"])
    if "time" in stated:
        profile["time"] = np.full(sizes.size, stated["time"])
    _mark_surface(obs, owner)
    return Launches(sizes, profile, {name: values[order] for name, values in obs.items()})


def _filled_down(values: np.ndarray, absent: np.ndarray) -> np.ndarray:
    """People often write a station or a date only on a sounding's first row."""
    return values[np.maximum.accumulate(np.where(absent, 0, np.arange(values.size)))]


def _row_times(table: Table, places: Mapping[str, np.ndarray]) -> tuple[np.ndarray, bool]:
    """Each row's time, and whether it has its true date. A time of day alone is put on any day."""
    clock = table.find("clock") or (None if table.find("date", "year") else table.find(*TIME_NAMES))
    if clock and clock.name == "clock" and any(map(_DATE.match, clock.cells[:50].tolist())):
        return clock.times(), True
    seconds = _seconds_of_day(clock) if clock else None
    if seconds is not None:
        known = np.flatnonzero(np.isfinite(seconds))
        midnights = np.cumsum(np.diff(seconds[known], prepend=0) < -0.9 * _DAY)
        seconds[known] += _DAY * midnights
        return _SOME_DAY + (seconds * 1e3).round().astype("timedelta64[ms]"), False
    time = column.times() if (column := table.find("report_timestamp")) else table.times()
    return places.get("release_time", missing_values(len(table), "M8[ns]")) if time is None else time, True


def _seconds_of_day(column: Column) -> np.ndarray | None:
    """From 12:00:49 or 120049; and in a column that is known to be a clock, from seconds since midnight."""
    cells = [cell for cell in column.cells[:50].tolist() if not is_missing(cell)]
    if re.search(r"(?i)local|min|[-+]\d|^(?!UTC?$|GMT)[A-Z]{1,3}T$", column.unit):
        return None
    if cells and all(map(_CLOCK.fullmatch, cells)):
        parts = [found.groups("0") if (found := _CLOCK.fullmatch(cell)) else ["nan"] * 3 for cell in column.text()]
        return np.array(parts, float) @ np.array([3600.0, 60.0, 1.0])
    is_six_digits = bool(cells) and all(re.fullmatch(r"\d{6}", cell) for cell in cells) and not column.unit
    if column.name != "clock" and not is_six_digits:
        return None
    digits = column.numbers()
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    if not np.any((hours > 24) | (minutes > 59) | (seconds >= 60)):
        return hours * 3600 + minutes * 60 + seconds
    return digits if column.name == "clock" else None


def _one_launch(time: np.ndarray, obs: dict[str, np.ndarray], stated: Mapping[str, Any]) -> np.ndarray:
    """The time of the launch, on each row. `obs` gets the seconds since then."""
    elapsed = obs.get("elapsed_time", np.full(time.size, np.nan))
    both = np.flatnonzero(~np.isnat(time) & np.isfinite(elapsed))
    launch = stated.get("release_time", np.fmin.reduce(time, initial=NAT))
    if both.size:  # a counter may start again at the launch, so its last reading is the one to trust
        launch = (time[both[-1]] - np.timedelta64(round(elapsed[both[-1]]), "s")).astype(time.dtype)
        restarts = both[1:][np.diff(elapsed[both]) < 0]
        elapsed = np.where(np.arange(time.size) < restarts.max(initial=0), np.nan, elapsed)
    if not np.isnat(time).all():
        obs["elapsed_time"] = np.where(np.isnan(elapsed), (time - launch) / _SECOND, elapsed)
    return np.full(time.size, launch)


def _several_launches(
    levels: Levels, obs: dict[str, np.ndarray], station: np.ndarray, time: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's sounding, and the time of that."""
    names, inverse = np.unique(station, return_inverse=True)
    alike = np.array([unicodedata.normalize("NFKC", name).lower().rstrip(".") for name in names.tolist()])[inverse]
    launch, elapsed = _launch_times(_filled_down(time, np.isnat(time)), alike)
    if elapsed is not None:
        obs.setdefault("elapsed_time", elapsed)
    if label := levels.table.find(*_LABELS):
        keys = [_filled_down(text := label.text(), text == "")]
    else:
        keys = [_site_numbers(levels.places[name]) for name in ("latitude", "longitude") if name in levels.places]
    return group_rows([*keys, alike, launch.view(np.int64)]), launch


def _launch_times(time: np.ndarray, station: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Each row's launch time, and its seconds since then if the table times every level."""
    steps = np.abs(np.diff(time) / _SECOND)
    moving = steps[steps > 0]
    if moving.size < max(2, 0.2 * steps.size) or np.median(moving) > 600:
        return time, None
    if moving.size < 0.4 * steps.size and np.median(moving) > 1:  # several rows a second share their time
        return time, None
    begins = np.r_[True, (steps > 1800) | (station[1:] != station[:-1])]
    launch = np.fmin.reduceat(time, np.flatnonzero(begins))[np.cumsum(begins) - 1]
    return launch, (time - launch) / _SECOND


def _site_numbers(degrees: np.ndarray) -> np.ndarray:
    """Numbers that part the soundings of several places. A position that drifts with the sonde parts nothing."""
    degrees = np.nan_to_num(_filled_down(degrees, np.isnan(degrees)), nan=first_finite(degrees))
    values, inverse, counts = np.unique(degrees, return_inverse=True, return_counts=True)
    apart = counts.min() > 1 and np.all(np.diff(values) > 0.15)
    return inverse if apart else np.zeros_like(inverse)


def _surface_first(owner: np.ndarray, pressure: np.ndarray) -> np.ndarray:
    """The order of rows that keeps each sounding together, and turns round those that are listed from the top."""
    order, count = np.argsort(owner, kind="stable"), owner.max() + 1
    known = order[np.isfinite(pressure[order])]
    same = np.diff(owner[known]) == 0
    mostly_down = np.bincount(owner[known][1:][same], np.sign(np.diff(pressure[known]))[same], count) > 0
    top = np.full(count, np.inf)
    np.minimum.at(top, owner[known], pressure[known])
    begins_at_top = _first_known(pressure[order], owner[order], count) <= 1.1 * top
    turned = mostly_down & begins_at_top
    return np.lexsort((np.where(turned[owner], -1, 1) * np.arange(owner.size), owner))


def _first_known(values: np.ndarray, owner: np.ndarray, count: int) -> np.ndarray:
    rows = np.flatnonzero(~np.isnan(values))
    soundings, first = np.unique(owner[rows], return_index=True)
    found = missing_values(count, values.dtype)
    found[soundings] = values[rows[first]]
    return found


def _warn_of_restarts(source: Source, lines: np.ndarray, owner: np.ndarray, pressure: np.ndarray) -> None:
    known = np.flatnonzero(np.isfinite(pressure))
    p, same = pressure[known], owner[known][3:] == owner[known][:-3]
    restarts = same & (np.minimum(p[2:-1], p[3:]) - np.maximum(p[:-3], p[1:-2]) > 200)
    if restarts.any():
        advice = "the rows are read as one sounding; if they are several, add a time or a profile column"
        warn(source, f"the pressure starts again: {advice}", lines[known[restarts.argmax() + 2]])


def _at_release(
    places: Mapping[str, np.ndarray],
    obs: dict[str, np.ndarray],
    owner: np.ndarray,
    order: np.ndarray,
    stated: Mapping[str, Any],
) -> dict[str, np.ndarray]:
    """What belongs to each sounding, from its first row after the release. Positions that drift go into `obs`."""
    count = owner.max() + 1
    if "elapsed_time" in obs:
        since = obs["elapsed_time"][order]
        order = order[np.argsort(np.where(since >= 0, since, np.inf), kind="stable")]
    profile = {name: _first_known(values[order], owner[order], count) for name, values in places.items()}
    for name in ("latitude", "longitude", "elevation", "release_time"):
        # One statement above the header cannot hold for several soundings that each have their own.
        if name in stated and not np.isnan(stated[name]) and (count == 1 or name not in profile):
            profile[name] = np.full(count, stated[name])
    for name in ("latitude", "longitude"):
        if name in places and np.any(np.abs(places[name] - profile[name][owner]) > 0):
            obs.setdefault(f"obs_{name}", places[name])
    return profile


def _dated(source: Source, times: np.ndarray, stated: Mapping[str, Any], levels: Levels, by_name: bool) -> np.ndarray:
    """The times of soundings whose rows have no date: from above the header, the user or the file's name."""
    if "time" in stated or "release_time" in stated:
        near: dating.Hint | None = dating.Hint(stated.get("release_time", stated.get("time")), True, "")
    else:
        near = dating.hint(source, from_name=by_name)
    if near is None:
        return np.full(times.size, NAT)
    if near.assumption:
        levels.assumptions.append(near.assumption)
    is_stated = "release_time" in stated and times.size == 1
    return np.where(np.isnat(times) | is_stated, near.time, dating.on_the_day(times, near))


def _mark_surface(obs: dict[str, np.ndarray], owner: np.ndarray) -> None:
    """In a listing by height above the ground, the lowest level is the surface if it is near enough."""
    above = obs.pop("height_above_ground", None)
    if above is not None and not {"is_surface", "elapsed_time", "height"} & obs.keys():
        lowest = np.full(owner.max() + 1, _GROUND)
        np.fmin.at(lowest, owner, above)
        obs["is_surface"] = above == lowest[owner]
