"""Pressure, height and temperature in hydrostatic balance. hPa, K and m; levels along the last axis, surface first."""

import numpy as np
from numpy.typing import ArrayLike

from upwell.physics.constants import EARTH_RADIUS, GAS_CONSTANT, GRAVITY, MOLAR_MASS_DRY_AIR, MOLAR_MASS_WATER
from upwell.schema.values import accepts

METRES_PER_KELVIN = GAS_CONSTANT / (MOLAR_MASS_DRY_AIR * GRAVITY)
"""The scale height of dry air over its temperature."""

# The U.S. Standard Atmosphere 1976 as corners of its temperature profile, in geopotential metres.
_STANDARD_HEIGHT = np.array([-5e3, 0, 11e3, 20e3, 32e3, 47e3, 51e3, 71e3, 84852])
_STANDARD_TEMPERATURE = np.array([320.65, 288.15, 216.65, 216.65, 228.65, 270.65, 270.65, 214.65, 186.946])


@accepts(temperature="K", h2o="mol mol-1")
def virtual_temperature(temperature: ArrayLike, h2o: ArrayLike) -> np.ndarray:
    """The temperature at which dry air has the density of this moist air.

    Parameters
    ----------
    temperature
        The air's temperature, K.
    h2o
        Water's mole fraction of moist air.

    Returns
    -------
    numpy.ndarray
        The virtual temperature, K.
    """
    lightness = 1 - MOLAR_MASS_WATER / MOLAR_MASS_DRY_AIR
    return np.asarray(temperature, dtype=float) / (1 - lightness * np.asarray(h2o, dtype=float))


def _running_sum(steps: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros((*steps.shape[:-1], 1)), np.cumsum(steps, axis=-1)], axis=-1)


@accepts(pressure="hPa", temperature="K", h2o="mol mol-1", surface_height="m", apart=("surface_height",))
def height_from_pressure(
    pressure: ArrayLike, temperature: ArrayLike, h2o: ArrayLike = 0.0, *, surface_height: ArrayLike = 0.0
) -> np.ndarray:
    """Geopotential height of each level by the hypsometric equation, with temperature linear in ln p.

    Parameters
    ----------
    pressure
        hPa, with the levels along the last axis, surface first.
    temperature
        The air's temperature, K.
    h2o
        Water's mole fraction of moist air.
    surface_height
        The geopotential height of the first level, m: one value, or one a profile.

    Returns
    -------
    numpy.ndarray
        The geopotential heights, m.

    Examples
    --------
    >>> height_from_pressure([1000, 500], [260, 260]).round().tolist()
    [0.0, 5275.0]
    """
    p, t = np.broadcast_arrays(np.asarray(pressure, dtype=float), virtual_temperature(temperature, h2o))
    thickness = METRES_PER_KELVIN * (t[..., :-1] + t[..., 1:]) / 2 * np.log(p[..., :-1] / p[..., 1:])
    return np.asarray(surface_height, dtype=float)[..., None] + _running_sum(thickness)


@accepts(height="m", temperature="K", h2o="mol mol-1", surface_pressure="hPa", apart=("surface_pressure",))
def pressure_from_height(
    height: ArrayLike, temperature: ArrayLike, h2o: ArrayLike = 0.0, *, surface_pressure: ArrayLike
) -> np.ndarray:
    """The inverse of `height_from_pressure`.

    Parameters
    ----------
    height
        Geopotential heights, m, with the levels along the last axis, surface first.
    temperature
        The air's temperature, K.
    h2o
        Water's mole fraction of moist air.
    surface_pressure
        The pressure of the first level, hPa: one value, or one a profile.

    Returns
    -------
    numpy.ndarray
        The pressures, hPa.
    """
    z, t = np.broadcast_arrays(np.asarray(height, dtype=float), virtual_temperature(temperature, h2o))
    depth = np.diff(z, axis=-1) / (METRES_PER_KELVIN * (t[..., :-1] + t[..., 1:]) / 2)
    return np.asarray(surface_pressure, dtype=float)[..., None] * np.exp(-_running_sum(depth))


@accepts(height="m")
def standard_pressure(height: ArrayLike) -> np.ndarray:
    """Pressure in the U.S. Standard Atmosphere 1976.

    Parameters
    ----------
    height
        Geopotential height, from −5,000 to 84,000 m.

    Returns
    -------
    numpy.ndarray
        The pressure, hPa.

    Examples
    --------
    >>> round(float(standard_pressure(11000)), 1)
    226.3
    """
    z = np.asarray(height, dtype=float)
    depth = np.zeros(z.shape)
    for k in range(len(_STANDARD_HEIGHT) - 1):
        base, top = _STANDARD_HEIGHT[k : k + 2]
        lapse = (_STANDARD_TEMPERATURE[k + 1] - _STANDARD_TEMPERATURE[k]) / (top - base)
        start = max(k, 1)  # the layer below sea level is integrated downwards
        rise = (np.clip(z, base, top) - _STANDARD_HEIGHT[start]) / _STANDARD_TEMPERATURE[start]
        depth += np.log1p(lapse * rise) / lapse if lapse else rise
    return 1013.25 * np.exp(-depth / METRES_PER_KELVIN)


@accepts(height="m")
def geometric_from_geopotential(height: ArrayLike) -> np.ndarray:
    """Geometric height from geopotential height, on a sphere with standard gravity.

    Parameters
    ----------
    height
        Geopotential height, m.

    Returns
    -------
    numpy.ndarray
        The geometric height, m.
    """
    z = np.asarray(height, dtype=float)
    return EARTH_RADIUS * z / (EARTH_RADIUS - z)


@accepts(height="m")
def geopotential_from_geometric(height: ArrayLike) -> np.ndarray:
    """The inverse of `geometric_from_geopotential`.

    Parameters
    ----------
    height
        Geometric height, m.

    Returns
    -------
    numpy.ndarray
        The geopotential height, m.
    """
    z = np.asarray(height, dtype=float)
    return EARTH_RADIUS * z / (EARTH_RADIUS + z)
