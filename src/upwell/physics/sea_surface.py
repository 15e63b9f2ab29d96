"""The emissivity of the sea: Fresnel's equations, averaged over the facets of a surface that the wind roughens.

The arguments of a function broadcast together, and NaN gives NaN. The wind's direction, and radiance that goes from one
facet to another, are left out.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.polynomial import chebyshev, hermite, legendre
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.physics.constants import ZERO_CELSIUS
from upwell.schema.values import accepts

_ALONG = legendre.leggauss(16)
_ACROSS = tuple(values[2:] for values in hermite.hermgauss(4))  # the other half mirrors this one
_DEGREE = 15
_PLACES = chebyshev.chebpts1(_DEGREE + 1)
_COSINES, _TO_SERIES = (_PLACES + 1) / 2, np.linalg.inv(chebyshev.chebvander(_PLACES, _DEGREE))


def _within(name: str, values: ArrayLike, lowest: float, highest: float) -> np.ndarray:
    values = np.asarray(values, dtype=float)
    if (bad := (values < lowest) | (values > highest)).any():
        raise InputError(f"the sea's emissivity needs {name} from {lowest:g} to {highest:g}, not {values[bad][0]:g}")
    return values


def _flat(permittivity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vertical and horizontal emissivity of a flat surface, with a last axis of the `_COSINES` of incidence."""
    permittivity = permittivity[..., None]
    root = np.sqrt(permittivity - 1 + _COSINES**2)
    vertical, horizontal = (
        1 - np.abs(a - root) ** 2 / np.abs(a + root) ** 2 for a in (permittivity * _COSINES, _COSINES)
    )
    return vertical, horizontal


