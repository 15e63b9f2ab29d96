"""GeoTIFF, through rasterio: reading rows, and writing bands with their georeference."""

import logging
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath, whole_file
from upwell.errors import InputError, UpwellWarning
from upwell.io.images import metadata
from upwell.io.images.grid import TILE, Grid, is_transposed, rasterio_module
from upwell.io.images.image import Choices, Image, Layer, time_from_text
from upwell.schema import convert_units
from upwell.schema.attributes import header

MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
SUFFIXES = (".tif", ".tiff")
DOUBTFUL_TIME = "the TIFF's DateTime tag"
_STEP = " time="
_DAMAGED = "cannot be read as GeoTIFF: it may be cut short or damaged"
_CACHE_BYTES = 96 * 2**20  # GDAL's own default is 5 % of the machine's memory

BlockWriter = Callable[[slice, Mapping[str, np.ndarray]], None]
"""Takes some rows, and each variable's values on them."""


@contextmanager
def _opened(name: str, mode: str = "r", **profile: Any) -> Iterator[Any]:
    """Only the GeoTIFF driver is tried, so no file can point GDAL at another."""
    rasterio = rasterio_module()
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, GDAL_PAM_ENABLED=mode == "r", CPL_VSIL_GZIP_WRITE_PROPERTIES=False):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            file = rasterio.open(name, mode, driver="GTiff", **profile)
        with file:
            yield file


@contextmanager
def _refusing_lost_tags() -> Iterator[None]:
    """GDAL only logs a tag that lies past the end of a cut file, and goes on without the georeference."""
    log, lost = logging.getLogger("rasterio._env"), []

    def watch(record: logging.LogRecord) -> bool:
        if "IO error" in record.getMessage():
            lost.append(record)
        return record not in lost

    log.addFilter(watch)
    try:
        yield
    finally:
        log.removeFilter(watch)
    if lost:
        raise InputError(_DAMAGED)


class Raster:
    """One open GeoTIFF. `member` names it within a tar file."""

    def __init__(self, stack: ExitStack, path: Path, member: str = "") -> None:
        self.path = path / member if member else path
        name = f"/vsitar/{{{path.resolve()}}}/{member}" if member else str(path.resolve())
        with self._reading(), _refusing_lost_tags():
            self.file = stack.enter_context(_opened(name))
            transform = None if self.file.transform.is_identity else tuple(self.file.transform)[:6]
            self.grid = Grid(self.file.shape, self.file.crs.to_wkt() if self.file.crs else "", transform)
            if "complex" in self.file.dtypes[0] or np.prod(self.file.block_shapes[0], dtype=float) > 2**28:
                raise InputError("holds complex numbers, or strips of over 268 million pixels")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(error.cause, self.path) from None
        except rasterio_module().errors.RasterioError as error:
            raise InputError(_DAMAGED, self.path) from error

    def rows(self, rows: slice, band: int = 1) -> np.ndarray:
        """The stored numbers."""
        with self._reading():
            return self.file.read(band, window=((rows.start, rows.stop), (0, self.grid.shape[1])))

    def values(self, band: int, choices: Choices) -> Callable[[slice], tuple[np.ndarray, np.ndarray]]:
        """From rows to a band's values and flags, after its scale, offset, nodata and mask."""
        file, at = self.file, band - 1
        fill = [] if file.nodatavals[at] is None else [file.nodatavals[at]]
        if choices.is_mask and fill == [0]:  # a mask's clear pixels are often made transparent
            fill = []
        counts = choices.counts(np.dtype(file.dtypes[at]), file.scales[at], file.offsets[at], fill)
        masked = any(flag.name == "per_dataset" for flag in file.mask_flag_enums[at])

        def read(rows: slice) -> tuple[np.ndarray, np.ndarray]:
            stored = self.rows(rows, band)
            if masked:
                valid = file.read_masks(band, window=((rows.start, rows.stop), (0, file.width)))
                stored = np.where(valid, stored, np.nan)
            return counts(stored)

        return read

    def unit(self, band: int) -> str:
        return self.file.units[band - 1] or (self.file.tags() | self.file.tags(band)).get("units", "")

    def band(self, wanted: str | None) -> int:
        """The number of a band, from its number or description. The default is the first."""
        names = [*self.file.descriptions, *(str(number) for number in self.file.indexes)]
        if wanted is not None and wanted not in names:
            raise InputError(f"has no band {wanted!r}, only {', '.join(filter(None, names[:40]))}", self.path)
        return 1 if wanted is None else names.index(wanted) % self.file.count + 1


