"""HITRANonline's line-by-line service, asked as its own client HAPI asks it.

The answer is bare 160-character records, with no count and no checksum. Status 403 means that the day's queries are
used up. One query takes all gases over a piece of the spectrum: so there are few, and none may come back empty.
"""

import math
import warnings
from collections.abc import Collection
from pathlib import Path

import numpy as np

from upwell.data._download import DownloadError, refuse_cut
from upwell.errors import InputError, UpwellWarning
from upwell.schema.gases import LINE_GASES
from upwell.spectroscopy.folder import PRINCIPAL_GASES, WING, piece_name
from upwell.spectroscopy.isotopologues import hapi, isotopologue
from upwell.spectroscopy.lines import read_lines

_PIECE = 250
_HIGHEST = 10_000
_RECORD = 160
# HITRAN's lines are well under 1 cm⁻¹ apart. A sparser list may end a dozen of its own mean spacings short, which
# happens by chance once in 100,000 times, and may have inner gaps of twice that.
_HARMLESS_GAP, _WIDEST_GAP = 1.0, 10.0  # cm⁻¹
_END_SPACINGS = 12
_BAND_CENTRES = {  # cm⁻¹; a piece that holds one of these has lines of that gas
    "co2": (667, 961, 1064, 1388, 1932, 2077, 2349, 2614, 3339, 3715, 4978),
    "o3": (701, 990, 1042, 1726, 1796, 2110, 2726, 2785, 3046),
    "n2o": (589, 1168, 1285, 1880, 2224, 2462, 2563, 2798, 3481),
    "co": (2143, 4260),
    "ch4": (1240, 1306, 1533, 2600, 2830, 3019, 4220),
}


def pieces_for(low: float, high: float) -> list[tuple[int, int]]:
    """The pieces that cover a range of wavenumbers, with the wings of the lines beyond it."""
    if not WING <= low < high <= _HIGHEST:
        raise InputError(f"the range must rise, within {WING:g} to {_HIGHEST:,} cm-1, not be {low:g} to {high:g}")
    first, last = math.floor((low - WING) / _PIECE), math.ceil((high + WING) / _PIECE)
    return [(number * _PIECE, (number + 1) * _PIECE) for number in range(first, last)]


def query(address: str, low: int, high: int) -> str:
    """The URL of a piece, for every isotopologue that has a partition sum."""
    library = hapi()
    numbers = [
        str(row[library.ISO_INDEX["id"]])
        for code, row in library.ISO.items()
        if row[library.ISO_INDEX["mol_name"]].lower() in LINE_GASES and isotopologue(*code)
    ]
    return f"{address}/lbl/api?iso_ids_list={','.join(numbers)}&numin={low}&numax={high}"


def _refuse_gaps(wavenumber: np.ndarray, low: int, high: int) -> None:
    first, last, spacing = wavenumber[0], wavenumber[-1], (high - low) / len(wavenumber)
    at_ends = np.clip(_END_SPACINGS * spacing, _HARMLESS_GAP, _WIDEST_GAP)
    if not (low <= first < low + at_ends and high - at_ends < last <= high):
        raise DownloadError(f"the answer has lines from {first:g} to {last:g} cm-1, not from {low} to {high}")
    gaps = np.diff(wavenumber)
    if gaps.max() > min(2 * at_ends, _WIDEST_GAP):
        start, end = wavenumber[gaps.argmax() :][:2]
        raise DownloadError(f"the answer has no line from {start:g} to {end:g} cm-1")


def _check_gases(found: Collection[str], low: int, high: int) -> None:
    expected = ["h2o", *(gas for gas, bands in _BAND_CENTRES.items() if any(low <= at < high for at in bands))]
    absent = [gas for gas in expected if gas not in found]
    if principal := [gas for gas in absent if gas in PRINCIPAL_GASES]:
        raise DownloadError(f"the answer has no line of {' or '.join(principal)}")
    if absent:
        message = (
            f"the lines from {low} to {high} cm-1 came without {' or '.join(absent)}, though HITRAN has bands there: "
            f"delete {piece_name(low, high)} to fetch them again"
        )
        warnings.warn(message, UpwellWarning, stacklevel=2)


def accept(path: Path, missing: int, low: int, high: int) -> None:
    """Refuse an answer that is not the whole piece, and leave a line at exactly `high` to the next piece.

    `missing` counts the bytes that the server declared and did not send. It declares a CR LF after each record and
    sends an LF, so a whole answer may be short by exactly one byte a record.
    """
    body = path.read_bytes()
    records = [record for record in body.splitlines() if record.strip()]
    if not (missing == len(records) and len(body) == (_RECORD + 1) * len(records)):
        refuse_cut(path, missing)
    if not records or any(len(record) != _RECORD for record in records):
        raise DownloadError("the answer is not a list of whole HITRAN records")
    try:
        lines = read_lines([path])
    except InputError as error:
        raise DownloadError(f"line {error.line} of the answer is damaged: {error.cause}") from None
    _refuse_gaps(np.sort(lines.records["wavenumber"]), low, high)
    _check_gases(lines.spans, low, high)
    path.write_bytes(b"".join(record + b"\n" for record in records if float(record[3:15]) < high))
