"""The binary records of the Analyzed RadioSoundings Archive, as Scott (2015) lists them in section 14.1.

The paper gives neither the word size nor the record length, and no real file was tried. A record is taken to be
43 × 4 + 24 big-endian float32 words: 7 that describe it, 4 for each level from the top down, 17 more, then padding.
"""

import warnings
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError, UpwellWarning
from upwell.io.core._profiles import make_profiles, mass_ratio_from_ozone, ozone_from_mass_ratio
from upwell.io.core.common import damage_flags, warn_of_damage
from upwell.io.core.sources import Source
from upwell.io.soundings.stations import wmo_number
from upwell.physics import mole_fraction_from_specific_humidity, specific_humidity_from_mole_fraction
from upwell.physics.geodesy import wrap_longitude
from upwell.schema import values_on
from upwell.schema.times import times_from_parts

_LEVELS, _HEAD, _TAIL = 43, 7, 17
_WORDS = _HEAD + 4 * _LEVELS + _TAIL
_RECORD = 4 * _WORDS
_MISSING = -999.0
_SURFACE_PRESSURE, _STATION, _BLOCK = 1, 4, 5  # words of the tail
_TOPS = {"temperature_top_pressure": 15, "humidity_top_pressure": 16}
_TAIL_VARIABLES = {
    "surface_temperature": (0, "K"),
    "cloud_cover": (2, "%"),
    "elevation": (3, "m"),
    "surface_station_latitude": (6, "degree"),
    "surface_station_longitude": (7, "degree"),
    "surface_station_hour": (8, "h"),
    "surface_station_distance": (9, "km"),
    "surface_station_time_difference": (10, "h"),
    "is_day": (11, "1"),
    "surface_station_is_day": (12, "1"),
    "topography": (13, "m"),
    "surface_station_topography": (14, "m"),
}


