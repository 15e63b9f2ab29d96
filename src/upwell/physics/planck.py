"""The Planck function at one wavenumber. Wavenumber in cm⁻¹, radiance in mW m⁻² sr⁻¹ (cm⁻¹)⁻¹, temperature in K."""

import numpy as np
from numpy.typing import ArrayLike

from upwell.physics.constants import C1, C2
from upwell.schema.values import accepts


@accepts(wavenumber="cm-1", temperature="K")
def planck_radiance(wavenumber: ArrayLike, temperature: ArrayLike) -> np.ndarray:
    """Radiance of a black body.

    Parameters
    ----------
    wavenumber
        cm⁻¹.
    temperature
        The body's temperature, K.

    Returns
    -------
    numpy.ndarray
        The radiance, mW m⁻² sr⁻¹ (cm⁻¹)⁻¹.

    Examples
    --------
    >>> round(float(planck_radiance(1000.0, 300.0)), 2)
    99.24
    """
    wavenumber = np.asarray(wavenumber, dtype=float)
    with np.errstate(over="ignore", divide="ignore"):
        return C1 * wavenumber**3 / np.expm1(C2 * wavenumber / np.asarray(temperature))


@accepts(wavenumber="cm-1", temperature="K")
def planck_slope(wavenumber: ArrayLike, temperature: ArrayLike) -> np.ndarray:
    """The derivative of `planck_radiance` with temperature.

    Parameters
    ----------
    wavenumber
        cm⁻¹.
    temperature
        The body's temperature, K.

    Returns
    -------
    numpy.ndarray
        The derivative, mW m⁻² sr⁻¹ (cm⁻¹)⁻¹ per K.
    """
    exponent = C2 * np.asarray(wavenumber, dtype=float) / np.asarray(temperature)
    return planck_radiance(wavenumber, temperature) * exponent / (np.asarray(temperature) * -np.expm1(-exponent))


@accepts(wavenumber="cm-1", radiance="mW m-2 sr-1 (cm-1)-1")
def temperature_from_radiance(wavenumber: ArrayLike, radiance: ArrayLike) -> np.ndarray:
    """The inverse of `planck_radiance`.

    Parameters
    ----------
    wavenumber
        cm⁻¹.
    radiance
        mW m⁻² sr⁻¹ (cm⁻¹)⁻¹.

    Returns
    -------
    numpy.ndarray
        The brightness temperature, K. NaN where the radiance is not positive.
    """
    wavenumber = np.asarray(wavenumber, dtype=float)
    positive = np.where(np.asarray(radiance) > 0, radiance, np.nan)
    return C2 * wavenumber / np.log1p(C1 * wavenumber**3 / positive)
