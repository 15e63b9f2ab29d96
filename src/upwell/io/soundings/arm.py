"""Radiosondes of the Atmospheric Radiation Measurement programme (the `sondewnpn` netCDF files)."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from upwell.io.core.common import Sounding, first_finite, gather
from upwell.io.core.notes import pass_over
from upwell.io.core.sources import Source
from upwell.io.netcdf.opening import load_flight, reading
from upwell.schema import values_in

_LEVELS = {
    "pres": ("pressure", "hPa"),
    "alt": ("height", "m"),
    "tdry": ("temperature", "K"),
    "dp": ("dewpoint", "K"),
    "rh": ("relative_humidity", "%"),
    "wspd": ("wind_speed", "m s-1"),
    "deg": ("wind_direction", "degree"),
    "lat": ("obs_latitude", "degree"),
    "lon": ("obs_longitude", "degree"),
}
_MISSING = -9999  # also where a variable does not declare it


def matches(file: xr.Dataset) -> bool:
    is_aspen = "wdir" in file.variables or bool({"SondeId", "AspenVersion"} & set(file.attrs))  # it has the same names
    return {"pres", "tdry", "time"} <= set(file.variables) and not is_aspen


def pieces(source: Source, file: xr.Dataset, size: int) -> Iterator[xr.Dataset]:
    flight, release, elapsed = load_flight(source, file, _LEVELS)
    obs = {"elapsed_time": elapsed}
    with reading(source):
        for given, (name, unit) in _LEVELS.items():
            if given in flight:
                obs[name] = np.where(flight[given].values == _MISSING, np.nan, values_in(flight[given], unit))
    at_release = {"latitude": "obs_latitude", "longitude": "obs_longitude", "elevation": "height"}
    profile = {
        "station": f"{file.attrs.get('site_id', '')}{str(file.attrs.get('facility_id', '')).partition(':')[0]}",
        "time": release,
        "release_time": release,
        **{name: first_finite(obs[level]) for name, level in at_release.items() if level in obs},
    }
    others = [str(name) for name in file.variables if name not in flight.variables]
    yield pass_over(source, gather([Sounding(profile, obs)], "ARM radiosonde"), unneeded=others)
