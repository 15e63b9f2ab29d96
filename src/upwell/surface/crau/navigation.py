"""An image's shift from landmarks, and a cloud's height for its parallax (Muller et al. 1990, section 5)."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath
from upwell.errors import InputError
from upwell.io.tables.table import position, read_table
from upwell.schema.values import accepts
from upwell.surface.crau.hourly import profile_for
from upwell.surface.skin import atmosphere
from upwell.surface.skin.geostationary import geostationary_position as geostationary_position
from upwell.surface.skin.geostationary import geostationary_view


class ControlFit(NamedTuple):
    """Where things are seen minus where they should be, in lines and columns, and the points' rms distance from it."""

    line_offset: float
    column_offset: float
    residual: float


@accepts(latitude="degree", longitude="degree", line=None, column=None, satellite_longitude="degree")
def fit_control_points(
    latitude: ArrayLike, longitude: ArrayLike, line: ArrayLike, column: ArrayLike, *, satellite_longitude: float = 0.0
) -> ControlFit:
    """The shift of an image, by least squares, from landmarks (section 5.1).

    Parameters
    ----------
    latitude, longitude : array_like
        Of each landmark, in degrees.
    line, column : array_like
        The pixel in which it was found.
    satellite_longitude : float
        Degrees east.

    Returns
    -------
    ControlFit
        `line_offset` and `column_offset`, found minus expected, and the points' rms `residual`, all in pixels.
    """
    view = geostationary_view(latitude, longitude, satellite_longitude=satellite_longitude)
    shifts = np.array([np.ravel(line - view.line), np.ravel(column - view.column)])
    if shifts.size == 0 or not np.isfinite(shifts).all():
        raise InputError("each control point needs a line, a column and a place that the satellite can see")
    mean = shifts.mean(axis=1, keepdims=True)
    return ControlFit(mean.item(0), mean.item(1), float(np.sqrt(((shifts - mean) ** 2).sum(axis=0).mean())))


def read_control_points(path: StrPath, **options: Any) -> dict[str, np.ndarray]:
    """Landmarks from a table.

    Parameters
    ----------
    path : path
        A table with the columns `latitude`, `longitude`, `line` and `column`.
    **options
        Those of `upwell.io.read_table`.

    Returns
    -------
    dict
        The arguments of `fit_control_points`.
    """
    table = read_table(path, expect=["line"], **options)
    points = {
        "latitude": position(table.column("latitude", "lat"), -90, 90),
        "longitude": position(table.column("longitude", "lon"), -180, 360),
        "line": table.column("line").numbers(),
        "column": table.column("column", "col").numbers(),
    }
    if not len(table):
        raise table.error("there are no rows")
    if (missing := np.isnan(list(points.values())).any(axis=0)).any():
        raise table.error("a control point needs a latitude, a longitude, a line and a column", int(missing.argmax()))
    return points


@accepts(temperature="K")
def cloud_height(temperature: ArrayLike, profile: xr.Dataset, *, time: Any = None) -> np.ndarray:
    """The lowest height at which the air is as cold as an opaque cloud's top (section 5.2 c).

    Parameters
    ----------
    temperature : array_like
        Of the cloud's top, in K.
    profile : xarray.Dataset
        A sounding or a profile.
    time : time, optional
        Chooses among several soundings.

    Returns
    -------
    numpy.ndarray
        Metres above sea level. NaN for a top that is warmer than the air at the ground; the height of the coldest level
        below 20 km for one that is colder than that.
    """
    values, height = atmosphere.level_heights(profile_for(profile, time))
    air = values["temperature"][height < 20e3]
    wanted = np.clip(np.asarray(temperature), air.min(), None)
    upper = np.clip(np.searchsorted(-np.minimum.accumulate(air), -wanted), 1, air.size - 1)
    fall = np.maximum(air[upper - 1] - air[upper], 1e-9)
    found = height[upper - 1] + (air[upper - 1] - wanted) / fall * (height[upper] - height[upper - 1])
    return np.where(wanted <= air[0], found, np.nan)
