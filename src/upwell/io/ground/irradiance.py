"""A station's measurements of sunlight and aerosol, from BSRN, SURFRAD, AERONET, a plain table or a DataFrame."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from upwell._files import StrPath
from upwell._parallel import Progress, no_progress
from upwell.errors import InputError
from upwell.io.core.common import LATITUDE, LONGITUDE, STATION, first_finite, warn
from upwell.io.core.sources import Source, open_sources
from upwell.io.ground import aeronet, bsrn, surfrad
from upwell.io.tables.cells import is_missing, zone_offset
from upwell.io.tables.rows import name_key
from upwell.io.tables.table import TIME_NAMES, Column, Table, table_from
from upwell.physics import dewpoint_from_relative_humidity

ALTITUDE = ("altitude", "elevation", "alt", "elev", "height")
_COMPONENTS = {
    "ghi": "ghi|global|globalhorizontal|swd|gh",
    "dni": "dni|direct|directnormal|beam|beamnormal|dir|bn|bni",
    "dhi": "dhi|diffuse|diffusehorizontal|dif|dh",
}
_AFTER_NAME = r"(?:irradiance|irradiation|radiation)?(?:in)?((?:[km]?[wj]h?c?m2.*)?)"
_POWER = {"wm2": 1.0, "kwm2": 1e3}
_ENERGY = {"whm2": 1.0, "kwhm2": 1e3, "jm2": 1 / 3600, "kjm2": 1 / 3.6, "mjm2": 1e3 / 3.6, "jcm2": 1 / 0.36}
_AOD = re.compile(r"(?:aod|aot|tau)(\d{3,4})(?:nm)?")
_WATER = ("precipitable_water", "pw", "pwv", "water_vapour", "water_vapor", "tcwv")
_DEWPOINT = ("dewpoint", "temp_dew", "td")
_ZONED = re.compile(
    r"(?i)(\d ?z|utc?|gmt|[:T ]\d\d(\.\d+)? ?(utc|gmt)?[-+]\d\d?(:?\d\d)?)$|^(1[0-8]\d{8}|\d{9}|1\d{12})(\.\d*)?$"
)
_DAY = 1440.0


@dataclass
class Record:
    """One station's part of one file."""

    frame: pd.DataFrame
    """At the stamps, some of `ghi`, `dni`, `dhi` (mean W m⁻²), `aod_NM`, `precipitable_water` (cm), `dewpoint` (°C)."""
    origin: str | None
    station: str = ""
    latitude: float = np.nan
    longitude: float = np.nan
    elevation: float = np.nan
    is_utc: bool = True
    """If not, the stamps are as written, in a zone that the file does not name."""
    label: str | None = None
    """The part of its interval that a stamp marks, if the format says."""
    fallback_name: str = "site"

    @property
    def step(self) -> float:
        return usual_step(self.frame.index.to_numpy())

    @property
    def is_daily(self) -> bool:
        return self.step >= _DAY - 60 and "ghi" in self.frame


def usual_step(time: np.ndarray) -> float:
    """The commonest spacing of the stamps in minutes, or 0 if there is only one."""
    gaps, counts = np.unique(np.diff(np.unique(time)) / np.timedelta64(60, "s"), return_counts=True)
    return float(gaps[counts.argmax()]) if gaps.size else 0.0


def irradiance_scale(unit: str, *, hours: float) -> float | None:
    """What turns this unit into a mean in W m⁻²; a sum is taken to be over `hours`. None if the unit is unknown."""
    key = re.sub(r"(per)?(day|d)1?$", "", name_key(unit).replace("watts", "w").replace("watt", "w"))
    return _POWER.get(key) or (_ENERGY[key] / hours if key in _ENERGY and hours else None)


def _with_dewpoint(frame: pd.DataFrame) -> pd.DataFrame:
    if "dewpoint" not in frame and {"temp_air", "relative_humidity"} <= set(frame):
        kelvin = frame["temp_air"].where(frame["temp_air"].between(-90, 60)) + 273.15
        frame["dewpoint"] = dewpoint_from_relative_humidity(kelvin, frame["relative_humidity"].clip(1, 100)) - 273.15
    return frame.drop(columns=["temp_air", "relative_humidity"], errors="ignore")


def sunlight_in(column: Column, hours: float, unit: str = "") -> np.ndarray:
    """A column as mean W m⁻², which is also its default unit. A sum is taken to be over `hours`."""
    values, unit = column.numbers(), unit or column.unit or "W/m2"
    if (scale := irradiance_scale(unit, hours=hours)) is None:
        raise column.error(f"has the unknown unit {unit!r}: give W/m2, or a sum such as Wh/m2 or MJ/m2")
    if (wrong := (values * scale > 2500) | (values * scale < -90)).any():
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
        zoned = np.array([bool(_ZONED.search(cell)) for cell in cells])
        if zoned.any():
            if bare := [row for row in np.flatnonzero(~zoned) if not is_missing(cells[row])]:
                raise column.error("names no zone, though other stamps do", int(bare[0]))
            return True
    return False


def _bounded(column: Column, values: np.ndarray, low: float, high: float, unit: str) -> np.ndarray:
    if (wrong := (values < low) | (values > high)).any():
        raise column.error(f"is outside {low:g} to {high:g}{unit}", int(wrong.argmax()))
    return values


