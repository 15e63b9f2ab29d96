"""Soundings in WMO BUFR."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from upwell.io.core import bufr
from upwell.io.core.bufr import Message
from upwell.io.core.common import Sounding, check_levels, gather, times_from_parts, warn_of_damage
from upwell.io.core.sources import Source
from upwell.physics.constants import GRAVITY
from upwell.schema import Flag

_LAUNCH_TIME = 18  # code table 0 08 021
_LEVEL_BITS = {  # the surface's and the tropopause's, in flag tables 0 08 042 and 0 08 001
    "extendedVerticalSoundingSignificance": (2**17, 2**15),
    "verticalSoundingSignificance": (2**6, 2**4),
}


def matches(source: Source) -> bool:
    return not bufr.holds_radiances(source)


def _station(message: Message) -> str:
    block, number = message.first("blockNumber"), message.first("stationNumber")
    if np.isfinite(block + number):
        return f"{block:02.0f}{number:03.0f}"
    if local := message.text("wigosLocalIdentifierCharacter"):
        parts = ("wigosIdentifierSeries", "wigosIssuerOfIdentifier", "wigosIssueNumber")
        return "-".join([*(f"{message.first(key):.0f}" for key in parts), local])
    return message.text("shipOrMobileLandStationIdentifier")


def _sounding(message: Message) -> Sounding:
    # The block of wind shear after the levels repeats some of their keys, so temperature gives the count.
    count = message.values("airTemperature").size or message.values("windSpeed").size

    def levels(key: str) -> np.ndarray:
        values = message.values(key)
        return values[:count] if values.size >= count else np.full(count, np.nan)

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
        "elevation": message.first("heightOfStationGroundAboveMeanSeaLevel", "heightOfStation"),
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
        obs["obs_longitude"] = (longitude + levels("longitudeDisplacement") + 180) % 360 - 180
    return Sounding(profile, obs)


def _soundings(message: Message) -> list[Sounding] | None:
    return [_sounding(subset) for subset in message.each_subset()] if message.has("pressure") else None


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
