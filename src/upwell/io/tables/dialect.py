"""A format of soundings that is a table, described as data: its columns, its header, and what it states above that."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from upwell.io import limits
from upwell.io.core.common import Sounding, gather, without_cut_line
from upwell.io.core.heights import hydrostatic_pressure
from upwell.io.core.notes import assume, pass_over
from upwell.io.core.sources import Source
from upwell.io.tables.launches import Launches, launches
from upwell.io.tables.levels import Levels
from upwell.io.tables.rows import name_key, rows_under_header
from upwell.io.tables.stated import Patterns, find_stated
from upwell.io.tables.table import Column, Table
from upwell.physics import geopotential_from_geometric
from upwell.schema.units import find_unit

_LONGEST_PREAMBLE = 2**16  # characters
_LONGEST_ROW = 256  # characters, in a format that is read in pieces
_LARGEST_PIECE = 4 * limits.MIB  # its cells take ten times that
_NO_PRESSURE = "has no pressure: it is computed from the heights, starting from the standard atmosphere's at the lowest"


@dataclass(frozen=True)
class Field:
    """How a format gives one variable."""

    headings: str
    """Its headings or names, best first, with bars between them. Case, spaces and punctuation do not count."""
    unit: str = ""
    """The unit, where the file gives none that can be read."""
    missing: tuple[float, ...] = ()
    scale: float = 1.0
    yes: tuple[float, ...] = ()
    """For a mark such as `is_surface`, the codes that set it."""
    bad_if: tuple[str, str] | None = None
    """The headings of a column of quality codes, and a pattern for the codes whose values are not to be used."""


@dataclass(frozen=True)
class Block:
    """One table of a file, with what the file states about it."""

    table: Table
    stated: Mapping[str, Any] = field(default_factory=dict)
    unreadable: tuple[str, ...] = ()
    qc_flag: int = 0


@dataclass(frozen=True)
class Dialect:
    """A `Reader` made from a description. Patterns are regular expressions, with `^` and `$` at each line."""

    title: str
    columns: Mapping[str, Field | tuple[Field, ...]]
    """By the names that a plain table would use; `clock` is a time of day, and `profile` a sounding's label.
    Of several fields for one variable, the first that the file has is read."""
    header: str = ""
    """A pattern found in the header's line, after `rewrite`."""
    unneeded: str = ".*"
    """A pattern for the names, in lower case and unpunctuated, of columns that cannot matter. Others get a warning."""
    stated: Patterns = field(default_factory=dict)
    """Patterns for the station, times and place, as in `stated.USUAL`."""
    stated_below: bool = False
    """Whether these may also lie among the rows, and not only above the header."""
    begins: str = ""
    """A pattern for the first line of each sounding, if a file may have several tables."""
    ends: str = ""
    """A pattern for the first line after the rows."""
    rewrite: tuple[tuple[str, str], ...] = ()
    """Substitutions that make the text a table. They keep the number of lines."""
    wrapped: bool = False
    """Whether the header and each row run over several lines."""
    single: bool = True
    """Whether a table is one flight. If not, its rows are sorted into soundings as a plain table's are."""
    in_pieces: bool = False
    """Whether a file may be large, and is read in pieces if its first two columns are the station and the time."""
    begins_on_ground: bool = False
    """Whether the first row is the station's own reading, so that its height is the elevation."""
    dated_by_name: bool = False
    """Whether the date is only in the file's name."""
    gps_heights: bool = False
    """Whether heights are geometric, and pressure may have to be computed from them."""

    def matches(self, source: Source) -> bool:
        """Whether the beginning of the file has the header."""
        return re.search(self.header, self._rewritten(source.head_text), re.MULTILINE | re.IGNORECASE) is not None

    def pieces(self, source: Source, size: int) -> Iterator[xr.Dataset]:
        """The file's soundings, in one piece unless the format is read `in_pieces`."""
        if not self.in_pieces or not self._begins_with_keys(source):
            yield self.read(source, self._blocks(source))
            return
        for text, line in _whole_soundings(source, min(size, _LARGEST_PIECE)):
            yield self.read(source, [self._block(source, text, line)])

    def _begins_with_keys(self, source: Source) -> bool:
        headings = re.split("[;,\t]", source.head_text.partition("\n")[0])[:2]
        forms = [self.columns["station"], self.columns["time"]]
        keys = [name_key(name) for form in forms if isinstance(form, Field) for name in form.headings.split("|")]
        return len(headings) == 2 and all(name_key(heading) in keys for heading in headings)

    def _rewritten(self, text: str) -> str:
        for pattern, replacement in self.rewrite:
            text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
        return text

    def _blocks(self, source: Source) -> Iterator[Block]:
        text = source.text()
        starts = [found.start() for found in re.finditer(self.begins, text, re.MULTILINE)] if self.begins else []
        line = 1
        for start, stop in zip([0, *starts[1:]], [*starts[1:], len(text)], strict=True):
            yield self._block(source, text[start:stop], line)
            line += text.count("\n", start, stop)

    def _block(self, source: Source, text: str, line: int) -> Block:
        body = self._rewritten(text)
        header = re.search(self.header, body[:_LONGEST_PREAMBLE], re.MULTILINE | re.IGNORECASE)
        if header is None:
            raise source.error(f"the sounding has no header, as {self.title} files do: it may be cut short", line)
        start = body.rfind("\n", 0, header.start()) + 1
        lines_above = body.count("\n", 0, start)
        above = text if self.stated_below else "\n".join(text.split("\n", lines_above + 1)[: lines_above + 1])
        stated, unreadable = find_stated(source, above, self.stated)
        body, flag = body[start:], 0
        if self.ends and (end := re.search(self.ends, body, re.MULTILINE | re.IGNORECASE)):
            body = body[: end.start()]
        if self.wrapped:
            body = _unwrapped(body)
        if self.single:
            body, flag = without_cut_line(source, body, _cells_in, line + lines_above)
        table = Table(source, rows_under_header(source, body, line + lines_above))
        return Block(table, stated, tuple(unreadable), flag)

    def read(self, source: Source, blocks: Iterable[Block]) -> xr.Dataset:
        """The soundings of these tables."""
        found: list[Launches] = []
        unknown: list[str] = []
        unneeded: list[str] = []
        assumptions: list[str] = []
        for block in blocks:
            left = self._name_columns(block.table)
            levels = Levels(block.table)
            part = launches(source, levels, block.stated, single=self.single, dated_by_name=self.dated_by_name)
            found.append(self._finished(part, block.qc_flag, levels))
            is_known = [levels.has_humidity and re.fullmatch(self.unneeded, column.key) for column in left]
            unknown += [column.heading for column, known in zip(left, is_known, strict=True) if not known]
            unknown += [*levels.faults, *block.unreadable]
            unneeded += [column.heading for column in left]
            assumptions += levels.assumptions
        if not found:
            raise source.error("has no sounding")
        dataset = found[0].dataset(self.title) if len(found) == 1 else gather(list(map(_only, found)), self.title)
        return assume(source, pass_over(source, dataset, unknown, unneeded), assumptions)

    def _name_columns(self, table: Table) -> list[Column]:
        """Give the described columns their usual names, and take the others out of the table. Returns those."""
        written = list(table.columns)
        taken: set[Column] = set()
        named: dict[str, tuple[Column, str, Field]] = {}
        for name, forms in self.columns.items():
            for form in forms if isinstance(forms, tuple) else (forms,):
                column, unit = _find(written if form.yes else _without(written, taken), form)
                if column and name not in named:
                    taken |= {column, *_blank_bad_values(column, form, written)}
                    if cleaned := _marks(table, column, form) if form.yes else column:
                        named[name] = (cleaned, unit, form)
        if self.gps_heights:
            named.setdefault("pressure", (Column(table, "pressure", "", np.full(len(table), "")), "hPa", Field("")))
        if absent := [name for name in ("pressure", "temperature") if name not in named]:
            raise table.error(f"there is no column of {absent[0]}, as {self.title} files have")
        for name, (column, unit, form) in named.items():
            column.rename(name, unit, form.missing, form.scale)
        table.keep(column for column, _, _ in named.values())
        return [column for column in _without(written, taken) if column.key]

    def _finished(self, part: Launches, qc_flag: int, levels: Levels) -> Launches:
        sizes, profile, obs = part
        profile["qc_flag"] = np.full(sizes.size, qc_flag)
        if self.gps_heights and "height" in obs:
            obs["height"] = geopotential_from_geometric(obs["height"])
            if np.isnan(obs["pressure"]).all():
                obs["pressure"] = hydrostatic_pressure(obs, np.nan, np.nan)
                levels.assumptions.append(_NO_PRESSURE)
        on_ground = obs.get("is_surface", np.zeros(sizes.sum(), bool)).copy()
        if self.begins_on_ground:
            first = np.cumsum(sizes) - sizes
            on_ground[first] |= obs.get("elapsed_time", np.zeros(sizes.sum()))[first] == 0
        if "elevation" not in profile and "height" in obs:
            rows = np.flatnonzero(on_ground & np.isfinite(obs["height"]))[::-1]
            profile["elevation"] = np.full(sizes.size, np.nan)
            profile["elevation"][np.repeat(np.arange(sizes.size), sizes)[rows]] = obs["height"][rows]
        return part


