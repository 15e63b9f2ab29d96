"""Files of spectral responses, and files that list channels."""

import re
from pathlib import Path

import numpy as np

from upwell._files import StrPath
from upwell.errors import InputError
from upwell.instruments.files.responses import read_curves
from upwell.instruments.responses import Response
from upwell.io import limits
from upwell.io.tables.table import read_table, read_text_lines

_CHANNEL_NAMES = ("channel", "channels", "channel_number", "channel_id", "chan", "ch", "band", "bands")
_CHANNEL_HEADING = re.compile("|".join(_CHANNEL_NAMES).replace("_", "[ _]?"), re.IGNORECASE)


def read_responses(path: StrPath, *, unit: str | None = None) -> list[Response]:
    """The responses in a file, one for each of its channels. The format is found from the content.

    A table has a column of wavelengths (µm, nm), wavenumbers (cm⁻¹) or frequencies (GHz) and a column for each
    channel; two columns need no header. The files of the NWP SAF, Landsat, ASTER and ABI are such tables. A unit that
    the file does not name is the one that puts the peak between 2.5 and 50 µm; if two do, or none, that is an error.
    So is a curve that could be a usual microwave channel, unless its sidebands show that it is one.

    Parameters
    ----------
    path : str or Path
        A table, or ARTS's `NAME.backend_channel_response.xml` with `NAME.f_backend.xml` beside it.
    unit : {"um", "nm", "cm-1", "GHz", "MHz"}, optional
        Of a table's first column, where the file does not settle it.

    Returns
    -------
    list of Response
        In the file's order, by wavenumber in cm⁻¹.
    """
    responses: list[Response] = []
    for wavenumber, response in read_curves(path, unit):
        try:
            responses.append(Response(wavenumber, response))
        except InputError as error:
            raise InputError(f"channel {len(responses) + 1}: {error.cause}", path) from None
    return responses


def read_seviri_response(path: Path, sheet_name: str, model: str) -> Response:
    """One channel of one flight model, with its detectors at 95 K, from EUMETSAT's spreadsheet."""
    import xlrd

    try:
        with xlrd.open_workbook(path, on_demand=True) as book:
            sheet = book.sheet_by_name(sheet_name)
            column = list(zip(sheet.row_values(0), sheet.row_values(2), strict=True)).index((model, 95.0))
            return Response(1e4 / np.array(sheet.col_values(0, 12)), sheet.col_values(column, 12))
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, ValueError, TypeError, IndexError) as error:
        raise InputError(f"is not EUMETSAT's spreadsheet of SEVIRI responses: {error}", path) from error


def _entries(text: str) -> list[str]:
    text = re.sub(" ?- ?", "-", " ".join(text.partition("#")[0].split()))
    text = re.sub(r"""(?<![^,;\s])"(\d\d?)[,.' ](\d{3})\"""", r"\1\2", text)  # a spreadsheet's cell: "1,020"
    entries = re.findall(r"""[^\s,;|"'\[\]]+""", text)
    return [re.sub(r"^(\d+)\.0+$", r"\1", entry) for entry in entries if entry != "-"]


def _below_header(path: StrPath, lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """The lines that hold channels: all, or what stands in the column headed `channel`."""
    for at, (_, line) in enumerate(lines[:100]):
        cells = [cell.strip("\"' ") for cell in re.split(r"[,;|\t]", line) if cell.strip("\"' ")]
        if len(cells) == 1 and _CHANNEL_HEADING.fullmatch(cells[0].rstrip(":")):
            return lines[at + 1 :]
        words = line.split() if len(cells) == 1 and not re.search(r"\s\d", line) else cells
        if not line.startswith("#") and any(_CHANNEL_HEADING.fullmatch(word) for word in words):
            table = read_table(path, expect=_CHANNEL_NAMES)
            column = table.column(*_CHANNEL_NAMES).text().tolist()
            return [(number, f'"{cell}"') for number, cell in zip(table.lines.tolist(), column, strict=True)]
    return lines


def read_channel_list(path: StrPath) -> list[tuple[int, str]]:
    """The entries of a file of channels, such as `16` or `49-52`, each with its line number.

    They are parted by commas, semicolons, spaces or lines, and `#` starts a comment. Of a table with a header, CSV or
    xlsx, the column `channel` is taken.
    """
    lines = _below_header(path, read_text_lines(path, limits.CHANNEL_LIST_BYTES))
    if not (entries := [(number, entry) for number, line in lines for entry in _entries(line)]):
        raise InputError("lists no channel", path)
    return entries
