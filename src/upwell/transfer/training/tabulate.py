"""The absorption table of a model's nodes, from the exact engine's line-by-line sum."""

from collections.abc import Sequence

import numpy as np

from upwell._parallel import Progress, thread_map
from upwell.spectroscopy import Spectroscopy
from upwell.spectroscopy.absorption import Absorbers, Grid
from upwell.transfer.engines.table import MOIST, AbsorptionTable
from upwell.transfer.training.atmospheres import RANGE

PRESSURE = np.linspace(0.004 ** (1 / 6), 1100 ** (1 / 6), 41) ** 6
"""13 % apart at the surface, and ever wider toward the top, where absorption becomes linear in pressure."""
TEMPERATURE_RANGE = (140.0, 350.0)
MOIST_FRACTION = 0.015
_SPLINES = 12
_TEMPERATURE = TEMPERATURE_RANGE[0] * np.divide(*TEMPERATURE_RANGE[::-1]) ** (
    (np.arange(_SPLINES) - 0.5) / (_SPLINES - 2)
)
_AIR = 0.0352 * np.gradient(PRESSURE)  # mol cm⁻² that each knot stands for
_MOST = {gas: high for gas, (_, high) in RANGE.items()} | {MOIST: RANGE["h2o"][1], "o2": 0.21, "n2": 0.79}
_NEGLIGIBLE_DEPTH = 1e-4
_LOG_TOLERANCE = 1e-3  # the rms error that compression may leave in an entry's logarithm


def absorption_at(
    spectroscopy: Spectroscopy, grids: Sequence[Grid], wavenumber: np.ndarray, threads: int, progress: Progress
) -> dict[str, np.ndarray]:
    """Each absorber's cm² mol⁻¹, (node, pressure, temperature), at rising wavenumbers that are points of `grids`."""
    names = ["h2o", MOIST, *(gas for gas in spectroscopy.gases[1:] if gas in _MOST)]
    values = {name: np.zeros((len(wavenumber), len(PRESSURE), _SPLINES), np.float32) for name in names}
    ones = np.ones(len(PRESSURE))

    def fill(task: tuple[str, int]) -> None:
        name, column = task
        gas, fraction = ("h2o", MOIST_FRACTION) if name == MOIST else (name, 0.0)
        temperature = _TEMPERATURE[column] * ones
        absorbers = Absorbers(spectroscopy, PRESSURE, temperature, {gas: ones}, {gas: fraction * ones}, negligible=0)
        for grid in grids:
            nodes = slice(*np.searchsorted(wavenumber, [grid.start, grid.start + grid.width]))
            if len(points := np.round((wavenumber[nodes] - grid.start) / grid.step).astype(int)):
                values[name][nodes, :, column] = absorbers.depth(grid)[:, points].T

    tasks = [(name, column) for name in names for column in range(_SPLINES)]
    for done, _ in enumerate(thread_map(fill, tasks, threads)):
        progress("absorption tables", done + 1, len(tasks))
    return values


def _greatest_depths(values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """About the most that each absorber gives at each knot, (node, pressure)."""
    warmest = np.searchsorted(_TEMPERATURE, np.interp(PRESSURE, [1, 100, 300, 1000], [300, 240, 260, 320]))
    shapes = {"h2o": 4 * (PRESSURE / 1000) ** 3 + 1e-3, "o3": np.where((PRESSURE > 0.3) & (PRESSURE < 150), 8, 0.3)}
    shapes[MOIST] = shapes["h2o"]
    return {
        name: np.maximum.accumulate(table, axis=2)[:, np.arange(len(PRESSURE)), warmest]
        * _AIR
        * _MOST[name]
        * shapes.get(name, 1)
        for name, table in values.items()
    }


def _matter(values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The nodes where each absorber can be seen: it is neither thin nor, at every pressure, outweighed by CO2."""
    opaque = values["co2"].min(axis=2) * _AIR * RANGE["co2"][0] if "co2" in values else 0
    matter = {
        name: (depth * (depth > 1e-3 * opaque)).sum(axis=1) > _NEGLIGIBLE_DEPTH
        for name, depth in _greatest_depths(values).items()
    }
    matter["h2o"] = matter[MOIST] = matter["h2o"] | matter[MOIST] | ~np.any(list(matter.values()), axis=0)
    return matter


def _log_coefficients(samples: np.ndarray) -> np.ndarray:
    """From positive samples, (entry, pressure, temperature), to the logarithms of coefficients that reproduce them.

    The spline's coefficients are corrected by ratios, so they stay positive however steep the samples are. The
    pressure knots are then moved so that the error of linear interpolation averages to 0 between them.
    """
    from scipy.interpolate import CubicSpline

    ratio = np.ones_like(samples)
    for _ in range(8):
        c = samples * ratio
        ratio[..., 1:-1] *= samples[..., 1:-1] / (0.75 * c[..., 1:-1] + 0.125 * (c[..., :-2] + c[..., 2:]))
        ratio[..., 0], ratio[..., -1] = ratio[..., 1], ratio[..., -2]
    coefficients = samples * ratio
    logs = np.log(coefficients)
    halfway = CubicSpline(np.log(PRESSURE), np.eye(len(PRESSURE)))(np.log((PRESSURE[:-1] + PRESSURE[1:]) / 2))
    excess = np.log((coefficients[:, :-1] + coefficients[:, 1:]) / 2) - halfway.astype(np.float32) @ logs
    excess = np.pad(excess.clip(-0.1, 0.1), ((0, 0), (1, 1), (0, 0)), "edge")
    return logs - (excess[:, :-1] + excess[:, 1:]) / 3


def _compress(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scores and a basis, with as few principal components as keep 99 % of the entries within the tolerance."""
    flat = logs.reshape(len(logs), -1).astype(float)
    basis = np.linalg.eigh(flat.T @ flat)[1][:, ::-1]
    scores = flat @ basis
    left = np.sqrt(np.cumsum(scores[:, ::-1] ** 2, axis=1)[:, ::-1] / flat.shape[1])
    rank = max(int(np.sum(np.quantile(left, 0.99, axis=0) > _LOG_TOLERANCE)), 1)
    rounded = np.round(scores[:, :rank] * 2**10) / 2**10  # far below the tolerance, and it halves the file
    return rounded.astype(np.float32), basis[:, :rank].T.reshape(rank, *logs.shape[1:]).astype(np.float32)


def make_table(wavenumber: np.ndarray, values: dict[str, np.ndarray]) -> AbsorptionTable:
    """The compact table of what `absorption_at` gave for these wavenumbers."""
    matter = _matter(values)
    names = [name for name in values if matter[name].any() or name in ("h2o", MOIST)]
    # A floor far below anything visible keeps the logarithms smooth where a gas has no line within reach.
    samples = np.concatenate([values[name][matter[name]] + 1e-7 / (_AIR.sum() * _MOST[name]) for name in names])
    scores, basis = _compress(_log_coefficients(samples.astype(np.float32)))
    absorber, node = np.nonzero([matter[name] for name in names])
    return AbsorptionTable(
        wavenumber, names, node, absorber, scores, basis, PRESSURE, TEMPERATURE_RANGE, MOIST_FRACTION
    )
