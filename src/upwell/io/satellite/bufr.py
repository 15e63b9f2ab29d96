"""Level 1 radiances in BUFR: HIRS, MHS and AMSU-B (the ATOVS sequence 3 10 008), and IASI level 1C.

Codes and flags follow the WMO Manual on Codes, volume I.2.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from upwell.io.core import bufr
from upwell.io.core.bufr import Message
from upwell.io.core.common import times_from_parts, warn
from upwell.io.core.sources import Source
from upwell.io.satellite.observations import make_observations
from upwell.physics import temperature_from_radiance

_SATELLITES = {  # common code table C-5
    3: "metop-b",
    4: "metop-a",
    5: "metop-c",
    223: "noaa-19",
    **{code: f"noaa-{code - 192}" for code in range(200, 205)},
    **{code: f"noaa-{code - 191}" for code in range(205, 210)},
}
_SENSORS = {  # code table 0 02 048: the name, and its channels' numbers in code table 0 02 150
    0: ("hirs", range(1, 20)),
    4: ("amsub", range(43, 48)),
    11: ("mhs", range(43, 48)),
}
_GEOMETRY = {
    "latitude": "latitude",
    "longitude": "longitude",
    "zenith_angle": "satelliteZenithAngle",
    "azimuth_angle": "bearingOrAzimuth",
    "solar_zenith_angle": "solarZenithAngle",
    "solar_azimuth_angle": "solarAzimuth",
    "orbit": "orbitNumber",
    "scan_line": "scanLineNumber",
    "scan_position": "fieldOfViewNumber",
}


@dataclass
class Pixels:
    channels: list[str]
    variables: dict[str, np.ndarray]
    unreadable_channels: int = 0


def decode(message: Message) -> Pixels | None:
    """The pixels of a message, or None if it is of another instrument."""
    if message.has("scaledIasiRadiance"):
        pixels = _iasi(message)
    elif message.first("satelliteSensorIndicator") in _SENSORS and message.has("brightnessTemperature"):
        pixels = _atovs(message)
    else:
        return None
    parts = (message.by_subset(key)[:, 0] for key in ("year", "month", "day", "hour", "minute", "second"))
    pixels.variables["time"] = times_from_parts(*parts)
    pixels.variables |= {name: message.by_subset(key)[:, 0] for name, key in _GEOMETRY.items()}
    return pixels


def gather(pixels: list[Pixels]) -> xr.Dataset:
    variables = {name: np.concatenate([part.variables[name] for part in pixels]) for name in pixels[0].variables}
    return make_observations(pixels[0].channels, variables, "WMO BUFR")


def _any_bit(flags: np.ndarray, *bits: int) -> np.ndarray:
    """BUFR counts the 24 bits of these flags from the most significant, from 1."""
    return np.nan_to_num(flags).astype(np.int64) & sum(1 << (24 - bit) for bit in bits) != 0


def _same_in_all(numbers: np.ndarray) -> np.ndarray:
    if not np.array_equal(numbers, np.broadcast_to(numbers[0], numbers.shape), equal_nan=True):
        raise ValueError("the pixels of a message have different channels")
    return numbers[0]


def _first_of_each(numbers: np.ndarray, valid: range) -> np.ndarray:
    _, first = np.unique(numbers, return_index=True)
    return first[np.isin(numbers[first], valid)]


def _atovs(message: Message) -> Pixels:
    sensor, valid = _SENSORS[int(message.first("satelliteSensorIndicator"))]
    code = _same_in_all(message.by_subset("satelliteIdentifier"))[0]
    satellite = _SATELLITES.get(code, f"satellite-{code:.0f}")
    numbers = _same_in_all(message.by_subset("tovsOrAtovsOrAvhrrInstrumentationChannelNumber", 19))
    slots = _first_of_each(numbers, valid)
    temperature = message.by_subset("brightnessTemperature", 19)[:, slots]
    by_channel = message.by_subset("channelQualityFlagsForAtovs", 19)[:, slots]
    status, quality, view = (
        message.by_subset(f"{name}FlagsForAtovs")
        for name in ("scanLineStatus", "scanLineQuality", "fieldOfViewQuality")
    )
    # Not to be used, not calibrated or not located; a channel without calibration counts; an unreasonable value.
    unusable = _any_bit(status, 1, 4, 5) | _any_bit(quality, 5, 7, 13) | _any_bit(by_channel, 1, 2, 3)
    for column, slot in enumerate(slots):
        unusable[:, column] |= _any_bit(view[:, 0], slot + 2, 22)
    suspect = _any_bit(status, 1, 2, 4, 5) | _any_bit(quality, *range(1, 6), *range(7, 21)) | _any_bit(view, 23)
    variables = {
        "brightness_temperature": np.where(unusable | (temperature <= 0), np.nan, temperature),
        "is_suspect": suspect[:, 0],
    }
    return Pixels([f"{sensor}-{satellite}:{number - valid.start + 1:.0f}" for number in numbers[slots]], variables)


def _iasi(message: Message) -> Pixels:
    count = message.occurrences("scaledIasiRadiance")
    numbers = message.by_subset("channelNumber", count)
    # Some of ECMWF's subsets fall out of step part of the way, and have radiances where channel numbers belong.
    in_step = (numbers == numbers[0]).all(axis=0) | np.isnan(numbers).all(axis=0)
    in_step[1:] &= ~(np.diff(numbers[0]) <= 0)
    sound = int(np.cumprod(in_step).sum())
    slots = _first_of_each(numbers[0, :sound], range(1, 8462))
    numbers = numbers[0, slots]
    scaled = message.by_subset("scaledIasiRadiance", count)[:, slots]
    bands = (message.by_subset(key, 10).T[..., None] for key in ("startChannel", "endChannel", "channelScaleFactor"))
    exponent = np.full(scaled.shape, np.nan)
    for first, last, factor in zip(*bands, strict=True):
        exponent = np.where((numbers >= first) & (numbers <= last), factor, exponent)
    radiance = scaled * 10 ** (5 - exponent)  # from W m⁻² sr⁻¹ m
    wavenumber = 645 + 0.25 * (numbers - 1)
    variables = {
        "brightness_temperature": temperature_from_radiance(wavenumber, np.where(radiance > 0, radiance, np.nan)),
        "radiance": radiance,
        "is_suspect": (message.by_subset("gqisFlagQual", 3) > 0).any(axis=1),
    }
    return Pixels([f"iasi:{number:.0f}" for number in numbers], variables, count - sound)


def matches(source: Source) -> bool:
    return bufr.holds_radiances(source)


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    pixels: list[Pixels] = []
    skipped: dict[str, list[int]] = {"damaged": [], "other": []}
    held, unreadable = 0, 0
    for number, decoded in enumerate(bufr.decoded(source, bufr.SATELLITE, decode), 1):
        if isinstance(decoded, str):
            skipped[decoded].append(number)
            continue
        if pixels and (held >= size or decoded.channels != pixels[0].channels):
            yield gather(pixels)
            pixels, held = [], 0
        held += sum(values.nbytes for values in decoded.variables.values())
        pixels.append(decoded)
        unreadable = max(unreadable, decoded.unreadable_channels)
    if not pixels:
        raise bufr.nothing_known(source, "HIRS, MHS, AMSU-B or IASI radiances", skipped["damaged"])
    bufr.warn_of_left_out(source, skipped["damaged"], "cut or damaged")
    bufr.warn_of_left_out(source, skipped["other"], "another kind of data")
    if unreadable:
        warn(source, f"the last {unreadable} channels are left out: their numbers are out of order or vary by pixel")
    yield gather(pixels)
