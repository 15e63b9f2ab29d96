"""Maps of monthly Linke turbidity: CF netCDF, GeoTIFF, and the HDF5 layout of pvlib's `LinkeTurbidities.h5`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath, check_writable, whole_file
from upwell._netcdf import write_encoded
from upwell.errors import InputError, MissingExtraError, import_extra, naming
from upwell.io import limits
from upwell.io.core.sources import Source, open_sources
from upwell.io.images import geotiff
from upwell.io.netcdf.opening import is_netcdf, open_netcdf, reading
from upwell.io.writing import provenance
from upwell.physics import is_land
from upwell.physics.geodesy import wrap_longitude
from upwell.schema.attributes import header
from upwell.turbidity.files.monthly_grids import (
    choose_variable,
    grid_coordinates,
    gridded_variables,
    raster_axes,
    raster_values,
    read_grid,
    tidy_grid,
)

TURBIDITY_ATTRS = {"long_name": "Linke turbidity factor for air mass 2, at the surface", "units": "1"}
_PVLIB_NAME, _PVLIB_SHAPE, _PVLIB_SCALE = "LinkeTurbidity", (2160, 4320, 12), 20
# South, north, west and east of where pvlib's terrain is 1 to 3 km below ETOPO5's: the South Pole, the rim of East
# Antarctica, and Greenland.
_ICE_BOXES = (
    (-90, -84.9, -180, 180),
    (-70.5, -65, 40, 155),
    (60, 68, -53, -30),
    (68, 76, -56, -20),
    (76, 82, -63, -20),
)
_CHUNK = (135, 270)
_SUFFIXES = (".nc", ".nc4", ".tif", ".tiff", ".h5")

Window = Callable[[slice, slice], np.ndarray]
"""Takes rows and columns, and gives (row, column, month), or (row, column, 1)."""


def _canonical(rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    return 90 - (np.arange(rows) + 0.5) * 180 / rows, (np.arange(columns) + 0.5) * 360 / columns - 180


@dataclass
class MapReader:
    """An open map, north first and west first. `turbidity` is to be divided by `divisor`."""

    latitude: np.ndarray
    longitude: np.ndarray
    turbidity: Window
    elevation: Window | None = None
    divisor: float = 1

    @property
    def is_canonical(self) -> bool:
        """Whether equal cells cover the world from 90° N and 180° W."""
        latitude, longitude = _canonical(self.latitude.size, self.longitude.size)
        return np.allclose(self.latitude, latitude, 0, 1e-4) and np.allclose(self.longitude, longitude, 0, 1e-4)


def _pvlib_file(name: str) -> Path:
    """Found without importing pvlib, which takes a second."""
    spec = find_spec("pvlib")
    if spec is None or spec.origin is None:
        raise MissingExtraError(
            "the published map and its terrain come with pvlib: install upwell with the extra [solar]"
        )
    return Path(spec.origin).parent / "data" / name


def _h5py() -> Any:
    return import_extra("h5py", "solar", "pvlib's layout")


def is_misjudged_ice(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Where pvlib's terrain is not the surface of the ice, but the rock below it or nothing."""
    east, boxed = wrap_longitude(longitude), np.zeros(np.broadcast_shapes(latitude.shape, longitude.shape), bool)
    for south, north, west, to_east in _ICE_BOXES:
        boxed |= (latitude >= south) & (latitude <= north) & (east >= west) & (east <= to_east)
    return boxed & (is_land(latitude, longitude) | (latitude <= _ICE_BOXES[0][1])) if boxed.any() else boxed


def _published_heights(rows: slice, columns: slice) -> np.ndarray:
    """pvlib's heights, with NaN where they are not the surface's."""
    latitude, longitude = _canonical(*_PVLIB_SHAPE[:2])
    is_unknown = is_misjudged_ice(latitude[rows, None], longitude[columns])
    return np.where(is_unknown[..., None], np.float32(np.nan), _stored_heights(rows, columns))


def _stored_heights(rows: slice, columns: slice) -> np.ndarray:
    with _h5py().File(_pvlib_file("Altitude.h5")) as file:
        codes = file["Altitude"][rows, columns]
    return np.where(codes == 255, 0, codes * np.float32(28) - 450).clip(0)[..., None]  # 255 is the sea


def published_terrain() -> xr.DataArray:
    """pvlib's 5′ terrain, in m."""
    heights = _stored_heights(slice(None), slice(None))[..., 0]
    return xr.DataArray(heights, grid_coordinates(*_canonical(*heights.shape)), attrs={"units": "m"})


