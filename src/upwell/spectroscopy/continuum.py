"""The MT_CKD water vapour continuum (Mlawer et al. 2023)."""

from dataclasses import dataclass

import numpy as np

from upwell._files import StrPath
from upwell._netcdf import LOCK
from upwell.errors import InputError
from upwell.physics.constants import C2

FOREIGN_CONTINUA = {"plain": "for_absco_ref", "closure": "for_closure_absco_ref"}
"""The choices of foreign continuum, and their variables in AER's file."""


def radiation_term(wavenumber: np.ndarray, temperature: np.ndarray | float) -> np.ndarray:
    """ν tanh(c2 ν / 2T), cm⁻¹."""
    return wavenumber * np.tanh(C2 * wavenumber / (2 * temperature))


def cubic_weights(knots: np.ndarray, wavenumber: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Interpolation by the Catmull-Rom cubic, as AER's is.

    Parameters
    ----------
    knots : ndarray
        A table's wavenumbers, evenly spaced, cm⁻¹. Beyond its ends it keeps its end values.
    wavenumber : ndarray
        Where values are wanted, cm⁻¹.

    Returns
    -------
    used, weights : ndarray
        The rows of the table that are needed, and their weights (row, wavenumber).
    """
    place = (wavenumber - knots[0]) / ((knots[-1] - knots[0]) / (len(knots) - 1))
    below = np.floor(place).astype(int)
    f = place - below
    used = np.arange(below.min() - 1, below.max() + 3)
    weights = np.zeros((len(used), len(wavenumber)))
    cubic = (-f * (1 - f) ** 2 / 2, 1 - f**2 * (5 - 3 * f) / 2, f * (1 + 4 * f - 3 * f**2) / 2, -(f**2) * (1 - f) / 2)
    for tap, weight in enumerate(cubic):
        weights[below - below.min() + tap, np.arange(len(wavenumber))] = weight
    return used.clip(0, len(knots) - 1), weights


@dataclass(frozen=True, eq=False)
class Continuum:
    """AER's coefficients, on their evenly spaced wavenumbers."""

    wavenumber: np.ndarray
    self_coefficient: np.ndarray
    self_exponent: np.ndarray
    foreign_coefficient: np.ndarray
    pressure: float
    temperature: float

    def coefficient(
        self, wavenumber: np.ndarray, pressure: np.ndarray, temperature: np.ndarray, h2o: np.ndarray
    ) -> np.ndarray:
        """Self plus foreign absorption, (layer, wavenumber), for the mole fraction `h2o`.

        It is in cm² a water molecule once multiplied by the radiation term.
        """
        used, weights = cubic_weights(self.wavenumber, wavenumber)
        cooling, h2o = (self.temperature / temperature)[:, None], h2o[:, None]
        own = self.self_coefficient[used] * cooling ** self.self_exponent[used]
        density = (pressure / self.pressure)[:, None] * cooling
        return (density * (own * h2o + self.foreign_coefficient[used] * (1 - h2o))) @ weights


def read_continuum(path: StrPath, foreign: str = "plain") -> Continuum:
    """AER's `absco-ref_wv-mt-ckd.nc`.

    Parameters
    ----------
    path : path
        The file.
    foreign : {"plain", "closure"}
        Which foreign continuum. That of MT_CKD 4.2 and later called "closure" includes background aerosol, and so
        agrees with measured spectra from 780 to 1250 cm⁻¹ (Mlawer et al. 2024).

    Returns
    -------
    Continuum
    """
    import netCDF4

    names = ("wavenumbers", "self_absco_ref", "self_texp", FOREIGN_CONTINUA[foreign], "ref_press", "ref_temp")
    try:
        with LOCK, netCDF4.Dataset(path) as file:
            *spectra, pressure, temperature = (np.array(file[name][...], dtype=float) for name in names)
        table = np.array(spectra)
        step = np.diff(table[0])
        if not (np.isfinite(table).all() and step[0] > 0 and np.allclose(step, step[0]) and pressure * temperature > 0):
            raise ValueError("its values are not finite or its wavenumbers not evenly spaced")
    except (OSError, IndexError, ValueError, RuntimeError) as error:
        raise InputError(f"is not an MT_CKD continuum file: {error}", path) from error
    return Continuum(table[0], table[1], table[2], table[3], float(pressure), float(temperature))
