"""Anything with a time and a position, as co-location takes it."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath, input_files
from upwell.colocation import _total_ozone
from upwell.colocation.ozone_fields import ozone_name
from upwell.errors import InputError
from upwell.io import reading
from upwell.io.core.common import LATITUDE, LONGITUDE, STATION
from upwell.io.core.sources import Source, open_sources
from upwell.io.ground import aeronet
from upwell.io.netcdf.opening import is_netcdf, load, open_netcdf
from upwell.io.satellite import aqua, modis, observations
from upwell.io.soundings import woudc
from upwell.io.tables.table import Table, position, read_table, table_from
from upwell.schema import concat_soundings, is_soundings

_VALUES = {"total_ozone": ("total_ozone", "total_ozone_du", "ozone", "columno3"), "aod": ("aod", "aod_550", "aod_555")}
_QUERIES = {
    "distance_km": ("km", "distance"),
    "hours": ("h", "hours", "time_difference"),
    "pressure": ("hPa", "pressure"),
}
_TELLING = ("time", "date", "datetime", "year", *LATITUDE)


def read_points(paths: StrPath | Iterable[StrPath], **options: Any) -> xr.Dataset:
    """Read anything with times and positions, for `match` and `colocate`.

    That is what `upwell.read` reads, AERONET, MODIS, WOUDC's total ozone, any netCDF with a time, or a table with a
    time in each row.

    Parameters
    ----------
    paths
        Files, folders or patterns.
    **options
        As for `upwell.read`.

    Returns
    -------
    xarray.Dataset
        Of a table these columns are kept: `latitude`, `longitude`, `station`, `orbit`, `total_ozone` (DU), `aod` (at
        555 nm), and the `_uncertainty` of the last two.
    """
    listed = input_files(paths)
    if all(any(map(aeronet.matches, open_sources(path))) for path in listed):
        return _from_aeronet(listed, options)
    groups = reading.file_groups(listed, **{name: value for name, value in options.items() if name != "stations"})
    parts = [_one(group[0], options) if len(group) == 1 else reading.read(group, **options) for group in groups]
    if len(parts) == 1:
        return parts[0]
    if all(map(is_soundings, parts)):
        return concat_soundings(parts)
    if all("profile" in part.dims for part in parts):
        return reading.read(listed, **options)
    for (path, *_), part in zip(groups, parts, strict=True):
        if "time" not in part.variables or set(part.variables) != set(parts[0].variables):
            raise InputError("cannot be joined to the other files: they must hold the same variables", path)
    return xr.concat(list(map(_flat, parts)), "point", join="outer", combine_attrs="drop_conflicts")


def _flat(part: xr.Dataset) -> xr.Dataset:
    """A swath, a grid or one station's series as a list of points, so that any of them can be joined."""
    places = [part.variables[name] for name in ("time", "latitude", "longitude") if name in part.variables]
    sizes = {dim: n for variable in sorted(places, key=lambda each: -each.ndim) for dim, n in variable.sizes.items()}
    flat = {}
    for name, variable in part.variables.items():
        others = {dim: n for dim, n in variable.sizes.items() if dim not in sizes}
        if name not in others:
            values = variable.set_dims(sizes | others).values.reshape(math.prod(sizes.values()), *others.values())
            variable = xr.Variable(("point", *others), values, variable.attrs)
        flat[name] = variable
    return xr.Dataset(flat, attrs=part.attrs)


def _from_aeronet(paths: Iterable[StrPath], options: dict[str, Any]) -> xr.Dataset:
    """Without its ozone, which is a climatology and must not be compared as a measurement."""
    return aeronet.read_aeronet(paths, encoding=options.get("encoding")).drop_vars("total_ozone")


def _one(path: StrPath, options: dict[str, Any]) -> xr.Dataset:
    source, *others = open_sources(path, **{name: value for name, value in options.items() if name != "stations"})
    if _total_ozone.matches(source):
        return _total_ozone.read(source)
    if modis.matches(source) and not aqua.matches(source):
        return modis.read_modis(path)
    if any(map(aeronet.matches, [source, *others])):
        return _from_aeronet([path], options)
    try:
        return reading.read(path, **options)
    except InputError as error:
        if others or woudc.matches(source):
            raise
        if is_netcdf(source) and error.cause.startswith("is netCDF, but not"):
            return _from_netcdf(source)
        if not is_netcdf(source) and (table := _table_of_points(source)) is not None:
            return _from_table(table)
        if error.cause.startswith("is in no format"):
            raise source.error(
                "is in no format that upwell reads; a table needs time, latitude and longitude"
            ) from None
        raise


def _table_of_points(source: Source) -> Table | None:
    """None for a file that is no table, or that is meant as soundings or radiances: their reader's error stands."""
    try:
        table = table_from(source, _TELLING)
    except InputError as error:
        if error.line is None:
            return None
        raise
    return None if table.find("pressure", "pres", "press", "p") or observations.in_table(table) else table


def _from_netcdf(source: Source) -> xr.Dataset:
    with open_netcdf(source) as file:
        names = {"latitude": LATITUDE, "longitude": LONGITUDE, "time": ("time", "valid_time")}
        found = {next((name for name in given if name in file.variables), None): own for own, given in names.items()}
        if "time" not in found.values():
            raise source.error("has no time")
        found[ozone_name(file)] = "total_ozone"
        renamed = {name: own for name, own in found.items() if name is not None and own not in file.variables}
        return load(source, file).rename_vars(renamed)


def _places(table: Table) -> dict[str, np.ndarray]:
    columns = {}
    if table.find(*LATITUDE) or table.find(*LONGITUDE):
        columns["latitude"] = position(table.column(*LATITUDE), -90, 90)
        columns["longitude"] = position(table.column(*LONGITUDE), -180, 360)
    if column := table.find(*STATION):
        columns["station"] = column.text()
    return columns


def _from_table(table: Table) -> xr.Dataset:
    if (time := table.times()) is None:
        raise table.error("there is no column time, or date and time")
    columns = {"time": time, **_places(table)}
    errors = {f"{own}_uncertainty": (f"{own}_uncertainty", f"{own}_uncertainty_du") for own in _VALUES}
    for own, names in {**_VALUES, **errors, "orbit": ("orbit",)}.items():
        if column := table.find(*names):
            if "ozone" in own and column.unit.lower() not in ("", "du", "dobson"):
                raise column.error("must be in DU")
            columns[own] = column.numbers()
    return xr.Dataset({name: ("point", values) for name, values in columns.items()})


def read_queries(path: StrPath, **options: Any) -> dict[str, np.ndarray]:
    """A table of look-ups, as the arguments of `Library.lookup`. Only the columns that it has are returned."""
    table = read_table(path, expect=[name for _, *names in _QUERIES.values() for name in names], **options)
    rows = {own: column.numbers(unit) for own, (unit, *names) in _QUERIES.items() if (column := table.find(*names))}
    if not len(table):
        raise table.error("has a header but no rows")
    return rows | ({} if (time := table.times()) is None else {"time": time}) | _places(table)
