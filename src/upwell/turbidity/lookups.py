"""Looking sites up in a map."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath
from upwell.errors import InputError
from upwell.physics.geodesy import wrap_longitude
from upwell.schema.values import accepts, check_range
from upwell.turbidity._arguments import applied, utc_times
from upwell.turbidity.clearsky import LOWEST, TURBIDITY, pressure_ratio
from upwell.turbidity.files.linke_maps import TURBIDITY_ATTRS, MapReader, open_map

Map = xr.Dataset | xr.DataArray | StrPath | None
_BAND = 135  # rows read at a time: the height of a stored chunk


def _cells(reader: MapReader, latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns, −1 where there is none. On the canonical grid a place on an edge falls as it does in pvlib."""
    if not reader.is_canonical:
        from upwell.turbidity._regridding import Axes, cells_of

        return cells_of(Axes(reader.latitude, reader.longitude), latitude, longitude)

    def index(degrees: np.ndarray, start: float, size: int) -> np.ndarray:
        scale = size / (-2 * start)
        place = np.rint((degrees - (start + 1 / scale / 2)) * scale).clip(0, size - 1)
        return np.nan_to_num(place, nan=-1).astype(np.intp)

    east = np.where(np.abs(longitude) > 180, wrap_longitude(longitude), longitude)
    return index(latitude, 90, reader.latitude.size), index(east, -180, reader.longitude.size)


def _gather(read: Any, rows: np.ndarray, columns: np.ndarray, depth: int) -> np.ndarray:
    """Values (site, depth), reading only the windows that hold sites."""
    values = np.full((rows.size, depth), np.nan)
    bands = np.where((rows >= 0) & (columns >= 0), rows // _BAND, -1).astype(np.int16)
    order = np.argsort(bands, kind="stable")
    for sites in np.split(order, np.flatnonzero(np.diff(bands[order])) + 1):
        if sites.size and bands[sites[0]] >= 0:
            row, column = rows[sites], columns[sites]
            top, left = int(row.min()), int(column.min())
            values[sites] = read(slice(top, int(row.max()) + 1), slice(left, int(column.max()) + 1))[
                row - top, column - left
            ]
    return values


@accepts(latitude="degree", longitude="degree", altitude="m")
def lookup(
    latitude: ArrayLike, longitude: ArrayLike, *, map: Map = None, altitude: ArrayLike | None = None
) -> xr.DataArray:
    """The twelve monthly turbidities of the cell that holds each site.

    Parameters
    ----------
    latitude, longitude : array_like
        Degrees north and east.
    map : xarray.Dataset or path, optional
        A result of `build_map`, or its file. The default is the paper's own map, which pvlib ships.
    altitude : array_like, optional
        A height in m to which the values are scaled (eq. 9), from the map's terrain or else pvlib's. On Greenland and
        parts of Antarctica pvlib's is not the surface of the ice, and the values stay as the map has them.

    Returns
    -------
    xarray.DataArray
        At least 1, over `site` and `month`; one site drops `site`, and DataArrays keep their dimensions. The coordinate
        `elevation` is the height at which the values hold. NaN outside the map.
    """
    given = [latitude, longitude, np.nan if altitude is None else altitude]
    like = None
    if isinstance(latitude, xr.DataArray) and isinstance(longitude, xr.DataArray):
        if isinstance(altitude, xr.DataArray):
            given[:] = xr.broadcast(latitude, longitude, altitude)
        else:
            given[:2] = xr.broadcast(latitude, longitude)
        like = xr.DataArray(given[0])
    try:
        lat, lon, height = np.broadcast_arrays(*(np.asarray(part, float) for part in given))
    except ValueError as error:
        raise InputError(f"latitude, longitude and altitude must be numbers of matching shapes: {error}") from None
    check_range(lat, "the latitude", -90, 90)
    check_range(lon, "the longitude", -360, 360)
    with open_map(map) as reader:
        rows, columns = _cells(reader, lat.ravel(), lon.ravel())
        values = _gather(reader.turbidity, rows, columns, 12) / reader.divisor
        scaled = np.isfinite(height)
        if scaled.any() or reader.elevation is not None:
            own = _heights(reader, lat.ravel(), lon.ravel()).reshape(lat.shape)
            height = np.where(scaled, height, own)
            values *= np.nan_to_num(pressure_ratio(height) / pressure_ratio(own), nan=1).reshape(-1, 1)
    np.maximum(values, LOWEST, out=values)
    dims: Any = ("site",) if lat.ndim == 1 else tuple(f"site_{axis}" for axis in range(lat.ndim))
    coords: Any = {
        "latitude": (dims, lat, {"standard_name": "latitude", "units": "degrees_north"}),
        "longitude": (dims, lon, {"standard_name": "longitude", "units": "degrees_east"}),
    }
    if like is not None:
        dims, coords = like.dims, like.coords
    elif isinstance(latitude, pd.Series):
        coords["site"] = latitude.index.to_numpy()
    coords = {**coords, "elevation": (dims, height, {"units": "m"}), "month": np.arange(1, 13, dtype=np.int32)}
    return xr.DataArray(values.reshape(*lat.shape, 12), coords, (*dims, "month"), "linke_turbidity", TURBIDITY_ATTRS)


def _heights(reader: MapReader, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    if reader.elevation is not None:
        return _gather(reader.elevation, *_cells(reader, latitude, longitude), 1)[:, 0]
    with open_map(None) as published:
        return _heights(published, latitude, longitude)


@accepts(latitude="degree", longitude="degree", altitude="m")
def lookup_series(
    times: Any, latitude: float, longitude: float, *, map: Map = None, altitude: float | None = None
) -> Any:
    """One site's turbidity at some times: linear from day to day between the middles of the months, as in pvlib.

    Parameters
    ----------
    times : array_like of times
        As for `clear_sky`.
    latitude, longitude : float
        Degrees north and east.
    map : xarray.Dataset or path, optional
        A result of `build_map`, or its file. The default is the paper's own map, which pvlib ships.
    altitude : array_like, optional
        A height in m to which the values are scaled (eq. 9), from the map's terrain or else pvlib's. On Greenland and
        parts of Antarctica pvlib's is not the surface of the ice, and the values stay as the map has them.

    Returns
    -------
    array_like
        A Series for pandas times, and a DataArray for xarray's.
    """
    if np.ndim(latitude) or np.ndim(longitude) or np.ndim(altitude):  # type: ignore[arg-type]
        raise InputError("a series is for one site: `lookup` takes many")
    monthly = lookup(latitude, longitude, map=map, altitude=altitude).values[[11, *range(12), 0]]

    def interpolate(time: np.ndarray) -> np.ndarray:
        index, results = pd.DatetimeIndex(time.ravel()), []
        for february in (28, 29):
            lengths = np.array([31, 31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 31])
            results.append(np.interp(index.day_of_year, lengths.cumsum() - lengths / 2 - 31, monthly))
        return np.where(index.is_leap_year, results[1], results[0]).reshape(time.shape)

    return applied(interpolate, TURBIDITY, times=utc_times(times))
