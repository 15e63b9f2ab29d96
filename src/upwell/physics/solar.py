"""The Sun's position, after Meeus, Astronomical Algorithms (1998), chapters 12, 16 and 25."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from upwell.physics.geodesy import wrap_longitude
from upwell.schema.values import TIME, accepts

_PARALLAX = 8.794 / 3600
_LAST_LIGHT = -0.8333  # the true elevation at which the upper limb sets


class SolarPosition(NamedTuple):
    """What `solar_position` returns.

    Attributes
    ----------
    elevation
        Degrees above the horizon, without refraction.
    apparent_elevation
        Degrees, with refraction. It equals the true elevation once the Sun has set.
    azimuth
        Degrees clockwise from north.
    declination
        Degrees north of the equator.
    hour_angle
        From −180 to 180 degrees: zero at true solar noon, positive in the afternoon.
    distance
        From the Earth, in astronomical units.
    """

    elevation: np.ndarray
    apparent_elevation: np.ndarray
    azimuth: np.ndarray
    declination: np.ndarray
    hour_angle: np.ndarray
    distance: np.ndarray


def _sun(days: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Declination and Greenwich hour angle in radians, and distance, from days since 2000-01-01 12:00."""
    centuries = days / 36525
    anomaly = np.radians(357.52911 + 35999.05029 * centuries)
    centre = (1.914602 - 0.004817 * centuries) * np.sin(anomaly) + 0.019993 * np.sin(2 * anomaly)
    centre += 0.000289 * np.sin(3 * anomaly)
    node = np.radians(125.04 - 1934.136 * centuries)
    nutation = -0.00478 * np.sin(node)
    longitude = np.radians(280.46646 + 36000.76983 * centuries + centre - 0.00569 + nutation)
    obliquity = np.radians(23.439291 - 0.0130042 * centuries + 0.00256 * np.cos(node))
    sine = np.sin(longitude)
    right_ascension = np.arctan2(np.cos(obliquity) * sine, np.cos(longitude))
    sidereal = np.radians((280.46061837 + 360.98564736629 * days + 0.9175 * nutation) % 360)
    eccentricity = 0.016708634 - 0.000042037 * centuries
    distance = 1.000001018 * (1 - eccentricity**2) / (1 + eccentricity * np.cos(anomaly + np.radians(centre)))
    return np.arcsin(np.sin(obliquity) * sine), sidereal - right_ascension, distance


@accepts(time=TIME, latitude="degree", longitude="degree", pressure="hPa", temperature="K")
def solar_position(
    time: ArrayLike,
    latitude: ArrayLike,
    longitude: ArrayLike,
    *,
    pressure: ArrayLike = 1013.25,
    temperature: ArrayLike = 285.15,
) -> SolarPosition:
    """Where the Sun stands, to about 0.01° from 1950 to 2050. The arguments broadcast.

    Parameters
    ----------
    time
        Dates and times, UTC unless they name a zone. A missing one gives NaN.
    latitude, longitude
        Degrees north and east.
    pressure, temperature
        Of the air, hPa and K. They set the refraction (Meeus, eq. 16.4).

    Returns
    -------
    SolarPosition
        Its declination and distance have the shape of `time`.

    Examples
    --------
    >>> round(float(solar_position("2016-06-21T12:00", 46.8, 6.9).elevation), 1)
    66.1
    """
    days = (np.asarray(time, dtype="datetime64[ms]") - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "D")
    declination, greenwich, distance = _sun(days)
    phi, hour = np.radians(latitude, dtype=float), greenwich + np.radians(longitude, dtype=float)
    meridian = np.cos(declination) * np.cos(hour)
    up = np.sin(phi) * np.sin(declination) + np.cos(phi) * meridian
    north = np.cos(phi) * np.sin(declination) - np.sin(phi) * meridian
    east = -np.cos(declination) * np.sin(hour)
    level = np.sqrt(north**2 + east**2)
    elevation = np.degrees(np.arctan2(up, level)) - _PARALLAX * level
    visible = np.maximum(elevation, _LAST_LIGHT)
    density = np.asarray(pressure) / 1010 * 283 / np.asarray(temperature)
    refraction = density * 1.02 / 60 / np.tan(np.radians(visible + 10.3 / (visible + 5.11)))
    return SolarPosition(
        elevation,
        elevation + np.where(elevation >= _LAST_LIGHT, np.maximum(refraction, 0), 0),
        np.degrees(np.arctan2(east, north)) % 360,
        np.degrees(declination),
        wrap_longitude(np.degrees(hour)),
        distance,
    )
