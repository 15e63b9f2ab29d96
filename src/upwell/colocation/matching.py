"""Pairs of observations that are close in space and time."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from upwell._parallel import Progress, no_progress, thread_count, thread_map
from upwell.errors import InputError
from upwell.physics import great_circle_distance, unit_vectors
from upwell.physics.constants import EARTH_RADIUS
from upwell.schema import is_soundings, values_in
from upwell.schema.attributes import header
from upwell.schema.times import as_times
from upwell.schema.values import number

HOUR = np.timedelta64(3600, "s")
MAX_PAIRS = 100_000_000
"""About 3 GB of result."""
_CHUNK = 2**17
_FEW = 4
_CANDIDATES = 2**22
_REACH = 1.0001  # of the search box, with room for rounding; the exact test follows


class Points(NamedTuple):
    """Flat arrays: UTC times, and degrees."""

    time: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray

    def take(self, index: Any) -> "Points":
        return Points(self.time[index], self.latitude[index], self.longitude[index])

    def known(self) -> np.ndarray:
        return ~(np.isnat(self.time) | np.isnan(self.latitude) | np.isnan(self.longitude))


def has_levels(source: xr.Dataset) -> bool:
    """Whether a dataset holds soundings or profiles."""
    return is_soundings(source) or ("pressure" in source.variables and {"profile", "level"} <= set(source.dims))


def point_sizes(dataset: xr.Dataset, name: str = "the dataset") -> dict[Any, int]:
    """The dimensions that time, latitude and longitude span together, in the order in which points are counted."""
    if not isinstance(dataset, xr.Dataset):
        raise InputError(f"{name} must be an xarray Dataset, not a {type(dataset).__name__}")
    if missing := [key for key in Points._fields if key not in dataset.variables]:
        raise InputError(f"{name} has no {' and no '.join(missing)}")
    widest_first = sorted((dataset.variables[key] for key in Points._fields), key=lambda variable: -variable.ndim)
    return {dim: size for variable in widest_first for dim, size in variable.sizes.items()}


def on_points(dataset: xr.Dataset, values: xr.DataArray) -> np.ndarray:
    """A variable with one value for each of the dataset's points, in their order."""
    sizes = point_sizes(dataset)
    if extra := [str(dim) for dim in values.dims if dim not in sizes]:
        raise InputError(f"{values.name} must have one value a point, but varies along {extra[0]}")
    return values.variable.set_dims(sizes).values.reshape(-1)


def points_of(dataset: xr.Dataset, name: str = "the dataset") -> Points:
    """The checked times and positions of a dataset, broadcast against each other and flattened."""
    sizes = point_sizes(dataset, name)

    def flat(key: str, values: np.ndarray) -> np.ndarray:
        return xr.Variable(dataset.variables[key].dims, values).set_dims(sizes).values.reshape(-1)

    if 0 in sizes.values():
        return Points(np.zeros(0, "datetime64[ns]"), np.zeros(0), np.zeros(0))
    time = dataset["time"]
    if time.dtype.kind in "fiub" and " since " not in str(time.attrs.get("units", "")):
        raise InputError(f"time in {name} must hold dates, not {time.dtype}")
    angles = []
    for key, limit in (("latitude", 90), ("longitude", 720)):
        if dataset[key].dtype.kind not in "fiu":
            raise InputError(f"{key} in {name} must hold numbers")
        values = values_in(dataset[key], "degree")
        if (wrong := np.abs(values) > limit + 1e-9).any():  # BUFR's scaling puts the pole just beyond 90°
            raise InputError(f"{key} in {name} must be within ±{limit}°, or NaN, not {values[wrong].flat[0]:g}")
        angles.append(flat(key, values.clip(-limit, limit)))
    return Points(flat("time", as_times(time, f"time in {name}")), *angles)


