"""Measured cross-sections of heavy molecules, in HITRAN's `.xsc` layout."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from upwell._files import StrPath
from upwell.errors import InputError
from upwell.schema.gases import CATALOGUE
from upwell.spectroscopy._text import numbered_lines
from upwell.spectroscopy.continuum import radiation_term

MAX_FILE_BYTES = 2**29
_GAS_OF_FORMULA = {gas.formula.lower(): name for name, gas in CATALOGUE.items()} | {
    "cfcl3": "cfc11",
    "cf2cl2": "cfc12",
    "c2f3cl3": "cfc113",
    "ccl2fcclf2": "cfc113",
    "cclf2ccl2f": "cfc113",
    "chf2cl": "hcfc22",
    "cfc14": "cf4",
}
_HPA_PER_TORR = 1013.25 / 760
_SAME_TEMPERATURE = 2.0  # K


@dataclass(frozen=True, eq=False)
class _Spectrum:
    gas: str
    wavenumber: np.ndarray
    values: np.ndarray  # cm² a molecule, over the radiation term
    temperature: float
    pressure: float


def _hat_weights(x: np.ndarray, knots: Sequence[float]) -> np.ndarray:
    """The weights (x, knot) of linear interpolation, held constant beyond the ends."""
    return np.stack([np.interp(x, knots, row) for row in np.eye(len(knots))], axis=-1)


class CrossSection:
    """One band of one gas, measured at several temperatures and perhaps several pressures."""

    def __init__(self, spectra: Sequence[_Spectrum]) -> None:
        self.gas = spectra[0].gas
        self.span = min(s.wavenumber[0] for s in spectra), max(s.wavenumber[-1] for s in spectra)
        self._isotherms: list[list[_Spectrum]] = []
        for spectrum in sorted(spectra, key=lambda s: s.temperature):
            if not self._isotherms or spectrum.temperature - self._isotherms[-1][0].temperature > _SAME_TEMPERATURE:
                self._isotherms.append([])
            self._isotherms[-1].append(spectrum)
        for isotherm in self._isotherms:
            isotherm.sort(key=lambda s: s.pressure)

    def weights(self, pressure: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        """The share of each measured spectrum: linear in pressure and temperature, and constant beyond them.

        Parameters
        ----------
        pressure, temperature : ndarray
            One value a layer, hPa and K.

        Returns
        -------
        ndarray
            (layer, spectrum).
        """
        knots = [float(np.mean([s.temperature for s in isotherm])) for isotherm in self._isotherms]
        weights = [
            share[:, None] * _hat_weights(pressure, [s.pressure for s in isotherm])
            for share, isotherm in zip(_hat_weights(temperature, knots).T, self._isotherms, strict=True)
        ]
        return np.concatenate(weights, axis=1)

    def spectra(self, wavenumber: np.ndarray) -> np.ndarray:
        """The measured spectra, 0 outside their ranges.

        Parameters
        ----------
        wavenumber : ndarray
            cm⁻¹.

        Returns
        -------
        ndarray
            (spectrum, wavenumber), in cm² a molecule once multiplied by the radiation term.
        """
        measured = [spectrum for isotherm in self._isotherms for spectrum in isotherm]
        return np.array([np.interp(wavenumber, s.wavenumber, s.values, 0, 0) for s in measured])

    def coefficient(self, wavenumber: np.ndarray, pressure: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        """The cross-section in some layers.

        Parameters
        ----------
        wavenumber : ndarray
            cm⁻¹.
        pressure, temperature : ndarray
            One value a layer, hPa and K.

        Returns
        -------
        ndarray
            (layer, wavenumber), in cm² a molecule once multiplied by the radiation term.
        """
        return self.weights(pressure, temperature) @ self.spectra(wavenumber)


def _read_spectra(path: Path) -> Iterator[_Spectrum]:
    lines = numbered_lines(path, MAX_FILE_BYTES)
    for number, header in lines:
        try:
            low, high, count = float(header[20:30]), float(header[30:40]), int(header[40:47])
            temperature, torr = float(header[47:54]), float(header[54:60].strip() or 0)
            if not (0 < low < high < 1e6 and count > 1 and 0 < temperature < 1e4 and 0 <= torr < 1e6):
                raise ValueError
        except ValueError:
            raise InputError("is not the header of a HITRAN cross-section", path, number) from None
        values: list[float] = []
        try:
            while len(values) < count:
                number, line = next(lines)
                values += [float(line[at : at + 10]) for at in range(0, len(line.rstrip()), 10)]
            if not all(abs(value) < 1e-10 for value in values):
                raise ValueError
        except (StopIteration, ValueError):
            raise InputError(f"the {count} values of a cross-section are cut or damaged", path, number) from None
        name = re.sub(r"\W", "", header[:20].lower())
        wavenumber = np.linspace(low, high, count)
        reduced = np.maximum(values[:count], 0) / radiation_term(wavenumber, temperature)
        yield _Spectrum(_GAS_OF_FORMULA.get(name, name), wavenumber, reduced, temperature, torr * _HPA_PER_TORR)


def read_cross_sections(paths: Sequence[StrPath]) -> list[CrossSection]:
    """The bands in some files. Spectra of one gas that overlap belong to one band.

    Parameters
    ----------
    paths : sequence of path
        `.xsc` files of up to 512 MiB.

    Returns
    -------
    list of CrossSection
    """
    bands: list[list[_Spectrum]] = []
    spectra = [spectrum for path in paths for spectrum in _read_spectra(Path(path))]
    for spectrum in sorted(spectra, key=lambda s: (s.gas, s.wavenumber[0])):
        if not bands or bands[-1][0].gas != spectrum.gas or spectrum.wavenumber[0] >= bands[-1][0].wavenumber[-1]:
            bands.append([])
        bands[-1].append(spectrum)
    return [CrossSection(band) for band in bands]
