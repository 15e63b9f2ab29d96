"""Sunlight and aerosol in a plain table, whose columns are found by their names or named by the caller."""

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import product

import numpy as np
import pandas as pd

from upwell._text import is_missing
from upwell.errors import InputError
from upwell.io.core.common import LATITUDE, LONGITUDE, STATION, first_finite, warn
from upwell.io.core.sources import Source
from upwell.io.ground.records import AOD, SUNLIGHT_LIMITS, WATER_LIMITS, Record, irradiance_scale, usual_step
from upwell.io.tables.rows import find_rows, name_key, split_unit
from upwell.io.tables.table import TIME_NAMES, Column, Table
from upwell.schema import convert_units
from upwell.schema.times import zone_offset

ALTITUDE = ("altitude", "elevation", "alt", "elev", "height")
_COMPONENTS = {
    "ghi": "ghi|global|globalhorizontal|globalhoriz|shortwave|swd|gh",
    "dni": "dni|directnormal|beamnormal|bn|bni",
    "bhi": "bhi|directhorizontal|directhoriz|beamhorizontal|bh",
    "direct": "direct|beam|dir",
    "dhi": "dhi|diffuse|diffusehorizontal|diffusehoriz|dif|dh",
}
_AFTER_NAME = r"(?:irradiance|irradiation|radiation)?(?:in)?((?:[km]?[wj]h?c?m2.*)?)"
_WATER = ("precipitable_water", "pw", "pwv", "water_vapour", "water_vapor", "tcwv")
_DEWPOINT = ("dewpoint", "temp_dew", "td")
_TIMES = (*TIME_NAMES, "date", "year")
_NAMEABLE = (
    "time", "date", "year", "month", "day", "hour", "minute", "ghi", "dni", "dhi", "bhi", "precipitable_water",
    "dewpoint", "station", "latitude", "longitude", "altitude",
)  # fmt: skip
_DWD_DAILY = {"date": "MESS_DATUM", "station": "STATIONS_ID", "ghi": "FG_STRAHL (J/cm2)"}
ZONED = re.compile(
    r"(?i)(\d ?z|utc?|gmt|[:T ]\d\d(\.\d+)? ?(utc|gmt)?[-+]\d\d?(:?\d\d)?)$|^(1[0-8]\d{8}|\d{9}|1\d{12})(\.\d*)?$"
)


def check_columns(columns: Mapping[str, str]) -> None:
    """Refuse a name that is not one of ours."""
    for name in columns:
        if name not in _NAMEABLE and not AOD.fullmatch(name_key(name)):
            raise InputError(f"a column cannot be named {name[:40]!r}: give {', '.join(_NAMEABLE)}, or as aod_550")


def find_heading(headings: list[str], wanted: str) -> tuple[int, str]:
    """The place and unit of the column that `HEADING`, `HEADING (UNIT)` or a number from 1 stands for."""
    for name, unit in ((wanted, ""), split_unit(wanted)):
        keys = [(name_key(heading), name_key(split_unit(heading)[0])) for heading in headings]
        places = [at for kind in (0, 1) for at, key in enumerate(keys) if key[kind] and key[kind] == name_key(name)]
        if not places and name.isdecimal() and len(name) < 6 and 0 < int(name) <= len(headings):
            places = [int(name) - 1]
        if places:
            return places[0], unit or split_unit(headings[places[0]])[1]
    raise InputError(f"there is no column {wanted[:60]!r}, only {', '.join(each[:40] for each in headings[:20])}")


def _renamed(header: list[str], columns: Mapping[str, str]) -> list[str]:
    """The header with our names for these columns. Another column of such a name is set aside."""
    ours = {name_key(name) for name in columns}
    renamed = ["" if name_key(split_unit(heading)[0]) in ours else heading for heading in header]
    for name, wanted in columns.items():
        at, unit = find_heading(header, str(wanted))
        renamed[at] = f"{name} ({unit})" if unit else name
    return renamed


