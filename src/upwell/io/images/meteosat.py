"""First-generation Meteosat images in KNMI's PIF, C16 and ASC formats (Muller et al. 1990, appendices B and C)."""

import re
import struct
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.io.core.sources import Source
from upwell.io.images.grid import Grid
from upwell.io.images.image import IN_BAND, Choices, Counts, Image
from upwell.physics.constants import ZERO_CELSIUS

# The rectified image: 2500 lines from south to north and 2500 columns from east to west, over 18° each way.
CENTRE = 1250.5
STEP = float(np.radians(18 / 2500))
EQUATORIAL_RADIUS, POLAR_RADIUS, ORBIT_RADIUS = 6378140.0, 6356755.0, 42164e3
_HEIGHT = ORBIT_RADIUS - EQUATORIAL_RADIUS
_PROJECTION = f"+proj=geos +lon_0=0 +h={_HEIGHT} +a={EQUATORIAL_RADIUS} +b={POLAR_RADIUS} +units=m"
_MAX_SIDE = 5000
_HEADER = struct.Struct("<Bhii5x 17x3h89x x16s47x 16s3h ih25xB10x")
_TOOK_OVER = {"1981-08-16": 2, "1988-08-11": 3, "1989-06-19": 4, "1994-02-04": 5, "1997-02-13": 6, "1998-06-03": 7}
_KINDS = {"c": "ir", "w": "wv", "v": "vis", "i": "temperature"}
_ASC_WIDTHS = (
    [3, 4, 4, 4, 3, 6, 6, 6, 6, 3] + [3] * 49,
    [3] * 62,
    [3] * 32 + [4] * 6 + [6, 3, 2],
    [6, 6, 3, 3, 5, 5, 5, 3, 2, 2, 6, 8],
)


@dataclass
class _Header:
    """The fields that matter, in the order of the binary header."""

    pixel_bytes: int
    records: int
    lines: int
    columns: int
    first_line: int
    first_column: int
    double_step: int
    name: bytes
    source: bytes
    year: int
    day: int
    clock: int
    coefficient: int  # × 1e5
    space_count: int  # × 10
    detectors: int

    @property
    def is_plausible(self) -> bool:
        sides = 0 < self.lines <= _MAX_SIDE and 0 < self.columns <= _MAX_SIDE
        dated = 1977 <= self.year <= 2020 and 1 <= self.day <= 366 and 0 <= self.clock <= 2400
        return self.pixel_bytes == 1 and sides and dated

    @property
    def time(self) -> np.datetime64:
        minutes = (self.day - 1) * 1440 + self.clock // 100 * 60 + self.clock % 100
        return np.datetime64(f"{self.year}-01-01", "s") + np.timedelta64(minutes, "m")


def is_pif(head: bytes) -> bool:
    return len(head) >= _HEADER.size and _Header(*_HEADER.unpack_from(head)).is_plausible


def is_asc(head: bytes) -> bool:
    return bool(re.match(rb"(\xef\xbb\xbf)?[\r\n]* {2,3}1[- \d]{189}", head))


