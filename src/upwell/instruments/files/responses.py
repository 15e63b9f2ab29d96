"""Spectral responses: tables with or without a header, among them the NWP SAF's and Landsat's, and ARTS XML."""

import re

import numpy as np

from upwell._files import StrPath
from upwell._text import plain
from upwell.instruments.files import arts
from upwell.io import limits
from upwell.io.core.common import warn
from upwell.io.core.sources import Source, open_source
from upwell.io.tables.number_rows import find_number_rows
from upwell.io.tables.table import Column, Table
from upwell.physics.constants import SPEED_OF_LIGHT
from upwell.schema.units import convert_units, find_unit

Curve = tuple[np.ndarray, np.ndarray]

_KINDS = {
    "length": re.compile(r"wave[ _-]?length|(?<![a-z])(wv?l|wvln|wavel|lambda|λ)(?![a-z])", re.IGNORECASE),
    "frequency": re.compile(r"(?<![a-z])freq(uency)?(?![a-z])", re.IGNORECASE),
    "wavenumber": re.compile(r"wave[ _-]?num|(?<![a-z])(wv?n|waveno|nu|ν)(?![a-z])", re.IGNORECASE),
}
_UNIT_WORDS = {  # not after a number: "10.8 µm" is a channel's name
    unit: re.compile(rf"(?<![a-z\d])(?<!\d[ _-])(?:{words})(?![a-z])", re.IGNORECASE)
    for unit, words in {
        "um": "[uμ]m|microns?|micromet(?:er|re)s?",
        "nm": "nm|nanomet(?:er|re)s?",
        "cm-1": r"cm[ ^*({]*-1|1/cm|inverse[ _]cm",
        "GHz": "ghz",
        "MHz": "mhz",
        "THz": "thz",
        "kHz": "khz",
        "Hz": "hz",
    }.items()
}
_THERMAL = {"um": (2.5, 50.0), "nm": (2500.0, 50_000.0), "cm-1": (200.0, 4000.0)}  # where a response's peak may lie
_MAY_BE_IN = {  # by the kind that a heading names, the kinds of its unit
    None: ("length", "wavenumber", "frequency"),
    "length": ("length",),
    "wavenumber": ("wavenumber",),
    "frequency": ("wavenumber", "frequency"),
}
_GHZ_IN_A_WAVENUMBER = SPEED_OF_LIGHT / 1e7
# In GHz. As wavenumbers, or as they are, these could pass for micrometres.
_MICROWAVE_CENTRES = (
    18.7,
    19.35,
    22.235,
    23.8,
    31.4,
    36.5,
    37,
    50.3,
    88.2,
    89,
    91.655,
    150,
    157,
    166,
    183.31,
    190.31,
    229,
)
_OXYGEN_LINE = 118.75  # as a wavenumber it is 3.96, and so are the micrometres of a channel of MODIS
_NO_RESPONSE = re.compile(r"(?<![a-z])(std|sd(?![a-z])|standard.dev|sigma|uncert|err)|^(index|row|n|no\.?|#)$", re.I)
_LABEL = re.compile(r"(channel|band|detector)([ _]?(number|no\.?|id))?", re.IGNORECASE)


def _kind(text: str) -> str | None:
    named = [kind for kind, pattern in _KINDS.items() if pattern.search(plain(text))]
    named = [kind for kind in named if kind != "frequency"] or named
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


def _wavenumber_beside_wavelength(columns: list[Column]) -> Column | None:
    """Of three columns, NOAA's files of ABI have micrometres in one of the first two and wavenumbers in the other."""
    if len(columns) != 3 or not np.allclose(columns[0].numbers() * columns[1].numbers(), 1e4, rtol=1e-3):
        return None
    return max(columns[:2], key=lambda column: column.numbers()[0])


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


def _microwave_reading(x: np.ndarray, y: np.ndarray) -> tuple[str, float, bool] | None:
    """If a curve with no unit is a usual microwave channel: in which unit, at how many GHz, and if it has sidebands."""
    inside = x[y > y.max() / 4]
    middle, width = (inside.min() + inside.max()) / 2, np.ptp(inside)
    has_sidebands = bool((y[(inside.min() < x) & (x < inside.max())] < y.max() / 10).any())
    for unit, scale in (("cm-1", _GHZ_IN_A_WAVENUMBER), ("GHz", 1.0)):
        for centre in (*_MICROWAVE_CENTRES, _OXYGEN_LINE) if has_sidebands else _MICROWAVE_CENTRES:
            if abs(middle * scale / centre - 1) < 0.01 and width < 0.1 * middle:
                return unit, centre, has_sidebands
    return None


def _unit_from_values(axis: Column, kind: str | None, points: list[Curve]) -> str:
    """The one unit that puts every peak in the thermal infrared, unless the curve looks like a microwave channel's."""
    advice = "head it wavelength_um, wavelength_nm, wavenumber_cm-1 or frequency_GHz"
    if kind in (None, "frequency") and points[0][1].max() > 0 and (reading := _microwave_reading(*points[0])):
        unit, centre, has_sidebands = reading
        if has_sidebands:
            return unit
        doubt = f"in {unit} it would be a microwave channel at {centre:g} GHz"
        raise axis.error(f"has no unit, and its range does not settle it, since {doubt}: {advice}")
    peaks = [x[y.argmax()] for x, y in points]
    fitting = [
        name
        for name, (low, high) in _THERMAL.items()
        if low <= min(peaks)
        and max(peaks) <= high
        and ("wavenumber" if name == "cm-1" else "length") in _MAY_BE_IN[kind]
    ]
    if len(fitting) != 1 and kind != "wavenumber":
        raise axis.error(f"has no unit, and a peak at {max(peaks):g} does not settle it: {advice}")
    return fitting[0] if fitting else "cm-1"


def _unit(axis: Column, texts: list[str], points: list[Curve]) -> str:
    """From the column itself, else from the nearest of the `texts` around it, else from where the responses peak."""
    kind = next(filter(None, map(_kind, texts)), None)
    unit = axis.given_unit
    for text in texts:
        named = [name for name, pattern in _UNIT_WORDS.items() if pattern.search(plain(text))]
        if len(named) == 1 and (find_unit(unit) is None or unit in ("1", "-")) and (not unit or text == axis.heading):
            unit = named[0]
    if unit:
        given = find_unit(unit)
        if given is None or given.kind not in _MAY_BE_IN[_kind(axis.heading)]:
            wanted = "wavelengths in um or nm, wavenumbers in cm-1, or frequencies in GHz"
            raise axis.error(f"cannot be in {unit}: give {wanted}")
        return unit
    return _unit_from_values(axis, kind, points)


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
    if not has_header and (axis := _wavenumber_beside_wavelength(table.columns)):
        columns, unit = table.columns[2:], "cm-1"
    else:
        axis, columns = _roles(table, has_header)
    points = [_points(source, table, axis, column, len(columns) == 1) for column in columns]
    about_axis = [text for back, text in enumerate(reversed(above)) if _kind(text) or (back == 0 and not has_header)]
    unit = unit or _unit(axis, [axis.heading, *about_axis], points)
    if (given := find_unit(unit)) and given.kind == "frequency":
        return [(convert_units(x, unit, "GHz") / _GHZ_IN_A_WAVENUMBER, y) for x, y in points]
    if given and given.kind == "wavenumber":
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
