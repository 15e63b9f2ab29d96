"""Tables to look values up in, and the statistics that fill them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.schema.values import numbers

PRESSURE = {"standard_name": "air_pressure", "units": "hPa"}
SEASONS = ("all", "DJF", "MAM", "JJA", "SON")
_GUIDE = 2048


class Found(NamedTuple):
    """Values looked up, how many queries were outside the table or on cells with too few pairs, and any bias."""

    values: np.ndarray
    outside: int = 0
    sparse: int = 0
    bias: np.ndarray | float = 0.0
    bounded: np.ndarray | bool = False
    """Where a value is only an upper bound."""


class Grid:
    """A stack of tables, (group, *axes), with up to three axes, each in either order. Linear between the nodes.

    With `cells`, a node of the last two axes stands for the cell around it, and serves there if a neighbour is NaN.
    """

    def __init__(self, values: ArrayLike, *axes: ArrayLike, cells: bool = False) -> None:
        self._cells = cells
        nodes = [np.asarray(axis, float) for axis in axes] + [np.zeros(1)] * (3 - len(axes))
        table = np.asarray(values).reshape(-1, *(axis.size for axis in nodes))
        for place, axis in enumerate(nodes):
            if axis.size > 1 and axis[0] > axis[-1]:
                nodes[place], table = axis[::-1], np.flip(table, place + 1)
            if not (np.isfinite(axis).all() and (np.diff(nodes[place]) > 0).all()):
                raise InputError("the axes of a table must be finite, and rise or fall throughout")
        self._table = np.require(table, float, ["C", "W"]).ravel()
        self._axes = tuple(np.array(axis) for axis in nodes)
        # For evenly spaced x, the interval that holds it: where the search for a query starts.
        self._guides = tuple(
            np.searchsorted(axis[1:-1], np.linspace(axis[0], axis[-1], _GUIDE + 1)).astype(np.int32) for axis in nodes
        )

    def __call__(self, group: ArrayLike, *at: ArrayLike) -> Found:
        """Arguments broadcast. A negative group is outside the table."""
        from upwell.colocation._lookup_kernel import interpolate

        given = [np.asarray(group, np.int64), *(np.asarray(x, float) for x in at), *[np.zeros(())] * (3 - len(at))]
        out = np.empty(np.broadcast_shapes(*(x.shape for x in given)))
        if not out.size:
            return Found(out)
        flat = [
            np.require(
                x if x.size == 1 or x.shape == out.shape else np.broadcast_to(x, out.shape), None, ["C", "W"]
            ).ravel()
            for x in given
        ]
        counts = interpolate(self._table, self._axes, self._guides, flat[0], tuple(flat[1:]), self._cells, out.ravel())
        return Found(out, *counts)


def month_of(time: np.ndarray) -> np.ndarray:
    """1 to 12, and 0 for NaT."""
    known = ~np.isnat(time)
    days = time.astype("datetime64[ns]", copy=False).view(np.int64) // 86_400_000_000_000
    valid = days if known.all() else days[known]
    first, last = (valid.min(), valid.max()) if valid.size else (0, 0)
    months = np.arange(first, last + 1).astype("datetime64[D]").astype("datetime64[M]").view(np.int64) % 12 + 1
    return months.take(days - first, mode="clip") * known


def season_of(time: np.ndarray | None) -> np.ndarray:
    """The place in `SEASONS`; the whole year where there is no time."""
    return np.array(0) if time is None else np.array([0, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4, 1])[month_of(time)]


def group_statistics(values: np.ndarray, group: np.ndarray, groups: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Count, mean and standard deviation (with n − 1) of the finite values in each group of rows: (groups, ...)."""
    width = int(np.prod(values.shape[1:]))
    flat = values.reshape(len(values), width)
    known = np.isfinite(flat)
    cell, x = (group[:, None] * width + np.arange(width))[known], flat[known]
    count = np.bincount(cell, minlength=groups * width)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.bincount(cell, x, count.size) / count
        deviation = np.sqrt(np.bincount(cell, (x - mean[cell]) ** 2, count.size) / np.maximum(count - 1, 0))
    shape = (groups, *values.shape[1:])
    return count.reshape(shape).astype(np.int32), mean.reshape(shape), deviation.reshape(shape)


def rising(values: ArrayLike, name: str, unit: str | None = None) -> np.ndarray:
    """The distinct values of an option that must be positive numbers, in rising order."""
    axis = np.unique(numbers(values, unit, name).astype(float))
    if not axis.size or not (np.isfinite(axis) & (axis > 0)).all():
        raise InputError(f"{name} must be positive and finite")
    return axis
