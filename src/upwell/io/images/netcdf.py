"""One variable of a CF netCDF file, as an image."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from upwell._netcdf import LOCK
from upwell.errors import InputError
from upwell.io.core.sources import Source
from upwell.io.images.grid import Grid, is_transposed
from upwell.io.images.image import Choices, Image, time_from_text
from upwell.io.netcdf.opening import open_netcdf, reading
from upwell.schema import values_in

_USUAL = ("toa_brightness_temperature", "brightness_temperature", "radiance", "surface_temperature", "counts")
_POSITIONS = ("lat", "lon", "latitude", "longitude")
_ANGLES = ("zenith_angle", "sensor_zenith_angle", "satellite_zenith_angle")
_MAX_POSITIONS = 2**24  # larger maps of latitude and longitude are not carried along


def _choose(file: xr.Dataset, wanted: str | None, path: Path) -> str:
    maps = [
        str(name)
        for name, variable in file.data_vars.items()
        if variable.dtype.kind in "fiu" and variable.ndim >= 2 and variable.size == np.prod(variable.shape[-2:])
    ]
    if wanted in maps:
        return wanted
    others = (*_POSITIONS, *_ANGLES, "flag")
    maps = [name for name in maps if name.lower() not in others and not name.endswith(("bnds", "bounds"))]
    usual = [name for name in maps if name in _USUAL or file[name].attrs.get("standard_name") in _USUAL]
    if wanted is None and (len(usual) == 1 or len(maps) == 1 or (maps and "upwell_format" in file.attrs)):
        return (usual or maps)[0]
    if not maps:
        raise InputError("holds no variable that is a single image", path)
    raise InputError(f"name the variable with --band: the images are {', '.join(maps[:20])}", path)


def _time(file: xr.Dataset, array: xr.DataArray) -> np.datetime64:
    for variable in (*array.coords.values(), *([file["time"]] if "time" in file else [])):
        if variable.dtype.kind == "M" and variable.size == 1:
            return variable.values.astype("M8[s]").flat[0]
    attrs = file.attrs | array.attrs
    return time_from_text(
        next((attrs[key] for key in ("time", "start_time", "time_coverage_start") if key in attrs), "")
    )


def _saturation(array: xr.DataArray) -> float:
    """The value of the largest count that the stored type holds, less half a step."""
    stored = np.dtype(array.encoding.get("dtype", array.dtype))
    scale, offset = array.encoding.get("scale_factor", 1), array.encoding.get("add_offset", 0)
    if stored.kind != "u" or not scale > 0:  # packing into signed integers spans the data's own range
        return np.inf
    return (np.iinfo(stored).max - 0.5) * float(scale) + float(offset)


def _valid_range(array: xr.DataArray) -> tuple[float, float]:
    """CF's valid range, unpacked. Its limits are stored numbers, unless they are floats beside stored integers."""
    usual = array.attrs.get("valid_min", -np.inf), array.attrs.get("valid_max", np.inf)
    given = [np.asarray(each) for each in np.ravel(array.attrs.get("valid_range", ()))] or list(map(np.asarray, usual))
    if len(given) != 2 or any(each.dtype.kind not in "fiu" or each.ndim for each in given) or given[0] > given[1]:
        return -np.inf, np.inf
    ends, stored = np.array(given, float), np.dtype(array.encoding.get("dtype", array.dtype))
    if stored.kind == "f" or any(each.dtype.kind != "f" for each in given):
        ends += 0 if stored.kind == "f" else [-0.5, 0.5]
        ends = ends * float(array.encoding.get("scale_factor", 1)) + float(array.encoding.get("add_offset", 0))
    return float(ends.min()), float(ends.max())


def open_netcdf_image(stack: ExitStack, source: Source, path: Path, choices: Choices) -> Image:
    """The variable named, else the only image, else the one with a usual name. CF packing and fill are honoured.

    A value outside the valid range is fill too.
    """
    file = stack.enter_context(open_netcdf(source))
    with LOCK, reading(source):
        name = _choose(file, choices.band, path)
        linked = [key for key in file.data_vars if str(key).lower() in _POSITIONS and key != name]
        mapping = file[name].attrs.get("grid_mapping")
        file = file.set_coords([*linked, *([mapping] if mapping in file.variables else [])])
        array = file[name].isel(dict.fromkeys(file[name].dims[:-2], 0))
        array = array.drop_vars([key for key, value in array.coords.items() if value.size > _MAX_POSITIONS])
        highest = _saturation(file[name]) if choices.saturation is None else choices.saturation
        array = array.T if is_transposed(array) else array
        grid, time = Grid.of(array), _time(file, array)
    counts = replace(choices, saturation=highest).counts(array.dtype, 1.0, 0.0, [])
    low, high = _valid_range(file[name])
    has_flags = "flag" in file and "upwell_format" in file.attrs and file["flag"].dims == array.dims

    def read(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        with LOCK, reading(source):
            stored = array.variable[rows].values
            if np.isfinite([low, high]).any():
                stored = np.where((stored < low) | (stored > high), np.nan, stored)
            values, flags = counts(stored)
            return values, flags | file["flag"].variable[rows].values.astype(np.uint8) if has_flags else flags

    angles = [file[key] for key in _ANGLES if key in file and set(file[key].dims) == set(array.dims)]

    def read_angles(rows: slice) -> np.ndarray:
        with LOCK, reading(source):
            return values_in(angles[0].transpose(*array.dims)[rows], "degree").astype(np.float32)

    attrs, layers = file.attrs | array.attrs, {"zenith_angle": read_angles} if angles else {}
    kept = {key: attrs[key] for key in ("satellite_longitude",) if key in attrs}
    units, channel = str(array.attrs.get("units", "")), str(attrs.get("channel", ""))
    return Image(path, grid, read, units, channel, time, dict(layers), attrs=kept, quantity=name)
