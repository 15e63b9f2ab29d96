"""Mismatch between sondes and retrieved profiles, by distance and time (GAIA-CLIM D3.6, section 3)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath
from upwell._parallel import Progress, no_progress
from upwell.colocation._columns import Columns, picked
from upwell.colocation._grid import PRESSURE, Found, Grid, rising
from upwell.colocation.drift import launch_points, points_on_levels
from upwell.colocation.isotonic import isotonic_grid
from upwell.colocation.libraries.library import UNITS, Library, Query, check_min_pairs, reported
from upwell.colocation.libraries.profile_tables import PERIODS, write_profile_tables
from upwell.colocation.libraries.smoothing import FineProfiles, fit_smoothing
from upwell.colocation.libraries.splines import SMOOTHING, splined
from upwell.colocation.libraries.temporal import LEVELS
from upwell.colocation.matching import Points, distance_km, hours_between, match_points
from upwell.errors import InputError
from upwell.physics import solar_position
from upwell.schema import is_soundings

_FINE = 0.01  # in ln p
_CACHED = 2**14  # values whose temporary arrays stay in the cache
_MOST_VALUES = 200_000_000
_GEV = ("gev_shape", "gev_scale", "gev_position")


class ProfileLibrary(Library):
    """A table for `temperature` (K) and one for `wvmr` (g/kg).

    `uncertainty` is u_adj over period (day, night), pressure, distance (km) and hours. `support` is the fewer of the
    pairs that are at least as close as a cell, in both distance and time, and of those at least as far. By pressure
    there are `total` (u_tot), `adjusted`, `vertical_smoothing`, the GEV parameters, the `mean` and the `count`.
    """

    kind = "profile"
    _suffixes = (".h5", ".hdf5", ".nc")

    def __init__(self, tables: Mapping[str, xr.Dataset], attrs: Mapping[str, Any] | None = None) -> None:
        super().__init__(tables, {"day": "clock", **(attrs or {})})
        self._grids = {}
        for name, table in self.tables.items():
            for key, unit in {"pressure": "hPa", "distance": "km", "hours": "h", "uncertainty": UNITS[name]}.items():
                table[key].attrs["units"] = unit
            day, night = table["uncertainty"].transpose("period", "pressure", "distance", "hours").values
            either = np.where(np.isnan(day + night), np.fmax(day, night), np.sqrt((day**2 + night**2) / 2))
            axes = np.log(table["pressure"].values), table["distance"].values, table["hours"].values
            self._grids[name] = Grid(np.stack([day, night, either]), *axes, cells=True)

    @classmethod
    def build(
        cls,
        sondes: xr.Dataset,
        retrievals: xr.Dataset,
        *,
        max_distance_km: float = 150,
        max_hours: float = 6,
        pressure: ArrayLike | None = None,
        nodes: int = 101,
        day: str = "solar",
        drift: bool = True,
        vertical_smoothing: bool = True,
        smoothing: float = SMOOTHING,
        penalty_scale: float = 10.0,
        min_pairs: int = 10,
        progress: Progress = no_progress,
    ) -> Self:
        """From every pair of a sonde and a retrieval within the limits. Either may be soundings or profiles.

        The levels are the retrievals' own if they all share them, else `pressure` or the 32 of ERA-Interim. Sondes
        become splines (`smoothing`; see `spline_profiles`), and then are smoothed by the GEV weights that best imitate
        the retrievals; a larger `penalty_scale` lets the weights change more from level to level. Turn
        `vertical_smoothing` off if both sides resolve the same. The squared differences go to the nearest of `nodes` ×
        `nodes` cells, and are fitted by `isotonic_grid`. With `drift`, distance and time are the balloon's at each
        level. `day` is "solar" (the Sun is up at the launch) or "clock" (04 to 22 UTC, as in the paper). A cell whose
        `support` is under `min_pairs` is NaN.
        """
        check_min_pairs(min_pairs)
        rising([max_distance_km, max_hours], "max_distance_km and max_hours")
        if day not in ("solar", "clock") or not 2 <= nodes <= 501 or not penalty_scale > 0:
            raise InputError('day must be "solar" or "clock", nodes 2 to 501, and penalty_scale positive')
        levels = _own_levels(Columns(retrievals)) if pressure is None else rising(pressure, "pressure")[::-1]
        axes = np.linspace(0, max_distance_km, nodes), np.linspace(0, max_hours, nodes)
        pairs = _Pairs.between(sondes, retrievals, levels, axes, day, drift)
        tables = {}
        for name in ("temperature", "wvmr"):
            compared = _compare(pairs, name, levels, smoothing, penalty_scale if vertical_smoothing else None, progress)
            if compared is not None:
                tables[name] = _tabulate(pairs, *compared, axes, min_pairs).assign_coords(pressure=levels)
                tables[name] = tables[name].isel(pressure=tables[name]["count"].values > 0)
        if not tables:
            raise InputError("the pairs share no level with temperature or water vapour")
        time, latitude, longitude = launch_points(pairs.a.source)
        where = f"{latitude.min():.1f} to {latitude.max():.1f} N, {longitude.min():.1f} to {longitude.max():.1f} E"
        when = " to ".join(np.datetime_as_string([time.min(), time.max()], "D"))
        attrs = {"day": day, "min_pairs": min_pairs, "pairs": pairs.rows_a.size, "applicability": f"{where}, {when}"}
        return cls(tables, attrs | {"smoothing": smoothing})

    def write(self, path: StrPath) -> None:
        """To an HDF5 file (`.h5` or `.nc`) in the layout of annex B."""
        self.check_output(path)
        write_profile_tables(self.tables, self.attrs, path)

    def vertical_smoothing(self, pressure: ArrayLike, *, quantity: str | None = None) -> np.ndarray:
        """u_v.smooth at these levels (hPa): add it in quadrature to `lookup` for a sonde that is not smoothed."""
        return reported(self._by_level("vertical_smoothing", self._query(0, 0, quantity, pressure=pressure))).values

    def smoothed(self, sondes: xr.Dataset, *, quantity: str | None = None) -> xr.DataArray:
        """Sondes as the retrieval would see them, over (profile, pressure): splines, and then the fitted weights."""
        quantity = self.pick_quantity(quantity)
        table = self.tables[quantity]
        if any(name not in table or table[name].isnull().all() for name in _GEV):
            raise InputError("the library has no GEV weights: build one with vertical smoothing")
        levels, parameters = table["pressure"].values, np.column_stack([table[name].values for name in _GEV])
        plain, fine = _splines(Columns(sondes), quantity, levels, self.attrs.get("smoothing", SMOOTHING), no_progress)
        coords: dict[Any, Any] = {name: coord for name, coord in sondes.coords.items() if coord.dims == ("profile",)}
        values, about = _weighted(plain, fine, levels, parameters), {"units": UNITS[quantity]}
        return xr.DataArray(
            values, {**coords, "pressure": ("pressure", levels, PRESSURE)}, ("profile", "pressure"), quantity, about
        )

    def _by_level(self, name: str, query: Query) -> Found:
        table = self.tables[query.quantity]
        return Grid(table[name].values, np.log(table["pressure"].values))(0, query.log_pressure())

    def _find(self, query: Query) -> Found:
        period: Any = 2
        if query.day is not None:
            period = ~query.day
        elif query.time is not None and self.attrs["day"] == "clock":
            period = _period(Points(query.time, query.latitude, query.longitude), "clock")
        elif query.time is not None and query.latitude is not None and query.longitude is not None:
            period = _period(Points(query.time, query.latitude, query.longitude), "solar")
        return self._grids[query.quantity](period, query.log_pressure(), query.distance_km, np.abs(query.hours))

    def _find_log_water(self, query: Query, wvmr: np.ndarray | None) -> Found | None:
        if "wvmr" not in self.tables:
            return None
        query = replace(query, quantity="wvmr")
        if "mean" in self.tables["wvmr"]:
            wvmr = self._by_level("mean", query).values
        elif wvmr is None:
            raise InputError("this library does not record its mean humidity: give the profiles that were simulated")
        found = self._find(query)
        return found._replace(values=found.values / np.maximum(wvmr, found.values))  # 100 % at most, in dry air

    def _extent(self, quantity: str) -> tuple[np.ndarray, np.ndarray]:
        return np.sort(self.tables[quantity]["distance"].values), np.sort(self.tables[quantity]["hours"].values)


def _period(points: Points, rule: str) -> np.ndarray:
    """0 by day, 1 by night, and 2 where it is not known."""
    if rule == "clock":
        height = 9 - np.abs(hours_between(points.time.astype("datetime64[D]"), points.time) - 13 + 1e-9)
    else:
        height = _sun_height(points)
    return (height < 0) + 2 * np.isnan(height).astype(np.int8)


def _sun_height(points: Points) -> np.ndarray:
    """A number with the sign of the solar elevation. The rough Sun settles all but those near 0."""
    whole = np.broadcast_arrays(*points)
    flat, height = [each.ravel() for each in whole], np.empty(whole[0].size, np.float32)
    for first in range(0, height.size, _CACHED):
        height[first : first + _CACHED] = _rough_sun(Points(*(each[first : first + _CACHED] for each in flat)))
    if (close := np.flatnonzero((np.abs(height) < 0.006) | np.isnat(flat[0]))).size:
        height[close] = solar_position(*(each[close] for each in flat)).elevation
    return height.reshape(whole[0].shape)


def _rough_sun(points: Points) -> np.ndarray:
    """The sine of the solar elevation, good to 0.0021 from 1900 to 2100."""
    days = points.time.astype("datetime64[ns]", copy=False).view(np.int64) / 8.64e13 - 10957.5  # since J2000
    years = days / 365.2422
    year, day = (np.float32(2 * np.pi) * (turns - np.floor(turns)).astype(np.float32) for turns in (years, days))
    centre = 0.0334 * np.sin(year - 0.043)
    ecliptic = year + 4.895 + centre
    north, phi = 0.3978 * np.sin(ecliptic), np.radians(points.latitude, dtype=np.float32)
    hour = day + np.radians(points.longitude, dtype=np.float32) - centre + 0.043 * np.sin(2 * ecliptic)
    return np.sin(phi) * north + np.cos(phi) * np.sqrt(1 - north**2) * np.cos(hour)


def _own_levels(columns: Columns) -> np.ndarray:
    levels = np.unique(columns.pressure[np.isfinite(columns.pressure)])[::-1]
    shared = not is_soundings(columns.source) and 0 < levels.size <= min(columns.source.sizes["level"], 200)
    return levels if shared else np.array(LEVELS, float)


@dataclass
class _Pairs:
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
        period, size = _period(launch, day)[rows_a], axes[0].size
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


def _splines(
    sondes: Columns, name: str, levels: np.ndarray, smoothing: float, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """On the levels, and on their fine grid."""
    both = splined(sondes, name, np.r_[levels, _fine_grid(levels)], smoothing, progress=progress)[0]
    return both[:, : levels.size], both[:, levels.size :]


def _weighted(plain: np.ndarray, fine: np.ndarray, levels: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """A level without weights is left as it is, and one that the sonde did not reach stays NaN."""
    smooth, profiles = plain.copy(), FineProfiles(fine, _fine_grid(levels))
    for place in np.flatnonzero(np.isfinite(parameters[:, 0])):
        smooth[:, place] = profiles.smoothed(levels[place], parameters[place : place + 1])[:, 0]
    return np.where(np.isnan(plain), np.nan, smooth)


def _compare(
    pairs: _Pairs, name: str, levels: np.ndarray, smoothing: float, penalty_scale: float | None, progress: Progress
) -> tuple[np.ndarray, dict[str, np.ndarray]] | None:
    """The squared differences after smoothing, (pair, level), and the statistics by level; None if there are none."""
    retrieved = pairs.b.on_levels(pairs.b.quantity(name), levels)[pairs.rows_b]
    parameters = np.full((levels.size, 3), np.nan)
    if penalty_scale is None:
        plain = smooth = pairs.a.on_levels(pairs.a.quantity(name), levels)
    else:
        plain, fine = _splines(pairs.a, name, levels, smoothing, progress)
        usable = (np.isfinite(plain) & np.isfinite(fine).any(axis=1, keepdims=True))[pairs.rows_a]
        retrieved[~usable] = np.nan
        parameters = fit_smoothing(fine, _fine_grid(levels), pairs.rows_a, retrieved, levels, penalty_scale, progress)
        smooth = _weighted(plain, fine, levels, parameters)
    sonde = plain[pairs.rows_a]
    known = np.isfinite(retrieved + sonde) & (pairs.cell >= 0)
    if not known.any():
        return None
    squares, count = np.where(known, (retrieved - smooth[pairs.rows_a]) ** 2, np.nan), known.sum(axis=0)
    with np.errstate(invalid="ignore"):
        total, adjusted, mean = (v.sum(axis=0, where=known) / count for v in ((retrieved - sonde) ** 2, squares, sonde))
    roots = {"total": total, "adjusted": adjusted, "vertical_smoothing": np.maximum(total - adjusted, 0)}
    by_level = {key: np.sqrt(value) for key, value in roots.items()} | {"mean": mean, "count": count.astype(np.int32)}
    return squares, by_level | dict(zip(_GEV, parameters.T, strict=True))


def _tabulate(
    pairs: _Pairs, squares: np.ndarray, by_level: dict[str, np.ndarray], axes: tuple[np.ndarray, ...], min_pairs: int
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
    for key in ("total", "adjusted", "vertical_smoothing"):
        by_level[key][by_level["count"] < min_pairs] = np.nan
    return xr.Dataset(
        {"uncertainty": (dims, np.where(support >= min_pairs, np.sqrt(variance), np.nan)), "support": (dims, support)}
        | {name: (("pressure",), values) for name, values in by_level.items()},
        {"period": list(PERIODS), "distance": axes[0], "hours": axes[1]},
    )
