"""The radiances in one BUFR message, for each kind of sensor. Flags follow the WMO Manual on Codes, volume I.2."""

from dataclasses import dataclass

import numpy as np

from upwell.io.core.bufr import Message
from upwell.io.satellite._conventions import cris_channels
from upwell.io.satellite._ncep import NcepMessage
from upwell.physics import temperature_from_radiance
from upwell.schema.times import times_from_parts

AnyMessage = Message | NcepMessage
_ATOVS = {  # code table 0 02 048: the name, and its channels' numbers in code table 0 02 150
    0: ("hirs", range(1, 20)),
    1: ("msu", range(21, 25)),
    3: ("amsua", range(28, 43)),
    4: ("amsub", range(43, 48)),
    11: ("mhs", range(43, 48)),
}
_NCEP_LEVEL_1B = {  # the subtype: the name, and the number of channels
    **dict.fromkeys((21, 25, 28), ("hirs", 19)),
    **dict.fromkeys((23, 123), ("amsua", 15)),
    22: ("msu", 4),
    24: ("amsub", 5),
    27: ("mhs", 5),
}
_NCEP_CORRECTED = (206, 207)  # NOAA-15 and 16, whose AMSU-A NCEP turns into brightness temperatures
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
_CRIS_BY_LAST_CHANNEL = {1305: "cris-nsr", 2211: "cris"}
_IASI_SCALES, _IASI_QUALITY_BANDS = 10, 3


@dataclass
class Pixels:
    """`sensor` is the instrument's name, with `{}` for the satellite's if it has that."""

    sensor: str
    numbers: np.ndarray
    variables: dict[str, np.ndarray]
    unreadable_channels: int = 0


def decode(message: AnyMessage) -> Pixels | None:
    """The pixels of a message, with each one's WMO number as `satellite`; None if it is of another instrument."""
    if message.has("scaledIasiRadiance"):
        pixels = _iasi(message)
    elif message.has("channelRadiance") and message.has("radianceTypeFlags"):
        pixels = _cris(message)
    elif message.has("antennaTemperature") and message.has("channelDataQualityFlags"):
        pixels = _atms(message)
    elif message.first("satelliteSensorIndicator") in _ATOVS and message.has("brightnessTemperature"):
        pixels = _atovs(message)
    elif isinstance(message, NcepMessage) and message.subtype in _NCEP_LEVEL_1B:
        pixels = _ncep_level_1b(message)
    else:
        return None
    parts = (message.by_subset(key)[:, 0] for key in ("year", "month", "day", "hour", "minute", "second"))
    pixels.variables["time"] = times_from_parts(*parts)
    pixels.variables |= {name: message.by_subset(key)[:, 0] for name, key in _GEOMETRY.items()}
    pixels.variables["satellite"] = np.nan_to_num(message.by_subset("satelliteIdentifier")[:, 0])
    return pixels


def _any_bit(flags: np.ndarray, *bits: int, width: int = 24) -> np.ndarray:
    """BUFR counts the bits of a flag from the most significant, from 1."""
    return np.nan_to_num(flags).astype(np.int64) & sum(1 << (width - bit) for bit in bits) != 0


def _same_in_all(numbers: np.ndarray) -> np.ndarray:
    if not np.array_equal(numbers, np.broadcast_to(numbers[0], numbers.shape), equal_nan=True):
        raise ValueError("the pixels of a message have different channels")
    return numbers[0]


def _first_of_each(numbers: np.ndarray, valid: range) -> np.ndarray:
    _, first = np.unique(numbers, return_index=True)
    return first[np.isin(numbers[first], valid)]


def _channels(message: AnyMessage, count: int, valid: range, key: str = "channelNumber") -> tuple[np.ndarray, ...]:
    """The channels' numbers, from 1, and their places among the first `count` in the message."""
    numbers = _same_in_all(message.by_subset(key, count))
    slots = _first_of_each(numbers, valid)
    return (numbers[slots] - valid.start + 1).astype(int), slots


def _measured(temperature: np.ndarray, unusable: np.ndarray | bool = False) -> np.ndarray:
    return np.where(unusable | (temperature <= 0), np.nan, temperature)


def _atovs(message: AnyMessage) -> Pixels:
    """The sequences 3 10 008 to 3 10 010."""
    sensor, valid = _ATOVS[int(message.first("satelliteSensorIndicator"))]
    numbers, slots = _channels(message, 19, valid, "tovsOrAtovsOrAvhrrInstrumentationChannelNumber")
    temperature = message.by_subset("brightnessTemperature", 19)[:, slots]
    by_channel = message.by_subset("channelQualityFlagsForAtovs", 19)[:, slots]
    status, quality, view = (
        message.by_subset(f"{name}FlagsForAtovs")
        for name in ("scanLineStatus", "scanLineQuality", "fieldOfViewQuality")
    )
    # Not to be used, not calibrated or not located; a channel without calibration counts; an unreasonable value.
    unusable = _any_bit(status, 1, 4, 5) | _any_bit(quality, 5, 7, 10, 13) | _any_bit(by_channel, 1, 2, 3)
    for column, slot in enumerate(slots):
        unusable[:, column] |= _any_bit(view[:, 0], slot + 2, 22)
    suspect = _any_bit(status, 1, 2, 4, 5) | _any_bit(quality, *range(1, 6), *range(7, 21)) | _any_bit(view, 23)
    variables = {"brightness_temperature": _measured(temperature, unusable), "is_suspect": suspect[:, 0]}
    if sensor != "hirs":
        version = message.by_subset("satelliteAntennaCorrectionsVersionNumber")[:, 0]
        variables["is_antenna_temperature"] = np.where(np.isnan(version), np.nan, version == 0)
    return Pixels(sensor + "-{}", numbers, variables)