def header_with(*names: str) -> str:
    """A pattern for a line that has all of these patterns as words, in any order."""
    return "^" + "".join(rf"(?=.*\b(?:{name})\b)" for name in names)


def _whole_soundings(source: Source, size: int) -> Iterator[tuple[str, int]]:
    """Texts of about `size` characters, each under the file's first line, with the line at which that seems to lie."""
    if source.member is None and source.unpack is None and source.size <= size:
        yield source.text(), 1
        return
    key = re.compile(r"(?:[^;,\t\n]*[;,\t]){2}")
    header, held, line = "", "", 1
    for block in source.ascii_blocks():
        held += block.decode("latin-1").replace("\r", "")
        if len(held) > size + limits.LEVELS * _LONGEST_ROW:
            raise source.error(f"a sounding has over {limits.LEVELS:,} levels, which is the limit", line)
        if not header and "\n" in held:
            header, held = held[: held.index("\n") + 1], held[held.index("\n") + 1 :]
        last = key.match(held, held.rfind("\n", 0, max(held.rfind("\n"), 0)) + 1)
        if len(held) >= size and last and not held.startswith(last[0]):
            cut = held.index("\n" + last[0]) + 1
            yield header + held[:cut], line
            held, line = held[cut:], line + held.count("\n", 0, cut)
    yield header + held, line


