"""Mismatch between sondes and retrieved profiles, by distance and time (GAIA-CLIM D3.6, section 3)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath
from upwell._parallel import Progress, no_progress
from upwell.colocation._columns import Columns
from upwell.colocation._grid import PRESSURE, Found, Grid, rising
from upwell.colocation._preparation import as_profiles, checked, looks_retrieved
from upwell.colocation.drift import launch_points
from upwell.colocation.libraries import _profile_fit as fitting
from upwell.colocation.libraries._daylight import period_of
from upwell.colocation.libraries.library import UNITS, Library, Query, check_min_pairs, reported
from upwell.colocation.libraries.profile_tables import write_profile_tables
from upwell.colocation.libraries.splines import SMOOTHING
from upwell.colocation.matching import Points
from upwell.errors import InputError
from upwell.schema.values import number
from upwell.soundings import QualityRules


class ProfileLibrary(Library):
    """Mismatch between sondes and retrievals: a table for `temperature` (K) and one for `wvmr` (g/kg).

    `uncertainty` is u_adj over period (day, night), pressure, distance (km) and hours. `support` is the fewer of the
    pairs that are at least as close as a cell, in both distance and time, and of those at least as far. By pressure
    there are the retrievals' `bias`; without it, `total` (u_tot), `adjusted` and `vertical_smoothing`; the parameters
    of the weights; the `mean`; and the `count`.

    Parameters
    ----------
    tables
        The datasets by name, as `build` and `read_library` make them.
    attrs
        How the library was built.
    """

    kind = "profile"
    _suffixes = (".h5", ".hdf5", ".nc")

    def __init__(self, tables: Mapping[str, xr.Dataset], attrs: Mapping[str, Any] | None = None) -> None:
        super().__init__(tables, {"day": "clock", **(attrs or {})})
        self._grids, self._bounds = {}, {}
        for name, table in self.tables.items():
            for key, unit in {"pressure": "hPa", "distance": "km", "hours": "h", "uncertainty": UNITS[name]}.items():
                table[key].attrs["units"] = unit
            day, night = table["uncertainty"].transpose("period", "pressure", "distance", "hours").values
            either = np.where(np.isnan(day + night), np.fmax(day, night), np.sqrt((day**2 + night**2) / 2))
            axes = np.log(table["pressure"].values), table["distance"].values, table["hours"].values
            self._grids[name] = Grid(np.stack([day, night, either]), *axes, cells=True)
            bounds = _least_farther(np.stack([day, night, either]), *axes[1:])
            self._bounds[name] = Grid(bounds, *axes, cells=True)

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
        qc: str | QualityRules | None = "standard",
        progress: Progress = no_progress,
    ) -> Self:
        """Build from every pair of a sonde and a retrieval within the limits (GAIA-CLIM D3.6, section 3.2).

        Sondes become splines, and are smoothed by the generalised extreme value (GEV) weights that best imitate the
        retrievals. The mean difference that is left is the `bias`. The squared differences from it go to the nearest
        cell of distance and time, and are fitted by `isotonic_grid`.

        Parameters
        ----------
        sondes, retrievals
            Either may be soundings or profiles.
        max_distance_km, max_hours
            The limits, in km and hours.
        pressure
            hPa. The default is the retrievals' own levels if they all share them, else the 32 of ERA-Interim.
        nodes
            The cells along distance, and along time.
        day
            `solar`, if the Sun is up at the launch; or `clock`, from 04 to 22 UTC as in the paper.
        drift
            Whether distance and time are the balloon's at each level.
        vertical_smoothing
            Turn it off if both sides resolve the same.
        smoothing
            The penalty of the splines; see `spline_profiles`.
        penalty_scale
            A larger one lets the weights change more from level to level.
        min_pairs
            A cell whose `support` is under this is NaN.
        qc
            The rules, or their name, by which the values of soundings are checked first; None for no check.
        progress
            As for `upwell.simulate`.

        Returns
        -------
        ProfileLibrary
            With the quantities that both sides have.
        """
        max_distance_km, max_hours = (
            number(max_distance_km, "km", "max_distance_km"),
            number(max_hours, "h", "max_hours"),
        )
        check_min_pairs(min_pairs)
        rising([max_distance_km, max_hours], "max_distance_km and max_hours")
        if day not in ("solar", "clock") or not 2 <= nodes <= 501 or not penalty_scale > 0:
            raise InputError('day must be "solar" or "clock", nodes 2 to 501, and penalty_scale positive')
        same = sondes is retrievals
        retrievals = as_profiles(retrievals) if looks_retrieved(retrievals) else retrievals
        retrievals, rejected = checked(retrievals, qc)
        sondes, rejected_of_sondes = (retrievals, 0) if same else checked(sondes, qc)
        levels = (
            fitting.own_levels(Columns(retrievals)) if pressure is None else rising(pressure, "pressure", "hPa")[::-1]
        )
        axes = np.linspace(0, max_distance_km, nodes), np.linspace(0, max_hours, nodes)
        pairs = fitting.Pairs.between(sondes, retrievals, levels, axes, day, drift)
        tables = {}
        for name in ("temperature", "wvmr"):
            compared = fitting.compare(
                pairs, name, levels, smoothing, penalty_scale if vertical_smoothing else None, progress
            )
            if compared is not None:
                tables[name] = fitting.tabulate(pairs, *compared, axes, min_pairs).assign_coords(pressure=levels)
                tables[name] = tables[name].isel(pressure=tables[name]["count"].values > 0)
        if not tables:
            raise InputError("the pairs share no level with temperature or water vapour")
        time, latitude, longitude = launch_points(pairs.a.source)
        where = f"{latitude.min():.1f} to {latitude.max():.1f} N, {longitude.min():.1f} to {longitude.max():.1f} E"
        when = " to ".join(np.datetime_as_string([time.min(), time.max()], "D"))
        attrs = {"day": day, "min_pairs": min_pairs, "pairs": pairs.rows_a.size, "applicability": f"{where}, {when}"}
        return cls(tables, attrs | {"smoothing": smoothing, "values_rejected": rejected + rejected_of_sondes})

    def write(self, path: StrPath) -> None:
        """Store the library in the layout of annex B.

        Parameters
        ----------
        path
            An HDF5 file, `.h5` or `.nc`.
        """
        self.check_output(path)
        write_profile_tables(self.tables, self.attrs, path)

    def vertical_smoothing(self, pressure: ArrayLike, *, quantity: str | None = None) -> np.ndarray:
        """u_v.smooth: add it in quadrature to `lookup` for a sonde that is not smoothed.

        Parameters
        ----------
        pressure
            hPa.
        quantity
            The default is the library's first.

        Returns
        -------
        numpy.ndarray
            In the quantity's unit.
        """
        return reported(self._by_level("vertical_smoothing", self._query(0, 0, quantity, pressure=pressure))).values

    def retrieval_bias(self, pressure: ArrayLike, *, quantity: str | None = None) -> np.ndarray:
        """The mean of the retrievals minus the smoothed sondes that the library was built from.

        It is no mismatch, and is in none of the uncertainties.

        Parameters
        ----------
        pressure
            hPa.
        quantity
            The default is the library's first.

        Returns
        -------
        numpy.ndarray
            In the quantity's unit. NaN for a stored library that does not record it.
        """
        query = self._query(0, 0, quantity, pressure=pressure)
        if "bias" not in self.tables[query.quantity]:
            return np.full(query.hours.shape, np.nan)
        return self._by_level("bias", query).values

    def is_upper_bound(
        self, distance_km: ArrayLike = 0.0, hours: ArrayLike = 0.0, *, quantity: str | None = None, **where: Any
    ) -> np.ndarray:
        """Where `lookup` gives only an upper bound, because too few of the library's pairs were as close.

        Parameters
        ----------
        distance_km, hours, quantity, **where
            As for `lookup`.

        Returns
        -------
        numpy.ndarray of bool
            Of the shape of the look-up.
        """
        found = self._find(self._query(distance_km, hours, quantity, **where))
        return np.broadcast_to(found.bounded, found.values.shape)

    def smoothed(self, sondes: xr.Dataset, *, quantity: str | None = None) -> xr.DataArray:
        """Sondes as the retrieval would see them, without its bias: splines, and then the fitted weights.

        Parameters
        ----------
        sondes
            Soundings or profiles.
        quantity
            The default is the library's first.

        Returns
        -------
        xarray.DataArray
            Over (profile, pressure), in the quantity's unit.
        """
        quantity = self.pick_quantity(quantity)
        table = self.tables[quantity]
        if any(name not in table or table[name].isnull().all() for name in fitting.GEV):
            raise InputError("the library has no GEV weights: build one with vertical smoothing")
        levels, parameters = table["pressure"].values, np.column_stack([table[name].values for name in fitting.GEV])
        plain, fine = fitting.splines_of(
            Columns(sondes), quantity, levels, self.attrs.get("smoothing", SMOOTHING), no_progress
        )
        coords: dict[Any, Any] = {name: coord for name, coord in sondes.coords.items() if coord.dims == ("profile",)}
        values, about = fitting.weighted(plain, fine, levels, parameters), {"units": UNITS[quantity]}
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
            period = period_of(Points(query.time, query.latitude, query.longitude), "clock")
        elif query.time is not None and query.latitude is not None and query.longitude is not None:
            period = period_of(Points(query.time, query.latitude, query.longitude), "solar")
        at = (period, query.log_pressure(), query.distance_km, np.abs(query.hours))
        found = self._grids[query.quantity](*at)
        if not found.sparse:
            return found
        lacking, bounded = np.isnan(found.values), np.zeros(found.values.shape, bool)
        bounds = self._bounds[query.quantity](*(np.broadcast_to(each, lacking.shape)[lacking] for each in at))
        found.values[lacking], bounded[lacking] = bounds.values, np.isfinite(bounds.values)
        return found._replace(sparse=bounds.sparse, bounded=bounded)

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


def _least_farther(uncertainty: np.ndarray, distance: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """For each cell, the least of those at least as far in both ways. The table rises, so that is a bound."""
    inwards: Any = (..., *(slice(None, None, -1 if axis[0] < axis[-1] else 1) for axis in (distance, hours)))
    return np.fmin.accumulate(np.fmin.accumulate(uncertainty[inwards], axis=-1), axis=-2)[inwards]
