"""Turbidity from aerosol optical depth and water vapour (eqs. 17 to 21)."""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from upwell.schema.values import accepts, check_range
from upwell.turbidity._arguments import applied
from upwell.turbidity.clearsky import HIGHEST, LOWEST, TURBIDITY, beam_depth, pressure_ratio

USUAL_EXPONENT = 1.3
_WETTEST = 6.0  # cm: the end of the fits, where their parabolas turn over
_AIR_MASS_TWO = np.array(30.0)  # degrees of elevation
# The part of a turbidity at sea level that goes with pressure, and how it falls with β as the aerosol takes the same
# light. Fitted to SPECTRL2 (Bird and Riordan 1986), as eq. 19 is, for β up to 0.2 and heights up to 5000 m.
_MOLECULAR, _OVERLAP = 0.86, 1.5


def water_from_dewpoint(celsius: np.ndarray) -> np.ndarray:
    """Precipitable water in cm (eq. 18)."""
    return np.exp(-0.075 + 0.07 * celsius)


def least_turbidity(water: Any, altitude: Any) -> np.ndarray:
    """Eq. 17, taken to an altitude in m by eq. 9. Water is in cm; where it is missing, the air counts as dry."""
    return polyval(np.clip(np.nan_to_num(water), 0, _WETTEST), (1.8545, 0.2372, -0.0196)) * pressure_ratio(altitude)


@accepts(aod_1="1", wavelength_1="nm", aod_2="1", wavelength_2="nm")
def angstrom_exponent(aod_1: Any, wavelength_1: Any, aod_2: Any, wavelength_2: Any) -> Any:
    """Ångström's α from the optical depths at two wavelengths (eq. 21).

    Parameters
    ----------
    aod_1, aod_2 : array_like
        Aerosol optical depths.
    wavelength_1, wavelength_2 : array_like
        Their wavelengths, in nm.

    Returns
    -------
    array_like
        NaN unless both depths are positive.
    """

    def exponent(first: np.ndarray, at_first: np.ndarray, second: np.ndarray, at_second: np.ndarray) -> np.ndarray:
        known = (first > 0) & (second > 0) & (at_first != at_second)
        return np.log(second / np.where(known, first, np.nan)) / np.log(at_first / at_second)

    return applied(
        exponent,
        {"angstrom_exponent": "1"},
        aod_1=aod_1,
        wavelength_1=wavelength_1,
        aod_2=aod_2,
        wavelength_2=wavelength_2,
    )


@accepts(aod="1", precipitable_water_cm="cm of water", wavelength_nm="nm", alpha="1", altitude="m")
def from_aerosol(
    aod: Any, precipitable_water_cm: Any, *, wavelength_nm: Any, alpha: Any = USUAL_EXPONENT, altitude: Any = 0.0
) -> Any:
    """Turbidity from the aerosol and the water vapour above a site (eqs. 19 and 20).

    Eq. 19 holds at sea level, for 0.5 to 6 cm of water, β up to 0.26 and α of 1.3. Higher up, a unit of turbidity
    stands
    for less optical depth, so the same aerosol and water make a higher turbidity: the one with which `esra` at that
    altitude gives their beam.

    Parameters
    ----------
    aod : array_like
        The aerosol optical depth. At 1000 nm it is Ångström's β. A negative depth counts as none.
    precipitable_water_cm : array_like
        cm, up to 12. Over 6 counts as 6.
    wavelength_nm : array_like
        Of `aod`, 250 to 4000 nm.
    alpha : array_like
        Ångström's exponent.
    altitude : array_like
        Of the site, −500 to 9000 m.

    Returns
    -------
    array_like
        The turbidity at that altitude, held within 1 to 10.

    Examples
    --------
    >>> round(float(from_aerosol(0.1, 2.0, wavelength_nm=1000)), 2)
    3.85
    """

    def turbidity(
        depth: np.ndarray, water: np.ndarray, wavelength: np.ndarray, alpha: np.ndarray, height: np.ndarray
    ) -> np.ndarray:
        check_range(wavelength, "the wavelength in nm", 250, 4000)
        check_range(water, "the precipitable water in cm", -0.1, 12)
        check_range(depth, "the aerosol optical depth", -0.2, 50)
        beta, water = np.maximum(depth, 0) * (wavelength / 1000) ** alpha, np.clip(water, 0, _WETTEST)
        value = polyval(water, (1.8494, 0.2425, -0.0203)) + polyval(water, (15.427, 0.3153, -0.0254)) * beta
        ratio = pressure_ratio(height)
        thinner = value - _MOLECULAR * np.exp(-_OVERLAP * beta) * (1 - ratio)
        per_unit = beam_depth(_AIR_MASS_TWO, ratio) / beam_depth(_AIR_MASS_TWO, np.array(1.0))
        return np.clip(thinner / per_unit, LOWEST, HIGHEST)

    air = {"aod": aod, "precipitable_water_cm": precipitable_water_cm, "wavelength_nm": wavelength_nm, "alpha": alpha}
    return applied(turbidity, TURBIDITY, **air, altitude=altitude)
