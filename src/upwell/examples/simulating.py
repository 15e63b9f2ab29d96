"""A constructed field of a weather model, to simulate."""

from pathlib import Path

import numpy as np
import xarray as xr

from upwell import io
from upwell.schema.attributes import describe, header

_PRESSURE = np.array(
    [*range(1000, 749, -25), *range(700, 249, -50), *range(225, 99, -25), 70, 50, 30, 20, 10, 7, 5, 3, 2, 1], float
)  # ERA5's 37 levels


def field(latitudes: int = 7, longitudes: int = 12) -> xr.Dataset:
    """Constructed profiles over the globe at one time: warm and moist in the tropics, with a wave along each latitude.

    Parameters
    ----------
    latitudes, longitudes
        How many points the grid has each way.

    Returns
    -------
    xarray.Dataset
        Profiles with the dimensions `time`, `level`, `latitude` and `longitude`, in single precision.
    """
    latitude, longitude = np.linspace(90, -90, latitudes), np.linspace(0, 360, longitudes, endpoint=False)
    tropical = np.cos(np.radians(latitude))[:, None] ** 2
    wave = np.sin(np.radians(3 * longitude)) * np.sin(np.radians(2 * latitude))[:, None]
    surface = (258 + 42 * tropical + 4 * wave).astype(np.float32)
    height = (7 * np.log(1000 / _PRESSURE)).astype(np.float32)[:, None, None]  # km
    aloft = np.interp(height, [0, 20, 48], [212, 214, 266]).astype(np.float32)
    temperature = np.maximum(surface - 6 * height, aloft)
    h2o = 0.025 * np.exp((surface - 300) / 16) * np.exp(-height / 1.9) + 4e-6
    dims = ("time", "level", "latitude", "longitude")
    variables = {
        "pressure": ("level", _PRESSURE, describe("pressure", "hPa", "air_pressure")),
        "temperature": (dims, temperature[None], describe("air temperature", "K", "air_temperature")),
        "h2o": (dims, h2o[None], describe("water vapour", "mol mol-1")),
    }
    coords = {"time": np.array(["2024-03-20T12"], "datetime64[ns]"), "latitude": latitude, "longitude": longitude}
    return xr.Dataset(variables, coords, header("Constructed profiles"))


def write_files(folder: Path) -> None:
    """Write `field.nc`.

    Parameters
    ----------
    folder
        An existing folder.
    """
    io.write(field(), folder / "field.nc")
