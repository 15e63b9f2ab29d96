"""The one reader of tables, CSV or xlsx, as people save them. Every table that upwell takes goes through it."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from upwell._files import StrPath
from upwell.errors import InputError, UpwellWarning
from upwell.io import limits
from upwell.io.core.common import times_from_parts
from upwell.io.core.sources import Source, open_source
from upwell.io.tables import cells as _cells
from upwell.io.tables.rows import Rows, find_rows, name_key, plain_lines, split_unit
from upwell.schema import convert_units
from upwell.schema.units import find_unit

_TEXT = np.dtypes.StringDType()
_ESCAPED = re.compile(r"'+\s*[-=+@]|'[\t\r]")
_HAS_DATE = re.compile(
    r"^(?!1899|1900|1904)(.*\d{4}[-/]|.*\d[-/.]\d+[-/.]\d{4}|\d{8}|\d{5}\.|.*[A-Za-z]{3}.* \d{4}|\d{4}\.\d+\.)"
)
TIME_NAMES = ("time", "datetime", "timestamp", "valid_time", "nominal_time", "observation_time", "utc", "valid")


class Column:
    """One column: its `heading` as written, split into a `name` and a `unit` (empty if none is given)."""

    def __init__(self, table: "Table", heading: str, unit_below: str, cells: np.ndarray) -> None:
        self.heading = heading
        self.name, self.unit = split_unit(heading)
        self._unit_below = "" if unit_below == "-" else unit_below
        self.unit = self.unit or self._unit_below
        self._table, self._cells = table, cells

    def error(self, cause: str, row: int | None = None) -> InputError:
        """An error at a row's line that quotes the cell, or at the header's line."""
        if row is None:
            return self._table.error(f"{self.heading} {cause}")
        return self._table.error(f"{self.heading}: {str(self._cells[row])[:60]!r} {cause}", row)

    def _each_distinct(self, parse: Callable[[str], Any], cells: list[str]) -> list[Any]:
        parsed = dict.fromkeys(cells)
        for cell in parsed:
            try:
                parsed[cell] = parse(cell)
            except _cells.CellError as error:
                raise self._table.error(f"{self.heading}: {cell[:60]!r} {error}", cells.index(cell)) from None
        return [parsed[cell] for cell in cells]

    def text(self) -> np.ndarray:
        """The cells as text, trimmed. Leading zeros are kept."""

        def clean(cell: str) -> str:
            if len(cell) > limits.TEXT_CELL:
                raise _cells.CellError(f"is over the limit of {limits.TEXT_CELL} characters")
            cell = unicodedata.normalize("NFC", cell)
            return cell[1:] if _ESCAPED.match(cell) else cell

        return np.array(self._each_distinct(clean, self._cells.tolist()), dtype=str)

    def numbers(
        self,
        unit: str | None = None,
        *,
        guess: Mapping[str, tuple[float, float]] | None = None,
        missing: Iterable[float] = (),
    ) -> np.ndarray:
        """The cells as float64, in `unit` if one is asked for. Missing is NaN: blank, NA, -9999 and the like.

        Where the file gives no unit, the values are taken to be in `unit`, unless `guess` maps each possible unit to
        the range in which the column's largest value would lie: then exactly one must fit. `missing` adds markers.
        """
        values, given = self._parsed
        values = np.where(np.isin(values, [*_cells.MISSING_NUMBERS, *missing]), np.nan, values)
        if unit is None or np.isnan(values).all():
            return values
        if not given and guess is not None:
            fitting = [name for name, (low, high) in guess.items() if low <= np.nanmax(values) <= high]
            if len(fitting) != 1:
                raise self.error(
                    f"has no unit, and its values do not settle it: head it {self.name}_{unit}, or as fits"
                )
            given = fitting[0]
        try:
            difference = "uncertainty" in self.name.lower()
            return convert_units(values, given or unit, unit, name=self.heading, difference=difference)
        except InputError as error:
            raise self._table.error(error.cause) from None

    @property
    def given_unit(self) -> str:
        """The unit of a column of numbers, from the header or else from its cells."""
        return self._parsed[1]

    @cached_property
    def _parsed(self) -> tuple[np.ndarray, str]:
        """The numbers, and their unit from the header or from the cells themselves."""
        table = self._table
        if self._unit_below and find_unit(self._unit_below) not in (None, find_unit(self.unit)):
            if find_unit(self.unit) is not None:
                raise self.error(f"has the other unit {self._unit_below} below it")
            self.unit = self._unit_below
        if table._points_are_decimal and (values := _plain_numbers(self._cells)) is not None:
            return values, self.unit
        cells = self._cells.tolist()
        decimal = table._decimal_mark(set(cells))
        parsed = self._each_distinct(lambda cell: _cells.parse_number(cell, decimal), cells)
        unit = self.unit
        for row, (_, own) in enumerate(parsed):
            unit = unit or own
            if own and own != unit and find_unit(own) != find_unit(unit):
                raise self.error(f"is not in the column's unit, {unit}", row)
        return np.array([number for number, _ in parsed], dtype=float), unit

    def times(self, *, clock: "Column | None" = None) -> np.ndarray:
        """The cells as UTC `datetime64[ns]`; missing is NaT. `clock` is a column with the time of day."""
        cells = self._cells.tolist()
        if clock is not None:
            cells = [_joined(date, hour) for date, hour in zip(cells, clock._cells.tolist(), strict=True)]
        distinct = set(cells)
        orders = _cells.date_orders(distinct)
        order = self._table._source.date_order or self._order_in_heading() or (min(orders) if orders else None)
        offset, digits = (clock or self)._zone(), _cells.are_calendar_digits(distinct)
        times = self._each_distinct(
            lambda cell: np.datetime64(_cells.parse_time(cell, order, offset, digits), "us"), cells
        )
        return np.array(times, "datetime64[us]").astype("datetime64[ns]")

    def _order_in_heading(self) -> str | None:
        found = re.search(r"(dd|mm)\W?(dd|mm)\W?yy", self.unit.lower())
        return {"dd": "dmy", "mm": "mdy"}[found[1]] if found else None

    def _zone(self) -> timedelta:
        offset = _cells.zone_offset(self.unit)
        if offset is None and re.fullmatch(r"(?i:local.*)|[A-Z]{1,3}T|\w+/\w{4,}", self.unit):
            raise self.error("is in local time: give UTC, or an offset such as (UTC+01:00)")
        return offset or timedelta()


def _joined(date: str, clock: str) -> str:
    date, clock = date.removesuffix("T00:00:00"), re.sub(r"^(1899|1900|1904)-[-\d]+T|\.0$", "", clock)
    if re.fullmatch(r"\d{5}(\.0)?", date):  # a spreadsheet's count of days, and its fraction of a day
        date = str(np.datetime64("1899-12-30") + np.timedelta64(int(date[:5]), "D"))
    if re.fullmatch(r"0[.,]\d{3,}|0[.,][57]5?|0[.,]25", clock):
        minutes, seconds = divmod(round(float(clock.replace(",", ".")) * 86400), 60)
        clock = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return date if _cells.is_missing(date) or _cells.is_missing(clock) else f"{date} {clock}"


def _plain_numbers(cells: np.ndarray) -> np.ndarray | None:
    """The quick way, for a column of nothing but ordinary numbers and blanks."""
    try:
        values = np.where(cells == "", "nan", cells).astype(np.float64)
    except ValueError:
        return None
    return None if np.isinf(values).any() or (np.strings.find(cells, "_") >= 0).any() else values


class Table:
    """The `columns` of a table, each row's line number in `lines`, and the `title` rows above the header.

    With `short_rows`, rows that lack cells are padded, and `short_lines` holds their line numbers.
    """

    def __init__(self, source: Source, rows: Rows, short_rows: bool = False) -> None:
        self._source, self._separator, self._header_line = source, rows.separator, rows.header_line
        self.title = [cells for _, cells in rows.title]
        self.short_lines: list[int] = []
        width = len(rows.header)
        lines, blocks = [np.zeros(0, np.int64)], [np.empty((0, width), _TEXT)]
        body, count = self._checked(rows, short_rows or not rows.separator), 0
        while batch := list(islice(body, max(1, 200_000 // width))):
            count += len(batch) * width
            if count > limits.TABLE_CELLS:
                raise source.error(f"has over {limits.TABLE_CELLS:,} cells, which is the limit", batch[-1][0])
            lines.append(np.array([line for line, _ in batch]))
            blocks.append(np.strings.strip(np.array([cells for _, cells in batch], _TEXT)))
        self.lines = np.concatenate(lines)
        self._grid = np.concatenate(blocks)
        self.columns = [
            Column(self, heading, unit, self._grid[:, at])
            for at, (heading, unit) in enumerate(zip(rows.header, rows.units, strict=True))
            if heading
        ]

    def _checked(self, rows: Rows, short_rows: bool) -> Iterator[tuple[int, list[str]]]:
        width, first, repeated = len(rows.header), rows.header[0], False
        usual = usual_line = 0
        for line, cells in rows.body:
            start = cells[0].lstrip("\ufeff ")
            if start[:1] == "#" and (len(cells) != width or start[1:2] in " #" or not "".join(cells[1:]).strip()):
                continue
            if start == first and [cell.strip() for cell in cells[1:width]] == rows.header[1:]:
                repeated = True  # files joined end to end
                continue
            if repeated and any(rows.units) and [cell.strip(" ()[]") for cell in cells[:width]] == rows.units:
                continue
            usual, usual_line = (usual, usual_line) if usual else (len(cells), line)
            if len(cells) != usual and rows.separator == "," and not short_rows:  # the extra cell may be blank
                count, at = (usual, usual_line) if len(cells) == width else (len(cells), line)
                raise self._ragged(count, width, at)
            if len(cells) != width:
                if "".join(cells[width:]).strip() or (len(cells) < width and not short_rows):
                    raise self._ragged(len(cells), width, line)
                self.short_lines += [line] * bool(len(cells) < width and rows.separator)
                cells = (cells + [""] * width)[:width]
            yield line, cells

    def _ragged(self, count: int, width: int, line: int) -> InputError:
        hint = ": a decimal comma needs another separator" if self._separator == "," and count > width else ""
        return self._source.error(f"the row has {count} cells and the header {width}{hint}", line)

    def __len__(self) -> int:
        return self.lines.size

    def drop_cut_cells(self) -> None:
        """Take each short row as cut off: its last cell, which may not be whole, becomes missing. Warns once."""
        for row in np.searchsorted(self.lines, self.short_lines):
            self._grid[row, np.flatnonzero(self._grid[row] != "")[-1:]] = ""
        if count := len(self.short_lines):
            cause = f"{count:,} rows are cut short, from this one on; the last value of each is left out"
            warnings.warn(str(self._source.error(cause, self.short_lines[0])), UpwellWarning, stacklevel=3)

    def error(self, cause: str, row: int | None = None) -> InputError:
        """An error that names the file, and the line of a row or else of the header."""
        return self._source.error(cause, self._header_line if row is None else self.lines[row])

    def check_distinct(self, keys: np.ndarray, what: str) -> None:
        """Refuse the first row whose key an earlier row has."""
        repeated = np.setdiff1d(np.arange(len(self)), np.unique(keys, return_index=True)[1])
        if repeated.size:
            raise self.error(f"an earlier row has the same {what}", int(repeated[0]))

    @cached_property
    def _by_name(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self.columns:
            for key in {name_key(column.heading), name_key(column.name)}:
                found.setdefault(key, []).append(column)
        return found

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that occurs, whatever its case, spacing and unit; or None."""
        for name in names:
            if found := self._by_name.get(name_key(name)):
                found = [column for column in found if name_key(column.heading) == name_key(name)] or found
                if any(other.unit == found[0].unit for other in found[1:]):
                    raise self.error(f"there are two columns named {found[0].heading}")
                return found[0]
        return None

    def column(self, *names: str) -> Column:
        """As `find`, but a missing column is an error."""
        if (found := self.find(*names)) is None:
            headings = ", ".join(column.heading[:40] for column in self.columns[:20])
            raise self.error(f"there is no column {names[0]}, only {headings}")
        return found

    def times(self) -> np.ndarray | None:
        """Each row's UTC time, from `time`, from `date` and `time`, or from `year`, `month`, `day`...; else None."""
        date, time, hour = self.find("date"), self.find(*TIME_NAMES), self.find("hour", "hh")
        if time is not None and (unit := find_unit(time.unit)) and unit.kind == "duration" and date is None:
            time = None
        is_clock = time is not None and not any(_HAS_DATE.search(cell[:80]) for cell in time._cells[:50].tolist())
        if date is not None and (time is None or is_clock):
            minute = self.find("minute")
            minutes = 0 if minute is None or time is not None else np.nan_to_num(minute.numbers()) * 60
            return date.times(clock=time or hour) + np.asarray(minutes).astype("timedelta64[s]")
        parts = [self.find(name) for name in ("year", "month", "day", "hour", "minute", "second")]
        if not all(parts[:3]) or (time is not None and not is_clock):
            return None if time is None else time.times()
        numbers = [0 if part is None else part.numbers() for part in parts]
        times = times_from_parts(*numbers) - np.timedelta64(hour._zone() if hour else timedelta())
        if (wrong := np.isnat(times) & np.isfinite(sum(numbers))).any():
            raise self.error("the year, month, day and hour make no valid date", int(wrong.argmax()))
        if time is not None and hour is None:
            dates = np.where(np.isnat(times), "", np.datetime_as_string(times, "D")).astype(_TEXT)
            return Column(self, time.heading, "", dates).times(clock=time)
        return times

    @cached_property
    def _marks(self) -> set[str]:
        step = max(1, self._grid.size // 20_000)
        return _cells.decimal_marks(set(self._grid[::step].ravel().tolist()))

    @cached_property
    def _points_are_decimal(self) -> bool:
        return self._marks == {"."} or (not self._marks and self._separator != ";")

    def _decimal_mark(self, cells: set[str]) -> str | None:
        """What settles 1,013 in a column: its other cells, else the other columns, else the separator."""
        for marks in (_cells.decimal_marks(cells), self._marks):
            if len(marks) == 1:
                return min(marks)
        numbers = [cell for cell in cells if cell[-1:].isdigit() and not cell.startswith(("-999", "-8888"))]
        for mark in ".,":  # thousands marks would leave the smaller numbers bare
            if all(mark in cell for cell in numbers) and (mark == "." or self._separator == ";"):
                return mark
        return "." if self._separator != ";" and not any("," in cell for cell in numbers) else None


def position(column: Column, low: float, high: float) -> np.ndarray:
    """Latitudes or longitudes. -99.99 is the University of Wyoming's missing latitude."""
    values = column.numbers("degree", missing=(-99.99, 99.99) if high == 90 else ())
    if (wrong := (values < low) | (values > high)).any():
        raise column.error(f"is not between {low} and {high}", int(wrong.argmax()))
    return values


def table_from(
    source: Source, expect: Sequence[str] = (), text: str | None = None, *, short_rows: bool = False
) -> Table:
    """The table in a source, or in a `text` taken from it. Leading newlines keep the line numbers right."""
    return Table(source, find_rows(source, expect, text), short_rows)


def read_table(
    path: StrPath,
    *,
    expect: Sequence[str] = (),
    encoding: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a CSV or xlsx table, plain or packed, whatever its encoding, separator, decimal mark and title rows.

    `expect` lists names of columns, of which at least one must occur: it finds the header below any title, and the
    right sheet. The other options are those of `read`. Cells are converted when a column is asked for.

    >>> with open("sites.csv", "w") as file:
    ...     print("Our sites", "Lat;Pressure (Pa)", "46,8;95800", sep="\\n", file=file)
    >>> table = read_table("sites.csv", expect=["latitude", "lat"])
    >>> table.column("latitude", "lat").numbers("degree").item(), table.column("pressure").numbers("hPa").item()
    (46.8, 958.0)
    """
    return table_from(open_source(path, encoding=encoding, date_order=date_order, sheet=sheet), expect)


def read_text_lines(path: StrPath, limit: int) -> list[tuple[int, str]]:
    """The numbered lines that are not blank, of a file of at most `limit` bytes, decoded as a table's are."""
    return plain_lines(open_source(path), limit)
