"""Where the pixels of an image lie."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError, import_extra
from upwell.io.images.projections import GEOGRAPHIC, crs_from_mapping, geographic
from upwell.physics.geodesy import wrap_longitude

MAPPING = "spatial_ref"
TILE = 256
MAX_SIDE = 100_000
_LATITUDES, _LONGITUDES = ("latitude", "lat"), ("longitude", "lon")


def rasterio_module(name: str = "rasterio") -> Any:
    """rasterio or one of its modules, or an error that names the extra."""
    return import_extra(name, "images", "a georeferenced image")


def is_transposed(array: xr.DataArray) -> bool:
    """Whether the last two dimensions are (x, y) rather than (y, x)."""
    return str(array.dims[-2]).lower() in (*_LONGITUDES, "x")


def _even_steps(array: xr.DataArray, dim: str) -> tuple[float, float] | None:
    """The outer edge of the first cell and the step, if the coordinate is evenly spaced."""
    if dim not in array.coords or array[dim].dtype.kind not in "fiu" or array[dim].size < 2:
        return None
    values = array[dim].values.astype(float) * (1000 if array[dim].attrs.get("units") == "km" else 1)
    step = (values[-1] - values[0]) / (values.size - 1)
    even = step != 0 and np.abs(values - values[0] - step * np.arange(values.size)).max() < 0.01 * abs(step)
    return (float(values[0] - step / 2), float(step)) if even else None


def _described(name: str, coordinate: xr.Variable) -> xr.Variable:
    """With CF's attributes if it is a latitude or longitude, and no link to bounds, which are not carried along."""
    attrs = {key: value for key, value in coordinate.attrs.items() if key != "bounds"}
    for names, unit in ((_LATITUDES, "degrees_north"), (_LONGITUDES, "degrees_east")):
        if name.lower() in names:
            attrs = {"standard_name": names[0], "units": unit} | attrs
    return xr.Variable(coordinate.dims, coordinate.values, attrs)


