"""Scores of a leave-one-out validation, by month or by region."""

import calendar

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.physics.geodesy import wrap_longitude

_BOXES = (  # name, south, north, west, east: the first that fits
    ("Antarctica", -90, -60, -180, 180),
    ("Europe", 36, 90, -30, 26),
    ("Europe", 42, 90, 26, 60),
    ("Africa", -60, 36, -30, 34),
    ("Africa", -60, 12, 34, 60),
    ("Oceania", -60, -10, 100, 180),
    ("Oceania", -60, 30, -180, -125),
    ("South America", -60, 12, -125, -30),
    ("North America", 12, 90, -180, -30),
)
_MAPS = ("background", "left_out", "fitted")


def region_of(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """The continent, roughly, by boxes of latitude and longitude."""
    east = wrap_longitude(longitude)
    inside = [(latitude >= s) & (latitude <= n) & (east >= w) & (east <= e) for _, s, n, w, e in _BOXES]
    return np.select(inside, [box[0] for box in _BOXES], "Asia")


def validation_scores(validation: xr.Dataset, *, by: str = "month", outliers: int = 0) -> xr.Dataset:
    """The errors of a leave-one-out validation, by month or by region (Table 4).

    Parameters
    ----------
    validation : xarray.Dataset
        From `cross_validate`.
    by : {"month", "region"}
        How the values are grouped. The last row, `all`, pools them.
    outliers : int
        How many of each month's worst leave-one-out errors to drop. The paper dropped about 6 of its 220 cells.

    Returns
    -------
    xarray.Dataset
        The `count`, and the bias (map minus station) and RMSE of the `background`, `left_out` and `fitted` maps.
    """
    if by not in ("month", "region") or outliers < 0:
        raise InputError("by must be 'month' or 'region', and outliers 0 or more")
    errors = {name: (validation[name] - validation["measured"]).transpose("station", "month").values for name in _MAPS}
    size = np.nan_to_num(np.abs(errors["left_out"]), nan=-1)
    used = (size >= 0) & (np.argsort(np.argsort(-size, axis=0), axis=0) >= outliers)
    if by == "month":
        groups = [
            (calendar.month_abbr[month], validation["month"].values == month) for month in validation["month"].values
        ]
    else:
        regions = validation["region"].values
        groups = [(str(name), (regions == name)[:, None]) for name in np.unique(regions)]
    masks = np.array([*(used & mask for _, mask in groups), used])
    count = masks.sum((1, 2))
    scores = {"count": count}
    for name, error in errors.items():
        first, second = (
            np.where(masks, error**power, 0).sum((1, 2)) / np.where(count, count, np.nan) for power in (1, 2)
        )
        scores |= {f"{name}_bias": first, f"{name}_rmse": np.sqrt(second)}
    return xr.Dataset({name: (by, values) for name, values in scores.items()}, {by: [*dict(groups), "all"]})
