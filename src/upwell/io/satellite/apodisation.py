"""CrIS spectra with the Hamming apodisation that the built-in models have."""

import warnings

import numpy as np
import xarray as xr

from upwell.errors import UpwellWarning
from upwell.io.satellite._conventions import CRIS_BANDS, cris_channels
from upwell.physics import planck_radiance, temperature_from_radiance
from upwell.schema import values_on
from upwell.schema.radiances import RADIANCE_UNITS

_HAMMING = (0.23, 0.54, 0.23)
_DIMS = ("pixel", "channel")


def apodised(observations: xr.Dataset) -> xr.Dataset:
    """Give unapodised CrIS pixels the Hamming apodisation: 0.23, 0.54 and 0.23 of three neighbouring radiances.

    Parameters
    ----------
    observations
        Pixels at which `is_apodised` is 0 are changed.

    Returns
    -------
    xarray.Dataset
        With the new `brightness_temperature` (K), and without `radiance`. A channel that lacks a neighbour is NaN.
    """
    if "is_apodised" not in observations.variables:
        return observations
    stated = values_on(observations, "is_apodised", ("pixel",), "1")
    temperature = values_on(observations, "brightness_temperature", _DIMS, "K").astype(float)
    given = values_on(observations, "radiance", _DIMS, RADIANCE_UNITS) if "radiance" in observations else None
    names, _, numbers = zip(*(label.rpartition(":") for label in observations["channel"].values.tolist()), strict=True)
    for name in CRIS_BANDS.keys() & set(names):
        wavenumber, band = cris_channels(name)
        known = set(map(str, range(1, band.size + 1)))
        columns = np.flatnonzero([own == name and number in known for own, number in zip(names, numbers, strict=True)])
        observed = np.isfinite(temperature[:, columns]).any(axis=1)
        if (observed & np.isnan(stated)).any():
            warnings.warn("CrIS is taken to be apodised, which its file does not say", UpwellWarning, stacklevel=2)
        if not (rows := np.flatnonzero(observed & (stated == 0))).size:
            continue
        cells, places = np.ix_(rows, columns), np.array([int(numbers[k]) - 1 for k in columns])
        spectrum = np.full((rows.size, band.size + 2), np.nan)
        spectrum[:, places + 1] = (
            planck_radiance(wavenumber[places], temperature[cells]) if given is None else given[cells]
        )
        smooth = sum(weight * spectrum[:, places + step] for step, weight in enumerate(_HAMMING))
        at_band_edge = np.diff(band, prepend=-1) + np.diff(band, append=3) > 0
        smooth = np.where(at_band_edge[places] | (smooth <= 0), np.nan, smooth)
        if np.isnan(smooth).mean() > 0.5:
            message = "unapodised CrIS channels are left out where their two neighbours are missing"
            warnings.warn(message, UpwellWarning, stacklevel=2)
        temperature[cells] = temperature_from_radiance(wavenumber[places], smooth)
    return observations.drop_vars("radiance", errors="ignore").assign(
        brightness_temperature=(_DIMS, temperature, {"units": "K"}),
        is_apodised=("pixel", np.where(stated == 0, 1, stated)),
    )