@dataclass(frozen=True)
class Grid:
    """`transform` is (a, b, c, d, e, f): a pixel's corner is at x = a column + b row + c, y = d column + e row + f.

    `crs` is WKT, PROJ text or an EPSG code. `coords` are coordinates that the file gave.
    """

    shape: tuple[int, int]
    crs: str = ""
    transform: tuple[float, ...] | None = None
    dims: tuple[str, str] = ("y", "x")
    coords: Mapping[str, xr.Variable] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 0 < min(self.shape) <= max(self.shape) <= MAX_SIDE:
            raise InputError(f"an image has 1 to {MAX_SIDE:,} pixels a side, not {self.shape[0]:,} × {self.shape[1]:,}")

    @classmethod
    def of(cls, array: xr.DataArray, crs: str | None = None) -> "Grid":
        """The grid of the last two dimensions, from their coordinates and the CF grid mapping."""
        rows, columns = map(str, array.dims[-2:])
        name = array.attrs.get("grid_mapping", MAPPING)
        mapping = array.coords[name].attrs if name in array.coords else {}
        is_geographic = rows.lower() in _LATITUDES and columns.lower() in _LONGITUDES
        crs = crs or mapping.get("crs_wkt") or mapping.get(MAPPING) or (GEOGRAPHIC if is_geographic else "")
        crs = crs or crs_from_mapping(mapping)
        for dim in (rows, columns):  # a geostationary imager's x and y may be its scan angles
            if "perspective_point_height" in mapping and str(array[dim].attrs.get("units")).startswith("rad"):
                metres = array[dim].values.astype(float) * mapping["perspective_point_height"]
                array = array.assign_coords({dim: (dim, metres, {"units": "m"})})
        x, y = _even_steps(array, columns), _even_steps(array, rows)
        transform: tuple[float, ...] | None = (x[1], 0.0, x[0], 0.0, y[1], y[0]) if x and y else None
        if transform is None and len(words := str(mapping.get("GeoTransform", "")).split()) == 6:
            transform = tuple(float(words[at]) for at in (1, 2, 0, 4, 5, 3))
        coords = {
            str(key): xr.Variable(value.dims, value.values, value.attrs)
            for key, value in array.coords.items()
            if value.dims and set(value.dims) <= {rows, columns} and value.dtype.kind in "fiu"
        }
        return cls((array.shape[-2], array.shape[-1]), str(crs), transform, (rows, columns), coords)

    @property
    def is_georeferenced(self) -> bool:
        a, b, _, d, e, _ = self.transform or (0,) * 6
        return bool(self.crs and abs(a * e - b * d) > 0)

    def coordinates(self) -> dict[str, xr.Variable]:
        """xarray coordinates: the pixels' centres, and the grid mapping as GDAL and rioxarray read it."""
        coords = {name: _described(name, value) for name, value in self.coords.items()}
        if self.transform is None:
            return coords
        a, b, c, d, e, f = self.transform
        if b == d == 0:
            names = [("projection_y_coordinate", "Y"), ("projection_x_coordinate", "X")]
            for dim, size, step, edge, (name, axis) in zip(self.dims, self.shape, (e, a), (f, c), names, strict=True):
                attrs = {"standard_name": name, "axis": axis}
                if self.crs == GEOGRAPHIC or self.crs.startswith("GEOG"):
                    name, unit = ("latitude", "degrees_north") if axis == "Y" else ("longitude", "degrees_east")
                    attrs |= {"standard_name": name, "units": unit}
                coords.setdefault(dim, xr.Variable(dim, edge + step * (np.arange(size) + 0.5), attrs))
        attrs = {"GeoTransform": " ".join(repr(float(value)) for value in (c, a, b, f, d, e))}
        return coords | {MAPPING: xr.Variable((), np.int32(0), attrs | ({"crs_wkt": self.crs} if self.crs else {}))}

    def blocks(self, pixels: int = 2**21) -> Iterator[slice]:
        """Runs of whole rows, of about so many pixels. Where they can be, they are whole rows of tiles."""
        rows = max(pixels // self.shape[1], 1)
        rows = rows // TILE * TILE or (TILE if 4 * rows >= TILE else rows)
        return (slice(first, min(first + rows, self.shape[0])) for first in range(0, self.shape[0], rows))

    def _positions(self) -> list[xr.Variable]:
        """Latitude and longitude, if the file gave both."""
        named = {name.lower(): value for name, value in self.coords.items()}
        found = [next((named[name] for name in names if name in named), None) for names in (_LATITUDES, _LONGITUDES)]
        sizes = dict(zip(self.dims, self.shape, strict=True))
        return (
            [] if any(each is None for each in found) else [each.set_dims(sizes) for each in found if each is not None]
        )

    def places(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude of the pixels in these rows and columns; NaN where there is none."""
        if positions := self._positions():
            latitude, longitude = (each.values[np.ix_(rows, columns)].astype(float) for each in positions)
        elif self.crs and self.transform is not None:
            a, b, c, d, e, f = self.transform
            row, column = rows[:, None] + 0.5, columns + 0.5
            latitude, longitude = geographic(self.crs, a * column + b * row + c, d * column + e * row + f)
        else:
            latitude = longitude = np.full((rows.size, columns.size), np.nan)
        known = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 720)
        return np.where(known, latitude, np.nan), np.where(known, longitude, np.nan)

    def centre(self) -> tuple[float, float]:
        """Latitude and longitude of the middle of the image, or NaN."""
        row, column = self.shape[0] // 2, self.shape[1] // 2
        if positions := self._positions():
            return float(positions[0][row, column]), float(positions[1][row, column])
        if not self.crs or self.transform is None:
            return np.nan, np.nan
        a, b, c, d, e, f = self.transform
        x, y = a * column + b * row + c, d * column + e * row + f
        try:
            (longitude,), (latitude,) = rasterio_module("rasterio.warp").transform(self.crs, GEOGRAPHIC, [x], [y])
        except (ValueError, rasterio_module("rasterio._err").CPLE_BaseError):  # a local system has no latitude
            return np.nan, np.nan
        return latitude, longitude

    def pixel_of(self, latitude: float, longitude: float) -> tuple[float, float]:
        """The row and column of a place, with whole numbers at the pixels' centres. It may lie outside the image."""
        if self.is_georeferenced and self.transform is not None:
            x, y = longitude, latitude
            if self.crs != GEOGRAPHIC:
                (x,), (y,) = rasterio_module("rasterio.warp").transform(GEOGRAPHIC, self.crs, [x], [y])
            a, b, c, d, e, f = self.transform
            if self.crs == GEOGRAPHIC:
                west = min(c, c + a * self.shape[1])
                x = west + (x - west) % 360
            column, row = np.linalg.solve([[a, b], [d, e]], [x - c, y - f])
            return float(row - 0.5), float(column - 0.5)
        if not (positions := self._positions()):
            raise InputError("the image has no georeference, so a place cannot be found in it")
        north, east = positions[0].values - latitude, wrap_longitude(positions[1].values - longitude)
        nearest = np.nanargmin(np.hypot(north, east * np.cos(np.radians(latitude))))
        return float(nearest // self.shape[1]), float(nearest % self.shape[1])

    def matches(self, other: "Grid") -> bool:
        """Whether the pixels coincide, as far as both grids say where they lie."""
        if self.shape != other.shape or self.transform is None or other.transform is None:
            return self.shape == other.shape
        if self.crs and other.crs and self.crs != other.crs:
            system = rasterio_module("rasterio.crs").CRS.from_user_input
            if system(self.crs) != system(other.crs):
                return False
        reach = np.tile([self.shape[1], self.shape[0], 1], 2)
        pixel = np.hypot(self.transform[0], self.transform[1])
        return bool(np.abs(np.subtract(self.transform, other.transform) * reach).max() < 0.01 * pixel)
