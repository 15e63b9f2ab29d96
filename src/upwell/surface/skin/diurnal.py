"""The daily course of the air's temperature near the ground."""

import numpy as np
from numpy.typing import ArrayLike

from upwell.physics import solar_position
from upwell.schema.values import TIME, accepts

_LAG, _DECAY, _DAWN = 1.86, 2.20, -0.17  # Parton and Logan's a (h), b and c (h) for air at 1.5 m


@accepts(time=TIME, latitude="degree", longitude="degree")
def diurnal_shape(time: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Parton and Logan's (1981) daily course of the air's temperature.

    It is a sine by day and an exponential by night, which is stretched to reach 0 at dawn.

    Parameters
    ----------
    time : array_like of times
        UTC.
    latitude, longitude : array_like
        Degrees north and east.

    Returns
    -------
    numpy.ndarray
        0 at the day's minimum and 1 at its maximum. NaN where the day or the night is shorter than an hour.
    """
    sun = solar_position(time, latitude, longitude)
    cosine = -np.tan(np.radians(latitude)) * np.tan(np.radians(sun.declination))
    day = 24 / np.pi * np.arccos(np.where(np.abs(cosine) < np.cos(np.pi / 24), cosine, np.nan))
    since_minimum = (sun.hour_angle / 15 + day / 2 - _DAWN) % 24
    sunset = day - _DAWN
    by_day = np.sin(np.pi * np.minimum(since_minimum, sunset) / (day + 2 * _LAG))
    decayed, left = (np.exp(-_DECAY * np.maximum(end - sunset, 0) / (24 - day)) for end in (since_minimum, 24))
    return by_day * (decayed - left) / (1 - left)
