"""A station's measurements of sunlight and aerosol, from a file of any format or from a DataFrame."""

from collections.abc import Iterator, Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from upwell._files import StrPath
from upwell._parallel import Progress, no_progress
from upwell.errors import InputError
from upwell.io.core.common import first_finite
from upwell.io.core.sources import open_sources
from upwell.io.ground import aeronet, bsrn, surfrad
from upwell.io.ground.records import AOD, WATER_LIMITS, Record, with_dewpoint
from upwell.io.ground.services import read_service, service_of
from upwell.io.ground.tables import check_columns, read_table_records
from upwell.io.tables.cells import MISSING_NUMBERS
from upwell.io.tables.rows import name_key
from upwell.schema.values import check_range, numbers

_FRAME_UNITS = {
    **dict.fromkeys(("ghi", "dni", "dhi", "bhi"), "W m-2"),
    **dict.fromkeys(("dewpoint", "temp_air"), "degC"),
    "precipitable_water": "cm of water",
    "relative_humidity": "%",
}
_PLAIN_TABLES = ("NSRDB", "TMY3")  # without pvlib these are still read, but not their place and zone


def _from_aeronet(path: StrPath, encoding: str | None) -> Iterator[Record]:
    dataset = aeronet.read_aeronet(path, encoding=encoding)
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


def _from_frame(given: pd.DataFrame, columns: Mapping[str, str]) -> Record:
    if not isinstance(given.index, pd.DatetimeIndex) or given.index.hasnans or given.empty:
        raise InputError("the DataFrame must have rows, and a time for each as its index")
    if lacking := [heading for heading in columns.values() if heading not in given]:
        raise InputError(f"the DataFrame has no column {lacking[0]!r}")
    headings: dict[str, Any] = {"dewpoint": "temp_dew"} if "temp_dew" in given else {}
    headings |= {name: name for name in _FRAME_UNITS if name in given}
    headings |= {f"aod_{found[1]}": name for name in given if (found := AOD.fullmatch(name_key(str(name))))}
    values = {
        name: numbers(given[heading], _FRAME_UNITS.get(name), name)
        for name, heading in (headings | dict(columns)).items()
    }
    is_utc = given.index.tz is not None
    frame = pd.DataFrame(values, given.index.tz_convert(None) if is_utc else given.index, dtype=float)
    if not any(name in ("ghi", "dni", "bhi") or name.startswith("aod_") for name in frame):
        raise InputError("the DataFrame has no column ghi, dni, or aerosol depth such as aod_550")
    record = Record(with_dewpoint(frame.mask(frame.isin(MISSING_NUMBERS))), None, is_utc=is_utc)
    if record.is_daily and frame["ghi"].max() > 600:
        raise InputError("daily ghi in a DataFrame is the 24-hour mean in W/m2: divide Wh/m2 by 24")
    try:
        water = record.frame.get("precipitable_water", np.zeros(0))
        check_range(water, "the precipitable water in cm", WATER_LIMITS[0] - 0.1, WATER_LIMITS[1])
    except InputError as error:
        record.frame, record.unread = record.frame.drop(columns="precipitable_water"), [error]
    return record


def _from_file(path: StrPath, local_time: bool, columns: Mapping[str, str], **how: Any) -> Iterator[Record]:
    sources = open_sources(path, **how)
    if any(aeronet.matches(source) for source in sources):
        yield from _from_aeronet(path, how["encoding"])
        return
    for source in sources:
        service = service_of(source)
        if service and local_time and service.name in _PLAIN_TABLES and find_spec("pvlib") is None:
            service = None
        if service:
            yield read_service(source, service, columns)
        elif bsrn.matches(source) or surfrad.matches(source):
            read, label = (bsrn.read_bsrn, "start") if bsrn.matches(source) else (surfrad.read_surfrad, "end")
            frame, station, place = read(source)
            yield Record(with_dewpoint(frame), source.name, station, *place, label=label)
        else:
            yield from read_table_records(source, local_time, columns)


def read_records(
    inputs: Sequence[StrPath | pd.DataFrame],
    *,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    local_time: bool = False,
    progress: Progress = no_progress,
) -> Iterator[Record]:
    """The records of each input, whose format is found from its content.

    `columns` gives the headings of our quantities, and `local_time` says that a zone will be given.
    """
    check_columns(columns := columns or {})
    for done, given in enumerate(inputs, 1):
        if isinstance(given, pd.DataFrame):
            yield _from_frame(given, columns)
        else:
            yield from _from_file(given, local_time, columns, date_order=date_order, encoding=encoding)
        progress("reading", done, len(inputs))
