"""Sondes that were launched to meet a satellite (GAIA-CLIM D3.6, section 5)."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath, whole_folder
from upwell.colocation._columns import Columns
from upwell.colocation._overpasses import find_overpasses
from upwell.colocation.drift import launch_points
from upwell.colocation.folders import safe_name
from upwell.colocation.matching import Points, hours_between, on_points, points_of
from upwell.errors import InputError, UpwellWarning
from upwell.io import write
from upwell.schema import check_soundings, select_soundings
from upwell.schema.values import number, numbers

_EPOCH = np.array("2000-01-01", "datetime64[us]")
SUMMARY = (
    *("station", "release_time", "overpass_time", "lead_time", "orbit", "burst_altitude", "burst_pressure"),
    *("temperature_coverage", "humidity_coverage", "wind_coverage", "launch_type"),
)


def dedicated_launches(
    soundings: xr.Dataset,
    overpasses: xr.Dataset,
    *,
    lead_minutes: ArrayLike = (60, 5),
    tolerance_minutes: float = 10,
    max_distance_km: float = 100,
    regular: bool = False,
) -> xr.Dataset:
    """Select the soundings that were released to meet a satellite (GAIA-CLIM D3.6, section 5 and annex E).

    Parameters
    ----------
    soundings
        With a time and a position.
    overpasses
        A `time` for each overpass, and perhaps an `orbit`. With positions it may be a satellite's pixels: an overpass
        then has the time of its pixel nearest to the site.
    lead_minutes, tolerance_minutes
        How many minutes before an overpass a release must be, and by how many it may miss that.
    max_distance_km
        km, from the site to the nearest pixel.
    regular
        Keep the other soundings too, with that `launch_type`.

    Returns
    -------
    xarray.Dataset
        Soundings, with `overpass_time`, `lead_time` (minutes), `orbit`, `burst_altitude` (km), `burst_pressure` (hPa),
        the coverage of temperature, humidity and wind (% of levels), and `launch_type`: `paired` if the site met that
        overpass at two lead times or more, else `single`.
    """
    lead_minutes = numbers(lead_minutes, "min", "lead_minutes")
    tolerance_minutes, max_distance_km = (
        number(tolerance_minutes, "min", "tolerance_minutes"),
        number(max_distance_km, "km", "max_distance_km"),
    )
    leads = np.atleast_1d(np.asarray(lead_minutes, float))
    if not (leads.size and np.isfinite(leads).all() and 0 <= tolerance_minutes < np.inf):
        raise InputError("lead_minutes must be numbers, and tolerance_minutes 0 or more")
    soundings = check_soundings(soundings)
    launch = launch_points(soundings)
    names = np.char.add(soundings["station"].values, (launch.latitude + 1j * launch.longitude).round().astype(str))
    names = np.where(soundings["station"].values == "", names, soundings["station"].values)
    _, first, site = np.unique(names, return_index=True, return_inverse=True)
    at, time, orbit = _overpasses(overpasses, launch.take(first), max_distance_km)
    keys = np.r_[at + 60j * hours_between(_EPOCH, time), np.inf]
    wanted = (site + 60j * np.nan_to_num(hours_between(_EPOCH, launch.time)))[:, None] + 1j * leads
    after = np.searchsorted(keys, wanted)
    near = np.stack([after - 1, after], axis=2)
    miss = np.where(keys[near].real == site[:, None, None], np.abs(keys[near] - wanted[..., None]), np.inf)
    miss, near = (values.reshape(site.size, 2 * leads.size) for values in (miss, near))
    best, rows = miss.argmin(axis=1), np.arange(site.size)
    met = (miss[rows, best] <= tolerance_minutes + 1e-6) & ~np.isnat(launch.time)
    which = np.where(met, near[rows, best], -1)
    slots = np.bincount(np.unique((which * leads.size + best // 2)[met]) // leads.size, minlength=keys.size)
    overpass = np.r_[time, np.array(["NaT"], time.dtype)][which]
    described = soundings.assign(
        release_time=("profile", launch.time, soundings["release_time"].attrs),
        overpass_time=("profile", overpass, {"long_name": "time of the overpass"}),
        lead_time=("profile", 60 * hours_between(launch.time, overpass), {"units": "min"}),
        orbit=("profile", np.r_[orbit, np.nan][which]),
        launch_type=("profile", np.where(met, np.where(slots[which] > 1, "paired", "single"), "regular")),
    )
    described = described if regular else select_soundings(described, met)
    return described.assign(_flight_summary(Columns(described)))


def _overpasses(overpasses: xr.Dataset, sites: Points, km: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The site, time and orbit of each, sorted by the first two."""
    placed = "latitude" in overpasses.variables or "longitude" in overpasses.variables
    overpasses = overpasses if placed else overpasses.assign(latitude=0.0, longitude=0.0)
    pixels = points_of(overpasses, "the overpasses")
    if placed:
        site, row, *_ = find_overpasses(sites.latitude, sites.longitude, pixels, km)
    else:
        row = np.flatnonzero(pixels.known())
        row = row[np.unique(pixels.time[row], return_index=True)[1]]
        site, row = np.repeat(np.arange(sites.time.size), row.size), np.tile(row, sites.time.size)
    orbit = on_points(overpasses, overpasses.get("orbit", xr.DataArray(np.nan)))
    return site, pixels.time[row].astype("datetime64[ns]"), orbit[row].astype(float)


