"""A column of a table: its cells as text, numbers or times."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from upwell._text import CellError, is_missing, plain
from upwell.errors import InputError
from upwell.io import limits
from upwell.io.core.sources import Source
from upwell.io.tables.cells import MISSING_NUMBERS, parse_number
from upwell.io.tables.rows import name_key, split_unit
from upwell.schema import convert_units
from upwell.schema.times import are_calendar_digits, date_orders, parse_time, zone_offset
from upwell.schema.units import find_unit

TEXT = np.dtypes.StringDType()
_ESCAPED = re.compile(r"'+\s*[-=+@]|'[\t\r]")


class _Owner(Protocol):
    """What a column asks of its table."""

    _source: Source

    @property
    def _points_are_decimal(self) -> bool: ...

    def _decimal_mark(self, cells: set[str]) -> str | None: ...

    def error(self, cause: str, row: int | None = None) -> InputError: ...


class Column:
    """One column: its `heading` as written, split into a `name` and a `unit` (empty if none is given).

    Parameters
    ----------
    table
        The table that it belongs to. Columns come from `Table.columns`, `Table.find` or `Table.column`.
    heading, unit_below
        Its cell of the header, and of the row of units.
    cells
        Its text, one cell a row.
    """

    def __init__(self, table: _Owner, heading: str, unit_below: str, cells: np.ndarray) -> None:
        self.heading = heading
        self.name, self.unit = split_unit(heading)
        self._unit_below = "" if unit_below == "-" else unit_below
        self.unit = self.unit or self._unit_below
        self._table, self.cells = table, cells
        self.is_as_written = True
        self.was_read = False
        self._markers: tuple[float, ...] = ()
        self._scale = 1.0

    @property
    def key(self) -> str:
        """The name without its case, accents, spaces and punctuation."""
        return name_key(self.name)

    def rename(self, name: str, unit: str = "", missing: Iterable[float] = (), scale: float = 1.0) -> None:
        """Say what a format's description knows of the column. Messages still quote its heading.

        Parameters
        ----------
        name
            The only name by which it is found, once the table has been told to `keep` it.
        unit
            Its unit, unless the row below the header gives one.
        missing
            Numbers that stand for no value.
        scale
            What its numbers are multiplied by, to be in `unit`.
        """
        self.name, self.unit = name, self._unit_below or unit
        self._markers, self._scale, self.is_as_written = tuple(missing), scale, False

    def error(self, cause: str, row: int | None = None) -> InputError:
        """An error at a row's line that quotes the cell, or at the header's line.

        Parameters
        ----------
        cause
            What is wrong, to follow the heading or the cell.
        row
            Counted from 0.

        Returns
        -------
        InputError
            To be raised.
        """
        if row is None:
            return self._table.error(f"{self.heading} {cause}")
        return self._table.error(f"{self.heading}: {str(self.cells[row])[:60]!r} {cause}", row)

    def _each_distinct(self, parse: Callable[[str], Any], cells: list[str]) -> list[Any]:
        parsed = dict.fromkeys(cells)
        for cell in parsed:
            try:
                parsed[cell] = parse(cell)
            except CellError as error:
                raise self._table.error(f"{self.heading}: {cell[:60]!r} {error}", cells.index(cell)) from None
        return [parsed[cell] for cell in cells]

    def text(self) -> np.ndarray:
        """The cells as text, trimmed. Leading zeros are kept.

        Returns
        -------
        numpy.ndarray
            One string a row.
        """

        def clean(cell: str) -> str:
            if len(cell) > limits.TEXT_CELL:
                raise CellError(f"is over the limit of {limits.TEXT_CELL} characters")
            cell = unicodedata.normalize("NFC", cell)
            return cell[1:] if _ESCAPED.match(cell) else cell

        self.was_read = True
        return np.array(self._each_distinct(clean, self.cells.tolist()), dtype=str)

    def numbers(
        self,
        unit: str | None = None,
        *,
        guess: Mapping[str, tuple[float, float]] | None = None,
        missing: Iterable[float] = (),
    ) -> np.ndarray:
        """The cells as float64, in `unit` if one is asked for. Missing is NaN: blank, NA, -9999 and the like.

        Parameters
        ----------
        unit
            The unit wanted. A column that gives none is taken to be in it, unless there is a `guess`.
        guess
            For each possible unit, the range in which the column's largest value would lie. Exactly one must fit.
        missing
            More numbers that stand for no value.

        Returns
        -------
        numpy.ndarray
            One number a row.
        """
        values, given = self._parsed
        values = np.where(np.isin(values, [*MISSING_NUMBERS, *self._markers, *missing]), np.nan, values * self._scale)
        self.was_read = True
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
        if table._points_are_decimal and (values := _plain_numbers(self.cells)) is not None:
            return values, self.unit
        cells = self.cells.tolist()
        decimal = table._decimal_mark(set(cells))
        parsed = self._each_distinct(lambda cell: parse_number(cell, decimal), cells)
        unit = self.unit
        for row, (_, own) in enumerate(parsed):
            unit = unit or own
            if own and own != unit and find_unit(own) != find_unit(unit):
                raise self.error(f"is not in the column's unit, {unit}", row)
        return np.array([number for number, _ in parsed], dtype=float), unit

    def times(self, *, clock: "Column | None" = None) -> np.ndarray:
        """The cells as UTC `datetime64[ns]`; missing is NaT.

        Parameters
        ----------
        clock
            A column with the time of day, if this one has only dates.

        Returns
        -------
        numpy.ndarray
            One time a row.
        """
        cells, self.was_read = self.cells.tolist(), True
        if clock is not None:
            clock.was_read = True
            cells = [_joined(date, hour) for date, hour in zip(cells, clock.cells.tolist(), strict=True)]
        distinct = set(cells)
        orders = date_orders(distinct)
        order = self._table._source.date_order or self._order_in_heading() or (min(orders) if orders else None)
        offset, digits = (clock or self)._zone(), are_calendar_digits(map(plain, distinct))
        times = self._each_distinct(lambda cell: np.datetime64(parse_time(cell, order, offset, digits), "us"), cells)
        return np.array(times, "datetime64[us]").astype("datetime64[ns]")

    def _order_in_heading(self) -> str | None:
        found = re.search(r"(dd|mm)\W?(dd|mm)\W?yy", self.unit.lower())
        return {"dd": "dmy", "mm": "mdy"}[found[1]] if found else None

    def _zone(self) -> timedelta:
        offset = zone_offset(self.unit)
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
    return date if is_missing(date) or is_missing(clock) else f"{date} {clock}"


def _plain_numbers(cells: np.ndarray) -> np.ndarray | None:
    """The quick way, for a column of nothing but ordinary numbers and blanks."""
    try:
        values = np.where(cells == "", "nan", cells).astype(np.float64)
    except ValueError:
        return None
    return None if np.isinf(values).any() or (np.strings.find(cells, "_") >= 0).any() else values
