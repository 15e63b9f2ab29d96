"""Files of `#` headers, each followed by its levels, in fixed columns: the layout of every IGRA format."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from upwell.io import limits
from upwell.io.core.common import NAT, check_levels, damage_flags, times_from_parts, warn_of_damage
from upwell.io.core.sources import Source
from upwell.schema import make_soundings

Columns = dict[str, tuple[int, int, int]]
"""A field's first and last column, counted from 1 as the format descriptions do, and its divisor. 8 wide at most."""
Fields = dict[str, np.ndarray]

_LONGEST_SOUNDING = limits.LEVELS * 160
_HOUR_MISSING = {
    "long_name": "the report gives only the date, and time is its noon",
    "flag_values": np.array([0, 1], np.int8),
    "flag_meanings": "hour_known hour_missing",
}


@dataclass(frozen=True)
class Layout:
    """One format. Its headers have `year`, `month`, `day`, `hour`, `release`, `levels` and the text `station`."""

    title: str
    header_pattern: str
    header: Columns
    header_text: dict[str, tuple[int, int]]
    level: Columns
    missing: tuple[int, int]
    variables: Callable[[Fields, Fields, np.ndarray], tuple[dict[str, Any], dict[str, Any]]]
    """From the header fields, level fields and row sizes to the variables of a profile and of a level."""
    header_missing: int = 10**9  # none, by default: -9999 is a latitude
    decimal_fields: tuple[str, ...] = ()
    """The fields at the end of a header that may have a decimal point."""

    def matches(self, source: Source) -> bool:
        return re.search(f"^{self.header_pattern} *$", source.head_text, re.MULTILINE) is not None

    def pieces(self, source: Source, size: int) -> Iterator[xr.Dataset]:
        """The soundings, from about `size` bytes of text at a time."""
        lines_before = 0
        for text in _whole_soundings(source, source.ascii_blocks(), size):
            soundings, lines = _parse(self, source, text, lines_before=lines_before)
            lines_before += lines
            yield soundings

    def pieces_between(self, source: Source, size: int, start: int, stop: int) -> Iterator[xr.Dataset]:
        """The soundings whose `#` lies in `start <= byte < stop` of a plain file."""
        start, stop = (_next_header(source, at) if at else 0 for at in (start, stop))
        with source.open() as stream:
            stream.seek(start)
            blocks = iter(lambda: stream.read(max(0, min(limits.MIB, stop - stream.tell()))), b"")
            for text in _whole_soundings(source, blocks, size):
                yield _parse(self, source, text, bytes_before=start)[0]
                start += len(text)


def _next_header(source: Source, at: int) -> int:
    with source.open() as stream:
        stream.seek(at)
        while block := stream.read(2**16):
            if (found := block.find(b"#")) >= 0:
                return stream.tell() - len(block) + found
            _check_sounding_bytes(source, stream.tell() - at)
    return source.size


def _check_sounding_bytes(source: Source, count: int) -> None:
    if count > _LONGEST_SOUNDING:
        raise source.error(f"has no header in {count:,} bytes: a sounding may have {limits.LEVELS:,} levels at most")


def _whole_soundings(source: Source, blocks: Iterable[bytes], size: int) -> Iterator[bytes]:
    """Regroup the blocks into pieces of about `size` bytes that end where a sounding does."""
    held: list[bytes] = []
    count = since_header = 0
    for block in blocks:
        last = block.rfind(b"#")
        since_header = len(block) - last if last >= 0 else since_header + len(block)
        _check_sounding_bytes(source, since_header)
        while (cut := block.find(b"#", max(size - count, 0))) >= 0:
            yield b"".join([*held, block[:cut]])
            held, count, block = [], 0, block[cut:]
        held.append(block)
        count += len(block)
    if count:
        yield b"".join(held)


def _read_fields(
    text: np.ndarray, starts: np.ndarray, stops: np.ndarray, columns: Columns, missing: tuple[int, int]
) -> tuple[Fields, np.ndarray]:
    from upwell.io.soundings._kernels import parse_columns

    table = np.array([(last, last - first + 1, divisor) for first, last, divisor in columns.values()], np.int64)
    values, unreadable = np.empty((len(columns), starts.size)), np.empty(starts.size, bool)
    parse_columns(text, starts, stops, table, int(table[:, 0].max()), missing, values, unreadable)
    return dict(zip(columns, values, strict=True)), unreadable


def _read_text(text: np.ndarray, starts: np.ndarray, stops: np.ndarray, first: int, last: int) -> np.ndarray:
    at = starts[:, None] + np.arange(first - 1, last)
    codes = np.where(at < stops[:, None], text[np.minimum(at, text.size - 1)], 32)
    codes = np.where((codes < 32) | (codes > 126), ord("?"), codes).astype(np.uint32)
    return np.strings.strip(codes.view(f"U{last - first + 1}")[:, 0])


