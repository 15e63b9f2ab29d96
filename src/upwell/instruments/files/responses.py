"""Spectral responses: tables with or without a header, among them the NWP SAF's and Landsat's, and ARTS XML."""

import re

import numpy as np

from upwell._files import StrPath
from upwell.instruments.files import arts
from upwell.io import limits
from upwell.io.core.common import warn
from upwell.io.core.sources import Source, open_source
from upwell.io.tables.cells import plain
from upwell.io.tables.number_rows import find_number_rows
from upwell.io.tables.table import Column, Table
from upwell.schema.units import convert_units, find_unit

_KINDS = {
    "length": re.compile(r"wave[ _-]?length|(?<![a-z])(wv?l|wvln|wavel|lambda|λ)(?![a-z])", re.IGNORECASE),
    "wavenumber": re.compile(r"wave[ _-]?num|(?<![a-z])(wv?n|waveno|nu|ν)(?![a-z])", re.IGNORECASE),
}
_UNIT_WORDS = {  # not after a number: "10.8 µm" is a channel's name
    unit: re.compile(rf"(?<![a-z\d])(?<!\d[ _-])(?:{words})(?![a-z])", re.IGNORECASE)
    for unit, words in {
        "um": "[uμ]m|microns?|micromet(?:er|re)s?",
        "nm": "nm|nanomet(?:er|re)s?",
        "cm-1": r"cm[ ^*({]*-1|1/cm|inverse[ _]cm",
        "Hz": "[kmgt]?hz",
    }.items()
}
_THERMAL = {"um": (2.5, 50.0), "nm": (2500.0, 50_000.0), "cm-1": (200.0, 4000.0)}  # where a response's peak may lie
_NO_RESPONSE = re.compile(r"(?<![a-z])(std|sd(?![a-z])|standard.dev|sigma|uncert|err)|^(index|row|n|no\.?|#)$", re.I)
_LABEL = re.compile(r"(channel|band|detector)([ _]?(number|no\.?|id))?", re.IGNORECASE)


def _kind(text: str) -> str | None:
    named = [kind for kind, pattern in _KINDS.items() if pattern.search(plain(text))]
    return named[0] if len(named) == 1 else None


def _is_axis(column: Column) -> bool:
    heading = plain(column.heading).strip("()[]")
    return bool(_kind(heading)) or any(pattern.fullmatch(heading) for pattern in _UNIT_WORDS.values())


def _check_stated_count(table: Table, above: list[str]) -> None:
    """The NWP SAF's header and the first line of a Landsat file say how many points follow."""
    stated = re.search(r"number of data points\W*(\d{1,9})\b", " ".join(above), re.IGNORECASE)
    stated = stated or re.fullmatch(r"(\d{1,9}) (?:\w+:)?B(?:and_?)?\d\w*", "".join(above[-1:]), re.IGNORECASE)
    if stated and int(stated[1]) != len(table):
        raise table.error(f"should have {stated[1]} points, but has {len(table)}: it may be cut short")
    if not stated and above and re.fullmatch(r"[\d.,]+ \S+", above[-1]) and len(table.columns) == 2:
        raise table.error(f"{above[-1][:60]!r} is neither a header nor two numbers")


def _roles(table: Table, has_header: bool) -> tuple[Column, list[Column]]:
    """The column of wavelengths or wavenumbers, and those of the channels."""
    columns = table.columns
    if not has_header and len(columns) != 2:
        raise table.error(f"has {len(columns)} columns: keep two, or add a header such as wavelength_um,response")
    for column in [column for column in columns if _LABEL.fullmatch(column.heading)]:
        if np.unique(column.text()).size > 1:
            raise column.error("takes several values: give each channel a column, or a file, of its own")
    columns = [c for c in columns if not _LABEL.fullmatch(c.heading) and not _NO_RESPONSE.search(c.heading)]
    columns = [c for c in columns if np.strings.isdigit(np.strings.lstrip(c.text(), "+-.,'").astype("U1")).any()]
    axes = [column for column in columns if _is_axis(column)]
    if not axes and len(columns) == 2 and not (columns[0].numbers() > 1.5).any():
        axes = [] if (columns[1].numbers() < 2.5).any() else columns[1:]
    axes = axes or columns[:1]
    if len({_kind(axis.heading) for axis in axes}) < len(axes) > 1 and len(columns) > len(axes) + 1:
        raise table.error("has several columns of wavelengths or wavenumbers: give each channel a file of its own")
    if not (responses := [column for column in columns if column not in axes]):
        raise table.error("has no column of responses")
    return axes[0], responses


