"""The variables of annex C of GAIA-CLIM D3.6: means and deviations around each overpass of an AERONET site."""

import re
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from upwell.colocation._columns import Series
from upwell.colocation._grid import group_statistics
from upwell.colocation._overpasses import Overpasses
from upwell.colocation.matching import hours_between, on_points, points_of
from upwell.errors import InputError
from upwell.physics import great_circle_distance
from upwell.physics.geodesy import wrap_longitude
from upwell.schema import values_in
from upwell.schema.values import converted

EPOCH = np.array("2000-01-01", "datetime64[us]")
MATLAB_DAY_OF_EPOCH = 730486
GROUND_BANDS = (440, 675, 870, 1020)
SATELLITE_BANDS = (555, 659, 1610)
_NEAR = 0.02  # a band stands for another whose wavelength is within this share
_OBSERVERS = {"aero": "the site's measurements", "adv": "the satellite's pixels", "near": "the nearby sites"}
_LONG_NAMES = {
    "dist_list": "radius around the site",
    "timegap_list": "time window, each way",
    "lat": "latitude of the site",
    "lon": "longitude of the site",
    "mu_N": "satellite zenith angle",
    "mu_N0": "solar zenith angle",
    "phi_N": "azimuth between the Sun and the satellite",
    "landsea": "share of the pixels that are land",
    "quality": "mean of the satellite's own quality flag",
}
_OF_AATSR = (
    *("RNTOA1600", "kratio", "adv_finefrac", "adv_finemix"),
    *(f"adv_{name}{band}" for name in ("nad_surf_refl", "uncert") for band in SATELLITE_BANDS),
)


def long_name(name: str) -> str:
    """Of a variable of annex C."""
    if found := re.fullmatch(r"(aod|std)_(aero|adv|near)_(\d+)", name):
        statistic = "mean" if found[1] == "aod" else "standard deviation"
        return f"{statistic} of AOD at {found[3]} nm, of {_OBSERVERS[found[2]]}"
    if found := re.fullmatch(r"(aero|adv|near)_(num|ang)", name):
        return f"{'count' if found[2] == 'num' else 'mean Angstrom exponent'} of {_OBSERVERS[found[1]]}"
    return _LONG_NAMES.get(name, name.replace("_", " "))


def band(dataset: xr.Dataset, wavelength: float, name: str = "aod") -> np.ndarray:
    """AOD at a wavelength (nm) for each point; NaN if it has no such band. A plain `aod` is at 555 nm."""
    if name in dataset.variables and "wavelength" not in dataset[name].dims and wavelength == 555:
        return given(dataset, name)
    if name in dataset.variables and "wavelength" in dataset[name].dims and dataset.sizes["wavelength"]:
        away = np.abs(values_in(dataset["wavelength"], "nm") / wavelength - 1)
        if away.min() <= _NEAR:
            return on_points(dataset, converted(dataset[name].isel(wavelength=away.argmin()), None, name)).astype(float)
    return on_points(dataset, xr.DataArray(np.nan))


def given(dataset: xr.Dataset, name: str) -> np.ndarray:
    """A variable for each point; NaN if there is none."""
    return on_points(dataset, converted(dataset.get(name, xr.DataArray(np.nan)), None, name)).astype(float)


def aod_at(dataset: xr.Dataset, wavelength: float) -> np.ndarray:
    """The band itself, else from 440 nm by the Ångström exponent (annex C, 17): NaN where that AOD is not positive."""
    own = band(dataset, wavelength)
    blue = band(dataset, 440)
    derived = np.where(blue > 0, blue, np.nan) * (wavelength / 440) ** -given(dataset, "angstrom_exponent")
    return np.where(np.isnan(own), derived, own)


class Network:
    """The sites of an AERONET dataset, and their measurements in hours since `EPOCH`."""

    def __init__(self, aeronet: xr.Dataset) -> None:
        points = points_of(aeronet, "the AERONET data")
        if "aod" not in aeronet.variables or "station" not in aeronet.variables:
            raise InputError("the AERONET data need aod and station, as read_aeronet gives them")
        if aeronet["time"].ndim != 1 or points.time.size != aeronet["time"].size:
            raise InputError("the AERONET data must lie along one dimension, as read_aeronet gives them")
        if "daily" in aeronet.attrs.get("averaging", ""):
            raise InputError("mismatch needs AERONET's files of all points, not daily averages")
        self.names, first, site = np.unique(on_points(aeronet, aeronet["station"]).astype(str), True, True)
        self.latitude, self.longitude = points.latitude[first], points.longitude[first]
        hours, known = hours_between(EPOCH, points.time), np.flatnonzero(points.known())
        kept = known[np.unique((site + 1j * hours)[known], return_index=True)[1]]  # files may overlap
        self.site, self.hours, self.points = site[kept], hours[kept], points.take(kept)
        self.data = aeronet.isel({aeronet["time"].dims[0]: kept})
        self.green = aod_at(self.data, 555)

    def series(self, values: np.ndarray) -> Series:
        return Series(self.site, self.hours, values)


