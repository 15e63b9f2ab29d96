"""What the uncertainty budget of a residual assumes, and the names of its parts."""

from dataclasses import dataclass, fields

import numpy as np

from upwell.colocation.libraries.radiance import MISMATCH_LENGTH
from upwell.errors import InputError
from upwell.schema.values import number

PARTS = {
    "measurement_uncertainty": "standard uncertainty from the sonde's sensors and the satellite's noise",
    "completion_uncertainty": "standard uncertainty from what the sonde did not measure",
    "mismatch_uncertainty": "standard uncertainty from the distance and time between the two",
    "total_uncertainty": "the three standard uncertainties in quadrature",
}
_UNITS = (("length", "1"), ("temperature", "K"), ("noise", "K"), ("humidity_per", "%"))  # by a word of the name


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """The standard uncertainties that `residuals` assumes.

    Those of a gas are of its logarithm: 0.1 is about 10 %. Errors at two levels correlate as
    `exp(−|ln(p₁ / p₂)| / length)`. Different quantities are independent.

    Parameters
    ----------
    sonde_temperature, sonde_humidity
        K, and of ln(mole fraction): the same error at every measured level. A sounding that has its own uncertainties
        uses those.
    satellite_noise
        K, in every channel.
    climatology_temperature, climatology_temperature_length
        K, far above the last measured temperature. It grows from 0 there, over the length in ln p.
    climatology_humidity, climatology_humidity_length
        The same above the last measured humidity, under 200 hPa.
    stratospheric_humidity
        Of ln(mole fraction), above 100 hPa.
    ozone
        The same error at every level, where the profile has no ozone.
    skin_temperature
        K, where the air's temperature stands in for the skin's.
    emissivity
        Of any emissivity but the following two.
    microwave_land_emissivity, microwave_frozen_emissivity
        Of a microwave emissivity that had to be assumed: on land, and where it is cold enough for snow or sea ice.
    temperature_per_100_km, temperature_per_3_hours
        K. These and the next two rates are those of Sun et al. (2010) for 850 to 200 hPa. Distance and time add in
        quadrature.
    humidity_per_100_km, humidity_per_3_hours
        In % of relative humidity, under 100 hPa.
    mismatch_length
        In ln p, for a library's mismatch too.
    """

    sonde_temperature: float = 0.3
    sonde_humidity: float = 0.1
    satellite_noise: float = 0.0

    climatology_temperature: float = 6.0
    climatology_temperature_length: float = 1.5
    climatology_humidity: float = 0.8
    climatology_humidity_length: float = 0.3
    stratospheric_humidity: float = 0.2
    ozone: float = 0.15
    skin_temperature: float = 3.0
    emissivity: float = 0.02
    microwave_land_emissivity: float = 0.05
    microwave_frozen_emissivity: float = 0.15

    temperature_per_100_km: float = 0.42
    temperature_per_3_hours: float = 0.35
    humidity_per_100_km: float = 3.1
    humidity_per_3_hours: float = 3.3
    mismatch_length: float = MISMATCH_LENGTH

    def __post_init__(self) -> None:
        for field in fields(self):
            given = getattr(self, field.name)
            unit = next((unit for word, unit in _UNITS if word in field.name), "1")
            value = (
                np.nan if given is None or isinstance(given, str) else number(given, unit, field.name, difference=True)
            )
            if not 0 <= value <= 1e6:
                raise InputError(f"{field.name} must be a number from 0 to a million, not {given!r}")
            object.__setattr__(self, field.name, value)