def _table(source: Source, columns: Mapping[str, str]) -> Table:
    named = [spelling for wanted in columns.values() for spelling in (str(wanted), split_unit(str(wanted))[0])]
    usual = [*_TIMES, *_COMPONENTS["ghi"].split("|")[:3], "direct_normal", "FG_STRAHL"]
    rows = find_rows(source, [*usual, *named])
    keys = {name_key(name) for heading in rows.header for name in (heading, split_unit(heading)[0])}
    if not columns and {"stationsid", "messdatum", "fgstrahl"} <= keys:
        columns = _DWD_DAILY
    has_time = any(name_key(name) in keys or name in columns for name in _TIMES)
    if not has_time and rows.header[0] in ("", "Unnamed: 0"):  # as pandas writes an index
        columns = {"time": "1", **columns}
    try:
        rows.header = _renamed(rows.header, columns)
    except InputError as error:
        raise source.error(error.cause, rows.header_line) from None
    return Table(source, rows)


def sunlight_in(column: Column, hours: float, unit: str = "") -> np.ndarray:
    """A column as mean W m⁻², which is also its default unit. A sum is taken to be over `hours`."""
    values, unit = column.numbers(), unit or column.unit or "W/m2"
    if (scale := irradiance_scale(unit, hours=hours)) is None:
        raise column.error(f"has the unknown unit {unit!r}: give W/m2, or a sum such as Wh/m2 or MJ/m2")
    if (wrong := (values * scale < SUNLIGHT_LIMITS[0]) | (values * scale > SUNLIGHT_LIMITS[1])).any():
        raise column.error(f"is not sunlight in {unit}: leave a missing value blank", int(wrong.argmax()))
    return values * scale


def _component(table: Table, names: str, hours: float) -> np.ndarray | None:
    """The mean W m⁻² in the column with the first of these names."""
    for name, column in product(names.split("|"), table.columns):
        if not (found := re.fullmatch(name + _AFTER_NAME, name_key(column.name))):
            continue
        unit = column.unit or found[1]
        if name == "dir" and irradiance_scale(unit, hours=1) is None:  # the wind's direction
            continue
        if not unit and hours >= 23:
            raise column.error(f"is daily and has no unit: head it {column.name} (Wh/m2), (MJ/m2), (J/cm2) or as fits")
        return sunlight_in(column, hours, unit)
    return None


def _names_zone(table: Table, local_time: bool) -> bool:
    """Whether the headings or all the stamps name their zone. With `local_time`, a heading such as CET is set aside."""
    columns = [column for column in (table.find(*TIME_NAMES), table.find("date"), table.find("hour", "hh")) if column]
    for column in columns:
        offset = zone_offset(column.unit) if column.unit else None
        if name_key(column.name) == "utc" or offset is not None:
            if offset and table.find("year") and table.find("hour") and not table.find("date"):
                raise column.error("cannot carry an offset: take it out of the heading, and give the timezone")
            return True
        if local_time and not re.search("(?i)dd|yy", column.unit):
            column.unit = ""
    for column in columns:
        cells = column.text().tolist()
        zoned = np.array([bool(ZONED.search(cell)) for cell in cells])
        if zoned.any():
            if bare := [row for row in np.flatnonzero(~zoned) if not is_missing(cells[row])]:
                raise column.error("names no zone, though other stamps do", int(bare[0]))
            return True
    return False


def _bounded(column: Column, values: np.ndarray, low: float, high: float, unit: str) -> np.ndarray:
    if (wrong := (values < low) | (values > high)).any():
        raise column.error(f"is outside {low:g} to {high:g}{unit}", int(wrong.argmax()))
    return values


def _depth(column: Column) -> np.ndarray:
    return _bounded(column, column.numbers(), -0.2, 50, "")


