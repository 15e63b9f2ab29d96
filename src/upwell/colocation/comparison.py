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
from upwell.colocation._preparation import as_profiles, looks_retrieved
from upwell.colocation.drift import launch_points, points_on_levels
from upwell.colocation.libraries._aerosol_matches import aod_at, band
from upwell.colocation.libraries.library import UNITS, UPPER_BOUND, Library, reported
from upwell.colocation.libraries.ozone import OzoneLibrary
from upwell.colocation.libraries.profile import ProfileLibrary
from upwell.colocation.matching import (
    distance_km,
    has_levels,
    hours_between,
    match_points,
    nearest_rows,
    on_points,
    pairs_dataset,
    point_sizes,
)
from upwell.colocation.ozone_fields import possible_ozone
from upwell.errors import InputError, UpwellWarning
from upwell.schema import is_soundings
from upwell.schema.attributes import USUAL, describe
from upwell.schema.values import converted, number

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
    retrievals: str | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """`match`, with balloon drift and, given a library, each pair's mismatch uncertainty and the test of agreement.

    Two values agree if `|b − a − bias| ≤ k √(σ² + u_a² + u_b²)` (Immler et al. 2010), where σ is the mismatch. A
    profile library's vertical smoothing is part of σ if just one side is soundings.

    Parameters
    ----------
    a, b
        As for `match`. `a` is the ground's side: it chooses the library's site, season, and day or night.
    max_distance_km, max_hours, nearest
        As for `match`; in km and hours.
    drift_pressure
        hPa. A sounding is matched where and when its balloon passed this level; with None, at its release.
    library
        Of mismatch. Without it, only the pairs are found.
    quantity
        The default is the library's first.
    pressure
        hPa, for a library by level. The default is its own levels.
    uncertainty_a, uncertainty_b
        A side's standard uncertainty, in the quantity's unit. The default is what the dataset states, else 0.
    coverage_factor
        k in the test.
    measurement
        Take an ozone library's co-location table for this instrument, in place of its natural variability.
    retrievals
        `a`, `b` or `none`: the side whose soundings are really retrieved profiles, as a table of them is read. By
        default that is told from the content, and recorded in the attribute `taken_for_retrievals`.
    threads, progress
        As for `upwell.simulate`.

    Returns
    -------
    xarray.Dataset
        `match`'s variables, and the time, position and station of both sides. A library adds `mismatch_uncertainty` and
        `mismatch_bias`; by level, also the balloon's `level_distance` and `level_time_difference`; a profile library,
        `mismatch_is_upper_bound` and `retrieval_bias`. If both sides hold the quantity there are `value_a`, `value_b`,
        `difference`, `total_uncertainty` and `agree`: 1, 0, or NaN if it cannot be told.
    """
    rising(coverage_factor, "coverage_factor")
    max_distance_km, max_hours = number(max_distance_km, "km", "max_distance_km"), number(max_hours, "h", "max_hours")
    a, b, taken = _with_retrievals(a, b, retrievals, library)
    if library is None and any(x is not None for x in (quantity, pressure, uncertainty_a, uncertainty_b, measurement)):
        raise InputError("a quantity, pressures, uncertainties or a measurement need a library")
    drift = drift_pressure is not None
    level = rising(500 if drift_pressure is None else drift_pressure, "drift_pressure", "hPa")
    places = [points_on_levels(side, level, drift, name).take((..., 0)) for side, name in ((a, "a"), (b, "b"))]
    columns = match_points(places[0], places[1], max_distance_km, max_hours, threads, progress)
    if nearest:
        rows = nearest_rows(columns[0], columns[2], columns[3], max_distance_km, max_hours)
        columns = [column[rows] for column in columns]
    pairs, sides = pairs_dataset(columns, max_distance_km, max_hours), (_Side(a, columns[0]), _Side(b, columns[1]))
    if taken:
        pairs.attrs["taken_for_retrievals"] = taken
    for suffix, side, points in zip("ab", sides, places, strict=True):
        if (station := side.per_pair("station")) is not None:
            pairs[f"station_{suffix}"] = ("pair", station)
        for name, values in points.take(side.rows)._asdict().items():
            pairs[f"{name}_{suffix}"] = ("pair", values, USUAL[name])
    if library is None:
        return pairs
    quantity = library.pick_quantity(quantity)
    given = [
        None if value is None else number(value, UNITS[quantity], "an uncertainty", difference=True)
        for value in (uncertainty_a, uncertainty_b)
    ]
    if any(value is not None and not 0 <= value < np.inf for value in given):
        raise InputError("an uncertainty must be finite and not negative")
    pairs = _with_mismatch(pairs, sides, library, quantity, pressure, drift, measurement)
    return _with_agreement(pairs, sides, quantity, tuple(given), coverage_factor)


