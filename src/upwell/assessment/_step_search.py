"""The search for steps in one series, apart from its seasons."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

_YEAR = np.timedelta64(31_556_952, "s")
_OUTLIER = 5.0
_YEARS_FOR_RECURRENCE, _YEARS_FOR_SEASON, _YEARS_FOR_HALF_YEARLY = 1.9, 0.15, 0.7
# What a model's parts cost, in units of the variance. A step is dear because its date is chosen from all there are.
_COST_OF_STEP, _COST_OF_WAVE = 14.0, 5.0
COLUMNS = {"time": "M8[ns]", "size": float, "standard_error": float, "count_before": int, "count_after": int}


def _long_run_variance(values: np.ndarray) -> float:
    """n times the variance of a mean of n, from neighbouring blocks: they show persistence and barely feel a step."""
    variances, sums = [], np.concatenate([[0], np.cumsum(values - values.mean())])
    for size in {1, round(values.size ** (1 / 3)), min(round(values.size**0.5), values.size // 10)} - {0}:
        means = (sums[size:] - sums[:-size]) / size
        variances.append(size * np.mean((means[size:] - means[:-size]) ** 2) / 2)
    return max(variances)


def _size_and_error(before: np.ndarray, after: np.ndarray) -> tuple[float, float]:
    """A short side hides its persistence, so neither side is taken to be calmer than the two together."""
    size = after.mean() - before.mean()
    pooled = _long_run_variance(np.concatenate([before, after - size]))
    return size, np.sqrt(sum(max(_long_run_variance(side), pooled) / side.size for side in (before, after)))


def _best_cut(values: np.ndarray, shortest: int) -> int:
    """The cut that leaves the least sum of squares about the two means."""
    cuts = np.arange(shortest, values.size - shortest + 1)
    sums = np.cumsum(values - values.mean())[cuts - 1]
    return int(cuts[np.argmax(sums**2 / (cuts * (values.size - cuts)))])


def _without_outliers(values: np.ndarray) -> np.ndarray:
    """Values held to within five deviations of a running median, which follows steps."""
    usual = pd.Series(values).rolling(21, center=True, min_periods=1).median().to_numpy()
    reach = _OUTLIER * np.quantile(np.abs(values - usual), 0.9) / 1.645
    return np.clip(values, usual - reach, usual + reach)


def _waves(years: np.ndarray, count: int) -> np.ndarray:
    """Sine and cosine of the annual wave, and as a second of the half-yearly one."""
    return np.column_stack([f(2 * np.pi * k * years) for k in range(1, count + 1) for f in (np.sin, np.cos)])


def _season(years: np.ndarray, values: np.ndarray, others: np.ndarray, waves: int) -> np.ndarray:
    """The waves, fitted together with the columns `others`."""
    columns = _waves(years, waves)
    return columns @ np.linalg.lstsq(np.column_stack([columns, others]), values, rcond=1e-3)[0][: 2 * waves]


def _stretches(edges: list[int]) -> np.ndarray:
    """A column of ones for each stretch between steps."""
    return np.repeat(np.eye(len(edges) - 1), np.diff(edges), axis=0)


def _seasons_recur(time: np.ndarray) -> bool:
    """Whether most values fall in months that other years hold too. If not, a fitted season would swallow a step."""
    months, counts = np.unique(time.astype("datetime64[M]").astype(np.int64), return_counts=True)
    elsewhere = np.bincount(months % 12, counts)[months % 12] - counts
    return bool(counts[3 * elsewhere >= counts].sum() >= 2 / 3 * time.size)


class _Search:
    """Binary segmentation, then each cut is placed again and tested between its two neighbours."""

    def __init__(self, threshold: float, shortest: int, smallest: float) -> None:
        self._threshold, self._shortest, self._smallest = threshold, shortest, smallest

    def _margin(self, values: np.ndarray, start: int, cut: int, stop: int) -> float:
        """Over 1 for a step that passes both limits."""
        size, error = _size_and_error(values[start:cut], values[cut:stop])
        return abs(size) / max(self._threshold * error, self._smallest, 1e-9 * np.abs(values).max(), 1e-300)

    def candidates(self, values: np.ndarray) -> Iterator[int]:
        """With a lower limit than the final one: of a step up and back down, neither stands out alone."""
        spans = [(0, values.size)]
        while spans:
            start, stop = spans.pop()
            if stop - start >= 2 * self._shortest:
                cut = start + _best_cut(values[start:stop], self._shortest)
                if self._margin(values, start, cut, stop) > 0.6:
                    spans += [(start, cut), (cut, stop)]
                    yield cut

    def edges(self, values: np.ndarray) -> list[int]:
        edges = [0, *sorted(self.candidates(values)), values.size]
        while len(edges) > 2:
            for k in range(1, len(edges) - 1):
                edges[k] = edges[k - 1] + _best_cut(values[edges[k - 1] : edges[k + 1]], self._shortest)
            margins = [self._margin(values, *edges[k : k + 3]) for k in range(len(edges) - 2)]
            if min(margins) > 1:
                break
            del edges[1 + int(np.argmin(margins))]
        return edges


class _Model(NamedTuple):
    """The series without its seasons, the edges of its stretches, and the number of waves taken off."""

    plain: np.ndarray
    edges: list[int]
    waves: int

    def rest(self) -> np.ndarray:
        return np.concatenate([part - part.mean() for part in np.split(self.plain, self.edges[1:-1])])

    def widening(self, years: np.ndarray) -> np.ndarray:
        """How many times each step's standard error grows because the seasons were fitted too."""
        if not self.waves:
            return np.ones(len(self.edges) - 2)
        stretches = _stretches(self.edges)
        weights = np.linalg.pinv(np.column_stack([stretches, _waves(years, self.waves)]), 1e-3)[: stretches.shape[1]]
        with_seasons, without = (np.diff(each, axis=0) for each in (weights, np.linalg.pinv(stretches)))
        return np.maximum(np.linalg.norm(with_seasons, axis=1) / np.linalg.norm(without, axis=1), 1)


