"""The sheets of an xlsx workbook, as rows of text."""

import io
import warnings
from collections.abc import Callable, Iterator
from datetime import date, time
from functools import cache, partial
from itertools import islice
from typing import Any

from upwell.errors import import_extra
from upwell.io import limits
from upwell.io.core.sources import Source

_MEASURED_ROWS = 200
_SPARE_COLUMNS = 16  # so that a value beside the table is still seen, and refused


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, int | float):
        number, unit = (f"{value * 100:.15g}", "%") if cell.number_format.endswith("%") else (repr(value), "")
        # A fourth decimal keeps the number 1.013 apart from text that might mean a thousand.
        return number.removesuffix(".0") + "0" * (number[-4:-3] == "." and number[-3:].isdigit()) + unit
    return "" if value is None else str(value)


def _width(sheet: Any) -> int:
    """The columns worth reading. A styled, empty cell far to the right would pad its row to 16,384 cells."""
    widest = 0
    for values in islice(sheet.iter_rows(values_only=True), _MEASURED_ROWS):
        filled = (at for at, value in enumerate(values, 1) if value is not None)
        widest = max([widest, *islice(filled, len(values) - values.count(None))])
    return widest + _SPARE_COLUMNS


def sheets(source: Source) -> list[Callable[[], Iterator[tuple[int, list[str]]]]]:
    """For each sheet, or the one that was asked for, a function that gives its numbered rows."""
    openpyxl = import_extra("openpyxl", "excel", "reading a workbook")
    padding = import_extra("openpyxl.cell.read_only", "excel", "reading a workbook").EMPTY_CELL

    def guarded(work: Callable[[], Any]) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of styles and extensions that do not matter here
                return work()
        except MemoryError:
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
            raise source.error(f"cannot be read as a workbook ({error})") from error

    @cache
    def width(sheet: Any) -> int:
        sheet.reset_dimensions()  # some programs store wrong ones
        return guarded(partial(_width, sheet))

    def texts(row: tuple[Any, ...]) -> list[str]:
        stored = (len(row) - back for back, cell in enumerate(reversed(row)) if cell is not padding)
        return [_cell_text(cell) for cell in row[: next(stored, 0)]]

    def rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
        numbered = enumerate(map(texts, sheet.iter_rows(max_col=width(sheet))), 1)
        cells = 0
        while batch := guarded(lambda: list(islice(numbered, 100))):
            cells += sum(len(row) + 20 for _, row in batch)
            if cells > limits.TABLE_CELLS:
                raise source.error(f"has over {limits.TABLE_CELLS:,} cells, which is the limit")
            yield from batch

    content = io.BytesIO(source.content(limits.TEXT_BYTES))
    found = guarded(lambda: openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets)
    if source.sheet is not None and source.sheet not in (names := [sheet.title for sheet in found]):
        raise source.error(f"has no sheet {source.sheet!r}, only {', '.join(names)}")
    return [partial(rows, sheet) for sheet in found if source.sheet in (None, sheet.title)]


def is_workbook(source: Source) -> bool:
    return source.head.startswith(b"PK\3\4") and source.member is None and source.unpack is None
