"""The one reader of tables, CSV or xlsx, as people save them. Every table that upwell takes goes through it."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from functools import cached_property
from itertools import islice

import numpy as np

from upwell._files import StrPath
from upwell.errors import InputError, UpwellWarning
from upwell.io import limits
from upwell.io.core.sources import Source, open_source
from upwell.io.tables.cells import decimal_marks
from upwell.io.tables.columns import TEXT
from upwell.io.tables.columns import Column as Column
from upwell.io.tables.rows import Rows, find_rows, name_key, plain_lines
from upwell.schema.times import times_from_parts
from upwell.schema.units import find_unit

_PANDAS_INDEX = re.compile(r"Unnamed: \d+(\.\d+)?")
_NO_POSITION = (999, 999.9, 999.99, 9999, 9999.9, 99999)
_HAS_DATE = re.compile(
    r"^(?!1899|1900|1904)(.*\d{4}[-/]|.*\d[-/.]\d+[-/.]\d{4}|\d{8}|\d{5}\.|.*[A-Za-z]{3}.* \d{4}|\d{4}\.\d+\.)"
)
TIME_NAMES = ("time", "datetime", "timestamp", "valid_time", "nominal_time", "observation_time", "utc", "valid")


class Table:
    """The `columns` of a table, each row's line number in `lines`, and the `title` rows above the header.

    Parameters
    ----------
    source, rows
        The file, and its text split into cells. Get a table from `read_table`.
    short_rows
        Pad the rows that lack cells, and keep their line numbers in `short_lines`, and do not refuse them.
    """

    def __init__(self, source: Source, rows: Rows, short_rows: bool = False) -> None:
        self._source, self._separator, self._header_line = source, rows.separator, rows.header_line
        self.title = [cells for _, cells in rows.title]
        self.title_text = "\n".join((rows.separator or "\t").join(cells) for cells in self.title)
        self.short_lines: list[int] = []
        width = len(rows.header)
        lines, blocks = [np.zeros(0, np.int64)], [np.empty((0, width), TEXT)]
        body, count = self._checked(rows, short_rows or not rows.separator), 0
        while batch := list(islice(body, max(1, 200_000 // width))):
            count += len(batch) * width
            if count > limits.TABLE_CELLS:
                raise source.error(f"has over {limits.TABLE_CELLS:,} cells, which is the limit", batch[-1][0])
            lines.append(np.array([line for line, _ in batch]))
            blocks.append(np.strings.strip(np.array([cells for _, cells in batch], TEXT)))
        self.lines = np.concatenate(lines)
        self._grid = np.concatenate(blocks)
        self.columns = [
            Column(self, heading, unit, self._grid[:, at])
            for at, (heading, unit) in enumerate(zip(rows.header, rows.units, strict=True))
            if heading and not _PANDAS_INDEX.fullmatch(heading)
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
                if len(cells) < width and rows.separator:
                    self.short_lines.append(line)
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
        """An error that names the file, and the line of a row or else of the header.

        Parameters
        ----------
        cause
            What is wrong.
        row
            Counted from 0.

        Returns
        -------
        InputError
            To be raised.
        """
        return self._source.error(cause, self._header_line if row is None else self.lines[row])

    def check_distinct(self, keys: np.ndarray, what: str) -> None:
        """Refuse the first row whose key an earlier row has.

        Parameters
        ----------
        keys
            One value a row.
        what
            What a key is, for the message.
        """
        repeated = np.setdiff1d(np.arange(len(self)), np.unique(keys, return_index=True)[1])
        if repeated.size:
            raise self.error(f"an earlier row has the same {what}", int(repeated[0]))

    @cached_property
    def _by_name(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self.columns:
            for key in {name_key(column.heading), name_key(column.name)} if column.is_as_written else {column.key}:
                found.setdefault(key, []).append(column)
        return found

    def keep(self, columns: Iterable[Column]) -> None:
        """Keep only some columns.

        Parameters
        ----------
        columns
            Those to be found from here on, by the names that they have at this moment.
        """
        self.columns = list(columns)
        self.__dict__.pop("_by_name", None)

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that occurs, whatever its case, spacing and unit; or None.

        Parameters
        ----------
        *names
            Best first.

        Returns
        -------
        Column or None
            Two columns of one name and unit are an error.
        """
        for name in names:
            if found := self._by_name.get(name_key(name)):
                found = [column for column in found if name_key(column.heading) == name_key(name)] or found
                if any(other.unit == found[0].unit for other in found[1:]):
                    raise self.error(f"there are two columns named {found[0].heading}")
                return found[0]
        return None

    def column(self, *names: str) -> Column:
        """As `find`, but a missing column is an error.

        Parameters
        ----------
        *names
            Best first.

        Returns
        -------
        Column
            The first that occurs.
        """
        if (found := self.find(*names)) is None:
            headings = ", ".join(column.heading[:40] for column in self.columns[:20])
            raise self.error(f"there is no column {names[0]}, only {headings}")
        return found

    def times(self) -> np.ndarray | None:
        """Each row's UTC time, from `time`, from `date` and `time`, or from `year`, `month`, `day`...; else None.

        Returns
        -------
        numpy.ndarray or None
            One `datetime64[ns]` a row; missing is NaT.
        """
        date, time, hour = self.find("date"), self.find(*TIME_NAMES), self.find("hour", "hh")
        if time is not None and (unit := find_unit(time.unit)) and unit.kind == "duration" and date is None:
            time = None
        is_clock = time is not None and not any(_HAS_DATE.search(cell[:80]) for cell in time.cells[:50].tolist())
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
            dates = np.where(np.isnat(times), "", np.datetime_as_string(times, "D")).astype(TEXT)
            return Column(self, time.heading, "", dates).times(clock=time)
        return times

    @cached_property
    def _marks(self) -> set[str]:
        step = max(1, self._grid.size // 20_000)
        return decimal_marks(set(self._grid[::step].ravel().tolist()))

    @cached_property
    def _points_are_decimal(self) -> bool:
        return self._marks == {"."} or (not self._marks and self._separator != ";")

    def _decimal_mark(self, cells: set[str]) -> str | None:
        """What settles 1,013 in a column: its other cells, else the other columns, else the separator."""
        for marks in (decimal_marks(cells), self._marks):
            if len(marks) == 1:
                return min(marks)
        numbers = [cell for cell in cells if cell[-1:].isdigit() and not cell.startswith(("-999", "-8888"))]
        for mark in ".,":  # thousands marks would leave the smaller numbers bare
            if all(mark in cell for cell in numbers) and (mark == "." or self._separator == ";"):
                return mark
        return "." if self._separator != ";" and not any("," in cell for cell in numbers) else None


def position(column: Column, low: float, high: float) -> np.ndarray:
    """Latitudes or longitudes. Nines are missing, as is the University of Wyoming's latitude of -99.99."""
    values = column.numbers("degree", missing=(-99.99, 99.99, *_NO_POSITION) if high == 90 else _NO_POSITION)
    if (wrong := (values < low) | (values > high)).any():
        raise column.error(f"is not between {low} and {high}", int(wrong.argmax()))
    return values


def table_from(
    source: Source, expect: Sequence[str] = (), text: str | None = None, *, short_rows: bool = False
) -> Table:
    """The table in a source, or in a `text` taken from it. Leading newlines keep the line numbers right."""
    return Table(source, find_rows(source, expect, text), short_rows)


def table_of(source: Source, header: Sequence[str], rows: Iterable[Sequence[object]], line: int = 1) -> Table:
    """A table of values that a file holds in another form, such as JSON. None is missing."""
    body = ((line, ["" if cell is None else str(cell) for cell in row]) for row in rows)
    return Table(source, Rows([], line, list(header), [""] * len(header), body, ","))


def read_table(
    path: StrPath,
    *,
    expect: Sequence[str] = (),
    encoding: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
) -> Table:
    r"""Read a CSV or xlsx table, plain or packed, whatever its encoding, separator, decimal mark and title rows.

    Cells are converted when a column is asked for.

    Parameters
    ----------
    path
        One file.
    expect
        Names of columns, of which at least one must occur. They find the header below any title, and the sheet.
    encoding, date_order, sheet
        As for `read`.

    Returns
    -------
    Table
        Its columns, the line number of each row, and the rows above the header.

    Examples
    --------
    >>> with open("sites.csv", "w") as file:
    ...     print("Our sites", "Lat;Pressure (Pa)", "46,8;95800", sep="\n", file=file)
    >>> table = read_table("sites.csv", expect=["latitude", "lat"])
    >>> table.column("latitude", "lat").numbers("degree").item(), table.column("pressure").numbers("hPa").item()
    (46.8, 958.0)
    """
    return table_from(open_source(path, encoding=encoding, date_order=date_order, sheet=sheet), expect)


def read_text_lines(path: StrPath, limit: int) -> list[tuple[int, str]]:
    """The numbered lines that are not blank, of a file of at most `limit` bytes, decoded as a table's are."""
    return plain_lines(open_source(path), limit)
