"""Fields over latitude, longitude and month, from netCDF, GeoTIFF or numpy's .npz, in one layout."""

import math
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath
from upwell.errors import InputError, naming
from upwell.io import limits
from upwell.io.core.sources import Source, open_sources
from upwell.io.images import geotiff
from upwell.io.images.opening import split_variable
from upwell.io.netcdf.opening import is_netcdf, load, open_netcdf
from upwell.physics.geodesy import wrap_longitude
from upwell.schema.values import converted

_AXES = {"latitude": ("latitude", "lat", "degrees_north"), "longitude": ("longitude", "lon", "degrees_east")}


def grid_coordinates(
    latitude: np.ndarray, longitude: np.ndarray, months: Iterable[int] | None = None
) -> dict[str, Any]:
    """CF coordinates."""
    coords: dict[str, Any] = {}
    if months is not None:
        coords["month"] = ("month", np.array(list(months), np.int32), {"long_name": "month of the year", "units": "1"})
    for name, values, axis in (("latitude", latitude, "Y"), ("longitude", longitude, "X")):
        coords[name] = (name, values, {"standard_name": name, "units": _AXES[name][2], "axis": axis})
    return coords


def _axis(grid: xr.DataArray, name: str) -> xr.DataArray | None:
    for key, coordinate in grid.coords.items():
        marks = {str(key).lower(), str(coordinate.attrs.get("standard_name")), str(coordinate.attrs.get("units"))}
        if coordinate.ndim == 1 and marks & set(_AXES[name]):
            return coordinate
    return None


