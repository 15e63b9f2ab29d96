"""Datasets as CSV or xlsx: one row for each combination of the dimensions, one column for each variable."""

import csv
import math
import re
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError, import_extra
from upwell.schema import is_soundings
from upwell.schema.soundings import missing_values

Columns = dict[str, np.ndarray]

_ROWS_AT_ONCE = 50_000
_SHEET_ROWS = 1_048_576
_FORMULA = re.compile(r"'*\s*[-=+@]|[\t\r]")
_UNIT_SUFFIXES = {"m s-1": "_m/s", "mol mol-1": "_mol/mol", "kg kg-1": "_kg/kg", "1": "", "": ""}


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula: an apostrophe goes first. The table reader takes it off."""
    return "'" + text if _FORMULA.match(text) else text


def _heading(name: Hashable, variable: xr.Variable, with_units: bool) -> str:
    units = str(variable.attrs.get("units", "")) if with_units and variable.dtype.kind in "fiu" else ""
    if variable.dtype.kind == "m":
        units = "s"
    if units.startswith("degree") and not units.endswith(("C", "F", "K")):
        return str(name)
    return f"{name}{_UNIT_SUFFIXES.get(units, f'_{units}' if units in ('hPa', 'K', 'm', '%', 's') else f' [{units}]')}"


def _sounding_rows(soundings: xr.Dataset, first_row: int) -> Iterator[Columns]:
    """A row for each level. A sounding without levels gets one row, with `row_size` 0."""
    sizes = soundings["row_size"].values
    owner = np.repeat(np.arange(sizes.size), np.maximum(sizes, 1))
    is_level = sizes[owner] > 0
    level = np.where(is_level, np.cumsum(is_level) - 1, -1)
    for name, variable in soundings.variables.items():
        if variable.dims not in (("profile",), ("obs",), ()):
            raise InputError(f"{name} has the dimensions {variable.dims}, which a table of levels lacks: write .nc")
    order = sorted(soundings.variables, key=lambda name: (name not in soundings.coords, "obs" in soundings[name].dims))
    for first in range(0, max(owner.size, 1), _ROWS_AT_ONCE):
        owners, levels = owner[first : first + _ROWS_AT_ONCE], level[first : first + _ROWS_AT_ONCE]
        columns = {"profile": owners + first_row}
        for name in order:
            variable = soundings.variables[name]
            if variable.dims == ("obs",):
                values = missing_values(levels.size, variable.dtype)
                values[levels >= 0] = variable.values[levels[levels >= 0]]
            else:
                values = np.broadcast_to(variable.values, sizes.shape)[owners]
            columns[_heading(name, variable, with_units=True)] = values
        yield columns


def _grid_rows(dataset: xr.Dataset, first_row: int) -> Iterator[Columns]:
    """A row for each combination of the dimensions, less the padding of `level`."""
    widest = max(dataset.variables.values(), key=lambda variable: variable.ndim, default=xr.Variable((), 0))
    dims = sorted(dict.fromkeys([*widest.dims, *dataset.dims]), key=lambda dim: dim not in ("profile", "pixel"))
    shape = [dataset.sizes[dim] for dim in dims]
    count = math.prod(shape)
    if count > 10**6 and count > 200 * max(variable.size for variable in dataset.variables.values()):
        raise InputError(f"the dimensions {', '.join(map(str, dims))} do not make one table: write .nc")
    is_profiles = "level" in dims and "channel" not in dims and "pressure" in dataset.variables
    names = dict.fromkeys([*dims, *dataset.coords, *dataset.data_vars])
    arrays = {name: (variable, variable.values) for name, variable in dataset.variables.items()}
    for first in range(0, max(count, 1), _ROWS_AT_ONCE):
        rows = np.arange(first, min(first + _ROWS_AT_ONCE, count))
        index = dict(zip(dims, np.unravel_index(rows, shape) if count and dims else [rows] * len(dims), strict=True))
        columns, filled = {}, index.get("level", 0 * rows) == 0
        for name in names:
            if name not in arrays:
                columns[str(name)] = index[name] + (first_row if name in ("profile", "pixel") else 0)
                continue
            variable, values = arrays[name]
            cells = np.broadcast_to(values[tuple(index[dim] for dim in variable.dims)], rows.shape)
            columns[_heading(name, variable, is_profiles)] = cells
            if "level" in variable.dims and cells.dtype.kind == "f" and name != "level":
                filled |= ~np.isnan(cells)
        padded = "profile" in dims and "level" in dims and "level" not in arrays
        yield {heading: cells[filled] for heading, cells in columns.items()} if padded else columns


def _texts(values: np.ndarray) -> list[str]:
    """Cells as text. Each distinct value is formatted once, since most columns repeat."""
    kind = values.dtype.kind
    if kind in "OT":
        return ["" if item is None or item != item else inert(str(item)) for item in values.tolist()]
    distinct, inverse = np.unique(values / np.timedelta64(1, "s") if kind == "m" else values, return_inverse=True)
    if kind == "M":
        stamps = np.datetime_as_string(distinct, "us").tolist()
        texts = ["" if stamp == "NaT" else stamp.rstrip("0").rstrip(".") + "Z" for stamp in stamps]
    elif kind in "fm":
        digits = ".7g" if distinct.itemsize <= 4 else ".12g"
        texts = ["" if number != number else format(number, digits) for number in distinct.tolist()]
    elif kind in "biu":
        texts = [str(int(number)) for number in distinct.tolist()]
    else:
        texts = [inert(item.decode("utf-8", "replace") if kind == "S" else str(item)) for item in distinct.tolist()]
    return np.array(texts, object)[inverse].tolist()


class _TableOutput:
    def __init__(self) -> None:
        self._profiles = 0
        self._dims: set[Hashable] | None = None

    def _blocks(self, batch: xr.Dataset) -> Iterator[Columns]:
        if self._dims not in (None, set(batch.dims)):
            raise InputError("a batch has other dimensions than those before it")
        self._dims = set(batch.dims)
        yield from (_sounding_rows if is_soundings(batch) else _grid_rows)(batch, self._profiles)
        self._profiles += batch.sizes.get("profile", batch.sizes.get("pixel", 0))


class CsvOutput(_TableOutput):
    """UTF-8, commas, ISO 8601 times; missing is an empty cell."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._stream = path.open("w", encoding="utf-8", errors="replace", newline="")
        self._headings: list[str] = []
        self._written_headings = 0

    def append(self, batch: xr.Dataset) -> None:
        writer = csv.writer(self._stream)
        for columns in self._blocks(batch):
            self._headings = list(dict.fromkeys([*self._headings, *columns]))
            if not self._written_headings:
                writer.writerow(map(inert, self._headings))
                self._written_headings = len(self._headings)
            blank = [""] * len(next(iter(columns.values()), ()))
            writer.writerows(
                zip(*(_texts(columns[name]) if name in columns else blank for name in self._headings), strict=True)
            )

    def finish(self, attrs: Mapping[Hashable, Any]) -> None:
        self._stream.close()
        if self._written_headings < len(self._headings):
            self._widen()

    def _widen(self) -> None:
        """Give the header and the early rows the columns that only later batches had."""
        narrow = self._path.replace(self._path.with_suffix(".narrow.part"))
        try:
            with (
                narrow.open(encoding="utf-8", newline="") as old,
                self._path.open("w", encoding="utf-8", newline="") as new,
            ):
                rows, writer = csv.reader(old), csv.writer(new)
                next(rows)
                writer.writerow(map(inert, self._headings))
                writer.writerows(row + [""] * (len(self._headings) - len(row)) for row in rows)
        finally:
            narrow.unlink()

    def abandon(self) -> None:
        with suppress(OSError):
            self._stream.close()