def _from_arrays(given: xr.Dataset | xr.DataArray) -> MapReader:
    dataset = given.to_dataset(name="linke_turbidity") if isinstance(given, xr.DataArray) else given
    grid = tidy_grid(dataset[choose_variable(gridded_variables(dataset), None, ["linke_turbidity"])])
    if grid.sizes.get("month") != 12:
        raise InputError("a map must have all twelve months")
    reader = MapReader(
        grid["latitude"].values,
        grid["longitude"].values,
        lambda rows, columns: np.moveaxis(grid[:, rows, columns].values, 0, -1),
    )
    if "elevation" in gridded_variables(dataset):
        heights = tidy_grid(dataset["elevation"])
        reader.elevation = lambda rows, columns: heights[rows, columns].values[..., None]
    return reader


def _from_pvlib(stack: ExitStack, path: Path) -> MapReader:
    stored = stack.enter_context(_h5py().File(path))[_PVLIB_NAME]
    if stored.shape != _PVLIB_SHAPE:
        raise InputError(f"{_PVLIB_NAME} has the shape {stored.shape}, not pvlib's {_PVLIB_SHAPE}")
    return MapReader(*_canonical(*_PVLIB_SHAPE[:2]), lambda *window: stored[window], _published_heights, _PVLIB_SCALE)


def _from_geotiff(stack: ExitStack, path: Path) -> MapReader:
    raster = geotiff.Raster(stack, path)
    if raster.file.count not in (12, 13):
        raise InputError(f"has {raster.file.count} bands, and a map has twelve months")

    def window(bands: Any) -> Window:
        def read(rows: slice, columns: slice) -> np.ndarray:
            with raster._reading():
                part = (rows.start, rows.stop), (columns.start, columns.stop)
                return np.moveaxis(raster_values(raster.file, bands, part), 0, -1)

        return read

    heights = window([13]) if raster.file.descriptions[12:] == ("elevation",) else None
    reader = MapReader(*raster_axes(raster.file), window(range(1, 13)), heights)
    return reader if raster.file.transform.e < 0 < raster.file.transform.a else _from_arrays(read_grid(path))


def _from_file(stack: ExitStack, source: Source) -> MapReader:
    if source.head.startswith(geotiff.MAGIC):
        return _from_geotiff(stack, source.path)
    if not is_netcdf(source):
        raise InputError("is not a map in netCDF, GeoTIFF or pvlib's layout")
    with open_netcdf(source) as file:
        is_pvlib = _PVLIB_NAME in file and not gridded_variables(file)
    stack.enter_context(reading(source))
    return _from_pvlib(stack, source.path) if is_pvlib else _from_arrays(stack.enter_context(open_netcdf(source)))


@contextmanager
def open_map(given: xr.Dataset | xr.DataArray | StrPath | None) -> Iterator[MapReader]:
    """A map in memory or in a file, of which only what is asked for is read. None is the published one."""
    with ExitStack() as stack:
        if isinstance(given, xr.Dataset | xr.DataArray):
            reader = _from_arrays(given)
        elif given is None:
            reader = _from_pvlib(stack, _pvlib_file("LinkeTurbidities.h5"))
        else:
            with naming(given):
                reader = _from_file(stack, open_sources(given)[0])
        yield reader


def read_map(path: StrPath | None = None) -> xr.Dataset:
    """A whole map in memory.

    Parameters
    ----------
    path : path, optional
        A map in netCDF, GeoTIFF or pvlib's layout. The default is the published one.

    Returns
    -------
    xarray.Dataset
        `linke_turbidity` over `month`, `latitude` and `longitude`, and the `elevation` in m at which it holds, if
        known.
    """
    with open_map(path) as reader:
        height, width = reader.latitude.size, reader.longitude.size
        if 48 * height * width > limits.WHOLE_FILE_BYTES:
            raise InputError(f"is over the limit of {limits.WHOLE_FILE_BYTES // limits.MIB} MiB: use lookup", path)
        values = np.empty((12, height, width), np.float32)
        for first in range(0, height, _CHUNK[0]):
            rows = slice(first, min(first + _CHUNK[0], height))
            values[:, rows] = np.moveaxis(reader.turbidity(rows, slice(0, width)), -1, 0)
        values /= reader.divisor
        if path is None:  # some cells of the published map are under the turbidity of clean dry air
            np.maximum(values, 1, out=values)
        coords = grid_coordinates(reader.latitude, reader.longitude, range(1, 13))
        result = xr.Dataset({"linke_turbidity": (tuple(coords), values, TURBIDITY_ATTRS)}, coords)
        if reader.elevation is not None:
            heights = reader.elevation(slice(0, height), slice(0, width))[..., 0]
            result["elevation"] = (
                ("latitude", "longitude"),
                heights,
                {"standard_name": "surface_altitude", "units": "m"},
            )
    return result


