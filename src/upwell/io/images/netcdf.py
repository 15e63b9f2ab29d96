"""One variable of a CF netCDF file, as an image or a stack of them."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell._netcdf import LOCK
from upwell.errors import InputError
from upwell.io.core.sources import Source
from upwell.io.images import metadata
from upwell.io.images.grid import Grid, is_transposed
from upwell.io.images.image import MAX_STACK, ChannelNames, Choices, Image, Layer, PixelFlag
from upwell.io.netcdf.opening import open_netcdf, reading
from upwell.schema import convert_units
from upwell.schema.values import numbers, without_default_fill

_USUAL = ("toa_brightness_temperature", "brightness_temperature", "radiance", "surface_temperature", "counts")
_POSITIONS = ("lat", "lon", "latitude", "longitude")
_MAX_POSITIONS = 2**24  # larger maps of latitude and longitude are not carried along
_GOES_QUALITY = {
    2: PixelFlag.OUT_OF_RANGE,
    3: PixelFlag.FILL,
    4: PixelFlag.OUT_OF_RANGE,
}  # 4: the detector was too warm
_GOES_SCALARS = {"band_id": "band_id", "nominal_satellite_subpoint_lon": "satellite_longitude"}


def _stack_times(array: xr.DataArray) -> xr.DataArray | None:
    """The coordinate of a stack's times. Times along the rows are those of scan lines."""
    for coordinate in array.coords.values() if array.ndim > 2 else ():
        if coordinate.dtype.kind == "M" and coordinate.ndim == 1:
            dim = coordinate.dims[0]
            if dim in array.dims[:-2] or dim == "time":
                return coordinate
    return None


def _image_dims(array: xr.DataArray) -> list[Hashable]:
    """The rows and columns; none if the variable is neither an image nor a stack."""
    times = _stack_times(array)
    dims = [dim for dim in array.dims if times is None or dim not in times.dims]
    is_image = array.dtype.kind in "fiub" and len(dims) >= 2 and all(array.sizes[dim] == 1 for dim in dims[:-2])
    return dims[-2:] if is_image else []


def _names_of(array: xr.DataArray) -> tuple[object, object]:
    return array.name, array.attrs.get("standard_name")


def _attributes(file: xr.Dataset, name: str) -> dict[Any, Any]:
    """The file's and the variable's, with what GOES holds in variables of one value."""
    scalars = {
        key: file[variable].values.item()
        for variable, key in _GOES_SCALARS.items()
        if variable in file.variables and file[variable].size == 1
    }
    return scalars | file.attrs | file[name].attrs


def _channel_names(file: xr.Dataset, name: str) -> ChannelNames:
    return metadata.channel_names(_attributes(file, name), name)


def _is_ancillary(array: xr.DataArray) -> bool:
    name = str(array.name).lower()
    is_flag = name == "flag" or "flag_meanings" in array.attrs or metadata.is_mask(*_names_of(array))
    return is_flag or name in _POSITIONS or name.endswith(("bnds", "bounds")) or metadata.is_angle(*_names_of(array))


def _choose(file: xr.Dataset, choices: Choices, path: Path) -> str:
    maps = [str(name) for name, array in file.data_vars.items() if _image_dims(array)]
    if choices.band in maps:
        return choices.band
    if not maps:
        raise InputError("holds no variable that is an image, or a stack of images along time", path)
    if choices.is_mask:
        maps = [name for name in maps if metadata.is_mask(*_names_of(file[name]))] or maps
    else:
        maps = [name for name in maps if not _is_ancillary(file[name])] or maps
    usual = [name for name in maps if set(map(str, _names_of(file[name]))) & set(_USUAL)]
    wanted = [name for name in maps if choices.is_wanted and choices.is_wanted(_channel_names(file, name))]
    if choices.band is None:
        for candidates in (wanted, usual, maps):
            if len(candidates) == 1:
                return candidates[0]
        if "upwell_format" in file.attrs:
            return (usual or maps)[0]
    raise InputError(f"name the variable with --band: the images are {', '.join(maps[:20])}", path)


def _single_time(file: xr.Dataset, array: xr.DataArray) -> np.datetime64:
    dated = [each for each in (file.get("time"), *array.coords.values()) if each is not None and each.dtype.kind == "M"]
    for variable in dated:
        if variable.size == 1:
            return variable.values.astype("M8[s]").flat[0]
    return metadata.time_of(file.attrs | array.attrs)


def _saturated(array: xr.DataArray) -> tuple[float, float]:
    """The values of the least and the largest count that the stored type holds, each half a step inside."""
    stored = np.dtype(array.encoding.get("dtype", array.dtype))
    scale, offset = array.encoding.get("scale_factor", 1), array.encoding.get("add_offset", 0)
    if stored.kind != "u" or not scale > 0:  # packing into signed integers spans the data's own range
        return -np.inf, np.inf
    return 0.5 * float(scale) + float(offset), (np.iinfo(stored).max - 0.5) * float(scale) + float(offset)


