"""Temporal mismatch of soundings: rates of change by level, launch time and season (GAIA-CLIM D3.6, section 2)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath, whole_folder
from upwell.colocation._columns import Columns
from upwell.colocation._grid import SEASONS, Found, Grid, group_statistics, rising, season_of
from upwell.colocation._preparation import checked
from upwell.colocation.folders import safe_name
from upwell.colocation.libraries.library import SITE_REACH_KM, UNITS, Library, Query, check_min_pairs, reported, site_of
from upwell.colocation.libraries.rate_workbook import PARAMETERS, write_rates
from upwell.colocation.matching import Points, hours_between, points_of
from upwell.errors import InputError
from upwell.io.netcdf.groups import write_groups
from upwell.physics import great_circle_distance, unit_vectors
from upwell.schema.values import number, numbers
from upwell.soundings import QualityRules

LEVELS = (*range(1000, 750, -25), *range(750, 250, -50), *range(250, 75, -25), 70, 50, 30, 20, 10)
"""hPa: the 32 of ERA-Interim."""
_DIMS = ("station", "season", "launch_hour", "pressure")
_EPOCH = np.array("1970-01-01", "datetime64[us]")
_TOLERANCE = 0.25  # of the step


class TemporalLibrary(Library):
    """Rates of change: one table a quantity, over station, season, launch hour (UT) and pressure.

    `rate` is the mean rate of change an hour (GAIA-CLIM D3.6, eq. 2.2), `noise` its standard error, and `count` the
    pairs of launches. `lookup` gives noise × √count × the hours, for time differences up to the launches' separation.
    Distance is ignored.

    Parameters
    ----------
    tables
        The datasets by name, as `build` and `read_library` make them.
    attrs
        How the library was built.
    """

    kind = "temporal"
    _suffixes = (".nc", ".xlsx", "")

    def __init__(self, tables: Mapping[str, xr.Dataset], attrs: Mapping[str, Any] | None = None) -> None:
        super().__init__({name: _described(table, UNITS[name]) for name, table in tables.items()}, attrs)
        self._rates = {name: _Rates(table) for name, table in self.tables.items()}

    @classmethod
    def build(
        cls,
        source: xr.Dataset,
        *,
        step_hours: float | None = None,
        pressure: ArrayLike = LEVELS,
        sites: Mapping[str, tuple[float, float]] | None = None,
        min_pairs: int = 10,
        qc: str | QualityRules | None = "standard",
    ) -> Self:
        """Build from soundings, or from the profiles of a reanalysis (GAIA-CLIM D3.6, eqs. 2.1 and 2.2).

        Parameters
        ----------
        source
            Soundings or profiles.
        step_hours
            A launch is paired with the one this many hours later, within a quarter of that. The default is each
            station's commonest separation.
        pressure
            The levels, in hPa.
        sites
            Names, each with a latitude and a longitude in degrees, which takes the nearest station or grid point.
            Without it, the points of a grid are pooled.
        min_pairs
            A cell with fewer pairs is NaN.
        qc
            The rules, or their name, by which the values of soundings are checked first; None for no check.

        Returns
        -------
        TemporalLibrary
            With the quantities that the source has.
        """
        step_hours = None if step_hours is None else number(step_hours, "h", "step_hours")
        check_min_pairs(min_pairs)
        if step_hours is not None:
            rising(step_hours, "step_hours")
        source, rejected = checked(Columns(source).source, qc)
        columns, levels = Columns(source), rising(pressure, "pressure", "hPa")[::-1]
        points = points_of(source)
        values = {name: columns.on_levels(columns.quantity(name), levels) for name in PARAMETERS}
        values = {name: array for name, array in values.items() if np.isfinite(array).any()}
        usable = ~np.isnat(points.time) & np.any([np.isfinite(v).any(axis=1) for v in values.values()], axis=0)
        release = source["release_time"].values if "release_time" in source.variables else points.time
        parts: dict[str, list[xr.Dataset]] = {name: [] for name in values}
        paired = np.zeros(columns.count, bool)
        for name, rows, series in _sites(source, points, np.flatnonzero(usable), sites):
            first, second, step = _pairs(rows, series, hours_between(_EPOCH, points.time[rows]), step_hours)
            if not first.size:
                continue
            paired[first] = paired[second] = True
            nominal, true = (hours_between(time[first], time[second]) for time in (points.time, release))
            elapsed = np.where(np.abs(true - nominal) < 0.5 * nominal, true, nominal)[:, None]
            about = _about(name, points.take(rows), step)
            for quantity, array in values.items():
                rates = (array[second] - array[first]) / elapsed
                parts[quantity].append(_tabulated(rates, points.time[first], min_pairs).assign(about))
        if not paired.any():
            apart = "at a regular interval" if step_hours is None else f"{step_hours:g} h apart"
            raise InputError(f"no site has two launches {apart} with temperature or humidity on these levels")
        tables = {name: xr.concat(part, "station").assign_coords(pressure=levels) for name, part in parts.items()}
        used = np.any([table["count"].values.any(axis=(0, 1, 3)) for table in tables.values()], axis=0)
        attrs = {"source": source.attrs.get("source", "soundings"), "min_pairs": min_pairs}
        attrs |= {"launches": columns.count, "launches_paired": int(paired.sum()), "values_rejected": rejected}
        return cls({name: table.isel(launch_hour=used) for name, table in tables.items()}, attrs)

    def write(self, path: StrPath, *, quantity: str | None = None) -> None:
        """Store the library.

        Parameters
        ----------
        path
            A `.nc` file takes everything, an `.xlsx` file one quantity, and a folder a workbook for each, named as the
            paper's.
        quantity
            For a workbook. The default is the library's first.
        """
        suffix = self.check_output(path)
        if suffix == ".nc":
            write_groups({"/": xr.Dataset(attrs=self.attrs), **self.tables}, path)
        elif suffix == ".xlsx":
            write_rates(self.tables[self.pick_quantity(quantity)], self.pick_quantity(quantity), self.attrs, path)
        else:
            source = safe_name(self.attrs.get("source", "soundings"))
            with whole_folder(path) as folder:
                for name, table in self.tables.items():
                    write_rates(table, name, self.attrs, folder / f"{PARAMETERS[name]}_{source}_v1.xlsx")

    def summary(self, quantity: str | None = None) -> xr.Dataset:
        """The whole year's rates by station and level, as root mean squares over the launch times.

        Parameters
        ----------
        quantity
            The default is the library's first.

        Returns
        -------
        xarray.Dataset
            The `mean` rate and the `spread` of one pair, in the quantity's unit an hour; the `pairs`; the `step` (h).
        """
        whole = self.tables[self.pick_quantity(quantity)].sel(season="all")
        weight = whole["count"].where(whole["noise"].notnull())
        total = weight.sum("launch_hour")
        return whole[["step"]].assign(
            pairs=whole["count"].sum("launch_hour"),
            mean=((weight * whole["rate"] ** 2).sum("launch_hour") / total) ** 0.5,
            spread=((weight**2 * whole["noise"] ** 2).sum("launch_hour") / total) ** 0.5,
        )

    def bias(self, hours: ArrayLike, *, quantity: str | None = None, **where: Any) -> np.ndarray:
        """The mean change over a time difference, which can be corrected for.

        Parameters
        ----------
        hours
            With their sign, from `time` on.
        quantity, **where
            As for `lookup`; `time` is needed.

        Returns
        -------
        numpy.ndarray
            In the quantity's unit.
        """
        if where.get("time") is None:
            raise InputError("the bias depends on the time of day: give a time")
        query = self._query(0.0, hours, quantity, **where)
        return np.where(np.isnat(query.time), np.nan, reported(self._find(query)).bias)

    def launches_needed(self, target: ArrayLike, hours: ArrayLike = 1.0, **where: Any) -> np.ndarray:
        """How many pairs bring the random mismatch of their mean down to a target: Nr (σr / σt)², of section 2.3.

        Parameters
        ----------
        target
            In the quantity's unit. With the default of one hour, that is the unit of the rates, as in the paper.
        hours
            How far apart each pair is.
        **where
            As for `lookup`.

        Returns
        -------
        numpy.ndarray
            Whole numbers, 1 or more.
        """
        target = numbers(target, UNITS[self.pick_quantity(where.get("quantity"))], "target", difference=True)
        rising(target, "target")
        return np.maximum(np.ceil((self.lookup(hours=hours, **where) / np.asarray(target)) ** 2 - 1e-9), 1)

    def _find(self, query: Query) -> Found:
        return self._rates[query.quantity].find(query)

    def _find_log_water(self, query: Query, wvmr: np.ndarray | None) -> Found | None:
        return self._find(replace(query, quantity="log_wvmr")) if "log_wvmr" in self.tables else None

    def _extent(self, quantity: str) -> tuple[None, np.ndarray]:
        return None, np.linspace(0, self.tables[quantity]["step"].values.max(), 1201)


class _Rates:
    """One quantity's table, ready for look-up, with one more launch hour that pools the others."""

    def __init__(self, table: xr.Dataset) -> None:
        self._sites = [table[name].values for name in ("station", "latitude", "longitude", "reach")]
        self._step, hours = table["step"].values, table["launch_hour"].values
        rate, noise, count = (table[name].transpose(*_DIMS).values for name in ("rate", "noise", "count"))
        spread, weight = noise * np.sqrt(count), count * np.isfinite(noise)
        with np.errstate(invalid="ignore"):  # with no time of day the mean rate is unknown, and counts as random
            pooled = np.sqrt(np.nansum(weight * (spread**2 + rate**2), 2, keepdims=True) / weight.sum(2, keepdims=True))
        levels = np.log(table["pressure"].values)
        self._spread = Grid(np.concatenate([spread, pooled], 2), levels)
        self._rate = Grid(np.concatenate([rate, 0 * pooled], 2), levels)
        self._slots = hours.size + 1
        # For each site and half hour: the launch whose interval covers it, with enough pairs and the nearest middle.
        half = self._step[:, None, None] / 2
        away = np.abs((np.arange(0.25, 24, 0.5)[:, None] - hours - half + 12) % 24 - 12)
        pairs = weight[:, 0].max(axis=2)[:, None]
        rank = np.where(away <= half, away + 100 * (pairs < 0.2 * pairs.max(axis=2, keepdims=True)), np.inf)
        self._slot = np.where(np.isfinite(rank).any(axis=2), rank.argmin(axis=2), -1)

    def find(self, query: Query) -> Found:
        site, hours = site_of(query, *self._sites), np.abs(query.hours)
        slot: Any = self._slots - 1
        if query.time is not None:
            middle = query.time.view(np.int64) // 10**9 / 1800 + query.hours  # in half hours
            with np.errstate(invalid="ignore"):
                half_hour = (middle - 48 * np.floor(middle / 48)).astype(np.int64)
            slot = np.where(np.isnat(query.time), slot, self._slot.take(site * 48 + half_hour, mode="clip"))
        group = (site * len(SEASONS) + season_of(query.time)) * self._slots + slot
        group = np.where((site < 0) | (slot < 0) | (hours > self._step[site]), -1, group)
        level = query.log_pressure()
        spread = self._spread(group, level)
        bias = self._rate(group, level).values * query.hours if query.with_bias else 0.0
        return spread._replace(values=spread.values * hours, bias=bias)


