"""A check of a classic netCDF file's header, after Unidata's format specification (CDF-1, CDF-2 and CDF-5).

The library takes the header on trust: it reads zeros past the end of a cut file, and can crash on a wrong count.
"""

import math
from typing import IO

_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))
_MOST_ENTRIES = 100_000


class _Header:
    def __init__(self, stream: IO[bytes], size: int) -> None:
        self._stream, self._size = stream, size
        version = stream.read(4)[3]
        self.count_bytes, self.offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def number(self, width: int = 0) -> int:
        self._check_room(width or self.count_bytes)
        return int.from_bytes(self._stream.read(width or self.count_bytes))

    def _check_room(self, count: int) -> None:
        if self._stream.tell() + count > self._size:
            raise ValueError("its header runs past its end")

    def entries(self, *, tagged: bool = True) -> range:
        if tagged:
            self.number(4)
        if (count := self.number()) > _MOST_ENTRIES:
            raise ValueError(f"its header lists {count:,} entries")
        return range(count)

    def skip_values(self, item_bytes: int = 1) -> None:
        count = -(-self.number() * item_bytes // 4) * 4
        self._check_room(count)
        self._stream.seek(count, 1)

    def item_bytes(self) -> int:
        if (kind := self.number(4)) not in _TYPE_BYTES:
            raise ValueError("its header names an unknown type")
        return _TYPE_BYTES[kind]

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip_values()
            self.skip_values(self.item_bytes())


def check_classic(stream: IO[bytes], size: int) -> None:
    """Raise ValueError unless the header is sound and the file is as long as the header says."""
    header = _Header(stream, size)
    records = header.number()
    if records == 256**header.count_bytes - 1:  # still being written: the count follows from the size
        records = 0
    lengths = []
    for _ in header.entries():
        header.skip_values()
        lengths.append(header.number())
    header.skip_attributes()
    end = record_bytes = first_record_end = 0
    for _ in header.entries():
        header.skip_values()
        shape = [lengths[header.number()] for _ in header.entries(tagged=False)]
        header.skip_attributes()
        count = header.item_bytes() * math.prod(filter(None, shape))
        header.number()
        begin = header.number(header.offset_bytes)
        if shape[:1] == [0]:
            record_bytes, first_record_end = record_bytes + count, max(first_record_end, begin + count)
        else:
            end = max(end, begin + count)
    end = max(end, first_record_end + (records - 1) * record_bytes if records else 0)
    if size < end:
        raise ValueError(f"it has {size:,} bytes, and its header promises {end:,}")
