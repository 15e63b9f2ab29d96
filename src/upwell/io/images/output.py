"""Writing images in the format of the suffix, whole or block by block."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath, check_writable, whole_file
from upwell._netcdf import LOCK
from upwell.errors import InputError
from upwell.io.images.geotiff import SUFFIXES, geotiff_writer, step_name, write_geotiff
from upwell.io.images.grid import MAPPING, TILE, Grid, rasterio_module
from upwell.io.images.projections import mapping_from_crs
from upwell.io.writing import provenance, write
from upwell.schema.attributes import header

_NETCDF, _TABLES = (".nc", ".nc4"), (".csv", ".xlsx")
MAX_TABLE_PIXELS = 1_000_000
Variables = Mapping[str, Mapping[Any, Any]]
StepWriter = Callable[[int, slice, Mapping[str, np.ndarray]], None]
"""Takes the number of a time, some rows, and each variable's values on them."""


def check_image_output(path: StrPath, *, inputs: Iterable[StrPath] = ()) -> Path:
    """Refuse, before long work, an output that cannot be written or that is one of the `inputs`."""
    target = check_writable(path)
    if target.suffix.lower() not in (*SUFFIXES, *_NETCDF, *_TABLES):
        raise InputError("the name must end in .tif, .nc, .csv or .xlsx", target)
    if target.exists() and any(Path(given).exists() and target.samefile(given) for given in inputs):
        raise InputError("is also an input, and would be overwritten", target)
    if target.suffix.lower() in SUFFIXES:
        rasterio_module()
    return target


def _dtype(attrs: Mapping[Any, Any]) -> type:
    return np.uint8 if "flag_masks" in attrs else np.float32


