"""Tables of sites, with or without their monthly Linke turbidity."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath, input_files
from upwell.errors import InputError
from upwell.io.core.common import LATITUDE, LONGITUDE, STATION, group_rows
from upwell.io.core.sources import open_source
from upwell.io.ground.tables import ALTITUDE
from upwell.io.netcdf.opening import is_netcdf, load, open_netcdf
from upwell.io.tables.table import Column, Table, read_table, table_from
from upwell.schema.attributes import header
from upwell.schema.values import numbers
from upwell.turbidity.files.linke_maps import TURBIDITY_ATTRS

MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June", "July", "August",
    "September", "October", "November", "December",
)  # fmt: skip
_UNITS = {"latitude": "degree", "longitude": "degree", "elevation": "m", "linke_turbidity": "1"}
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360), "elevation": (-500, 9000), "linke_turbidity": (0.5, 20)}


def station_dataset(names: Any, latitude: Any, longitude: Any, elevation: Any, values: np.ndarray) -> xr.Dataset:
    """`linke_turbidity` over (`station`, `month`), at each station's own height."""
    coords = {
        "station": np.asarray(names, str),
        "month": np.arange(1, 13, dtype=np.int32),
        "latitude": ("station", latitude, {"standard_name": "latitude", "units": "degrees_north"}),
        "longitude": ("station", longitude, {"standard_name": "longitude", "units": "degrees_east"}),
        "elevation": ("station", elevation, {"standard_name": "surface_altitude", "units": "m"}),
    }
    variables = {"linke_turbidity": (("station", "month"), values, TURBIDITY_ATTRS)}
    return xr.Dataset(variables, coords, header())


def _numbers(column: Column, kind: str, unit: str | None = None, *, needed: bool = False) -> np.ndarray:
    values, (low, high) = column.numbers(unit), _RANGES[kind]
    if (wrong := (values < low) | (values > high) | (np.isnan(values) & needed)).any():
        raise column.error(f"is not a number from {low} to {high}", int(wrong.argmax()))
    return values


def _places(table: Table, *, need_height: bool) -> tuple[np.ndarray, ...]:
    if not len(table):
        raise table.error("the table has no rows")
    name, height = table.find(*STATION, "name"), (table.column if need_height else table.find)(*ALTITUDE)
    names = np.full(len(table), "") if name is None else name.text()
    if (sums := np.isin(np.strings.lower(names), ("total", "sum", "mean", "average"))).any():
        raise table.error("the row sums up the others, and is no site: take it out", int(sums.argmax()))
    return (
        names,
        _numbers(table.column(*LATITUDE), "latitude", "degree", needed=True),
        _numbers(table.column(*LONGITUDE), "longitude", "degree", needed=True),
        np.full(len(table), np.nan) if height is None else _numbers(height, "elevation", "m", needed=need_height),
    )


def read_sites(path: StrPath, *, encoding: str | None = None) -> tuple[np.ndarray, ...]:
    """The names, latitudes, longitudes and altitudes in a table. Names may be empty, and altitudes NaN."""
    return _places(read_table(path, expect=LATITUDE, encoding=encoding), need_height=False)


def _from_table(table: Table) -> xr.Dataset:
    places, month = _places(table, need_height=True), table.find("month")
    if month is None:
        columns = [table.column(name[:3].lower(), name, name[:4]) for name in MONTH_NAMES]
        values, first = np.column_stack([_numbers(each, "linke_turbidity") for each in columns]), np.arange(len(table))
    else:
        months, method = month.numbers(), table.find("method", "source")
        if (wrong := ~np.isin(months, range(1, 13))).any():
            raise month.error("is not a month from 1 to 12", int(wrong.argmax()))
        owner = group_rows([*places, *([method.text()] if method else [])])
        table.check_distinct(owner * 12 + months, "station and month")
        first = np.unique(owner, return_index=True)[1]
        values = np.full((first.size, 12), np.nan)
        values[owner, months.astype(int) - 1] = _numbers(
            table.column("linke_turbidity", "turbidity", "tl"), "linke_turbidity"
        )
    names, latitude, longitude, elevation = (part[first] for part in places)
    stations, region = station_dataset(names, latitude, longitude, elevation, values), table.find("region")
    return stations if region is None else stations.assign_coords(region=("station", region.text()[first]))


def _checked(given: xr.Dataset) -> xr.Dataset:
    dims = {name: {"station", "month"} if name == "linke_turbidity" else {"station"} for name in _RANGES}
    if any(name not in given.variables or set(given[name].dims) != dims[name] for name in _RANGES):
        raise InputError(
            "stations need linke_turbidity over station and month, and a latitude, longitude and elevation"
        )
    if not given.sizes["station"] or not np.isin(given["month"], range(1, 13)).all():
        raise InputError("there must be a station, and the months must be numbered from 1 to 12")
    given = given.assign(
        {name: given[name].variable.copy(data=numbers(given[name], unit, name)) for name, unit in _UNITS.items()}
    )
    for name, (low, high) in _RANGES.items():
        values = given[name].values
        if ((values < low) | (values > high) | (np.isnan(values) & (values.ndim == 1))).any():
            raise InputError(f"each station's {name} must be from {low} to {high}")
    monthly = given["linke_turbidity"].reindex(month=range(1, 13)).transpose("station", "month").values
    names, latitude, longitude, elevation = (
        given[name].values for name in ("station", "latitude", "longitude", "elevation")
    )
    stations = station_dataset(names, latitude, longitude, elevation, monthly)
    return stations.assign_coords(
        region=("station", given["region"].values if "region" in given.variables else np.full(len(names), ""))
    )


def _from_file(path: StrPath, encoding: str | None) -> xr.Dataset:
    source = open_source(path, encoding=encoding)
    if not is_netcdf(source):
        table = table_from(source, LATITUDE, short_rows=True)
        table.drop_cut_cells()
        return _checked(_from_table(table))
    with open_netcdf(source) as file:
        dataset = load(source, file)
    try:
        return _checked(dataset)
    except InputError as error:
        raise source.error(error.cause) from None


def read_stations(stations: xr.Dataset | StrPath | Iterable[StrPath], *, encoding: str | None = None) -> xr.Dataset:
    """Stations' monthly turbidity, each at its own height.

    Parameters
    ----------
    stations : paths or xarray.Dataset
        What `site_turbidity` returns or writes, or tables with `latitude`, `longitude` and `altitude`, and either the
        columns `jan` to `dec`, or `month` and `linke_turbidity`. `station` and `region` are optional.
    encoding : str, optional
        Of text that is neither Unicode nor Windows-1252.

    Returns
    -------
    xarray.Dataset
        `linke_turbidity` over `station` and `month`, with `latitude`, `longitude`, `elevation` (m) and `region`.
    """
    if isinstance(stations, xr.Dataset):
        return _checked(stations)
    parts = [_from_file(path, encoding) for path in input_files(stations)]
    return _checked(xr.concat(parts, "station"))
