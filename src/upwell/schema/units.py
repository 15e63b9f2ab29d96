"""Units at the boundary: the spellings that files use, and the conversions between them."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from upwell.errors import InputError


class Unit(NamedTuple):
    """A value in this unit is `value * scale + offset` in the first unit of its kind."""

    kind: str
    scale: float
    offset: float = 0.0


_SPELLINGS = {
    Unit("pressure", 1): "Pa|pascal|pascals|N m-2|N/m2",
    Unit("pressure", 100): "hPa|mb|mbar|millibar|millibars|hectopascal|hectopascals",
    Unit("pressure", 1e3): "kPa",
    Unit("pressure", 1e-3): "mPa",
    Unit("pressure", 1e-4): "nbar|nb",
    Unit("pressure", 1e5): "bar",
    Unit("pressure", 101325): "atm",
    Unit("temperature", 1): "K|kelvin|kelvins|deg K|degree K|degrees K|degrees kelvin|°K",
    Unit("temperature", 1, 273.15): "C|deg C|degree C|degrees C|°C|celsius|degree celsius|degrees celsius",
    Unit("temperature", 5 / 9, 459.67 * 5 / 9): "F|deg F|degree F|degrees F|°F|fahrenheit|degree fahrenheit",
    Unit("length", 1): "m|metre|metres|meter|meters|gpm|m asl|m amsl|m msl|meters above mean sea level",
    Unit("length", 1e3): "km|kilometre|kilometres|kilometer|kilometers",
    Unit("length", 1e-2): "cm",
    Unit("length", 1e-3): "mm",
    Unit("length", 1e-6): "um",
    Unit("length", 1e-9): "nm",
    Unit("length", 0.3048): "ft|foot|feet",
    Unit("angle", 1): "degree|degrees|deg|°|arc degree|degree north|degrees north|degree east|degrees east|degree N"
    "|degrees N|degree E|degrees E|deg N|deg E|°N|°E|degree true|degrees true",
    Unit("angle", 180 / math.pi): "rad|radian|radians",
    Unit("fraction", 1): "1|-|fraction|(0-1)|0-1|none|unitless|dimensionless|mol mol-1|mol/mol|mole mole-1|mole/mole"
    "|mole fraction|vmr|ppv|m3 m-3|m3/m3",
    Unit("fraction", 1e-2): "%|percent|per cent|pct|%RH",
    Unit("fraction", 1e-6): "ppm|ppmv|1e-6|1e-06|umol mol-1|umol/mol",
    Unit("fraction", 1e-9): "ppb|ppbv|1e-9|1e-09|nmol mol-1|nmol/mol",
    Unit("fraction", 1e-12): "ppt|pptv|1e-12|pmol mol-1|pmol/mol",
    Unit("mass ratio", 1): "kg kg-1|kg/kg|g g-1|g/g",
    Unit("mass ratio", 1e-3): "g kg-1|g/kg",
    Unit("wavenumber", 1): "m-1|1/m|/m",
    Unit("wavenumber", 100): "cm-1|1/cm|/cm",
    Unit("speed", 1): "m s-1|m/s|mps|m/sec",
    Unit("speed", 1852 / 3600): "knot|knots|kt|kts|kn",
    Unit("speed", 1 / 3.6): "km h-1|km/h|kph",
    Unit("duration", 1): "s|sec|second|seconds",
    Unit("duration", 60): "min|minute|minutes",
    Unit("duration", 3600): "h|hr|hour|hours",
    Unit("duration", 86400): "d|day|days",
    Unit("frequency", 1): "Hz",
    Unit("frequency", 1e3): "kHz",
    Unit("frequency", 1e6): "MHz",
    Unit("frequency", 1e9): "GHz",
    Unit("geopotential", 1): "m2 s-2|m2/s2|J kg-1|J/kg",
    Unit("irradiance", 1): "W m-2|W/m2|watt m-2|watts m-2|watt/m2|watts/m2|watts per square meter",
    Unit("irradiance", 1e3): "kW m-2|kW/m2",
    Unit("irradiation", 1): "J m-2|J/m2",
    Unit("irradiation", 1e3): "kJ m-2|kJ/m2",
    Unit("irradiation", 1e4): "J cm-2|J/cm2",
    Unit("irradiation", 1e6): "MJ m-2|MJ/m2",
    Unit("irradiation", 3600): "W h m-2|Wh/m2",
    Unit("irradiation", 3.6e6): "kW h m-2|kWh/m2",
    Unit("mass per area", 1): "kg m-2|kg/m2",
    Unit("mass per area", 10): "g cm-2|g/cm2",
    Unit("amount per area", 1): "mol m-2|mol/m2",
    Unit("water column", 1): "mm of water",
    Unit("water column", 10): "cm of water",
    Unit("ozone column", 1): "DU|dobson|dobsons|dobson unit|dobson units",
    Unit("band radiance", 1): "W m-2 sr-1|W/m2 sr|W/(m2 sr)|W/m2/sr",
    Unit("radiance per wavelength", 1): "W m-2 sr-1 um-1|W m-2 um-1 sr-1|W/m2 sr um|W/(m2 sr um)|W/m2/sr/um|W/m2/um/sr"
    "|watts/m2 sr um|watts/(m2 sr um)",
    Unit("radiance per wavelength", 0.01): "uW cm-2 sr-1 um-1|microflick|microflicks|uflick|uf",
    Unit("spectral radiance", 1): "mW m-2 sr-1 (cm-1)-1|mW m-2 sr-1 cm|mW/m2/sr cm|mW/(m2 sr cm-1)|mW/m2/sr/cm-1",
    Unit("spectral radiance", 1e3): "W m-2 sr-1 (cm-1)-1|W m-2 sr-1 cm|W/(m2 sr cm-1)|W/m2/sr/cm-1",
    Unit("spectral radiance", 1e5): "W m-2 sr-1 (m-1)-1|W m-2 sr-1 m|W/(m2 sr m-1)|W/m2/sr/m-1",
}
# What one of the first unit of a kind is in the first unit of another, where that is the same quantity.
_EQUIVALENTS = {
    ("geopotential", "length"): 1 / 9.80665,  # the WMO's geopotential metre
    ("length", "water column"): 1e3,
    ("mass per area", "water column"): 1.0,
    ("length", "ozone column"): 1e5,
    ("mass per area", "ozone column"): 1 / 2.1415e-5,
    ("amount per area", "ozone column"): 1 / 4.4615e-4,
}
# The first unit of each kind as pint spells it, for a quantity whose own unit is not in the table.
PINT_SPELLINGS = {
    "pressure": "Pa", "temperature": "K", "length": "m", "wavenumber": "1/m", "speed": "m/s", "duration": "s",
    "frequency": "Hz", "irradiance": "W/m**2", "irradiation": "J/m**2", "spectral radiance": "mW/m**2/sr*cm",
}  # fmt: skip


@lru_cache(maxsize=1024)
def _key(spelling: str) -> str:
    plain = unicodedata.normalize("NFKC", spelling.replace("º", "°")).replace("−", "-")
    compact = re.sub(r"[\s_^*.{}]", "", plain).lower().replace("μ", "u")
    return re.sub(r"micro(ns?|met(er|re)s?)", "um", compact)


_UNITS = {_key(spelling): unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split("|")}


def find_unit(spelling: str) -> Unit | None:
    """The unit that a spelling such as `mbar`, `°C` or `kg kg**-1` stands for, or None."""
    return _UNITS.get(_key(spelling))


def convert_units(
    values: ArrayLike, source: str, target: str, *, name: object = "a value", difference: bool = False
) -> np.ndarray:
    """Values in another unit.

    Parameters
    ----------
    values
        Numbers in the unit `source`.
    source, target
        Units as files spell them, such as `mbar`, `°C` or `kg kg**-1`. Geopotential converts to a height. A length or
        a mass per area converts to `mm of water`, `cm of water` or, for ozone, `DU`.
    name
        What to call the values in an error.
    difference
        Leave out the offset between temperature scales, as an uncertainty needs.

    Returns
    -------
    numpy.ndarray
        The same array if nothing changes, else float64.
    """
    array = np.asarray(values)
    if _key(source) == _key(target):
        return array
    given, wanted = find_unit(source), find_unit(target)
    if given is None or wanted is None:
        raise InputError(f"{name} has the unknown unit {source!r}: give it in {target}")
    if factor := _EQUIVALENTS.get((given.kind, wanted.kind)):
        given = Unit(wanted.kind, given.scale * factor)
    if wanted.kind == "mass ratio" and _key(source) in ("1", "dimensionless"):  # as CF and MetPy give specific humidity
        given = Unit(wanted.kind, 1)
    if given.kind != wanted.kind:
        advice = "a mole fraction (mol mol-1, ppmv)" if (given.kind, wanted.scale) == ("mass ratio", 1) else target
        raise InputError(f"{name} is in {source!r}, a unit of {given.kind}: give it as {advice}")
    if given == wanted:
        return array
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold numbers")
    offset = 0.0 if difference else given.offset - wanted.offset
    return (array.astype(np.float64) * given.scale + offset) / wanted.scale
