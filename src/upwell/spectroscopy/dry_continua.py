"""The continua of CO2, N2 and O2, from the tables of MT_CKD (Mlawer et al. 2012).

Each is proportional to the density of the air, which is taken to have its usual shares of N2 and O2. Collisions of N2
with water absorb in proportion to both gases. They are counted as water's, so that no other gas depends on humidity.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from upwell.errors import InputError
from upwell.schema.gases import DRY_AIR
from upwell.spectroscopy._text import finite_numbers, table_rows
from upwell.spectroscopy.continuum import cubic_weights

_LOSCHMIDT = 2.68675e19  # cm⁻³; this and the next two are rounded as the tables presume
_PRESSURE, _ICE_POINT = 1013.0, 273.0

_Law = Callable[[np.ndarray, np.ndarray], np.ndarray]  # (column, row) of a table, (layer, 1) K -> (layer, row) at 1 atm


def _carbon_dioxide(table: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """What mixed lines cut at 25 cm⁻¹ leave out."""
    _, coefficient, factor, exponent = table
    return 1e-20 * coefficient * factor * (296 / temperature) * (temperature / 246) ** exponent


def _nitrogen_in_nitrogen(table: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """The collision-induced fundamental band (Lafferty et al. 1996)."""
    wavenumber, warm, cold, _ = table
    share = (1 / temperature - 1 / 272) / (1 / 228 - 1 / 272)
    ratio = np.divide(cold, warm, out=np.ones_like(warm), where=(warm > 0) & (cold > 0))
    return warm * ratio**share * (_ICE_POINT / temperature) / (_LOSCHMIDT * wavenumber)


def _efficiency_of_air(temperature: np.ndarray) -> np.ndarray:
    """How well dry air induces N2's absorption, relative to pure N2."""
    return DRY_AIR["n2"] + DRY_AIR["o2"] * (1.294 - 0.4545 * temperature / 296)


def _nitrogen(table: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    return _nitrogen_in_nitrogen(table, temperature) * _efficiency_of_air(temperature)


def _nitrogen_with_water(table: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """What a molecule of water adds, beyond the molecule of dry air that it displaces (Baranov and Lafferty 2012)."""
    excess = 9 / 7 * table[3] - _efficiency_of_air(temperature)
    return _nitrogen_in_nitrogen(table, temperature) * DRY_AIR["n2"] * excess


def _oxygen(table: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """The collision-induced fundamental band (Thibault et al. 1997)."""
    wavenumber, coefficient, energy = table
    at_temperature = coefficient * np.exp(energy * (1 / 296 - 1 / temperature))
    return at_temperature * (_ICE_POINT / temperature) / (_LOSCHMIDT * wavenumber)


CONTINUUM_TABLES = {
    "mt_ckd_co2.csv": ("wavenumber", "c", "xfac", "t_exponent"),
    "mt_ckd_n2.csv": ("wavenumber", "k272", "k228", "a_h2o"),
    "mt_ckd_o2.csv": ("wavenumber", "k296", "e_kelvin"),
}
"""The files in `continuum/`, and their columns."""
_LAWS: dict[str, dict[str, _Law]] = {
    "mt_ckd_co2.csv": {"co2": _carbon_dioxide},
    "mt_ckd_n2.csv": {"n2": _nitrogen, "h2o": _nitrogen_with_water},
    "mt_ckd_o2.csv": {"o2": _oxygen},
}


@dataclass(frozen=True, eq=False)
class DryContinuum:
    """One table, as absorption by one gas.

    Attributes
    ----------
    gas : str
        The gas whose amount it is proportional to.
    table : ndarray
        (column, row), with the wavenumbers in cm⁻¹ first.
    law : callable
        From rows of the table and temperatures to the absorption at 1013 hPa.
    """

    gas: str
    table: np.ndarray
    law: _Law

    @property
    def span(self) -> tuple[float, float]:
        """The table's first and last wavenumber, cm⁻¹."""
        return self.table[0, 0], self.table[0, -1]

    def coefficient(self, wavenumber: np.ndarray, pressure: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        """The absorption in some layers.

        Parameters
        ----------
        wavenumber : ndarray
            cm⁻¹. The result is 0 outside `span`.
        pressure, temperature : ndarray
            One value a layer, hPa and K.

        Returns
        -------
        ndarray
            (layer, wavenumber), in cm² a molecule once multiplied by the radiation term.
        """
        used, weights = cubic_weights(self.table[0], wavenumber)
        weights *= (wavenumber >= self.span[0]) & (wavenumber <= self.span[1])
        at_rows = self.law(self.table[:, used], temperature[:, None])
        return np.maximum(at_rows @ weights, 0) * (pressure / _PRESSURE)[:, None]


def _read_table(path: Path) -> np.ndarray:
    rows = [finite_numbers(cells, path, line) for line, cells in table_rows(path, CONTINUUM_TABLES[path.name])]
    if len(rows) < 4:
        raise InputError("has fewer than four rows", path)
    table = np.transpose(rows)
    step = np.diff(table[0])
    if not (step[0] > 0 and np.allclose(step, step[0], rtol=1e-3)):
        raise InputError("its wavenumbers must rise in even steps", path)
    return table


def read_dry_continua(folder: Path) -> list[DryContinuum]:
    """The continua of those of `CONTINUUM_TABLES` that are in a folder.

    Parameters
    ----------
    folder : Path
        A data folder's `continuum`.

    Returns
    -------
    list of DryContinuum
    """
    tables = {name: _read_table(folder / name) for name in CONTINUUM_TABLES if (folder / name).is_file()}
    return [DryContinuum(gas, table, law) for name, table in tables.items() for gas, law in _LAWS[name].items()]
