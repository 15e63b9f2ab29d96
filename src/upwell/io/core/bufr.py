"""WMO BUFR, through ecCodes: splitting a file into messages and decoding them, for soundings and radiances alike."""

import atexit
import os
import re
import threading
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, Literal, TypeVar

import numpy as np

from upwell.errors import import_extra
from upwell.io.core.common import warn
from upwell.io.core.sources import Source

T = TypeVar("T")
Skipped = Literal["damaged", "other"]

SOUNDINGS, SATELLITE = (2,), (3, 21)
"""The data categories, of BUFR's table A."""

_START = re.compile(rb"BUFR...[\2\3\4]", re.DOTALL)
_ASSOCIATED_FIELD = 999_999  # ecCodes lists it among the codes, but not among the names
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

    def loops(self) -> Iterator[tuple[list[str], int]]:
        """The keys of a subset in order: each delayed replication with its count, and what lies between with 1."""
        codes = self._codes.codes_get_array(self._handle, "expandedCodes").tolist()
        names = iter(self._codes.codes_get_array(self._handle, "expandedAbbreviations"))
        keys = ["" if code == _ASSOCIATED_FIELD else next(names, "") for code in codes]
        factors = {key: iter(self.values(key)) for key in set(keys) if key.endswith("ReplicationFactor")}
        at = 0
        while at < len(codes):
            if codes[at] // 100_000 != 1:
                yield [keys[at]], 1
                at += 1
                continue
            stop = at + 2 + codes[at] // 1000 % 100
            if keys[at + 1] not in factors or any(code // 100_000 == 1 for code in codes[at + 2 : stop]):
                return  # one replication within another
            yield keys[at + 2 : stop], int(np.nan_to_num(next(factors[keys[at + 1]], 0)))
            at = stop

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


def messages(source: Source) -> Iterator[bytes | None]:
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


def _category(content: bytes) -> int:
    at = 18 if content[7] == 4 else 16
    return content[at] if len(content) > at else -1


def holds_radiances(source: Source) -> bool:
    """Whether the first message that is of soundings or of a satellite is of a satellite."""
    categories = (_category(content) for content in messages(source) if content)
    return next((found for found in categories if found in SOUNDINGS + SATELLITE), None) in SATELLITE


def decoded(
    source: Source, categories: tuple[int, ...], decode: Callable[[Message], T | None]
) -> Iterator[T | Skipped]:
    """For each message, what `decode` makes of it once unpacked; else `damaged`, or `other` for another kind of data.

    `decode` returns None for a message that it does not know, and may raise ValueError for a damaged one.
    """
    return (_decode(content, categories, decode) for content in messages(source))


def _decode(content: bytes | None, categories: tuple[int, ...], decode: Callable[[Message], T | None]) -> T | Skipped:
    eccodes = _eccodes()[0]
    if content is None or not _sections_fit(content):
        return "damaged"
    if _category(content) not in categories:
        return "other"
    with _LOCK:
        message = None
        try:
            message = Message(eccodes.codes_new_from_message(content))
            if not message.subsets:
                return "other"
            message.unpack()
            return decode(message) or "other"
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


def nothing_known(source: Source, known: str, damaged: list[int]) -> Exception:
    """The error for a file in which no message could be used."""
    cut = f"; {len(damaged)} are cut or damaged" if damaged else ""
    return source.error(f"has no BUFR message with {known}{cut}")


def warn_of_left_out(source: Source, numbers: list[int], reason: str) -> None:
    """Count the messages with these numbers, if there are any."""
    if numbers:
        warn(source, f"messages left out as {reason}: {len(numbers):,}, the first being message {numbers[0]}")