def _ncep_level_1b(message: NcepMessage) -> Pixels:
    """What these call brightness temperature has no antenna correction, as NCEP's own GSI takes it."""
    sensor, count = _NCEP_LEVEL_1B[message.subtype]
    numbers, slots = _channels(message, count, range(1, count + 1))
    variables = {"brightness_temperature": _measured(message.by_subset("brightnessTemperature", count)[:, slots])}
    if sensor != "hirs":
        corrected = np.isin(message.by_subset("satelliteIdentifier")[:, 0], _NCEP_CORRECTED) & (message.subtype == 23)
        variables["is_antenna_temperature"] = ~corrected
    return Pixels(sensor + "-{}", numbers, variables)


def _atms(message: AnyMessage) -> Pixels:
    """The sequence 3 10 061. Where its brightness temperatures are missing or only copies, they are the antenna's."""
    numbers, slots = _channels(message, 22, range(1, 23))
    antenna, brightness, flags = (
        message.by_subset(key, 22)[:, slots]
        for key in ("antennaTemperature", "brightnessTemperature", "channelDataQualityFlags")
    )
    is_antenna = ((brightness == antenna) | np.isnan(brightness)).all(axis=1)
    not_calibrated = _any_bit(flags, 4, 6, 7, width=12)  # a gain error, or too few views of space or of the blackbody
    doubted = _any_bit(message.by_subset("scanLevelQualityFlags"), *range(7, 15), *range(16, 20), width=20)
    variables = {
        "brightness_temperature": _measured(np.where(is_antenna[:, None], antenna, brightness), not_calibrated),
        "is_suspect": (doubted | (message.by_subset("geolocationQuality") > 1))[:, 0],
        "is_antenna_temperature": is_antenna,
    }
    return Pixels("atms-{}", numbers, variables)


def _spectrum(wavenumber: np.ndarray, radiance: np.ndarray) -> dict[str, np.ndarray]:
    temperature = temperature_from_radiance(wavenumber, np.where(radiance > 0, radiance, np.nan))
    return {"brightness_temperature": temperature, "radiance": radiance}


def _cris(message: AnyMessage) -> Pixels:
    """The sequence 3 10 060. The last channel of the third band tells the resolution, even of a selection."""
    last = _same_in_all(message.by_subset("endChannel", 3))[2]
    if last not in _CRIS_BY_LAST_CHANNEL:
        raise ValueError("the bands are not those of CrIS")
    name = _CRIS_BY_LAST_CHANNEL[last]
    count = int(message.first("extendedDelayedDescriptorReplicationFactor"))  # guard channels may follow these
    numbers, slots = _channels(message, count, range(1, int(last) + 1))
    wavenumber, band = (each[numbers - 1] for each in cris_channels(name))
    flags, kind = message.by_subset("fieldOfViewQualityFlags", 3), message.by_subset("radianceTypeFlags")[:, 0]
    invalid, degraded = _any_bit(flags, 2, 3, 5, 7, 10, 11, 12, width=19), _any_bit(flags, 1, 4, 6, width=19)
    radiance = 1000 * message.by_subset("channelRadiance", count)[:, slots]  # from W m⁻² sr⁻¹ cm
    variables = _spectrum(wavenumber, np.where(invalid[:, band], np.nan, radiance))
    variables["is_suspect"] = degraded[:, :2].any(axis=1) | (message.by_subset("geolocationQuality")[:, 0] > 1)
    variables["is_apodised"] = np.select([_any_bit(kind, 4, width=15), _any_bit(kind, 5, width=15)], [1, 0], np.nan)
    return Pixels(name, numbers, variables)


def _iasi_exponents(message: AnyMessage, numbers: np.ndarray) -> np.ndarray:
    """(subset, channel). In 3 40 007 and 3 40 008, three bands with a quality flag come before those with a scale."""
    skipped = _IASI_QUALITY_BANDS if message.occurrences("gqisFlagQual") >= _IASI_QUALITY_BANDS else 0
    firsts, lasts = (
        message.by_subset(key, skipped + _IASI_SCALES)[:, skipped:] for key in ("startChannel", "endChannel")
    )
    inside = (numbers >= firsts[..., None]) & (numbers <= lasts[..., None])
    if (inside.sum(axis=1) > 1).any():
        raise ValueError("a channel lies in two bands of scale")
    factors = message.by_subset("channelScaleFactor", _IASI_SCALES)[..., None]
    return np.where(inside.any(axis=1), np.where(inside, factors, 0).sum(axis=1), np.nan)


def _iasi(message: AnyMessage) -> Pixels:
    count = message.occurrences("scaledIasiRadiance")
    numbers = message.by_subset("channelNumber", count)
    # Some of ECMWF's subsets fall out of step part of the way, and have radiances where channel numbers belong.
    in_step = (numbers == numbers[0]).all(axis=0) | np.isnan(numbers).all(axis=0)
    in_step[1:] &= ~(np.diff(numbers[0]) <= 0)
    sound = int(np.cumprod(in_step).sum())
    slots = _first_of_each(numbers[0, :sound], range(1, 8462))
    numbers = numbers[0, slots].astype(int)
    scaled = message.by_subset("scaledIasiRadiance", count)[:, slots]
    radiance = scaled * 10 ** (5 - _iasi_exponents(message, numbers))  # from W m⁻² sr⁻¹ m
    variables = _spectrum(645 + 0.25 * (numbers - 1), radiance)
    variables["is_suspect"] = np.nansum(message.by_subset("gqisFlagQual", _IASI_QUALITY_BANDS), axis=1) > 0
    return Pixels("iasi", numbers, variables, count - sound)
