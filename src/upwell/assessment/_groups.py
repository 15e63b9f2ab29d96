"""Figures of (row, column) values by group."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from upwell.assessment import _robust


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
        self._code, self._shape = code, tuple(len(found) for found in self.coords.values())
        self._time, self._region = time, region

    def _shaped(self, figures: pd.DataFrame, fill: float) -> np.ndarray:
        every = figures.reindex(range(math.prod(self._shape)), fill_value=fill)
        return every.to_numpy().reshape(*self._shape, figures.shape[1])

    def _members(self) -> Iterator[tuple[int, np.ndarray]]:
        groups = pd.Series(self._code).groupby(self._code).indices
        return ((code, rows) for code, rows in groups.items() if code >= 0)

    def count(self, marked: np.ndarray) -> np.ndarray:
        return self._shaped(pd.DataFrame(marked).groupby(self._code).sum(), 0).astype(np.int32)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Of (row, column) values, with NaN left out."""
        return self._shaped(pd.DataFrame(values, dtype=float).groupby(self._code).mean(), np.nan)

    def robust(self, values: np.ndarray) -> dict[str, np.ndarray]:
        figures = np.full((2, math.prod(self._shape), values.shape[1]), np.nan)
        for code, rows in self._members():
            figures[:, code] = _robust.median(values[rows]), _robust.robust_deviation(values[rows])
        return dict(zip(("median", "robust_deviation"), figures.reshape(2, *self._shape, -1), strict=True))

    def moments(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The count, mean, standard deviation (with n − 1), standard error, and half of the 95 % interval."""
        errors = np.full((2, math.prod(self._shape), values.shape[1]), np.nan)
        for code, rows in self._members():
            time, region = (None if each is None else each[rows] for each in (self._time, self._region))
            errors[:, code] = _robust.mean_error(values[rows].astype(float), time, region)
        standard_error, half_width = errors.reshape(2, *self._shape, values.shape[1])
        return {
            "count": self.count(~np.isnan(values)),
            "mean": self.mean(values),
            "deviation": self._shaped(pd.DataFrame(values, dtype=float).groupby(self._code).std(), np.nan),
            "standard_error": standard_error,
            "half_width": half_width,
        }


def months_of(time: np.ndarray) -> np.ndarray:
    """The start of each time's month."""
    return time.astype("datetime64[M]").astype("datetime64[ns]")
