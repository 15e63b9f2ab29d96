"""The statistics of a site, and the models of mixed sites (Villeneuve, Fortin et al., chapters 5, 7 and 8)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.schema.values import accepts, numbers

MAX_BINS = 100_000
_FITTED_SHARE = 0.1  # of the pixels, just below saturation, whose density starts the tail


class SiteStatistics(NamedTuple):
    """Of a site's pixels, in their own unit. `variation` is deviation over mean; the contrasts are of section 4.1."""

    pixels: int
    saturated: int
    mean: float
    deviation: float
    minimum: float
    maximum: float
    skewness: float
    variation: float
    contrast_ratio: float
    differential_contrast: float
    modulation: float


def _finite(values: ArrayLike) -> np.ndarray:
    array: np.ndarray = numbers(values, None, "the pixels").astype(float).ravel()
    return array[np.isfinite(array)]


def _with_tail(ordered: np.ndarray, limit: float) -> np.ndarray:
    """Rising values, with those at `limit` or above spread over a straight, falling tail."""
    good, lost = ordered[ordered < limit], int(np.count_nonzero(ordered >= limit))
    if not lost:
        return ordered
    if lost > good.size or good.size < 10:
        raise InputError(f"{lost:,} of {ordered.size:,} pixels are saturated: too few are left to shape the tail")
    start = good[-max(round(_FITTED_SHARE * ordered.size), 2)]
    levels = np.unique(good[good >= start])
    step = np.diff(levels).min() if levels.size > 1 else limit - start  # of the counts: each level stands for one step
    density = np.count_nonzero(good >= start) / (limit - start)
    tail = 2 * lost / density * (1 - np.sqrt(1 - (np.arange(lost) + 0.5) / lost))
    return np.concatenate([good, np.maximum(limit - step / 2 + tail, limit)])


def correct_saturation(values: ArrayLike, limit: float | None, *, floor: float | None = None) -> np.ndarray:
    """A site's values with the saturated ones spread over a tail (section 7.3.2).

    The paper draws the tail by hand. Here it is the straight line that starts at the histogram's height just inside
    the limit and holds all the saturated pixels. It corrects statistics, not single pixels. A site that is over half
    saturated at one end is refused.

    Parameters
    ----------
    values : array_like
        The site's pixels, in any unit.
    limit : float or None
        Values from this one up are saturated.
    floor : float, optional
        Values from this one down are saturated.

    Returns
    -------
    numpy.ndarray
        The finite values, sorted.
    """
    ordered = np.sort(_finite(values))
    if limit is not None:
        ordered = _with_tail(ordered, limit)
    if floor is not None:
        ordered = -_with_tail(-ordered[::-1], -floor)[::-1]
    return ordered


def site_statistics(
    values: ArrayLike, *, saturation: float | None = None, floor: float | None = None
) -> SiteStatistics:
    """The statistics of a site (section 4.1, chapter 7).

    Parameters
    ----------
    values : array_like
        The site's pixels, in any unit. NaN is left out.
    saturation, floor : float, optional
        Values from the first up, and from the second down, go through `correct_saturation`.

    Returns
    -------
    SiteStatistics
        The counts of `pixels` and of the `saturated`; `mean`, `deviation`, `minimum` and `maximum` in the values' unit;
        `skewness`, `variation` (deviation over mean), and three measures of contrast.
    """
    array = _finite(values)
    if array.size < 2:
        raise InputError(f"a site needs two pixels with a value, and has {array.size}")
    saturated = 0 if saturation is None else int(np.count_nonzero(array >= saturation))
    saturated += 0 if floor is None else int(np.count_nonzero(array <= floor))
    if saturated:
        array = correct_saturation(array, saturation, floor=floor)
    mean, deviation, low, high = array.mean(), array.std(ddof=1), array.min(), array.max()
    with np.errstate(all="ignore"):
        shape = np.mean((array - mean) ** 3) / array.std() ** 3, deviation / mean
        contrasts = high / low, (high - low) / low, (high - low) / (high + low)
    return SiteStatistics(array.size, saturated, *map(float, (mean, deviation, low, high, *shape, *contrasts)))


def site_histogram(
    values: ArrayLike, *, width: float = 1.75, saturation: float | None = None, floor: float | None = None
) -> xr.DataArray:
    """The share of a site's pixels in each class of value.

    Parameters
    ----------
    values : array_like
        The site's pixels, in any unit. NaN is left out.
    width : float
        Of the classes, whose edges are multiples of it, so that histograms of one width can be mixed. The paper takes
        1.75 microflicks for forest and crops, and 3.5 for towns.
    saturation, floor : float, optional
        Values from the first up, and from the second down, go through `correct_saturation`.

    Returns
    -------
    xarray.DataArray
        Shares that add up to 1, along the classes' centres `value`.
    """
    array = correct_saturation(values, saturation, floor=floor)
    if not (array.size and 0 < width < np.inf and np.ptp(array) / width < MAX_BINS):
        raise InputError(f"a histogram needs pixels, and a width above 0 that gives under {MAX_BINS:,} classes")
    classes = np.floor(array / width).astype(np.int64)
    shares = np.bincount(classes - classes.min()) / array.size
    return _histogram(shares, int(classes.min()), width)


def _histogram(shares: np.ndarray, first: int, width: float) -> xr.DataArray:
    centres = (first + np.arange(shares.size) + 0.5) * width
    return xr.DataArray(shares, {"value": centres}, "value", "frequency", {"width": width, "units": "1"})