def _records(content: bytes) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        words = np.frombuffer(content.ljust(-(-len(content) // _RECORD) * _RECORD, b"\xff"), ">f4").astype(float)
    return np.where(np.isfinite(words) & (words != _MISSING), words, np.nan).reshape(-1, _WORDS)


def _times(records: np.ndarray) -> np.ndarray:
    year, month = np.divmod(records[:, 2], 100)
    year += np.where(year < 50, 2000, np.where(year < 100, 1900, 0))
    return times_from_parts(year, month, *np.divmod(records[:, 3], 100), *np.divmod(records[:, 4], 100))


def _split(records: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The levels (record, level, 4) as stored and NaN padded, the tails, and which records are plausible."""
    count = records[:, 6]
    sound = (count >= 2) & (count <= _LEVELS) & (count % 1 == 0)
    count = np.where(sound, count, 0).astype(int)
    present = np.arange(_LEVELS) < count[:, None]
    levels = np.where(present[..., None], records[:, _HEAD : _HEAD + 4 * _LEVELS].reshape(-1, _LEVELS, 4), np.nan)
    tails = np.take_along_axis(records, _HEAD + 4 * count[:, None] + np.arange(_TAIL), 1)
    pressure, temperature, masses = levels[..., 0], levels[..., 1], np.nan_to_num(levels[..., 2:])
    physical = (pressure > 0) & (pressure < 1200) & (temperature > 80) & (temperature < 400)
    physical &= ((masses >= 0) & (masses < 0.1)).all(axis=2)
    steps = np.diff(pressure, axis=1)
    sound &= (physical | ~present).all(axis=1) & ~((steps > 0).any(axis=1) & (steps < 0).any(axis=1))
    sound &= ~(np.abs(records[:, 0]) > 90) & ~(np.abs(records[:, 1]) > 360)
    return levels, tails, sound & (np.isnan(records[:, 2]) | ~np.isnat(_times(records)))


def matches(source: Source) -> bool:
    return bool(_split(_records(source.head[: 8 * _RECORD]))[2].any())


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    step, held, done = max(1, size // (2 * _RECORD)) * _RECORD, bytearray(), 0
    for block in source.blocks():
        held += block
        while len(held) >= step:
            yield _profiles(source, bytes(held[:step]), done)
            del held[:step]
            done += step // _RECORD
    if held:
        yield _profiles(source, bytes(held), done)


def _profiles(source: Source, content: bytes, records_before: int) -> xr.Dataset:
    records = _records(content)
    levels, tails, sound = _split(records)
    sound[-1] &= len(content) % _RECORD == 0
    if not sound.all():
        cause = f"record {records_before + sound.argmin() + 1} is cut or implausible"
        warn_of_damage(source, int((~sound).sum()), cause)
    records[~sound], levels[~sound], tails[~sound] = np.nan, np.nan, np.nan
    numbers = tails[:, _BLOCK] * 1000 + tails[:, _STATION]
    profile: dict[str, Any] = {
        "station": np.array([f"{number:05.0f}" if 0 <= number < 1e5 else "" for number in numbers]),
        "time": _times(records),
        "latitude": records[:, 0],
        "longitude": records[:, 1],
        "is_land": (records[:, 5], {"units": "1"}),
        "qc_flag": damage_flags(~sound),
        **{name: (tails[:, word], {"units": units}) for name, (word, units) in _TAIL_VARIABLES.items()},
    }
    for name, word in _TOPS.items():
        known = (tails[:, word] >= 1) & (tails[:, word] <= _LEVELS)
        pressure = levels[np.arange(len(levels)), np.where(known, tails[:, word], 1).astype(int) - 1, 0]
        profile[name] = (np.where(known, pressure, np.nan), {"units": "hPa"})
    pressure, temperature, humidity, ozone = np.moveaxis(
        np.take_along_axis(levels, np.argsort(-levels[..., :1], axis=1), 1), 2, 0
    )
    h2o = mole_fraction_from_specific_humidity(humidity)
    found = {"pressure": pressure, "temperature": temperature, "h2o": h2o}
    if np.isfinite(ozone).any():
        found["o3"] = ozone_from_mass_ratio(ozone, h2o)
    return make_profiles(profile, found, "ARSA")


def _values(profiles: xr.Dataset, name: str, unit: str, *dims: str) -> np.ndarray:
    if name not in profiles.variables:
        return np.full([profiles.sizes[dim] for dim in dims], np.nan)
    return values_on(profiles, name, dims, unit).astype(float)


def _date_words(profiles: xr.Dataset) -> np.ndarray:
    """yymm, ddhh and mnss. A year that two digits would not give back, outside 1950 to 2049, keeps all four."""
    words = np.full((profiles.sizes["profile"], 3), np.nan)
    if "time" in profiles.variables:
        for row, time in enumerate(np.broadcast_to(profiles["time"].values, len(words)).astype("M8[s]").tolist()):
            if time is not None:
                year = time.year % 100 if 1950 <= time.year < 2050 else time.year
                words[row] = year * 100 + time.month, time.day * 100 + time.hour, time.minute * 100 + time.second
    return words


def _encode(profiles: xr.Dataset) -> np.ndarray:
    """The records of the profiles that have levels."""
    units = {"pressure": "hPa", "temperature": "K", "h2o": "1", "o3": "1"}
    pressure, temperature, h2o, o3 = (_values(profiles, *each, "profile", "level") for each in units.items())
    levels = np.stack(
        [pressure, temperature, specific_humidity_from_mole_fraction(h2o), mass_ratio_from_ozone(o3, h2o)], 2
    )
    levels[np.isnan(pressure + temperature)] = np.nan
    levels = np.take_along_axis(levels, np.argsort(levels[..., :1], axis=1), 1)
    count = np.isfinite(levels[..., 0]).sum(axis=1)
    if count.max(initial=0) > _LEVELS:
        raise InputError(f"ARSA holds {_LEVELS} levels at most, not {count.max()}: make the ARSA product first")
    levels = levels[:, :_LEVELS]
    tails = np.full((count.size, _TAIL), np.nan)
    for name, (word, unit) in _TAIL_VARIABLES.items():
        tails[:, word] = _values(profiles, name, unit, "profile")
    tails[:, _SURFACE_PRESSURE] = np.fmax.reduce(levels[..., 0], axis=1, initial=np.nan)
    if "station" in profiles.variables:
        numbers = [
            float(wmo_number(str(name)) or "nan") for name in np.broadcast_to(profiles["station"].values, count.size)
        ]
        tails[:, _BLOCK], tails[:, _STATION] = np.divmod(numbers, 1000)
    for name, word in _TOPS.items():
        top = _values(profiles, name, "hPa", "profile")
        tails[:, word] = np.where(
            np.isnan(top), np.nan, np.minimum((levels[..., 0] < top[:, None]).sum(axis=1) + 1, count)
        )
    records = np.full((count.size, _WORDS), np.nan)
    records[:, 0] = _values(profiles, "latitude", "degree", "profile")
    records[:, 1] = wrap_longitude(_values(profiles, "longitude", "degree", "profile"))
    records[:, 2:5], records[:, 5], records[:, 6] = (
        _date_words(profiles),
        _values(profiles, "is_land", "1", "profile"),
        count,
    )
    records[:, _HEAD : _HEAD + 4 * levels.shape[1]] = levels.reshape(count.size, 4 * levels.shape[1])
    np.put_along_axis(records, _HEAD + 4 * count[:, None] + np.arange(_TAIL), tails, 1)
    return np.nan_to_num(records[count >= 2], nan=_MISSING).astype(">f4")


class ArsaOutput:
    """The format has no flags, so a rejected profile is left out, and counted in a warning."""

    def __init__(self, path: Path) -> None:
        self._stream = path.open("wb")
        self._left_out = 0

    def append(self, batch: xr.Dataset) -> None:
        if not {"profile", "level"} <= set(batch.dims) or not {"pressure", "temperature", "h2o"} <= set(
            batch.variables
        ):
            raise InputError("ARSA's format holds profiles on 43 levels: make the ARSA product first")
        records = _encode(batch)
        self._left_out += batch.sizes["profile"] - len(records)
        self._stream.write(records.tobytes())

    def finish(self, attrs: Mapping[Hashable, Any]) -> None:
        if not self._stream.tell():
            raise InputError("no profile has levels, so there is nothing to write in ARSA's format")
        self._stream.close()
        if self._left_out:
            message = f"ARSA's format cannot hold rejected profiles: {self._left_out:,} left out"
            warnings.warn(message, UpwellWarning, stacklevel=2)

    def abandon(self) -> None:
        with suppress(OSError):
            self._stream.close()