def _angles(raster: Raster, band: int) -> Layer:
    read, unit = raster.values(band, Choices()), raster.file.units[band - 1] or raster.file.tags(band).get("units")
    return lambda rows: convert_units(read(rows)[0], unit or "degree", "degree", name="the zenith angle")


def _time(raster: Raster, tags: Mapping[str, str], step: str) -> tuple[np.datetime64, bool]:
    """The time, and whether it is in doubt. satpy puts the image's in the DateTime tag, and others the file's."""
    time = time_from_text(step.removeprefix(_STEP)) if step else metadata.time_of(tags)
    if not np.isnat(time) or "TIFFTAG_DATETIME" not in tags:
        return time, False
    return time_from_text(tags["TIFFTAG_DATETIME"].replace(":", "-", 2)), "geostationary" not in raster.grid.crs.lower()


def _band_image(raster: Raster, band: int, choices: Choices) -> Image:
    file, read_values = raster.file, raster.values(band, choices)
    tags, names = file.tags() | file.tags(band), [name or "" for name in file.descriptions]
    quantity = names[band - 1].partition(_STEP)[0]
    step = names[band - 1].removeprefix(quantity)
    has_flags = f"flag{step}" in names and "upwell_format" in tags

    def read(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        values, flags = read_values(rows)
        if has_flags:
            flags = flags | np.nan_to_num(raster.rows(rows, raster.band(f"flag{step}"))).astype(np.uint8)
        return values, flags

    angles = [number for number, name in enumerate(names, 1) if metadata.is_angle(name) and number != band]
    time, is_doubtful = _time(raster, tags, step)
    return Image(
        raster.path,
        raster.grid,
        read,
        units=raster.unit(band),
        channel=tags.get("channel", ""),
        time=time,
        layers={"zenith_angle": _angles(raster, angles[0])} if angles else {},
        attrs=metadata.carried(tags) | ({"time_source": DOUBTFUL_TIME} if is_doubtful else {}),
        quantity=quantity,
        names=metadata.channel_names(tags, quantity or tags.get("name", "")),
        mask_name=next((name for name in names if metadata.is_mask(name) and name != quantity), ""),
        described=tags,
    )


def open_geotiffs(stack: ExitStack, path: Path, choices: Choices) -> list[Image]:
    """One band, or a stack's bands `NAME time=...`. Bands of flags, angles and cloud, and the tags, are honoured."""
    raster = Raster(stack, path)
    names = [name or "" for name in raster.file.descriptions]
    wanted = names[0].partition(_STEP)[0] if choices.band is None else choices.band
    if steps := [number for number, name in enumerate(names, 1) if name.startswith(wanted + _STEP)]:
        return [_band_image(raster, band, choices) for band in steps]
    if choices.band is not None:
        return [_band_image(raster, raster.band(choices.band), choices)]
    masks = [number for number, name in enumerate(names, 1) if metadata.is_mask(name)]
    images = [number for number, name in enumerate(names, 1) if number not in masks and not metadata.is_angle(name)]
    bands = (masks if choices.is_mask else images) or list(raster.file.indexes)
    if len(bands) > 1 and "upwell_format" not in raster.file.tags():
        warnings.warn(f"{path}: has {len(names)} bands, and the first is taken", UpwellWarning, stacklevel=2)
    return [_band_image(raster, bands[0], choices)]


def step_name(name: str, time: np.datetime64) -> str:
    """The description of a stack's band."""
    return f"{name}{_STEP}{np.datetime_as_string(time, 's')}"


def _tags(attrs: Mapping[Any, Any]) -> dict[str, str]:
    return {
        str(key): " ".join(map(str, value)) if isinstance(value, np.ndarray) else str(value)
        for key, value in attrs.items()
        if key not in ("grid_mapping", "bidx", "ns")
    }


@contextmanager
def geotiff_writer(
    path: StrPath, grid: Grid, bands: Mapping[str, Mapping[Any, Any]], attrs: Mapping[Any, Any], dtype: Any = np.float32
) -> Iterator[BlockWriter]:
    """Write `bands`, given as names with their attributes, block by block. The file appears if the block succeeds."""
    floating = np.dtype(dtype).kind == "f"
    profile = {"height": grid.shape[0], "width": grid.shape[1], "count": len(bands), "dtype": np.dtype(dtype).name}
    profile |= {"compress": "deflate", "zlevel": 1, "predictor": 3 if floating else 2, "interleave": "band"}
    profile |= {"bigtiff": "if_safer", "num_threads": "all_cpus", "nodata": np.nan if floating else None}
    if min(grid.shape) > TILE:
        profile |= {"tiled": True, "blockxsize": TILE, "blockysize": TILE}
    if grid.transform is not None:
        profile |= {"crs": grid.crs or None, "transform": rasterio_module().Affine(*grid.transform)}
    with whole_file(path) as partial:
        with _opened(str(partial.resolve()), "w", **profile) as file:
            file.update_tags(**_tags({**attrs, **header()}))
            numbers = {name: number for number, name in enumerate(bands, 1)}
            for number, (name, own) in enumerate(bands.items(), 1):
                file.set_band_description(number, name)
                file.set_band_unit(number, str(own.get("units", "")))
                file.update_tags(number, **_tags(own))

            def write(rows: slice, values: Mapping[str, np.ndarray]) -> None:
                for name in filter(numbers.__contains__, values):
                    window = (rows.start, rows.stop), (0, grid.shape[1])
                    file.write(values[name].astype(dtype, copy=False), numbers[name], window=window)

            yield write
        _check_complete(partial, Path(path))


def _check_complete(partial: Path, target: Path) -> None:
    """GDAL only logs a write that fails as the file is closed, as on a full disk."""
    try:
        with ExitStack() as stack:
            raster = Raster(stack, partial)
            for band in raster.file.indexes:
                raster.rows(slice(raster.grid.shape[0] - 1, raster.grid.shape[0]), band)
    except InputError:
        raise InputError("could not be written whole: is the disk full?", target) from None


def write_geotiff(data: xr.DataArray | xr.Dataset, path: StrPath, *, crs: str | None = None) -> None:
    """Write maps as one compressed GeoTIFF, north up, whole or not at all.

    Parameters
    ----------
    data : xarray.DataArray or xarray.Dataset
        The last two dimensions are the rows and columns, and their evenly spaced coordinates the pixels' centres. Each
        variable is a band, and so is each step along a third dimension, such as `month`. Attributes become tags.
        Values are stored as float32 with NaN for none, unless all are integers.
    path : path
        The file to write.
    crs : str, optional
        The coordinate system, as WKT, PROJ text or an EPSG code. The default is the CF grid mapping, or WGS 84 for
        coordinates named `latitude` and `longitude` (or `lat` and `lon`).
    """
    dataset = data.to_dataset(name=data.name or "value") if isinstance(data, xr.DataArray) else data
    maps = [array for array in dataset.data_vars.values() if array.ndim >= 2]
    if not maps or any(array.ndim > 3 or array.dtype.kind not in "fiub" for array in maps):
        raise InputError("a GeoTIFF takes numbers with two or three dimensions", path)
    dims = maps[0].dims[-2:][:: -1 if is_transposed(maps[0]) else 1]
    if not all(set(dims) <= set(array.dims) for array in maps):
        raise InputError(f"the bands of a GeoTIFF must share the dimensions {dims}", path)
    maps = [array.transpose(..., *dims) for array in maps]
    grid = Grid.of(maps[0], crs)
    if grid.crs and grid.transform is None:
        raise InputError(f"a GeoTIFF needs evenly spaced {dims[0]} and {dims[1]}, two or more of each: write .nc", path)
    if grid.transform is not None and grid.transform[4] > 0 and dims[0] in dataset.coords and grid.shape[0] > 1:
        maps = [array.isel({dims[0]: slice(None, None, -1)}) for array in maps]
        grid = Grid.of(maps[0], crs)
    bands: dict[str, xr.DataArray] = {}
    for array in maps:
        if array.ndim == 2:
            bands[str(array.name)] = array
        else:
            steps = enumerate(array[array.dims[0]].values)
            bands |= {f"{array.name} {array.dims[0]}={label}": array[at] for at, label in steps}
    dtype = np.result_type(np.uint8, *(array.dtype for array in maps))
    described = {name: band.attrs for name, band in bands.items()}
    with geotiff_writer(path, grid, described, dataset.attrs, np.float32 if dtype.kind == "f" else dtype) as write:
        for rows in grid.blocks():
            write(rows, {name: band[rows].values for name, band in bands.items()})