def hours_between(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """`end - start` in hours; NaN for NaT. In microseconds, since 300 years of nanoseconds overflow."""
    return (end.astype("datetime64[us]") - start.astype("datetime64[us]")) / HOUR


def distance_km(a: Points, b: Points) -> np.ndarray:
    return great_circle_distance(a.latitude, a.longitude, b.latitude, b.longitude) / 1000


class _Sieve:
    """The cells of a fine grid that the boxes touch, hashed. Most of a swath is in none, and need not ask the tree."""

    _MIX = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0xD6E8FEB86659FD93], np.uint64)

    def __init__(self, centres: np.ndarray, cells: int) -> None:
        """A box is `cells` wide, so it touches one more along each axis."""
        self._scale = cells / (2 * _REACH)
        steps = np.indices((cells + 1,) * 4, np.uint64).reshape(4, -1).T @ self._MIX
        bits = int(np.clip(np.log2(64 * steps.size * len(centres)), 10, 28))
        self._shift, self._touched = np.uint64(64 - bits), np.zeros(2**bits // 8, np.uint8)
        corners = self._keys(centres - _REACH)
        for step in steps:
            np.bitwise_or.at(self._touched, *self._bit(corners + step))

    def _keys(self, scaled: np.ndarray) -> np.ndarray:
        return np.floor(scaled * self._scale).astype(np.int64).view(np.uint64) @ self._MIX

    def _bit(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        place = (keys >> self._shift).view(np.int64)
        return place >> 3, 1 << (place.astype(np.uint8) & 7)

    def passes(self, scaled: np.ndarray) -> np.ndarray:
        byte, mask = self._bit(self._keys(scaled))
        return self._touched.take(byte) & mask > 0


class _Search:
    """A k-d tree over unit vectors and time, scaled so that the criteria fit in a box of half-width 1."""

    def __init__(self, points: Points, max_distance_km: float, max_hours: float, queries: int) -> None:
        from scipy.spatial import KDTree

        self._points, self._km, self._hours = points, max_distance_km, max_hours
        self._chord = max(2 * np.sin(min(max_distance_km * 1000 / EARTH_RADIUS, np.pi) / 2), 1e-7)
        self._rows = np.flatnonzero(points.known())
        self._tree = KDTree(self._scaled(points.take(self._rows)), balanced_tree=False)
        # Marking a cell is far cheaper than a query, so the sieve is as fine as the number of queries pays for.
        cells = min(int((min(max(queries // 2, 2**12), 2**23) / max(self._rows.size, 1)) ** 0.25) - 1, 4)
        self._sieve = _Sieve(self._tree.data, cells) if cells > 0 and self._rows.size else None

    def _scaled(self, points: Points) -> np.ndarray:
        hours = hours_between(np.array("2000-01-01", "datetime64[us]"), points.time) / max(self._hours, 1e-3)
        return np.column_stack([unit_vectors(points.latitude, points.longitude) / self._chord, hours])

    def pairs(self, others: Points, first: int) -> list[tuple[np.ndarray, ...]]:
        """For a chunk of `others`: rows in the tree's points, rows in `others`, km, and hours from one to the other."""
        from scipy.spatial import KDTree

        rows = first + np.flatnonzero(others.take(slice(first, first + _CHUNK)).known())
        scaled = self._scaled(others.take(rows))
        if self._sieve is not None:
            passed = np.flatnonzero(self._sieve.passes(scaled))
            rows, scaled = rows[passed], scaled[passed]
        # Most points have few partners, which one query finds. Only those with more need the search by range.
        partners = self._tree.query(scaled, _FEW, p=np.inf, distance_upper_bound=_REACH)[1]
        crowded = partners[:, -1] < self._tree.n
        row, rank = np.nonzero((partners < self._tree.n) & ~crowded[:, None])
        found = [self._within(partners[row, rank], others, rows[row])]
        rows, scaled = rows[crowded], scaled[crowded]
        sample = self._tree.query_ball_point(scaled[::64], _REACH, p=np.inf, return_length=True)
        expected = sample.mean() * rows.size if rows.size else 0
        if expected > 4 * MAX_PAIRS:  # the box holds up to twice the pairs, and the sample errs
            raise _too_many()
        for part in np.array_split(np.arange(rows.size), 1 + int(expected // _CANDIDATES)):
            tree = KDTree(scaled[part], balanced_tree=False, compact_nodes=False)
            box = self._tree.sparse_distance_matrix(tree, _REACH, p=np.inf, output_type="ndarray")
            found.append(self._within(box["i"], others, rows[part][box["j"]]))
        return found

    def _within(self, leaves: np.ndarray, others: Points, other: np.ndarray) -> tuple[np.ndarray, ...]:
        own = self._rows[leaves]
        a, b = self._points.take(own), others.take(other)
        km, hours = distance_km(a, b), hours_between(a.time, b.time)
        keep = (km <= self._km) & (np.abs(hours) <= self._hours)
        return own[keep], other[keep], km[keep], hours[keep]


def _too_many() -> InputError:
    return InputError(f"there are over {MAX_PAIRS:,} pairs: tighten the criteria, or match in pieces")


def match_points(
    a: Points, b: Points, km: float, hours: float, threads: int | None = None, progress: Progress = no_progress
) -> list[np.ndarray]:
    """Rows in `a`, rows in `b`, km, and hours from `a` to `b`; sorted by the first two."""
    for name, limit in (("max_distance_km", km), ("max_hours", hours)):
        if not limit >= 0:
            raise InputError(f"{name} must be 0 or more, not {limit}")
    swapped = a.time.size > b.time.size
    few, many = (b, a) if swapped else (a, b)
    search, starts = _Search(few, km, hours, many.time.size), range(0, many.time.size, _CHUNK)
    parts: list[tuple[np.ndarray, ...]] = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))]
    count = 0
    for done, found in enumerate(thread_map(lambda first: search.pairs(many, first), starts, thread_count(threads))):
        parts += found
        if (count := count + sum(part[0].size for part in found)) > MAX_PAIRS:
            raise _too_many()
        progress("matching", done + 1, len(starts))
    index_a, index_b, distance, lag = (np.concatenate(column) for column in zip(*parts, strict=True))
    if swapped:
        index_a, index_b, lag = index_b, index_a, 0.0 - lag
    order = np.argsort(index_a * b.time.size + index_b)
    return [column[order] for column in (index_a, index_b, distance, lag)]


def separation(km: np.ndarray, hours: np.ndarray, max_distance_km: float, max_hours: float) -> np.ndarray:
    """How far apart a pair is: distance and time in quadrature, each as a share of its limit."""
    return np.hypot(km / max(max_distance_km, 1e-9), hours / max(max_hours, 1e-9))


def nearest_rows(
    index_a: np.ndarray, km: np.ndarray, hours: np.ndarray, max_distance_km: float, max_hours: float
) -> np.ndarray:
    """Of pairs, the row with the least `separation` for each `index_a`; of equals, the nearest in space, then time."""
    order = np.lexsort((np.abs(hours), km, separation(km, hours, max_distance_km, max_hours), index_a))
    return order[np.diff(index_a[order], prepend=-1) != 0]


def pairs_dataset(columns: list[np.ndarray], max_distance_km: float, max_hours: float) -> xr.Dataset:
    described = {
        "index_a": {"long_name": "position in the first dataset"},
        "index_b": {"long_name": "position in the second dataset"},
        "distance": {"long_name": "great-circle distance", "units": "km"},
        "time_difference": {"long_name": "time of the second minus time of the first", "units": "h"},
    }
    return xr.Dataset(
        {name: ("pair", values, attrs) for (name, attrs), values in zip(described.items(), columns, strict=True)},
        attrs=header(max_distance_km=max_distance_km, max_hours=max_hours),
    )


def match(
    a: xr.Dataset,
    b: xr.Dataset,
    max_distance_km: float = 100,
    max_hours: float = 3,
    *,
    nearest: bool = False,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """Find every pair of a point of `a` and a point of `b` within both limits, the limits included.

    A point with NaN or NaT matches nothing. The Earth is a sphere of its mean radius. Over 100 million pairs are
    refused.

    Parameters
    ----------
    a, b
        Datasets with `time`, `latitude` and `longitude` (degrees). If those span several dimensions, as a swath's do,
        an index counts the points in C order.
    max_distance_km, max_hours
        The limits, in km and hours.
    nearest
        Keep only the nearest pair of each point of `a`. Distance and time count in quadrature, each as a share of its
        limit.
    threads, progress
        As for `upwell.simulate`.

    Returns
    -------
    xarray.Dataset
        Along `pair`, sorted by the two indexes: `index_a`, `index_b`, `distance` (km) and `time_difference` (hours, `b`
        minus `a`).

    Examples
    --------
    >>> site = xr.Dataset({"time": np.datetime64("2020-01-01T12"), "latitude": 0.0, "longitude": 179.9})
    >>> pixels = site.assign(longitude=("pixel", [170.0, -179.9]))
    >>> match(site, pixels, max_distance_km=50, max_hours=1).index_b.values
    array([1])
    """
    max_distance_km, max_hours = number(max_distance_km, "km", "max_distance_km"), number(max_hours, "h", "max_hours")
    columns = match_points(points_of(a, "a"), points_of(b, "b"), max_distance_km, max_hours, threads, progress)
    if nearest:
        rows = nearest_rows(columns[0], columns[2], columns[3], max_distance_km, max_hours)
        columns = [column[rows] for column in columns]
    return pairs_dataset(columns, max_distance_km, max_hours)
