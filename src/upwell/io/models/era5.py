"""What is particular to ECMWF's files: two releases of ERA5 in one, and the IFS's relative humidity."""

import re

import numpy as np
import xarray as xr

RELEASES = "expver"
"""The dimension along which the final release (1) and the preliminary one (5) each fill their own times."""

_ALL_ICE, _ALL_WATER = 250.16, 273.16  # K


def is_ecmwf(dataset: xr.Dataset) -> bool:
    """Whether a dataset says that it comes from ECMWF.

    Parameters
    ----------
    dataset : xarray.Dataset
        A model's fields.

    Returns
    -------
    bool
        From its attributes.
    """
    keys = ("GRIB_centre", "institution", "source", "title", "history", "DATA_SOURCE")
    said = " ".join(str(dataset.attrs.get(key, "")) for key in keys)
    return re.search(r"ecmf|ecmwf|\bera-?(5|i)|european cent|grib_to_netcdf", said, re.IGNORECASE) is not None


def liquid_share(temperature: np.ndarray) -> np.ndarray:
    """The weight of liquid water, against ice, in the saturation pressure of the IFS.

    Parameters
    ----------
    temperature : numpy.ndarray
        K.

    Returns
    -------
    numpy.ndarray
        0 below 250.16 K, and rising quadratically to 1 at 273.16 K.
    """
    return np.clip((temperature - _ALL_ICE) / (_ALL_WATER - _ALL_ICE), 0, 1) ** 2


def one_release(values: xr.DataArray) -> xr.DataArray:
    """A variable without the dimension `expver`.

    Parameters
    ----------
    values : xarray.DataArray
        With the final release first along that dimension, if it has it.

    Returns
    -------
    xarray.DataArray
        The final release, and the preliminary one only where that is missing.
    """
    if RELEASES not in values.dims:
        return values
    best = values.isel({RELEASES: 0})
    for later in range(1, values.sizes[RELEASES]):
        best = best.fillna(values.isel({RELEASES: later}))
    return best