def _longitude_order(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rising longitudes, each once, that start after the widest gap or else at 180° W; and where each came from."""
    east, order = np.unique(wrap_longitude(np.round(wrap_longitude(values), 9)), return_index=True)
    gaps = np.diff(east, append=east[0] + 360)
    start = (gaps.argmax() + 1) % east.size if gaps.max() > 1.5 * np.median(gaps) else 0
    return np.r_[east[start:], east[:start] + 360], np.roll(order, -start)


def _index(order: np.ndarray) -> Any:
    """A slice where one will do, which copies nothing."""
    steps = np.diff(order)
    if (steps == 1).all():
        return slice(order[0], order[-1] + 1)
    return slice(order[0], None, -1) if (steps == -1).all() and order[-1] == 0 else order


def _by_month(grid: xr.DataArray) -> xr.DataArray:
    """The dimensions other than latitude and longitude, as `month` or none. Times of the same month are averaged."""
    extra = [dim for dim in grid.dims if dim not in _AXES]
    dated = [
        name
        for name, each in grid.coords.items()
        if each.ndim <= 1 and each.size and (each.dtype.kind == "M" or hasattr(each.values.flat[0], "month"))
    ]
    if "month" in grid.coords and "month" not in grid.dims and grid["month"].ndim == 0:
        grid, extra = grid.expand_dims("month"), [*extra, "month"]
    if dated and "month" not in extra:
        time = grid[max(dated, key=lambda name: grid[name].ndim)]
        grid = grid if time.ndim else grid.expand_dims(time.name)
        months = np.atleast_1d(time.dt.month.values)
        along = time.dims[0] if time.ndim else time.name
        means = [
            grid.isel({along: months == month}).mean([along], keep_attrs=True)
            for month in np.unique(months[months > 0])
        ]
        if not means:
            raise InputError("its times are all missing")
        grid = xr.concat(means, "month", coords="minimal", compat="override").assign_coords(
            month=np.unique(months[months > 0])
        )
    grid = grid.squeeze([dim for dim in grid.dims if dim not in (*_AXES, "month") and grid.sizes[dim] == 1], drop=True)
    extra = [dim for dim in grid.dims if dim not in _AXES]
    if (
        extra == ["time"]
        and grid.sizes["time"] == 12
        and ("time" not in grid.coords or grid["time"].values.tolist() == list(range(1, 13)))
    ):
        grid, extra = grid.rename(time="month"), ["month"]
    if extra not in ([], ["month"]):
        raise InputError(f"it may vary with time or month only, and it has {', '.join(map(str, extra))}")
    if extra and "month" not in grid.coords and grid.sizes["month"] == 12:
        grid = grid.assign_coords(month=np.arange(1, 13))
    if extra and (
        not np.isin(grid["month"], range(1, 13)).all() or np.unique(grid["month"]).size < grid.sizes["month"]
    ):
        raise InputError("its months must be numbered from 1 to 12, each once")
    return grid.isel(month=_index(np.argsort(grid["month"].values))) if extra else grid


def tidy_grid(grid: xr.DataArray) -> xr.DataArray:
    """The grid over ([`month`,] `latitude`, `longitude`), north first and west first."""
    latitude, longitude = _axis(grid, "latitude"), _axis(grid, "longitude")
    if latitude is None or longitude is None or latitude.dims == longitude.dims or grid.dtype.kind not in "fiu":
        raise InputError("it must hold numbers on a grid with a latitude axis and a longitude axis")
    north, east = latitude.values.astype(float), longitude.values.astype(float)
    if not (np.abs(north) <= 90.001).all() or not (np.abs(east) <= 720).all() or min(north.size, east.size) < 2:
        raise InputError("it needs two or more latitudes and longitudes, in degrees")
    (south, rows), (east, columns) = np.unique(-north.clip(-90, 90), return_index=True), _longitude_order(east)
    if south.size < north.size or east.size < 2:
        raise InputError("its latitudes or longitudes repeat")
    dims = {latitude.dims[0]: "latitude", longitude.dims[0]: "longitude"}
    grid = grid.drop_vars([name for name, each in grid.coords.items() if dims.keys() & set(each.dims)])
    grid = grid.rename({old: new for old, new in dims.items() if old != new})
    grid = _by_month(grid.isel(latitude=_index(rows), longitude=_index(columns))).reset_coords(drop=True)
    months = grid["month"].values if "month" in grid.dims else None
    return grid.transpose(..., "latitude", "longitude").assign_coords(grid_coordinates(-south, east, months))


def choose_variable(fields: Sequence[str], wanted: str | None, usual: Sequence[str]) -> str:
    """The variable asked for, else the first with a usual name, else the only one."""
    known = [field for name in usual for field in fields if field.lower() == name]
    if wanted in fields or (wanted is None and (known or len(fields) == 1)):
        return wanted or (known or fields)[0]
    if not fields:
        raise InputError("has no variable over latitude and longitude")
    raise InputError(f"has {', '.join(fields[:20])}: name one, as FILE:VARIABLE")


def gridded_variables(file: xr.Dataset) -> list[str]:
    return [str(name) for name, each in file.data_vars.items() if all(_axis(each, axis) is not None for axis in _AXES)]


def _from_npz(path: Path, wanted: str | None, usual: Sequence[str]) -> xr.DataArray:
    try:
        with np.load(path, allow_pickle=False) as file:
            if sum(member.file_size for member in file.zip.infolist()) > limits.WHOLE_FILE_BYTES:
                raise InputError(f"is over the limit of {limits.WHOLE_FILE_BYTES // limits.MIB} MiB")
            axes = {axis: file[name] for axis, names in _AXES.items() for name in names if name in file}
            name = choose_variable([name for name in file if name not in sum(_AXES.values(), ())], wanted, usual)
            values = file[name]
    except InputError:
        raise
    except (ValueError, OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"cannot be read as .npz: {error}") from error
    if (
        len(axes) < 2
        or values.ndim not in (2, 3)
        or [(size,) for size in values.shape[-2:]] != [axis.shape for axis in axes.values()]
    ):
        raise InputError(f"needs the arrays lat and lon, and {name} over them in that order")
    return xr.DataArray(values, axes, ("month", "latitude", "longitude")[-values.ndim :], name)


def raster_axes(file: Any) -> tuple[np.ndarray, np.ndarray]:
    """The latitudes and longitudes of an open GeoTIFF's pixels."""
    a, b, west, d, e, north = tuple(file.transform)[:6]
    if file.crs is None or not file.crs.is_geographic or b or d:
        raise InputError("is not on a latitude-longitude grid: reproject it")
    return north + e * (np.arange(file.height) + 0.5), west + a * (np.arange(file.width) + 0.5)


def raster_values(file: Any, bands: Sequence[int], window: Any = None) -> np.ndarray:
    """Bands as float32, scaled, with NaN for none."""
    values = file.read(list(bands), window=window, out_dtype=np.float32)
    for plane, band in zip(values, bands, strict=True):
        if file.nodatavals[band - 1] is not None:
            plane[plane == np.float32(file.nodatavals[band - 1])] = np.nan
        plane *= file.scales[band - 1]
        plane += file.offsets[band - 1]
    return values


def _from_geotiff(path: Path, wanted: str | None) -> xr.DataArray:
    with ExitStack() as stack:
        raster = geotiff.Raster(stack, path)
        file = raster.file
        if wanted is None and file.count not in (1, 12, 13):
            raise InputError(f"has {file.count} bands: give one, or twelve months, or name one as FILE:BAND")
        bands = range(1, 13) if wanted is None and file.count > 1 else [raster.band(wanted)]
        if 4 * len(bands) * math.prod(file.shape) > limits.WHOLE_FILE_BYTES:
            raise InputError(f"is over the limit of {limits.WHOLE_FILE_BYTES // limits.MIB} MiB: coarsen it first")
        with raster._reading():
            values = raster_values(file, bands)
        unit = file.units[bands[0] - 1] or file.tags(bands[0]).get("units", "")
        grid = xr.DataArray(
            values, grid_coordinates(*raster_axes(file), range(1, len(bands) + 1)), attrs={"units": unit}
        )
    return grid if len(bands) > 1 else grid.isel(month=0, drop=True)


def _from_netcdf(source: Source, wanted: str | None, usual: Sequence[str]) -> xr.DataArray:
    with open_netcdf(source) as file:
        name = choose_variable(gridded_variables(file), wanted, usual)
        lazy = file[[name]]
        times = {key: each for key, each in lazy.coords.items() if each.dtype == object}  # of a model's calendar
        return converted(load(source, lazy.drop_vars(times))[name], None, name).assign_coords(
            {key: each.variable.compute() for key, each in times.items()}
        )


def read_grid(path: StrPath, usual: Sequence[str] = ()) -> xr.DataArray:
    """A tidy grid from `FILE` or `FILE:VARIABLE`. `usual` lists the names to look for, in lower case."""
    file, wanted = split_variable(path)
    with naming(file):
        if file.suffix.lower() == ".npz" and zipfile.is_zipfile(file):
            return tidy_grid(_from_npz(file, wanted, usual))
        source = open_sources(file)[0]
        if source.head.startswith(geotiff.MAGIC):
            return tidy_grid(_from_geotiff(file, wanted))
        if not is_netcdf(source):
            raise InputError("is not netCDF, GeoTIFF or .npz")
        return tidy_grid(_from_netcdf(source, wanted, usual))
