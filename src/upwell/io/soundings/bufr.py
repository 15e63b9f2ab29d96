"""WMO BUFR, through ecCodes: splitting a file into messages, and TEMP soundings. `bufr_satellite` has the radiances."""

import atexit
import os
import re
import threading
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import import_extra
from upwell.io.core.common import Sounding, check_levels, gather, times_from_parts, warn, warn_of_damage
from upwell.io.core.sources import Source
from upwell.io.satellite import bufr as bufr_satellite
from upwell.physics.constants import GRAVITY
from upwell.schema import Flag

_START = re.compile(rb"BUFR...[\2\3\4]", re.DOTALL)
_SOUNDINGS, _SATELLITE = (2,), (3, 21)  # data categories
_LAUNCH_TIME = 18  # code table 0 08 021
_LEVEL_BITS = {  # the surface's and the tropopause's, in flag tables 0 08 042 and 0 08 001
    "extendedVerticalSoundingSignificance": (2**17, 2**15),
    "verticalSoundingSignificance": (2**6, 2**4),
}
_LOCK = threading.Lock()


@cache
def _eccodes() -> tuple[Any, Any]:
    """The library, and the open null file that takes its log: our warnings say what it would print."""
    eccodes = import_extra("eccodes", "bufr", "reading BUFR")
    log = open(os.devnull, "w")  # noqa: PTH123, SIM115
    atexit.register(log.close)
    eccodes.codes_context_set_logging(log)
    return eccodes, log


class Message:
    """One decoded message. Numbers are float64, and missing is NaN."""

    def __init__(self, handle: int) -> None:
        self._codes, self._handle = _eccodes()[0], handle
        self.subsets = self.header("numberOfSubsets")

    def header(self, key: str) -> int:
        return int(self._codes.codes_get(self._handle, key))

    def unpack(self) -> None:
        self._codes.codes_set(self._handle, "skipExtraKeyAttributes", 1)
        self._codes.codes_set(self._handle, "unpack", 1)

    def has(self, key: str) -> bool:
        return bool(self._codes.codes_is_defined(self._handle, key))

    def values(self, key: str) -> np.ndarray:
        """Every occurrence of a key; none if it is absent."""
        if not self.has(key):
            return np.zeros(0)
        values = self._codes.codes_get_double_array(self._handle, key)
        return np.where(
            (values == self._codes.CODES_MISSING_DOUBLE) | (values == self._codes.CODES_MISSING_LONG), np.nan, values
        )

    def first(self, *keys: str) -> float:
        """The first occurrence of the first key that has a value."""
        found = (self.values(f"#1#{key}") for key in keys)
        return next((float(values[0]) for values in found if values.size and np.isfinite(values[0])), np.nan)

    def text(self, key: str) -> str:
        try:
            return self._codes.codes_get_string(self._handle, f"#1#{key}").strip() if self.has(key) else ""
        except UnicodeError:
            return ""

    def by_subset(self, key: str, count: int = 1) -> np.ndarray:
        """The first `count` occurrences in each subset, as (subset, occurrence)."""
        table = np.full((self.subsets, count), np.nan)
        if not self.header("compressedData"):
            found = self.values(key).reshape(self.subsets, -1)[:, :count]
            table[:, : found.shape[1]] = found
            return table
        for rank in range(count):
            if (values := self.values(f"#{rank + 1}#{key}")).size:
                table[:, rank] = values  # a single value stands for every subset
        return table

    def occurrences(self, key: str) -> int:
        """How often a key occurs in a subset."""
        if not self.header("compressedData"):
            return self.values(key).size // self.subsets
        return next(rank for rank in range(2**20) if not self.has(f"#{rank + 1}#{key}"))

    def each_subset(self) -> Iterator["Message"]:
        if self.subsets == 1:
            yield self
            return
        for number in range(1, self.subsets + 1):
            self._codes.codes_set(self._handle, "extractSubset", number)
            self._codes.codes_set(self._handle, "doExtractSubsets", 1)
            single = Message(self._codes.codes_clone(self._handle))
            try:
                single.unpack()
                yield single
            finally:
                single.release()

    def release(self) -> None:
        self._codes.codes_release(self._handle)


def matches(source: Source) -> bool:
    return _START.search(source.head[:4096]) is not None