def check_map_output(path: StrPath, *, inputs: Iterable[StrPath] = ()) -> Path:
    """Refuse, before long work, a map that could not be written or that is one of the `inputs`."""
    target = check_writable(path)
    suffix = target.suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError("a map's name must end in .nc, .tif, or .h5 for pvlib's layout", target)
    if target.exists() and any(Path(given).exists() and target.samefile(given) for given in inputs):
        raise InputError("is also an input, and would be overwritten", target)
    if suffix == ".h5":
        _h5py()
    elif suffix.startswith(".tif"):
        import_extra("rasterio", "images", "writing a GeoTIFF")
    return target


def _write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    chunks = [min(size, dataset.sizes[dim]) for size, dim in zip(_CHUNK, ("latitude", "longitude"), strict=True)]
    encoding: dict[Any, Any] = {name: {"_FillValue": None} for name in dataset.coords}
    for name, variable in dataset.data_vars.items():
        step = np.float32(0.001 if name == "linke_turbidity" else 1)
        encoding[name] = {"dtype": "int16", "scale_factor": step, "_FillValue": -32768, "zlib": True, "complevel": 1}
        encoding[name]["chunksizes"] = (1, *chunks)[-variable.ndim :]
    with whole_file(path) as partial:
        write_encoded(dataset.drop_encoding(), partial, encoding)


def _write_pvlib(dataset: xr.Dataset, path: Path) -> None:
    reader = _from_arrays(dataset)
    values = dataset["linke_turbidity"].values
    if not reader.is_canonical or np.isnan(values).any() or values.max() > 255 / _PVLIB_SCALE:
        raise InputError("pvlib's layout takes a world map of `build_map`, without gaps or values over 12.75", path)
    rows, columns = (
        (2 * np.arange(new) + 1) * old // (2 * new) for old, new in zip(values.shape[1:], _PVLIB_SHAPE, strict=False)
    )
    with whole_file(path) as partial, _h5py().File(partial, "w") as file:
        file.attrs.update({name: value for name, value in dataset.attrs.items() if name != "Conventions"})
        stored = file.create_dataset(
            _PVLIB_NAME, _PVLIB_SHAPE, np.uint8, chunks=(*_CHUNK, 2), compression="gzip", compression_opts=1
        )
        for first in range(0, _PVLIB_SHAPE[0], _CHUNK[0]):
            band = np.rint(values[:, rows[first : first + _CHUNK[0]]] * _PVLIB_SCALE).astype(np.uint8)
            stored[first : first + _CHUNK[0]] = np.moveaxis(band, 0, -1).take(columns, axis=1)


def write_map(turbidity: xr.Dataset | xr.DataArray, path: StrPath) -> None:
    """Write a map with its attributes, whole or not at all.

    Parameters
    ----------
    turbidity : xarray.Dataset or xarray.DataArray
        As from `build_map`.
    path : path
        `.nc` is CF netCDF, packed in steps of 0.001. `.tif` has a float32 band for each month, and then the elevation.
        `.h5` is for pvlib's `lookup_linke_turbidity(filepath=...)`: steps of 0.05 at 5′, so coarser cells are repeated.
    """
    target = check_map_output(path)
    given = turbidity.to_dataset(name="linke_turbidity") if isinstance(turbidity, xr.DataArray) else turbidity
    if "linke_turbidity" not in given:
        raise InputError("a map needs the variable linke_turbidity")
    attrs = {"title": "Monthly Linke turbidity factor", **provenance(), **given.attrs}
    grids = {name: tidy_grid(given[name]) for name in ("linke_turbidity", "elevation") if name in given}
    dataset = xr.Dataset(grids, attrs=attrs | header())
    if np.fmax.reduce(grids["linke_turbidity"].values, axis=None) > 32:
        raise InputError("the map has values over 32, which are no Linke turbidity")
    if target.suffix.lower().startswith(".tif"):
        geotiff.write_geotiff(dataset, target)
    else:
        (_write_pvlib if target.suffix.lower() == ".h5" else _write_netcdf)(dataset, target)
