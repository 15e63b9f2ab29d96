"""Weighted least squares on a grid, under the constraint that the fit never decreases along either axis."""

import numpy as np
from numpy.typing import ArrayLike

from upwell._parallel import thread_count, thread_map
from upwell.errors import InputError
from upwell.schema.values import aligned, numbers

_CELLS_A_TASK = 50_000


def isotonic_grid(values: ArrayLike, weights: ArrayLike | None = None, *, threads: int | None = None) -> np.ndarray:
    """The exact minimiser of Σ w (fit − value)² that is non-decreasing along both of the last two axes.

    Least squares does not settle the fit in an empty cell: it is put midway between the least and the most that the
    other cells allow, within their range.

    Parameters
    ----------
    values
        (..., n, m), in any unit. Each leading index is a problem of its own. NaN is an empty cell.
    weights
        They broadcast to `values`, and are 1 by default. 0 is an empty cell.
    threads
        The default is all processors.

    Returns
    -------
    numpy.ndarray
        Of the shape and unit of `values`. A wholly empty grid is NaN.

    Examples
    --------
    >>> isotonic_grid([[1.0, 3.0], [4.0, 2.0]])
    array([[1., 3.],
           [3., 3.]])
    """
    from upwell.colocation._isotonic_kernel import solve

    if isinstance(weights, np.ma.MaskedArray):
        weights = weights.filled(0)
    elif hasattr(values, "dims"):
        weights = aligned(weights, values, "weights")
    y, w = _checked(numbers(values, None, "values"), numbers(1.0 if weights is None else weights, None, "weights"))
    shape = y.shape
    if y.size == 0:
        return np.empty(shape)
    y, w = y.reshape(-1, *shape[-2:]), w.reshape(-1, *shape[-2:])
    fit, step = np.empty(y.shape), max(1, _CELLS_A_TASK // y[0].size)
    parts = [slice(first, first + step) for first in range(0, len(y), step)]
    for _ in thread_map(lambda part: solve(y[part], w[part], fit[part]), parts, min(len(parts), thread_count(threads))):
        pass
    return fit.reshape(shape)


def _checked(values: ArrayLike, weights: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    y: np.ndarray
    w: np.ndarray
    try:
        y, w = np.asarray(values, float), np.asarray(weights, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"values and weights must be arrays of numbers: {error}") from error
    if y.ndim < 2:
        raise InputError(f"values must have the shape (..., n, m), not {y.shape}")
    if w.size and not 0 <= w.min() <= w.max() < np.inf:
        raise InputError("weights must be finite and not negative")
    try:
        filled = (np.broadcast_to(w, y.shape) > 0) & ~np.isnan(y)
    except ValueError:
        raise InputError(f"weights of shape {w.shape} do not fit values of shape {y.shape}") from None
    y, w = np.ascontiguousarray(np.where(filled, y, 0.0)), np.ascontiguousarray(np.where(filled, w, 0.0))
    if np.isinf(y).any():
        raise InputError("values must not be infinite")
    return y, w