def _messages(source: Source) -> Iterator[bytes | None]:
    """Each message, or None for one that is cut. What lies between messages, such as bulletin headers, is skipped."""
    blocks, held, at, ended = source.blocks(), b"", 0, False
    while True:
        found = _START.search(held, at)
        start = found.start() if found else max(at, len(held) - 7)
        stop = start + int.from_bytes(held[start + 4 : start + 7]) if found else 0
        if not ended and (not found or stop > len(held)):
            block = next(blocks, None)
            held, at, ended = held[start:] + (block or b""), 0, block is None
        elif not found:
            return
        else:
            whole = start + 8 < stop <= len(held) and held[stop - 4 : stop] == b"7777"
            yield held[start:stop] if whole else None
            at = stop if whole else start + 4


def _decode(content: bytes | None) -> list[Sounding] | bufr_satellite.Pixels | str:
    """What a message holds, else `damaged` or `other`."""
    eccodes = _eccodes()[0]
    if content is None or not _sections_fit(content):
        return "damaged"
    with _LOCK:
        message = None
        try:
            message = Message(eccodes.codes_new_from_message(content))
            category = message.header("dataCategory")
            if category not in _SOUNDINGS + _SATELLITE or not message.subsets:
                return "other"
            message.unpack()
            if category in _SATELLITE:
                return bufr_satellite.decode(message) or "other"
            return [_sounding(subset) for subset in message.each_subset()] if message.has("pressure") else "other"
        except (eccodes.CodesInternalError, ValueError):
            return "damaged"
        finally:
            if message is not None:
                message.release()


def _sections_fit(content: bytes) -> bool:
    """Whether the lengths of the sections add up, which ecCodes takes on trust."""
    has_local_section = len(content) > 18 and content[17 if content[7] == 4 else 15] & 0x80
    at = 8
    for _ in range(4 if has_local_section else 3):
        at += max(int.from_bytes(content[at : at + 3]), 4)
    return at == len(content) - 4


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


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    soundings: list[Sounding] = []
    pixels: list[bufr_satellite.Pixels] = []
    skipped: dict[str, list[int]] = {"damaged": [], "other": []}
    kind, held, unreadable = "", 0, 0
    for number, content in enumerate(_messages(source), 1):
        decoded = _decode(content)
        if isinstance(decoded, str):
            skipped[decoded].append(number)
            if decoded == "damaged" and kind != "pixels":
                soundings.append(Sounding({"qc_flag": Flag.DAMAGED.value}, {}))
        elif kind == ("pixels" if isinstance(decoded, list) else "soundings"):
            skipped["other"].append(number)
        elif isinstance(decoded, list):
            check_levels(source, max(sounding.levels for sounding in decoded))
            kind, held = "soundings", held + 80 * sum(sounding.levels for sounding in decoded)
            soundings += decoded
            if held >= size:
                yield gather(soundings, "WMO BUFR TEMP")
                soundings, held = [], 0
        else:
            if pixels and (held >= size or decoded.channels != pixels[0].channels):
                yield bufr_satellite.gather(pixels)
                pixels, held = [], 0
            kind, held = "pixels", held + sum(values.nbytes for values in decoded.variables.values())
            pixels.append(decoded)
            unreadable = max(unreadable, decoded.unreadable_channels)
    _report(source, kind, skipped["damaged"], skipped["other"])
    if unreadable:
        warn(source, f"the last {unreadable} channels are left out: their numbers are out of order or vary by pixel")
    if pixels or soundings:
        yield bufr_satellite.gather(pixels) if pixels else gather(soundings, "WMO BUFR TEMP")


def _report(source: Source, kind: str, damaged: list[int], other: list[int]) -> None:
    known = "TEMP soundings or HIRS, MHS, AMSU-B or IASI radiances"
    if not kind:
        raise source.error(
            f"has no BUFR message with {known}" + (f"; {len(damaged)} are cut or damaged" * bool(damaged))
        )
    if damaged and kind == "soundings":
        warn_of_damage(source, len(damaged), f"message {damaged[0]} is cut or cannot be decoded")
    elif damaged:
        warn(source, f"messages left out as cut or damaged: {len(damaged):,}, the first being message {damaged[0]}")
    if other:
        warn(source, f"messages left out as another kind of data: {len(other):,}, the first being message {other[0]}")
