"""Station lists: IGRA 2's, ARSA's and plain tables; and giving soundings the positions that their files lack."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from upwell.io.core.common import LATITUDE, LONGITUDE, STATION, warn, within
from upwell.io.core.sources import Source
from upwell.io.tables.table import Table, position
from upwell.schema.attributes import header
from upwell.schema.soundings import PROFILE_VARIABLES

_IGRA = re.compile(
    r"(\w{11}) ([- \d]{3}\.\d{4}) ([- \d]{4}\.\d{4}) ([- \d]{4}\.\d) (..) (.*) (\d{4}) (\d{4}) +(\d{1,9})"
)
_UNNAMED = re.compile(r" {72}(\d{4}) (\d{4}) +(\d{1,9})")
_ARSA = re.compile(r"\s*(\d{5})\s(.{0,80}?)\s(\d\d?)\.([0-5]\d)([NS])\s+(\d{1,3})\.([0-5]\d)([EW])\s+(-?\d{1,4})")
_POSITION = ("latitude", "longitude", "elevation")
_IDENTIFIER = (*STATION, "id")


def matches(source: Source) -> bool:
    lines = [line.rstrip()[:300] for line in source.head_text.split("\n")[:10]]
    return any(pattern.fullmatch(line) for line in lines for pattern in (_IGRA, _ARSA))


def _station(line: str) -> dict[str, Any] | None:
    if found := _IGRA.fullmatch(line):
        return {
            "station": found[1],
            "name": found[6].strip(),
            **{name: float(cell) for name, cell in zip(_POSITION, found.groups()[1:4], strict=True)},
            "state": found[5].strip(),
            "first_year": np.int32(found[7]),
            "last_year": np.int32(found[8]),
            "sounding_count": np.int32(found[9]),
        }
    if found := _UNNAMED.fullmatch(line):  # NOAA's list has one
        counts = dict(zip(("first_year", "last_year", "sounding_count"), map(np.int32, found.groups()), strict=True))
        return {"station": "", "name": "", **dict.fromkeys(_POSITION, np.nan), "state": "", **counts}
    if found := _ARSA.fullmatch(line):  # positions are degrees.minutes
        latitude, longitude = (
            (int(found[at]) + int(found[at + 1]) / 60) * (-1 if found[at + 2] in "SW" else 1) for at in (3, 6)
        )
        place = dict(zip(_POSITION, (latitude, longitude, float(found[9])), strict=True))
        return {"station": found[1], "name": found[2].strip(), **place}
    return None


def _dataset(columns: dict[str, np.ndarray]) -> xr.Dataset:
    for name, bounds in zip(_POSITION, ((-90, 90), (-180, 360), (-500, 9000)), strict=True):
        columns[name] = within(columns[name], *bounds)  # mobile stations have markers such as -98.8888
    variables = {name: ("station", values, PROFILE_VARIABLES.get(name, {})) for name, values in columns.items()}
    return xr.Dataset(variables, attrs=header()).set_coords(["latitude", "longitude"])


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    rows: list[dict[str, Any]] = []
    for number, line in enumerate(source.text().split("\n"), 1):
        try:
            row = _station(line.rstrip()[:300])
        except ValueError:
            row = None
        if row is not None and (not rows or row.keys() == rows[0].keys()):
            rows.append(row)
        elif line.strip() and (rows or re.search(r"\d\.\d", line)):  # a title or headings may come first
            raise source.error("the line is not a station, as the others are", number)
    if not rows:
        raise source.error("has no station")
    yield _dataset({name: np.array([row[name] for row in rows]) for name in rows[0]})


def in_table(table: Table) -> bool:
    return all(table.find(*names) for names in (_IDENTIFIER, LATITUDE, LONGITUDE)) and not table.find("time", "date")


def from_table(table: Table) -> xr.Dataset:
    elevation, name = (
        table.find("elevation", "station_elevation", "elev", "altitude", "alt", "height"),
        table.find("name"),
    )
    columns = {
        "station": table.column(*_IDENTIFIER).text(),
        "latitude": position(table.column(*LATITUDE), -90, 90),
        "longitude": position(table.column(*LONGITUDE), -180, 360),
        "elevation": elevation.numbers("m") if elevation else np.full(len(table), np.nan),
    }
    return _dataset(columns | ({"name": name.text()} if name else {}))


def wmo_number(station: str) -> str | None:
    """The five digits of `07139`, of IGRA 2's `FRM00007139`, of WIGOS's `0-20000-0-07139`, or of `7139`."""
    found = re.fullmatch(r"(?:[A-Z]{2}M000|0-2000[01]-0-)?[0-9]{5}|[1-9][0-9]{3}", station)
    return station[-5:].zfill(5) if found else None


def locate(dataset: xr.Dataset, stations: xr.Dataset, source: Source) -> xr.Dataset:
    """Fill missing positions and elevations from a station list, by identifier or else by WMO number."""
    if "profile" not in dataset.dims or "station" not in dataset.variables:
        raise source.error("holds no soundings, so a station list does not apply to it")
    listed = stations["station"].values.tolist()
    rows = {wmo_number(name) or name: row for row, name in enumerate(listed)} | {
        name: row for row, name in enumerate(listed)
    }
    names, inverse = np.unique(dataset["station"].values, return_inverse=True)
    found = np.array([rows.get(name, rows.get(wmo_number(name), -1)) for name in names.tolist()], int)[inverse]
    located = dataset.copy()
    for name in set(_POSITION) & set(dataset.variables):
        own, known = dataset.variables[name], np.append(stations[name].values, np.nan)[found]
        located[name] = own.copy(data=np.where(np.isnan(own.values), known, own.values))
    if "latitude" in located.variables and (lost := (found < 0) & np.isnan(located["latitude"].values)).any():
        unlisted = names[np.unique(inverse[lost])].tolist()
        more = f" and {len(unlisted) - 1:,} more" if len(unlisted) > 1 else ""
        warn(source, f"the station list lacks {unlisted[0]!r}{more}: those soundings stay without a position")
    return located