def _named(name: str, attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    return ({} if "standard_name" in attrs else {"long_name": name.replace("_", " ")}) | dict(attrs)


def _cf_coordinates(grid: Grid) -> dict[str, xr.Variable]:
    """A grid mapping is kept only if it has a coordinate system, or a rotation that x and y cannot hold."""
    coords = {name: value.copy(deep=False) for name, value in grid.coordinates().items()}
    if MAPPING in coords and grid.crs:
        mapping, unit = mapping_from_crs(grid.crs)
        coords[MAPPING].attrs = {"GeoTransform": coords[MAPPING].attrs["GeoTransform"], **mapping}
        for dim, axis in zip(grid.dims, "yx", strict=True):
            if unit and dim in coords:
                usual = {"standard_name": f"projection_{axis}_coordinate", "axis": axis.upper(), "units": unit}
                coords[dim].attrs = usual | coords[dim].attrs
    elif min(grid.shape) > 1 and set(grid.dims) <= set(coords):
        coords.pop(MAPPING, None)
    return coords


def _define(file: Any, grid: Grid, variables: Variables, attrs: Mapping[Any, Any], times: np.ndarray | None) -> None:
    coords = _cf_coordinates(grid)
    links = {"grid_mapping": MAPPING} if MAPPING in coords else {}
    if others := " ".join(name for name in coords if name not in grid.dims):
        links["coordinates"] = others
    file.setncatts({**attrs, **header()})
    for dim, size in zip(grid.dims, grid.shape, strict=True):
        file.createDimension(dim, size)
    for name, coordinate in coords.items():
        stored = file.createVariable(name, coordinate.dtype, tuple(map(str, coordinate.dims)))
        stored.setncatts(_named(name, coordinate.attrs))
        stored[...] = coordinate.values
    dims, chunks = list(grid.dims), [min(n, TILE) for n in grid.shape]
    if times is not None:
        file.createDimension("time", times.size)
        stored = file.createVariable("time", np.float64, ("time",))
        stored.setncatts({"standard_name": "time", "units": "seconds since 1970-01-01", "calendar": "standard"})
        stored[:] = (times - np.datetime64("1970")) / np.timedelta64(1, "s")
        dims, chunks = ["time", *dims], [1, *chunks]
    packing: dict[str, Any] = {"zlib": True, "complevel": 1, "chunksizes": chunks}
    for name, own in variables.items():
        fill = False if _dtype(own) is np.uint8 else np.float32(np.nan)
        stored = file.createVariable(name, _dtype(own), dims, fill_value=fill, **packing)
        stored.setncatts({key: value for key, value in _named(name, own).items() if key != "grid_mapping"} | links)


@contextmanager
def _netcdf_writer(
    path: Path, grid: Grid, variables: Variables, attrs: Mapping[Any, Any], times: np.ndarray | None
) -> Iterator[StepWriter]:
    import netCDF4

    def put(step: int, rows: slice, values: Mapping[str, np.ndarray]) -> None:
        with LOCK:
            for name in variables:
                file[name][rows if times is None else (step, rows)] = values[name]

    with whole_file(path) as partial:
        with LOCK:
            file = netCDF4.Dataset(partial, "w")
        try:
            with LOCK:
                _define(file, grid, variables, {"title": path.stem, **provenance(), **attrs}, times)
            yield put
        finally:
            with LOCK:
                file.close()


@contextmanager
def _table_writer(
    path: Path, grid: Grid, variables: Variables, attrs: Mapping[Any, Any], times: np.ndarray | None
) -> Iterator[StepWriter]:
    shape = (1 if times is None else times.size, *grid.shape)
    if np.prod(shape) > MAX_TABLE_PIXELS:
        raise InputError(f"a table takes up to {MAX_TABLE_PIXELS:,} pixels: write .tif or .nc", path)
    arrays: dict[str, np.ndarray] = {name: np.zeros(shape, _dtype(own)) for name, own in variables.items()}

    def put(step: int, rows: slice, values: Mapping[str, np.ndarray]) -> None:
        for name, array in arrays.items():
            array[step, rows] = values[name]

    yield put
    coords = {name: value for name, value in grid.coordinates().items() if value.dims}
    table = xr.Dataset({name: (("time", *grid.dims), arrays[name], variables[name]) for name in arrays}, coords, attrs)
    write(table.isel(time=0) if times is None else table.assign_coords(time=times.astype("M8[ns]")), path)


@contextmanager
def _tiff_writer(
    path: Path, grid: Grid, variables: Variables, attrs: Mapping[Any, Any], times: np.ndarray | None
) -> Iterator[StepWriter]:
    def band(name: str, step: int) -> str:
        return name if times is None else step_name(name, times[step])

    steps = range(1 if times is None else times.size)
    bands = {band(name, step): own for name, own in variables.items() for step in steps}
    if len(bands) < len(variables) * len(steps):
        raise InputError("the bands of a GeoTIFF need times that differ: write .nc", path)
    with geotiff_writer(path, grid, bands, attrs) as put:
        yield lambda step, rows, values: put(rows, {band(name, step): values[name] for name in variables})


def image_writer(
    path: StrPath, grid: Grid, variables: Variables, attrs: Mapping[Any, Any], times: np.ndarray | None = None
) -> AbstractContextManager[StepWriter]:
    """Write `variables`, given as names with their attributes, block by block. Flags are uint8, the rest float32.

    With `times` the file is a stack.
    """
    target = check_image_output(path)
    writers = {**dict.fromkeys(SUFFIXES, _tiff_writer), **dict.fromkeys(_NETCDF, _netcdf_writer)}
    return writers.get(target.suffix.lower(), _table_writer)(target, grid, variables, attrs, times)


def write_image(data: xr.DataArray | xr.Dataset, path: StrPath) -> None:
    """Write maps on one grid with their georeference, whole or not at all.

    Parameters
    ----------
    data : xarray.DataArray or xarray.Dataset
        Maps over the same rows and columns. A stack has `time` before these.
    path : path
        Its suffix gives the format: `.tif`, `.nc`, or for up to a million pixels `.csv` or `.xlsx`.
    """
    dataset = data.to_dataset(name=data.name or "value") if isinstance(data, xr.DataArray) else data
    if check_image_output(path).suffix.lower() in SUFFIXES:
        write_geotiff(dataset, path)
        return
    maps = {str(name): array for name, array in dataset.data_vars.items()}
    dims = {array.dims for array in maps.values()}
    is_stack = len(dataset.dims) == 3 and "time" in dataset.coords and all(each[:1] == ("time",) for each in dims)
    if len(dims) != 1 or (len(dataset.dims) != 2 and not is_stack):
        raise InputError("an image's variables must all have the same two dimensions, after time in a stack", path)
    grid, times = Grid.of(next(iter(maps.values()))), dataset["time"].values if is_stack else None
    stacks = {name: array.values.reshape(-1, *grid.shape) for name, array in maps.items()}
    with image_writer(path, grid, {name: array.attrs for name, array in maps.items()}, dataset.attrs, times) as put:
        for step in range(dataset.sizes["time"] if is_stack else 1):
            put(step, slice(0, grid.shape[0]), {name: values[step] for name, values in stacks.items()})
