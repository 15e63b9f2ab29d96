"""Absorption by water vapour, oxygen and nitrogen from 1 to 1000 GHz: Rosenkranz's model, in its 2020 version.

The lines have no Doppler width, Zeeman splitting or speed dependence. Ozone is left out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from upwell import _c
from upwell._native import lib
from upwell.errors import InputError
from upwell.schema.values import accepts
from upwell.spectroscopy.microwave_lines import OXYGEN, WATER

MODEL = "Rosenkranz 2020"
OXYGEN_FRACTION = 0.20946  # of dry air
_WATER_CUT, _NO_CUT = 750.0, 1e12  # GHz


class MicrowaveAbsorption(NamedTuple):
    """Power absorption coefficients.

    Attributes
    ----------
    h2o, o2, n2 : numpy.ndarray
        In nepers per km: water's lines and continuum, oxygen's lines, and collisions in dry air.
    """

    h2o: np.ndarray
    o2: np.ndarray
    n2: np.ndarray


def _line_sum(frequency: np.ndarray, cut: float, *lines: np.ndarray | float) -> np.ndarray:
    """`lines` are the centre, the width and the factors of the even and odd part, each (*state, line)."""
    shape = np.broadcast_shapes(*map(np.shape, lines))
    rows = [_c.pointer(np.ascontiguousarray(np.broadcast_to(each, shape), float), "double") for each in lines]
    out = np.zeros((*shape[:-1], len(frequency)))
    where = len(frequency), _c.pointer(frequency, "double"), _c.pointer(out, "double")
    lib.upwell_add_microwave_lines(math.prod(shape[:-1]), shape[-1], *rows, cut, *where)
    return out


def _water(frequency: np.ndarray, dry: np.ndarray, vapour: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """Lines cut at 750 GHz, and the continuum that goes with them (Rosenkranz 1998). Pressures are in hPa."""
    ratio, theta = 296 / temperature, 300 / temperature

    def at(name: str, pressure: np.ndarray) -> np.ndarray:
        return pressure * (1e-3 * WATER[name] * ratio ** WATER[f"{name}_power"])

    width = at("air_width", dry) + at("self_width", vapour)
    shift = at("air_shift", dry) + at("self_shift", vapour) * (1 - WATER["self_shift_log"] * np.log(ratio))
    strength = WATER["intensity"] / WATER["frequency"] ** 2 * ratio**2.5 * np.exp(WATER["energy"] * (1 - ratio))
    lines = _line_sum(frequency, _WATER_CUT, WATER["frequency"] + shift, width, strength * width, 0.0)
    molecules = 3.344e16 * 216.68 * vapour / temperature  # per cm³
    continuum = (5.954e-10 * dry * theta**3 + 1.42e-8 * vapour * theta**7.5) * vapour
    return (1e-4 / np.pi * molecules * lines + continuum) * frequency**2


def _oxygen(frequency: np.ndarray, dry: np.ndarray, vapour: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """Lines with mixing to the second order (Makarov et al. 2020), and the non-resonant spectrum."""
    theta = 300 / temperature
    broadening = 1e-3 * (dry * theta**0.754 + 1.2 * vapour * theta)  # bar
    mixing, gain, shift = (OXYGEN[name] + OXYGEN[f"{name}_slope"] * (theta - 1) for name in ("mixing", "gain", "shift"))
    strength = OXYGEN["intensity"] / OXYGEN["frequency"] ** 2 * np.exp(OXYGEN["energy"] * (1 - theta))
    centre, width = OXYGEN["frequency"] + broadening**2 * shift, OXYGEN["width"] * broadening
    even, odd = strength * width * (1 + broadening**2 * gain), strength * broadening * mixing
    relaxation = 0.56 * broadening
    shape = _line_sum(frequency, _NO_CUT, centre, width, even, odd)
    shape += 1.584e-17 * relaxation / (theta * (frequency**2 + relaxation**2))
    return 1.004 * 1.6097e11 * np.maximum(shape, 0) * dry * theta**3 * frequency**2


def _nitrogen(frequency: np.ndarray, dry: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """Absorption induced by collisions in dry air."""
    return 9.95e-14 * dry**2 * (300 / temperature) ** 3.22 * (0.5 + 0.5 / (1 + (frequency / 450) ** 2)) * frequency**2


@accepts(frequency="GHz", pressure="hPa", temperature="K", h2o="mol mol-1", apart=("frequency",))
def microwave_absorption(
    frequency: ArrayLike, pressure: ArrayLike, temperature: ArrayLike, h2o: ArrayLike
) -> MicrowaveAbsorption:
    """Each gas's absorption, by Rosenkranz's model in its 2020 version.

    Parameters
    ----------
    frequency : array_like
        GHz, above 0 and up to 1000.
    pressure : array_like
        hPa. It broadcasts with the next two, and NaN in any of them gives NaN.
    temperature : array_like
        K.
    h2o : array_like
        The mole fraction of water in moist air.

    Returns
    -------
    MicrowaveAbsorption
        In nepers per km, with the axes of the air's state followed by those of `frequency`.

    Examples
    --------
    >>> microwave_absorption([22.235, 183.31], 1013.25, 288.15, 0.01).h2o.round(2)
    array([0.04, 6.55])
    """
    frequency = np.asarray(frequency, dtype=float)
    # Each keeps its own shape, so that the powers of temperature are not worked out again at every pressure.
    state = [np.asarray(values, dtype=float)[..., None] for values in (pressure, temperature, h2o)]
    p, t, x = (np.where(np.isfinite(values), values, np.nan) for values in state)
    if not np.all((frequency > 0) & (frequency <= 1000)):
        raise InputError("the microwave model needs frequencies above 0 and up to 1000 GHz")
    if np.any((p <= 0) | (t <= 0) | (x < 0) | (x > 1)):
        raise InputError("pressure (hPa) and temperature (K) must be above 0, and h2o a mole fraction from 0 to 1")
    flat, dry, vapour = frequency.flatten(), p * (1 - x), p * x
    gases = _water(flat, dry, vapour, t), _oxygen(flat, dry, vapour, t), _nitrogen(flat, dry, t)
    return MicrowaveAbsorption(*(gas.reshape((*gas.shape[:-1], *frequency.shape)) for gas in gases))
