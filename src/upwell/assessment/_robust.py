"""Wild values, and the error of a mean of launches that are not independent. Arrays are (row, column), with NaN."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.fft import dct
from scipy.special import stdtrit

_NORMAL_MAD = 1.4826  # the standard deviation of a normal distribution, in median absolute deviations
_WILD_DEVIATIONS, _WILD_AT_LEAST = 5.0, 1.0  # robust deviations; K
_FEWEST_TO_JUDGE, _NEIGHBOURS = 8, 15
_SLOT = np.timedelta64(6, "h")
_FEWEST_SLOTS, _FEWEST_REGIONS = 15, 6


def median(values: np.ndarray) -> np.ndarray:
    """Of each column's known values. Sorting puts NaN last, and is quicker than numpy's `nanmedian`."""
    if not len(values):
        return np.full(values.shape[1], np.nan)
    ordered, count = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    return np.take_along_axis(ordered, np.array([(count - 1) // 2, count // 2]), axis=0).mean(axis=0)


def robust_deviation(values: np.ndarray) -> np.ndarray:
    """The median absolute deviation, scaled to equal the standard deviation of a normal distribution."""
    return _NORMAL_MAD * median(np.abs(values - median(values)))


def _far_out(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values far from their column's median, and how far that is. With few values, none is far."""
    reach = np.maximum(_WILD_DEVIATIONS * robust_deviation(values), _WILD_AT_LEAST)
    reach = np.where(np.isfinite(values).sum(axis=0) >= _FEWEST_TO_JUDGE, reach, np.inf)
    return np.abs(values - median(values)) > reach, reach


def wild_values(values: np.ndarray, series: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Values far from both the median of their series and their neighbours in time.

    So a station's own bias and the values after a step are not wild. A short series is judged with all the values,
    but is left alone if it has three that agree.
    """
    wild, common_reach = _far_out(values)
    for rows in pd.Series(series).groupby(series).indices.values():
        rows = rows[np.argsort(time[rows], kind="stable")]
        own, count = values[rows], np.isfinite(values[rows]).sum(axis=0)
        if count.max() < 3:
            continue
        far, reach = _far_out(own)
        is_short = count < _FEWEST_TO_JUDGE
        far[:, is_short] = (wild[rows] & ((count < 3) | (np.abs(own - median(own)) > common_reach)))[:, is_short]
        for column in np.flatnonzero(far.any(axis=0) & ~is_short):
            known = np.isfinite(own[:, column])
            around = pd.Series(own[known, column]).rolling(_NEIGHBOURS, center=True, min_periods=1).median()
            far[known, column] &= np.abs(own[known, column] - around.to_numpy()) > reach[column]
        wild[rows] = far
    return wild


class MeanError(NamedTuple):
    standard_error: np.ndarray
    half_width: np.ndarray
    """Of the 95 % interval."""


def _sums(centred: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Of the rows with each key, in the keys' order."""
    order = np.argsort(keys, kind="stable")
    return np.add.reduceat(centred[order], np.unique(keys[order], return_index=True)[1])


def mean_error(values: np.ndarray, time: np.ndarray | None, region: np.ndarray | None) -> MeanError:
    """The error of each column's mean, allowing for errors that last for days and for those that a region shares.

    In time, the variance is that of the slowest cosines of the series (the equal-weighted cosine estimator),
    whose number gives the degrees of freedom. In space it is the scatter between regions.
    """
    known = np.isfinite(values)
    count = np.where(known.sum(axis=0) > 1, known.sum(axis=0), np.nan)
    centred = np.nan_to_num(values - np.nansum(values, axis=0) / count)
    used = known.any(axis=1)
    independent = np.sqrt((centred**2).sum(axis=0) / (count * (count - 1)))
    error, half_width = independent, stdtrit(count - 1, 0.975) * independent
    if time is not None and (dated := used & ~np.isnat(time)).sum() >= _FEWEST_SLOTS:
        slots = _sums(centred[dated], (time[dated] - time[dated].min() + _SLOT / 2) // _SLOT)
        if len(slots) >= _FEWEST_SLOTS:
            freedom = max(int(0.4 * len(slots) ** (2 / 3)), 3)
            slowest = dct(slots, axis=0, norm="ortho")[1 : freedom + 1]
            lasting = np.sqrt(len(slots) * (slowest**2).mean(axis=0)) / count
            # A few cosines can be small by chance, so the 90 % interval of independent values is a floor.
            half_width = np.maximum(stdtrit(freedom, 0.975) * lasting, stdtrit(count - 1, 0.95) * independent)
            error = np.maximum(error, lasting)
    if region is not None and (regions := np.unique(region[used]).size) >= _FEWEST_REGIONS:
        shared = np.sqrt((_sums(centred[used], region[used]) ** 2).sum(axis=0) * regions / (regions - 1)) / count
        half_width = np.where(shared > error, np.maximum(stdtrit(regions - 1, 0.975) * shared, half_width), half_width)
        error = np.maximum(error, shared)
    return MeanError(error, half_width)


def regions_of(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """A number for each cell of 5° by 5°."""
    return np.nan_to_num(latitude // 5 * 1000 + longitude % 360 // 5, nan=-1e6).astype(int)