def _binary(content: bytes, path: Path) -> tuple[_Header, np.ndarray]:
    """Each line fills whole records: of 256 bytes in PIF, and 16 in C16."""
    header, body = _Header(*_HEADER.unpack_from(content)), np.frombuffer(content, np.uint8, offset=_HEADER.size)
    widths = [-(-header.columns // record) * record for record in (256, 16)]
    if (width := next((width for width in widths if width * header.lines == body.size), None)) is None:
        sizes = " or ".join(f"{_HEADER.size + width * header.lines:,}" for width in widths)
        cause = f"has {len(content):,} bytes, but {header.lines} lines of {header.columns} pixels take {sizes}"
        raise InputError(f"{cause} as PIF or C16: it may be cut short", path)
    return header, body.reshape(header.lines, width)[:, : header.columns]


def _integers(line: bytes, widths: list[int], path: Path, number: int) -> list[int]:
    """Fortran's fixed fields."""
    if len(line) != sum(widths):
        raise InputError(f"the record has {len(line)} characters, not {sum(widths)}", path, number)
    try:
        return [
            int(line[end - width : end].strip() or 0) for end, width in zip(accumulate(widths), widths, strict=True)
        ]
    except ValueError:
        raise InputError("the record holds something that is not a whole number", path, number) from None


def _ascii(content: bytes, path: Path) -> tuple[_Header, np.ndarray]:
    lines = enumerate(content.removeprefix(b"\xef\xbb\xbf").rstrip(b"\x1a").splitlines(), 1)
    records = [(number, line.rstrip()) for number, line in lines if line.strip()]
    lead = int(records[0][1].startswith(b"   1"))  # on the VAX each record starts with a space
    if len(records) < 4:
        raise InputError("the header is cut short", path, records[-1][0])
    a, b, c, d = (
        _integers(line[lead:], widths, path, number)
        for (number, line), widths in zip(records, _ASC_WIDTHS, strict=False)
    )
    name, source = (bytes(value % 256 for value in part) for part in (b[46:], c[16:32]))
    header = _Header(
        a[0], a[1], a[3], a[2], c[36], c[35], max(1, 2 * c[37]), name, source, c[32], c[33], c[34], d[6], d[7], d[10]
    )
    if not header.is_plausible:
        raise InputError("the header's size or date is impossible", path, records[0][0])
    each = -(-header.columns // 64)
    if len(records) != 4 + each * header.lines:
        cause = f"has {len(records) - 4} records of pixels, but its size takes {each * header.lines}"
        raise InputError(cause, path, records[-1][0])
    counts = np.zeros((header.lines, each * 64), np.uint8)
    for at, (number, line) in enumerate(records[4:]):
        first = at % each * 64
        values = _integers(line[lead:], [3] * min(header.columns - first, 64), path, number)
        if min(values) < 0 or max(values) > 255:
            raise InputError("a pixel is not from 0 to 255", path, number)
        counts[at // each, first : first + len(values)] = values
    return header, counts[:, : header.columns]


def _kind(header: _Header, path: Path, wanted: str | None) -> str:
    """What the bytes are: as asked, else by the letter that ends the name. The header tells only the visible."""
    if wanted is not None and wanted.lower() not in _KINDS.values():
        raise InputError(f"the band must be one of {', '.join(_KINDS.values())}, not {wanted!r}", path)
    if wanted is not None:
        return wanted.lower()
    if letter := re.search(r"_([cwvi])(\.|$)", path.name.lower()):
        return _KINDS[letter[1]]
    if header.coefficient == 0:
        return "vis"
    raise InputError("its name does not end in _c, _w, _v or _i: give --band ir, wv, vis or temperature", path)


def _satellite(header: _Header) -> int:
    if named := re.search(rb"(?i)MET(?:EOSAT)?[- _]?([2-7])\b", header.source):
        return int(named[1])
    return max([2, *(number for day, number in _TOOK_OVER.items() if header.time >= np.datetime64(day))])


def _grid(header: _Header, north_first: bool) -> Grid:
    step = (header.double_step or 2) / 2 * (-1 if north_first else 1)
    line = header.first_line + step * np.arange(header.lines)
    column = header.first_column + step * np.arange(header.columns)
    size = STEP * _HEIGHT
    x, y = (CENTRE - header.first_column + step / 2) * size, (header.first_line - step / 2 - CENTRE) * size
    coords = {
        "line": xr.Variable("y", line, {"long_name": "Meteosat line, from the south"}),
        "column": xr.Variable("x", column, {"long_name": "Meteosat column, from the east"}),
    }
    return Grid((header.lines, header.columns), _PROJECTION, (-step * size, 0, x, 0, step * size, y), coords=coords)


def open_meteosat(source: Source, path: Path, choices: Choices) -> Image:
    """Infrared and water-vapour counts become coefficient × (count − space count); visible ones stay counts."""
    header, stored = (_ascii if is_asc(source.head) else _binary)(bytes(source.content()), path)
    kind = _kind(header, path, choices.band)
    fill = () if choices.fill is None else (choices.fill,)
    highest = 255 if choices.saturation is None else choices.saturation
    if kind in ("ir", "wv"):
        if header.coefficient <= 0 and choices.scale is None:
            raise InputError("the header has no calibration coefficient: give one with --scale", path)
        gain = header.coefficient / 1e5 if choices.scale is None else choices.scale
        offset = -gain * header.space_count / 10 if choices.offset is None else choices.offset
        counts, units = Counts(gain, offset, (0, *fill), highest=highest), IN_BAND
    elif kind == "temperature":
        counts, units = Counts(1, ZERO_CELSIUS - 128, (0, *fill), highest=highest), "K"
    else:
        counts, units = Counts(fill=fill, highest=highest), "count"
    channel = f"mviri-meteosat-{_satellite(header)}:{'ir' if kind == 'temperature' else kind}"
    grid, attrs = _grid(header, choices.north_first), {"satellite_longitude": 0.0}
    return Image(path, grid, lambda rows: counts(stored[rows]), units, channel, header.time, attrs=attrs)
