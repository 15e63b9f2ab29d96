"""Which station's soundings serve a place, and whether they are near enough."""

import warnings

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell.errors import InputError, UpwellWarning
from upwell.physics import great_circle_distance
from upwell.surface.skin import atmosphere
from upwell.transfer.inputs import per_profile, times_of

FAR_KM, FAR_HOURS = 200.0, 6.0
_HOUR = np.timedelta64(3600, "s")
_SAME_STATION_KM = 5.0


def check_place(latitude: float, longitude: float) -> None:
    if abs(latitude) > 90 or np.isnan(latitude) != np.isnan(longitude):
        raise InputError("give both a latitude, from -90 to 90, and a longitude, or neither")


def distances(profiles: xr.Dataset, latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """In km: of each profile from a place, or of one profile from many."""
    north, east = (per_profile(profiles, name, "degree", np.nan) for name in ("latitude", "longitude"))
    return great_circle_distance(north, east, latitude, longitude) / 1e3


def one_station(profiles: xr.Dataset, times: np.ndarray, place: tuple[float, float]) -> xr.Dataset:
    """The usable profiles of one station in order of time: of several, the nearest to `place` around those times."""
    atmosphere.check_usable(profiles)
    usable, time = atmosphere.is_usable(profiles), times_of(profiles)
    if usable.sum() == 1:
        return profiles.isel(profile=usable)
    if not (usable := usable & ~np.isnat(time)).any():
        raise InputError("the soundings have no times, so none can be chosen: give just one")
    names = np.broadcast_to(profiles["station"].values if "station" in profiles.variables else "", usable.shape)
    if np.isfinite(distance := distances(profiles, *place))[usable].any():
        late = np.maximum(np.maximum(times.min() - time, time - times.max()) / _HOUR, 0)
        best = np.nanargmin(np.where(usable, np.hypot(distance / FAR_KM, late / FAR_HOURS), np.nan))
        usable &= names == names[best] if names[best] else ~(np.abs(distance - distance[best]) > _SAME_STATION_KM)
    elif (stations := np.unique(names[usable])).size > 1:
        raise InputError(f"the soundings are of {stations.size} stations: give one station's, or the place")
    rows = np.flatnonzero(usable)
    return profiles.isel(profile=rows[np.unique(time[rows], return_index=True)[1]])


def warn_if_far(hours: np.ndarray, km: np.ndarray) -> None:
    """One warning, with the distances, if a sounding is far in time or place."""
    if not (far := (hours > FAR_HOURS) | (km > FAR_KM)).any():
        return
    hours, km = np.fmax.reduce(hours[far]), np.fmax.reduce(km[far])
    time = f"{hours:.1f} h" if hours < 72 else f"{hours / 24:,.0f} days"
    parts = [text for text, value in ((f"{km:,.0f} km", km), (time, hours)) if np.isfinite(value)]
    which = "the sounding is" if far.size == 1 else f"for {far.sum():,} of {far.size:,} times the sounding is up to"
    warnings.warn(
        f"{which} {' and '.join(parts)} away, and may not describe the air there", UpwellWarning, stacklevel=3
    )
