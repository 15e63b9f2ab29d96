"""Spatial and temporal mismatch of aerosol optical depth (GAIA-CLIM D3.6, section 4)."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath
from upwell.colocation._grid import Found, Grid, rising
from upwell.colocation._overpasses import Overpasses, find_overpasses
from upwell.colocation.libraries import _aerosol_matches as annex
from upwell.colocation.libraries.library import Library, Query, check_min_pairs, reported
from upwell.colocation.matching import Points, distance_km, hours_between, match_points, points_of
from upwell.errors import InputError
from upwell.io.netcdf.groups import write_groups

RADII_KM = (10.0, 20.0, 30.0, 50.0, 75.0, 100.0)
WINDOWS_HOURS = (0.25, 0.5, 1.0, 2.0, 3.0)
_LAGS = 13


class AerosolLibrary(Library):
    """Three tables of aerosol optical depth, the last two at 555 nm and pooled over the sites.

    `matches` has the variables of annex C. `sampling` has the root mean square of their standard deviations: `spatial`
    by radius (from the satellite, else from the nearby sites) and `temporal` by window. That is the paper's measure.
    `pairs` has the root mean square difference of two single observations by distance and hours, which is what `lookup`
    gives. A file of the paper's own has no `pairs`, and `lookup` gives `sampling` instead.

    Parameters
    ----------
    tables
        The datasets by name, as `build` and `read_library` make them.
    attrs
        How the library was built.
    """

    kind = "aerosol"
    _suffixes = (".nc",)

    def __init__(self, tables: Mapping[str, xr.Dataset], attrs: Mapping[str, Any] | None = None) -> None:
        super().__init__(tables, attrs)
        self.tables["sampling"] = table = _pooled(self.tables["matches"], self.attrs.get("min_pairs", 10))
        both = np.hypot(np.r_[0, table["spatial"].values][:, None], np.r_[0, table["temporal"].values])
        self._axes = np.r_[0, table["radius"].values], np.r_[0, table["window"].values]
        self._sampling = self._pairs = Grid(both, *self._axes)
        if (pairs := self.tables.get("pairs")) is not None:
            self._axes = pairs["distance"].values, pairs["hours"].values
            self._pairs = Grid(pairs["uncertainty"].transpose("distance", "hours").values, *self._axes)

    @property
    def quantities(self) -> tuple[str, ...]:
        return ("aod",)

    @classmethod
    def build(
        cls,
        aeronet: xr.Dataset,
        satellite: xr.Dataset | None = None,
        *,
        radii_km: ArrayLike = RADII_KM,
        windows_hours: ArrayLike = WINDOWS_HOURS,
        min_pairs: int = 10,
    ) -> Self:
        """Build from AERONET sites and a satellite's pixels (GAIA-CLIM D3.6, section 4).

        A match is an overpass with a pixel within the largest radius of a site, and a measurement there within the
        largest window.

        Parameters
        ----------
        aeronet
            All points, not daily averages, as `read_points` gives them.
        satellite
            Pixels with `aod`. Without them, every whole hour at which a site measured stands for an overpass.
        radii_km, windows_hours
            In km, and in hours each way.
        min_pairs
            A pooled cell with fewer matches or pairs is NaN.

        Returns
        -------
        AerosolLibrary
            Of all the sites together.
        """
        check_min_pairs(min_pairs)
        radii, windows = rising(radii_km, "radii_km", "km"), rising(windows_hours, "windows_hours", "h")
        network, passes, variables = annex.Network(aeronet), None, {}
        if satellite is None:
            hourly = np.unique(network.site + 1j * np.round(network.hours))
            site, hours = hourly.real.astype(int), hourly.imag
        else:
            pixels = points_of(satellite, "the satellite data")
            if "aod" not in satellite.variables:
                raise InputError("the satellite data have no aod")
            pixels = pixels._replace(latitude=pixels.latitude + 0 * annex.band(satellite, 555))
            passes = find_overpasses(network.latitude, network.longitude, pixels, radii[-1])
            site, hours = passes.site, hours_between(annex.EPOCH, pixels.time[passes.nearest])
            variables = annex.satellite_variables(satellite, passes, radii)
        variables |= annex.ground_variables(network, site, hours, windows)
        if (nearby := annex.nearby_variables(network, site, hours, radii, windows))["near_num"][1].any():
            variables |= nearby
        lists = {"dist_list": ("dist", radii, {"units": "km"}), "timegap_list": ("timegap", windows, {"units": "h"})}
        matches = xr.Dataset(lists | variables)
        for name, variable in matches.variables.items():
            variable.attrs.setdefault("long_name", annex.long_name(str(name)))
        if not (matches := matches.isel(match=matches["aero_num"].values[:, -1] > 0)).sizes["match"]:
            raise InputError(f"no overpass is within {radii[-1]:g} km and {windows[-1]:g} h of an AERONET measurement")
        km, lags, squares, count = _ground_pairs(network, radii, windows[-1])
        enough = count >= min_pairs
        squares[0, 0], enough[0, 0] = squares[0, 0] * enough[0, 0], True  # the same air, if there is nothing to tell
        if satellite is not None and passes is not None:
            km, across, number = _pixel_pairs(annex.band(satellite, 555), pixels, passes, radii)
            squares, count = squares[0] + across[:, None], np.minimum(np.r_[np.inf, count[0, 1:]], number[:, None])
            enough = count >= min_pairs
        dims, about = ("distance", "hours"), {"long_name": "root mean square difference of AOD at 555 nm"}
        pairs = xr.Dataset(
            {"uncertainty": (dims, np.where(enough, np.sqrt(squares), np.nan), about)},
            {"distance": ("distance", km, {"units": "km"}), "hours": ("hours", lags, {"units": "h"})},
        ).assign(count=(dims, count.astype(np.int64)))
        sensor = "none" if satellite is None else satellite.attrs.get("source", "satellite")
        return cls({"matches": matches, "pairs": pairs}, {"min_pairs": min_pairs, "satellite": sensor})

    def write(self, path: StrPath) -> None:
        """Store the library in the layout of annex C, with the table `pairs` as a group.

        Parameters
        ----------
        path
            A `.nc` file.
        """
        self.check_output(path)
        pairs = {"/pairs": self.tables["pairs"]} if "pairs" in self.tables else {}
        write_groups({"/": self.tables["matches"].assign_attrs(self.attrs), **pairs}, path)

    def sampling(self, radius_km: ArrayLike = 0.0, window_hours: ArrayLike = 0.0) -> np.ndarray:
        """The paper's uncertainty for means over a radius and a window: their standard deviations, in quadrature.

        Parameters
        ----------
        radius_km, window_hours
            In km, and in hours each way.

        Returns
        -------
        numpy.ndarray
            Of the optical depth at 555 nm.
        """
        query = self._query(radius_km, window_hours, None)
        return reported(self._sampling(0, query.distance_km, query.hours)).values

    def _find(self, query: Query) -> Found:
        return self._pairs(0, query.distance_km, np.abs(query.hours))

    def _extent(self, quantity: str) -> tuple[np.ndarray, np.ndarray]:
        return np.unique(np.linspace(0, self._axes[0][-1], 201)), np.linspace(0, self._axes[1][-1], 241)


def _pooled(matches: xr.Dataset, min_pairs: int) -> xr.Dataset:
    radius, window = matches["dist_list"], matches["timegap_list"]
    if "std_aero_555" in matches:
        temporal = matches["std_aero_555"]
    else:  # annex C has none at 555 nm
        temporal = matches["std_aero_440"] * (555 / 440) ** -matches["aero_ang"]
    if "std_adv_555" in matches:
        spatial = matches["std_adv_555"].where(matches["adv_num"] > 1)
    elif "std_near_555" in matches:
        spatial = matches["std_near_555"].isel({window.dims[0]: int(np.abs(window.values - 0.5).argmin())})
    else:
        spatial = np.nan * radius * matches["lat"]
    table = xr.Dataset(coords={"radius": ("radius", radius.values), "window": ("window", window.values)})
    for name, dim, along, deviation in (
        ("spatial", "radius", radius, spatial),
        ("temporal", "window", window, temporal.where(matches["aero_num"] > 1)),
    ):
        values = deviation.transpose(along.dims[0], ...).values
        count = np.isfinite(values).sum(axis=1)
        table[name] = (dim, np.sqrt(np.nansum(values**2, axis=1) / np.where(count >= min_pairs, count, np.nan)))
        table[f"{name}_count"] = (dim, count)
    return table


def _rings(km: np.ndarray, radii: np.ndarray) -> np.ndarray:
    return np.where(km > 0, 1 + np.searchsorted(radii, km).clip(max=radii.size - 1), 0)


def _ring_nodes(total: np.ndarray, count: np.ndarray, farthest: float) -> tuple[np.ndarray, np.ndarray]:
    """The distances of the table, and the ring of each: 0, the rings' mean distances, and the farthest pair's."""
    rings = np.r_[0, 1 + np.flatnonzero(count[1:])]
    km = total[rings] / np.maximum(count[rings], 1)
    if rings.size > 1 and farthest > km[-1] * (1 + 1e-9):
        return np.r_[km, farthest], np.r_[rings, rings[-1]]
    return km, rings


def _ground_pairs(network: annex.Network, radii: np.ndarray, longest: float) -> tuple[np.ndarray, ...]:
    """Distances, lags, and the mean square difference and the count over both, from each two measurements once."""
    lags, shape = np.linspace(0, longest, _LAGS), (radii.size + 1, _LAGS)
    sums, farthest = np.zeros((4, shape[0] * _LAGS)), 0.0
    known = np.flatnonzero(np.isfinite(network.green))
    points, aod = network.points.take(known), network.green[known]
    for first in range(0, known.size, 20_000):
        a, b, km, hours = match_points(
            points.take(slice(first, first + 20_000)), points.take(slice(first, None)), radii[-1], longest + lags[1] / 2
        )
        a, b, km, hours = first + a[a < b], first + b[a < b], km[a < b], hours[a < b]
        km[network.site[known[a]] == network.site[known[b]]] = 0
        cell = _rings(km, radii) * _LAGS + np.round(np.abs(hours) / lags[1]).astype(int).clip(max=_LAGS - 1)
        sums += [np.bincount(cell, each, sums.shape[1]) for each in (None, km, np.abs(hours), (aod[a] - aod[b]) ** 2)]
        farthest = km.max(initial=farthest)
    count, total, waited, squares = sums.reshape(4, *shape)
    nodes, rings = _ring_nodes(total.sum(axis=1), count.sum(axis=1), farthest)
    # A lag stands at the mean of its pairs, since a fixed schedule leaves some empty and the others off centre.
    used = np.r_[0, 1 + np.flatnonzero(count.sum(axis=0)[1:])]
    means = (waited.sum(axis=0) / np.maximum(count.sum(axis=0), 1))[used]
    lags = np.where(np.abs(means - lags[used]) < 0.1 * lags[1], lags[used], means) * (used > 0)
    return nodes, lags, (squares / np.maximum(count, 1))[np.ix_(rings, used)], count[np.ix_(rings, used)]


def _pixel_pairs(aod: np.ndarray, pixels: Points, passes: Overpasses, radii: np.ndarray) -> tuple[np.ndarray, ...]:
    """Distances, mean square differences and counts, between each overpass's nearest pixel and its others."""
    centre = passes.nearest[passes.member]
    km, change = distance_km(pixels.take(centre), pixels.take(passes.pixel)), aod[passes.pixel] - aod[centre]
    km, change = km[km <= radii[-1]], change[km <= radii[-1]]
    count, total, squares = (np.bincount(_rings(km, radii), each, radii.size + 1) for each in (None, km, change**2))
    nodes, rings = _ring_nodes(total, count, km.max(initial=0))
    return nodes, (squares / np.maximum(count, 1))[rings], np.where(rings == 0, count.sum(), count[rings])
