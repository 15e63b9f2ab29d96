"""The C parser of fixed-column whole numbers, shared by the IGRA formats. csrc/plain_fixed_columns.h describes it."""

import numpy as np

from upwell import _c
from upwell._native import ffi, lib

Columns = dict[str, tuple[int, int, int]]
"""A field's first and last column, counted from 1 as the format descriptions do, and its divisor. 8 wide at most."""
Fields = dict[str, np.ndarray]
MINUTES_AND_SECONDS = 0
"""In place of a divisor: the field is MMMSS, and is wanted in seconds."""

_PLACES = ("byte", "line", "length", "levels", "unreadable_byte", "unreadable_line", "longest", "longest_line")
RECORD = np.dtype([(name, np.int64) for name in _PLACES])
"""The parser's `upwell_record`."""


def width_of(columns: Columns) -> int:
    """The length of a line with these columns."""
    return max(last for _, last, _ in columns.values())


def _line_format(columns: Columns, missing: tuple[int, int], values: np.ndarray) -> _c.Struct:
    if not all(first >= 1 and 0 <= last - first < 8 for first, last, _ in columns.values()):
        raise ValueError("a field must be 1 to 8 columns wide")
    return _c.Struct(
        "upwell_line_format",
        ("values",),
        width=width_of(columns),
        field_count=len(columns),
        fields=[(last, last - first + 1, divisor) for first, last, divisor in columns.values()],
        missing=missing,
        capacity=values.shape[1],
        values=values,
        wide=_c.simd() != "portable",
    )


class Parser:
    """Headers of `header_width` characters and levels with these `columns`, from texts that are added in turn.

    A text is read while it is in the cache, and is not kept. `newlines` and `bytes_read` go on from those given.
    """

    def __init__(
        self, header_width: int, columns: Columns, missing: tuple[int, int], *, newlines: int = 0, bytes_read: int = 0
    ) -> None:
        self._columns, self._missing = columns, missing
        self._found = ffi.new("upwell_records *", {"header_width": header_width})
        self._found.newlines, self._found.bytes = newlines, bytes_read
        self._records, self._headers = np.empty(0, RECORD), np.empty((0, header_width), np.uint8)
        self._values = np.empty((len(columns), 0))
        self.reserve(0, 0)

    def reserve(self, records: int, levels: int) -> None:
        """Make room for this many more records and levels."""
        found, held = self._found, (self.records, self.headers, self._values[:, : self._found.levels])
        found.capacity = found.count + records
        self._records = np.empty(found.capacity, RECORD)
        self._headers = np.empty((found.capacity, found.header_width), np.uint8)
        self._values = np.empty((len(self._columns), found.levels + levels))
        self.records[:], self.headers[:], self._values[:, : found.levels] = held
        found.records = ffi.from_buffer("upwell_record[]", self._records)
        found.headers = _c.pointer(self._headers, "uint8_t")
        self._format = _line_format(self._columns, self._missing, self._values)

    def add(self, text: bytes | memoryview, start: int = 0) -> bool:
        """Read whole soundings from byte `start` of a text. Returns False, with nothing read, if there is no room."""
        data = ffi.from_buffer("uint8_t[]", text)
        return lib.upwell_read_records(data, len(data), min(start, len(data)), self._format.c, self._found) == 0

    @property
    def newlines(self) -> int:
        """How many lines have ended."""
        return self._found.newlines

    @property
    def bytes_read(self) -> int:
        """Where the next text begins."""
        return self._found.bytes

    @property
    def records(self) -> np.ndarray:
        """A `RECORD` for each header."""
        return self._records[: self._found.count]

    @property
    def headers(self) -> np.ndarray:
        """The characters of the headers, (record, column)."""
        return self._headers[: self._found.count]

    def level_fields(self) -> Fields:
        """The numbers of all levels."""
        return dict(zip(self._columns, self._values[:, : self._found.levels], strict=True))

    def header_fields(self, columns: Columns, missing: int) -> Fields:
        """The numbers in these columns of the headers."""
        if width_of(columns) > self._found.header_width:
            raise ValueError("the columns lie beyond the headers")
        values = np.empty((len(columns), self._found.count))
        line_format = _line_format(columns, (missing, missing), values)
        lib.upwell_read_headers(self._found, line_format.c)
        return dict(zip(columns, values, strict=True))
