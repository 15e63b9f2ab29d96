"""What the readers of gases share: the profiles dataset, and ozone in the forms that files give it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from upwell.physics.constants import MOLAR_MASS_DRY_AIR, MOLAR_MASS_WATER
from upwell.schema import flag_attributes
from upwell.schema.attributes import header
from upwell.schema.gases import GASES, gas_attributes
from upwell.schema.soundings import OBS_VARIABLES, OPTIONAL_OBS_VARIABLES, PROFILE_VARIABLES

_MOLAR_MASS_OZONE = 47.9982e-3
_ATTRIBUTES: dict[str, Any] = {
    **PROFILE_VARIABLES,
    **{gas: gas_attributes(gas) for gas in GASES},
    "zenith_angle": {"standard_name": "sensor_zenith_angle", "units": "degree"},
    "pressure": {"standard_name": "air_pressure", "units": "hPa"},
    "temperature": OBS_VARIABLES["temperature"],
    "h2o": {"standard_name": "mole_fraction_of_water_vapor_in_air", "units": "mol mol-1"},
    "o3": OPTIONAL_OBS_VARIABLES["o3"],
    "surface_temperature": {"standard_name": "surface_temperature", "units": "K"},
    "qc_flag": flag_attributes(),
}


def make_profiles(profile: Mapping[str, Any], levels: Mapping[str, np.ndarray], title: str) -> xr.Dataset:
    """From arrays (profile,), or `(array, attributes)`, and arrays (profile, level), in the project's units."""
    variables: dict[str, Any] = {
        name: (("profile", "level"), values, _ATTRIBUTES[name]) for name, values in levels.items()
    }
    for name, given in profile.items():
        values, attrs = given if isinstance(given, tuple) else (given, {})
        variables[name] = ("profile", values, {**attrs, **_ATTRIBUTES.get(name, {})})
    coords = {name: variables.pop(name) for name in ("station", "time", "latitude", "longitude") if name in variables}
    return xr.Dataset(variables, coords, header(source=title))


def _air_over_ozone(h2o: np.ndarray) -> np.ndarray:
    return (MOLAR_MASS_DRY_AIR + np.nan_to_num(h2o) * (MOLAR_MASS_WATER - MOLAR_MASS_DRY_AIR)) / _MOLAR_MASS_OZONE


def ozone_from_mass_ratio(mass_ratio: np.ndarray, h2o: np.ndarray) -> np.ndarray:
    """The mole fraction of moist air, from kg per kg of moist air."""
    return mass_ratio * _air_over_ozone(h2o)


def mass_ratio_from_ozone(o3: np.ndarray, h2o: np.ndarray) -> np.ndarray:
    return o3 / _air_over_ozone(h2o)


def ozone_fraction(partial_mpa: np.ndarray, pressure_hpa: np.ndarray) -> np.ndarray:
    """The mole fraction, from an ozonesonde's partial pressure."""
    return partial_mpa * 1e-5 / np.where(pressure_hpa > 0, pressure_hpa, np.nan)
