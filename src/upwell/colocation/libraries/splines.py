"""Soundings as continuous profiles, by penalised B-splines, and what that costs (GAIA-CLIM D3.6, section 3.2)."""

from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._parallel import Progress, no_progress
from upwell.colocation._columns import MAX_GAP, Columns, picked
from upwell.colocation._grid import PRESSURE, rising
from upwell.colocation.drift import launch_points
from upwell.colocation.libraries.library import UNITS
from upwell.colocation.matching import match_points, nearest_rows
from upwell.errors import InputError
from upwell.schema.attributes import header

MANDATORY = (1000, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10)
"""hPa."""
SMOOTHING = 0.01
_KNOTS = 0.01  # apart in ln p: about 75 m
_DEGREE = 3
_ANCHOR = 0.1  # the weight, against a level's, that draws a coefficient to the straight line between the levels


@lru_cache(maxsize=1024)
def _penalty(size: int) -> np.ndarray:
    """DᵀD for first differences of the coefficients, as the upper bands that `solveh_banded` takes."""
    bands = np.zeros((_DEGREE + 1, size))
    bands[-1], bands[-1, [0, -1]], bands[-2, 1:] = 2, 1, -1
    return bands


def _basis(x: np.ndarray, start: float) -> tuple[np.ndarray, np.ndarray]:
    """The four uniform cubic B-splines that are not zero at each x: their numbers and values, (4, x)."""
    first, t = np.divmod((x - start) / _KNOTS, 1)
    values = np.array([(1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, -3 * t**3 + 3 * t**2 + 3 * t + 1, t**3]) / 6
    return first.astype(int) + np.arange(4)[:, None], values


def _fit(x: np.ndarray, y: np.ndarray, at: np.ndarray, smoothing: float, errors: np.ndarray | None) -> np.ndarray:
    """The spline at `at`, which lies within x; then its random and systematic uncertainty, given `errors` (2, x)."""
    from scipy.linalg import solveh_banded

    (index, basis), (where, wanted) = _basis(x, x[0]), _basis(at, x[0])
    size = int(index.max()) + 1
    bands = smoothing * _penalty(size)
    for lag in range(_DEGREE + 1):
        bands[-1 - lag] += np.bincount(index[lag:].ravel(), (basis[lag:] * basis[: 4 - lag]).ravel(), size)
    bands[-1] += _ANCHOR
    centres = x[0] + _KNOTS * (np.arange(size) - 1)
    right = np.bincount(index.ravel(), (basis * y).ravel(), size) + _ANCHOR * np.interp(centres, x, y)
    fit = (solveh_banded(bands, right, check_finite=False)[where] * wanted).sum(axis=0)
    if errors is None:
        return fit[None]
    picks = np.zeros((size, at.size))
    picks[where, np.arange(at.size)] = wanted
    response = solveh_banded(bands, picks, check_finite=False)
    gain = np.einsum("kx,kxa->xa", basis, response[index])
    below, share = np.divmod(np.interp(centres, x, np.arange(x.size)), 1)
    np.add.at(gain, below.astype(int), _ANCHOR * (1 - share)[:, None] * response)
    np.add.at(gain, np.minimum(below.astype(int) + 1, x.size - 1), _ANCHOR * share[:, None] * response)
    return np.array([fit, np.sqrt(errors[0] ** 2 @ gain**2), np.abs(errors[1] @ gain)])


def splined(
    columns: Columns,
    quantity: str,
    pressure: np.ndarray,
    smoothing: float,
    *,
    uncertainty: bool = False,
    progress: Progress = no_progress,
) -> np.ndarray:
    """(1, profile, pressure), or with the two uncertainties (3, ...). NaN beyond a report's ends and in its holes."""
    rising(smoothing, "smoothing")
    fitted = "log_wvmr" if quantity == "wvmr" else quantity  # which keeps it positive
    series, rows, at = columns.series(columns.quantity(fitted)), np.arange(columns.count), -np.log(pressure)
    inside, starts = np.isfinite(series.at(rows[:, None], at, max_gap=MAX_GAP)), series.starts(columns.count)
    errors = np.zeros((2, series.x.size))
    for place, kind in enumerate(("random", "systematic") if uncertainty else ()):
        errors[place] = columns.series(columns.uncertainty(fitted, kind)).at(series.row, series.x, hold=True)
    out = np.full((3 if uncertainty else 1, *inside.shape), np.nan)
    for row in rows[inside.any(axis=1)]:
        part = slice(starts[row], starts[row + 1])
        x, known = series.x[part], uncertainty and np.isfinite(errors[:, part]).any()
        found = _fit(
            x, series.y[part], at[inside[row]].clip(x[0], x[-1]), smoothing, errors[:, part] if known else None
        )
        out[: len(found), row, inside[row]] = found
        if row % 256 == 0:
            progress(f"splines of {quantity}", row, columns.count)
    if quantity == "wvmr":
        out[0] = np.exp(out[0])
        out[1:] *= out[0]
    return out


def spline_profiles(
    soundings: xr.Dataset, pressure: ArrayLike, *, quantity: str = "temperature", smoothing: float = SMOOTHING
) -> xr.Dataset:
    """Soundings as penalised cubic B-splines in ln p (GAIA-CLIM D3.6, section 3.2).

    The coefficients are also drawn weakly to the straight lines that a report's significant levels stand for, so an
    inversion does not bend the gap above it.

    Parameters
    ----------
    soundings
        Soundings or profiles.
    pressure
        hPa, at which to give the splines.
    quantity
        `temperature` (K), `wvmr` (g/kg; its logarithm is fitted) or `relative_humidity` (%).
    smoothing
        Weighs the squared differences of neighbouring coefficients against the squared misfit.

    Returns
    -------
    xarray.Dataset
        The quantity over (profile, pressure), NaN beyond a report's ends and in its holes. Uncertainties that the
        soundings carry go through the fit into `QUANTITY_uncertainty_random` and `_systematic`, which are NaN
        otherwise.
    """
    if quantity not in UNITS:
        raise InputError(f"soundings and profiles have no {quantity}")
    levels = rising(pressure, "pressure", "hPa")[::-1]
    values = splined(Columns(soundings), quantity, levels, smoothing, uncertainty=True)
    names = (quantity, f"{quantity}_uncertainty_random", f"{quantity}_uncertainty_systematic")
    coords: dict[Any, Any] = {name: coord for name, coord in soundings.coords.items() if coord.dims == ("profile",)}
    return xr.Dataset(
        {name: (("profile", "pressure"), v, {"units": UNITS[quantity]}) for name, v in zip(names, values, strict=True)},
        {**coords, "pressure": ("pressure", levels, PRESSURE)},
        header(smoothing=smoothing),
    )


def spline_uncertainty(
    reports: xr.Dataset,
    references: xr.Dataset,
    *,
    quantity: str = "temperature",
    smoothing: ArrayLike = (1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0),
    min_pairs: int = 10,
) -> xr.Dataset:
    """How well the splines of sparse reports rebuild the same flights (GAIA-CLIM D3.6, figures 6 and 7).

    Parameters
    ----------
    reports, references
        Sparse and high-resolution soundings. Flights are the same within 20 km and an hour.
    quantity
        As for `spline_profiles`.
    smoothing
        The one with the least mean square difference is used, and becomes the attribute `smoothing`.
    min_pairs
        A level with fewer flights is NaN.

    Returns
    -------
    xarray.Dataset
        By `pressure`, in the quantity's unit: `total`, the root mean square difference; `processing`, the total at the
        mandatory levels, interpolated; `sparseness`, the rest in quadrature; and `count`.
    """
    index_a, index_b, km, hours = match_points(launch_points(reports), launch_points(references), 20, 1)
    if not (rows := nearest_rows(index_a, km, hours, 20, 1)).size:
        raise InputError("no report is within 20 km and an hour of a reference flight")
    sparse, (flights, index) = Columns(picked(reports, index_a[rows])[0]), picked(references, index_b[rows])
    dense = Columns(flights)
    levels = np.unique(np.r_[np.geomspace(1000, 10, 185).round(1), MANDATORY])[::-1]
    truth, tried = dense.on_levels(dense.quantity(quantity), levels)[index], rising(smoothing, "smoothing")
    squares = np.array([(splined(sparse, quantity, levels, each)[0] - truth) ** 2 for each in tried])
    best, count = int(np.nansum(squares, axis=(1, 2)).argmin()), np.isfinite(squares[0]).sum(axis=0)
    total = np.sqrt(np.nansum(squares[best], axis=0) / np.where(count >= max(min_pairs, 1), count, np.nan))
    if not (fixed := np.isin(levels, MANDATORY) & np.isfinite(total)).any():
        raise InputError(f"no mandatory level has {min_pairs} flights with {quantity}: {rows.size} were matched")
    processing = np.minimum(np.interp(-np.log(levels), -np.log(levels[fixed]), total[fixed]), total)
    parts = {"total": total, "processing": processing, "sparseness": np.sqrt(total**2 - processing**2)}
    return xr.Dataset(
        {name: ("pressure", v, {"units": UNITS[quantity]}) for name, v in parts.items()}
        | {"count": ("pressure", count)},
        {"pressure": ("pressure", levels, PRESSURE)},
        header(smoothing=tried[best], quantity=quantity),
    )
