"""What a model's variables are, by their CF standard names and the short names that the archives use."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import xarray as xr

from upwell.schema.gases import CATALOGUE, DRY_GASES


class Names(NamedTuple):
    """A pattern for short names in lower case, and CF standard names with spaces between them."""

    short: str
    standard: str = ""


def _gas(gas: str) -> Names:
    mole_fraction = CATALOGUE[gas].standard_name or ""
    more = "|o3mr|go3|ozone|ozone_(mass_)?mixing_ratio(_isobaric)?|var203" if gas == "o3" else ""
    return Names(f"{gas}(_?[mv]mr)?{more}", f"{mole_fraction} {mole_fraction.replace('mole_', 'mass_')}")


ON_LEVELS = {
    "temperature": Names(
        r"t|ta|air|temp|tmp(prs|_p0_l100_\w+)?|(air_)?temperature(_isobaric)?|var130", "air_temperature"
    ),
    "specific_humidity": Names(
        r"q|qv|hus|shum|sphu|spfh(prs|_p0_l100_\w+)?|specific_humidity(_isobaric)?|var133", "specific_humidity"
    ),
    "mixing_ratio": Names("qvapor|(humidity_)?mixing_ratio", "humidity_mixing_ratio"),
    "h2o": Names("h2o(_?vmr)?", "mole_fraction_of_water_vapor_in_air"),
    "relative_humidity": Names(
        r"r|hur|rhum|rh(prs|_p0_l100_\w+)?|relative_humidity(_isobaric)?|var157", "relative_humidity"
    ),
    **{gas: _gas(gas) for gas in DRY_GASES},
    "height": Names(
        r"z|h|gh|zg|hgt(prs)?|geopotential(_height)?(_isobaric)?|var129", "geopotential geopotential_height"
    ),
}
"""Variables with a vertical dimension, by their role."""
AT_THE_SURFACE = {
    "surface_pressure": Names(
        "sp|ps|aps|psfc|pressfc|pres_surface|(surface|sfc)_(air_)?pressure|pressure_surface|var134",
        "surface_air_pressure",
    ),
    "log_surface_pressure": Names("lnsp|var152"),
    "skin_temperature": Names(
        "skt|ts|tsk|tmpsfc|(sfc_)?skin_temp(erature)?|surface_temperature|temperature_surface|var235",
        "surface_temperature",
    ),
    "screen_temperature": Names("t2m?|(var_)?2t|tas|trefht|tmp2m|sfc_temp_2m|2m_temperature|var167"),
    "screen_specific_humidity": Names("qv2m|q2m?|sh2|huss|qrefht|spfh2m|sfc_q_2m"),
    "screen_dewpoint": Names("d2m|(var_)?2d|t2mdew|dpt2m|2m_dewpoint_temperature|var168"),
    "orography": Names(
        "z|orog|phis|hgt(sfc)?|(sfc_|surface_)?geopotential(_at_surface|_height_surface)?|var129",
        "surface_altitude surface_geopotential",
    ),
}
"""Variables without one."""
HUMIDITIES = ("specific_humidity", "mixing_ratio", "h2o", "relative_humidity")
"""The forms of humidity on levels, the best first."""
PRESSURE = Names("p|pl|pres|pfull|(air_)?pressure|p_levels?", "air_pressure")
AXES = {
    "time": Names(r"valid_time|x?time\d*|times|date", "time"),
    "latitude": Names(r"latitude|lat(_\d+)?|xlat|nav_lat|lats", "latitude"),
    "longitude": Names(r"longitude|lon(_\d+)?|xlong|nav_lon|lons", "longitude"),
}

_UNNEEDED = re.compile(
    r"\b([uvwzhd]|[uvw]a|wap|[uv]10m?|vo|pv|epv|t?cc|c[lirs]wc|q[lirs]|msl|slp|psl|tp|blh|lsm|delp|crs|expver|number"
    r"|utc_date|hy[ab][im]|p0|gw)\b"
    r"|b(ou)?nds|wind|velocity|omega|vorticity|divergence|cloud|rain|snow|precip|flux|flx|radiation|albedo|rough"
    r"|boundary.layer|sea.level|geopotential|height|altitude|resolution|forecast|projection"
)


def _describing(variable: xr.Variable) -> str:
    return " ".join(str(variable.attrs.get(key, "")) for key in ("standard_name", "long_name", "description")).lower()


def rank(name: Hashable, variable: xr.Variable, names: Names) -> int:
    """2 if a variable has one of the short names, 1 if only a standard name, and 0 if it is something else."""
    if re.search("potential.temp|virtual|anomaly|tendency", _describing(variable)):
        return 0
    if re.fullmatch(names.short, str(name).lower()):
        return 2
    return int(str(variable.attrs.get("standard_name")) in names.standard.split())


def is_unneeded(name: Hashable, variable: xr.Variable) -> bool:
    """Whether a variable is known to play no part in the radiance of a clear sky."""
    if variable.dtype.kind not in "fiu":
        return True
    return any(_UNNEEDED.search(text) for text in (str(name).lower(), _describing(variable)))