def _sites(
    source: xr.Dataset, points: Points, rows: np.ndarray, wanted: Mapping[str, tuple[float, float]] | None
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each site's name, its rows, and the series (a station, or a point of a grid) that each row belongs to."""
    names = np.broadcast_to(source["station"].values if "station" in source.variables else "", points.time.shape)
    names = names.astype(str)[rows]
    place = np.where(names == "", np.nan_to_num(points.latitude + 1j * points.longitude)[rows].round(2), 0)
    station = np.unique(names, return_inverse=True)[1]
    series = np.unique(place, return_inverse=True)[1] * (station.max(initial=0) + 1) + station
    if wanted is None:
        yield from ((name or "pooled", rows[names == name], series[names == name]) for name in np.unique(names))
        return
    for name, (latitude, longitude) in wanted.items():
        km = great_circle_distance(latitude, longitude, points.latitude[rows], points.longitude[rows]) / 1000
        if not (km <= SITE_REACH_KM).any():
            raise InputError(f"there are no data within {SITE_REACH_KM:g} km of {name}")
        chosen = series == series[np.nanargmin(km)]
        yield name, rows[chosen], series[chosen]


def _pairs(
    rows: np.ndarray, series: np.ndarray, hours: np.ndarray, step: float | None
) -> tuple[np.ndarray, np.ndarray, float]:
    """The earlier and the later row of each pair, and the step. Of launches at the same time, the first counts."""
    keys, distinct = np.unique(series + 1j * hours, return_index=True)
    if step is None:
        gaps = np.round(np.diff(keys.imag)[np.diff(keys.real) == 0]).astype(int)
        if not (gaps := gaps[(gaps > 0) & (gaps <= 48)]).size:
            return rows[:0], rows[:0], np.nan
        step = float(np.bincount(gaps).argmax())
    wanted = keys + 1j * step
    near = (np.searchsorted(keys, wanted) - np.array([[1], [0]])).clip(0, keys.size - 1)
    miss = np.where(keys[near].real == keys.real, np.abs(keys[near] - wanted), np.inf)
    later, good = np.where(miss[0] < miss[1], near[0], near[1]), miss.min(axis=0) <= _TOLERANCE * step
    return rows[distinct[good]], rows[distinct[later[good]]], step


def _about(name: str, points: Points, step: float) -> dict[str, tuple[str, list]]:
    x, y, z = np.nansum(unit_vectors(points.latitude, points.longitude), axis=0)
    latitude, longitude = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]) if x or z else (np.nan, np.nan)
    extent = np.fmax.reduce(great_circle_distance(latitude, longitude, points.latitude, points.longitude), initial=0)
    about = {
        "station": str(name),
        "latitude": latitude,
        "longitude": longitude,
        "reach": max(SITE_REACH_KM, np.ceil(extent / 1000)),
        "utc_offset": np.round(longitude / 15),
        "step": float(step),
        "period": " to ".join(np.datetime_as_string([points.time.min(), points.time.max()], "D")),
    }
    return {key: ("station", [value]) for key, value in about.items()}


