"""BSRN station-to-archive files: the position from logical record 0004, and the basic measurements of 0100."""

import re

import numpy as np
import pandas as pd

from upwell.io.core.common import warn
from upwell.io.core.sources import Source
from upwell.schema.times import times_from_parts

_WIDTHS = (10, 11)  # numbers on the two lines of a time
_COLUMNS = {"ghi": 2, "dni": 6, "dhi": 10, "temp_air": 18, "relative_humidity": 19}


def matches(source: Source) -> bool:
    return re.match(r"\s*\*[CU]0001", source.head_text) is not None


def _record(source: Source, text: str, number: str) -> tuple[list[str], int]:
    """A logical record's lines, and the number of the first."""
    found = re.search(rf"\*[CU]{number} *\n", text)
    if found is None:
        raise source.error(f"has no logical record {number}")
    end = text.find("\n*", found.end() - 1)
    return text[found.end() : end if end >= 0 else None].rstrip().split("\n"), text.count("\n", 0, found.end()) + 1


def _header(source: Source, text: str, number: str, line: int, what: str) -> list[float]:
    lines, first = _record(source, text, number)
    try:
        one, two, three = map(float, lines[line].split()[:3])
    except (ValueError, IndexError):
        raise source.error(f"the line does not give {what}", first + line) from None
    return [one, two, three]


def numbers_on_lines(
    source: Source, lines: list[str], first: int, widths: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """A row for each group of lines with these counts of numbers, and its line number. A cut last row is left out."""
    numbered = [(number, cells) for number, line in enumerate(lines, first) if (cells := line.split())]
    whole = len(numbered) - (bool(numbered) and len(numbered[-1][1]) < widths[(len(numbered) - 1) % len(widths)])
    whole -= whole % len(widths)
    rows: list[float] = []
    for at, (number, cells) in enumerate(numbered[:whole]):
        if len(cells) != widths[at % len(widths)]:
            raise source.error(f"the line has {len(cells)} values, not {widths[at % len(widths)]}", number)
        try:
            rows += map(float, cells)
        except ValueError as error:
            raise source.error(f"{str(error).rpartition(': ')[2][:60]} is not a number", number) from None
    if not rows:
        raise source.error("has no measurements", first)
    if whole < len(numbered):
        warn(source, "the last measurement is cut, and is left out", numbered[whole][0])
    return np.array(rows).reshape(-1, sum(widths)), np.array([number for number, _ in numbered[: whole : len(widths)]])


def read_bsrn(source: Source) -> tuple[pd.DataFrame, str, tuple[float, float, float]]:
    """The measurements at their UTC stamps, with pvlib's names; the station; its latitude, longitude and height."""
    text = source.text()
    station, month, year = _header(source, text, "0001", 0, "the station, month and year")
    from_south, from_west, height = _header(source, text, "0004", 5, "the latitude, longitude and altitude")
    rows, lines = numbers_on_lines(source, *_record(source, text, "0100"), _WIDTHS)
    time = times_from_parts(year, month, rows[:, 0], *np.divmod(rows[:, 1], 60))
    if np.isnat(time).any():
        raise source.error("the day and minute make no time in the file's month", lines[np.isnat(time).argmax()])
    values = rows[:, list(_COLUMNS.values())]
    frame = pd.DataFrame(np.where(np.isin(values, (-999, -99.9)), np.nan, values), time, list(_COLUMNS))
    return frame, f"BSRN {station:.0f}", (round(from_south - 90, 3), round(from_west - 180, 3), height)
