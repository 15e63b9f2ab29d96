"""NOAA's Integrated Global Radiosonde Archive: versions 1 and 2, the derived parameters, and the homogenised set.

Columns follow NOAA's format descriptions (IGRA 2.2, January 2023; IGRA 1, August 2016) and, for the homogenised set,
section 15 of Scott (2015). -9999 is missing and -8888 removed by quality assurance: both become NaN.
"""

from typing import Any

import numpy as np

from upwell.io.core.common import within
from upwell.io.soundings._fixed import Layout
from upwell.io.soundings._kernels import MINUTES_AND_SECONDS, Columns, Fields
from upwell.physics import dewpoint_from_vapor_pressure
from upwell.physics.constants import ZERO_CELSIUS

Variables = tuple[dict[str, Any], dict[str, Any]]

_MISSING = (-9999, -8888)
_LEVEL_TYPE = {
    "long_name": "IGRA's major level type",
    "flag_values": np.array([0, 1, 2, 3], np.int8),
    "flag_meanings": "unknown standard_pressure_level other_pressure_level wind_or_height_level",
}
_DATE_2: Columns = {
    "year": (13, 17, 1),
    "month": (18, 20, 1),
    "day": (21, 23, 1),
    "hour": (24, 26, 1),
    "release": (27, 31, 1),
    "levels": (32, 36, 1),
}
_DATE_1: Columns = {
    "year": (7, 10, 1),
    "month": (11, 12, 1),
    "day": (13, 14, 1),
    "hour": (15, 16, 1),
    "release": (17, 20, 1),
    "levels": (21, 24, 1),
}
_START_2 = r"#\w{11} \d{4} [ \d]\d [ \d]\d [ \d]\d [ \d]{3}\d[ \d]{4}\d"
_START_1 = r"#\w{5}\d{10}[ \d]{7}\d"


def _water_column(layer: str) -> dict[str, str]:
    return {"long_name": f"precipitable water {layer}, as the file gives it", "units": "mm"}