def _facet_weights(zenith_angle: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights on the `_COSINES` that average over the facets in view, whose slopes are Gaussian with this variance.

    The first are for the part of a polarisation that stays the same in a facet's own frame, the second for the part
    that turns into the other. A facet counts by its area as the observer sees it.
    """
    cases, back = np.unique(zenith_angle + 1j * variance, return_inverse=True)
    angle, spread = np.radians(cases.real)[:, None, None], np.sqrt(cases.imag)[:, None, None]
    cosine, sine = np.cos(angle), np.sin(angle)
    hidden = np.maximum(-3.3, -cosine / np.maximum(sine * spread, 1e-9))  # steeper facets face away
    along = hidden + (3.3 - hidden) * (_ALONG[0][:, None] + 1) / 2
    weight = _ALONG[1][:, None] * np.exp(-(along**2)) * _ACROSS[1]
    along, across = along * spread, _ACROSS[0] * spread
    facing = cosine + along * sine
    weight *= facing
    weight /= weight.sum(axis=(1, 2), keepdims=True)
    turned = weight * across**2 / (across**2 + (sine - along * cosine) ** 2)
    series = chebyshev.chebvander(2 * facing / np.sqrt(1 + along**2 + across**2) - 1, _DEGREE)
    same, other = (np.einsum("cab,cabk->ck", part, series) @ _TO_SERIES for part in (weight - turned, turned))
    shape = (*np.broadcast_shapes(zenith_angle.shape, variance.shape), _DEGREE + 1)
    return same[back].reshape(shape), other[back].reshape(shape)


def _mean(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.einsum("...k,...k->...", weights, values)


@cache
def _water_index() -> np.ndarray:
    return np.loadtxt(
        (files("upwell.physics") / "data" / "water_index.csv").read_text("utf-8").splitlines(), delimiter=","
    )


@accepts(wavenumber="cm-1", zenith_angle="degree", wind_speed="m s-1")
def infrared_sea_emissivity(wavenumber: ArrayLike, zenith_angle: ArrayLike, wind_speed: ArrayLike) -> np.ndarray:
    """Unpolarised emissivity from 100 to 3800 cm⁻¹, by the model of Masuda, Takashima and Takayama (1988).

    The slopes are Cox and Munk's, and the refractive index is Hale and Querry's, of pure water at 25 °C. Without
    the waves' reflections of each other, the model is too low beyond a zenith angle of about 55°.

    Parameters
    ----------
    wavenumber : array_like
        cm⁻¹, from 100 to 3800.
    zenith_angle : array_like
        Degrees, from 0 to 90.
    wind_speed : array_like
        m/s, from 0 to 100.

    Returns
    -------
    numpy.ndarray
        The emissivity.

    Examples
    --------
    >>> infrared_sea_emissivity(1e4 / 11, [0, 60], 5).round(3)
    array([0.993, 0.964])
    """
    wavelength = 1e4 / _within("a wavenumber (cm-1)", wavenumber, 100, 3800)
    angle, wind = _within("a zenith angle", zenith_angle, 0, 90), _within("a wind speed (m/s)", wind_speed, 0, 100)
    table = _water_index()
    index = np.asarray(np.interp(wavelength, table[:, 0], table[:, 1] + 1j * table[:, 2]))
    same, other = _facet_weights(angle, 0.003 + 0.00512 * wind)
    return _mean(same + other, np.mean(_flat(index**2), axis=0))


@accepts(frequency="GHz", temperature="K", salinity=None)
def sea_water_permittivity(frequency: ArrayLike, temperature: ArrayLike, salinity: ArrayLike = 35.0) -> np.ndarray:
    """Relative permittivity, with a positive imaginary part: two Debye relaxations and the conductivity.

    The fit is Meissner and Wentz's (2004), with their changes of 2012. It rests on observations of the sea
    up to 90 GHz, and of pure water up to 500 GHz.

    Parameters
    ----------
    frequency : array_like
        GHz, from 1 to 1000.
    temperature : array_like
        Of the water, K. One outside −2 to 34 °C is taken as the nearer of these.
    salinity : array_like
        Parts per thousand, from 0 to 40.

    Returns
    -------
    numpy.ndarray
        Complex.

    Examples
    --------
    >>> sea_water_permittivity(89.0, 288.15).round(1)
    np.complex128(7+12.8j)
    """
    f, s = _within("a frequency (GHz)", frequency, 1, 1000), _within("a salinity", salinity, 0, 40)
    t = np.clip(np.asarray(temperature, dtype=float) - ZERO_CELSIUS, -2, 34)

    def of_t(*coefficients: float) -> np.ndarray:
        return np.polynomial.polynomial.polyval(t, coefficients)

    static = of_t(37088.6, -82.168) / (421.854 + t) * np.exp(s * (-3.3330e-3 + 4.74868e-6 * s))
    middle = of_t(5.7230, 2.2379e-2, -7.1237e-4) * np.exp(s * (of_t(-6.28908e-3, -9.22144e-5) + 1.76032e-4 * s))
    optical = of_t(3.6143, 2.8841e-2) * (1 + s * of_t(-2.04265e-3, 1.57883e-4))
    cool = of_t(2.3232e-3, -7.9208e-5, 3.6764e-6, -3.5594e-7, 8.9795e-9)
    salting = np.where(t <= 30, cool, 9.1873715e-4 + 1.5012396e-4 * (t - 30))
    slow = (45 + t) / of_t(5.0478, -7.0315e-2, 6.0059e-4) * (1 + s * salting)
    fast = (45 + t) / of_t(0.13652, 1.4825e-3, 2.4166e-4) * (1 + s * (-1.99723e-2 + 1.81176e-4 * (t + 30) / 2))

    # In S/m, after Stogryn et al. (1995): at salinity 35, the ratio to that at 15 °C, and that ratio's change.
    conductivity = of_t(2.903602, 8.607e-2, 4.738817e-4, -2.991e-6, 4.3047e-9)
    ratio = s * (37.5109 + 5.45216 * s + 1.4409e-2 * s**2) / (1004.75 + 182.283 * s + s**2)
    change = (6.9431 + 3.2841 * s - 9.9486e-2 * s**2) / (84.850 + 69.024 * s + s**2)
    conductivity = conductivity * ratio * (1 + change * (t - 15) / (49.843 - 0.2276 * s + 1.98e-3 * s**2 + t))
    with np.errstate(invalid="ignore"):
        relaxations = (static - middle) / (1 - 1j * f / slow) + (middle - optical) / (1 - 1j * f / fast)
    return relaxations + optical + 17.9751j * conductivity / f


@accepts(frequency="GHz", zenith_angle="degree", wind_speed="m s-1", temperature="K", salinity=None)
def microwave_sea_emissivity(
    frequency: ArrayLike,
    zenith_angle: ArrayLike,
    wind_speed: ArrayLike,
    temperature: ArrayLike,
    salinity: ArrayLike = 35.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The vertically and horizontally polarised emissivity, by Wilheit's (1979) facets and foam.

    The model was fitted up to 37 GHz.

    Parameters
    ----------
    frequency : array_like
        GHz, from 1 to 1000.
    zenith_angle : array_like
        Degrees, from 0 to 90.
    wind_speed : array_like
        m/s, from 0 to 100.
    temperature : array_like
        Of the water, K. One outside −2 to 34 °C is taken as the nearer of these.
    salinity : array_like
        Parts per thousand, from 0 to 40.

    Returns
    -------
    vertical, horizontal : numpy.ndarray
        The emissivity in each polarisation.

    Examples
    --------
    >>> np.round(microwave_sea_emissivity(37.0, 53.0, 7.0, 288.15), 2)
    array([0.64, 0.33])
    """
    permittivity = sea_water_permittivity(frequency, temperature, salinity)
    frequency = np.asarray(frequency, dtype=float)
    angle, wind = _within("a zenith angle", zenith_angle, 0, 90), _within("a wind speed (m/s)", wind_speed, 0, 100)
    same, other = _facet_weights(angle, (0.003 + 0.0048 * wind) * np.minimum(0.3 + 0.02 * frequency, 1))
    clear = 1 - 0.006 * -np.expm1(-frequency / 7.5) * np.maximum(wind - 7, 0)
    vertical, horizontal = _flat(np.asarray(permittivity))
    return (
        1 - clear * (1 - _mean(same, vertical) - _mean(other, horizontal)),
        1 - clear * (1 - _mean(same, horizontal) - _mean(other, vertical)),
    )
