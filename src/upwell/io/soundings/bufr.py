"""Soundings in WMO BUFR: TEMP on pressures or on heights, dropsondes, and descents."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import xarray as xr

from upwell.io.core import bufr
from upwell.io.core.bufr import Message
from upwell.io.core.common import Sounding, check_levels, gather, warn_of_damage
from upwell.io.core.heights import hydrostatic_pressure
from upwell.io.core.sources import Source
from upwell.physics.constants import GRAVITY
from upwell.physics.geodesy import wrap_longitude
from upwell.schema import Flag
from upwell.schema.times import times_from_parts

_LAUNCH_TIME = 18  # code table 0 08 021
_LEVEL_BITS = {  # the surface's and the tropopause's, in flag tables 0 08 042 and 0 08 001
    "extendedVerticalSoundingSignificance": (2**17, 2**15),
    "verticalSoundingSignificance": (2**6, 2**4),
}
_VERTICAL = ("pressure", "geopotentialHeight")
_KEYS = (
    *(*_VERTICAL, "nonCoordinateGeopotentialHeight", "nonCoordinateGeopotential", *_LEVEL_BITS, "timePeriod"),
    *("airTemperature", "dewpointTemperature", "relativeHumidity", "windSpeed", "windDirection"),
    *("latitudeDisplacement", "longitudeDisplacement"),
)
_ELEVATIONS = ("heightOfStationGroundAboveMeanSeaLevel", "heightOfStation")


def matches(source: Source) -> bool:
    return not bufr.holds_radiances(source)


def _station(message: Message) -> str:
    block, number = message.first("blockNumber"), message.first("stationNumber")
    if np.isfinite(block + number):
        return f"{block:02.0f}{number:03.0f}"
    if local := message.text("wigosLocalIdentifierCharacter"):
        parts = ("wigosIdentifierSeries", "wigosIssuerOfIdentifier", "wigosIssueNumber")
        return "-".join([*(f"{message.first(key):.0f}" for key in parts), local])
    names = ("shipOrMobileLandStationIdentifier", "aircraftFlightNumber", "radiosondeSerialNumber")
    return next(filter(None, map(message.text, names)), "")


def _level_rows(message: Message) -> dict[str, slice]:
    """Where each key's values of the levels lie among all its values: the ground and wind shear have the same keys."""
    before: Counter[str] = Counter()
    for keys, count in message.loops():
        if set(keys) & set(_VERTICAL) and {"airTemperature", "windSpeed"} & set(keys):
            return {key: slice(before[key], before[key] + count * n, n) for key, n in Counter(keys).items()}
        for key in keys:
            before[key] += count
    count = message.values("airTemperature").size or message.values("windSpeed").size
    return {key: slice(count) for key in _KEYS if message.values(key).size >= count}


def _sounding(message: Message) -> Sounding:
    rows = _level_rows(message)
    columns = {key: message.values(key)[rows[key]] for key in _KEYS if key in rows}
    count = max((values.size for values in columns.values()), default=0)
    if any(values.size != count for values in columns.values()):
        raise ValueError("the levels lack some of their values")

    def levels(key: str) -> np.ndarray:
        return columns.get(key, np.full(count, np.nan))

    def either(*options: np.ndarray) -> np.ndarray:
        return next((values for values in options if np.isfinite(values).any()), options[0])

    latitude, longitude = message.first("latitude"), message.first("longitude")
    clock = (np.nan_to_num(message.first(key)) for key in ("minute", "second"))
    time = times_from_parts(*(message.first(key) for key in ("year", "month", "day", "hour")), *clock)[()]
    profile = {
        "station": _station(message),
        "time": time,
        "latitude": latitude,
        "longitude": longitude,
        "elevation": message.first(*_ELEVATIONS),
    }
    if message.first("timeSignificance") == _LAUNCH_TIME:
        profile["release_time"] = time
    obs = {
        "pressure": levels("pressure") / 100,
        "height": either(
            levels("nonCoordinateGeopotentialHeight"),
            levels("geopotentialHeight"),
            levels("nonCoordinateGeopotential") / GRAVITY,
        ),
        "temperature": levels("airTemperature"),
        "dewpoint": levels("dewpointTemperature"),
        "relative_humidity": levels("relativeHumidity"),
        "wind_speed": levels("windSpeed"),
        "wind_direction": levels("windDirection"),
    }
    if key := next(filter(message.has, _LEVEL_BITS), None):
        bits = np.nan_to_num(levels(key)).astype(np.int64)
        obs["is_surface"], obs["is_tropopause"] = (bits & bit != 0 for bit in _LEVEL_BITS[key])
    if message.has("latitudeDisplacement"):
        obs["elapsed_time"] = levels("timePeriod")
        obs["obs_latitude"] = latitude + levels("latitudeDisplacement")
        obs["obs_longitude"] = wrap_longitude(longitude + levels("longitudeDisplacement"))
    if "pressure" not in columns and "airTemperature" in columns:
        ground = message.first("nonCoordinatePressure") / 100
        barometer = message.first("heightOfBarometerAboveMeanSeaLevel", *_ELEVATIONS)
        obs["pressure"] = hydrostatic_pressure(obs, ground, barometer)
        profile["qc_flag"] = 0 if np.isfinite(ground) else Flag.SURFACE_ASSUMED.value
    return Sounding(profile, obs)


def _soundings(message: Message) -> list[Sounding] | None:
    on_heights = message.has("geopotentialHeight") and message.has("airTemperature")
    return [_sounding(subset) for subset in message.each_subset()] if message.has("pressure") or on_heights else None


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    soundings: list[Sounding] = []
    skipped: dict[str, list[int]] = {"damaged": [], "other": []}
    held, found = 0, False
    for number, decoded in enumerate(bufr.decoded(source, bufr.SOUNDINGS, _soundings), 1):
        if isinstance(decoded, str):
            skipped[decoded].append(number)
            if decoded == "damaged":
                soundings.append(Sounding({"qc_flag": Flag.DAMAGED.value}, {}))
            continue
        check_levels(source, max(sounding.levels for sounding in decoded))
        found, held = True, held + 80 * sum(sounding.levels for sounding in decoded)
        soundings += decoded
        if held >= size:
            yield gather(soundings, "WMO BUFR TEMP")
            soundings, held = [], 0
    if not found:
        raise bufr.nothing_known(source, "soundings or satellite radiances", skipped["damaged"])
    if damaged := skipped["damaged"]:
        warn_of_damage(source, len(damaged), f"message {damaged[0]} is cut or cannot be decoded")
    bufr.warn_of_left_out(source, skipped["other"], "another kind of data")
    if soundings:
        yield gather(soundings, "WMO BUFR TEMP")
