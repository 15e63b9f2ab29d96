"""CrIS spectra with the Hamming apodisation that the built-in models have."""

import warnings

import numpy as np
import xarray as xr

from upwell.errors import UpwellWarning
from upwell.physics import temperature_from_radiance
from upwell.schema import values_on
from upwell.schema.radiances import RADIANCE_UNITS

_HAMMING = (0.23, 0.54, 0.23)
_WIDEST_SPACING = 2.6  # cm⁻¹: more is the gap between two bands


def apodised(observations: xr.Dataset) -> xr.Dataset:
    """Give unapodised CrIS pixels the Hamming apodisation: 0.23, 0.54 and 0.23 of three neighbouring radiances.

    Parameters
    ----------
    observations
        Pixels at which `is_apodised` is 0 are changed, which needs `radiance` and the channels' `wavenumber` (cm⁻¹).

    Returns
    -------
    xarray.Dataset
        With the new `radiance` and `brightness_temperature`. A channel that lacks a neighbour is NaN.
    """
    if "is_apodised" not in observations.variables:
        return observations
    plain = values_on(observations, "is_apodised", ("pixel",), "1") == 0
    if not plain.any():
        return observations
    dims, labels = ("pixel", "channel"), observations["channel"].values.tolist()
    temperature = values_on(observations, "brightness_temperature", dims, "K")
    radiance, smooth, wavenumber = np.full(temperature.shape, np.nan), np.full(temperature.shape, np.nan), np.nan
    if {"radiance", "wavenumber"} <= set(observations.variables):
        radiance = values_on(observations, "radiance", dims, RADIANCE_UNITS)
        wavenumber = values_on(observations, "wavenumber", ("channel",), "cm-1")
        column = {label: k for k, label in enumerate(labels)}
        for k, (name, _, number) in enumerate(label.rpartition(":") for label in labels):
            three = (
                [column.get(f"{name}:{int(number) + step}", -1) for step in (-1, 0, 1)] if number.isdigit() else [-1]
            )
            if min(three) >= 0 and np.diff(wavenumber[three]).max() < _WIDEST_SPACING:
                smooth[:, k] = radiance[:, three] @ _HAMMING
    if np.isnan(smooth[plain]).mean() > 0.5:
        message = "unapodised CrIS channels are left out where their neighbours' radiances are missing"
        warnings.warn(message, UpwellWarning, stacklevel=2)
    own = temperature_from_radiance(wavenumber, np.where(smooth > 0, smooth, np.nan))
    return observations.assign(
        radiance=(dims, np.where(plain[:, None], smooth, radiance), {"units": RADIANCE_UNITS}),
        brightness_temperature=(dims, np.where(plain[:, None], own, temperature), {"units": "K"}),
        is_apodised=observations["is_apodised"].where(observations["is_apodised"] != 0, 1),
    )
