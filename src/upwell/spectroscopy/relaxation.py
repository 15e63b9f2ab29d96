"""First-order mixing coefficients of CO2, from the relaxation matrices of Niro, Boulet and Hartmann (2005).

Their files hold the rates at which collisions move intensity from a line to one of the same or a lower J. The upward
rates follow from detailed balance, and all are then scaled to the lines' own widths by the sum rule.
"""

from functools import cache
from pathlib import Path

import numpy as np

from upwell.errors import InputError
from upwell.physics.constants import C2
from upwell.spectroscopy._text import finite_numbers, numbered_lines
from upwell.spectroscopy.isotopologues import REFERENCE_TEMPERATURE
from upwell.spectroscopy.transitions import band_of, transition_parts

MATRIX_FILES = ("WTfit00.dat", "WTfit01.dat")
"""The rates of Σ–Σ bands and of Σ–Π bands."""
WEAKEST_BAND = 1e-23
"""A band of less intensity than this, cm a molecule at 296 K, is left unmixed."""
LARGEST_Y = 20.0
"""First order fails where lines nearly coincide. A band with a strong line whose |Y| is over this, atm⁻¹, is left
unmixed."""
_STRONG = 0.01  # of the intensity of the band's strongest line
_J_LIMIT = 200
_MAX_BYTES = 2**26


def _line_index(j: np.ndarray, other_j: np.ndarray) -> np.ndarray:
    """A line's row in a matrix, from the J of its Σ level and of its other level."""
    return 3 * j + (other_j - j + 1)


def _read_rates(path: Path) -> np.ndarray:
    """ln of the rate at 296 K and its exponent, (2, to line, from line). The first is −inf where there is no rate."""
    rows = []
    for line, text in numbered_lines(path, _MAX_BYTES):
        values = finite_numbers(text.upper().replace("D", "E").split(), path, line)
        j = values[4:]
        if not (len(j) == 4 and 0 <= min(j) <= max(j) < _J_LIMIT and max(abs(j[0] - j[1]), abs(j[2] - j[3])) <= 1):
            raise InputError("is not an element of a relaxation matrix", path, line)
        rows.append(values)
    if not rows:
        raise InputError("is empty", path)
    table = np.transpose(rows)
    source, target = table[4:6].astype(int), table[6:].astype(int)
    rates = np.zeros((2, 3 * _J_LIMIT, 3 * _J_LIMIT))
    rates[0] = -np.inf
    rates[:, _line_index(*target), _line_index(*source)] = table[:2]
    return rates


def _rigid_dipoles(j: np.ndarray, branch: np.ndarray, lower_l: int, upper_l: int) -> np.ndarray:
    """The reduced dipoles of a rigid rotor, from the Hönl–London factors. `branch` is 0, 1 or 2 for P, Q or R."""
    factors = {(0, 0): (j, 0 * j, j + 1), (0, 1): (j - 1, 2 * j + 1, j + 2), (1, 0): (j + 1, 2 * j + 1, j)}
    return np.sqrt(np.choose(branch, factors[lower_l, upper_l]).clip(0) / (2 * j + 1))


def _renormalise(matrix: np.ndarray, dipole: np.ndarray, population: np.ndarray) -> None:
    """Make each column meet the sum rule Σ_l d_l W_lk = 0, strongest line first, keeping detailed balance."""
    for k in range(len(matrix) - 1):
        settled, free = dipole[: k + 1] @ matrix[: k + 1, k], dipole[k + 1 :] @ matrix[k + 1 :, k]
        if free:
            matrix[k + 1 :, k] *= -settled / free
            matrix[k, k + 1 :] = matrix[k + 1 :, k] * population[k] / population[k + 1 :]


def _band_coefficients(lines: np.ndarray, rates: np.ndarray, temperature: float) -> np.ndarray:
    """Y_k = 2 Σ_l (d_l / d_k) W_lk / (ν_k − ν_l), in atm⁻¹, for the lines of one band."""
    cooling, energy = REFERENCE_TEMPERATURE / temperature, np.abs(lines["lower_energy"])
    intensity = lines["intensity"] * np.exp(-C2 * energy / REFERENCE_TEMPERATURE * (cooling - 1))
    order = np.argsort(-intensity, kind="stable")
    lines, energy, intensity = lines[order], energy[order], intensity[order]
    lower_l, upper_l, branch, j = transition_parts(lines["transition"])
    wavenumber, upper_j = lines["wavenumber"], j + branch - 1
    population = (2 * j + 1) * np.exp(-C2 * (energy - energy.min()) / temperature)
    dipole = np.sqrt(intensity / (population * wavenumber * -np.expm1(-C2 * wavenumber / REFERENCE_TEMPERATURE)))

    index = _line_index(upper_j, j) if lower_l[0] > upper_l[0] else _line_index(j, upper_j)
    log_rate, exponent = rates[:, index[:, None], index]
    downward = np.exp(log_rate - exponent * np.log(cooling))
    upward = downward.T * population[:, None] / population
    matrix = -np.where(downward > 0, downward, upward)
    np.fill_diagonal(matrix, lines["air_width"] * cooling ** lines["width_exponent"])
    _renormalise(matrix, _rigid_dipoles(j, branch, lower_l[0], upper_l[0]), population)

    apart = wavenumber - wavenumber[:, None]
    shares = np.divide(matrix, apart, out=np.zeros_like(matrix), where=apart != 0)
    return (2 * (dipole @ shares) / dipole)[np.argsort(order)]


def coefficients_from_matrices(records: np.ndarray, folder: Path, temperatures: np.ndarray) -> dict[int, np.ndarray]:
    """Y of the lines of CO2's Σ–Σ and Σ–Π bands, broadened by air.

    Parameters
    ----------
    records : ndarray
        The records of a `LineList`. It should hold each band whole, since Y depends on a line's neighbours.
    folder : Path
        Where `MATRIX_FILES` are. The bands of a file that is not there are left out.
    temperatures : ndarray
        K. The rates were fitted from 200 to 300 K.

    Returns
    -------
    dict
        Y in atm⁻¹ at each temperature, by the line's `transition_code`.
    """
    rates_of = cache(lambda kind: _read_rates(folder / MATRIX_FILES[kind]))
    lower_l, upper_l, branch, j = transition_parts(records["transition"])
    kinds = [kind for kind, name in enumerate(MATRIX_FILES) if (folder / name).is_file()]
    usable = (records["transition"] > 0) & (records["intensity"] > 0) & np.isin(lower_l + upper_l, kinds)
    lines = records[usable & (j + branch > 0) & (j < _J_LIMIT - 1)]
    codes, first = np.unique(lines["transition"], return_index=True)
    found: dict[int, np.ndarray] = {}
    for band in np.split(lines[first], np.flatnonzero(np.diff(band_of(codes))) + 1):
        if band["intensity"].sum() < WEAKEST_BAND:
            continue
        lower_l, upper_l, _, _ = transition_parts(band["transition"][0])
        rates = rates_of(int(lower_l + upper_l))
        y = np.transpose([_band_coefficients(band, rates, temperature) for temperature in temperatures])
        strong = band["intensity"] >= _STRONG * band["intensity"].max()
        if np.isfinite(y).all() and np.abs(y[strong]).max() <= LARGEST_Y:
            found.update(zip(band["transition"].tolist(), y, strict=True))
    return found
