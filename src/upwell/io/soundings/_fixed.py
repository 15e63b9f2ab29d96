"""Files of `#` headers, each followed by its levels, in fixed columns: the layout of every IGRA format."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from upwell.io import limits
from upwell.io.core.common import check_levels, damage_flags, warn_of_damage
from upwell.io.core.sources import Source
from upwell.io.soundings._kernels import Columns, Fields, Parser, width_of
from upwell.schema import make_soundings
from upwell.schema.soundings import OBS_VARIABLES
from upwell.schema.times import NAT, times_from_parts

_LONGEST_SOUNDING = limits.LEVELS * 160
# Room is reserved for a piece before it is read. Too much costs only addresses, and too little a copy.
_LARGEST_RESERVE, _OVERRUN = 64 * limits.MIB, 2**16  # bytes of text
_PACKING = 8  # how many times smaller such text usually packs
_USUAL_SOUNDING = 400  # bytes, at the least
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
        return _pieces(self, source, source.ascii_blocks(), size)

    def pieces_between(self, source: Source, size: int, start: int, stop: int) -> Iterator[xr.Dataset]:
        """The soundings whose `#` lies in `start <= byte < stop` of a plain file."""
        start, stop = (_next_header(source, at) if at else 0 for at in (start, stop))
        with source.open() as stream:
            stream.seek(start)
            blocks = iter(lambda: stream.read(max(0, min(limits.MIB, stop - stream.tell()))), b"")
            yield from _pieces(self, source, blocks, size, start)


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


def _whole_soundings(source: Source, blocks: Iterable[bytes], size: int) -> Iterator[tuple[memoryview, bool]]:
    """Texts that end where a sounding does, each with whether it completes a piece of about `size` bytes."""
    held: list[bytes] = []  # the start of a sounding that the next block goes on with
    count = since_header = 0
    for block in blocks:
        first, last = block.find(b"#"), block.rfind(b"#")
        since_header = len(block) - last if last >= 0 else since_header + len(block)
        _check_sounding_bytes(source, since_header)
        if last < 0:
            held.append(block)
            continue
        text = memoryview(b"".join([*held, block[:first]]))
        while True:
            count += len(text)
            if len(text):
                yield text, count >= size
            if count >= size:
                count = 0
            if first == last:
                break
            cut = block.find(b"#", min(first + size - count, last))
            text, first = memoryview(block)[first:cut], cut
        held = [block[last:]]
    if rest := b"".join(held):
        yield memoryview(rest), True


def _pieces(
    layout: Layout, source: Source, blocks: Iterable[bytes], size: int, first_byte: int | None = None
) -> Iterator[xr.Dataset]:
    """The soundings of the blocks. If these are only a range of the file, it starts at `first_byte`."""
    parser: Parser | None = None
    newlines, bytes_read = 0, first_byte or 0
    in_title = not first_byte
    for text, completes in _whole_soundings(source, blocks, size):
        if parser is None:
            parser = Parser(
                width_of(layout.header), layout.level, layout.missing, newlines=newlines, bytes_read=bytes_read
            )
            expected = min(size + _OVERRUN, _LARGEST_RESERVE, source.size * (1 if source.is_plain else _PACKING))
            parser.reserve(expected // _USUAL_SOUNDING, expected // width_of(layout.level))
        start = _title_length(layout, text) if in_title else 0
        in_title = start == len(text)
        if not parser.add(text, start):
            _make_room(source, parser, bytes(text), parser.bytes_read - bytes_read, parser.newlines - newlines)
            parser.add(text, start)
        _check_marks(source, max(parser.newlines - newlines, parser.records.size), parser.bytes_read - bytes_read)
        if completes:
            yield _soundings(layout, source, parser, by_line=first_byte is None)
            newlines, bytes_read = parser.newlines, parser.bytes_read
            parser = None


def _check_marks(source: Source, count: int, size: int) -> None:
    if count > limits.LEVELS + size // 16:  # each line or header would cost far more memory than its bytes
        raise source.error("is mostly blank or broken lines")


def _make_room(source: Source, parser: Parser, text: bytes, size: int, lines: int) -> None:
    """Room for all that a text can hold, and for as much again as the `size` bytes and `lines` before it."""
    records, lines = parser.records.size + text.count(b"#"), lines + text.count(b"\n")
    _check_marks(source, max(records, lines), size + len(text))
    parser.reserve(records + 1, lines + 1)


def _header_text(parser: Parser, first: int, last: int) -> np.ndarray:
    codes = parser.headers[:, first - 1 : last]
    codes = np.where((codes < ord(" ")) | (codes > ord("~")), ord("?"), codes).astype(np.uint32)
    return np.strings.strip(codes.view(f"U{last - first + 1}")[:, 0])


def _read_headers(layout: Layout, parser: Parser) -> Fields:
    whole = {name: at for name, at in layout.header.items() if name not in layout.decimal_fields}
    header = parser.header_fields(whole, layout.header_missing)
    for name in layout.decimal_fields:
        cells = _header_text(parser, *layout.header[name][:2]).tolist()
        header[name] = np.array([float(cell) if re.fullmatch(r"\d+\.?\d*|\.\d+", cell) else np.nan for cell in cells])
    return header | {name: _header_text(parser, *at) for name, at in layout.header_text.items()}


def _title_length(layout: Layout, text: memoryview) -> int:
    """The bytes before the first line that begins like a header or is a level: all of them if there is none."""
    level = rf"[-\d AB]{{{width_of(layout.level) - 1}}}\d\s*$"
    found = re.search(rf"^(#\w*\d{{4}}|{level})".encode(), text, re.MULTILINE)
    return found.start() if found else len(text)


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


def _damage(record: np.void, promised: float, time: np.datetime64) -> tuple[int, int, str]:
    """The byte and the line at which a damaged sounding's fault lies, and what it is."""
    if np.isnat(time):
        return record["byte"], record["line"], "the header is missing, cannot be read or has no valid date"
    if record["unreadable_byte"] >= 0:
        return record["unreadable_byte"], record["unreadable_line"], "the level cannot be read"
    return record["byte"], record["line"], f"the header promises {promised:.0f} levels, {record['levels']} follow"


