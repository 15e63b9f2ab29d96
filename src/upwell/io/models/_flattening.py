"""A field in open files, loaded a slab at a time and laid out along one dimension of profiles."""

from collections.abc import Hashable, Iterator
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.io import limits
from upwell.io.core._profiles import make_profiles
from upwell.io.core.sources import Source
from upwell.io.models import _grib
from upwell.io.models._field import Field
from upwell.io.models._parts import Part
from upwell.io.netcdf import opening
from upwell.schema.times import FIRST_YEAR, LAST_YEAR, NAT, nanosecond_times
from upwell.schema.values import numbers

_GROWTH = 3  # profiles take this many times the bytes of their input
_GRIB_SLAB = 512 * limits.MIB  # a message is decoded whole, so a piece of one costs as much as all of it


def reading(source: Source) -> AbstractContextManager[None]:
    """Turn what the libraries raise, and errors that name no file, into errors that name this one."""
    return opening.reading(source) if opening.is_netcdf(source) else _grib.reading(source)


def _slabs(dims: list[tuple[Hashable, int]], total: int, size: int) -> Iterator[dict[Hashable, slice]]:
    """Slices of about `size` bytes that cover a grid of `total` bytes in order."""
    if not dims or total <= size:
        yield {}
        return
    (dim, count), each = dims[0], total // dims[0][1]
    step = max(1, size // max(each, 1))
    for first in range(0, count, step):
        for inner in _slabs(dims[1:], each, size):
            yield {dim: slice(first, first + step), **inner}


def _cut(variables: dict[str, xr.Variable], order: list[Hashable], size: int) -> Iterator[dict[str, xr.Variable]]:
    sizes = {dim: count for each in variables.values() for dim, count in each.sizes.items()}
    total = _GROWTH * sum(each.nbytes for each in variables.values())
    for where in _slabs([(dim, sizes[dim]) for dim in order], total, size):
        yield {name: each.isel(where, missing_dims="ignore") for name, each in variables.items()}


def _loaded(source: Source, variable: xr.Variable) -> xr.Variable:
    if opening.is_netcdf(source):
        return opening.load(source, xr.Dataset({"values": variable})).variables["values"]
    with reading(source):
        return variable.compute()


def moved_years(anchor: Part) -> list[str]:
    """What to say of a calendar whose years no date can hold."""
    times: Any = np.ravel(anchor.axes["time"].values) if "time" in anchor.axes else []
    if all(FIRST_YEAR <= time.year <= LAST_YEAR for time in times if hasattr(time, "calendar")):
        return []
    return [f"years of the model's calendar outside {FIRST_YEAR} to {LAST_YEAR} are given as the nearer of those two"]


def _real_times(time: xr.Variable) -> np.ndarray:
    def within_range(item: Any) -> Any:
        if isinstance(item, bytes | str):  # WRF writes 2021-07-15_12:00:00
            return (item.decode("ascii", "replace") if isinstance(item, bytes) else item).replace("_", " ")
        if hasattr(item, "calendar") and not FIRST_YEAR <= item.year <= LAST_YEAR:
            return item.replace(year=min(max(item.year, FIRST_YEAR), LAST_YEAR), day=min(item.day, 28))
        return item

    if time.dtype.kind in "fiu" and " since " not in str(time.attrs.get("units")):
        raise InputError("its time must hold dates")
    if time.dtype.kind in "OSU":
        return nanosecond_times(np.vectorize(within_range, otypes=[object])(time.values))
    return (nanosecond_times(time) + np.timedelta64(500, "ns")).astype("datetime64[us]").astype(NAT.dtype)


def flat_pieces(source: Source, field: Field, size: int) -> Iterator[xr.Dataset]:
    """The profiles of a field that `source` anchors, in pieces of about `size` bytes."""
    axes = field.anchor.axes
    order = list(dict.fromkeys(dim for axis in axes.values() for dim in axis.dims if dim in field.columns))
    if others := [dim for dim, count in field.columns.items() if dim not in order and count > 1]:
        raise source.error(f"has the dimension {others[0]}: pick one entry of it first, or simulate the open dataset")
    order += [dim for dim in field.columns if dim not in order]
    with reading(source):
        places = {
            name: xr.Variable(axis.dims, numbers(axis, "degree", name)) for name, axis in axes.items() if name != "time"
        }
        places["time"] = (
            xr.Variable(axes["time"].dims, _real_times(axes["time"])) if "time" in axes else xr.Variable((), NAT)
        )
    from_grib = not all(opening.is_netcdf(part.origin) for part in field.parts.values())
    for slab in _cut(field.variables | places, order, max(size, _GROWTH * _GRIB_SLAB) if from_grib else size):
        for role in field.variables:
            slab[role] = _loaded(field.parts[role].origin if role in field.parts else source, slab[role])
        for piece in _cut(slab, order, size) if from_grib else [slab]:
            with reading(source):
                made = field.profiles({role: piece[role] for role in field.variables})
            yield _flat({name: piece[name] for name in ("time", "latitude", "longitude")} | made, order, field.title)


def _flat(variables: dict[str, xr.Variable], order: list[Hashable], title: str) -> xr.Dataset:
    columns = {dim: variables["qc_flag"].sizes[dim] for dim in order}
    profile, levels = {}, {}
    for name, variable in variables.items():
        if "level" in variable.dims:
            levels[name] = variable.transpose(*order, "level").values.reshape(-1, variable.sizes["level"])
        else:
            profile[name] = variable.set_dims(columns).values.flatten()
    return make_profiles(profile, levels, title)