def agreement_by_level(pairs: xr.Dataset) -> xr.Dataset:
    """Sum up pairs of soundings or profiles, level by level.

    Parameters
    ----------
    pairs
        What `colocate` returns with a library that is by level.

    Returns
    -------
    xarray.Dataset
        Along `pressure`, in the quantity's unit: the root mean squares of `mismatch_uncertainty` and, if agreement was
        tested, of `difference` and `total_uncertainty`; then also `mean_difference`, the number `tested` and the
        `percent_agreeing`. A profile library adds its `retrieval_bias`.
    """
    if "pressure" not in pairs.dims:
        raise InputError("these pairs are not by level")
    names = [name for name in ("mismatch_uncertainty", "difference", "total_uncertainty") if name in pairs]
    levels = (pairs[names] ** 2).mean("pair") ** 0.5
    if "agree" in pairs:
        levels["mean_difference"] = pairs["difference"].mean("pair")
        levels["tested"], levels["percent_agreeing"] = pairs["agree"].count("pair"), 100 * pairs["agree"].mean("pair")
    return levels.assign({"retrieval_bias": pairs["retrieval_bias"]} if "retrieval_bias" in pairs else {})


def _with_retrievals(
    a: xr.Dataset, b: xr.Dataset, retrievals: str | None, library: Library | None
) -> tuple[xr.Dataset, xr.Dataset, str]:
    """The two sides, with soundings that are really retrievals as profiles; and which sides those were."""
    if retrievals not in (None, "a", "b", "none"):
        raise InputError(f"retrievals must be a, b or none, not {retrievals!r}")
    known = library.pressures(library.quantities[0]) if isinstance(library, ProfileLibrary) else None
    sides, taken = {"a": a, "b": b}, []
    for name, levels in (("a", None), ("b", known)):
        point_sizes(sides[name], name)
        is_retrieved = looks_retrieved(sides[name], levels) if retrievals is None else retrievals == name
        if is_retrieved and is_soundings(sides[name]):
            sides[name] = as_profiles(sides[name])
            taken.append(name)
    return sides["a"], sides["b"], " and ".join(taken)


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
        own = self.source[quantity]
        values, unit = on_points(self.source, converted(own, "DU", quantity))[self.rows], own.attrs.get("units", "DU")
        errors = (self.source[name] for name in names if name in self.source.variables)
        stated = [
            on_points(self.source, converted(part.assign_attrs({"units": unit} | part.attrs), "DU"))[self.rows]
            for part in errors
        ]
        ozone = possible_ozone(values)
        if wrong := np.count_nonzero(np.isnan(ozone) & ~np.isnan(values)):
            message = f"{wrong:,} pairs have an ozone value outside 30 to 1000 DU, which is taken as missing"
            warnings.warn(message, UpwellWarning, stacklevel=2)
        return ozone, _in_quadrature([np.nan * values, *stated])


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
        levels = levels if pressure is None else rising(pressure, "pressure", "hPa")[::-1]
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
    sigma = reported(found._replace(bounded=False)).values  # bounds have a variable, and need no warning
    if isinstance(library, ProfileLibrary) and is_soundings(sides[0].source) != is_soundings(sides[1].source):
        sigma = np.hypot(sigma, library._by_level("vertical_smoothing", query).values)
    units = {"units": UNITS[quantity]}
    pairs["mismatch_uncertainty"] = (dims, sigma, {"long_name": "standard uncertainty from mismatch", **units})
    pairs["mismatch_bias"] = (dims, found.bias + 0 * sigma, {"long_name": "expected b minus a", **units})
    if isinstance(library, ProfileLibrary):
        bounded = np.broadcast_to(found.bounded, sigma.shape).astype(np.int8)
        pairs["mismatch_is_upper_bound"] = (dims, bounded, describe(UPPER_BOUND))
        bias = library.retrieval_bias(pairs["pressure"].values, quantity=quantity)
        pairs["retrieval_bias"] = ("pressure", bias, describe("bias of the library's retrievals", UNITS[quantity]))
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
        difference=(dims, difference, {"long_name": "b minus a, minus the mismatch bias", **units}),
        total_uncertainty=(dims, total, units),
        agree=(dims, agree, {"long_name": "1 if the two agree within their uncertainties, 0 if not"}),
    ).assign_attrs(coverage_factor=factor)
