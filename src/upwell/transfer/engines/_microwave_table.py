"""The frequencies that stand for a passband, and the table of absorption at them."""

import numpy as np

from upwell.physics.constants import GAS_CONSTANT
from upwell.spectroscopy.microwave import OXYGEN_FRACTION, microwave_absorption
from upwell.transfer.engines._microwave_lanes import LANES

# The knots of a quadratic B-spline, which covers 1e-5 to 2000 hPa and 100 to 400 K.
FIRST_LOG_PRESSURE, LOG_PRESSURE_STEP, PRESSURES = -12.0, 0.25, 81
FIRST_TEMPERATURE, TEMPERATURE_STEP, TEMPERATURES = 90.0, 10.0, 33
PARTS = 6
"""With x the water fraction, a mole of air absorbs the sum of the parts times o2, o2 x, x, x², x² / (1 + 4 x) and
(1 − x)². Water broadens its own lines five times as much as air: the fifth part is their centre, the fourth their
wings."""
SELF_BROADENING = 4.0


def _parts(frequency: np.ndarray) -> np.ndarray:
    """(pressure, temperature, part, frequency) in cm² mol⁻¹, at the knots and one more beyond each end."""
    pressure = np.exp(FIRST_LOG_PRESSURE + LOG_PRESSURE_STEP * np.arange(-1, PRESSURES + 1))[:, None]
    temperature = FIRST_TEMPERATURE + TEMPERATURE_STEP * np.arange(-1, TEMPERATURES + 1)
    x = np.array([1e-6, 0.015, 0.04])
    column = x[:, None, None, None]
    per_mole = (0.1 * GAS_CONSTANT * temperature / pressure)[..., None]  # from km⁻¹
    water, oxygen, nitrogen = (
        gas * per_mole for gas in microwave_absorption(frequency, pressure, temperature, column[..., 0])
    )
    basis = np.stack([np.ones(3), x, x / (1 + SELF_BROADENING * x)], axis=1)
    oxygen = np.tensordot(np.linalg.inv(basis[:2, :2]), (oxygen / (OXYGEN_FRACTION * (1 - column)))[:2], 1)
    water = np.tensordot(np.linalg.inv(basis), water / column, 1)
    return np.stack([*oxygen, *water, nitrogen[0] / (1 - x[0]) ** 2], axis=2)


def aligned(*shape: int) -> np.ndarray:
    """A float32 array of zeros, (*shape, LANES), whose rows do not straddle cache lines."""
    size = int(np.prod(shape)) * LANES
    memory = np.zeros(size + LANES, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][:size].reshape(*shape, LANES)


def tabulate(frequency: np.ndarray) -> np.ndarray:
    """The spline's coefficients, (tile, pressure, temperature, part, lane), for a whole number of tiles."""
    table = aligned(len(frequency) // LANES, PRESSURES, TEMPERATURES, PARTS)
    for first in range(0, len(table), 4):
        values = _parts(frequency[first * LANES : (first + 4) * LANES])
        # Taking off an eighth of the second difference makes the spline exact for parabolas.
        values = values[1:-1] - np.diff(values, 2, axis=0) / 8
        values = values[:, 1:-1] - np.diff(values, 2, axis=1) / 8
        table[first : first + 4] = np.moveaxis(values.reshape(*table.shape[1:-1], -1, LANES), -2, 0)
    return table
