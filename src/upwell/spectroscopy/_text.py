"""The text files of a data folder: their lines one at a time, and small tables of numbers."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from upwell.errors import InputError

_LONGEST_LINE = 2**20
_MAX_TABLE_BYTES = 2**26


def numbered_lines(path: Path, limit: int) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, without their ends, of a file of at most `limit` bytes. A byte is a character."""
    if path.stat().st_size > limit:
        raise InputError(f"is over the limit of {limit // 2**20} MiB: split it", path)
    with path.open(encoding="latin-1") as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if len(line) == _LONGEST_LINE:
                raise InputError(f"the line is over the limit of {_LONGEST_LINE:,} bytes", path, number)
            if number == 1 and line.startswith(("\xff\xfe", "\xfe\xff")):
                raise InputError("is UTF-16: save it as plain text, as HITRAN gives it", path)
            if (text := line.removeprefix("\xef\xbb\xbf").rstrip("\n\x1a")).strip():
                yield number, text


def table_rows(path: Path, columns: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and its cells in these columns, of a CSV file with a header. `#` starts a comment."""
    lines = ((number, line) for number, line in numbered_lines(path, _MAX_TABLE_BYTES) if not line.startswith("#"))
    rows = ((number, [cell.strip(' \t"') for cell in line.split(",")]) for number, line in lines)
    _, header = next(rows, (0, [""]))
    if missing := [name for name in columns if name not in header]:
        raise InputError(f"lacks the column {missing[0]}: its first line must name {','.join(columns)}", path)
    places = [header.index(name) for name in columns]
    for number, cells in rows:
        if len(cells) != len(header):
            raise InputError(f"has {len(cells)} cells where the header has {len(header)}", path, number)
        yield number, [cells[place] for place in places]


def finite_numbers(cells: Sequence[str], path: Path, line: int) -> list[float]:
    """The numbers in some cells of a file's line."""
    try:
        values = [float(cell) for cell in cells]
    except ValueError:
        values = [np.nan]
    if not np.isfinite(sum(values)):
        raise InputError("a cell that must hold a number does not", path, line)
    return values
