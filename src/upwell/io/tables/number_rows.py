"""Splitting a table that is found by its numbers, since it may have any header or none."""

import math
import re
from itertools import islice

from upwell._text import CellError, plain
from upwell.io.core.sources import Source
from upwell.io.tables.cells import parse_number
from upwell.io.tables.rows import Rows, bare_unit, extent, first_rows, is_units_row, split_at, split_unit, ways_to_split
from upwell.schema.units import find_unit

_SPOILT_NUMBER = re.compile(r"[-+]?inf(inity)?|#\S+[!?]|.*\d[.,]\d.*|\w?[.,]\d+|\d\S*", re.IGNORECASE)


def _numbers_and_words(cells: list[str]) -> tuple[int, list[str]]:
    """How many cells are numbers, and those that are neither numbers nor missing."""
    count, words = 0, []
    for cell in cells[:50]:
        try:
            count += not (math.isnan(parse_number(cell, ".")[0]) or cell.endswith(","))
        except CellError:
            words.append(plain(cell)[:40])
    return count, words


def _is_data(cells: list[str], with_words: bool) -> bool:
    count, words = _numbers_and_words(cells)
    return count > 1 if with_words else count > 0 and not words and extent(cells) > 1 and cells[0][-1:] != ","


def _is_spoilt(cells: list[str], width: int) -> bool:
    """Whether a row above the numbers is one of them with a mistake in it, which must not pass for a header."""
    count, words = _numbers_and_words(cells)
    return count > 0 and extent(cells) == width and all(map(_SPOILT_NUMBER.fullmatch, words))


def _is_named(cell: str) -> bool:
    """Whether a cell is a name with its unit, which makes its row a header and not a row of units."""
    return bare_unit(cell) == plain(cell).lstrip("# ") and bool(split_unit(cell)[1]) and not find_unit(cell)


def find_number_rows(source: Source, limit: int) -> tuple[Rows, bool]:
    """Split a table of numbers, and say whether it has a header. If not, its columns are `column 1` and so on.

    The header is the row above the numbers, or above their units, if it has a cell for each column.
    """
    found = []
    for separator, rows in ways_to_split(source, None, limit):
        sample = first_rows(rows(forgiving=True))
        for with_words in (False, True):
            if data := [at for at, (_, cells) in enumerate(sample) if _is_data(cells, with_words)]:
                # In `1,5 100,0` the commas are decimal.
                score = min(len(data), 2), not with_words, min(len(data), 20), separator != ","
                found.append((score, separator, rows, sample, data))
    if not found:
        raise source.error("has no rows of two numbers or more")
    _, separator, rows, sample, data = max(found, key=lambda way: way[0])
    first, width = data[0], max(extent(sample[at][1]) for at in data[:3])
    while first and _is_spoilt(sample[first - 1][1], width):
        first -= 1
    above = [cells[cells[0] == "#" and separator == " " :] for _, cells in sample[:first]]
    fits = [
        extent(cells) == width or (separator != " " and 1 < extent(cells) <= len(cells) >= width) for cells in above
    ]
    if first > 1 and fits[-2] and is_units_row(above[-1]) and not any(map(_is_named, above[-1])):
        return split_at(source, rows(), first - 2, separator), True
    if first and fits[-1]:
        return split_at(source, rows(), first - 1, separator), True
    header, body = [f"column {number + 1}" for number in range(width)], islice(rows(), first, None)
    return Rows(sample[:first], sample[first][0], header, [""] * width, body, separator), False