def _at_surface(values: np.ndarray, is_surface: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The first value that each sounding reports at a surface level."""
    levels = np.flatnonzero(is_surface)
    levels = levels[np.isfinite(values[levels])]
    rows = np.searchsorted(np.cumsum(sizes), levels, side="right")
    first = np.diff(rows, prepend=-1) > 0
    found = np.full(sizes.size, np.nan)
    found[rows[first]] = values[levels[first]]
    return found


def _reported(header: Fields, level: Fields, sizes: np.ndarray) -> Variables:
    """What the three formats of raw reports share. Arrays are changed in place, to spare a copy of each."""
    code = level.pop("type")
    kind = np.fmax(code, 0, out=code).astype(np.int8)
    major = kind // 10
    minor = kind - 10 * major
    level["temperature"] += ZERO_CELSIUS
    np.subtract(level["temperature"], level["dewpoint"], out=level["dewpoint"])  # the file holds the depression
    obs = {**level, "is_surface": minor == 1, "is_tropopause": minor == 2}
    profile = {"elevation": _at_surface(level["height"], minor == 1, sizes)}
    return profile, {**obs, "level_type": (major * (major <= 3), _LEVEL_TYPE)}


def _version_2(header: Fields, level: Fields, sizes: np.ndarray) -> Variables:
    profile, obs = _reported(header, level, sizes)
    profile["latitude"] = within(header["latitude"], -90, 90)
    profile["longitude"] = within(header["longitude"], -180, 360)
    return profile, obs


def _homogenised(header: Fields, level: Fields, sizes: np.ndarray) -> Variables:
    profile, obs = _reported(header, level, sizes)
    obs["specific_humidity"] = (level["specific_humidity"], {"standard_name": "specific_humidity", "units": "kg kg-1"})
    for name, layer in _HOMOGENISED_LAYERS.items():
        profile[name] = (within(header[name], 0, 9998), _water_column(layer))
    return profile, obs


_HOMOGENISED_LAYERS = {
    "precipitable_water_below_500hpa": "from the surface to 500 hPa",
    "precipitable_water_500_to_300hpa": "from 500 to 300 hPa",
    "precipitable_water_300_to_100hpa": "from 300 to 100 hPa",
}
_PARAMETERS = {  # six columns each, from column 38: divisor, units, meaning
    "precipitable_water_below_500hpa": (100, "mm", _water_column("from the surface to 500 hPa")["long_name"]),
    "inversion_pressure": (100, "hPa", "pressure of the warmest level"),
    "inversion_height": (1, "m", "height of the warmest level above the surface"),
    "inversion_strength": (10, "K", "warmest temperature minus the surface's"),
    "mixed_layer_pressure": (100, "hPa", "pressure at the top of the mixed layer"),
    "mixed_layer_height": (1, "m", "top of the mixed layer above the surface"),
    "freezing_pressure": (100, "hPa", "pressure of the freezing level"),
    "freezing_height": (1, "m", "freezing level above the surface"),
    "condensation_pressure": (100, "hPa", "pressure of the lifting condensation level"),
    "condensation_height": (1, "m", "lifting condensation level above the surface"),
    "free_convection_pressure": (100, "hPa", "pressure of the level of free convection"),
    "free_convection_height": (1, "m", "level of free convection above the surface"),
    "neutral_buoyancy_pressure": (100, "hPa", "pressure of the level of neutral buoyancy"),
    "neutral_buoyancy_height": (1, "m", "level of neutral buoyancy above the surface"),
    "lifted_index": (1, "K", "lifted index"),
    "showalter_index": (1, "K", "Showalter index"),
    "k_index": (1, "degC", "K index"),
    "total_totals_index": (1, "K", "total totals index"),
    "cape": (1, "J kg-1", "convective available potential energy"),
    "cin": (1, "J kg-1", "convective inhibition"),
}


def _derived(header: Fields, level: Fields, sizes: np.ndarray) -> Variables:
    def either(first: str, second: str) -> np.ndarray:
        return np.where(np.isnan(level[first]), level[second], level[first])

    is_surface = np.zeros(level["pressure"].size, bool)
    is_surface[(np.cumsum(sizes) - sizes)[sizes > 0]] = True
    speed = np.hypot(level["u"], level["v"])
    obs = {
        "pressure": level["pressure"],
        "height": either("height", "calculated_height"),
        "temperature": level["temperature"],
        "dewpoint": dewpoint_from_vapor_pressure(level["vapor_pressure"]),
        "relative_humidity": either("relative_humidity", "calculated_humidity"),
        "wind_speed": speed,
        "wind_direction": np.where(speed == 0, 0, np.degrees(np.arctan2(-level["u"], -level["v"])) % 360),
        "is_surface": is_surface,
        "refractivity": (level["refractivity"], {"long_name": "radio refractivity", "units": "1e-6"}),
    }
    profile: dict[str, Any] = {"elevation": _at_surface(either("height", "calculated_height"), is_surface, sizes)}
    for name, (_, units, meaning) in _PARAMETERS.items():
        profile[name] = (header[name], {"long_name": meaning, "units": units})
    return profile, obs


VERSION_2 = Layout(
    title="NOAA IGRA 2",
    header_pattern=_START_2 + r" .{8} .{8} [- \d]{6}\d [- \d]{7}\d",
    header={**_DATE_2, "latitude": (55, 62, 10_000), "longitude": (64, 71, 10_000)},
    header_text={"station": (2, 12)},
    level={
        "type": (1, 2, 1),
        "elapsed_time": (3, 8, MINUTES_AND_SECONDS),
        "pressure": (9, 15, 100),
        "height": (17, 21, 1),
        "temperature": (23, 27, 10),
        "relative_humidity": (29, 33, 10),
        "dewpoint": (34, 39, 10),
        "wind_direction": (40, 45, 1),
        "wind_speed": (46, 51, 10),
    },
    missing=_MISSING,
    variables=_version_2,
)
DERIVED = Layout(
    title="NOAA IGRA 2 derived parameters",
    header_pattern=_START_2 + r" [- \d]{119}\d",
    header={
        **_DATE_2,
        **{name: (38 + 6 * n, 43 + 6 * n, divisor) for n, (name, (divisor, _, _)) in enumerate(_PARAMETERS.items())},
    },
    header_text={"station": (2, 12)},
    level={
        "pressure": (1, 7, 100),
        "height": (9, 15, 1),
        "calculated_height": (17, 23, 1),
        "temperature": (25, 31, 10),
        "vapor_pressure": (73, 79, 1000),
        "relative_humidity": (89, 95, 10),
        "calculated_humidity": (97, 103, 10),
        "u": (113, 119, 10),
        "v": (129, 135, 10),
        "refractivity": (145, 151, 1),
    },
    missing=(-99999, -88888),
    variables=_derived,
    header_missing=-99999,
)
VERSION_1 = Layout(
    title="NOAA IGRA 1",
    header_pattern=_START_1,
    header=_DATE_1,
    header_text={"station": (2, 6)},
    level={
        "type": (1, 2, 1),
        "pressure": (3, 8, 100),
        "height": (10, 14, 1),
        "temperature": (16, 20, 10),
        "dewpoint": (22, 26, 10),
        "wind_direction": (27, 31, 1),
        "wind_speed": (32, 36, 10),
    },
    missing=_MISSING,
    variables=_reported,
)
HOMOGENISED = Layout(
    title="homogenised IGRA",
    header_pattern=_START_1 + r"[- .\d]{35}[.\d]",
    header={**_DATE_1, **{name: (25 + 12 * n, 36 + 12 * n, 1) for n, name in enumerate(_HOMOGENISED_LAYERS)}},
    header_text={"station": (2, 6)},
    level={
        "type": (1, 2, 1),
        "pressure": (3, 8, 100),
        "height": (10, 14, 1),
        "temperature": (16, 21, 100),
        "dewpoint": (23, 28, 100),
        "wind_direction": (29, 34, 1),
        "wind_speed": (35, 40, 10),
        "specific_humidity": (41, 48, 10**8),
        "relative_humidity": (49, 54, 100),
    },
    missing=_MISSING,
    variables=_homogenised,
    decimal_fields=tuple(_HOMOGENISED_LAYERS),
)
