"""Finding an image's format from its content, and bringing a map onto an image's grid."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath
from upwell.errors import InputError, naming
from upwell.io import limits
from upwell.io.core.sources import open_sources
from upwell.io.images import geotiff, landsat, meteosat
from upwell.io.images.grid import Grid, rasterio_module
from upwell.io.images.image import PER_MICROMETRE, Choices, Image, Layer, one_time, pixel_flag_attributes
from upwell.io.images.netcdf import open_netcdf_images
from upwell.io.images.projections import projection_origin
from upwell.io.netcdf.opening import is_netcdf
from upwell.schema import convert_units
from upwell.schema.attributes import header

_NEAR_MINUTES = 30
_LAYER_UNITS = {
    "path_radiance": PER_MICROMETRE,
    "sky_radiance": PER_MICROMETRE,
    "usgs_surface_temperature": "K",
    "zenith_angle": "degree",
}


def _open(stack: ExitStack, path: Path, choices: Choices) -> list[Image]:
    if scene := landsat.mtl_of(path):
        return [landsat.open_landsat(stack, scene[0], replace(choices, band=choices.band or scene[1]))]
    if len(sources := open_sources(path)) != 1:
        raise InputError("is a zip file of several files: unpack it first", path)
    source, head = sources[0], sources[0].head
    if head[257:262] == b"ustar":
        return [landsat.open_landsat(stack, path, choices, packed=True)]
    if (landsat.is_mtl(head) or head.startswith(geotiff.MAGIC)) and not source.is_plain:
        raise InputError("is packed: unpack it first", path)
    if landsat.is_mtl(head):
        return [landsat.open_landsat(stack, path, choices)]
    if head.startswith(geotiff.MAGIC):
        return geotiff.open_geotiffs(stack, path, choices)
    if is_netcdf(source):
        return open_netcdf_images(stack, source, path, choices)
    if meteosat.is_asc(head) or meteosat.is_pif(head):
        return [meteosat.open_meteosat(source, path, choices)]
    raise InputError("is not an image that upwell reads: a Landsat MTL, GeoTIFF, netCDF, PIF, C16 or ASC file", path)


def split_variable(path: StrPath) -> tuple[Path, str | None]:
    """The file and the variable of `FILE:VARIABLE`."""
    file, _, variable = str(path).rpartition(":")
    return (Path(file), variable) if file and not Path(path).exists() and Path(file).is_file() else (Path(path), None)


def _first_pixel_time(image: Image) -> np.datetime64:
    """The earliest time in the first block that has one."""
    for rows in image.grid.blocks() if image.pixel_times else ():
        if not np.isnat(time := np.fmin.reduce(image.pixel_times(rows), axis=None)):  # type: ignore[misc]
            return time.astype("M8[s]")
    return image.time


@contextmanager
def open_images(path: StrPath, **choices: Any) -> Iterator[list[Image]]:
    """A file's image at each of its times. Rows are read when asked for. The options are the fields of `Choices`."""
    chosen = Choices(**choices)
    chosen = chosen if chosen.band is None else replace(chosen, band=str(chosen.band))
    with ExitStack() as stack:
        images = _open(stack, Path(path), chosen)
        position = projection_origin(images[0].grid.crs)
        for image in images:
            image.units, image.files = chosen.units or image.units, image.files or [Path(path)]
            image.attrs = position | image.attrs
            if np.isnat(image.time):
                image.time = _first_pixel_time(image)
        yield images


def image_at(images: Sequence[Image], time: np.datetime64 | None) -> Image:
    """The only image, or that of a stack which is nearest to `time` and within half an hour of it."""
    if len(images) == 1:
        return images[0]
    times = np.array([image.time for image in images])
    held = f"holds {times.size:,} times, from {np.fmin.reduce(times)} to {np.fmax.reduce(times)}"
    if time is None or np.isnat(time):
        raise InputError(f"{held}: choose one with --time", images[0].path)
    minutes = np.nan_to_num(np.abs(times - time) / np.timedelta64(1, "m"), nan=np.inf)
    if minutes.min() > _NEAR_MINUTES:
        raise InputError(f"{held}, and none within {_NEAR_MINUTES} min of {time.astype('M8[s]')}", images[0].path)
    return images[int(minutes.argmin())]


@contextmanager
def open_image(path: StrPath, *, time: Any = None, **choices: Any) -> Iterator[Image]:
    """One image, whose rows are read when asked for. `time` chooses among those of a stack."""
    with open_images(path, **choices) as images:
        yield image_at(images, None if time is None else one_time(time))


def check_fits(image: Image, layers: int) -> slice:
    """All rows, if so many layers of the image may be held at once."""
    rows, columns = image.grid.shape
    if 4 * layers * rows * columns > limits.WHOLE_FILE_BYTES:
        limit = limits.WHOLE_FILE_BYTES // limits.MIB
        raise InputError(f"its {rows:,} × {columns:,} pixels are over the limit of {limit} MiB at once", image.path)
    return slice(0, rows)


def image_attributes(image: Image) -> dict[str, Any]:
    """What a file made from an image keeps of it."""
    known = {"channel": image.channel, "time": "" if np.isnat(image.time) else f"{image.time}Z"}
    return {**{key: value for key, value in known.items() if value}, **image.attrs, **header()}