class _Step:
    """The variables of a file at one step of its stack, on the rows and columns of the image."""

    def __init__(self, source: Source, grid: Grid, step: Mapping[Hashable, int]) -> None:
        self._source, self._sizes, self._step = source, dict(zip(grid.dims, grid.shape, strict=True)), step

    def fits(self, array: xr.DataArray) -> bool:
        return all(dim in self._sizes or dim in self._step or size == 1 for dim, size in array.sizes.items())

    def rows_of(self, array: xr.DataArray) -> Callable[[slice], np.ndarray]:
        """From rows to a variable's values on them, with NaN outside its valid range."""
        down, across = self._sizes

        def read(rows: slice) -> np.ndarray:
            index: dict[Hashable, Any] = {dim: self._step.get(dim, 0) for dim in array.dims if dim not in self._sizes}
            with LOCK, reading(self._source):
                part = array.variable.isel(index | {down: rows}, missing_dims="ignore").load()
            values = part.values if part.dtype.kind == "M" else without_default_fill(numbers(part, None))
            shape = {down: rows.stop - rows.start, across: self._sizes[across]}
            return xr.Variable(part.dims, values).set_dims(shape).values

        return read

    def angles(self, array: xr.DataArray) -> Layer:
        read, unit = self.rows_of(array), str(array.attrs.get("units") or "degree")
        return lambda rows: convert_units(read(rows), unit, "degree", name=str(array.name)).astype(np.float32)


def _ancillaries(file: xr.Dataset, array: xr.DataArray, step: _Step, grid: Grid) -> dict[str, xr.DataArray]:
    """The variables that go with an image: its `angle`, its pixels' `time`, a cloud `mask`, and flags."""
    others = [file[name] for name in file.variables if name != array.name and step.fits(file[name])]
    others.sort(key=lambda each: -each.ndim)
    maps = [each for each in others if set(each.dims) & set(grid.dims)]
    whole = {each.name: each for each in maps if set(grid.dims) <= set(each.dims)}
    quality = [name for name in str(array.attrs.get("ancillary_variables", "")).split() if name.startswith("DQF")]
    candidates = {
        # GOES gives single angles, under the standard name, that are the limits of its algorithms.
        "angle": [each for each in maps if metadata.is_angle(*_names_of(each))]
        + [each for each in others if each.name in metadata.ANGLES],
        "time": [each for each in maps if each.dtype.kind == "M"],
        "mask": [each for each in whole.values() if metadata.is_mask(*_names_of(each))],
        "flag": [whole["flag"]] if "flag" in whole and "upwell_format" in file.attrs else [],
        "quality": [whole[name] for name in quality if name in whole],
    }
    return {kind: found[0] for kind, found in candidates.items() if found}


def _at_step(
    image: Image, step: _Step, array: xr.DataArray, others: Mapping[str, xr.DataArray], choices: Choices
) -> Image:
    lowest, highest = _saturated(array)
    highest = highest if choices.saturation is None else choices.saturation
    counts = replace(choices.counts(array.dtype, 1.0, 0.0, []), lowest=lowest, highest=highest)
    stored = step.rows_of(array)

    def read(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        values, flags = counts(stored(rows))
        if "flag" in others:
            flags = flags | step.rows_of(others["flag"])(rows).astype(np.uint8)
        if "quality" in others:
            quality = step.rows_of(others["quality"])(rows)
            for value, flag in _GOES_QUALITY.items():
                flags = flags | (quality == value) * np.uint8(flag)
        return values, flags

    return replace(
        image,
        read=read,
        attrs=dict(image.attrs),
        layers={"zenith_angle": step.angles(others["angle"])} if "angle" in others else {},
        pixel_times=step.rows_of(others["time"]) if "time" in others else None,
        mask_name=str(others["mask"].name) if "mask" in others else "",
    )


def open_netcdf_images(stack: ExitStack, source: Source, path: Path, choices: Choices) -> list[Image]:
    """The variable named, else the only image, else the one with a usual name: an image for each of its times.

    CF packing and fill are honoured. A value outside the valid range is fill too.
    """
    file = stack.enter_context(open_netcdf(source))
    with LOCK, reading(source):
        name = _choose(file, choices, path)
        linked = [key for key in file.data_vars if str(key).lower() in _POSITIONS and key != name]
        mapping = file[name].attrs.get("grid_mapping")
        file = file.set_coords([*linked, *([mapping] if mapping in file.variables else [])])
        array, times = file[name], _stack_times(file[name])
        if times is not None and not 0 < times.size <= MAX_STACK:
            raise InputError(f"a stack holds 1 to {MAX_STACK:,} times, not {times.size:,}")
        first = array.isel({dim: 0 for dim in array.dims if dim not in _image_dims(array)})
        first = first.drop_vars([key for key, value in first.coords.items() if value.size > _MAX_POSITIONS])
        grid, attrs = Grid.of(first.T if is_transposed(first) else first), _attributes(file, name)
        moments = [_single_time(file, first)] if times is None else list(times.values.astype("M8[s]"))
        steps = [_Step(source, grid, {} if times is None else {times.dims[0]: at}) for at in range(len(moments))]
        others = _ancillaries(file, array, steps[0], grid)
        common = Image(
            path,
            grid,
            lambda rows: (np.empty(0), np.empty(0)),
            units=str(array.attrs.get("units", "")),
            channel=str(attrs.get("channel", "")),
            attrs=metadata.carried(attrs),
            quantity=name,
            names=_channel_names(file, name),
            described=array.attrs,
        )
        return [
            _at_step(replace(common, time=moment), step, array, others, choices)
            for moment, step in zip(moments, steps, strict=True)
        ]