def _unit(axis: Column, texts: list[str], peaks: list[float]) -> str:
    """From the column itself, else from the nearest of the `texts` around it, else from where the responses peak."""
    kind = next(filter(None, map(_kind, texts)), None)
    unit = axis.given_unit
    for text in texts:
        named = [name for name, pattern in _UNIT_WORDS.items() if pattern.search(plain(text))]
        if len(named) == 1 and (find_unit(unit) is None or unit in ("1", "-")) and (not unit or text == axis.heading):
            unit = named[0]
    if unit:
        given = find_unit(unit)
        if given is None or given.kind not in _KINDS or _kind(axis.heading) not in (None, given.kind):
            raise axis.error(f"cannot be in {unit}: give wavelengths in um or nm, or wavenumbers in cm-1")
        return unit
    fitting = [
        name
        for name, (low, high) in _THERMAL.items()
        if low <= min(peaks) and max(peaks) <= high and kind in (None, "wavenumber" if name == "cm-1" else "length")
    ]
    if len(fitting) != 1 and kind != "wavenumber":
        advice = "head it wavelength_um, wavelength_nm or wavenumber_cm-1"
        raise axis.error(f"has no unit, and a peak at {max(peaks):g} does not settle it: {advice}")
    return fitting[0] if fitting else "cm-1"


def _points(source: Source, table: Table, axis: Column, column: Column, alone: bool) -> tuple[np.ndarray, np.ndarray]:
    """One channel's rows. Beside other channels, its blank cells are where it was not measured."""
    x, y = axis.numbers(), column.numbers()
    if (wrong := (x < 1e-12) | (x > 1e12)).any():
        raise axis.error("is no wavelength or wavenumber", int(wrong.argmax()))
    if (wrong := (np.abs(y) > 1e30) | (y < -0.1 * np.fmax.reduce(y, initial=0))).any():
        raise column.error("is no response: give it on a linear scale, not in decibels", int(wrong.argmax()))
    rows = np.flatnonzero(np.isfinite(x + y))
    if (lost := np.isnan(x + y) & (alone | np.isfinite(y))).any():
        warn(source, f"rows with a missing value are left out: {lost.sum()}", table.lines[lost.argmax()])
    if rows.size < 2:
        raise column.error("needs at least two points")
    steps = np.diff(x[rows])
    if (steps > 0).any() and (steps < 0).any():  # in order, a value that repeats is a vertical edge
        order = rows[np.argsort(x[rows], kind="stable")]
        if (clash := (np.diff(x[order]) == 0) & (np.diff(y[order]) != 0)).any():
            raise axis.error("has another response in an earlier row", int(order[clash.argmax() + 1]))
    return x[rows], y[rows]


def _table_curves(source: Source, unit: str | None) -> list[tuple[np.ndarray, np.ndarray]]:
    rows, has_header = find_number_rows(source, limits.RESPONSE_BYTES)
    table = Table(source, rows)
    above = [" ".join(filter(None, map(str.strip, cells))) for cells in table.title]
    _check_stated_count(table, above + [" ".join(rows.header)] * has_header)
    axis, columns = _roles(table, has_header)
    points = [_points(source, table, axis, column, len(columns) == 1) for column in columns]
    about_axis = [text for back, text in enumerate(reversed(above)) if _kind(text) or (back == 0 and not has_header)]
    unit = unit or _unit(axis, [axis.heading, *about_axis], [x[y.argmax()] for x, y in points])
    if (given := find_unit(unit)) and given.kind == "wavenumber":
        return [(convert_units(x, unit, "cm-1"), y) for x, y in points]
    return [(1e4 / convert_units(x, unit, "um"), y) for x, y in points]


def read_curves(path: StrPath, unit: str | None = None) -> list[tuple[np.ndarray, np.ndarray]]:
    """The wavenumbers (cm⁻¹) and the response of each channel in a file, in the file's order."""
    source = open_source(path)
    curves = arts.curves(source) if arts.matches(source) else _table_curves(source, unit)
    for number, (wavenumber, _) in enumerate(curves, 1):
        if not ((wavenumber > 0) & (wavenumber < 1e6)).all():
            raise source.error(f"channel {number} does not lie between 0 and 1,000,000 cm-1: check the unit")
    return curves
