"""Figures of (row, column) values by group."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from upwell.assessment import _robust


def _mean(values: np.ndarray, lost: int = 0) -> np.ndarray:
    """The sum of each column's known values, over their number minus the degrees of freedom `lost`."""
    count = np.count_nonzero(~np.isnan(values), axis=0) - lost
    return np.nansum(values, axis=0, dtype=float) / np.where(count > 0, count, np.nan)


def _deviation(values: np.ndarray) -> np.ndarray:
    return np.sqrt(_mean((values - _mean(values)) ** 2, lost=1))


class Groups:
    """Rows grouped by keys. Results have a dimension for each key, and then the values' columns."""

    def __init__(
        self, keys: Mapping[str, np.ndarray], rows: int, time: np.ndarray | None, region: np.ndarray | None
    ) -> None:
        self.coords: dict[str, np.ndarray] = {}
        code = np.zeros(rows, np.int64)
        for name, values in keys.items():
            own, found = pd.factorize(values.astype(object) if values.dtype.kind == "U" else values, sort=True)
            self.coords[name] = found.astype(str) if found.dtype == object else found
            code = np.where((own < 0) | (code < 0), -1, code * len(found) + own)
        self._shape = tuple(len(found) for found in self.coords.values())
        self._members = {key: own for key, own in pd.Series(code).groupby(code).indices.items() if key >= 0}
        self._time, self._region = time, region

    def _of_each(self, figure: Callable[[np.ndarray], np.ndarray], values: np.ndarray, fill: float) -> np.ndarray:
        figures = np.full((math.prod(self._shape), values.shape[1]), fill)
        for code, rows in self._members.items():
            figures[code] = figure(values[rows])
        return figures.reshape(*self._shape, values.shape[1])

    def count(self, marked: np.ndarray) -> np.ndarray:
        return self._of_each(lambda own: own.sum(axis=0), marked, 0).astype(np.int32)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Of (row, column) values, with NaN left out."""
        return self._of_each(_mean, values, np.nan)

    def robust(self, values: np.ndarray) -> dict[str, np.ndarray]:
        figures = {"median": _robust.median, "robust_deviation": _robust.robust_deviation}
        return {name: self._of_each(figure, values, np.nan) for name, figure in figures.items()}

    def moments(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The count, mean, standard deviation (with n − 1), standard error, and half of the 95 % interval."""
        errors = np.full((2, math.prod(self._shape), values.shape[1]), np.nan)
        for code, rows in self._members.items():
            time, region = (None if each is None else each[rows] for each in (self._time, self._region))
            errors[:, code] = _robust.mean_error(values[rows].astype(float), time, region)
        standard_error, half_width = errors.reshape(2, *self._shape, values.shape[1])
        return {
            "count": self.count(~np.isnan(values)),
            "mean": self.mean(values),
            "deviation": self._of_each(_deviation, values, np.nan),
            "standard_error": standard_error,
            "half_width": half_width,
        }


def months_of(time: np.ndarray) -> np.ndarray:
    """The start of each time's month."""
    return time.astype("datetime64[M]").astype("datetime64[ns]")
