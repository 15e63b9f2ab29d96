"""Between an airborne scanner's radiance and temperature (Villeneuve, Fortin et al., chapter 3).

A microflick is 1e-6 W cm⁻² sr⁻¹ µm⁻¹, or 0.01 W m⁻² sr⁻¹ µm⁻¹.
"""

from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.io.images.image import MICROFLICK, PER_MICROMETRE, per_micrometre
from upwell.physics.constants import ZERO_CELSIUS
from upwell.schema.values import accepts, numbers

# The Daedalus DS-1260's two thermal bands: microflicks from °C, eqs. 3.5 and 3.6.
_CURVES = {
    "4.5-5um": Polynomial([76.68, 3.087, 0.05291, 4.615e-4]),
    "9-13um": Polynomial([611.6, 10.97, 0.05984]),
}
_CELSIUS = (-40.0, 100.0)  # where both rise, and stay positive
_FITTED = Polynomial([99.329, -201.10, 59.373])  # eq. 5.8: °C from log10 of the 9-13 µm band


def _curve(band: str) -> Polynomial:
    if band not in _CURVES:
        raise InputError(f"the band must be {' or '.join(_CURVES)}, not {band!r}")
    return _CURVES[band]


def band_limits(band: str) -> tuple[float, float]:
    """The ends of a scanner's band, in µm."""
    _curve(band)
    low, high = band.removesuffix("um").split("-")
    return float(low), float(high)


def _microflicks(radiance: Any) -> np.ndarray:
    unit = str(getattr(radiance, "attrs", {}).get("units") or MICROFLICK)
    if hasattr(radiance, "m_as"):
        radiance = radiance.m_as("uW / cm**2 / sr / um")
    if (scale := per_micrometre(unit)) is None:
        raise InputError(f"the radiance is in {unit!r}: give it in microflicks or {PER_MICROMETRE}")
    return 100 * scale * numbers(radiance, None, "the radiance").astype(float)


@accepts(temperature="K")
def microflick_from_temperature(temperature: ArrayLike, *, band: str = "9-13um") -> np.ndarray:
    """What the scanner sees of a black body (eqs. 3.5 and 3.6).

    Parameters
    ----------
    temperature : array_like
        K.
    band : {"9-13um", "4.5-5um"}
        The scanner's band.

    Returns
    -------
    numpy.ndarray
        Microflicks; NaN outside −40 to 100 °C.
    """
    celsius = np.asarray(temperature, float) - ZERO_CELSIUS
    return np.where((celsius >= _CELSIUS[0]) & (celsius <= _CELSIUS[1]), _curve(band)(celsius), np.nan)


def temperature_from_microflick(radiance: ArrayLike, *, band: str = "9-13um", fitted: bool = False) -> np.ndarray:
    """The inverse of `microflick_from_temperature`.

    Parameters
    ----------
    radiance : array_like
        Microflicks.
    band : {"9-13um", "4.5-5um"}
        The scanner's band.
    fitted : bool
        Take the paper's own fit for 9-13 µm, eq. 5.8, and not the exact inverse.

    Returns
    -------
    numpy.ndarray
        K; NaN outside −40 to 100 °C.

    Examples
    --------
    >>> round(float(temperature_from_microflick(718.41, fitted=True)) - 273.15, 2)
    9.33
    """
    curve, radiance = _curve(band), _microflicks(radiance)
    nodes = np.linspace(*_CELSIUS, 2801)
    celsius = np.interp(radiance, curve(nodes), nodes, left=np.nan, right=np.nan)
    if fitted and band != "9-13um":
        raise InputError("the fit of eq. 5.8 is of the band 9-13um")
    return ZERO_CELSIUS + (_FITTED(np.log10(np.where(np.isnan(celsius), np.nan, radiance))) if fitted else celsius)
