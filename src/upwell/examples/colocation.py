"""Constructed sondes and retrieved profiles, for `upwell colocate` and `upwell mismatch`. Nothing here was measured."""

from pathlib import Path

import numpy as np
import xarray as xr

from upwell import io
from upwell.examples.studies import launches

_LEVELS = np.array([850.0, 700, 500, 300, 200, 100])  # hPa
_THICKNESS = 0.08  # in ln p: the standard deviation of the retrieval's weights


def sondes(count: int = 60) -> xr.Dataset:
    """Constructed soundings of one station, twice a day, with waves in their temperature that a retrieval smooths.

    Parameters
    ----------
    count
        The number of launches.

    Returns
    -------
    xarray.Dataset
        Soundings.
    """
    plain, rng = launches(count), np.random.default_rng(1)
    height = -np.log(plain["pressure"].values.reshape(count, -1))
    waves = sum(rng.normal(0, 0.5, (count, 1)) * np.sin(k * height + rng.uniform(0, 7, (count, 1))) for k in (7, 13))
    return plain.assign(
        {name: plain[name].copy(data=plain[name].values + np.ravel(waves)) for name in ("temperature", "dewpoint")}
    )


def retrievals(
    soundings: xr.Dataset | None = None, *, bias: float = 0.0, per_launch: int = 10, seed: int = 0
) -> xr.Dataset:
    """Constructed temperature profiles on six levels, within about 100 km and 3 hours of each launch.

    Each is its sonde, smoothed, plus an error of 0.3 K that grows by 0.6 K in 100 km and by 0.5 K in 3 hours.

    Parameters
    ----------
    soundings
        The true atmospheres, with equal numbers of levels. The default is `sondes()`.
    bias
        K. The retrievals are this much too warm.
    per_launch
        The number of retrievals near each launch.
    seed
        Of the places, the times and the errors.

    Returns
    -------
    xarray.Dataset
        Profiles of temperature.
    """
    true, rng = sondes() if soundings is None else soundings, np.random.default_rng(seed)
    count = true.sizes["profile"]
    pressure, temperature = (true[name].values.reshape(count, -1) for name in ("pressure", "temperature"))
    fine = np.arange(-np.log(1000), -np.log(50), 0.01)
    weights = np.exp(-(((fine[:, None] + np.log(_LEVELS)) / _THICKNESS) ** 2) / 2)
    smooth = np.array([np.interp(fine, -np.log(p), t) for p, t in zip(pressure, temperature, strict=True)]) @ weights
    launch = np.repeat(np.arange(count), per_launch)
    north, east, hours = rng.uniform(-1, 1, (3, launch.size)) * [[75], [75], [3]]
    spread = np.sqrt(0.3**2 + 0.006**2 * (north**2 + east**2) + (hours / 6) ** 2)
    values = (
        (smooth / weights.sum(axis=0))[launch] + bias + spread[:, None] * rng.normal(size=(launch.size, _LEVELS.size))
    )
    latitude, longitude = true["latitude"].values[launch], true["longitude"].values[launch]
    return xr.Dataset(
        {
            "pressure": (("profile", "level"), np.tile(_LEVELS, (launch.size, 1)), {"units": "hPa"}),
            "temperature": (("profile", "level"), values, {"units": "K"}),
        },
        {
            "time": ("profile", true["time"].values[launch] + (3600 * hours).astype("timedelta64[s]")),
            "latitude": ("profile", latitude + north / 111.2),
            "longitude": ("profile", longitude + east / (111.2 * np.cos(np.radians(latitude)))),
        },
    )


def write_files(folder: Path) -> None:
    """Write `sondes.nc`, and `retrievals.nc`, which is 0.5 K too warm.

    Parameters
    ----------
    folder
        It must exist.
    """
    io.write(sondes(), folder / "sondes.nc")
    io.write(retrievals(bias=0.5), folder / "retrievals.nc")
