"""The table of microwave absorption that the kernel looks up, and the frequencies of some channels.

With x the mole fraction of water, o that of oxygen, and e the excess of oxygen over that in the usual air, a mole of
air absorbs the sum of six parts, times o, x, x², x³ / (1 + 4 x), e x and e. The first two suffice in the stratosphere,
and the last two are seldom needed. The fourth is at the centres of water's lines, which water broadens five times as
much as air does.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from upwell import _c
from upwell._native import lib
from upwell.errors import InputError
from upwell.instruments.band_planck import BandPlanck, gauss_rule
from upwell.instruments.passbands import Passband
from upwell.physics import planck_radiance
from upwell.physics.constants import C1, C2, COSMIC_BACKGROUND, GAS_CONSTANT, MOLAR_MASS_DRY_AIR, SPEED_OF_LIGHT
from upwell.spectroscopy.microwave import OXYGEN_FRACTION, microwave_absorption
from upwell.transfer.engines._microwave_quadrature import quadrature

GHZ = 1e7 / SPEED_OF_LIGHT  # in cm⁻¹
MAX_FREQUENCIES = 4096
_WETTEST = 0.1  # mole fraction; the table's dependence on water is fitted below it

_TILE, _PARTS = lib.UPWELL_MICROWAVE_TILE, lib.UPWELL_MICROWAVE_PARTS
# The knots of a quadratic B-spline, which covers 1e-5 to 2000 hPa and 100 to 400 K.
_FIRST_LOG_PRESSURE, _LOG_PRESSURE_STEP, _PRESSURES = -12.0, 0.25, 81
_FIRST_TEMPERATURE, _TEMPERATURE_STEP, _TEMPERATURES = 90.0, 10.0, 33
_SELF_BROADENING = 4.0
_TILES_AT_ONCE = 8
# The stratosphere counts as transparent down to where its optical depth at this temperature and water reaches this.
_STRATOSPHERE, _STRATOSPHERIC_WATER, _TRANSPARENT, _LOWEST_TRANSPARENT = 220.0, 5e-6, 0.03, 70.0  # K, 1, 1, hPa


def _per_mole(frequency: np.ndarray, pressure: np.ndarray, temperature: np.ndarray, x: np.ndarray) -> list[np.ndarray]:
    """The absorption by water, oxygen and collisions, in cm² for a mole of air."""
    from_per_km = (0.1 * GAS_CONSTANT * temperature / pressure)[..., None]
    return [gas * from_per_km for gas in microwave_absorption(frequency, pressure, temperature, x)]


def _parts(frequency: np.ndarray) -> np.ndarray:
    """(pressure, temperature, part, frequency), at the knots and one more beyond each end."""
    pressure = np.exp(_FIRST_LOG_PRESSURE + _LOG_PRESSURE_STEP * np.arange(-1, _PRESSURES + 1))[:, None]
    temperature = _FIRST_TEMPERATURE + _TEMPERATURE_STEP * np.arange(-1, _TEMPERATURES + 1)
    x = np.array([1e-6, 0.015, 0.04])
    column = x[:, None, None, None]
    water, oxygen, nitrogen = _per_mole(frequency, pressure, temperature, column[..., 0])
    basis = np.stack([np.ones(3), x, x / (1 + _SELF_BROADENING * x)], axis=1)
    dry, in_wet = np.tensordot(np.linalg.inv(basis[:2, :2]), (oxygen / (OXYGEN_FRACTION * (1 - column)))[:2], 1)
    wet, wings, centres = np.tensordot(np.linalg.inv(basis), water / column, 1)
    collisions = nitrogen[0] / (1 - x[0]) ** 2
    # The sum is o dry + o x in_wet + x wet + x² wings + x² / (1 + 4 x) centres + (1 − x)² collisions, regrouped.
    in_usual_air = OXYGEN_FRACTION * in_wet - collisions  # times x (1 − x)
    parts = [
        dry + collisions / OXYGEN_FRACTION,
        wet + in_usual_air,
        wings + centres - in_usual_air,
        -_SELF_BROADENING * centres,
        in_wet,
        -collisions / OXYGEN_FRACTION,
    ]
    return np.stack(parts, axis=2, dtype=np.float32)


def _table(frequency: np.ndarray) -> np.ndarray:
    """The spline's coefficients, (tile, pressure, temperature, part, lane), in rows that lie on cache lines."""
    size = len(frequency) * _PRESSURES * _TEMPERATURES * _PARTS
    memory = np.empty(size + _TILE, np.float32)
    table = memory[-memory.ctypes.data % 64 // 4 :][:size].reshape(-1, _PRESSURES, _TEMPERATURES, _PARTS, _TILE)
    for first in range(0, len(table), _TILES_AT_ONCE):
        values = _parts(frequency[first * _TILE : (first + _TILES_AT_ONCE) * _TILE])
        # Taking off an eighth of the second difference makes the spline exact for parabolas.
        values = values[1:-1] - np.diff(values, 2, axis=0) / 8
        values = values[:, 1:-1] - np.diff(values, 2, axis=1) / 8
        table[first : first + _TILES_AT_ONCE] = np.moveaxis(values.reshape(*table.shape[1:-1], -1, _TILE), -2, 0)
    return table


@lru_cache(maxsize=32)
def transparent_above(bands: tuple[Passband, ...]) -> float:
    """The pressure (hPa) above which the air hardly absorbs in any of the passbands."""
    pressure = np.geomspace(1e-4, _LOWEST_TRANSPARENT, 28)
    frequency = np.concatenate([quadrature(band)[0] for band in bands])
    absorption = sum(_per_mole(frequency, pressure, np.array(_STRATOSPHERE), np.array(_STRATOSPHERIC_WATER)))
    moles = 0.01 * np.gradient(pressure) / (9.8 * MOLAR_MASS_DRY_AIR)  # per cm²
    depth = np.cumsum(absorption * moles[:, None], axis=0).max(axis=1)
    return float(pressure[depth < _TRANSPARENT].max(initial=0))


@dataclass(frozen=True)
class Spectrum:
    """The frequencies of some channels, one channel after another, and the last repeated to fill a tile."""

    wavenumber: np.ndarray
    channel: np.ndarray
    weight: np.ndarray
    starts: np.ndarray  # of each channel
    planck: BandPlanck
    struct: _c.Struct


@lru_cache(maxsize=32)
def spectrum_of(bands: tuple[Passband, ...], transparent: float) -> Spectrum:
    """Tabulate some passbands. Above the pressure `transparent` (hPa), the kernel's layers may be thick."""
    rules, total = [], 0
    for band in bands:
        rules.append(quadrature(band))
        if (total := total + len(rules[-1][0])) > MAX_FREQUENCIES:
            raise InputError(f"the passbands need over {MAX_FREQUENCIES:,} frequencies: ask for fewer channels at once")
    counts = [len(nodes) for nodes, _ in rules]
    frequency, weight = np.concatenate(rules, axis=1)
    spare = (0, -total % _TILE)
    frequency, weight = np.pad(frequency, spare, "edge"), np.pad(weight, spare)
    channel, wavenumber = np.pad(np.repeat(np.arange(len(bands)), counts), spare, "edge"), frequency * GHZ

    quantum, per_kelvin, starts = C2 * wavenumber, C1 / C2 * wavenumber**2, np.cumsum([0, *counts])
    channel_per_kelvin = np.bincount(channel, weight * per_kelvin)
    radiance_weight = weight * per_kelvin / channel_per_kelvin[channel]
    mean_quantum = np.bincount(channel, radiance_weight * quantum)
    struct = _c.Struct(
        "upwell_microwave",
        tile_count=len(frequency) // _TILE,
        channel_count=len(bands),
        pressure_count=_PRESSURES,
        temperature_count=_TEMPERATURES,
        first_log_pressure=_FIRST_LOG_PRESSURE,
        log_pressure_step=_LOG_PRESSURE_STEP,
        first_temperature=_FIRST_TEMPERATURE,
        temperature_step=_TEMPERATURE_STEP,
        table=_table(frequency),
        oxygen_fraction=OXYGEN_FRACTION,
        self_broadening=_SELF_BROADENING,
        wettest=_WETTEST,
        transparent_above=transparent,
        quantum=quantum,
        cosmic=planck_radiance(wavenumber, COSMIC_BACKGROUND) / per_kelvin,
        start=starts,
        weight=weight,
        radiance_weight=radiance_weight,
        per_kelvin=channel_per_kelvin,
        mean_quantum=mean_quantum,
        quantum_variance=np.bincount(channel, radiance_weight * (quantum - mean_quantum[channel]) ** 2),
    )
    planck = BandPlanck(*np.stack([gauss_rule(nodes * GHZ, weights) for nodes, weights in rules], axis=1))
    return Spectrum(wavenumber, channel, weight, starts[:-1], planck, struct)
