"""From any latitude-longitude grid to another: area means on the way down, cubic splines on the way up."""

from typing import Any, NamedTuple

import numpy as np


class Axes(NamedTuple):
    """Cell centres in degrees. Latitude falls; longitude rises, over 360° at most."""

    latitude: np.ndarray
    longitude: np.ndarray


def world(arcminutes: float) -> Axes:
    """The canonical grid, from 90° N and 180° W. At 160′ the 67.5 rows become 68 slightly lower ones."""
    rows, columns = int(np.ceil(10800 / arcminutes)), round(21600 / arcminutes)
    return Axes(90 - (np.arange(rows) + 0.5) * 180 / rows, (np.arange(columns) + 0.5) * 360 / columns - 180)


class _Line:
    """One rising axis. Latitude is given with its sign turned."""

    def __init__(self, centres: np.ndarray, is_longitude: bool) -> None:
        self.centres, self.is_longitude, self.size = centres, is_longitude, centres.size
        self.step = (centres[-1] - centres[0]) / (centres.size - 1)
        ends = np.array([1.5 * centres[0] - centres[1] / 2, 1.5 * centres[-1] - centres[-2] / 2])
        self.wraps = is_longitude and ends[1] - ends[0] > 360 - self.step / 2
        if self.wraps:
            ends = (centres[-1] + centres[0]) / 2 + np.array([-180, 180])
        elif not is_longitude:  # a Gaussian grid stops a little short of the poles
            ends = np.where(np.abs(ends) > 90 - 0.6 * self.step, [-90, 90], ends)
        self.edges = np.r_[ends[0], (centres[1:] + centres[:-1]) / 2, ends[1]]

    def turned(self, places: np.ndarray) -> np.ndarray:
        return (places - self.edges[0]) % 360 + self.edges[0] if self.is_longitude else places

    def cell(self, places: np.ndarray) -> np.ndarray:
        """The cell of each place, or −1."""
        places = self.turned(places)
        index = np.minimum(np.searchsorted(self.edges, places, "right") - 1, self.size - 1)
        return np.where(places <= self.edges[-1], index, -1)

    def overlaps(self, target: "_Line") -> Any:
        cuts = np.unique(np.r_[self.edges, self.turned(target.edges)])
        middles = (cuts[1:] + cuts[:-1]) / 2
        areas = np.diff(cuts if self.is_longitude else np.sin(np.radians(cuts)))
        rows, columns = target.cell(middles), self.cell(middles)
        used = (rows >= 0) & (columns >= 0) & (np.diff(cuts) > 1e-4 * self.step)
        rows, columns, areas = rows[used], columns[used], areas[used]
        return _matrix(areas / np.bincount(rows, areas)[rows], rows, columns, (target.size, self.size))

    def taps(self, target: "_Line", order: int) -> Any:
        """Nearest (0), linear (1) or Catmull-Rom (3) weights. Edges are mirrored unless the axis wraps."""
        cells = self.cell(target.centres)
        rows = np.flatnonzero(cells >= 0)
        if order == 0:
            return _matrix(np.ones(rows.size), rows, cells[rows], (target.size, self.size))
        beyond = 2 * self.edges[[0, -1]] - self.centres[[0, -1]]
        knots = np.r_[beyond[0], self.centres, beyond[1]]
        place = np.interp(self.turned(target.centres[rows]), knots, np.arange(-1.0, self.size + 1))
        columns = np.floor(place).astype(int)[:, None] + np.arange(-1, 3)
        away = np.abs(place[:, None] - columns)
        cubic = np.where(away < 1, (1.5 * away - 2.5) * away**2 + 1, ((2.5 - 0.5 * away) * away - 4) * away + 2)
        weights = cubic if order == 3 else np.maximum(1 - away, 0)
        columns = np.pad(np.arange(self.size), 3, "wrap" if self.wraps else "symmetric")[columns + 3]
        return _matrix(weights.ravel(), rows.repeat(4), columns.ravel(), (target.size, self.size))


def _matrix(weights: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> Any:
    from scipy import sparse

    used = np.abs(weights) > 1e-9
    return sparse.csr_array((weights[used].astype(np.float32), (rows[used], columns[used])), shape)


def _lines(axes: Axes) -> tuple[_Line, _Line]:
    return _Line(-axes.latitude, False), _Line(axes.longitude, True)


def is_round(axes: Axes) -> bool:
    """Whether the grid goes all the way round."""
    return bool(_lines(axes)[1].wraps)


def cells_of(axes: Axes, latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The row and column of each place; −1 outside the grid."""
    rows, columns = _lines(axes)
    return rows.cell(-latitude), columns.cell(longitude)


class Regridder:
    """Call it on a 2-D field, for a float32 one. A cell is NaN only if it lies in a gap or outside the source.

    With `sample`, a coarser target takes the values at its centres, not the means of its cells.
    """

    def __init__(self, source: Axes, target: Axes, *, sample: bool = False) -> None:
        pairs = list(zip(_lines(source), _lines(target), strict=True))
        self._smooth, self._linear, self._nearest = (
            [
                old.overlaps(new) if new.step > 0.99 * old.step and not sample else old.taps(new, order)
                for old, new in pairs
            ]
            for order in (1 if sample else 3, 1, 0)
        )
        self._outside = [np.diff(matrix.indptr) == 0 for matrix in self._smooth]

    @staticmethod
    def _apply(matrices: list[Any], field: np.ndarray) -> np.ndarray:
        rows, columns = matrices  # the transposes fall on the smaller array
        if rows.shape[0] < rows.shape[1]:
            return np.ascontiguousarray((columns @ (rows @ field).T).T)
        return rows @ np.ascontiguousarray((columns @ field.T).T)

    def __call__(self, field: np.ndarray) -> np.ndarray:
        field = np.asarray(field, np.float32)
        result, gaps = self._apply(self._smooth, field), np.isnan(field)
        if gaps.any():
            known = (~gaps).astype(np.float32)
            weight = np.where(self._apply(self._nearest, known) > 0, self._apply(self._linear, known), np.nan)
            beside = self._apply(self._linear, np.where(gaps, 0, field)) / weight
            result = np.where(np.isnan(result), beside, result)
        result[self._outside[0]] = np.nan
        result[:, self._outside[1]] = np.nan
        return result


def fill_months(values: np.ndarray) -> np.ndarray:
    """Bridge each cell's missing months, such as the polar night's, linearly round the year."""
    gaps = np.isnan(values)
    partly = gaps.any(0) & ~gaps.all(0)
    series, filled = values[:, partly], values.copy()
    patterns = 2 ** np.arange(12) @ gaps[:, partly]
    for pattern in np.unique(patterns):
        known, alike = np.flatnonzero(pattern & 2 ** np.arange(12) == 0), patterns == pattern
        weights = np.array([np.interp(np.arange(12), known, one, period=12) for one in np.eye(known.size)])
        series[:, alike] = weights.T @ series[known][:, alike]
    filled[:, partly] = series
    return filled
