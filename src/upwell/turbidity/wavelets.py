"""The à trous wavelet transform, and fusion by it (section 3.2)."""

from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from upwell._parallel import thread_count, thread_map
from upwell.errors import InputError
from upwell.schema.values import converted, numbers
from upwell.turbidity._regridding import Axes, Regridder, is_round
from upwell.turbidity.files.monthly_grids import tidy_grid

_MOST_LEVELS = 12


def _level(field: np.ndarray, level: int, wrap: bool, smooth: np.ndarray, detail: np.ndarray, threads: int) -> None:
    from upwell.turbidity._kernels import atrous_rows

    threads = threads if field.size > 2**18 else 1
    blocks = pairwise(np.linspace(0, len(field), threads + 1).astype(int))
    list(thread_map(lambda rows: atrous_rows(field, 2**level, wrap, *rows, smooth, detail), blocks, threads))


def approximation(field: np.ndarray, levels: int, wrap: bool = True) -> np.ndarray:
    """The last plane of `atrous`, without the details."""
    field = np.ascontiguousarray(field)
    buffers = [np.empty_like(field) for _ in range(min(levels, 2))]
    for level in range(levels):
        _level(field, level, wrap, buffers[level % 2], buffers[0][:0], 1)
        field = buffers[level % 2]
    return field


def atrous(field: Any, levels: int, *, wrap: bool = True, threads: int | None = None) -> Any:
    """The à trous wavelet transform, with the filter [1 4 6 4 1] / 16 (section 3.2.1).

    Parameters
    ----------
    field : array_like
        Over latitude and longitude. A NaN stays where it is, and spoils no other cell. float32 stays float32.
    levels : int
        The number of planes of detail, 1 to 12.
    wrap : bool
        Whether the columns go round. Rows, and otherwise columns, are mirrored at the edges.
    threads : int, optional
        The default is all cores.

    Returns
    -------
    numpy.ndarray or xarray.DataArray
        Along a first dimension `plane`: the details, finest first, and then the approximation. Their sum is the field.
    """
    values = numbers(field, None, "the field")
    values = values.astype(np.float32 if values.dtype == np.float32 else float, copy=False)
    if values.ndim != 2 or not values.size:
        raise InputError(f"the field must have rows and columns, not the shape {values.shape}")
    if not 1 <= levels <= _MOST_LEVELS:
        raise InputError(f"levels must be from 1 to {_MOST_LEVELS}, not {levels}")
    values = np.ascontiguousarray(values)
    planes = np.empty((levels + 1, *values.shape), values.dtype)
    buffers = planes[-1], np.empty_like(values)
    for level in range(levels):
        smooth = buffers[(levels - 1 - level) % 2]
        _level(values, level, wrap, smooth, planes[level], thread_count(threads))
        values = smooth
    return xr.DataArray(planes, field.coords, ("plane", *field.dims)) if isinstance(field, xr.DataArray) else planes


def inject(base: np.ndarray, model: np.ndarray, levels: int, wrap: bool = True) -> np.ndarray:
    """`base`, with its first planes of detail replaced by those of `model`. Where `model` has a gap, `base` stays.

    The transform is linear, so that is `model` plus the approximation of the difference.
    """
    fused = model + approximation(base - model, levels, wrap)
    np.copyto(fused, base, where=np.isnan(model))
    return fused


def axes_of(grid: xr.DataArray) -> Axes:
    """The axes of a tidy grid."""
    return Axes(grid["latitude"].values, grid["longitude"].values)


def fuse(coarse: xr.DataArray, fine: xr.DataArray) -> xr.DataArray:
    """A coarse grid with the detail that a fine one has at the scales between the two (section 3.2).

    Parameters
    ----------
    coarse : xarray.DataArray
        Over latitude and longitude, and perhaps `month` or time.
    fine : xarray.DataArray
        A model of the same quantity, whose large scales are not trusted. Its cells are at most half as wide; the ratio
        is rounded to a power of two.

    Returns
    -------
    xarray.DataArray
        On the grid of `fine`, in the unit of `coarse`.
    """
    coarse, fine = (
        tidy_grid(converted(coarse, None)),
        tidy_grid(converted(fine, coarse.attrs.get("units") or None, "the fine grid")),
    )
    source, target = axes_of(coarse), axes_of(fine)
    levels = round(np.log2(np.diff(source.longitude).mean() / np.diff(target.longitude).mean()))
    if levels < 1:
        raise InputError("the cells of the fine grid must be at most half as wide as those of the coarse one")
    if "month" in coarse.dims and "month" in fine.dims and not np.array_equal(coarse["month"], fine["month"]):
        raise InputError("the two grids must have the same months")
    regrid, wrap = Regridder(source, target), is_round(target)
    fused = xr.apply_ufunc(
        lambda low, high: inject(regrid(low), high.astype(np.float32), levels, wrap),
        coarse.drop_vars(["latitude", "longitude"]).rename(latitude="row", longitude="column"),
        fine,
        input_core_dims=[["row", "column"], ["latitude", "longitude"]],
        output_core_dims=[["latitude", "longitude"]],
        vectorize=True,
    )
    return fused.rename(coarse.name).drop_attrs(deep=False).assign_attrs(coarse.attrs)
