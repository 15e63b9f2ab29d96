"""Spreading the differences between stations and a background over the map (section 3.3)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from upwell._parallel import thread_count, thread_map
from upwell.errors import InputError
from upwell.physics import unit_vectors
from upwell.physics.constants import EARTH_RADIUS
from upwell.schema.values import check_range, number, numbers

_BLOCK = 2**15
_MOST_KRIGED = 3000  # stations
_PAIRS = 2**21  # of a target and a station, at a time


@dataclass(frozen=True, kw_only=True)
class Interpolation:
    """How the stations' differences from the background are spread. The defaults are the paper's (eqs. 25 and 26).

    Parameters
    ----------
    radius_km : float
        A station's reach, in the paper's method.
    vertical_scale : float
        A kilometre of height counts as this many of distance. The paper does not give it.
    max_height_difference : float
        A station that is further above or below, in m, is not used in the paper's method.
    neighbours : int
        The most stations that are used at a place, in the paper's method.
    max_correction : float
        The most that the background is changed, in units of turbidity.
    method : {"paper", "kriging"}
        The paper's weights make the map meet each station. Kriging allows for the stations' own error: it does not meet
        them, and is better between them.
    correlation_km : float
        For kriging, the distance over which the differences' correlation falls to 1 / e.
    noise : float
        For kriging, the variance of a station's own error over that of the differences which stations share.
    """

    radius_km: float = 1600.0
    vertical_scale: float = 500.0
    max_height_difference: float = 1600.0
    neighbours: int = 6
    max_correction: float = 3.0
    method: str = "paper"
    correlation_km: float = 2500.0
    noise: float = 0.5

    def __post_init__(self) -> None:
        if self.method not in ("paper", "kriging"):
            raise InputError(f"the method must be paper or kriging, not {self.method!r}")
        units = {
            "radius_km": "km",
            "max_height_difference": "m",
            "max_correction": "1",
            "correlation_km": "km",
            "noise": "1",
        }
        for name, unit in units.items():
            object.__setattr__(self, name, number(getattr(self, name), unit, name))
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be above 0, not {getattr(self, name)}")
        if not (0 <= self.vertical_scale < np.inf and self.neighbours >= 1):
            raise InputError("vertical_scale must be 0 or more, and neighbours 1 or more")


Places = tuple[ArrayLike, ArrayLike, ArrayLike]


def _rows(places: Places) -> tuple[np.ndarray, tuple[int, ...]]:
    latitude, longitude, altitude = np.broadcast_arrays(
        *(
            numbers(part, unit, "a place").astype(float)
            for part, unit in zip(places, ("degree", "degree", "m"), strict=True)
        )
    )
    if not np.isfinite(latitude + longitude + altitude).all():
        raise InputError("every place needs a latitude, a longitude and an altitude")
    check_range(latitude, "the latitude", -90, 90)
    columns = [latitude.ravel(), altitude.ravel() / 1000, unit_vectors(latitude, longitude).reshape(-1, 3)]
    return np.column_stack(columns), latitude.shape


def _correlation(points: np.ndarray, sites: np.ndarray, rules: Interpolation) -> np.ndarray:
    """Exponential in the distance through the Earth, with heights stretched. That keeps it positive definite."""
    across = 2 * (EARTH_RADIUS / 1000) ** 2 * np.maximum(1 - points[:, 2:] @ sites[:, 2:].T, 0)
    rise = rules.vertical_scale * (points[:, 1:2] - sites[:, 1])
    return np.exp(-np.sqrt(across + rise**2) / rules.correlation_km)


def _kriged(residuals: np.ndarray, sites: np.ndarray, points: np.ndarray | None, rules: Interpolation) -> np.ndarray:
    """Simple kriging of (month, site) at the points, or at each site from the others."""
    if len(sites) > _MOST_KRIGED:
        raise InputError(f"kriging takes up to {_MOST_KRIGED:,} stations, not {len(sites):,}")
    between, weights = _correlation(sites, sites, rules), np.zeros(residuals.shape)
    left_out = np.zeros(residuals.shape)
    for month, values in enumerate(residuals):
        known = np.flatnonzero(np.isfinite(values))
        inverse = np.linalg.inv(between[np.ix_(known, known)] + rules.noise * np.eye(known.size))
        weights[month, known] = inverse @ values[known]
        left_out[month] = between @ weights[month]
        left_out[month, known] = values[known] - weights[month, known] / np.diag(inverse)  # as if it had been left out
    if points is None:
        return left_out
    blocks = np.array_split(points, len(points) * len(sites) // _PAIRS + 1)
    return np.hstack([weights @ _correlation(block, sites, rules).T for block in blocks])


def interpolate_residuals(
    residuals: ArrayLike,
    stations: Places,
    targets: Places | None = None,
    *,
    interpolation: Interpolation | None = None,
    threads: int | None = None,
) -> np.ndarray:
    """Residuals at some places, from those at stations (eqs. 25 and 26).

    Parameters
    ----------
    residuals : array_like
        With the stations along the last axis, and NaN where one has no value.
    stations : tuple of array_like
        Their latitudes and longitudes in degrees, and altitudes in m.
    targets : tuple of array_like, optional
        Places in the same form, which broadcast. Without them, each station is predicted from the others.
    interpolation : Interpolation, optional
        The method and its settings.
    threads : int, optional
        The default is all cores.

    Returns
    -------
    numpy.ndarray
        The leading axes of `residuals`, and then those of the targets. Far from all stations it is 0.
    """
    from upwell.turbidity._kernels import spread_residuals

    rules, values = interpolation or Interpolation(), numbers(residuals, None, "the residuals").astype(float)
    sites, shape = _rows(stations)
    if values.shape[-1:] != (len(sites),) or not len(sites):
        raise InputError(f"the residuals have the shape {values.shape}, and there are {len(sites)} stations")
    points, shape = (sites, shape) if targets is None else _rows(targets)
    if rules.method == "kriging":
        kriged = _kriged(values.reshape(-1, len(sites)), sites, None if targets is None else points, rules)
        return kriged.clip(-rules.max_correction, rules.max_correction).reshape(values.shape[:-1] + shape)
    order = np.argsort(sites[:, 0], kind="stable")
    skip = np.argsort(order) if targets is None else np.full(len(points), -1)
    sites, known = sites[order], np.ascontiguousarray(values.reshape(-1, len(sites))[:, order])
    lengths = (EARTH_RADIUS / 1000, rules.radius_km, rules.vertical_scale, rules.max_height_difference / 1000)
    settings: Any = (*map(float, lengths), int(rules.neighbours))
    result = np.empty((len(known), len(points)))

    def spread(first: int) -> None:
        block = slice(first, first + _BLOCK)
        out = np.empty((len(known), len(points[block])))
        spread_residuals(points[block], sites, known, skip[block], settings, out)
        result[:, block] = out.clip(-rules.max_correction, rules.max_correction)

    list(thread_map(spread, range(0, len(points), _BLOCK), thread_count(threads)))
    return result.reshape(values.shape[:-1] + shape)
