"""Constructed launches and satellite pixels, for `upwell residuals` and `upwell compare`.

Nothing here was measured. The launches are variations on the Nîmes sounding, and the pixels are upwell's own
simulations of them, with a planted bias, noise and broken cloud.
"""

from pathlib import Path

import numpy as np
import xarray as xr

from upwell import io
from upwell.examples.soundings import nimes_sounding
from upwell.io.satellite.observations import make_observations
from upwell.physics import planck_radiance, temperature_from_radiance
from upwell.schema import make_soundings
from upwell.soundings import complete
from upwell.transfer import Simulator

CHANNELS = "hirs-metop-a:5-8,hirs-metop-a:10-12"
_CLOUD_TOP = 700.0  # hPa


def launches(count: int = 60, *, warmer_by_day: float = 0.0, seed: int = 0) -> xr.Dataset:
    """Constructed soundings of one station, at 00 and 12 UTC from 1 June 2021.

    Parameters
    ----------
    count
        The number of launches.
    warmer_by_day
        K. An error to plant in the temperatures at 12 UTC, as sunlight on the sensor gives.
    seed
        Of the weather.

    Returns
    -------
    xarray.Dataset
        Soundings.
    """
    real, rng = nimes_sounding(), np.random.default_rng(seed)
    pressure, temperature, dewpoint = (real[name].values for name in ("pressure", "temperature", "dewpoint"))
    warmth = rng.normal(0, 2, (count, 1)) * np.sqrt(pressure / pressure[0])
    dryness = rng.uniform(0.9, 1.6, (count, 1))
    by_day = warmer_by_day * (np.arange(count)[:, None] % 2)
    time = np.datetime64("2021-06-01", "ns") + np.arange(count) * np.timedelta64(12, "h")
    return make_soundings(
        np.full(count, pressure.size),
        profile={"station": "Example", "time": time, "latitude": 46.0, "longitude": 4.0, "elevation": 62.0},
        obs={
            "pressure": np.tile(pressure, count),
            "temperature": (temperature + warmth + by_day).ravel(),
            "dewpoint": (temperature + warmth - dryness * (temperature - dewpoint)).ravel(),
        },
    )


def pixels(
    soundings: xr.Dataset | None = None,
    channels: str = CHANNELS,
    *,
    bias: float = 0.5,
    clear_share: float = 0.4,
    per_launch: int = 30,
    noise: float = 0.3,
    seed: int = 0,
) -> xr.Dataset:
    """Constructed infrared pixels around each launch, some of them partly covered by cloud at 700 hPa.

    Parameters
    ----------
    soundings
        The true atmospheres. The default is `launches()`.
    channels
        As for `upwell.simulate`.
    bias
        K. The satellite reads this much too cold, so that simulated minus observed should equal it.
    clear_share
        The chance that a pixel is clear. The others have a cloud fraction between 0 and 1.
    per_launch
        The number of pixels near each launch, all from one overpass an hour after it.
    noise
        K. The standard deviation in each pixel and channel.
    seed
        Of the places, the angles, the cloud and the noise.

    Returns
    -------
    xarray.Dataset
        Observations.
    """
    profiles, rng = complete(launches() if soundings is None else soundings), np.random.default_rng(seed)
    shape = (profiles.sizes["profile"], per_launch)
    simulator, zenith = Simulator(channels, uncertainty=False), rng.uniform(0, 50, shape[0])
    clear = simulator(profiles, zenith_angle=zenith)
    overcast = simulator(profiles, zenith_angle=zenith, cloud_top_pressure=_CLOUD_TOP)
    wavenumber = clear["wavenumber"].values
    warm, cold = (planck_radiance(wavenumber, each["brightness_temperature"].values) for each in (clear, overcast))
    fraction = np.where(rng.random(shape) < clear_share, 0, rng.random(shape))[..., None]
    seen = temperature_from_radiance(wavenumber, (1 - fraction) * warm[:, None] + fraction * cold[:, None])
    variables = {
        "time": np.repeat(profiles["time"].values + np.timedelta64(1, "h"), per_launch),
        "latitude": (profiles["latitude"].values[:, None] + rng.uniform(-0.5, 0.5, shape)).ravel(),
        "longitude": (profiles["longitude"].values[:, None] + rng.uniform(-0.6, 0.6, shape)).ravel(),
        "zenith_angle": np.repeat(zenith, per_launch),
        "brightness_temperature": (seen - bias + rng.normal(0, noise, seen.shape)).reshape(-1, wavenumber.size),
    }
    return make_observations(clear["channel"].values.tolist(), variables, "constructed")


def write_files(folder: Path) -> None:
    """Write `launches.nc`, `pixels.nc` and `launches-warm-by-day.nc`, which is 0.9 K too warm at 12 UTC.

    Parameters
    ----------
    folder
        It must exist.
    """
    io.write(launches(), folder / "launches.nc")
    io.write(launches(warmer_by_day=0.9), folder / "launches-warm-by-day.nc")
    io.write(pixels(), folder / "pixels.nc")