def _with_seasons(search: _Search, years: np.ndarray, values: np.ndarray, others: np.ndarray, waves: int) -> _Model:
    """Fit the seasons and search for steps in turn, beginning with the columns `others`."""
    for _ in range(2):
        plain = values - _season(years, values, others, waves)
        edges = search.edges(plain)
        others = _stretches(edges)
    return _Model(plain, edges, waves)


def _simplest(search: _Search, years: np.ndarray, values: np.ndarray) -> _Model:
    """Where no season recurs, steps and seasons can mimic each other: take whichever explains the series best."""
    models = [_Model(values, search.edges(values), 0)]
    found = models[0].edges
    if len(found) == 2 or years[-1] < _YEARS_FOR_SEASON:
        return models[0]
    beginnings = [[0, values.size], *([0, cut, values.size] for cut in found[1:-1]), found]
    for waves in (1, 2) if years[-1] > _YEARS_FOR_HALF_YEARLY else (1,):
        models += [_with_seasons(search, years, values, _stretches(edges), waves) for edges in beginnings]
    rests = [model.rest() for model in models]
    variance = max(_long_run_variance(min(rests, key=np.var)), 1e-12 * values.var())
    costs = [
        rest @ rest / variance + _COST_OF_STEP * len(model.edges) + _COST_OF_WAVE * model.waves
        for model, rest in zip(models, rests, strict=True)
    ]
    return models[int(np.argmin(costs))]


def steps_in(time: np.ndarray, values: np.ndarray, threshold: float, shortest: int, smallest: float) -> list[tuple]:
    """A row of `COLUMNS` for each step."""
    known = np.flatnonzero(np.isfinite(values) & ~np.isnat(time))
    if known.size < 2 * shortest:
        return []
    known = known[np.argsort(time[known], kind="stable")]
    time, values = time[known], _without_outliers(values[known].astype(float))
    search, years = _Search(threshold, shortest, smallest), (time - time[0]) / _YEAR
    if not any(search.candidates(values)):
        return []
    if years[-1] >= _YEARS_FOR_RECURRENCE and _seasons_recur(time):
        model = _with_seasons(search, years, values, np.column_stack([np.ones(years.size), years / years[-1]]), 2)
    else:
        model = _simplest(search, years, values)
    parts = np.split(model.plain, model.edges[1:-1])
    steps = []
    for cut, (before, after), widening in zip(model.edges[1:-1], pairwise(parts), model.widening(years), strict=True):
        size, error = _size_and_error(before, after)
        steps.append((time[cut], size, error * widening, before.size, after.size))
    return steps
