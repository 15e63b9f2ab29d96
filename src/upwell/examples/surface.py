"""Constructed thermal images: what a satellite and an airborne scanner might have seen near Nîmes."""

from pathlib import Path

import numpy as np
import xarray as xr

from upwell._netcdf import write_encoded


def thermal_image() -> xr.DataArray:
    """A constructed SEVIRI image of the Crau plain at noon on 1 June 1987: warm land, cool sea, and one cloud.

    Returns
    -------
    xarray.DataArray
        Brightness temperature in K over `latitude` and `longitude`, with the attributes that satpy would give it.
    """
    latitude, longitude = np.linspace(44.0, 43.1, 31), np.linspace(4.2, 5.4, 41)
    north, east = latitude[:, None], longitude
    land = 300 + 6 * np.exp(-(((north - 43.59) / 0.12) ** 2) - ((east - 4.86) / 0.15) ** 2)
    kelvin = np.where(north > 43.42 - 0.1 * (east - 4.2), land, 288.0)
    kelvin = np.where(np.hypot(north - 43.85, 0.7 * (east - 5.15)) < 0.09, 245.0, kelvin)
    kelvin += np.random.default_rng(0).normal(0, 0.2, kelvin.shape)
    attrs = {"units": "K", "platform_name": "Meteosat-11", "sensor": "seviri", "start_time": "1987-06-01 12:00:00"}
    attrs |= {"orbital_parameters": '{"projection_longitude": 0.0}', "comment": "constructed, not measured"}
    return xr.DataArray(kelvin, {"latitude": latitude, "longitude": longitude}, name="IR_108", attrs=attrs)


def scanner_counts() -> xr.DataArray:
    """64 constructed lines of an airborne scanner: forest on one side, and a town that saturates it on the other.

    Returns
    -------
    xarray.DataArray
        Counts from 0 to 255 over `y` and `x`.
    """
    random = np.random.default_rng(0)
    counts = np.hstack([random.normal(120, 8, (64, 512)), random.normal(215, 25, (64, 512))])
    attrs = {"comment": "constructed, not measured"}
    return xr.DataArray(counts.round().clip(0, 255).astype(np.uint8), dims=("y", "x"), name="counts", attrs=attrs)


def write_files(folder: Path) -> None:
    """Write `seviri.nc`, `counts.nc`, and two hours of a site as `site.csv` (satellite) and `mast.csv` (radiometer).

    Parameters
    ----------
    folder
        An existing folder.
    """
    write_encoded(thermal_image().to_dataset(), folder / "seviri.nc", {})
    write_encoded(scanner_counts().to_dataset(), folder / "counts.nc", {})
    (folder / "site.csv").write_text("time,infrared_K\n1987-06-01 11:00,301.2\n1987-06-01 12:00,302.5\n")
    mast = "time,radiometer_C,global_radiation\n1987-06-01 11:00,32.3,900\n1987-06-01 12:00,33.6,930\n"
    (folder / "mast.csv").write_text(mast)