def _read_headers(layout: Layout, text: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> Fields:
    whole = {name: at for name, at in layout.header.items() if name not in layout.decimal_fields}
    tail = _width(layout.header) - _width(whole)
    header, _ = _read_fields(text, starts, stops - tail, whole, (layout.header_missing,) * 2)
    for name in layout.decimal_fields:
        cells = _read_text(text, starts, stops, *layout.header[name][:2]).tolist()
        header[name] = np.array([float(cell) if re.fullmatch(r"\d+\.?\d*|\.\d+", cell) else np.nan for cell in cells])
    return header


def _find(source: Source, text: np.ndarray, character: str) -> np.ndarray:
    found = text == ord(character)
    if np.count_nonzero(found) > limits.LEVELS + text.size // 16:  # each would cost far more memory than its byte
        raise source.error("is mostly blank or broken lines")
    return np.flatnonzero(found)


def _split_lines(
    layout: Layout, source: Source, text: np.ndarray, newlines: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start and stop of each line that is not blank, and whether it is a header."""
    from upwell.io.soundings._kernels import BLANK, HEADER, classify_lines

    def classify(starts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        stops, kinds = np.append(starts[1:], text.size), np.empty(starts.size, np.int8)
        classify_lines(text, starts, stops, kinds)
        kept = kinds != BLANK
        return starts[kept], stops[kept], kinds[kept] == HEADER

    line_starts = np.concatenate([[0], newlines + 1])
    starts, stops, is_header = classify(line_starts)
    if np.array_equal(stops - starts, np.where(is_header, _width(layout.header), _width(layout.level))):
        return starts, stops, is_header
    # Where a cut file was joined to another, a header begins in the middle of a line.
    return classify(np.union1d(line_starts, _find(source, text, "#")))


def _width(columns: Columns) -> int:
    return max(last for _, last, _ in columns.values())


def _title_length(layout: Layout, text: bytes) -> int:
    """The bytes before the first line that begins like a header or is a level."""
    level = rf"[-\d AB]{{{_width(layout.level) - 1}}}\d\s*$"
    found = re.search(rf"^(#\w*\d{{4}}|{level})".encode(), text[: 2**16], re.MULTILINE)
    return found.start() if found else 0


def _times(header: Fields) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nominal time, the release time, and where the report gives neither hour.

    The release is put on the day that brings it nearest to the nominal time. HH99 has no minutes, and is read as HH00.
    """
    date = header["year"], header["month"], header["day"]
    release_hour, release_minute = np.divmod(header["release"], 100)
    release = times_from_parts(*date, release_hour, np.where(release_minute == 99, 0, release_minute))
    no_hour = header["hour"] == 99
    time = times_from_parts(*date, np.where(no_hour, 12, header["hour"]))
    time = np.where(no_hour & ~np.isnat(release), release, time)
    day = np.timedelta64(24, "h")
    late, early = release - time >= day / 2, time - release > day / 2
    release = np.where(np.isnat(time), NAT, release + (early.astype(int) - late) * day)
    return time, release, no_hour & np.isnat(release)


def _parse(
    layout: Layout, source: Source, piece: bytes, *, lines_before: int | None = None, bytes_before: int | None = None
) -> tuple[xr.Dataset, int]:
    """The soundings of a piece, and its number of lines. One of the keywords says where it lies in the file."""
    text = np.frombuffer(piece, np.uint8)
    newlines = _find(source, text, "\n")
    starts, stops, is_header = _split_lines(layout, source, text, newlines)
    if not lines_before and not bytes_before:
        first = np.searchsorted(starts, _title_length(layout, piece))
        starts, stops, is_header = starts[first:], stops[first:], is_header[first:]
    if starts.size and not is_header[0]:  # cut at its start: an empty line stands for the lost header
        starts, stops, is_header = np.r_[starts[0], starts], np.r_[starts[0], stops], np.r_[True, is_header]

    def line_of(byte: int) -> int | None:
        return None if lines_before is None else lines_before + int(np.searchsorted(newlines, byte)) + 1

    heads, is_level = np.flatnonzero(is_header), ~is_header
    sizes = np.diff(heads, append=starts.size) - 1
    if starts.size:
        check_levels(source, sizes.max(), line_of(starts[heads[sizes.argmax()]]))
        if (stops - starts).max() > limits.LINE_BYTES:
            longest = line_of(starts[np.argmax(stops - starts)])
            raise source.error(f"the line is over the limit of {limits.LINE_BYTES:,} bytes", longest)
    header = _read_headers(layout, text, starts[heads], stops[heads])
    level, unreadable = _read_fields(text, starts[is_level], stops[is_level], layout.level, layout.missing)
    time, release, hour_missing = _times(header)

    damaged = np.isnat(time) | (header["levels"] != sizes)
    bad_levels = np.flatnonzero(unreadable)
    owners = np.searchsorted(np.cumsum(sizes), bad_levels, side="right")
    damaged[owners] = True
    if damaged.any():
        row = int(damaged.argmax())
        byte, cause = starts[heads[row]], f"the header promises {header['levels'][row]:.0f} levels, {sizes[row]} follow"
        if np.isnat(time[row]):
            cause = "the header is missing, cannot be read or has no valid date"
        elif row in owners:
            byte, cause = starts[is_level][bad_levels[0]], "the level cannot be read"
        place = "" if bytes_before is None else f"at byte {bytes_before + byte}, "
        warn_of_damage(source, int(damaged.sum()), place + cause, line_of(byte))

    profile, obs = layout.variables(header, level, sizes)
    profile |= {name: _read_text(text, starts[heads], stops[heads], *at) for name, at in layout.header_text.items()}
    profile |= {"time": time, "release_time": release, "qc_flag": damage_flags(damaged)}
    profile["hour_missing"] = (hour_missing.astype(np.int8), _HOUR_MISSING)
    return make_soundings(sizes, profile=profile, obs=obs, attrs={"source": layout.title}), newlines.size
