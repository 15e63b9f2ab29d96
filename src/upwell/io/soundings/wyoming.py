"""The University of Wyoming's text listings, as saved text or web pages. Its CSV files are plain tables."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.io.core.common import Sounding, check_levels, gather, warn_of_damage, within
from upwell.io.core.notes import pass_over
from upwell.io.core.sources import Source
from upwell.io.tables.stated import MONTHS
from upwell.schema import Flag, convert_units
from upwell.schema.times import NAT, times_from_parts

_HEADER = re.compile(r"^ *PRES +HGHT +TEMP +DWPT\b.*", re.MULTILINE)
_TITLE = re.compile(
    r"^ *(?:Observations for Station (?=\S+ at ))?(\S+) (?:.{0,80}?Observations )?"
    r"at (\d\d)(?::?(\d\d))? ?(?:Z|UTC) (\d\d?) (\w{3}) (\d{4})",
    re.MULTILINE,
)
_POSITION = re.compile(r"Latitude: *(\S+) +Longitude: *(\S+)")
_INDEX = re.compile(r"^ *([A-Za-z][^:\n]{0,80}): *(\S*)", re.MULTILINE)
_NUMBER = re.compile(r" *-?\d+(\.\d+)?")
_COLUMNS = {
    "PRES": ("pressure", "hPa"),
    "HGHT": ("height", "m"),
    "TEMP": ("temperature", "K"),
    "DWPT": ("dewpoint", "K"),
    "RELH": ("relative_humidity", "%"),
    "DRCT": ("wind_direction", "degree"),
    "SKNT": ("wind_speed", "m s-1"),
    "SPED": ("wind_speed", "m s-1"),
}
_LEFT_BLANK = (  # the columns that a level may lack together
    ("DWPT", "RELH", "MIXR", "THTE"),
    ("DRCT", "SKNT", "SPED"),
    ("DWPT", "RELH", "MIXR", "THTE", "DRCT", "SKNT", "SPED"),
    ("TEMP", "DWPT", "RELH", "MIXR", "THTA", "THTE", "THTV"),
    ("TEMP", "DWPT", "RELH", "MIXR", "THTA", "THTE", "THTV", "DRCT", "SKNT", "SPED"),
)
_WATER = "Precipitable water [mm] for entire sounding"


def matches(source: Source) -> bool:
    return _HEADER.search(source.head_text) is not None


def _level(line: str, ends: list[int]) -> list[float] | None:
    """Numbers end under the ends of their headings, and a missing one is blank."""
    cells = line.split()
    if len(cells) != len(ends):
        cells = [line[start:end] for start, end in zip([0, *ends], ends, strict=False)]
        if len(line) not in ends:
            return None
    if any(cell.strip() and not _NUMBER.fullmatch(cell) for cell in cells):
        return None
    return [float(cell) if cell.strip() else np.nan for cell in cells]


def _pasted_level(line: str, names: list[str]) -> list[float] | None:
    """With the alignment lost, the count of a short row's numbers shows which are missing."""
    cells = line.split()
    for blank in ((), *_LEFT_BLANK):
        given = [name for name in names if name not in blank]
        if len(given) == len(cells) and all(map(_NUMBER.fullmatch, cells)):
            row = dict(zip(given, map(float, cells), strict=True))
            # A line that was cut has the right count by chance; these tell it apart.
            is_sound = not blank or (
                row.get("THTV", 300) > 200 and row.get("THTA", 300) > 200 and row.get("DRCT", 0) % 1 == 0
            )
            return [row.get(name, np.nan) for name in names] if is_sound else None
    return None