def _water(column: Column) -> np.ndarray:
    if column.given_unit:
        water = convert_units(column.numbers(), column.given_unit, "cm of water", name=column.heading)
    else:
        water = column.numbers("cm", guess={"cm": (0, 8), "mm": (3, 100)})
    return _bounded(column, water, *WATER_LIMITS, " cm")


def _dewpoint(column: Column) -> np.ndarray:
    return _bounded(column, column.numbers("C", guess={"C": (-80, 35), "K": (190, 310)}), -90, 40, " °C")


def _quantities(table: Table, hours: float) -> tuple[dict[str, np.ndarray], list[InputError]]:
    """The columns that could be read, and why those of aerosol or water could not."""
    found: dict[str, np.ndarray] = {}
    for name, spellings in _COMPONENTS.items():
        is_needed = name not in ("bhi", "direct") or not found.keys() & {"dni", "bhi"}
        if is_needed and (values := _component(table, spellings, hours)) is not None:
            found[name] = values
    optional: dict[str, tuple[Column | None, Callable[[Column], np.ndarray]]] = {
        f"aod_{depth[1]}": (each, _depth) for each in table.columns if (depth := AOD.fullmatch(name_key(each.heading)))
    }
    if not found.keys() - {"dhi"} and not optional:
        raise table.error("there is no column ghi, dni, or aerosol depth such as aod_550: name one with --columns")
    optional |= {"precipitable_water": (table.find(*_WATER), _water), "dewpoint": (table.find(*_DEWPOINT), _dewpoint)}
    unread = []
    for name, (column, read) in optional.items():
        try:
            if column is not None:
                found[name] = read(column)
        except InputError as error:
            unread.append(error)
    return found, unread


def _above_header(table: Table) -> dict[str, float]:
    """The numbers of a title that is a row of names over a row of values, as Open-Meteo's is."""
    if len(table.title) != 2:
        return {}
    numbers = pd.to_numeric(pd.Series(table.title[1]), errors="coerce")
    return {name_key(name): value for name, value in zip(table.title[0], numbers, strict=False) if np.isfinite(value)}


def read_table_records(source: Source, local_time: bool, columns: Mapping[str, str]) -> Iterator[Record]:
    """A record for each station of a table. `local_time` says that a zone will be given."""
    table = _table(source, columns)
    is_utc, time, title = _names_zone(table, local_time), table.times(), _above_header(table)
    if time is None or not len(table) or np.isnat(time).all():
        raise table.error("there are no times: give a column time, or date, or year, month and day, or --columns")
    dated = ~np.isnat(time)
    if not dated.all():
        warn(source, f"{(~dated).sum():,} rows have no time, and are left out", table.lines[dated.argmin()])
    if not is_utc and not local_time and abs(offset := title.get("utcoffsetseconds", np.nan)) <= 14 * 3600:
        is_utc, time = True, time - np.timedelta64(round(offset), "s")
    station = table.find(*STATION)
    names = np.full(len(table), "") if station is None else station.text()
    quantities, unread = _quantities(table, usual_step(time[dated]) / 60)
    frame, place = pd.DataFrame(quantities, time), []
    for headings, unit in ((LATITUDE, "degree"), (LONGITUDE, "degree"), (ALTITUDE, "m")):
        in_title = next((title[name_key(name)] for name in headings if name_key(name) in title), np.nan)
        column = table.find(*headings)
        place.append(np.full(len(table), in_title) if column is None else column.numbers(unit))
    for name in dict.fromkeys(names[dated].tolist()):
        rows = dated & (names == name)
        latitude, longitude, height = (first_finite(part[rows]) for part in place)
        if (moved := rows & ((np.abs(place[0] - latitude) > 0.1) | (np.abs(place[1] - longitude) > 0.1))).any():
            raise table.error("the position changes: name each site in a column station", int(moved.argmax()))
        if (np.abs(place[2][rows] - height) > 10).any():  # an elevation that changes is the Sun's
            height = np.nan
        yield Record(
            frame[rows], source.name, name, latitude, longitude, height, is_utc, None, source.path.stem, unread
        )
