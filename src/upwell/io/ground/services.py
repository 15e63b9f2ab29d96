"""The files of solar data services and networks, through pvlib: NSRDB, TMY3, EPW, PVGIS, CAMS, SOLRAD and MIDC.

pvlib is given the text and never the name, which it might take for an address.
"""

import csv
import io
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from upwell.errors import InputError, import_extra, naming
from upwell.io.core.common import warn
from upwell.io.core.sources import Source
from upwell.io.ground.records import (
    SUNLIGHT,
    SUNLIGHT_LIMITS,
    WATER_LIMITS,
    Record,
    with_dewpoint,
)
from upwell.io.ground.tables import find_heading

_HOURS_OF_A_YEAR = 8760
_NOWHERE = (np.nan, np.nan, np.nan)
_MIDC_COMPONENTS = {"ghi": "global", "dni": "direct", "dhi": "diffuse"}
_NOT_BROADBAND = re.compile(r"(?i)uv|par\b|tilt|south|extraterrestrial|global normal|direct horiz|\d+ ?nm")


@dataclass
class _Reading:
    """A file's own columns at its stamps, and which of them hold our quantities, in our units."""

    data: pd.DataFrame
    columns: dict[str, str]
    place: tuple[float, float, float]
    label: str
    station: str = ""


def _place(meta: Mapping[str, Any], *names: str) -> tuple[float, float, float]:
    latitude, longitude, altitude = (float(meta[name]) for name in names or ("latitude", "longitude", "altitude"))
    return latitude, longitude, altitude


def _present(data: pd.DataFrame, **candidates: tuple[str, ...]) -> dict[str, str]:
    """For each quantity, the first of its headings that occurs."""
    found = {name: [heading for heading in headings if heading in data] for name, headings in candidates.items()}
    return {name: headings[0] for name, headings in found.items() if headings}


def _nsrdb(pvlib: Any, text: str) -> _Reading:
    """The values are of the instant stamped."""
    data, meta = pvlib.read_nsrdb_psm4(io.StringIO(text), map_variables=False)
    sky = "" if {"GHI", "DNI"} & set(data) else "Clearsky "
    sunlight = {name: (f"{sky}{name.upper()}",) for name in ("ghi", "dni", "dhi")}
    columns = _present(
        data, **sunlight, aod_550=("AOD",), precipitable_water=("Precipitable Water",), dewpoint=("Dew Point",)
    )
    station = f"NSRDB {meta.get('Location ID', '')}".strip()
    return _Reading(data, columns, _place(meta, "Latitude", "Longitude", "Elevation"), "middle", station)


def _tmy3(pvlib: Any, text: str) -> _Reading:
    first, _, rest = text.partition("\n")
    cells = next(csv.reader([first]))[:7]
    unquoted = ",".join(cell.replace(",", " ") for cell in cells)
    data, meta = pvlib.read_tmy3(io.StringIO(f"{unquoted}\n{rest}"), map_variables=False)
    sunlight = {name: (f"{name.upper()} (W/m^2)",) for name in ("ghi", "dni", "dhi")}
    columns = _present(data, **sunlight, precipitable_water=("Pwat (cm)",), dewpoint=("Dew-point (C)",))
    return _Reading(data.replace(-9900, np.nan), columns, _place(meta), "end", cells[1])


def _epw(pvlib: Any, text: str) -> _Reading:
    """pvlib stamps the start of the hour. The file, and so the result, stamps the end of each interval."""
    data, meta = pvlib.read_epw(io.StringIO(text))
    minutes = data["minute"].replace(0, 60).to_numpy() if data.index.has_duplicates else 60
    data = data.set_axis(data.index + pd.to_timedelta(minutes, "min"))
    data = data.replace({"ghi": 9999, "dni": 9999, "dhi": 9999, "temp_dew": 99.9}, np.nan)
    columns = {"ghi": "ghi", "dni": "dni", "dhi": "dhi", "dewpoint": "temp_dew"}
    return _Reading(data, columns, _place(meta), "end", meta["city"].strip("-"))


