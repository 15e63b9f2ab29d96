"""What the attributes of a netCDF file, or the tags of a GeoTIFF, say of an image: ours, satpy's and GOES's."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from upwell.io.images.image import ChannelNames, time_from_text

ANGLES = ("zenith_angle", "sensor_zenith_angle", "satellite_zenith_angle", "platform_zenith_angle")
"""The names of a map of viewing angles that leave no doubt."""
_OTHER_ANGLES = re.compile(r"(view(ing)?|sat|sensor|satellite)zen(ith)?(ang(le)?)?|vza|satza?")
_MASKS = re.compile(r"cloud(binary)?mask|cma|clm|bcm|acm")
_TIMES = ("time", "start_time", "time_coverage_start")
_CARRIED_NUMBERS = ("satellite_longitude", "satellite_latitude", "observer_height")
_SATPY_POSITIONS = ("satellite_actual", "satellite_nominal", "projection")  # the best first
_LOWEST_GEOSTATIONARY = 3e7  # m


def _letters(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


def is_angle(*names: object) -> bool:
    """Whether one of a variable's names is that of a viewing zenith angle."""
    return any(str(name) in ANGLES or _OTHER_ANGLES.fullmatch(_letters(name)) for name in names)


def is_mask(*names: object) -> bool:
    """Whether one of a variable's names is that of a cloud mask."""
    return any(_MASKS.fullmatch(_letters(name)) for name in names)


def _first(attrs: Mapping[Any, Any], *keys: str) -> str:
    return next((str(attrs[key]) for key in keys if key in attrs), "")


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return np.nan


def time_of(attrs: Mapping[Any, Any]) -> np.datetime64:
    """The time of the image, or NaT."""
    return time_from_text(_first(attrs, *_TIMES))


def channel_names(attrs: Mapping[Any, Any], variable: str) -> ChannelNames:
    """The platform, the sensor and the channel, as far as they are given."""
    name = _first(attrs, "original_name", "band_id") or variable
    if in_variable := re.fullmatch(r"CMI_(C\d\d)", variable):  # GOES's files of all channels
        name = in_variable[1]
    elif in_title := re.search(r"-M\d(C\d\d)_G\d\d_", _first(attrs, "dataset_name")):
        name = in_title[1]
    platform = _first(attrs, "platform_name", "platform_ID", "platform")
    sensor = _first(attrs, "sensor", "instrument", "instrument_type")
    return ChannelNames(platform, "abi" if "(ABI)" in sensor else sensor, name)


def _satpy_position(attrs: Mapping[Any, Any]) -> dict[str, float]:
    """Of a geostationary satellite. satpy holds `orbital_parameters` as a dictionary, and writes it as JSON."""
    orbit = attrs.get("orbital_parameters", {})
    try:
        orbit = orbit if isinstance(orbit, Mapping) else dict(json.loads(str(orbit)))
    except (TypeError, ValueError, RecursionError):
        return {}
    if any(_number(orbit.get(f"{kind}_altitude")) < _LOWEST_GEOSTATIONARY for kind in _SATPY_POSITIONS):
        return {}
    for kind in _SATPY_POSITIONS:
        if np.isfinite(longitude := _number(orbit.get(f"{kind}_longitude"))):
            return {"satellite_longitude": longitude, "satellite_latitude": _number(orbit.get(f"{kind}_latitude"))}
    return {}


def carried(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """What the next command needs: where a geostationary satellite stands, and a scanner's band and height."""
    numbers = _satpy_position(attrs) | {key: _number(attrs[key]) for key in _CARRIED_NUMBERS if key in attrs}
    found: dict[str, Any] = {key: value for key, value in numbers.items() if np.isfinite(value)}
    if "scanner_band" in attrs:
        found["scanner_band"] = str(attrs["scanner_band"])
    return found
