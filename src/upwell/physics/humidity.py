"""Water vapour. Pressure in hPa, temperature in K, relative humidity in %, mole fractions of moist air.

Humidity is over liquid water at every temperature, as radiosondes report it, unless `over="ice"` is given.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.physics.constants import GRAVITY, MOLAR_MASS_DRY_AIR, MOLAR_MASS_WATER, ZERO_CELSIUS
from upwell.schema.values import accepts

_EPSILON = MOLAR_MASS_WATER / MOLAR_MASS_DRY_AIR


def _floats(values: ArrayLike) -> np.ndarray:
    return np.asarray(values, dtype=float)


def _log_saturation(t: np.ndarray) -> np.ndarray:
    log_t = np.log(t)
    blend = np.tanh(0.0415 * (t - 218.8)) * (53.878 - 1331.22 / t - 9.44523 * log_t + 0.014025 * t)
    return 54.842763 - 6763.22 / t - 4.210 * log_t + 0.000367 * t + blend


@accepts(temperature="K")
def saturation_pressure(temperature: ArrayLike, *, over: Literal["water", "ice"] = "water") -> np.ndarray:
    """Saturation vapour pressure: Murphy and Koop (2005), eq. 10 for water and eq. 7 for ice.

    Parameters
    ----------
    temperature
        K. The equations hold from 123 to 332 K over water, and above 110 K over ice.
    over
        `"water"` or `"ice"`.

    Returns
    -------
    numpy.ndarray
        The pressure, hPa.

    Examples
    --------
    >>> round(float(saturation_pressure(273.16)), 4)
    6.1166
    """
    if over not in ("water", "ice"):
        raise InputError(f"over must be 'water' or 'ice', not {over!r}")
    t = _floats(temperature)
    with np.errstate(all="ignore"):
        if over == "ice":
            return np.exp(9.550426 - 5723.265 / t + 3.53068 * np.log(t) - 0.00728332 * t) / 100
        return np.exp(_log_saturation(t)) / 100


@accepts(vapor_pressure="hPa")
def dewpoint_from_vapor_pressure(vapor_pressure: ArrayLike) -> np.ndarray:
    """The inverse of `saturation_pressure` over water, to 0.0001 K.

    Parameters
    ----------
    vapor_pressure
        Water's partial pressure, hPa.

    Returns
    -------
    numpy.ndarray
        The dew point, K. NaN where the pressure is not positive.
    """
    with np.errstate(all="ignore"):
        target = np.log(_floats(vapor_pressure) * 100)
        magnus = target - np.log(611.2)
        t = ZERO_CELSIUS + 243.5 * magnus / (17.67 - magnus)
        for _ in range(3):
            value = _log_saturation(t)
            t = t + 0.01 * (target - value) / (_log_saturation(t + 0.01) - value)
    return t


@accepts(temperature="K", dewpoint="K")
def relative_humidity_from_dewpoint(temperature: ArrayLike, dewpoint: ArrayLike) -> np.ndarray:
    """Relative humidity over liquid water, by `saturation_pressure`.

    Parameters
    ----------
    temperature
        The air's temperature, K.
    dewpoint
        The dew point over liquid water, K.

    Returns
    -------
    numpy.ndarray
        The relative humidity, %.
    """
    return 100 * saturation_pressure(dewpoint) / saturation_pressure(temperature)


@accepts(temperature="K", relative_humidity="%")
def dewpoint_from_relative_humidity(temperature: ArrayLike, relative_humidity: ArrayLike) -> np.ndarray:
    """The dew point, by `saturation_pressure`.

    Parameters
    ----------
    temperature
        The air's temperature, K.
    relative_humidity
        Over liquid water, %.

    Returns
    -------
    numpy.ndarray
        The dew point, K. NaN at 0 %.
    """
    return dewpoint_from_vapor_pressure(_floats(relative_humidity) / 100 * saturation_pressure(temperature))


@accepts(pressure="hPa", dewpoint="K")
def mole_fraction_from_dewpoint(pressure: ArrayLike, dewpoint: ArrayLike) -> np.ndarray:
    """Water's share of the air's molecules, from the dew point.

    Parameters
    ----------
    pressure
        The air's pressure, hPa.
    dewpoint
        The dew point over liquid water, K.

    Returns
    -------
    numpy.ndarray
        The mole fraction of moist air.
    """
    return saturation_pressure(dewpoint) / _floats(pressure)


@accepts(pressure="hPa", h2o="mol mol-1")
def dewpoint_from_mole_fraction(pressure: ArrayLike, h2o: ArrayLike) -> np.ndarray:
    """The inverse of `mole_fraction_from_dewpoint`.

    Parameters
    ----------
    pressure
        The air's pressure, hPa.
    h2o
        Water's mole fraction of moist air.

    Returns
    -------
    numpy.ndarray
        The dew point, K.
    """
    return dewpoint_from_vapor_pressure(_floats(pressure) * _floats(h2o))


@accepts(pressure="hPa", temperature="K", relative_humidity="%")
def mole_fraction_from_relative_humidity(
    pressure: ArrayLike, temperature: ArrayLike, relative_humidity: ArrayLike
) -> np.ndarray:
    """Water's share of the air's molecules, from the relative humidity.

    Parameters
    ----------
    pressure
        The air's pressure, hPa.
    temperature
        The air's temperature, K.
    relative_humidity
        Over liquid water, %.

    Returns
    -------
    numpy.ndarray
        The mole fraction of moist air.
    """
    return _floats(relative_humidity) / 100 * saturation_pressure(temperature) / _floats(pressure)


@accepts(pressure="hPa", temperature="K", h2o="mol mol-1")
def relative_humidity_from_mole_fraction(pressure: ArrayLike, temperature: ArrayLike, h2o: ArrayLike) -> np.ndarray:
    """The inverse of `mole_fraction_from_relative_humidity`.

    Parameters
    ----------
    pressure
        The air's pressure, hPa.
    temperature
        The air's temperature, K.
    h2o
        Water's mole fraction of moist air.

    Returns
    -------
    numpy.ndarray
        The relative humidity over liquid water, %.
    """
    return 100 * _floats(pressure) * _floats(h2o) / saturation_pressure(temperature)


@accepts(h2o="mol mol-1")
def specific_humidity_from_mole_fraction(h2o: ArrayLike) -> np.ndarray:
    """The mass of water over the mass of moist air.

    Parameters
    ----------
    h2o
        Water's mole fraction of moist air.

    Returns
    -------
    numpy.ndarray
        The specific humidity, kg/kg.
    """
    x = _floats(h2o)
    return _EPSILON * x / (1 - (1 - _EPSILON) * x)


@accepts(specific_humidity="kg/kg")
def mole_fraction_from_specific_humidity(specific_humidity: ArrayLike) -> np.ndarray:
    """The inverse of `specific_humidity_from_mole_fraction`.

    Parameters
    ----------
    specific_humidity
        The mass of water over the mass of moist air, kg/kg.

    Returns
    -------
    numpy.ndarray
        The mole fraction of moist air.
    """
    q = _floats(specific_humidity)
    return q / (_EPSILON + (1 - _EPSILON) * q)


@accepts(pressure="hPa", h2o="mol mol-1", bottom="hPa", top="hPa", apart=("bottom", "top"))
def precipitable_water(
    pressure: ArrayLike,
    h2o: ArrayLike,
    *,
    bottom: ArrayLike | None = None,
    top: ArrayLike | None = None,
    rule: Literal["power", "linear"] = "power",
) -> np.ndarray:
    """The water in a column of air.

    Parameters
    ----------
    pressure
        hPa, with the levels along the last axis: surface first, NaN padded at the end.
    h2o
        Water's mole fraction of moist air.
    bottom, top
        The column's bounds, hPa: one value, or one a profile. What lies outside the levels adds nothing.
    rule
        Between levels, specific humidity is a `"power"` of pressure, as in the engines, or `"linear"` in it.

    Returns
    -------
    numpy.ndarray
        The column, mm (kg m⁻²). NaN where no layer lies between the bounds, or one that does lacks its humidity.

    Examples
    --------
    >>> round(float(precipitable_water([1000, 500], [0.01, 0.01])), 1)
    31.8
    """
    if rule not in ("power", "linear"):
        raise InputError(f"rule must be 'power' or 'linear', not {rule!r}")
    p, q = np.broadcast_arrays(_floats(pressure), np.maximum(specific_humidity_from_mole_fraction(h2o), 1e-30))
    below, above = p[..., :-1], p[..., 1:]
    start = below if bottom is None else np.minimum(below, _floats(bottom)[..., None])
    end = above if top is None else np.maximum(above, _floats(top)[..., None])
    inside = start > end
    with np.errstate(all="ignore"):
        if rule == "linear":
            layers = (start - end) * (q[..., :-1] + np.diff(q) * (below - (start + end) / 2) / (below - above))
        else:
            power = 1 + np.log(q[..., :-1] / q[..., 1:]) / np.log(below / above)
            depth = np.log(start / end)
            shape = np.where(np.abs(power) < 1e-12, depth, -np.expm1(-power * depth) / power)
            layers = q[..., :-1] * below * (start / below) ** power * shape
    return np.where(inside.any(axis=-1), np.where(inside, layers, 0).sum(axis=-1) * 100 / GRAVITY, np.nan)
