"""From a text file or a workbook to a header and rows of text: separators, titles, rows of units, comments."""

import csv
import io
import re
import unicodedata
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, groupby, islice
from typing import NamedTuple

from upwell._text import is_missing, plain
from upwell.errors import InputError
from upwell.io import limits
from upwell.io.core.sources import Source
from upwell.io.tables.workbooks import is_workbook as is_workbook
from upwell.io.tables.workbooks import sheets
from upwell.schema.times import zone_offset
from upwell.schema.units import find_unit

Row = tuple[int, list[str]]
"""A line number and the cells of that line."""

_SAMPLE_ROWS = 200
_LONG_SAMPLE_ROWS = 2000  # for a header below hundreds of lines of settings
_SEPARATORS = ("\t", ";", "|", ",", " ")
_BRACKETS = re.compile(r"(.+?)[\s_,]*[(\[]([^\[\]]*)[)\]]")
_DATA = re.compile(r"[-+]?[.,]?\d[-+\d.,:/ TZeE]*(\S{1,3})?")
_SPOILT_DEGREE = re.compile(r"Â°|ï¿½|¬∞|[¡∞\ufffd]")


@dataclass
class Rows:
    """A table before its cells mean anything."""

    title: list[Row]
    header_line: int
    header: list[str]
    units: list[str]
    body: Iterator[Row]
    separator: str
    """Empty for a workbook."""