class WorkbookOutput(_TableOutput):
    """One sheet, in which text is typed as text and so is never a formula."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._openpyxl = import_extra("openpyxl", "excel", "writing a workbook")
        self._held: list[Columns] = []
        self._rows = 1

    def append(self, batch: xr.Dataset) -> None:
        for columns in self._blocks(batch):
            self._held.append(columns)
            self._rows += len(next(iter(columns.values()), ()))
            if self._rows > _SHEET_ROWS:
                raise InputError(f"a sheet holds {_SHEET_ROWS:,} rows at most: write .csv or .nc")

    def finish(self, attrs: Mapping[Hashable, Any]) -> None:
        book = self._openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet("upwell")
        headings = list(dict.fromkeys(name for columns in self._held for name in columns))
        sheet.append([self._cell(sheet, name) for name in headings])
        for columns in self._held:
            blank = np.full(len(next(iter(columns.values()), ())), None)
            for row in zip(*(_python_values(columns.get(name, blank)) for name in headings), strict=True):
                sheet.append([self._cell(sheet, value) for value in row])
        book.save(self._path)

    def _cell(self, sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return None if isinstance(value, float) and not math.isfinite(value) else value
        cell = self._openpyxl.cell.WriteOnlyCell(
            sheet, re.sub(r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "?", value)
        )
        cell.data_type = "s"
        cell.quotePrefix = bool(_FORMULA.match(value))  # so that it stays text when it is edited
        return cell

    def abandon(self) -> None:
        self._held.clear()


def _python_values(values: np.ndarray) -> list[Any]:
    if values.dtype.kind == "m":
        return (values / np.timedelta64(1, "s")).tolist()
    return values.astype({"M": "datetime64[us]", "b": "int8", "S": "U"}.get(values.dtype.kind, values.dtype)).tolist()