def _width_of(histograms: Sequence[xr.DataArray]) -> float:
    if len(widths := {each.attrs.get("width") for each in histograms}) != 1 or (width := widths.pop()) is None:
        raise InputError("the histograms must come from site_histogram, with one width")
    return float(width)


def _fractions(fractions: ArrayLike, covers: int) -> np.ndarray:
    shares = numbers(fractions, None, "the fractions").astype(float)
    if shares.shape[-1:] != (covers,):
        raise InputError(f"there are {covers} covers, and {np.size(shares)} fractions")
    total = shares.sum(axis=-1, keepdims=True)
    if np.any(shares < 0) or not np.all(np.isclose(total, 1, rtol=0.011) | np.isclose(total, 100, rtol=0.011)):
        raise InputError("the fractions must not be negative, and must add up to 1 or to 100 %")
    return shares / total


class Mixture(NamedTuple):
    """The mean and the standard deviation of a site."""

    mean: np.ndarray | float
    deviation: np.ndarray | float


@accepts(fractions=None, means=None, deviations=None, apart=("fractions",))
def mix_statistics(fractions: ArrayLike, means: ArrayLike, deviations: ArrayLike, *, pixels: int = 4096) -> Mixture:
    """A mixed site from pure covers of the same flight (eqs. 8.1 and 8.2).

    Parameters
    ----------
    fractions : array_like
        Each cover's share of the area. They add up to 1 or to 100.
    means, deviations : array_like
        Of each cover, along the last axis, in one unit.
    pixels : int
        The number of pixels behind each deviation.

    Returns
    -------
    Mixture
        The `mean` and the `deviation`.

    Examples
    --------
    >>> [round(float(x), 1) for x in mix_statistics([0.5, 0.5], [709.21, 730.48], [7.66, 16.25])]
    [719.8, 16.6]
    """
    means, deviations = np.atleast_1d(np.asarray(means, float)), np.atleast_1d(np.asarray(deviations, float))
    shares = _fractions(fractions, means.shape[-1])
    if deviations.shape[-1] != means.shape[-1] or np.any(deviations < 0) or pixels < 2:
        raise InputError("each cover needs a mean and a deviation from 0 up, and a site two pixels or more")
    mean = (shares * means).sum(axis=-1)
    variance = shares * ((pixels - 1) / pixels * deviations**2 + (means - mean[..., None]) ** 2)
    return Mixture(mean, np.sqrt(variance.sum(axis=-1)))


def mix_histograms(fractions: ArrayLike, histograms: Sequence[xr.DataArray]) -> xr.DataArray:
    """A mixed site's histogram from those of pure covers (eq. 8.3).

    Parameters
    ----------
    fractions : array_like
        Each cover's share of the area. They add up to 1 or to 100.
    histograms : sequence of xarray.DataArray
        Each cover's `site_histogram`, all of one width.

    Returns
    -------
    xarray.DataArray
        As from `site_histogram`.
    """
    shares, width = _fractions(fractions, len(histograms)), _width_of(histograms)
    classes = np.concatenate([np.floor(each["value"].values / width) for each in histograms]).astype(np.int64)
    if np.ptp(classes) >= MAX_BINS:
        raise InputError(f"the histograms span over {MAX_BINS:,} classes")
    weights = np.concatenate([share * each.values for share, each in zip(shares, histograms, strict=True)])
    return _histogram(np.bincount(classes - classes.min(), weights), int(classes.min()), width)


def transfer_statistics(observed: Mixture | Sequence[float], modelled: Mixture, wanted: Mixture) -> Mixture:
    """A mixed site on another flight (eqs. 8.4 to 8.7).

    Parameters
    ----------
    observed : Mixture or pair of float
        The site's mean and deviation on a neighbouring flight.
    modelled, wanted : Mixture
        `mix_statistics` of the neighbouring flight, and of the flight in question.

    Returns
    -------
    Mixture
        The site's `mean` and `deviation` on the flight in question.
    """
    if np.any(np.asarray(modelled.deviation) <= 0):
        raise InputError("the modelled deviation of the neighbouring flight must be above 0")
    return Mixture(observed[0] + (wanted.mean - modelled.mean), observed[1] * (wanted.deviation / modelled.deviation))


def transfer_histogram(
    observed: xr.DataArray, modelled: Mixture, wanted: Mixture, *, width: float | None = None
) -> xr.DataArray:
    """A mixed site's histogram on another flight: moved and stretched as `transfer_statistics` says.

    The paper transfers only the two numbers. This keeps the observed shape, and gives it their change.

    Parameters
    ----------
    observed : xarray.DataArray
        The site's `site_histogram` on a neighbouring flight.
    modelled, wanted : Mixture
        `mix_statistics` of the neighbouring flight, and of the flight in question.
    width : float, optional
        Of the new classes. The default is the old ones'.

    Returns
    -------
    xarray.DataArray
        As from `site_histogram`.
    """
    old, centres = _width_of([observed]), observed["value"].values
    width = width or old
    mean = float(np.average(centres, weights=observed.values))
    moved, stretch = transfer_statistics((mean, 1.0), modelled, wanted)
    edges = moved + max(float(stretch), 1e-6) * (np.append(centres, centres[-1] + old) - old / 2 - mean)
    if not np.ptp(edges) / width < MAX_BINS:
        raise InputError(f"the transferred histogram spans over {MAX_BINS:,} classes")
    first, last = int(np.floor(edges[0] / width)), int(np.floor(edges[-1] / width)) + 1
    below = np.interp(np.arange(first, last + 1) * width, edges, np.append(0, np.cumsum(observed.values)))
    return _histogram(np.diff(below), first, width)
