"""The radiances dataset: what `simulate` returns."""

from enum import IntFlag
from typing import Any

import numpy as np
import xarray as xr

from upwell.schema.attributes import describe

RADIANCE_UNITS = "mW m-2 sr-1 cm"


class ChannelFlag(IntFlag):
    """The bits of `channel_flag`: what a channel would hold that the engines leave out. 0 is good."""

    SUNLIGHT = 1
    """Sunlight that the surface reflects."""
    NON_EQUILIBRIUM = 2
    """Emission of CO2 near 4.3 µm that the Sun lifts out of local thermodynamic equilibrium."""
    ZEEMAN = 4
    """The splitting of oxygen's lines by the Earth's magnetic field."""
    SUN_UNKNOWN = 8
    """Beside the first two: it is not known whether the Sun is up, so they were set to be safe."""


_CHANNEL_BITS = {name.lower(): flag.value for name, flag in ChannelFlag.__members__.items()}

_VARIABLES = {
    "brightness_temperature": ("brightness temperature", "K"),
    "radiance": ("radiance at the observer", RADIANCE_UNITS),
    "transmittance": ("transmittance of the whole path", "1"),
    "path_radiance": ("radiance that the atmosphere on the path sends to the observer", RADIANCE_UNITS),
    "sky_radiance": ("radiance of the sky that the surface reflects", RADIANCE_UNITS),
    "completed_fraction": ("share of the radiance emitted above the last measured temperature", "1"),
    "completed_humidity_fraction": ("share of the radiance emitted above the last measured humidity", "1"),
    "brightness_temperature_uncertainty_random": ("random standard uncertainty of brightness temperature", "K"),
    "brightness_temperature_uncertainty_systematic": ("systematic standard uncertainty of brightness temperature", "K"),
    "jacobian_temperature": ("derivative of brightness temperature with the level's temperature", "K K-1"),
    "jacobian_surface_temperature": ("derivative of brightness temperature with skin temperature", "K K-1"),
    "jacobian_emissivity": ("derivative of brightness temperature with emissivity", "K"),
    "level_transmittance": ("transmittance from the level to space", "1"),
    "weighting_function": ("derivative of the transmittance to space with -ln(pressure)", "1"),
    "optical_depth": ("vertical optical depth of the layer above the level", "1"),
    "monochromatic_radiance": ("radiance at the observer at one wavenumber", RADIANCE_UNITS),
    "monochromatic_transmittance": ("transmittance of the whole path at one wavenumber", "1"),
    "monochromatic_wavenumber": ("wavenumber", "cm-1"),
    "pressure": ("pressure", "hPa"),
    "temperature_top_pressure": ("pressure at which measured temperature ends", "hPa"),
    "wavenumber": ("central wavenumber", "cm-1"),
    "zenith_angle": ("zenith angle of the line of sight", "degree"),
    "surface_temperature": ("skin temperature", "K"),
}
_STANDARD_NAMES = {
    "brightness_temperature": "brightness_temperature",
    "pressure": "air_pressure",
    "surface_temperature": "surface_temperature",
}


def radiance_attributes(name: str) -> dict[str, Any]:
    """The CF attributes of a variable of the radiances dataset.

    Parameters
    ----------
    name
        Such as `brightness_temperature`, `channel_flag` or `jacobian_o3`.

    Returns
    -------
    dict
        `long_name`, and the units or the flag's masks and meanings.
    """
    if name == "channel_flag":
        masks, meanings = np.array(list(_CHANNEL_BITS.values()), np.int8), " ".join(_CHANNEL_BITS)
        return describe("what the channel holds that is left out; 0 is good", flag_masks=masks, flag_meanings=meanings)
    gas = name.removeprefix("jacobian_")
    long_name, units = _VARIABLES.get(name, (f"derivative of brightness temperature with ln({gas} fraction)", "K"))
    return describe(long_name, units, _STANDARD_NAMES.get(name, ""))


def as_rows(radiances: xr.Dataset) -> xr.Dataset:
    """Radiances along `profile` alone.

    Parameters
    ----------
    radiances
        With any dimensions beside `channel`, such as `time`, `latitude` and `longitude`, or with none.

    Returns
    -------
    xarray.Dataset
        One row for each combination of them, the last changing fastest. Their coordinates become each row's.
    """
    dims = [dim for dim in radiances["brightness_temperature"].dims if dim != "channel"]
    if dims == ["profile"]:
        return radiances
    if not dims:
        return radiances.expand_dims("profile")
    rows = radiances.stack(row=dims, create_index=False).drop_vars("profile", errors="ignore")
    return rows.rename(row="profile").transpose("profile", ...)