def _soundings(layout: Layout, source: Source, parser: Parser, *, by_line: bool) -> xr.Dataset:
    """What a parser has read. Faults are placed `by_line`, or by byte where the lines before were not counted."""

    def numbered(line: int) -> int | None:
        return line + 1 if by_line else None

    records = parser.records
    sizes = records["levels"]
    if records.size:
        check_levels(source, sizes.max(), numbered(records["line"][sizes.argmax()]))
        if (widest := records[records["longest"].argmax()])["longest"] > limits.LINE_BYTES:
            cause = f"the line is over the limit of {limits.LINE_BYTES:,} bytes"
            raise source.error(cause, numbered(widest["longest_line"]))
    header, level = _read_headers(layout, parser), parser.level_fields()
    time, release, hour_missing = _times(header)

    damaged = np.isnat(time) | (header["levels"] != sizes) | (records["unreadable_byte"] >= 0)
    if damaged.any():
        row = damaged.argmax()
        byte, line, cause = _damage(records[row], header["levels"][row], time[row])
        warn_of_damage(source, int(damaged.sum()), cause if by_line else f"at byte {byte}, {cause}", numbered(line))

    profile, obs = layout.variables(header, level, sizes)
    profile |= {name: header[name] for name in layout.header_text}
    profile |= {"time": time, "release_time": release, "qc_flag": damage_flags(damaged)}
    profile["hour_missing"] = (hour_missing.astype(np.int8), _HOUR_MISSING)
    if "relative_humidity" in obs:  # the format settles its unit, however low the values
        obs["relative_humidity"] = (obs["relative_humidity"], OBS_VARIABLES["relative_humidity"])
    return make_soundings(sizes, profile=profile, obs=obs, attrs={"source": layout.title})
