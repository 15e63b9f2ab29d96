"""A retrieval's vertical smoothing, imitated by generalised extreme value weights (GAIA-CLIM D3.6, section 3.2).

The weights of the level p₀ are a GEV density in z = ln(p₀ / p), which rises with height. A positive position is above
the level, and a positive shape gives a long tail upwards.
"""

import numpy as np
from numpy.typing import ArrayLike

from upwell._parallel import Progress, no_progress

_BOUNDS = np.array([(-0.9, 0.9), (0.004, 1.0), (-1.0, 1.0)])  # shape, scale, position
_STEPS = np.array([1.0, 0.05, 0.05])  # that change the fit about equally
_STARTS = np.array([(0.0, scale, -0.577 * scale) for scale in (0.005, 0.02, 0.05, 0.1, 0.2)])
_MOST_PAIRS = 4000
_PULL = 2.0  # with the logarithm, a Cauchy prior: it gives way to a shift that the soundings show clearly
_USUAL_SHIFT = 0.005  # in ln p: about 40 m, which the lapse rate turns into 0.25 K
_FLOOR = 1e-12  # keeps a profile that lies wholly outside the weights from dividing by zero


def gev_weights(pressure: ArrayLike, level: float, shape: float, scale: float, position: float) -> np.ndarray:
    """The weight of each of the falling `pressure` (hPa) for this `level`: the GEV probability of its cell of ln p."""
    z = np.log(level / np.asarray(pressure, float))
    edges = np.r_[1.5 * z[0] - 0.5 * z[1], (z[1:] + z[:-1]) / 2, 1.5 * z[-1] - 0.5 * z[-2]]
    reduced = (edges - position) / scale
    with np.errstate(divide="ignore", over="ignore"):
        if abs(shape) > 1e-9:
            reduced = np.log1p(np.maximum(shape * reduced, -1)) / shape
        return np.diff(np.exp(-np.exp(-reduced)))


class FineProfiles:
    """Profiles on a fine grid of falling pressures. The weights are normalised over the part that each one has."""

    def __init__(self, values: np.ndarray, pressure: np.ndarray) -> None:
        self.pressure = pressure
        self._values, self._known = np.nan_to_num(values), np.isfinite(values).astype(float)

    def smoothed(self, level: float, parameters: np.ndarray) -> np.ndarray:
        """(profile, row of `parameters`)."""
        weights = np.array([gev_weights(self.pressure, level, *each) for each in parameters]).T + _FLOOR
        with np.errstate(invalid="ignore"):
            return (self._values @ weights) / (self._known @ weights)


def fit_smoothing(
    fine: np.ndarray,
    grid: np.ndarray,
    rows: np.ndarray,
    retrieved: np.ndarray,
    levels: np.ndarray,
    penalty_scale: float,
    progress: Progress = no_progress,
) -> np.ndarray:
    """Shape, scale and position for each level in turn, from the ground up: (level, 3); NaN with under 4 pairs.

    `fine` is (sounding, grid), `rows` the sounding of each pair, and `retrieved` (pair, level), NaN where a pair is not
    to be used. Each fit minimises the variance of the difference, as a share of the least that a symmetric start gives,
    plus ‖θ − θ of the level below‖ / `penalty_scale`. The mean difference takes no part: weights that moved up or down
    the lapse rate could imitate any bias. For the same reason they stay centred on the level, unless the
    soundings show otherwise.
    """
    fitted, before = np.full((levels.size, 3), np.nan), None
    for place, level in enumerate(levels):
        progress("vertical smoothing", place, levels.size)
        if (pairs := np.flatnonzero(np.isfinite(retrieved[:, place]))).size > 3:
            pairs = pairs[:: -(-pairs.size // _MOST_PAIRS)]
            used, index = np.unique(rows[pairs], return_inverse=True)
            profiles = FineProfiles(fine[used], grid)
            fitted[place] = before = _fit_level(profiles, index, retrieved[pairs, place], level, before, penalty_scale)
    return fitted


def _centroid(parameters: np.ndarray) -> np.ndarray:
    """The mean of each row's weights, in ln p above the level."""
    from scipy.special import gamma

    shape, scale, position = parameters.T
    shape = np.where(np.abs(shape) < 1e-7, 1e-7, shape)
    return position + scale * (gamma(1 - shape) - 1) / shape


def _fit_level(
    profiles: FineProfiles, index: np.ndarray, seen: np.ndarray, level: float, before: np.ndarray | None, scale: float
) -> np.ndarray:
    from scipy.optimize import minimize

    def misfit(parameters: np.ndarray) -> np.ndarray:
        return np.var(profiles.smoothed(level, parameters)[index] - seen[:, None], axis=0)

    unit = max(misfit(_STARTS).min(), 1e-20)

    def cost(parameters: np.ndarray) -> np.ndarray:
        moved = 0 if before is None else np.sqrt(((parameters - before) ** 2).sum(axis=1) + 1e-6)  # rounded at 0
        off_centre = _PULL * np.log1p((_centroid(parameters) / _USUAL_SHIFT) ** 2) / (index.max() + 1)
        return misfit(parameters) / unit * (1 + off_centre) + moved / scale

    def with_gradient(x: np.ndarray) -> tuple[float, np.ndarray]:
        values = cost((x + 1e-6 * np.eye(4, 3, -1)) * _STEPS)
        return values[0], (values[1:] - values[0]) / 1e-6

    starts = _STARTS if before is None else np.vstack([before, _STARTS])
    start, bounds = starts[cost(starts).argmin()] / _STEPS, _BOUNDS / _STEPS[:, None]
    options = {"maxiter": 60, "ftol": 1e-6}
    return minimize(with_gradient, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x * _STEPS
