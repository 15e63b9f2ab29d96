"""From pairs of sondes and retrievals to the tables of a profile library."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from upwell._parallel import Progress
from upwell.colocation._columns import Columns, picked
from upwell.colocation.drift import launch_points, points_on_levels
from upwell.colocation.isotonic import isotonic_grid
from upwell.colocation.libraries._daylight import period_of
from upwell.colocation.libraries.profile_tables import PERIODS
from upwell.colocation.libraries.smoothing import FineProfiles, fit_smoothing
from upwell.colocation.libraries.splines import splined
from upwell.colocation.libraries.temporal import LEVELS
from upwell.colocation.matching import distance_km, hours_between, match_points
from upwell.errors import InputError
from upwell.schema import is_soundings

_FINE = 0.01  # in ln p
_MOST_VALUES = 200_000_000
GEV = ("gev_shape", "gev_scale", "gev_position")


def own_levels(columns: Columns) -> np.ndarray:
    levels = np.unique(columns.pressure[np.isfinite(columns.pressure)])[::-1]
    shared = not is_soundings(columns.source) and 0 < levels.size <= min(columns.source.sizes["level"], 200)
    return levels if shared else np.array(LEVELS, float)


@dataclass
class Pairs:
    a: Columns
    rows_a: np.ndarray
    b: Columns
    rows_b: np.ndarray
    cell: np.ndarray
    """(pair, level): the flat place in (period, distance, hours), or −1 where the balloon has left the table."""

    @classmethod
    def between(
        cls, a: xr.Dataset, b: xr.Dataset, levels: np.ndarray, axes: tuple[np.ndarray, ...], day: str, drift: bool
    ) -> Self:
        launch = launch_points(Columns(a).source, "sondes")
        # The last cells get their outer halves too, or they would lean towards closer pairs.
        km, hours = (axis[-1] + axis[1] / 2 for axis in axes)
        rows_a, rows_b, *_ = match_points(launch, launch_points(b, "retrievals"), km, hours)
        if a is b:
            rows_a, rows_b = rows_a[rows_a != rows_b], rows_b[rows_a != rows_b]
        if not rows_a.size:
            raise InputError(f"there are no pairs within {axes[0][-1]:g} km and {axes[1][-1]:g} h")
        if rows_a.size * levels.size > _MOST_VALUES:
            raise InputError(f"{rows_a.size:,} pairs on {levels.size} levels are too many: tighten the limits")
        period, size = period_of(launch, day)[rows_a], axes[0].size
        (first, index_a), (second, index_b) = picked(a, rows_a), picked(b, rows_b)
        sides = [points_on_levels(side, levels, drift, "a profile") for side in (first, second)]
        cell = np.empty((rows_a.size, levels.size), np.int32)
        for place in range(levels.size):
            here, there = sides[0].take((index_a, place)), sides[1].take((index_b, place))
            i = np.round(distance_km(here, there) / axes[0][1])
            j = np.round(np.abs(hours_between(here.time, there.time)) / axes[1][1])
            cell[:, place] = np.where((i < size) & (j < size), (period * size + i) * size + j, -1)
        return cls(Columns(first), index_a, Columns(second), index_b, cell)


def _fine_grid(levels: np.ndarray) -> np.ndarray:
    return np.exp(np.arange(np.log(1100), np.log(max(levels.min() / 3, 1)), -_FINE))


def splines_of(
    sondes: Columns, name: str, levels: np.ndarray, smoothing: float, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """On the levels, and on their fine grid."""
    both = splined(sondes, name, np.r_[levels, _fine_grid(levels)], smoothing, progress=progress)[0]
    return both[:, : levels.size], both[:, levels.size :]


def weighted(plain: np.ndarray, fine: np.ndarray, levels: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """A level without weights is left as it is, and one that the sonde did not reach stays NaN."""
    smooth, profiles = plain.copy(), FineProfiles(fine, _fine_grid(levels))
    for place in np.flatnonzero(np.isfinite(parameters[:, 0])):
        smooth[:, place] = profiles.smoothed(levels[place], parameters[place : place + 1])[:, 0]
    return np.where(np.isnan(plain), np.nan, smooth)


def compare(
    pairs: Pairs, name: str, levels: np.ndarray, smoothing: float, penalty_scale: float | None, progress: Progress
) -> tuple[np.ndarray, dict[str, np.ndarray]] | None:
    """The squared differences after smoothing and without the bias, (pair, level), and the statistics by level."""
    retrieved = pairs.b.on_levels(pairs.b.quantity(name), levels)[pairs.rows_b]
    parameters = np.full((levels.size, 3), np.nan)
    if penalty_scale is None:
        plain = smooth = pairs.a.on_levels(pairs.a.quantity(name), levels)
    else:
        plain, fine = splines_of(pairs.a, name, levels, smoothing, progress)
        usable = (np.isfinite(plain) & np.isfinite(fine).any(axis=1, keepdims=True))[pairs.rows_a]
        retrieved[~usable] = np.nan
        parameters = fit_smoothing(fine, _fine_grid(levels), pairs.rows_a, retrieved, levels, penalty_scale, progress)
        smooth = weighted(plain, fine, levels, parameters)
    sonde = plain[pairs.rows_a]
    known = np.isfinite(retrieved + sonde) & (pairs.cell >= 0)
    if not known.any():
        return None
    difference, count = retrieved - smooth[pairs.rows_a], known.sum(axis=0)
    with np.errstate(invalid="ignore"):
        bias = difference.sum(axis=0, where=known) / count
        squares = np.where(known, (difference - bias) ** 2, np.nan)
        raw = (retrieved - bias - sonde) ** 2
        total, adjusted, mean = (values.sum(axis=0, where=known) / count for values in (raw, squares, sonde))
    roots = {"total": total, "adjusted": adjusted, "vertical_smoothing": np.maximum(total - adjusted, 0)}
    by_level = {key: np.sqrt(value) for key, value in roots.items()} | {
        "bias": bias,
        "mean": mean,
        "count": count.astype(np.int32),
    }
    return squares, by_level | dict(zip(GEV, parameters.T, strict=True))


def tabulate(
    pairs: Pairs, squares: np.ndarray, by_level: dict[str, np.ndarray], axes: tuple[np.ndarray, ...], min_pairs: int
) -> xr.Dataset:
    shape = (2, axes[0].size, axes[1].size)
    count, total = (np.empty((2, squares.shape[1], *shape[1:]), kind) for kind in (np.int32, float))
    for place, (cell, values) in enumerate(zip(pairs.cell.T, squares.T, strict=True)):
        known = np.isfinite(values)
        count[:, place] = np.bincount(cell[known], minlength=np.prod(shape)).reshape(shape)
        total[:, place] = np.bincount(cell[known], values[known], np.prod(shape)).reshape(shape)
    variance = isotonic_grid(total / np.maximum(count, 1), count)
    closer, farther = count.cumsum(2).cumsum(3), np.flip(np.flip(count, (2, 3)).cumsum(2).cumsum(3), (2, 3))
    support, dims = np.minimum(closer, farther).astype(np.int32), ("period", "pressure", "distance", "hours")
    for key in ("total", "adjusted", "vertical_smoothing", "bias"):
        by_level[key][by_level["count"] < min_pairs] = np.nan
    return xr.Dataset(
        {"uncertainty": (dims, np.where(support >= min_pairs, np.sqrt(variance), np.nan)), "support": (dims, support)}
        | {name: (("pressure",), values) for name, values in by_level.items()},
        {"period": list(PERIODS), "distance": axes[0], "hours": axes[1]},
    )
