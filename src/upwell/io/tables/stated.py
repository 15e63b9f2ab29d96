"""The station, time and place that a file states in the lines above its header."""

import re
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np

from upwell._text import CellError
from upwell.io.core.common import within
from upwell.io.core.sources import Source
from upwell.io.tables.rows import with_degree_signs
from upwell.schema.times import NAT, date_orders, parse_time, times_from_parts

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
GAP = r'[ \t:=,;|"]{0,80}'
"""What may lie between a key and its value, also after a spreadsheet has saved the file."""

_NUMBER = r"([-+]?\d{1,5}(?:[.,]\d+)?)(?![\d.]|,\d)"
_IN_DEGREES = r"(?: ?[(\[](?:deg(?:rees?)?|°)[)\]])?"
# Degrees with minutes after them are not taken for a whole number.
_DEGREES = _NUMBER + r"(?![ °]{0,3}\d) ?(?:[^\w\s,;]|º|deg(?:rees?)?)? ?(?:([NSEW])(?:orth|outh|ast|est)?\b)?"
_LAUNCH = r"(?<!local )\b(?:balloon release|release|launch|utc)[ _]"
_IN_UTC = r"(?: ?[(\[]?(?:UTC?|GMT)[)\]]?)?"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?(?: ?(?:Z|[-+]\d\d:?\d\d|[A-Z]{2,4}(?:[-+]\d+)?)\b)?"
_DATE = r"(?:[a-z]+day,? )?(?:\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d{8}|\d\d? [a-z]{3,9} \d{4}|[a-z]{3,9} \d\d?, \d{4})"

USUAL = {
    "station": r"^[#\" ]*(?:station|site)(?:[ _](?:name|id|number))?(?:[ \"]*[:=\t,;]| {2})" + GAP + r"([^\t\n\"]+)",
    "latitude": rf"\blat(?:itude)?{_IN_DEGREES}{GAP}{_DEGREES}",
    "longitude": rf"\blon(?:g|gitude)?{_IN_DEGREES}{GAP}{_DEGREES}",
    "elevation": rf"\b(?:elevation|station (?:altitude|height))(?: ?[(\[]m[)\]])?{GAP}{_NUMBER}(?! ?[(\[]?(?:f|km))",
    "release_time": rf"{_LAUNCH}(?:date and time|date/?time|time|date){_IN_UTC}{GAP}({_DATE}[ T_]{_CLOCK})"
    rf"|{_LAUNCH}date{_IN_UTC}{GAP}({_DATE})(?:[\s\S]{{0,200}}?{_LAUNCH}time{_IN_UTC}{GAP}({_CLOCK}))?",
}
"""Patterns for the usual ways to write each. A time has the named groups `year`, `month`... or else is text.

A longitude in the group `west` counts westwards."""

Patterns = Mapping[str, str | tuple[str, ...]]
"""For each value a pattern, or several of which the first that is found counts."""

_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360), "elevation": (-500, 9000)}


def find_stated(source: Source, text: str, patterns: Patterns) -> tuple[dict[str, Any], list[str]]:
    """The values that the patterns find in a text, and what was found but could not be read."""
    values: dict[str, Any] = {}
    unreadable, text = [], with_degree_signs(text)
    for name, given in patterns.items():
        options = (given,) if isinstance(given, str) else given
        if found := next(filter(None, (re.search(each, text, re.IGNORECASE | re.MULTILINE) for each in options)), None):
            try:
                values[name] = _value(source, name, found)
            except CellError as error:
                unreadable.append(f"the {name.replace('_', ' ')} above the header, which {error}")
    if ("latitude" in values) != ("longitude" in values):
        values.pop("latitude", None)
        values.pop("longitude", None)
    return values, unreadable


def _value(source: Source, name: str, found: re.Match[str]) -> Any:
    parts = [part for part in found.groups() if part]
    if name == "station":
        return "".join(parts).strip(' ,;"')[:64]
    if name in _RANGES:
        number = float(parts[0].replace(",", "."))
        number = -number if "west" in found.re.groupindex else number
        is_negative = parts[-1].upper() in ("S", "W")
        return float(within(-abs(number) if is_negative else number, *_RANGES[name]))
    if "year" in found.re.groupindex:
        return _from_parts(found.groupdict())
    written = " ".join(parts)
    time = parse_time(written, source.date_order or min(date_orders([written]), default=None), timedelta())
    return np.datetime64(time, "ns") if time else NAT


def _from_parts(parts: dict[str, str]) -> np.datetime64:
    year, month = int(parts["year"]), parts["month"].lower()
    if len(parts["year"]) == 2:
        year += 2000 if year < 50 else 1900
    named = MONTHS.index(month) + 1 if month in MONTHS else 0
    number = int(month) if month.isdigit() else named
    rest = (float(parts.get(name) or 0) for name in ("day", "hour", "minute", "second"))
    time: Any = times_from_parts(year, number, *rest)[()]
    if np.isnat(time):
        raise CellError("is not a date")
    return time
