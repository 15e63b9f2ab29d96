"""The absorption table of a model's nodes, from the exact engine's line-by-line sum."""

from collections.abc import Sequence

import numpy as np

from upwell._parallel import Progress, thread_map
from upwell.schema.gases import DRY_AIR
from upwell.spectroscopy import Spectroscopy
from upwell.spectroscopy.absorption import Absorbers, Grid
from upwell.transfer.engines.table import MOIST, ZONES, AbsorptionTable, Zoning, zone_edges
from upwell.transfer.scenes import Scenes
from upwell.transfer.training.atmospheres import RANGE
from upwell.transfer.training.weak import Zone, fit_zone, zones_of

PRESSURE = np.linspace(0.004 ** (1 / 6), 1100 ** (1 / 6), 41) ** 6
"""13 % apart at the surface, and ever wider toward the top, where absorption becomes linear in pressure."""
TEMPERATURE_RANGE = (140.0, 350.0)
MOIST_FRACTION = 0.015
_SPLINES = 12
_LOG_STEP = np.log(TEMPERATURE_RANGE[1] / TEMPERATURE_RANGE[0]) / (_SPLINES - 2)
_TEMPERATURE = TEMPERATURE_RANGE[0] * np.exp(_LOG_STEP * (np.arange(_SPLINES) - 0.5))
_AIR = 38.7  # mol cm⁻² over the highest knot
_MOST = {name: high for name, (_, high) in RANGE.items()} | {MOIST: RANGE["h2o"][1]} | DRY_AIR
_INVISIBLE_DEPTH = 1e-6
_NODES_AT_ONCE = 128
_LOG_TOLERANCE = 1e-3  # the rms error that compression may leave in an entry's logarithm


def absorber_names(spectroscopy: Spectroscopy) -> list[str]:
    """The absorbers of a table made from this spectroscopy: water, `MOIST`, and each gas that the training varies."""
    return ["h2o", MOIST, *(gas for gas in spectroscopy.gases[1:] if gas in _MOST)]


def absorption_at(
    spectroscopy: Spectroscopy, grids: Sequence[Grid], wavenumber: np.ndarray, threads: int, progress: Progress
) -> dict[str, np.ndarray]:
    """The line-by-line absorption at the table's pressures and temperatures.

    Parameters
    ----------
    spectroscopy : Spectroscopy
        The lines, continua and cross-sections.
    grids : sequence of Grid
        The pieces of spectrum.
    wavenumber : ndarray
        The nodes, cm⁻¹: rising points of `grids`.
    threads : int
        How many to work on.
    progress : callable
        Called with a stage's name, the steps done and the steps in all.

    Returns
    -------
    dict
        Each absorber's cm² mol⁻¹, (node, pressure, temperature).
    """
    names = absorber_names(spectroscopy)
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


def _logs_of(name: str, samples: np.ndarray) -> np.ndarray:
    """A floor far below anything visible keeps the logarithms smooth where a gas has no line within reach."""
    return _log_coefficients(samples + np.float32(_INVISIBLE_DEPTH / (_AIR * _MOST[name])))


def _coefficients_of(values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The coefficients that the kernel would hold, were every absorber strong."""
    tables = {name: np.exp(_logs_of(name, each)) if each.any() else each for name, each in values.items()}
    tables[MOIST] = (tables[MOIST] - tables["h2o"]) / MOIST_FRACTION
    return tables


def zones_for(scenes: Scenes, names: list[str]) -> list[Zone]:
    """The layers of some scenes, as `make_table` takes them, for the absorbers of these names."""
    return zones_of(scenes, [name for name in names if name != MOIST], PRESSURE, TEMPERATURE_RANGE, _SPLINES)


def make_table(wavenumber: np.ndarray, values: dict[str, np.ndarray], zones: list[Zone]) -> AbsorptionTable:
    """The compact table of some nodes.

    Parameters
    ----------
    wavenumber : ndarray
        The nodes, cm⁻¹.
    values : dict
        What `absorption_at` gave for them.
    zones : list of Zone
        The layers on which weak absorption is fitted.

    Returns
    -------
    AbsorptionTable
    """
    parts = []
    for first in range(0, len(wavenumber), _NODES_AT_ONCE):
        tables = _coefficients_of({name: each[first : first + _NODES_AT_ONCE] for name, each in values.items()})
        parts.append([np.stack(each, axis=2) for each in zip(*(fit_zone(zone, tables) for zone in zones), strict=True)])
    polynomial, strong = (np.concatenate(each, axis=1) for each in zip(*parts, strict=True))  # (absorber, node, zone)

    has_entry, is_weak = np.asarray(strong.any(axis=2)), np.asarray(polynomial.any(axis=3))
    has_entry[0] |= has_entry[1]
    has_entry[0, 0] |= not has_entry.any()  # a file holds at least one entry, even if it applies nowhere
    used = np.asarray(has_entry.any(axis=1) | is_weak.any(axis=(1, 2)))
    used[:2] = True
    names = [name for name, kept in zip(values, used, strict=True) if kept]
    has_entry, is_weak, polynomial, strong = has_entry[used], is_weak[used], polynomial[used], strong[used]

    logs = [_logs_of(name, values[name][nodes]) for name, nodes in zip(names, has_entry, strict=True) if nodes.any()]
    scores, basis = _compress(np.concatenate(logs))
    absorber, node = np.nonzero(has_entry)
    weak_absorber, weak_zone, weak_node = np.nonzero(is_weak.transpose(0, 2, 1))
    zoning = Zoning(
        zone_edge=zone_edges(len(PRESSURE)),
        entry_zones=strong[has_entry] @ 2 ** np.arange(ZONES),
        weak_node=weak_node,
        weak_absorber=weak_absorber,
        weak_zone=weak_zone,
        weak_coefficient=polynomial[weak_absorber, weak_node, weak_zone],
    )
    return AbsorptionTable(
        wavenumber, names, node, absorber, scores, basis, PRESSURE, TEMPERATURE_RANGE, MOIST_FRACTION, zoning
    )
