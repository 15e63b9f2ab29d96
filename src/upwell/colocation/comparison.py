"""Pairs that follow the balloon, their mismatch uncertainty, and whether the two observations agree."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._parallel import Progress, no_progress
from upwell.colocation._columns import Columns, picked
from upwell.colocation._grid import PRESSURE, Found, rising
from upwell.colocation.drift import launch_points, points_on_levels
from upwell.colocation.libraries._aerosol_matches import aod_at, band
from upwell.colocation.libraries.library import UNITS, Library, reported
from upwell.colocation.libraries.ozone import OzoneLibrary
from upwell.colocation.libraries.profile import ProfileLibrary
from upwell.colocation.matching import (
    Points,
    distance_km,
    has_levels,
    hours_between,
    match_points,
    nearest_rows,
    on_points,
    pairs_dataset,
    point_sizes,
)
from upwell.colocation.ozone_fields import dobson_unit, possible_ozone
from upwell.errors import InputError, UpwellWarning
from upwell.schema import is_soundings

_MOST_VALUES = 50_000_000


def colocate(
    a: xr.Dataset,
    b: xr.Dataset,
    max_distance_km: float = 100,
    max_hours: float = 3,
    *,
    drift_pressure: float | None = 500.0,
    nearest: bool = False,
    library: Library | None = None,
    quantity: str | None = None,
    pressure: ArrayLike | None = None,
    uncertainty_a: float | None = None,
    uncertainty_b: float | None = None,
    coverage_factor: float = 2.0,
    measurement: str | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """`match`, with balloon drift and, given a library, each pair's mismatch uncertainty and the test of agreement.

    A sounding is matched where and when its balloon passed `drift_pressure` (hPa); with None, at its release. Beside
    `match`'s variables, each pair has the time, position and station of both sides. `a` is the ground's side: it
    chooses the library's site, season, and day or night.

    A library adds `mismatch_uncertainty` and `mismatch_bias` of its `quantity`. If it is by level they are on its own
    levels or on `pressure`, at the balloon's `level_distance` and `level_time_difference`. A profile library's vertical
    smoothing is included if just one side is soundings. `measurement` takes an ozone library's co-location table for
    that instrument, in place of its natural variability.

    If both sides hold the quantity, there are also `value_a`, `value_b`, `difference` (b − a − the bias),
    `total_uncertainty` (of a, b and the mismatch, in quadrature) and `agree`: 1 if the difference is within
    `coverage_factor` times that, 0 if not, and NaN if it cannot be told. A side's uncertainty is `uncertainty_a` or
    `uncertainty_b`, else what the dataset states, else 0.
    """
    rising(coverage_factor, "coverage_factor")
    if any(given is not None and not 0 <= given < np.inf for given in (uncertainty_a, uncertainty_b)):
        raise InputError("an uncertainty must be finite and not negative")
    if library is None and any(x is not None for x in (quantity, pressure, uncertainty_a, uncertainty_b, measurement)):
        raise InputError("a quantity, pressures, uncertainties or a measurement need a library")
    drift, level = (
        drift_pressure is not None,
        rising(500 if drift_pressure is None else drift_pressure, "drift_pressure"),
    )
    places = [points_on_levels(side, level, drift, name).take((..., 0)) for side, name in ((a, "a"), (b, "b"))]
    columns = match_points(places[0], places[1], max_distance_km, max_hours, threads, progress)
    if nearest:
        rows = nearest_rows(columns[0], columns[2], columns[3], max_distance_km, max_hours)
        columns = [column[rows] for column in columns]
    pairs, sides = pairs_dataset(columns, max_distance_km, max_hours), (_Side(a, columns[0]), _Side(b, columns[1]))
    for suffix, side, points in zip("ab", sides, places, strict=True):
        if (station := side.per_pair("station")) is not None:
            pairs[f"station_{suffix}"] = ("pair", station)
        for name, values, units in zip(Points._fields, points.take(side.rows), ("", "north", "east"), strict=True):
            pairs[f"{name}_{suffix}"] = (
                "pair",
                values,
                {"standard_name": name} | ({"units": f"degrees_{units}"} if units else {}),
            )
    if library is None:
        return pairs
    quantity = library.pick_quantity(quantity)
    pairs = _with_mismatch(pairs, sides, library, quantity, pressure, drift, measurement)
    return _with_agreement(pairs, sides, quantity, (uncertainty_a, uncertainty_b), coverage_factor)


@dataclass
class _Side:
    source: xr.Dataset
    rows: np.ndarray

    def per_pair(self, name: str) -> np.ndarray | None:
        if name not in self.source.variables or not set(self.source[name].dims) <= set(point_sizes(self.source)):
            return None
        return on_points(self.source, self.source[name])[self.rows]

    def matched(self) -> tuple[xr.Dataset, np.ndarray]:
        """Of soundings or profiles, only those that are in a pair; and each pair's row among them."""
        return picked(self.source, self.rows) if has_levels(self.source) else (self.source, self.rows)

    def measured(self, quantity: str, levels: np.ndarray | None) -> tuple[np.ndarray, np.ndarray] | None:
        """Each pair's value, and the uncertainty that the dataset states (NaN for none); None without the quantity."""
        if levels is not None:
            if not has_levels(self.source):
                return None
            source, index = self.matched()
            columns = Columns(source)
            parts = [
                columns.on_levels(columns.uncertainty(quantity, part), levels) for part in ("random", "systematic")
            ]
            return columns.on_levels(columns.quantity(quantity), levels)[index], _in_quadrature(parts)[index]
        if quantity not in self.source.variables:
            return None
        names = [f"{quantity}_uncertainty{part}" for part in ("", "_random", "_systematic")]
        if quantity == "aod":
            stated = [band(self.source, 555, name)[self.rows] for name in names]
            return aod_at(self.source, 555)[self.rows], _in_quadrature(stated)
        values, size = on_points(self.source, self.source[quantity])[self.rows], dobson_unit(self.source[quantity])
        stated = [np.nan * values, *(part for name in names if (part := self.per_pair(name)) is not None)]
        ozone = possible_ozone(values / size)
        if wrong := np.count_nonzero(np.isnan(ozone) & ~np.isnan(values)):
            message = f"{wrong:,} pairs have an ozone value outside 30 to 1000 DU, which is taken as missing"
            warnings.warn(message, UpwellWarning, stacklevel=2)
        return ozone, _in_quadrature(stated) / size


