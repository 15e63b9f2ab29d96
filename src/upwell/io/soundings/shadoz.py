"""Ozonesondes of NASA's Southern Hemisphere Additional Ozonesondes network, versions 5 and 6."""

import re
from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import xarray as xr

from upwell._text import CellError
from upwell.io.core._profiles import ozone_fraction
from upwell.io.core.common import Sounding, check_levels, gather, without_cut_line
from upwell.io.core.notes import pass_over
from upwell.io.core.sources import Source
from upwell.io.tables.cells import parse_number
from upwell.io.tables.table import Table, table_from
from upwell.schema.times import parse_time

_HEADER = re.compile(r"^ *Time\s+Press\s", re.MULTILINE)
_LEVELS = {
    "elapsed_time": ("s", "Time"),
    "pressure": ("hPa", "Press"),
    "height": ("m", "GeopAlt", "Alt"),
    "temperature": ("K", "Temp"),
    "relative_humidity": ("%", "RH"),
    "wind_speed": ("m s-1", "Wind_Spd", "WSpd"),
    "wind_direction": ("degree", "Wind_Dir", "WDir"),
    "obs_latitude": ("degree", "GPS_Lat"),
    "obs_longitude": ("degree", "GPS_Lon"),
}


def matches(source: Source) -> bool:
    return "SHADOZ" in source.head_text[:2000] and _HEADER.search(source.head_text) is not None


def _entry(source: Source, lines: list[str], key: str) -> tuple[str, int]:
    """The value and line number of `key ... : value` in the header."""
    for number, line in enumerate(lines, 1):
        name, _, value = line.partition(":")
        if name.partition("(")[0].strip().lower() == key.lower():
            return value.strip(), number
    raise source.error(f"the header has no line {key}")


def _number(source: Source, lines: list[str], key: str) -> float:
    text, line = _entry(source, lines, key)
    try:
        return parse_number(text, ".")[0]
    except CellError as error:
        raise source.error(f"{key}: {text[:60]!r} {error}", line) from None


def _release(source: Source, lines: list[str]) -> np.datetime64:
    (date, line), (clock, _) = _entry(source, lines, "Launch Date"), _entry(source, lines, "Launch Time")
    try:
        return np.datetime64(parse_time(f"{date} {clock}", None, timedelta()), "ns")
    except CellError as error:
        raise source.error(f"the launch {f'{date} {clock}'[:60]!r} {error}", line) from None


def _levels(source: Source, text: str, start: int) -> Table:
    header, _, rest = text[start:].partition("\n")
    header = re.sub(r"\b([WTI]) (Dir|Spd|Pump|O3)\b", r"\1\2", header)  # version 5 has spaces inside headings
    return table_from(source, ["Press"], "\n" * text.count("\n", 0, start) + f"{header}\n{rest}")


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    text, flag = without_cut_line(source, source.text(), lambda line: len(line.split()))
    header = _HEADER.search(text)
    if header is None:
        raise source.error("has no levels")
    lines = text[: header.start()].split("\n")
    missing = [_number(source, lines, "Missing or bad values")]
    levels = _levels(source, text, header.start())
    check_levels(source, len(levels))
    obs = {}
    for name, (unit, *headings) in _LEVELS.items():
        if column := levels.find(*headings):
            obs[name] = column.numbers(unit, missing=() if name == "elapsed_time" else missing)
    partial = next((column for column in levels.columns if (column.name, column.unit) == ("O3", "mPa")), None)
    if partial is None or "pressure" not in obs:
        raise levels.error("there is no column of pressure, or none of ozone in mPa")
    obs["o3"] = ozone_fraction(partial.numbers(missing=missing), obs["pressure"])
    release = _release(source, lines)
    profile = {
        "station": _entry(source, lines, "Station")[0],
        "time": release,
        "release_time": release,
        "qc_flag": flag,
        **{name: _number(source, lines, name.title()) for name in ("latitude", "longitude", "elevation")},
    }
    others = [column.heading for column in levels.columns if not column.was_read]
    yield pass_over(source, gather([Sounding(profile, obs)], "SHADOZ ozonesonde"), unneeded=others)
