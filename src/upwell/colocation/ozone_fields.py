"""Gridded total ozone in netCDF: reanalyses such as ERA5 and CAMS, and satellite level 3 such as ESA CCI."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from upwell._files import StrPath, input_files
from upwell.errors import InputError
from upwell.io.core.sources import open_sources
from upwell.io.netcdf.opening import is_netcdf, load, open_netcdf, reading
from upwell.physics.geodesy import wrap_longitude
from upwell.schema.values import numbers

_AXES = {"time": ("valid_time", "time"), "latitude": ("latitude", "lat"), "longitude": ("longitude", "lon")}
_NAMES = ("total_ozone", "tco3", "gtco3", "to3", "toz", "atmosphere_mole_content_of_ozone", "total_ozone_column")


def _on_axes(field: xr.DataArray) -> xr.DataArray:
    for axis, names in _AXES.items():
        name = next((name for name in names if name in field.coords and field[name].ndim <= 1), None)
        if name is None:
            raise InputError(f"the ozone field has no coordinate {axis} along one dimension")
        values, dims = np.atleast_1d(field[name].values), field[name].dims
        field = field.drop_vars([key for key in names if key in field.coords])
        field = field.rename({dims[0]: axis} if dims[0] != axis else {}) if dims else field.expand_dims(axis)
        field = field.assign_coords({axis: values})
    field = field.squeeze([dim for dim in field.dims if dim not in _AXES and field.sizes[dim] == 1], drop=True)
    if field.ndim != 3 or field["time"].dtype.kind != "M" or min(field.sizes[dim] for dim in list(_AXES)[1:]) < 2:
        raise InputError(f"the ozone field must be a grid over dates, latitude and longitude, not {dict(field.sizes)}")
    return field.transpose(*_AXES)


def _around(field: xr.DataArray, latitude: float, longitude: float, degrees: float) -> xr.DataArray:
    """The rows and columns within `degrees` of arc, and two more each way."""
    phi, lam = field["latitude"].values, field["longitude"].values
    degrees += 2 * max(np.median(np.abs(np.diff(axis))) for axis in (phi, lam))
    edge = abs(latitude) + degrees
    half = 180 if edge >= 90 else degrees / np.cos(np.radians(edge))
    part = field.isel(
        latitude=np.abs(phi - latitude) <= degrees, longitude=np.abs(wrap_longitude(lam - longitude)) <= half
    )
    if min(part.shape[1:]) < 2:
        raise InputError(f"the ozone field does not reach {latitude:g} N, {longitude:g} E")
    return part


def ozone_name(dataset: xr.Dataset) -> str | None:
    """The variable that has one of the usual names of total ozone."""
    return next((str(name) for name in dataset.data_vars if str(name).lower() in _NAMES), None)


def possible_ozone(dobson: np.ndarray) -> np.ndarray:
    """NaN for what cannot be a column of ozone, such as a 0 that marks a gap."""
    return np.where((dobson > 30) & (dobson < 1000), dobson, np.nan)


def in_dobson(field: xr.DataArray, around: tuple[float, float, float] | None = None) -> xr.DataArray:
    """The field over (time, latitude, longitude), in DU, with NaN for values that cannot be a column of ozone."""
    if not isinstance(field, xr.DataArray):
        raise InputError(f"the ozone field must be an xarray DataArray, not a {type(field).__name__}")
    field = _on_axes(field) if around is None else _around(_on_axes(field), *around)
    values = possible_ozone(numbers(field, "DU", "ozone").astype(float))
    if np.isnan(values).all():
        raise InputError(
            f"no ozone value lies between 30 and 1000 DU: is its unit really {field.attrs.get('units', 'DU')}?"
        )
    return xr.DataArray(values, {axis: field[axis].values for axis in _AXES}, name="total_ozone", attrs={"units": "DU"})


def read_ozone_fields(
    paths: StrPath | Iterable[StrPath], *, variable: str | None = None, around: tuple[float, float, float] | None = None
) -> xr.DataArray:
    """Total ozone in DU over (time, latitude, longitude), the files joined in time.

    `variable` is needed only if its name is unusual. `around`, a latitude, a longitude and degrees of arc, reads only
    that part of the grid.
    """
    parts: list[xr.DataArray] = []
    for path in input_files(paths):
        for source in open_sources(path):
            if not is_netcdf(source):
                raise source.error("is not netCDF")
            with open_netcdf(source) as file, reading(source):
                if (name := variable or ozone_name(file)) not in file.data_vars:
                    held = ", ".join(map(str, list(file.data_vars)[:10]))
                    raise source.error(f"has no {variable or 'total ozone by a known name'}; it has {held}")
                lazy = _on_axes(file[name]) if around is None else _around(_on_axes(file[name]), *around)
                parts.append(in_dobson(load(source, lazy.to_dataset())[name]))
            if not all(np.array_equal(parts[0][axis], parts[-1][axis]) for axis in ("latitude", "longitude")):
                raise source.error("is on another grid than the first file")
    return xr.concat(parts, "time").sortby("time")