def read_image(
    path: StrPath,
    *,
    band: str | int | None = None,
    units: str | None = None,
    scale: float | None = None,
    offset: float | None = None,
    fill: float | None = None,
    saturation: float | None = None,
    north_first: bool = False,
    time: Any = None,
) -> xr.Dataset:
    """A whole image in memory, with its flags.

    Parameters
    ----------
    path : path
        A Landsat scene (its MTL file, folder, tar file or a thermal band), or a GeoTIFF, netCDF, PIF, C16 or ASC file.
    band : str or int, optional
        A band's number or a variable's name; for Meteosat, `ir`, `wv`, `vis` or `temperature`.
    units : str, optional
        The unit of the values, in place of the file's.
    scale, offset : float, optional
        The value is `scale` × the stored number + `offset`. The defaults are the file's. Not for Landsat.
    fill : float, optional
        A stored number that marks no data.
    saturation : float, optional
        Stored numbers from this one up are saturated. The default is the largest of an integer type.
    north_first : bool
        Whether a Meteosat file starts in the north-west.
    time : time, optional
        Chooses the image of a stack that is nearest to it, within 30 minutes.

    Returns
    -------
    xarray.Dataset
        `image` in its `units`, each pixel's `flag`, and the other maps that came with it, such as `zenith_angle`.
    """
    choices = Choices(None if band is None else str(band), units, scale, offset, fill, saturation, north_first)
    with open_image(path, time=time, **vars(choices)) as image:
        rows, dims = check_fits(image, 1 + len(image.layers)), image.grid.dims
        values, flags = image.read(rows)
        variables = {
            "image": (dims, values, {"units": image.units} if image.units else {}),
            "flag": (dims, flags, pixel_flag_attributes()),
            **{key: (dims, read(rows), {"units": _LAYER_UNITS.get(key, "1")}) for key, read in image.layers.items()},
        }
        return xr.Dataset(variables, image.grid.coordinates(), image_attributes(image))


def _resampled(image: Image, grid: Grid, nearest: bool) -> Layer:
    """Only the rows of the map that a block can see are read."""
    rasterio, warp = rasterio_module(), rasterio_module("rasterio.warp")
    ours, theirs = (np.reshape([*(each.transform or ()), 0, 0, 1], (3, 3)) for each in (grid, image.grid))
    method = warp.Resampling.nearest if nearest else warp.Resampling.bilinear

    def corners(matrix: np.ndarray, x: list[float], y: list[float]) -> np.ndarray:
        return (matrix @ [np.repeat(x, 2), np.tile(y, 2), np.ones(4)])[:2]

    def from_row(matrix: np.ndarray, row: int) -> Any:
        return rasterio.Affine(*(matrix @ [[1, 0, 0], [0, 1, row], [0, 0, 1]]).ravel()[:6])

    def read(rows: slice) -> np.ndarray:
        out = np.full((rows.stop - rows.start, grid.shape[1]), np.nan, np.float32)
        x, y = corners(ours, [0, grid.shape[1]], [rows.start, rows.stop])
        west, south, east, north = warp.transform_bounds(grid.crs, image.grid.crs, x.min(), y.min(), x.max(), y.max())
        with np.errstate(invalid="ignore"):
            reach = corners(np.linalg.inv(theirs), [west, east], [south, north])[1]
        ends = [reach.min() - 3, reach.max() + 4] if np.isfinite(reach).all() else [0, image.grid.shape[0]]
        first, last = np.clip(ends, 0, image.grid.shape[0]).astype(int).tolist()
        if first < last:
            given = {"src_transform": from_row(theirs, first), "src_crs": image.grid.crs}
            wanted = {"dst_transform": from_row(ours, rows.start), "dst_crs": grid.crs}
            values = image.read(slice(first, last))[0]
            warp.reproject(values, out, **given, **wanted, src_nodata=np.nan, dst_nodata=np.nan, resampling=method)
        return out

    return read


def on_grid(image: Image, grid: Grid, *, nearest: bool = False) -> Layer:
    """An image's values on `grid`: resampled if its own grid differs, and NaN where it ends."""
    if grid.matches(image.grid):
        return lambda rows: image.read(rows)[0]
    if grid.is_georeferenced and image.grid.is_georeferenced:
        return _resampled(image, grid, nearest)
    sizes = "{:,} × {:,} pixels, and the image {:,} × {:,}".format(*image.grid.shape, *grid.shape)
    raise InputError(f"is on another grid than the image ({sizes}), and one of them has no georeference", image.path)


def read_map(path: StrPath, like: xr.DataArray, unit: str = "", *, nearest: bool = False) -> xr.DataArray:
    """A GeoTIFF or netCDF map on the grid of an image.

    Parameters
    ----------
    path : path
        The map. On another grid it is resampled, if both are georeferenced.
    like : xarray.DataArray
        The image, with its coordinates.
    unit : str
        The unit wanted. A map that names none is taken to be in it.
    nearest : bool
        Take the nearest cell and do not interpolate, as classes need.

    Returns
    -------
    xarray.DataArray
        With the coordinates of `like`, and NaN where the map ends.
    """
    with ExitStack() as stack:
        values = open_map(stack, path, Grid.of(like), unit, nearest=nearest)(slice(0, like.shape[0]))
    return xr.DataArray(values, like.coords, like.dims, attrs={"units": unit} if unit else {})


def open_map(stack: ExitStack, path: StrPath, grid: Grid, unit: str = "", *, nearest: bool = False) -> Layer:
    """A GeoTIFF or netCDF map on `grid`, in `unit`, to be read row by row."""
    image = stack.enter_context(open_image(path))
    layer = on_grid(image, grid, nearest=nearest)
    if not (unit and image.units):
        return layer
    with naming(path):
        convert_units(0.0, image.units, unit, name="the map")
    return lambda rows: convert_units(layer(rows), image.units, unit).astype(np.float32, copy=False)
