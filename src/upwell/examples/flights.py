"""A constructed raw flight, and a constructed model field at its place and time."""

from pathlib import Path

import numpy as np
import xarray as xr

from upwell.physics import mole_fraction_from_relative_humidity, specific_humidity_from_mole_fraction
from upwell.schema import make_soundings

_LAUNCH = np.datetime64("2021-07-15T12:00", "ns")
_GROUND = 958.0  # hPa
_MODEL_LEVELS = (1000, 925, 850, 700, 600, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10, 5, 2, 1.0)


def _temperature(pressure: np.ndarray) -> np.ndarray:
    """6.5 K/km up to a tropopause at 200 hPa, and warming above."""
    return 296 * (np.maximum(pressure, 200) / 1000) ** 0.19 + 2 * np.log(200 / np.minimum(pressure, 200)) ** 2


def _relative_humidity(pressure: np.ndarray) -> np.ndarray:
    return np.interp(pressure, [1, 30, 100, 200, 1000], [1e-4, 0.2, 1.5, 25, 70])


def raw_flight() -> xr.Dataset:
    """A constructed flight as a station's computer records it: a wait in a warm shed, the ascent, and a descent.

    Returns
    -------
    xarray.Dataset
        One sounding of 60 rows at rest, 300 on the way up to 20 hPa, and 100 on the way down.
    """
    pressure = np.r_[np.full(60, _GROUND), np.geomspace(_GROUND, 20, 300), np.geomspace(21, 400, 100)]
    shed = np.where(np.arange(pressure.size) < 60, 8, 0)
    levels = {
        "pressure": pressure,
        "temperature": _temperature(pressure) + shed,
        "relative_humidity": _relative_humidity(pressure),
        "elapsed_time": 15.0 * np.arange(pressure.size),
    }
    launch = {"station": "constructed", "time": _LAUNCH, "latitude": 46.8, "longitude": 6.9, "elevation": 490}
    return make_soundings([pressure.size], profile=launch, obs=levels)


def model_field() -> xr.Dataset:
    """A constructed field with the names and units of ERA5, over ground that rises to the south.

    Returns
    -------
    xarray.Dataset
        `t` and `q` on 20 pressure levels, and `sp` and `skt`, at 2 times and 3 × 4 points.
    """
    coords = {
        "valid_time": _LAUNCH + np.array([0, 6], "timedelta64[h]"),
        "pressure_level": ("pressure_level", np.array(_MODEL_LEVELS), {"units": "hPa"}),
        "latitude": [47.0, 46.5, 46.0],
        "longitude": [6.0, 6.5, 7.0, 7.5],
    }
    pressure = np.array(_MODEL_LEVELS)[:, None, None] + np.zeros((2, 1, 3, 4))
    ground = np.array([975.0, 900, 780])[:, None] + np.zeros((2, 1, 4))
    temperature = _temperature(pressure) + 0.5 * np.arange(4)
    h2o = mole_fraction_from_relative_humidity(pressure, temperature, _relative_humidity(pressure))
    flat = ("valid_time", "latitude", "longitude")
    variables = {
        "t": (tuple(coords), temperature, {"units": "K"}),
        "q": (tuple(coords), specific_humidity_from_mole_fraction(np.maximum(h2o, 4e-6)), {"units": "kg kg**-1"}),
        "sp": (flat, 100 * ground, {"units": "Pa"}),
        "skt": (flat, _temperature(ground) + 4, {"units": "K"}),
    }
    return xr.Dataset(variables, coords, {"comment": "constructed data"})


def write_files(folder: Path) -> None:
    """Write `flight.csv`, `model-levels.nc` and `model-surface.nc`.

    Parameters
    ----------
    folder
        An existing folder.
    """
    from upwell.io import write

    write(raw_flight(), folder / "flight.csv")
    field = model_field()
    field[["t", "q"]].to_netcdf(folder / "model-levels.nc")
    field[["sp", "skt"]].to_netcdf(folder / "model-surface.nc")