def _whole_year(text: str) -> tuple[str, int]:
    """pvlib reads exactly 8760 rows, so the last one is repeated to fill a part of a year. Also the true count."""
    lines = text.split("\n")
    rows = [at for at, line in enumerate(lines) if re.match(r"\d{8}:\d{4},", line)]
    if len(rows) > _HOURS_OF_A_YEAR:
        raise ValueError(f"it has {len(rows):,} hours, and a typical year has {_HOURS_OF_A_YEAR:,}")
    filler = [lines[rows[-1]]] * (_HOURS_OF_A_YEAR - len(rows))
    return "\n".join([*lines[: rows[0]], *(lines[at] for at in rows), *filler, ""]), len(rows)


def _pvgis_year(pvlib: Any, text: str) -> _Reading:
    """The irradiance is of the instant that lies the file's offset after each stamp."""
    if text.lstrip().startswith("{"):
        data, meta = pvlib.read_pvgis_tmy(io.StringIO(text), "json", map_variables=False)
        about = meta["inputs"]["location"]
    else:
        whole, count = _whole_year(text)
        data, meta = pvlib.read_pvgis_tmy(io.BytesIO(whole.encode()), "csv", map_variables=False)
        data, about = data[:count], meta["inputs"]
    offset = about.get("irradiance time offset", about.get("irradiance_time_offset", 0))
    data = data.set_axis(data.index + pd.Timedelta(seconds=round(3600 * offset)))
    columns = _present(
        data, ghi=("G(h)",), dni=("Gb(n)",), dhi=("Gd(h)",), temp_air=("T2m",), relative_humidity=("RH",)
    )
    return _Reading(data, columns, _place(about, "latitude", "longitude", "elevation"), "middle")


def _pvgis_series(pvlib: Any, text: str) -> _Reading:
    data, meta = pvlib.read_pvgis_hourly(io.StringIO(f"{text}\n\n"), "csv", map_variables=False)
    if not re.match(r"0(\.0*)? ", f"{meta['inputs'].get('Slope', '')} "):
        raise InputError("is PVGIS's irradiance on a tilted or tracking plane: ask it for a slope of 0")
    if {"Gb(i)", "Gd(i)"} <= set(data):
        data["G(i)"] = data["Gb(i)"] + data["Gd(i)"]
    columns = _present(data, ghi=("G(i)",), bhi=("Gb(i)",), dhi=("Gd(i)",))
    return _Reading(data, columns, _place(meta["inputs"], "latitude", "longitude", "elevation"), "middle")


def _cams(pvlib: Any, text: str) -> _Reading:
    if not re.search("^# Observation period;", text, re.MULTILINE):  # pvlib would look for it for ever
        raise ValueError("it has no line of headings")
    data, meta = pvlib.read_cams(io.StringIO(text), map_variables=False)
    if "solar" in meta.get("Time reference", "").lower() or meta["time_step"] == "1M":
        raise InputError("is in true solar time, or monthly: ask CAMS for universal time, and a day or less")
    sky = "" if "GHI" in data else "Clear sky "
    columns = {"ghi": f"{sky}GHI", "dni": f"{sky}BNI", "dhi": f"{sky}DHI"}
    if (depths := [name for name in data if name.startswith("AOD ")]) and "tcwv" in data:
        data = data.assign(aod_550=data[depths].sum(axis=1, min_count=1), water_cm=data["tcwv"] / 10)
        columns |= {"aod_550": "aod_550", "precipitable_water": "water_cm"}
    return _Reading(data, columns, _place(meta), "start")


def _solrad(pvlib: Any, text: str) -> _Reading:
    """As in NOAA's SURFRAD files, the stamps are UTC and a flag follows each value."""
    with TemporaryDirectory() as folder:  # this reader takes only a path
        (path := Path(folder) / "day.dat").write_text(text, "ascii", "replace")
        data, meta = pvlib.read_solrad(path)
    columns = {name: name for name in ("ghi", "dni", "dhi")}
    data = data.assign(**{name: data[name].where(data[f"{name}_flag"] == 0) for name in columns})
    return _Reading(data, columns, _place(meta), "end", meta["station_name"])


