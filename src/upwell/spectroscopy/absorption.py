"""Optical depth on a grid that resolves every line."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from upwell import _c
from upwell.errors import InputError
from upwell.physics.constants import AVOGADRO, GAS_CONSTANT, SPEED_OF_LIGHT
from upwell.schema.values import accepts
from upwell.spectroscopy.folder import Spectroscopy
from upwell.spectroscopy.mixing import knot_weights

CHUNK = 32
"""The widest piece of spectrum computed at once, cm⁻¹. The grid's step changes only at its multiples."""
NEGLIGIBLE = 1e-6
"""A line is left out of a layer where its optical depth, were all layers alike, would integrate to less, cm⁻¹."""
_BULK_GASES = ("o2", "n2")  # their air-broadened widths already hold their own share


@dataclass(frozen=True)
class Grid:
    """`width` cm⁻¹ from `start`, with the end left out. Both are whole numbers, within one `CHUNK`."""

    start: int
    width: int

    @property
    def step(self) -> float:
        """A power of 2 no wider than the Doppler half width of CO2 at 200 K: 2⁻¹¹ cm⁻¹ from 640 to 1280 cm⁻¹."""
        return 2.0 ** (math.floor(math.log2(max(self.start // CHUNK * CHUNK, 80) / 640)) - 11)

    @property
    def count(self) -> int:
        return round(self.width / self.step)

    @property
    def depth(self) -> int:
        """How many coarser grids there are: the coarsest has a step of 0.5 or 1 cm⁻¹."""
        return int(-math.log2(self.step)) // 2

    @property
    def wavenumber(self) -> np.ndarray:
        return self.start + self.step * np.arange(self.count)

    def with_margins(self, level: int) -> np.ndarray:
        """The wavenumbers of a coarser grid, as the kernel wants smooth absorbers on it."""
        margin = _c.lib.UPWELL_MARGIN
        return self.start + self.step * 4**level * np.arange(-margin, self.count // 4**level + margin)


def _overlap(span: tuple[float, float], wavenumber: np.ndarray) -> bool:
    return bool(span[0] < wavenumber[-1] and span[1] > wavenumber[0])


class Absorbers:
    """Homogeneous layers, made ready for any piece of spectrum. Nothing is checked.

    Pressure is in hPa and temperature in K. `columns` (mol cm⁻²) and `fractions` (mole fractions, which set
    self-broadening) map a gas to one value a layer; a gas that is not there counts as 0. `plain_voigt` gives bare
    Voigt lines, cut at 25 cm⁻¹, with no pedestal, mixing, radiation term, continuum or cross-sections.
    """

    def __init__(
        self,
        spectroscopy: Spectroscopy,
        pressure: np.ndarray,
        temperature: np.ndarray,
        columns: Mapping[str, np.ndarray],
        fractions: Mapping[str, np.ndarray],
        *,
        negligible: float = NEGLIGIBLE,
        plain_voigt: bool = False,
    ) -> None:
        self.spectroscopy, self.columns, self.plain_voigt = spectroscopy, columns, plain_voigt
        self.pressure, self.temperature = pressure.astype(float), temperature.astype(float)
        self.h2o = fractions.get("h2o", np.zeros(len(pressure)))
        species = spectroscopy.lines.species
        amount, own, doppler = np.zeros((3, len(pressure), len(species)), np.float32)
        for k, each in enumerate(species):
            amount[:, k] = columns.get(each.gas, 0) * each.partition_ratio(self.temperature)
            own[:, k] = 0 if each.gas in _BULK_GASES else fractions.get(each.gas, 0)
            doppler[:, k] = np.sqrt(2 * GAS_CONSTANT * self.temperature / each.molar_mass) / SPEED_OF_LIGHT
        self._fields = {
            "count": len(pressure),
            "pressure": pressure,
            "temperature": temperature,
            "amount": amount,
            "self_fraction": own,
            "doppler": doppler,
            "mixing_weight": knot_weights(self.temperature),
            "negligible": negligible / len(pressure),
            "plain_voigt": plain_voigt,
        }
        self._section_weights = {
            band: self._molecules(band.gas) * band.weights(self.pressure, self.temperature)
            for band in spectroscopy.cross_sections
            if band.gas in columns
        }

    def _molecules(self, gas: str) -> np.ndarray:
        return AVOGADRO * self.columns[gas].astype(float)[:, None]

    def _continuum(self, grid: Grid, gases: Iterable[str]) -> np.ndarray | None:
        wavenumber, water = grid.with_margins(grid.depth), self.spectroscopy.continuum
        parts = []
        for gas in gases:
            if gas == "h2o" and water is not None:
                coefficient = water.coefficient(wavenumber, self.pressure, self.temperature, self.h2o)
                parts.append(self._molecules(gas) * coefficient)
            for each in self.spectroscopy.dry_continua:
                if each.gas == gas and _overlap(each.span, wavenumber):
                    coefficient = each.coefficient(wavenumber, self.pressure, self.temperature)
                    if gas == "h2o":  # it collides with N2, of which moist air has less
                        coefficient *= 1 - self.h2o[:, None]
                    parts.append(self._molecules(gas) * coefficient)
        return sum(parts[1:], parts[0]) if parts else None

    def _sections(self, grid: Grid) -> np.ndarray | None:
        wavenumber = grid.with_margins(_c.lib.UPWELL_SECTION_LEVEL)
        bands = [band for band in self._section_weights if _overlap(band.span, wavenumber)]
        if not bands:
            return None
        weights = np.concatenate([self._section_weights[band] for band in bands], axis=1, dtype=np.float32)
        return weights @ np.concatenate([band.spectra(wavenumber) for band in bands], dtype=np.float32)

    def depth(self, grid: Grid) -> np.ndarray:
        """Optical depth, (layer, wavenumber), as float32. The rows are a view of slightly longer ones."""
        smooth = {}
        if not self.plain_voigt:
            smooth["co2_continuum"] = self._continuum(grid, [gas for gas in self.columns if gas == "co2"])
            smooth["continuum"] = self._continuum(grid, [gas for gas in self.columns if gas != "co2"])
            smooth["sections"] = self._sections(grid)
        # Rows a power of 2 apart would all fall in the same cache sets.
        rows = np.empty((len(self.pressure), grid.count + 5 * _c.TILE), np.float32)
        _c.call(
            "line_depth",
            self.spectroscopy.lines._for_kernel,
            _c.Struct("upwell_absorbers", **self._fields, **smooth),
            _c.Struct("upwell_grid", start=grid.start, step=grid.step, count=grid.count, depth=grid.depth),
            rows,
            rows.shape[1],
        )
        return rows[:, : grid.count]


def grids_over(low: float, high: float, width: int = CHUNK) -> list[Grid]:
    """Grids that cover `low` to `high` cm⁻¹, none of which crosses a multiple of `width`, a power of 2."""
    first, last = math.floor(low), math.ceil(high)
    edges = [first, *range(first // width * width + width, last, width), last]
    return [Grid(start, end - start) for start, end in pairwise(edges) if end > start]


@accepts(span="cm-1", pressure="hPa", temperature="K", fraction="mol mol-1", apart=("span",))
def cross_section(
    spectroscopy: Spectroscopy,
    gas: str,
    span: tuple[float, float],
    pressure: ArrayLike,
    temperature: ArrayLike,
    *,
    fraction: ArrayLike = 0.0,
    plain_voigt: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """The absorption of one gas in air, on a grid that resolves every line.

    It holds the gas's lines, continuum and cross-sections. Water's includes the absorption that it induces in N2.

    Parameters
    ----------
    spectroscopy : Spectroscopy
        From `load`.
    gas : str
        One of `spectroscopy.gases`.
    span : pair of float
        The lowest wavenumber and the end, which is left out, cm⁻¹. It must lie within `spectroscopy.coverage`.
    pressure : array_like
        hPa, above 0 and up to 2000. This and the next two are numbers or rows.
    temperature : array_like
        K, from 100 to 400.
    fraction : array_like
        The gas's own mole fraction, which sets its self-broadening.
    plain_voigt : bool
        Give bare Voigt lines cut at 25 cm⁻¹, as HAPI and RADIS do: no mixing, continuum or cross-section.

    Returns
    -------
    wavenumber : ndarray
        cm⁻¹.
    cross_section : ndarray
        (row, wavenumber), cm² a molecule.
    """
    try:
        p, t, x = np.broadcast_arrays(*(np.asarray(v, dtype=float).ravel() for v in (pressure, temperature, fraction)))
    except ValueError:
        raise InputError("pressure, temperature and fraction must be numbers, or rows of one length") from None
    if np.shape(span) != (2,):
        raise InputError("span must be two wavenumbers, in cm-1")
    start, end = np.asarray(span, dtype=float).tolist()
    if gas not in spectroscopy.gases:
        raise InputError(f"holds nothing for {gas!r}: it has {', '.join(spectroscopy.gases)}", spectroscopy.folder)
    if not (p.size and np.all((p > 0) & (p <= 2000) & (t >= 100) & (t <= 400) & (x >= 0) & (x <= 1))):
        raise InputError("pressure must be above 0 and up to 2000 hPa, temperature 100 to 400 K, the fraction 0 to 1")
    low, high = spectroscopy.coverage
    if not max(low, 1) <= start < end <= high:
        raise InputError(f"covers {low:g} to {high:g} cm-1, not {start:g} to {end:g}", spectroscopy.folder)
    absorbers = Absorbers(spectroscopy, p, t, {gas: np.ones(p.size)}, {gas: x}, negligible=0, plain_voigt=plain_voigt)
    grids = grids_over(start, end)
    wavenumber = np.concatenate([grid.wavenumber for grid in grids])
    values = np.concatenate([absorbers.depth(grid) for grid in grids], axis=1)
    values *= np.float32(1 / AVOGADRO)
    kept = slice(*np.searchsorted(wavenumber, [start, end]))
    return wavenumber[kept], values[:, kept]