def ground_variables(network: Network, site: np.ndarray, hours: np.ndarray, windows: np.ndarray) -> dict[str, Any]:
    """Variables 3 to 6 and 12 to 24, and `std_aero_555`."""
    dims, limits = ("match", "timegap"), (site[:, None], hours[:, None] - windows, hours[:, None] + windows)
    variables: dict[str, Any] = {
        "site_index": ("match", site.astype(np.int32)),
        "site_name": ("match", network.names[site]),
        "lat": ("match", network.latitude[site], {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": ("match", network.longitude[site], {"standard_name": "longitude", "units": "degrees_east"}),
        "time": ("match", MATLAB_DAY_OF_EPOCH + hours / 24, {"long_name": "MATLAB day number: 2000-01-01 is 730486"}),
        "aero_num": (dims, network.series(network.hours).window(*limits)[0].astype(np.int32)),
    }
    for wavelength in (*GROUND_BANDS, 555, 659):
        values = band(network.data, wavelength) if wavelength in GROUND_BANDS else aod_at(network.data, wavelength)
        _, mean, deviation = network.series(values).window(*limits)
        variables[f"aod_aero_{wavelength}"] = (dims, mean)
        if wavelength != 659:
            variables[f"std_aero_{wavelength}"] = (dims, deviation)
    exponent = given(network.data, "angstrom_exponent")
    return variables | {"aero_ang": (dims, network.series(exponent).window(*limits)[1])}


def nearby_variables(
    network: Network, site: np.ndarray, hours: np.ndarray, radii: np.ndarray, windows: np.ndarray
) -> dict[str, Any]:
    """Variables 45 to 47, from the other sites' window means."""
    series, shape = network.series(network.green), (site.size, radii.size, windows.size)
    count, mean, deviation = np.zeros(shape, np.int32), np.full(shape, np.nan), np.full(shape, np.nan)
    for centre in np.unique(site):
        here = network.latitude[centre], network.longitude[centre]
        km = great_circle_distance(*here, network.latitude, network.longitude) / 1000
        others, rows = np.flatnonzero((km <= radii[-1]) & (np.arange(km.size) != centre)), site == centre
        if others.size:
            means = series.window(others[:, None, None], hours[rows, None] - windows, hours[rows, None] + windows)[1]
            for place, radius in enumerate(radii):
                inside = means[km[others] <= radius]
                found = group_statistics(inside, np.zeros(len(inside), int), 1)
                count[rows, place], mean[rows, place], deviation[rows, place] = (values[0] for values in found)
    dims = ("match", "dist", "timegap")
    return {"aod_near_555": (dims, mean), "std_near_555": (dims, deviation), "near_num": (dims, count)}


def satellite_variables(satellite: xr.Dataset, passes: Overpasses, radii: np.ndarray) -> dict[str, Any]:
    """Variables 7 to 11 and 25 to 44. Those that only AATSR has are NaN, unless the pixels carry them by name."""
    bands = {wavelength: band(satellite, wavelength) for wavelength in SATELLITE_BANDS}

    held = partial(given, satellite)

    def statistics(values: np.ndarray) -> list[tuple[tuple[str, str], np.ndarray]]:
        within = np.where(passes.distance[:, None] <= radii, values[passes.pixel, None], np.nan)
        return [(("match", "dist"), each) for each in group_statistics(within, passes.member, passes.site.size)]

    turn = np.abs(wrap_longitude(held("solar_azimuth_angle") - held("azimuth_angle")))
    angles = {"mu_N": held("zenith_angle"), "mu_N0": held("solar_zenith_angle"), "phi_N": turn}
    angles |= {name: held(name) for name in ("mu_F", "mu_F0")}
    variables: dict[str, Any] = {name: ("match", v[passes.nearest], {"units": "degree"}) for name, v in angles.items()}
    for wavelength, values in bands.items():
        _, variables[f"aod_adv_{wavelength}"], variables[f"std_adv_{wavelength}"] = statistics(values)
    variables["adv_num"] = statistics(bands[555])[0]
    green, red = (np.where(bands[wavelength] > 0, bands[wavelength], np.nan) for wavelength in (555, 659))
    true = [555.0, 659.0]
    if "wavelength" in satellite.coords:
        own = values_in(satellite["wavelength"], "nm")
        true = [own[np.abs(own - each).argmin()] for each in true]
    with np.errstate(divide="ignore", invalid="ignore"):
        means = {"adv_ang": np.log(green / red) / np.log(true[1] / true[0]), "landsea": held("land")}
    means |= {name: held(name) for name in ("quality", *_OF_AATSR)}
    return variables | {name: statistics(values)[1] for name, values in means.items()}
