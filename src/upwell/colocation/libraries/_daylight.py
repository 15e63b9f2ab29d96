"""Day or night, for millions of queries at once."""

import numpy as np

from upwell.colocation.matching import Points, hours_between
from upwell.physics import solar_position

_CACHED = 2**14  # values whose temporary arrays stay in the cache


def period_of(points: Points, rule: str) -> np.ndarray:
    """0 by day, 1 by night, and 2 where it is not known."""
    if rule == "clock":
        height = 9 - np.abs(hours_between(points.time.astype("datetime64[D]"), points.time) - 13 + 1e-9)
    else:
        height = _sun_height(points)
    return (height < 0) + 2 * np.isnan(height).astype(np.int8)


def _sun_height(points: Points) -> np.ndarray:
    """A number with the sign of the solar elevation. The rough Sun settles all but those near 0."""
    whole = np.broadcast_arrays(*points)
    flat, height = [each.ravel() for each in whole], np.empty(whole[0].size, np.float32)
    for first in range(0, height.size, _CACHED):
        height[first : first + _CACHED] = _rough_sun(Points(*(each[first : first + _CACHED] for each in flat)))
    if (close := np.flatnonzero((np.abs(height) < 0.006) | np.isnat(flat[0]))).size:
        height[close] = solar_position(*(each[close] for each in flat)).elevation
    return height.reshape(whole[0].shape)


def _rough_sun(points: Points) -> np.ndarray:
    """The sine of the solar elevation, good to 0.0021 from 1900 to 2100."""
    days = points.time.astype("datetime64[ns]", copy=False).view(np.int64) / 8.64e13 - 10957.5  # since J2000
    years = days / 365.2422
    year, day = (np.float32(2 * np.pi) * (turns - np.floor(turns)).astype(np.float32) for turns in (years, days))
    centre = 0.0334 * np.sin(year - 0.043)
    ecliptic = year + 4.895 + centre
    north, phi = 0.3978 * np.sin(ecliptic), np.radians(points.latitude, dtype=np.float32)
    hour = day + np.radians(points.longitude, dtype=np.float32) - centre + 0.043 * np.sin(2 * ecliptic)
    return np.sin(phi) * north + np.cos(phi) * np.sqrt(1 - north**2) * np.cos(hour)
