"""NCEP's BUFR, which carries its own tables in its first messages. ecCodes cannot use those, so it is decoded here.

The layout follows the WMO Manual on Codes, volume I.2, regulations 94.5 and 94.6. A decoded message answers to
ecCodes' names, so that one set of functions reads the radiances of both.
"""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from upwell.io.core import bufr
from upwell.io.core.sources import Source

T = TypeVar("T")
_TABLES = 11  # the data category
_DEEPEST, _MOST_VALUES = 20, 20_000_000
_NAMES = {
    1007: "satelliteIdentifier",
    2048: "satelliteSensorIndicator",
    2150: "tovsOrAtovsOrAvhrrInstrumentationChannelNumber",
    2165: "radianceTypeFlags",
    4001: "year",
    4002: "month",
    4003: "day",
    4004: "hour",
    4005: "minute",
    4006: "second",
    5001: "latitude",
    5002: "latitude",
    5021: "bearingOrAzimuth",
    5022: "solarAzimuth",
    5040: "orbitNumber",
    5041: "scanLineNumber",
    5042: "channelNumber",
    5043: "fieldOfViewNumber",
    6001: "longitude",
    6002: "longitude",
    7024: "satelliteZenithAngle",
    7025: "solarZenithAngle",
    8012: "landOrSeaQualifier",
    12063: "brightnessTemperature",
    12066: "antennaTemperature",
    12163: "brightnessTemperature",
    14044: "channelRadiance",
    14046: "scaledIasiRadiance",
    25075: "satelliteAntennaCorrectionsVersionNumber",
    25140: "startChannel",
    25141: "endChannel",
    25142: "channelScaleFactor",
    31002: "extendedDelayedDescriptorReplicationFactor",
    33030: "scanLineStatusFlagsForAtovs",
    33031: "scanLineQualityFlagsForAtovs",
    33032: "channelQualityFlagsForAtovs",
    33033: "fieldOfViewQualityFlagsForAtovs",
    33060: "gqisFlagQual",
    33077: "fieldOfViewQualityFlags",
    33078: "geolocationQuality",
    33080: "scanLevelQualityFlags",
    33081: "channelDataQualityFlags",
}


class NcepMessage:
    """The values of a message by name, each as (subset, occurrence). `subtype` is NCEP's, as in NC021027."""

    def __init__(self, subtype: int, subsets: int, values: dict[str, np.ndarray]) -> None:
        self.subtype, self.subsets, self._values = subtype, subsets, values

    def has(self, key: str) -> bool:
        return key in self._values

    def occurrences(self, key: str) -> int:
        return self._values[key].shape[1] if self.has(key) else 0

    def first(self, key: str) -> float:
        return float(self.by_subset(key)[0, 0])

    def by_subset(self, key: str, count: int = 1) -> np.ndarray:
        table = np.full((self.subsets, count), np.nan)
        if self.has(key):
            table[:, : self.occurrences(key)] = self._values[key][:, :count]
        return table


def _sections(content: bytes) -> tuple[int, int, bytes, bytes]:
    """The data category and subtype, and sections 3 and 4."""
    optional, category, subtype = (content[at] for at in ((17, 18, 20) if content[7] == 4 else (15, 16, 17)))
    at, found = 8, []
    for _ in range(4 if optional & 0x80 else 3):
        found.append(content[at : at + int.from_bytes(content[at : at + 3])])
        at += len(found[-1])
    if at != len(content) - 4:
        raise ValueError("the sections do not add up")
    return category, subtype, found[-2], found[-1]


class _Tables:
    """Descriptors are decimal numbers, FXXYYY."""

    def __init__(self) -> None:
        self.elements: dict[int, tuple[str, int, int, int]] = {}  # the unit, scale, reference and width
        self.sequences: dict[int, list[int]] = {}

    def add(self, data: bytes) -> None:
        """From a message's data: counted runs of text, with the entries of tables A, B and D."""
        at = 1 + 67 * data[0]
        for start in range(at + 1, at + 1 + 112 * data[at], 112):
            entry = data[start : start + 112].decode("latin-1")
            scale, reference, width = (
                int(part.replace(" ", "")) for part in (entry[94:98], entry[98:109], entry[109:])
            )
            self.elements[int(entry[:6])] = (entry[70:94].strip().upper(), scale, reference, width)
        at += 1 + 112 * data[at]
        start = at + 1
        for _ in range(data[at]):
            members = range(start + 71, start + 71 + 6 * data[start + 70], 6)
            self.sequences[int(data[start : start + 6])] = [int(data[place : place + 6]) for place in members]
            start = members.stop


