"""Ozonesondes in the extended CSV of the World Ozone and Ultraviolet Radiation Data Centre."""

import re
from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import xarray as xr

from upwell.io.core._profiles import ozone_fraction
from upwell.io.core.common import Sounding, check_levels, gather, without_cut_line
from upwell.io.core.notes import pass_over
from upwell.io.core.sources import Source
from upwell.io.tables.table import Table, position, table_from
from upwell.schema import convert_units
from upwell.schema.times import zone_offset

_SECTION = re.compile(r'^"?#([A-Za-z_]+)"?[,;\t" ]*$', re.MULTILINE)
_LEVELS = {  # the format fixes the units: ours, then its
    "GPHeight": ("height", "m", "m"),
    "Temperature": ("temperature", "K", "degC"),
    "RelativeHumidity": ("relative_humidity", "%", "%"),
    "WindSpeed": ("wind_speed", "m s-1", "m s-1"),
    "WindDirection": ("wind_direction", "degree", "degree"),
    "Duration": ("elapsed_time", "s", "s"),
    "Latitude": ("obs_latitude", "degree", "degree"),
    "Longitude": ("obs_longitude", "degree", "degree"),
}


def matches(source: Source) -> bool:
    return "CONTENT" in map(str.upper, _SECTION.findall(source.head_text)) and "woudc" in source.head_text.lower()


def section(source: Source, text: str, name: str, *columns: str) -> Table:
    """The first table of this name, with its line numbers in the file."""
    marks = list(_SECTION.finditer(text))
    for mark, end in zip(marks, [*(mark.start() for mark in marks[1:]), len(text)], strict=False):
        if mark[1].upper() == name:
            body = re.sub(r'(?m)^"?\*.*', "", text[mark.end() : end])
            table = table_from(source, columns, "\n" * text.count("\n", 0, mark.end()) + body, short_rows=True)
            if not len(table):
                raise table.error(f"the table {name} has no rows")
            return table
    raise source.error(f"has no table #{name}: upwell.read takes only ozonesondes; total ozone goes to colocate")


def _release(stamp: Table) -> np.datetime64:
    column = stamp.find("UTCOffset")
    written = "" if column is None else str(column.text()[0])
    offset = zone_offset(written if written[:1] in "+-" else "+" + written)
    if offset is None:
        raise stamp.error(f"UTCOffset {written!r} is not an offset such as +01:00:00", 0)
    return stamp.column("Date").times(clock=stamp.find("Time"))[0] - np.timedelta64(offset // timedelta(seconds=1), "s")


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    text, flag = without_cut_line(source, source.text(), lambda line: max(map(line.count, ",;\t")))
    levels = section(source, text, "PROFILE", "Pressure", "O3PartialPressure")
    check_levels(source, len(levels))
    obs = {"pressure": levels.column("Pressure").numbers()}
    obs["o3"] = ozone_fraction(levels.column("O3PartialPressure").numbers(), obs["pressure"])
    for heading, (name, ours, its) in _LEVELS.items():
        if column := levels.find(heading):
            obs[name] = convert_units(column.numbers(), its, ours)
    platform = section(source, text, "PLATFORM", "ID", "Name")
    place = section(source, text, "LOCATION", "Latitude", "Longitude")
    release = _release(section(source, text, "TIMESTAMP", "Date", "UTCOffset"))
    names = [str(column.text()[0]) for column in map(platform.find, ("GAW_ID", "Name", "ID")) if column]
    profile = {
        "station": next(filter(None, names), ""),
        "time": release,
        "release_time": release,
        "latitude": position(place.column("Latitude"), -90, 90)[0],
        "longitude": position(place.column("Longitude"), -180, 360)[0],
        "elevation": column.numbers()[0] if (column := place.find("Height")) else np.nan,
        "qc_flag": flag,
    }
    others = [column.heading for column in levels.columns if not column.was_read]
    yield pass_over(source, gather([Sounding(profile, obs)], "WOUDC ozonesonde"), unneeded=others)