def _tabulated(rates: np.ndarray, time: np.ndarray, min_pairs: int) -> xr.Dataset:
    hour = np.round(hours_between(_EPOCH, time)).astype(int) % 24
    whole, seasonal = group_statistics(rates, hour, 24), group_statistics(rates, (season_of(time) - 1) * 24 + hour, 96)
    count, mean, deviation = (np.concatenate(two).reshape(1, 5, 24, -1) for two in zip(whole, seasonal, strict=True))
    enough = np.where(count >= max(min_pairs, 2), 1.0, np.nan)
    columns = {"rate": mean * enough, "noise": deviation / np.sqrt(count * enough), "count": count}
    coords = {"season": list(SEASONS), "launch_hour": np.arange(24)}
    return xr.Dataset({name: (_DIMS, values) for name, values in columns.items()}, coords)


def _described(table: xr.Dataset, unit: str) -> xr.Dataset:
    rate = "h-1" if unit == "1" else f"{unit} h-1"
    table = table.assign_coords(station=table["station"].values.astype(str)).copy()
    for name, long_name, units in (
        ("rate", "mean rate of change", rate),
        ("noise", "standard error of the mean rate", rate),
        ("count", "pairs of launches", "1"),
        ("pressure", "pressure", "hPa"),
        ("launch_hour", "hour (UT) of the earlier launch", "h"),
        ("step", "separation of the launches", "h"),
        ("utc_offset", "local time minus UT", "h"),
        ("reach", "distance from the site within which the library is used", "km"),
        ("latitude", "latitude", "degrees_north"),
        ("longitude", "longitude", "degrees_east"),
    ):
        table[name].attrs.update(long_name=long_name, units=units)
    return table
