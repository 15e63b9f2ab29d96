"""Positions on a sphere of the Earth's mean radius. Degrees and metres; distances are within 0.6 % of WGS 84's."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from upwell.physics.constants import EARTH_RADIUS
from upwell.schema.values import accepts


@accepts(latitude="degree", longitude="degree")
def unit_vectors(latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Places as vectors from the Earth's centre.

    Parameters
    ----------
    latitude, longitude
        Degrees north and east.

    Returns
    -------
    numpy.ndarray
        Unit vectors of shape (..., 3): x to 0° E on the equator, z to the north pole.
    """
    phi, lam = np.broadcast_arrays(np.radians(latitude, dtype=float), np.radians(longitude, dtype=float))
    across = np.cos(phi)
    return np.stack([across * np.cos(lam), across * np.sin(lam), np.sin(phi)], axis=-1)


@accepts(latitude_a="degree", longitude_a="degree", latitude_b="degree", longitude_b="degree")
def great_circle_distance(
    latitude_a: ArrayLike, longitude_a: ArrayLike, latitude_b: ArrayLike, longitude_b: ArrayLike
) -> np.ndarray:
    """The distance along a sphere, by the haversine formula: within 0.6 % of that on WGS 84.

    Parameters
    ----------
    latitude_a, longitude_a
        One place, in degrees north and east.
    latitude_b, longitude_b
        The other place.

    Returns
    -------
    numpy.ndarray
        The distance, m.

    Examples
    --------
    >>> round(float(great_circle_distance(0, 179.5, 0, -179.5)))
    111195
    """
    phi_a, phi_b = np.radians(latitude_a, dtype=float), np.radians(latitude_b, dtype=float)
    turn = np.radians(np.subtract(longitude_b, longitude_a, dtype=float))
    haversine = np.sin((phi_b - phi_a) / 2) ** 2 + np.cos(phi_a) * np.cos(phi_b) * np.sin(turn / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def wrap_longitude(degrees: Any) -> Any:
    """A longitude, or a difference of two, from −180 up to 180 degrees. Labels are kept."""
    return (degrees + 180) % 360 - 180
