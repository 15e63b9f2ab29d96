"""Labelled arrays at the door: brought into one order by their coordinates, and given back with their labels."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from upwell.errors import InputError

_CLOSE = 1e-3  # of the smallest step between coordinates: one grid in single and in double precision


def aligned(value: Any, like: Any, name: object = "a value") -> Any:
    """A labelled value in the order of the coordinates of `like`. Anything without labels comes back as it is.

    `like` is a DataArray, a Dataset or a pandas object. The value must have each of its labels, along each dimension
    that both label; what it has beyond them is left out. Its dimensions are put in the order of `like`'s.
    """
    if isinstance(value, pd.Series | pd.DataFrame):
        wanted = _only_index(like, value.index.name)
        places = None if wanted is None else _places(value.index, wanted, name, wanted.name or "its index")
        return value if places is None else value.iloc[places].set_axis(wanted)
    if not isinstance(value, xr.DataArray):
        return value
    if isinstance(like, pd.Series | pd.DataFrame) and value.ndim == 1:
        like = xr.Dataset(coords={value.dims[0]: like.index.to_numpy()})
    if not isinstance(like, xr.DataArray | xr.Dataset):
        return value
    for dim in (dim for dim in value.dims if dim in like.dims):
        if dim in value.indexes and dim in like.indexes:
            places = _places(value.indexes[dim], like.indexes[dim], name, dim)
            if places is not None:
                value = value.isel({dim: places}).assign_coords({dim: like[dim].variable})
        elif value.sizes[dim] not in (1, like.sizes[dim]):
            raise InputError(f"{name} has {value.sizes[dim]:,} values along {dim}, not {like.sizes[dim]:,}")
    shared = iter(dim for dim in like.dims if dim in value.dims)
    return value.transpose(*(next(shared) if dim in like.dims else dim for dim in value.dims))


def _only_index(like: Any, name: Any) -> pd.Index | None:
    """The labels that the index of a pandas object stands for."""
    if isinstance(like, pd.Series | pd.DataFrame):
        return like.index
    if not isinstance(like, xr.DataArray | xr.Dataset):
        return None
    dims = [dim for dim in like.dims if dim in (name, "profile")] or list(like.dims)
    return like.indexes.get(dims[0]) if len(dims) == 1 else None


def _places(own: pd.Index, wanted: pd.Index, name: object, dim: object) -> np.ndarray | None:
    """Where each wanted label is among the value's own; None if they are the same."""
    if own.equals(wanted):
        return None
    own, wanted = (each.tz_convert(None) if getattr(each, "tz", None) else each for each in (own, wanted))
    if own.equals(wanted):
        return np.arange(len(own))
    if not own.is_unique:
        raise InputError(f"{name} has labels along {dim} that repeat, and differ from those of the other arguments")
    places = own.get_indexer(wanted)
    if (places < 0).any() and own.dtype.kind == wanted.dtype.kind == "f" and len(own) > 1 and not own.hasnans:
        order = np.argsort(own)
        rising = own[order]
        nearest = rising.get_indexer(wanted, "nearest", tolerance=_CLOSE * np.diff(rising).min())
        places = np.where(nearest < 0, -1, order[nearest])
    if (places < 0).any():
        lacking = str(wanted[np.argmax(places < 0)])[:40]
        raise InputError(f"{name} has other labels along {dim} than the other arguments: it lacks {lacking}")
    return places


def aligned_together(values: Mapping[str, Any], apart: tuple[str, ...] = ()) -> dict[str, Any]:
    """Arguments that are used side by side, such that numpy's broadcasting pairs them as their labels do."""
    together = dict(values)
    names = [name for name, value in values.items() if isinstance(value, xr.DataArray | pd.Series) and value.ndim]
    names.sort(key=lambda name: -values[name].ndim)
    for count, name in enumerate(names):
        for earlier in names[:count]:
            together[name] = aligned(together[name], together[earlier], name)
        value, widest = together[name], together[names[0]]
        if isinstance(value, xr.DataArray) and isinstance(widest, xr.DataArray):
            is_part = name not in apart and set(value.dims) <= set(widest.dims)
            if is_part and value.dims != widest.dims[-value.ndim :]:
                together[name] = value.broadcast_like(widest)
    return together


def labelled(function: Callable[..., Any], arguments: tuple[Any, ...], outputs: Mapping[str, str]) -> Any:
    """Call `function` on the arguments' values. `outputs` maps the name of each result to its unit.

    One output gives an array, a Series or a DataArray; several give a dict, a DataFrame or a Dataset.
    """

    def call(*given: Any) -> Any:
        return function(*map(_plain, given))

    if any(isinstance(argument, xr.DataArray) for argument in arguments):
        results = xr.apply_ufunc(
            call,
            *(xr.DataArray(each) if isinstance(each, pd.Series) else each for each in arguments),
            output_core_dims=[()] * len(outputs),
            dask="parallelized",
            output_dtypes=[float] * len(outputs),
        )
        pairs = zip(outputs.items(), results if len(outputs) > 1 else [results], strict=True)
        arrays = {
            name: array.rename(name).drop_attrs(deep=False).assign_attrs(units=unit) for (name, unit), array in pairs
        }
        return xr.Dataset(arrays) if len(outputs) > 1 else arrays.popitem()[1]
    tables = [argument for argument in arguments if isinstance(argument, pd.Series | pd.DataFrame)]
    if any(not _same_labels(table.index, tables[0].index) for table in tables):
        raise InputError("the pandas arguments must have the same index")
    if any(isinstance(table, pd.DataFrame) for table in tables):
        raise InputError("give a DataFrame's columns one by one, or give a DataArray")
    results = call(*arguments)
    named = dict(zip(outputs, results if len(outputs) > 1 else [results], strict=True))
    if tables:
        frame = pd.DataFrame(named, tables[0].index)
        return frame if len(outputs) > 1 else frame.iloc[:, 0]
    return {name: values[()] for name, values in named.items()} if len(outputs) > 1 else results[()]


def _same_labels(one: pd.Index, other: pd.Index) -> bool:
    return one.equals(other) or (len(one) == len(other) and bool((one == other).all()))


def _plain(values: Any) -> np.ndarray:
    if isinstance(values, pd.Series) and values.dtype.kind != "M":
        return values.to_numpy(float, na_value=np.nan)
    array = np.asarray(values)
    return array if array.dtype.kind == "M" else np.ma.filled(np.ma.asarray(values, float), np.nan)