def _midc(pvlib: Any, text: str) -> _Reading:
    """Of several instruments, the one that pvlib knows for some station is taken, and else the first."""
    if text.startswith("Year,"):  # pvlib counts on the column of the logger's code
        text = "\n".join(f"0,{line}" for line in text.splitlines())
    data = pvlib.read_midc(io.StringIO(text), raw_data=not text.startswith("DATE"))
    known = {heading for station in pvlib.midc.MIDC_VARIABLE_MAP.values() for heading in station}
    sunlight = [name for name in data if name.endswith("[W/m^2]") and not _NOT_BROADBAND.search(name)]
    sunlight.sort(key=lambda name: name not in known)
    candidates = {
        name: tuple(each for each in sunlight if each.lower().startswith(start))
        for name, start in _MIDC_COMPONENTS.items()
    }
    return _Reading(data.replace([-7999, -6999, -99999], np.nan), _present(data, **candidates), _NOWHERE, "end")


class Service(NamedTuple):
    """A format, the pattern with which its files begin, and its reader."""

    name: str
    start: str
    read: Callable[[Any, str], _Reading]


SERVICES = (
    Service("NSRDB", r"Source,Location ID,.*Time Zone", _nsrdb),
    Service("TMY3", r"\d+,.*\nDate \(MM/DD/YYYY\),Time \(HH:MM\),", _tmy3),
    Service("EPW", r"LOCATION,.*\nDESIGN CONDITIONS,", _epw),
    Service("PVGIS", r"Latitude \(decimal degrees\):.*\n.*\n.*\nRadiation database", _pvgis_series),
    Service("PVGIS", r'Latitude \(decimal degrees\):|(?s:\{\s*"inputs".*"months_selected")', _pvgis_year),
    Service("CAMS", r"(#.*\n){0,5}# Title: CAMS", _cams),
    Service("SOLRAD", r"\S.{0,80}\n *-?\d+\.\d+ +-?\d+\.\d+ +-?\d+ +-?\d+ +version", _solrad),
    Service("MIDC", r"(([^,\n]*,)?Year,DOY|DATE \(MM/DD/YYYY\)),[A-Z]{1,2}ST,", _midc),
)


def service_of(source: Source) -> Service | None:
    head = source.head_text.lstrip("\ufeff \n")
    return next((service for service in SERVICES if re.match(service.start, head)), None)


def _chosen(reading: _Reading, columns: Mapping[str, str]) -> pd.DataFrame:
    """Our quantities, from the columns that the caller names or else the usual ones."""
    data = reading.data
    values = {name: data[heading] for name, heading in reading.columns.items()}
    if {"dni", "bhi"} & set(columns):
        values = {name: each for name, each in values.items() if name not in ("dni", "bhi")}
    for name, wanted in columns.items():
        at, _ = find_heading(list(data), str(wanted))
        if name not in (*SUNLIGHT, "precipitable_water", "dewpoint") and not name.startswith("aod_"):
            raise InputError(f"has a layout of its own, in which only measurements can be named, and not {name}")
        values[name] = data.iloc[:, at]
    return pd.DataFrame({name: each.to_numpy(float) for name, each in values.items()}, data.index)


def read_service(source: Source, service: Service, columns: Mapping[str, str]) -> Record:
    """The measurements of a file, with the place, the zone and the label that its format gives."""
    pvlib = import_extra("pvlib.iotools", "solar", f"a file of {service.name}")
    text = source.text().lstrip("\ufeff\n").rstrip() + "\n"
    with naming(source.name), warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        try:
            reading = service.read(pvlib, text)
            frame = _chosen(reading, columns)
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            cause = str(error).partition("\n")[0][:200]
            raise InputError(f"cannot be read as {service.name}: it may be cut short or edited ({cause})") from error
    if frame.empty or not frame.columns.difference(["dhi", "temp_air", "relative_humidity", "dewpoint"]).size:
        raise source.error(f"holds no irradiance that is known in a file of {service.name}: name it with --columns")
    for name in frame.columns.intersection([*SUNLIGHT, "precipitable_water"]):
        low, high = WATER_LIMITS if name == "precipitable_water" else SUNLIGHT_LIMITS
        if count := int(((frame[name] < low) | (frame[name] > high)).sum()):
            warn(source, f"{count:,} values of {name} are not from {low:g} to {high:g}, and are left out")
            frame[name] = frame[name].where(frame[name].between(low, high))
    frame = frame if frame.index.tz is None else frame.tz_convert(None)
    place, label = reading.place, reading.label
    return Record(
        with_dewpoint(frame), source.name, reading.station, *place, label=label, fallback_name=source.path.stem
    )