def _without(columns: list[Column], taken: set[Column]) -> list[Column]:
    return [column for column in columns if column not in taken]


def _find(columns: list[Column], form: Field) -> tuple[Column | None, str]:
    """The first column with one of the field's headings, or else names; and its unit."""
    for key in map(name_key, form.headings.split("|")):
        for column in columns:
            if key == name_key(column.heading):
                return column, form.unit or column.unit
        for column in columns:
            if key == column.key:
                return column, column.unit or form.unit
    return None, ""


def _blank_bad_values(column: Column, form: Field, written: list[Column]) -> list[Column]:
    """Empty the cells that the file itself calls bad. Returns the column of codes, if there is one."""
    codes = _find(written, Field(form.bad_if[0]))[0] if form.bad_if else None
    if form.bad_if is None or codes is None or find_unit(codes.unit):  # with a unit, they are estimates of error
        return []
    bad = [code for code in set(codes.cells.tolist()) if re.fullmatch(form.bad_if[1], code)]
    for code in bad:
        column.cells[codes.cells == code] = ""
    return [codes]


def _marks(table: Table, codes: Column, form: Field) -> Column | None:
    """A column of ones and zeros, or None if the file marks no level so."""
    marked = np.isin(codes.numbers(), form.yes)
    return Column(table, codes.heading, "", np.where(marked, "1", "0")) if marked.any() else None


def _cells_in(line: str) -> int:
    separators = max(map(line.count, ",;\t"))
    return separators + 1 if separators else len(line.split())


def _unwrapped(text: str) -> str:
    """Each row on its first line, with blank lines where the rest was. The header shows how many lines a row takes."""
    lines = text.split("\n")
    count = next((at for at, line in enumerate(lines) if not line.lstrip()[:1].isalpha()), 1)
    return "".join(" ".join(lines[at : at + count]) + "\n" * count for at in range(0, len(lines), count))


def _only(part: Launches) -> Sounding:
    return Sounding({name: values[0] for name, values in part.profile.items()}, part.obs)