def _table(source: Source, lines: list[str], first_line: int) -> tuple[dict[str, np.ndarray], int | None]:
    """The levels under a header, and the number of the first line that could not be read."""
    names, units = lines[0].split(), "".join(lines[1:2]).split()
    ends = [word.end() for word in re.finditer(r"\S+", lines[0])]
    if len(units) != len(names):
        return {}, first_line + 1
    rows, unreadable = [], None
    for number, line in enumerate(map(str.rstrip, lines[2:]), first_line + 2):
        if not line.strip("- "):
            continue
        if re.match(r" *[A-Za-z]{3}", line):
            break
        row = _level(line, ends) if "  " in lines[0].strip() else _pasted_level(line, names)
        unreadable = unreadable or (number if row is None else None)
        rows.append(row or [np.nan] * len(names))
    check_levels(source, len(rows), first_line)
    obs = {}
    for heading, given, values in zip(names, units, np.reshape(rows, (-1, len(names))).T, strict=True):
        if heading in _COLUMNS:
            name, unit = _COLUMNS[heading]
            try:
                obs[name] = convert_units(values, given, unit, name=heading)
            except InputError:
                unreadable = first_line + 1
                obs[name] = np.full(values.size, np.nan)
    return obs, unreadable


def _describe(title: re.Match[str] | None, indices: dict[str, str]) -> dict[str, object]:
    def number(key: str) -> float:
        return float(indices[key]) if _NUMBER.fullmatch(indices.get(key, "")) else np.nan

    time: Any = NAT
    if title and title[5].lower() in MONTHS:
        month = MONTHS.index(title[5].lower()) + 1
        time = times_from_parts(int(title[6]), month, int(title[4]), int(title[2]), int(title[3] or 0))[()]
    latitude = float(within(number("Station latitude"), -90, 90))
    return {
        "station": (indices.get("Station number") or (title[1] if title else ""))[:64],
        "time": time,
        "latitude": latitude,
        "longitude": np.nan if np.isnan(latitude) else number("Station longitude"),
        "elevation": float(within(number("Station elevation"), -500, 9000)),
        "precipitable_water": number(_WATER),
    }


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    text = re.sub(r"<[^<>\n]{1,200}>", "", source.text())
    # A sounding begins at its title, or at a header that no title of its own precedes.
    marks = sorted([*_TITLE.finditer(text), *_HEADER.finditer(text)], key=re.Match.start)
    begins = [mark for n, mark in enumerate(marks) if mark.re is _TITLE or n == 0 or marks[n - 1].re is _HEADER]
    has_indices = "Station latitude:" in text
    soundings, damage, line, counted = [], [], 1, 0
    for begin, end in zip(begins, [*(mark.start() for mark in begins[1:]), len(text)], strict=False):
        line, counted = line + text.count("\n", counted, begin.start()), begin.start()
        block = text[begin.start() : end]
        indices = dict(_INDEX.findall(block))
        if position := _POSITION.search(block):
            indices = {"Station latitude": position[1], "Station longitude": position[2], **indices}
        obs: dict[str, np.ndarray] = {}
        unreadable = None
        if header := _HEADER.search(block):
            obs, unreadable = _table(
                source, block[header.start() :].split("\n"), line + block.count("\n", 0, header.start())
            )
        profile = _describe(begin if begin.re is _TITLE else None, indices)
        if unreadable or not obs or (has_indices and "Station latitude" not in indices):
            damage.append(
                ("the line cannot be read", unreadable) if unreadable else ("the sounding is cut short", line)
            )
            profile["qc_flag"] = Flag.DAMAGED.value
        if obs:
            at_ground = (obs["height"] == profile["elevation"]) & np.isfinite(obs["temperature"])
            obs["is_surface"] = at_ground & (np.cumsum(at_ground) == 1)
        soundings.append(Sounding(profile, obs))
    if not soundings:
        raise source.error("has no sounding")
    if damage:
        warn_of_damage(source, len(damage), *damage[0])
    dataset = gather(soundings, "University of Wyoming")
    dataset["precipitable_water"].attrs = {"long_name": "precipitable water, as the file gives it", "units": "mm"}
    headings = (name for mark in marks if mark.re is _HEADER for name in mark[0].split())
    yield pass_over(source, dataset, unneeded=[name for name in headings if name not in _COLUMNS])