class _Walk:
    """One pass through the descriptors: for all the subsets of a compressed message, or for one of any other."""

    def __init__(self, tables: _Tables, data: bytes, at: int, compressed_subsets: int) -> None:
        self._tables, self._data, self.at, self._subsets = tables, data, at, compressed_subsets
        self._wider = self._finer = self._both = self._text_width = self._steps = 0
        self.found: dict[str, list[np.ndarray | float]] = {}

    def _take(self, width: int) -> int:
        start, self.at = self.at, self.at + width
        if width < 0 or self.at > 8 * len(self._data):
            raise ValueError("the data end too soon")
        return int.from_bytes(self._data[start // 8 : (self.at + 7) // 8]) >> (-self.at % 8) & ((1 << width) - 1)

    def _stored(self, width: int, is_text: bool, wanted: bool) -> np.ndarray | float:
        """An element's integers, with NaN where all their bits are set."""
        lowest = self._take(width)
        step = self._take(6) * (8 if is_text else 1) if self._subsets else 0
        start, self.at = self.at, self.at + step * self._subsets
        if is_text or not wanted:
            return np.nan
        if not step:
            return np.nan if width > 1 and lowest == (1 << width) - 1 else float(lowest)
        run = np.unpackbits(np.frombuffer(self._data[start // 8 : (self.at + 7) // 8], np.uint8))
        bits = run[start % 8 :][: step * self._subsets].reshape(self._subsets, step)
        return np.where(bits.all(axis=1), np.nan, lowest + bits @ 2.0 ** np.arange(step - 1, -1, -1))

    def _element(self, code: int) -> np.ndarray | float:
        unit, scale, reference, width = self._tables.elements[code]
        is_text, is_count = unit.startswith("CCITT"), code // 1000 == 31
        if is_text:
            width = self._text_width or width
        elif "TABLE" not in unit and not is_count:
            width += self._wider + (10 * self._both + 2) // 3
            scale, reference = scale + self._finer + self._both, reference * 10**self._both
        values = (self._stored(width, is_text, is_count or code in _NAMES) + reference) / 10.0**scale
        if code in _NAMES:
            self.found.setdefault(_NAMES[code], []).append(values)
        return values

    def _operate(self, kind: int, operand: int, following: Iterator[int]) -> None:
        change = operand - 128 if operand else 0
        if kind == 1:
            self._wider = change
        elif kind == 2:
            self._finer = change
        elif kind == 6:  # the width of a local descriptor, which is skipped
            next(following)
            self._stored(operand, is_text=False, wanted=False)
        elif kind == 7:
            self._both = operand
        elif kind == 8:
            self._text_width = 8 * operand
        else:
            raise ValueError(f"the operator 2 {kind:02} is not known")

    def _unfolded(self, codes: list[int]) -> Iterator[int]:
        """NCEP's sequences 3 60 001 to 004 stand for the start of a delayed replication of what follows them."""
        for code in codes:
            yield from self._tables.sequences[code] if 360_001 <= code <= 360_004 else (code,)

    def run(self, codes: list[int], depth: int = 0) -> None:
        self._steps += max(self._subsets, 1) * max(len(codes), 1)
        if depth > _DEEPEST or self._steps > _MOST_VALUES:
            raise ValueError("the descriptors have no end")
        following = self._unfolded(codes)
        for code in following:
            form, kind, operand = code // 100_000, code // 1000 % 100, code % 1000
            if form == 0:
                self._element(code)
            elif form == 1:
                times = operand or int(np.ravel(self._element(next(following)))[0])
                repeated = [next(following) for _ in range(kind)]
                for _ in range(times):
                    self.run(repeated, depth + 1)
            elif form == 2:
                self._operate(kind, operand, following)
            else:
                self.run(self._tables.sequences[code], depth + 1)


def _message(tables: _Tables, subtype: int, description: bytes, data: bytes) -> NcepMessage:
    subsets, compressed = int.from_bytes(description[4:6]), description[6] & 0x40
    pairs = zip(description[7::2], description[8::2], strict=False)
    codes = [(high >> 6) * 100_000 + (high & 0x3F) * 1000 + low for high, low in pairs]
    walks: list[_Walk] = []
    for _ in range(1 if compressed else subsets):
        walks.append(_Walk(tables, data, walks[-1].at if walks else 0, subsets if compressed else 0))
        walks[-1].run(codes)
    if walks[-1].at > 8 * len(data):
        raise ValueError("the data end too soon")
    values = {}
    for name, found in walks[0].found.items():
        if compressed:
            values[name] = np.column_stack([np.broadcast_to(each, subsets) for each in found])
        else:
            values[name] = np.array([walk.found[name] for walk in walks], float)
    return NcepMessage(subtype, subsets, values)


def has_own_tables(source: Source) -> bool:
    first = next(bufr.messages(source), None)
    return first is not None and len(first) > 20 and first[18 if first[7] == 4 else 16] == _TABLES


def decoded(source: Source, decode: Callable[[NcepMessage], T | None]) -> Iterator[T | bufr.Skipped]:
    """As `bufr.decoded`, for the messages of satellites. Those with tables, and empty ones, give nothing."""
    tables = _Tables()
    for content in bufr.messages(source):
        try:
            category, subtype, description, data = _sections(content or b"")
            if not int.from_bytes(description[4:6]):
                continue
            if category == _TABLES:
                tables.add(data[4:])
                continue
            found = decode(_message(tables, subtype, description, data[4:])) if category in bufr.SATELLITE else None
        except (ValueError, LookupError, StopIteration, OverflowError):
            yield "damaged"
        else:
            yield found or "other"