def _flight_summary(columns: Columns) -> dict[str, tuple]:
    rows, levels = np.arange(columns.count), np.maximum(np.bincount(columns.row, minlength=columns.count), 1)
    burst = {
        "burst_altitude": (columns.variable("height", "km"), np.fmax, "km"),
        "burst_pressure": (columns.pressure, np.fmin, "hPa"),
    }
    summary = {}
    for name, (values, extreme, units) in burst.items():
        summary[name] = ("profile", np.full(rows.size, np.nan), {"units": units})
        extreme.at(summary[name][1], columns.row, values)
    measured = {"temperature": columns.temperature, "humidity": columns.quantity("wvmr")}
    for name, values in (measured | {"wind": columns.variable("wind_speed", "m s-1")}).items():
        share = 100 * np.bincount(columns.row, np.isfinite(values), rows.size) / levels
        summary[f"{name}_coverage"] = ("profile", share, {"units": "%"})
    return summary


def write_launches(launches: xr.Dataset, folder: StrPath) -> None:
    """Write a netCDF file for each launch, and `summary.csv`, as in annex E of GAIA-CLIM D3.6: all of them or none.

    Parameters
    ----------
    launches
        What `dedicated_launches` returns.
    folder
        It is made if need be. Files of an earlier set stay, with a warning.
    """
    if "launch_type" not in launches.variables:
        raise InputError("only the result of dedicated_launches can be written as a set")
    target, names, seen = Path(folder), [], dict[str, int]()
    with whole_folder(target) as new:
        for row in range(launches.sizes["profile"]):
            time = np.datetime_as_string(launches["release_time"].values[row], "s").replace("-", "").replace(":", "")
            stem = f"{safe_name(launches['station'].values[row])}_{time}"
            seen[stem.lower()] = seen.get(stem.lower(), 0) + 1
            names.append(f"{stem}_{seen[stem.lower()]}.nc")
            write(select_soundings(launches, row), new / names[-1])
        summary = xr.Dataset({name: launches.variables[name] for name in SUMMARY}, attrs=launches.attrs)
        write(summary.assign(file=("profile", np.array(names, str))), new / "summary.csv")
    if others := {path.name for path in target.glob("*.nc")} - set(names):
        message = f"{target} also holds {len(others):,} netCDF files that are not in this set or its summary"
        warnings.warn(message, UpwellWarning, stacklevel=2)