def name_key(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", name).casefold() if letter.isalnum())


def with_degree_signs(text: str) -> str:
    """The text with `°` for what that becomes when a file is saved in one encoding after another."""
    return _SPOILT_DEGREE.sub("°", text)


def split_unit(heading: str) -> tuple[str, str]:
    """The name and unit in `pressure_hPa`, `Pressure (hPa)`, `p [hPa]`, `p / hPa` or `pressure in hPa`."""
    heading = plain(with_degree_signs(heading))[:200]
    if found := _BRACKETS.fullmatch(heading):
        return found[1], found[2].strip().removeprefix("in ")
    for gap in re.finditer(r"[\s_]+in[\s_]+|[-\s_/,.]+|(?=[%°])|(?<=[a-z])(?=[A-Z])", heading):
        name, unit = heading[: gap.start()], heading[gap.end() :]
        if name and not unit[:1].isdigit() and (find_unit(unit) or unit.upper() in ("UTC", "GMT", "UT", "Z")):
            return name, unit
    return heading, ""


def _names_in(cells: list[str]) -> set[str]:
    return {
        name_key(name) for cell in cells if cell and not _DATA.fullmatch(cell) for name in (cell, split_unit(cell)[0])
    }


def bare_unit(cell: str) -> str:
    cell = plain(with_degree_signs(cell)).lstrip("# ")
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell


def is_units_row(cells: list[str]) -> bool:
    units = [bare_unit(cell) for cell in cells if cell.strip()]
    if any(_DATA.fullmatch(unit) and find_unit(unit) is None for unit in units):
        return False
    known = [unit for unit in units if unit not in ("1", "-") and (find_unit(unit) or zone_offset(unit) is not None)]
    bracketed = [cell for cell in cells if cell.strip() and bare_unit(cell) != plain(cell).lstrip("# ")]
    return 3 * max(len(known), len(bracketed)) >= max(len([unit for unit in units if unit not in ("1", "-", "")]), 1)


def is_filler(cells: list[str]) -> bool:
    """Whether a row is blank or a ruler."""
    text = "".join(cells).strip()
    return not text.strip("-") or (
        text[0] in "-=_:+*`" and len(text) > 2 and (text[:3] == "```" or not text.strip("-=_:+*| \t"))
    )


def _filled(cells: list[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def _find_header(sample: list[Row], expect: set[str], deepest: int) -> tuple[tuple[float, ...], int] | None:
    """The likeliest header among the first rows, and a score to compare it with that of another separator."""
    best = None
    has_data = [any(_DATA.fullmatch(plain(cell)) for cell in cells[:50]) for _, cells in sample]
    for at, (_, cells) in enumerate(sample[:deepest]):
        named = len(expect & _names_in(cells[:200])) if expect and (not has_data[at] or len(cells) > 2) else 0
        if expect and not named:
            continue
        below = [row for _, row in sample[at + 1 : at + 21]]
        fitting = sum(extent(row) <= len(cells) and len(row) >= extent(cells) for row in below)
        agrees = fitting >= 0.7 * len(below)
        is_units = at > 0 and not named and is_units_row(cells) and _filled(sample[at - 1][1]) >= _filled(cells)
        above_data = any(has_data[at + 1 : at + 2]) or (bool(below) and is_units_row(below[0]))
        score = (named, agrees and _filled(cells) > 1, not is_units, not has_data[at], above_data, _filled(cells))
        if best is None or score > best[0]:
            best = score, at
    return best


def extent(cells: list[str]) -> int:
    return next((len(cells) - back for back, cell in enumerate(reversed(cells)) if cell.strip()), 0)


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):  # in slabs, because StringIO takes four bytes a character
        stop = text.find("\n", start + limits.MIB) + 1 or len(text)
        yield from io.StringIO(text[start:stop], newline="\n")
        start = stop


def _text_rows(source: Source, text: str, separator: str, *, forgiving: bool = False) -> Iterator[Row]:
    lines: Iterable[str] = _lines(text)
    if separator == " ":
        lines = (re.sub(r"(?<!\s)\s+(?=[(\[])", "_", line.replace("\t", " ").strip()) for line in lines)
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if not is_filler(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if not forgiving:
            raise source.error(f"the row cannot be split into cells: a quote may be open ({error})", line) from error


def _sheet_rows(sheet: Callable[[], Iterator[Row]], *, forgiving: bool = False) -> Iterator[Row]:
    return (row for row in sheet() if not is_filler(row[1]))


def _declared_separator(source: Source, text: str) -> tuple[str, str]:
    """The separator of a first line such as Excel's `sep=;`, if there is one, and the text without it."""
    if "\0" in text:
        raise source.error("has a zero byte: it is damaged, or not text", text.count("\n", 0, text.index("\0")) + 1)
    declared = re.match(r'"?sep=(.)"?[^\n]*', text, re.IGNORECASE)
    return (declared[1], text[declared.end() :]) if declared else ("", text)


def ways_to_split(
    source: Source, text: str | None, limit: int | None
) -> list[tuple[str, Callable[..., Iterator[Row]]]]:
    """The ways to split a file: by each separator, or as each sheet."""
    if text is None and is_workbook(source):
        source.check_size(limit or limits.TEXT_BYTES)
        return [("", partial(_sheet_rows, sheet)) for sheet in sheets(source)]
    declared, text = _declared_separator(source, source.text(limit) if text is None else text)
    return [(mark, partial(_text_rows, source, text, mark)) for mark in declared or _SEPARATORS]


def plain_lines(source: Source, limit: int) -> list[tuple[int, str]]:
    """The numbered lines that are not blank. A workbook's are the rows of its first sheet, with tabs between cells."""
    if is_workbook(source):
        rows = (row for _, sheet in ways_to_split(source, None, limit)[:1] for row in sheet())
        return [(number, plain("\t".join(cells))) for number, cells in rows]
    lines = enumerate(_lines(_declared_separator(source, source.text(limit))[1]), 1)
    return [(number, plain(line)) for number, line in lines if not is_filler([line])]


def find_rows(source: Source, expect: Iterable[str] = (), text: str | None = None) -> Rows:
    """Split a table. The header is the row with most of the names in `expect`, else the likeliest row of words."""
    keys = {name_key(name) for name in expect}
    text = source.text() if text is None and not is_workbook(source) else text
    ways = ways_to_split(source, text, None)
    best = _best_way(ways, keys, _SAMPLE_ROWS)
    if keys and (best is None or not best.is_above_data):
        deeper = _best_way(ways, keys, _LONG_SAMPLE_ROWS)
        best = deeper if deeper and deeper.is_above_data else best
    if best is None:
        names = ", ".join(islice(expect, 3))
        raise source.error(f"has no header row with a column such as {names}" if keys else "is empty")
    rows = split_at(source, best.rows(), best.header_at, best.separator)
    _check_cells(source, text or "", rows.header_line, len(rows.header))
    return rows


class _Way(NamedTuple):
    fits_rows: bool
    names_found: float
    is_above_data: bool
    header_at: int
    separator: str
    rows: Callable[..., Iterator[Row]]


def _best_way(ways: list[tuple[str, Callable[..., Iterator[Row]]]], keys: set[str], count: int) -> _Way | None:
    found = []
    for separator, rows in ways:
        if header := _find_header(first_rows(rows(forgiving=True), count), keys, count // 2):
            (named, fits, _, is_words, above_data, _), at = header
            found.append(_Way(bool(fits), named, bool(fits and is_words and above_data), at, separator, rows))
    # A sheet is chosen by its names. In text, the wrong separator may find more of them, but it will not fit the rows.
    return max(
        found, key=lambda way: (way.fits_rows or not way.separator, way.names_found, way.fits_rows), default=None
    )


def _check_cells(source: Source, text: str, header_line: int, width: int) -> None:
    """Refuse a table past the limit from its count of lines, before a cell is stored."""
    if (text.count("\n") - header_line) * width > limits.TABLE_CELLS:
        blank = sum(1 for _ in re.finditer(r"\n(?=[\n#])", text))
        if (text.count("\n") - blank - header_line) * width > limits.TABLE_CELLS:
            raise source.error(f"has over {limits.TABLE_CELLS:,} cells, which is the limit")


def rows_under_header(source: Source, text: str, header_line: int) -> Rows:
    """Split a text that is known to begin with its header, which is at this line of the file."""
    header = text.partition("\n")[0].strip()
    separator = max(_SEPARATORS[:-1], key=header.count)
    if separator not in header:
        separator, text = " ", _headings_joined(text)
    numbered = ((line + header_line - 1, cells) for line, cells in _text_rows(source, text, separator))
    rows = split_at(source, numbered, 0, separator)
    _check_cells(source, text, 1, len(rows.header))
    return rows


def _headings_joined(text: str) -> str:
    """In columns aligned on the right, the words above one are one heading, such as `Elapsed time`, or its unit."""
    header, *below = text.split("\n", 5)
    header = re.sub(r"^( *)#", r"\1 ", header)
    row = next((line for line in below[:4] if _DATA.fullmatch("".join(line.split()[:1]))), "")
    ends = [cell.end() for cell in re.finditer(r"\S+", row)]
    if not ends:
        return text
    if len(ends) < len(header.split()):
        header = " ".join(_above_columns(header, ends).values())
    below[0] = with_degree_signs(below[0])
    units = _above_columns(below[0], ends)
    if len(units) == len(below[0].split()) < len(ends) and is_units_row(below[0].split()):
        below[0] = " ".join(units.get(column, "-") for column in range(len(ends)))
    return "\n".join([header, *below])


def _above_columns(line: str, ends: list[int]) -> dict[int, str]:
    """The words of a line, by the number of the column in which they begin."""
    words = groupby(re.finditer(r"\S+", line), lambda word: bisect(ends, word.start()))
    return {column: "_".join(word[0] for word in group) for column, group in words}


def first_rows(rows: Iterator[Row], count: int = _SAMPLE_ROWS) -> list[Row]:
    sample, cells = [], 0
    for row in islice(rows, count):
        sample.append(row)
        cells += len(row[1])
        if cells > 5 * limits.TABLE_COLUMNS:
            break
    return sample


def split_at(source: Source, rows: Iterator[Row], header_at: int, separator: str) -> Rows:
    title = list(islice(rows, header_at))
    line, header = next(rows)
    if header[0].lstrip().startswith("#"):
        header = [header[0].lstrip("# "), *header[1:]]
        header = header[1:] if separator == " " and not header[0] else header
    header = [" ".join(cell.split()) for cell in header[: extent(header)]]
    if len(header) > limits.TABLE_COLUMNS:
        raise InputError(f"has over {limits.TABLE_COLUMNS:,} columns, which is the limit", source.name, line)
    following = list(islice(rows, 1))
    units = [""] * len(header)
    cells = following[0][1] if following else []
    # M marks a missing value, but m is the metre.
    if is_units_row(cells) and not all(is_missing(plain(cell)) and plain(cell) != "m" for cell in cells):
        if separator == " " and len(cells := [cell for cell in cells if cell != "#"]) != len(header):
            raise source.error("the row of units does not have one for each column: write - for none", following[0][0])
        units = [bare_unit(cell) for cell in (cells + units)[: len(header)]]
        following = []
    return Rows(title, line, header, units, chain(following, rows), separator)
