"""Profiles at any time between soundings (Muller et al. 1990, section 8.1 a)."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.io.images.image import one_time
from upwell.schema.times import nanosecond_times
from upwell.schema.values import accepts
from upwell.surface.skin import atmosphere
from upwell.surface.skin.between import MAX_GAP_HOURS, only_profile, profiles_at
from upwell.surface.skin.stations import check_place, warn_if_far
from upwell.transfer.inputs import times_of

_HOUR = np.timedelta64(3600, "s")


def hours_spanned(soundings: xr.Dataset) -> np.ndarray:
    """Every full hour from the first usable sounding to the last."""
    profiles = atmosphere.as_profiles(soundings)
    if (known := times_of(profiles)[atmosphere.is_usable(profiles) & ~np.isnat(times_of(profiles))]).size == 0:
        raise InputError("no usable sounding has a time")
    return np.arange(known.min().astype("M8[h]"), known.max() + np.timedelta64(1, "s"), _HOUR)


@accepts(latitude="degree", longitude="degree", max_gap_hours="h")
def hourly_profiles(
    soundings: xr.Dataset,
    times: ArrayLike | None = None,
    *,
    latitude: float = np.nan,
    longitude: float = np.nan,
    max_gap_hours: float = MAX_GAP_HOURS,
) -> xr.Dataset:
    """A profile at each of some times, from one station's soundings (Muller et al. 1990, section 8.1 a).

    Dew point, and temperature from 800 hPa up, are linear in time. Up to 900 hPa the temperature follows
    `diurnal_shape` through both soundings, if these differ in the time of day and the warmer hour has the warmer air.
    A sounding over 6 h or 200 km away gives a warning.

    Parameters
    ----------
    soundings : xarray.Dataset
        Soundings or profiles.
    times : array_like of times, optional
        UTC; up to 200,000. The default is every hour that the soundings span.
    latitude, longitude : float, optional
        Degrees. They choose among several stations, and give the distance.
    max_gap_hours : float
        In a longer gap, as outside the soundings, the nearest one serves.

    Returns
    -------
    xarray.Dataset
        Profiles, with `hours_from_sounding`, `km_from_sounding`, and `diurnal`: 1 where the daily course was followed.
    """
    profiles = atmosphere.as_profiles(soundings)
    check_place(latitude, longitude)
    wanted = nanosecond_times(hours_spanned(profiles) if times is None else times).ravel()
    result = profiles_at(profiles, wanted, (latitude, longitude), max_gap_hours)
    warn_if_far(result["hours_from_sounding"].values, result["km_from_sounding"].values)
    return result


def profile_for(soundings: xr.Dataset, time: Any) -> xr.Dataset:
    """The profile at one time, which may be unknown."""
    if time is None:
        return only_profile(atmosphere.as_profiles(soundings))
    return hourly_profiles(soundings, one_time(time))
