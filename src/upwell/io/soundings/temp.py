"""Raw TEMP reports, as they are sent: FM 35 to 38 of the WMO Manual on Codes, volume I.1, parts A to D."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from upwell.io.core import dating
from upwell.io.core.common import Sounding, check_levels, gather, merged_levels, warn_of_damage
from upwell.io.core.notes import assume, pass_over
from upwell.io.core.sources import Source
from upwell.physics.constants import ZERO_CELSIUS
from upwell.schema import Flag, convert_units
from upwell.schema.times import NAT, times_from_parts

_START = re.compile(r"\b(TT|UU|XX|II|PP|QQ|EE)(AA|BB|CC|DD)\b")
_PILOTS = ("PP", "QQ", "EE")
_GROUP = re.compile(r"[\d/]{5}")
_STANDARD = {  # each surface's indicator, pressure, and the middle of the span in which its coded height lies
    "AA": (("00", 1000, 0), ("92", 925, 600), ("85", 850, 1300), ("70", 700, 2830), ("50", 500, 5500),
           ("40", 400, 7000), ("30", 300, 9000), ("25", 250, 10_300), ("20", 200, 11_700), ("15", 150, 13_500),
           ("10", 100, 16_000)),
    "CC": (("70", 70, 18_000), ("50", 50, 20_000), ("30", 30, 23_000), ("20", 20, 26_000), ("10", 10, 30_000),
           ("07", 7, 32_000), ("05", 5, 35_000), ("03", 3, 38_000), ("02", 2, 41_000), ("01", 1, 46_000)),
}  # fmt: skip
_LATER_SECTIONS = re.compile(r"21212|31313|41414|([56])(\d)\1\2\1")
_AIRCRAFT = re.compile(r"\b61616 (\S+) .{0,60}?\bOB (\d+)")  # and the number of its observation
_WRAPPED = re.compile(r"(?<!\S)([\d/]{1,4})[\r\n]+([\d/]{1,4})(?!\S)")
_STAMP = re.compile(r"(?<!\d)((?:19|20)\d\d),?(\d\d),?(\d\d),?\d\d,?\d\d[ ,]+$")  # as OGIMET lists reports
_NO_MONTH = "TEMP gives only the day of the month, so the soundings have no time: give --launch-date, such as 2021-07"

Level = dict[str, float]


@dataclass
class _Launch:
    """What the parts of one report say."""

    place: dict[str, float] = field(default_factory=dict)
    levels: list[Level] = field(default_factory=list)
    release: int | None = None
    """Minutes after midnight."""
    damaged_line: int | None = None
    near: dating.Hint | None = None
    """From a time stamp before the report."""


def matches(source: Source) -> bool:
    return re.search(r"\b(TT|UU|XX|II)(AA|BB|CC|DD)\s+\S+\s+[\d/]{5}\s+\S{4}", source.head_text) is not None


def _number(digits: str) -> float:
    return float(digits) if digits.isdigit() else np.nan


def _air(group: str) -> Level:
    """TTTaDD: an odd tenth marks a temperature below zero; depressions from 56 are whole degrees plus 50."""
    tenths, code = _number(group[:3]), _number(group[3:])
    temperature = ZERO_CELSIUS + (-tenths if tenths % 2 == 1 else tenths) / 10
    depression = np.select([code <= 50, code >= 56], [code / 10, code - 50], np.nan)
    return {"temperature": temperature, "dewpoint": temperature - float(depression)}


def _wind(group: str) -> Level:
    """ddfff: 500 added to the speed adds 5° to the direction."""
    fives, speed = divmod(_number(group[2:]), 500)
    direction = _number(group[:2]) * 10 + 5 * fives
    return {"wind_direction": direction if direction <= 360 else np.nan, "wind_speed": speed}


def _pressure(digits: str, part: str) -> float:
    """Whole hPa without the thousand up to 100 hPa, and tenths above."""
    number = _number(digits)
    if part in ("CC", "DD"):
        return number / 10
    return number + 1000 if number < 100 else number


def _height(digits: str, pressure: int, middle: int) -> float:
    number = _number(digits)
    if pressure == 1000:
        return 500 - number if number >= 500 else number
    step = 1 if pressure > 500 else 10
    return step * (number + 1000 * np.round((middle / step - number) / 1000))


def _standard_levels(groups: list[str], part: str, lowest_with_wind: float) -> Iterator[Level]:
    """Parts A and C. `groups` is used up as far as the sections that follow."""
    if part == "AA" and groups and groups[0].startswith("99"):
        yield {
            "pressure": _pressure(groups.pop(0)[2:], part),
            "is_surface": 1,
            **_air(groups.pop(0)),
            **_wind(groups.pop(0)),
        }
    for indicator, pressure, middle in _STANDARD[part]:
        if groups and groups[0].startswith(indicator):
            level = {
                "pressure": pressure,
                "height": _height(groups.pop(0)[2:], pressure, middle),
                **_air(groups.pop(0)),
            }
            yield level | (_wind(groups.pop(0)) if pressure >= lowest_with_wind else {})
    while groups and groups[0].startswith("88"):
        if (group := groups.pop(0)) != "88999":
            yield {
                "pressure": _pressure(group[2:], part),
                "is_tropopause": 1,
                **_air(groups.pop(0)),
                **_wind(groups.pop(0)),
            }
    while groups and groups[0].startswith(("77", "66")):
        if (group := groups.pop(0)) != "77999":
            yield {"pressure": _pressure(group[2:], part), **_wind(groups.pop(0))}
            if groups and groups[0].startswith("4") and groups[0] != "41414":  # the wind's shear
                groups.pop(0)


def _significant(groups: list[str], part: str) -> Iterator[Level]:
    """Parts B and D: temperatures, and winds after 21212."""
    for decode in (_air, _wind):
        while groups and groups[0][0] == groups[0][1]:
            first, values = groups.pop(0), groups.pop(0)
            if first[2:].isdigit():
                is_surface = part == "BB" and first.startswith("00")
                yield {"pressure": _pressure(first[2:], part), "is_surface": is_surface, **decode(values)}
        if groups[:1] != ["21212"]:
            return
        groups.pop(0)


def _position(groups: list[str], kind: str) -> dict[str, float]:
    """Of a ship, a mobile station or a dropsonde: 99LLL QLLLL MMMUU, and on land the elevation."""
    first, second, _ = (groups.pop(0) for _ in range(3))
    north, east = (1 if second[0] in quadrants else -1 for quadrants in ("17", "13"))
    place = {"latitude": north * _number(first[2:]) / 10, "longitude": east * _number(second[1:]) / 10}
    if kind == "II":
        group = groups.pop(0)
        place["elevation"] = float(convert_units(_number(group[:4]), "ft" if group[4] in "5678" else "m", "m"))
    return place


def _levels(coded: list[str], part: str, lowest_with_wind: float) -> tuple[list[Level], bool]:
    """The levels as far as they can be read, and whether the groups end where a section does."""
    groups, levels = list(coded), []
    try:
        is_standard = part in _STANDARD
        for level in _standard_levels(groups, part, lowest_with_wind) if is_standard else _significant(groups, part):
            levels.append(level)
    except IndexError:
        return levels, False
    return levels, not groups or _LATER_SECTIONS.fullmatch(groups[0]) is not None


def _fitting_levels(coded: list[str], part: str, last_wind: str) -> tuple[list[Level], bool]:
    """`last_wind` is the hundreds (in part C, the tens) of the highest surface that has a wind group.

    Stations send more or fewer than it says, above 10 hPa as a rule. Another count is taken if the groups fit that.
    """
    stated = _number(last_wind) * (100 if part == "AA" else 10) or (1000 if part == "AA" else 0)
    as_stated = _levels(coded, part, stated)
    if as_stated[1] or not any(group.startswith("88") for group in coded):  # a cut report would fit too
        return as_stated
    others = (_levels(coded, part, pressure) for _, pressure, _ in reversed(_STANDARD.get(part, ())))
    return next((reading for reading in others if reading[1]), as_stated)


def _stamp(before: str) -> dating.Hint | None:
    found = _STAMP.search(before)
    time: Any = times_from_parts(*map(int, found.groups()))[()] if found else NAT
    return None if np.isnat(time) else dating.Hint(time, True, "")


def _add_part(launches: dict[Any, _Launch], start: re.Match[str], groups: list[str], line: int) -> None:
    """Raises IndexError or ValueError if the part cannot be told to belong to any launch."""
    kind, part = start.groups()
    near = _stamp(start.string[max(start.start() - 24, 0) : start.start()])
    station = groups.pop(0) if kind in ("UU", "II") else ""
    date = groups.pop(0)
    day, hour = int(date[:2]), int(date[2:4])
    place = {} if kind == "TT" else _position(groups, kind)
    station, drop = groups.pop(0) if kind == "TT" else station, ""
    if kind == "XX" and (found := _AIRCRAFT.search(" ".join(groups))):
        station, drop = found.groups()
    stamped = str(dating.in_the_month(day % 50, hour, near)) if near else ""
    key = (station[:64], day % 50, hour, stamped, drop, *place.values())
    launch = launches.setdefault(key, _Launch(place, near=near))
    # Groups of any other length, such as a dropsonde's remarks or the next bulletin's heading, end the code.
    count = next((at for at, group in enumerate(groups) if not _GROUP.fullmatch(group)), len(groups))
    coded, rest = groups[:count], groups[count:]
    levels, is_whole = _fitting_levels(coded, part, date[4:])
    to_metres_per_second = float(convert_units(1.0, "knot" if day > 50 else "m/s", "m/s"))
    launch.levels += [each | {"wind_speed": each.get("wind_speed", np.nan) * to_metres_per_second} for each in levels]
    has_later_sections = any(_LATER_SECTIONS.fullmatch(group) for group in coded if group != "21212")
    if not is_whole or (not has_later_sections and any(map(_GROUP.fullmatch, rest[:3]))):
        launch.damaged_line = launch.damaged_line or line
    if found := re.search(r"31313 \S{5} 8([01]\d|2[0-3])([0-5]\d)", " ".join(coded)):
        launch.release = int(found[1]) * 60 + int(found[2])


def _rejoined(pieces: re.Match[str]) -> str:
    """A relay that wraps long lines may do so inside a group."""
    return whole if _GROUP.fullmatch(whole := pieces[1] + pieces[2]) else pieces[0]


def _sounding(key: Any, launch: _Launch, near: dating.Hint | None) -> Sounding:
    station, day, hour = key[:3]
    near = launch.near or near
    time = NAT if near is None else dating.in_the_month(day, hour, near)
    profile = {"station": station, "time": time, **launch.place}
    if near is None:
        profile |= {"day": day, "hour": hour}
    if launch.release is not None and not np.isnat(time):
        clock = np.array([time.astype("datetime64[D]") + np.timedelta64(launch.release, "m")])
        profile["release_time"] = dating.on_the_day(clock, dating.Hint(time, True, ""))[0]
    profile["qc_flag"] = Flag.DAMAGED.value if launch.damaged_line else 0
    names = ("pressure", "height", "temperature", "dewpoint", "wind_direction", "wind_speed")
    obs = {name: np.array([level.get(name, np.nan) for level in launch.levels], float) for name in names}
    for mark in ("is_surface", "is_tropopause"):
        obs[mark] = np.array([level.get(mark, 0) for level in launch.levels], bool)
    return Sounding(profile, merged_levels([obs]))


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    text = source.text()
    starts = list(_START.finditer(text))
    launches: dict[Any, _Launch] = {}
    unneeded, unknown, line, counted = [], [], 1, 0
    for start, stop in zip(starts, [*(later.start() for later in starts[1:]), len(text)], strict=False):
        line, counted = line + text.count("\n", counted, start.start()), start.start()
        report = re.split("[=;\x03]|NNNN", text[start.end() : stop], maxsplit=1)[0]
        groups = _WRAPPED.sub(_rejoined, report).split()
        if start[1] in _PILOTS or "NIL" in groups[:4]:
            unneeded.append("PILOT reports of wind alone" if start[1] in _PILOTS else "NIL reports")
            continue
        try:
            _add_part(launches, start, groups, line)
        except (IndexError, ValueError):
            unknown.append(f"the {start[0]} at line {line}, whose heading cannot be read")
    if not launches:
        raise source.error("has no TEMP report with data")
    check_levels(source, max(len(launch.levels) for launch in launches.values()))
    if damaged := [launch.damaged_line for launch in launches.values() if launch.damaged_line]:
        warn_of_damage(source, len(damaged), "the report is cut short or out of order", damaged[0])
    near = dating.hint(source, from_name=True)
    dataset = gather([_sounding(key, launch, near) for key, launch in launches.items()], "WMO TEMP")
    if "day" in dataset:
        dataset["day"].attrs["long_name"] = "day of the month, as reported"
        dataset["hour"].attrs["long_name"] = "nominal hour in UTC, as reported"
    assumption = near.assumption.replace("has no date", "has no month") if near else _NO_MONTH
    is_assumed = assumption and not all(launch.near for launch in launches.values())
    yield assume(source, pass_over(source, dataset, unknown, unneeded), [assumption] if is_assumed else [])
