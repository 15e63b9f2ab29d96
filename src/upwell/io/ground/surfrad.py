"""NOAA's SURFRAD daily files."""

import re

import numpy as np
import pandas as pd

from upwell.io.core.sources import Source
from upwell.io.ground.bsrn import numbers_on_lines
from upwell.schema.times import times_from_parts

_HEADER = re.compile(r"\s*(\S.{0,80})\n\s*(-?\d+\.\d+) +(-?\d+\.\d+) +(-?\d+) +m\b.*\n")
_COLUMNS = {"ghi": 8, "dni": 12, "dhi": 14, "temp_air": 38, "relative_humidity": 40}  # each is followed by its flag
_WIDTH = 48


def matches(source: Source) -> bool:
    return _HEADER.match(source.head_text[:400]) is not None


def read_surfrad(source: Source) -> tuple[pd.DataFrame, str, tuple[float, float, float]]:
    """As `read_bsrn`. A flagged value is NaN. Every station is in the west, though files may leave out the sign."""
    text = source.text()
    header = _HEADER.match(text)
    if header is None:
        raise source.error("does not start with a station's name and position")
    first = text.count("\n", 0, header.end()) + 1
    rows, lines = numbers_on_lines(source, text[header.end() :].split("\n"), first, (_WIDTH,))
    time = times_from_parts(*rows[:, [0, 2, 3, 4, 5]].T)
    if np.isnat(time).any():
        raise source.error("the year, month, day, hour and minute make no time", lines[np.isnat(time).argmax()])
    at = np.array(list(_COLUMNS.values()))
    values = np.where((rows[:, at + 1] == 0) & (rows[:, at] > -9999), rows[:, at], np.nan)
    place = float(header[2]), -abs(float(header[3])), float(header[4])
    return pd.DataFrame(values, time, list(_COLUMNS)), header[1].strip(), place