def _quantities(table: Table, hours: float) -> dict[str, np.ndarray]:
    found = {
        name: values for name, names in _COMPONENTS.items() if (values := _component(table, names, hours)) is not None
    }
    for each in table.columns:
        if depth := _AOD.fullmatch(name_key(each.heading)):
            found[f"aod_{depth[1]}"] = _bounded(each, each.numbers(), -0.2, 50, "")
    if not found.keys() - {"dhi"}:
        raise table.error("there is no column ghi, dni, or aerosol depth such as aod_550")
    if column := table.find(*_WATER):
        mass = name_key(column.unit) == "kgm2"
        water = column.numbers() / 10 if mass else column.numbers("cm", guess={"cm": (0, 8), "mm": (3, 100)})
        found["precipitable_water"] = _bounded(column, water, 0, 12, " cm")
    if column := table.find(*_DEWPOINT):
        found["dewpoint"] = _bounded(
            column, column.numbers("C", guess={"C": (-80, 35), "K": (190, 310)}), -90, 40, " °C"
        )
    return found


def _from_table(source: Source, local_time: bool) -> Iterator[Record]:
    table = table_from(source, [*TIME_NAMES, "date", "year"])
    is_utc, time = _names_zone(table, local_time), table.times()
    if time is None or not len(table) or np.isnat(time).all():
        raise table.error("there are no times: give a column time, or date, or year, month and day")
    dated = ~np.isnat(time)
    if not dated.all():
        warn(source, f"{(~dated).sum():,} rows have no time, and are left out", table.lines[dated.argmin()])
    station = table.find(*STATION)
    names = np.full(len(table), "") if station is None else station.text()
    frame = pd.DataFrame(_quantities(table, usual_step(time[dated]) / 60), time)
    place = [
        np.full(len(table), np.nan) if (column := table.find(*headings)) is None else column.numbers(unit)
        for headings, unit in ((LATITUDE, "degree"), (LONGITUDE, "degree"), (ALTITUDE, "m"))
    ]
    for name in dict.fromkeys(names[dated].tolist()):
        rows = dated & (names == name)
        latitude, longitude, height = (first_finite(part[rows]) for part in place)
        if (moved := rows & ((np.abs(place[0] - latitude) > 0.1) | (np.abs(place[1] - longitude) > 0.1))).any():
            raise table.error("the position changes: name each site in a column station", int(moved.argmax()))
        if (np.abs(place[2][rows] - height) > 10).any():  # an elevation that changes is the Sun's
            height = np.nan
        yield Record(frame[rows], source.name, name, latitude, longitude, height, is_utc, None, source.path.stem)


def _from_aeronet(path: StrPath) -> Iterator[Record]:
    dataset = aeronet.read_aeronet(path)
    frame = pd.DataFrame(
        dataset["aod"].values, dataset["time"].values, [f"aod_{nm:.0f}" for nm in dataset["wavelength"].values]
    )
    frame["precipitable_water"] = dataset["precipitable_water"].values / 10
    for name in dict.fromkeys(dataset["station"].values.tolist()):
        rows = dataset["station"].values == name
        latitude, longitude, height = (
            first_finite(dataset[part].values[rows]) for part in ("latitude", "longitude", "elevation")
        )
        yield Record(frame[rows], str(path), name, latitude, longitude, height)


def _from_frame(given: pd.DataFrame) -> Record:
    if not isinstance(given.index, pd.DatetimeIndex) or given.index.hasnans or given.empty:
        raise InputError("the DataFrame must have rows, and a time for each as its index")
    names: dict[Any, str] = {
        name: name for name in (*_COMPONENTS, "precipitable_water", "dewpoint", "temp_air", "relative_humidity")
    }
    names |= {"temp_dew": "dewpoint"}
    names |= {name: f"aod_{found[1]}" for name in given if (found := _AOD.fullmatch(name_key(str(name))))}
    frame = given[[name for name in given if name in names]].rename(columns=names).astype(float)
    if not any(name in ("ghi", "dni") or name.startswith("aod_") for name in frame):
        raise InputError("the DataFrame has no column ghi, dni, or aerosol depth such as aod_550")
    is_utc = given.index.tz is not None
    record = Record(_with_dewpoint(frame.tz_convert(None) if is_utc else frame), None, is_utc=is_utc)
    if record.is_daily and frame["ghi"].max() > 600:
        raise InputError("daily ghi in a DataFrame is the 24-hour mean in W/m2: divide Wh/m2 by 24")
    return record


def _from_file(path: StrPath, local_time: bool, **how: Any) -> Iterator[Record]:
    sources = open_sources(path, **how)
    if any(aeronet.matches(source) for source in sources):
        yield from _from_aeronet(path)
        return
    for source in sources:
        if bsrn.matches(source) or surfrad.matches(source):
            read, label = (bsrn.read_bsrn, "start") if bsrn.matches(source) else (surfrad.read_surfrad, "end")
            frame, station, place = read(source)
            yield Record(_with_dewpoint(frame), source.name, station, *place, label=label)
        else:
            yield from _from_table(source, local_time)


def read_records(
    inputs: Sequence[StrPath | pd.DataFrame],
    *,
    date_order: str | None = None,
    encoding: str | None = None,
    local_time: bool = False,
    progress: Progress = no_progress,
) -> Iterator[Record]:
    """The records of each input, whose format is found from its content. `local_time`: a zone will be given."""
    for done, given in enumerate(inputs, 1):
        if isinstance(given, pd.DataFrame):
            yield _from_frame(given)
        else:
            yield from _from_file(given, local_time, date_order=date_order, encoding=encoding)
        progress("reading", done, len(inputs))
