"""Where a geostationary satellite's pixels lie (Muller et al. 1990, section 5).

Lines and columns are those of first-generation Meteosat's rectified infrared image: 2500 of each over 18°, counted
from 1 in the south and the east. Latitude is geodetic, angles are in degrees and heights in metres.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.io.images.meteosat import CENTRE, EQUATORIAL_RADIUS, ORBIT_RADIUS, POLAR_RADIUS, STEP
from upwell.physics import unit_vectors
from upwell.physics.geodesy import wrap_longitude
from upwell.schema.values import accepts

_SQUASH = (POLAR_RADIUS / EQUATORIAL_RADIUS) ** 2


class GeostationaryView(NamedTuple):
    """How a place is seen. All are NaN if it is beyond the limb."""

    line: np.ndarray
    column: np.ndarray
    zenith_angle: np.ndarray
    azimuth: np.ndarray
    """Of the satellite from the place, clockwise from north."""


def geostationary_zenith(latitude: np.ndarray, longitude: np.ndarray, satellite: tuple[float, float]) -> np.ndarray:
    """The zenith angle of a satellite above a latitude and longitude, as on an inclined orbit. NaN beyond the limb."""
    up = unit_vectors(latitude, longitude)
    radius = EQUATORIAL_RADIUS / np.sqrt(1 - (1 - _SQUASH) * up[..., 2:] ** 2)
    line_of_sight = ORBIT_RADIUS * unit_vectors(*satellite) - radius * up * [1, 1, _SQUASH]
    cosine = np.einsum("...i,...i", line_of_sight, up) / np.sqrt(np.einsum("...i,...i", line_of_sight, line_of_sight))
    return np.degrees(np.arccos(np.where(cosine > 0, np.minimum(cosine, 1), np.nan)))


@accepts(latitude="degree", longitude="degree", height="m", satellite_longitude="degree")
def geostationary_view(
    latitude: ArrayLike, longitude: ArrayLike, *, height: ArrayLike = 0.0, satellite_longitude: float = 0.0
) -> GeostationaryView:
    """The pixel of first-generation Meteosat in which a place appears, and where the satellite stands (section 5.1).

    Parameters
    ----------
    latitude, longitude : array_like
        The place, in geodetic degrees.
    height : array_like
        Of a cloud above the place, in m.
    satellite_longitude : float
        Degrees east.

    Returns
    -------
    GeostationaryView
        `line` and `column`, counted from 1 in the south and the east, and the satellite's `zenith_angle` and `azimuth`
        in degrees. All are NaN beyond the limb.

    Examples
    --------
    >>> view = geostationary_view(43.587, 4.858)
    >>> round(float(view.line)), round(float(view.column)), round(float(view.zenith_angle), 1)
    (2173, 1167, 50.5)
    """
    if np.any(np.abs(latitude) > 90):
        raise InputError("latitude must be from -90 to 90")
    turn = np.subtract(longitude, satellite_longitude)
    up = np.moveaxis(unit_vectors(latitude, turn), -1, 0)
    radius = EQUATORIAL_RADIUS / np.sqrt(1 - (1 - _SQUASH) * up[2] ** 2)
    outer, polar = radius + np.asarray(height), radius * _SQUASH + np.asarray(height)
    x, y, z = ORBIT_RADIUS - outer * up[0], -outer * up[1], -polar * up[2]  # from the place to the satellite
    upward = (x * up[0] + y * up[1] + z * up[2]) / np.sqrt(x**2 + y**2 + z**2)
    sine, cosine = np.sin(np.radians(turn)), np.cos(np.radians(turn))
    north = z * np.hypot(up[0], up[1]) - up[2] * (x * cosine + y * sine)
    values = (
        CENTRE - np.arctan2(z, np.hypot(x, y)) / STEP,
        CENTRE + np.arctan2(y, x) / STEP,
        np.degrees(np.arccos(np.clip(upward, -1, 1))),
        np.degrees(np.arctan2(y * cosine - x * sine, north)) % 360,
    )
    return GeostationaryView(*(np.where(upward > 0, value, np.nan) for value in values))


@accepts(line=None, column=None, height="m", satellite_longitude="degree")
def geostationary_position(
    line: ArrayLike, column: ArrayLike, *, height: ArrayLike = 0.0, satellite_longitude: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The place that a pixel of first-generation Meteosat shows: the inverse of `geostationary_view`.

    Parameters
    ----------
    line, column : array_like
        Of the rectified infrared image, counted from 1 in the south and the east.
    height : array_like
        Of a cloud, in m. The place is then the ground below it (section 5.2 c).
    satellite_longitude : float
        Degrees east.

    Returns
    -------
    latitude, longitude : numpy.ndarray
        Degrees; NaN in space.
    """
    north, east = (np.asarray(line) - CENTRE) * STEP, (CENTRE - np.asarray(column)) * STEP
    x, y, z = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    radius = EQUATORIAL_RADIUS + np.asarray(height)
    stretch = (radius / (POLAR_RADIUS + np.asarray(height))) ** 2
    square = x**2 + y**2 + stretch * z**2
    with np.errstate(invalid="ignore"):
        root = np.sqrt((ORBIT_RADIUS * x) ** 2 - square * (ORBIT_RADIUS**2 - radius**2))
    distance = np.where(x > 0, (ORBIT_RADIUS * x - root) / square, np.nan)
    x, y, z = ORBIT_RADIUS - distance * x, distance * y, distance * z
    longitude = wrap_longitude(np.degrees(np.arctan2(y, x)) + satellite_longitude)
    return np.degrees(np.arctan2(stretch * z, np.hypot(x, y))), longitude
