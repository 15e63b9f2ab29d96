"""Plain physics: arrays in, arrays out."""

from upwell._moved import submodules
from upwell.physics.geodesy import great_circle_distance, unit_vectors
from upwell.physics.humidity import (
    dewpoint_from_mole_fraction,
    dewpoint_from_relative_humidity,
    dewpoint_from_vapor_pressure,
    mole_fraction_from_dewpoint,
    mole_fraction_from_relative_humidity,
    mole_fraction_from_specific_humidity,
    precipitable_water,
    relative_humidity_from_dewpoint,
    relative_humidity_from_mole_fraction,
    saturation_pressure,
    specific_humidity_from_mole_fraction,
)
from upwell.physics.hydrostatics import (
    geometric_from_geopotential,
    geopotential_from_geometric,
    height_from_pressure,
    pressure_from_height,
    standard_pressure,
    virtual_temperature,
)
from upwell.physics.land import is_land
from upwell.physics.planck import planck_radiance, planck_slope, temperature_from_radiance
from upwell.physics.solar import SolarPosition, solar_position

__all__ = [
    "SolarPosition",
    "dewpoint_from_mole_fraction",
    "dewpoint_from_relative_humidity",
    "dewpoint_from_vapor_pressure",
    "geometric_from_geopotential",
    "geopotential_from_geometric",
    "great_circle_distance",
    "height_from_pressure",
    "is_land",
    "mole_fraction_from_dewpoint",
    "mole_fraction_from_relative_humidity",
    "mole_fraction_from_specific_humidity",
    "planck_radiance",
    "planck_slope",
    "precipitable_water",
    "pressure_from_height",
    "relative_humidity_from_dewpoint",
    "relative_humidity_from_mole_fraction",
    "saturation_pressure",
    "solar_position",
    "specific_humidity_from_mole_fraction",
    "standard_pressure",
    "temperature_from_radiance",
    "unit_vectors",
    "virtual_temperature",
]

__getattr__ = submodules(__name__)
