"""Where and when a balloon was at each level."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell.colocation._columns import Columns, Series
from upwell.colocation._grid import PRESSURE, rising
from upwell.colocation.matching import Points, points_of
from upwell.errors import InputError
from upwell.physics import unit_vectors
from upwell.physics.constants import EARTH_RADIUS
from upwell.schema import is_soundings
from upwell.schema.attributes import USUAL
from upwell.schema.values import number, numbers

_SCALE_HEIGHT = 7300.0  # m, for levels that give no height


def displaced(latitude: ArrayLike, longitude: ArrayLike, east: ArrayLike, north: ArrayLike) -> tuple[np.ndarray, ...]:
    """Latitude and longitude at the end of a great circle with these components, in metres, at its start."""
    phi, lam = np.radians(latitude), np.radians(longitude)
    to_east = np.stack([-np.sin(lam), np.cos(lam), 0 * lam], axis=-1)
    start = unit_vectors(latitude, longitude)
    to_north = np.stack(np.broadcast_arrays(-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)), -1)
    x, y = (np.asarray(metres, float)[..., None] / EARTH_RADIUS for metres in (east, north))
    angle = np.hypot(x, y)
    return _angles(start * np.cos(angle) + (x * to_east + y * to_north) * np.sinc(angle / np.pi))


def _angles(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def launch_points(source: xr.Dataset, name: str = "the dataset") -> Points:
    """The points of a dataset, at their `release_time` where they have one."""
    points = points_of(source, name)
    if "release_time" not in source.variables or source["release_time"].shape != points.time.shape:
        return points
    release = source["release_time"].values
    return points._replace(time=np.where(np.isnat(release), points.time, release))


def _elapsed(columns: Columns, ascent_rate: float) -> np.ndarray:
    """Seconds since release at each level: as reported, else between reports, else from the height."""
    row, scaled = columns.row, -_SCALE_HEIGHT * np.log(columns.pressure)
    height = columns.variable("height", "m", -500, 60_000)
    offset = np.nan_to_num(Series(row, scaled, height - scaled).at(row, scaled, hold=True), nan=50_500)
    height = np.where(np.isnan(height), scaled + offset, height)
    ground = Series(row, height, height).at(np.arange(columns.count), np.array(-1e4), hold=True)
    steady = (height - ground[row]) / ascent_rate
    reported = columns.variable("elapsed_time", "s", 0, 36_000)
    late = np.nan_to_num(Series(row, height, reported - steady).at(row, height, hold=True))
    return np.where(np.isnan(reported), steady + late, reported)


def _carried(columns: Columns, elapsed: np.ndarray, rows: np.ndarray, seconds: np.ndarray) -> list[np.ndarray]:
    """Metres east and north after `seconds`, by the trapezoid rule. NaN for a sounding without winds."""
    speed = columns.variable("wind_speed", "m s-1", 0, 200)
    direction = np.radians(np.where(speed == 0, 0, columns.variable("wind_direction", "degree", 0, 360)))
    steps, moved = Series(columns.row, elapsed, elapsed), []
    first = steps.starts(columns.count)[steps.row]
    for component in (-speed * np.sin(direction), -speed * np.cos(direction)):
        wind = Series(columns.row, elapsed, component).at(steps.row, steps.x, hold=True)
        total = np.cumsum(np.nan_to_num((wind + np.roll(wind, 1)) / 2 * np.diff(steps.x, prepend=0)))
        path = total - total[first] + (wind * steps.x)[first]
        moved.append(Series(steps.row, steps.x, path).at(rows, seconds, hold=True))
    return moved


def balloon_drift(soundings: xr.Dataset, pressure: ArrayLike, *, ascent_rate: float = 5.0) -> xr.Dataset:
    """Where and when each sonde was at each level.

    The position is the reported track, else the winds summed over the ascent, else the launch site. Above the burst,
    the last position holds.

    Parameters
    ----------
    soundings
        With a time and a position.
    pressure
        The levels, in hPa.
    ascent_rate
        m/s, for soundings that report no times.

    Returns
    -------
    xarray.Dataset
        Over (profile, pressure): `time`, `latitude` and `longitude` (degrees), and `drift_source`: 2 for the track, 1
        for the winds, 0 for the site.
    """
    pressure = numbers(pressure, "hPa", "pressure")
    ascent_rate = number(ascent_rate, "m s-1", "ascent_rate")
    if not isinstance(soundings, xr.Dataset) or not is_soundings(soundings):
        raise InputError("balloon drift needs soundings")
    rising(ascent_rate, "ascent_rate")
    rising(pressure, "pressure", "hPa")
    levels, columns = np.atleast_1d(np.asarray(pressure, float)), Columns(soundings)
    rows, elapsed = np.arange(columns.count)[:, None], _elapsed(columns, ascent_rate)
    launch = launch_points(columns.source).take(rows)
    seconds = np.nan_to_num(columns.series(elapsed).at(rows, -np.log(levels), hold=True))
    east, north = _carried(columns, elapsed, rows, seconds)
    blown = displaced(launch.latitude, launch.longitude, np.nan_to_num(east), np.nan_to_num(north))
    track = unit_vectors(
        columns.variable("obs_latitude", "degree", -90, 90), columns.variable("obs_longitude", "degree")
    )
    track[np.isnan(track).any(axis=1)] = np.nan
    fixes = [Series(columns.row, elapsed, part) for part in track.T]
    tracked = _angles(np.stack([series.at(rows, seconds) for series in fixes], axis=-1))
    source = np.where(np.isfinite(tracked[0]), 2, np.isfinite(east)).astype(np.int8)
    dims, flags = ("profile", "pressure"), {"flag_values": np.arange(3, dtype=np.int8)}
    return xr.Dataset(
        {
            "time": (dims, launch.time + (seconds * 1000).astype("timedelta64[ms]")),
            "latitude": (dims, np.where(source == 2, tracked[0], blown[0]), USUAL["latitude"]),
            "longitude": (dims, np.where(source == 2, tracked[1], blown[1]), USUAL["longitude"]),
            "drift_source": (dims, source, {**flags, "flag_meanings": "launch_site winds track"}),
        },
        {"pressure": ("pressure", levels, PRESSURE)},
    )


def points_on_levels(source: xr.Dataset, pressure: np.ndarray, drift: bool, name: str) -> Points:
    """Arrays of (point, pressure). Only soundings drift."""
    if drift and is_soundings(source):
        track = balloon_drift(source, pressure)
        return Points(*(track[key].values for key in Points._fields))
    launch = launch_points(source, name)
    return Points(*(np.broadcast_to(values[:, None], (values.size, pressure.size)) for values in launch))