def _in_quadrature(parts: list[np.ndarray]) -> np.ndarray:
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.sqrt(np.nansum(np.square(parts), axis=0)))


def _with_mismatch(
    pairs: xr.Dataset,
    sides: tuple[_Side, _Side],
    library: Library,
    quantity: str,
    pressure: ArrayLike | None,
    drift: bool,
    measurement: str | None,
) -> xr.Dataset:
    launch, station = launch_points(sides[0].source).take(sides[0].rows), sides[0].per_pair("station")
    where: dict[str, Any] = {**launch._asdict(), "station": station}
    dims, km, hours = ["pair"], pairs["distance"].values, pairs["time_difference"].values
    if (levels := library.pressures(quantity)) is not None:
        levels = levels if pressure is None else rising(pressure, "pressure")[::-1]
        if km.size * levels.size > _MOST_VALUES:
            raise InputError(
                f"{km.size:,} pairs on {levels.size} levels are too many: keep the nearest, or fewer levels"
            )
        here, there = (points_on_levels(d, levels, drift, "a side").take(i) for d, i in (s.matched() for s in sides))
        dims, km, hours = ["pair", "pressure"], distance_km(here, there), hours_between(here.time, there.time)
        where = {name: None if v is None else v[:, None] for name, v in where.items()} | {"pressure": levels}
        pairs = pairs.assign_coords(pressure=("pressure", levels, PRESSURE)).assign(
            level_distance=(dims, km, {"units": "km"}), level_time_difference=(dims, hours, {"units": "h"})
        )
    elif pressure is not None:
        raise InputError(f"the {library.kind} library is not by level, and takes no pressure")
    query = library._query(km, hours, quantity, **where)
    found: Found
    if measurement is None:
        found = library._find(query)
    elif isinstance(library, OzoneLibrary):
        north, east = (pairs[f"{name}_b"].values - pairs[f"{name}_a"].values for name in ("latitude", "longitude"))
        found = library._find_beside(query, north, east, measurement)
    else:
        raise InputError("only an ozone library takes a measurement")
    sigma = reported(found).values
    if isinstance(library, ProfileLibrary) and is_soundings(sides[0].source) != is_soundings(sides[1].source):
        sigma = np.hypot(sigma, library._by_level("vertical_smoothing", query).values)
    units = {"units": UNITS[quantity]}
    pairs["mismatch_uncertainty"] = (dims, sigma, {"long_name": "standard uncertainty from mismatch", **units})
    pairs["mismatch_bias"] = (dims, found.bias + 0 * sigma, {"long_name": "expected b less a", **units})
    return pairs.assign_attrs(quantity=quantity)


def _with_agreement(
    pairs: xr.Dataset, sides: tuple[_Side, _Side], quantity: str, given: tuple[float | None, ...], factor: float
) -> xr.Dataset:
    """The test of Immler et al. (2010): |a − b| ≤ k √(σ² + u_a² + u_b²)."""
    levels = pairs["pressure"].values if "pressure" in pairs.dims else None
    measured = [found for side in sides if (found := side.measured(quantity, levels)) is not None]
    if len(measured) < 2:
        return pairs
    dims, units = pairs["mismatch_uncertainty"].dims, {"units": UNITS[quantity]}
    variance = pairs["mismatch_uncertainty"].values ** 2
    for suffix, (values, stated), own in zip("ab", measured, given, strict=True):
        sigma = stated if own is None else np.full(values.shape, own)
        pairs[f"value_{suffix}"], pairs[f"uncertainty_{suffix}"] = (dims, values, units), (dims, sigma, units)
        variance = variance + np.nan_to_num(sigma) ** 2
    difference, total = (
        measured[1][0] - measured[0][0] - np.nan_to_num(pairs["mismatch_bias"].values),
        np.sqrt(variance),
    )
    agree = np.where(np.isnan(difference + total), np.nan, np.abs(difference) <= factor * total)
    return pairs.assign(
        difference=(dims, difference, {"long_name": "b less a, less the mismatch bias", **units}),
        total_uncertainty=(dims, total, units),
        agree=(dims, agree, {"long_name": "1 if the two agree within their uncertainties, 0 if not"}),
    ).assign_attrs(coverage_factor=factor)
