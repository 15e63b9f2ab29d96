"""First-order line mixing of CO2 (Rosenkranz 1975).

A line's shape, less its pedestal, is multiplied by 1 + Y p (ν − ν0) / γ, with p in atm. Y comes from tables, and is
matched to the lines by quantum numbers, so it serves any edition of HITRAN.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from upwell.errors import InputError, MissingDataError, UpwellWarning
from upwell.spectroscopy._text import finite_numbers, table_rows
from upwell.spectroscopy.lines import LineList, transition_code

MIXING_FOLDER = "line-mixing"
BAND_TABLE = "co2_first_order_y.csv"
"""Y of whole bands, from the relaxation matrices of Niro, Boulet and Hartmann (2005)."""
Q_BRANCH_TABLE = "co2_q_branch_strow1993.csv"
"""Y of Q branches (Strow, Tobin and Hannon 1994). It serves the bands that the first table lacks."""
MIXING_TABLES = (BAND_TABLE, Q_BRANCH_TABLE)
KNOTS = np.array([200.0, 250.0, 296.0, 340.0])
"""The temperatures at which Y is held, K."""
_EXPONENT = 0.75  # Y falls with temperature about as a line's width does
_COLDEST = 130.0  # K; below, only that power law goes on

_Bands = dict[tuple[int, str, str], dict[int, Sequence[float]]]


def knot_weights(temperature: np.ndarray) -> np.ndarray:
    """The weights that give Y at any temperature from its values at `KNOTS`.

    Y T^0.75 is taken as a cubic in 1 / T. That keeps a band's sum rule, Σ S Y = 0, to 1 % of Σ S |Y| down to 150 K.

    Parameters
    ----------
    temperature : ndarray
        One value a layer, 100 to 400 K.

    Returns
    -------
    ndarray
        (layer, knot).
    """
    powers = np.vander(KNOTS[0] / np.maximum(temperature, _COLDEST), len(KNOTS))
    return powers @ np.linalg.inv(np.vander(KNOTS[0] / KNOTS)) * (KNOTS / temperature[:, None]) ** _EXPONENT


def _rows(
    path: Path, columns: Sequence[str], branch: str = ""
) -> Iterator[tuple[tuple[int, str, str], int, list[float]]]:
    """Each row's band, line code and numbers. `branch` is that of every row, for a table with no such column."""
    names = ["isotopologue", "upper", "lower", "J", *columns]
    for line, cells in table_rows(path, names if branch else [*names, "branch"]):
        letter = branch or cells.pop()
        number, j, *values = finite_numbers([cells[0], *cells[3:]], path, line)
        band = int(number), cells[1].zfill(5), cells[2].zfill(5)  # a spreadsheet drops the leading zeros
        valid = letter in ("P", "Q", "R") and 0 < number < 100 and 0 <= j < 1000
        if not (valid and (code := transition_code(*band, letter, int(j)))):
            raise InputError("the row does not name a line of CO2", path, line)
        yield band, code, values


def _read_bands(folder: Path) -> _Bands:
    whole: _Bands = {}
    q_branches: _Bands = {}
    if (folder / BAND_TABLE).is_file():
        for band, code, values in _rows(folder / BAND_TABLE, [f"y{knot:.0f}" for knot in KNOTS]):
            whole.setdefault(band, {})[code] = values
    if (folder / Q_BRANCH_TABLE).is_file():
        at_knots = np.vander(KNOTS - 200, 4, increasing=True) * (200 / KNOTS[:, None]) ** _EXPONENT
        for band, code, values in _rows(folder / Q_BRANCH_TABLE, ["air0", "air1", "air2", "air3"], "Q"):
            q_branches.setdefault(band, {})[code] = (at_knots @ values).tolist()
    return q_branches | whole


def with_mixing(lines: LineList, folder: Path) -> LineList:
    """The lines, with Y for those of CO2 that the tables have.

    Parameters
    ----------
    lines : LineList
        Any lines. Those without quantum numbers stay unmixed.
    folder : Path
        The `line-mixing` folder, with one or both of `MIXING_TABLES`. A band takes all its values from one table,
        since only then do its lines' far wings cancel.

    Returns
    -------
    LineList
    """
    known = {code: values for band in _read_bands(folder).values() for code, values in band.items()}
    if not known:
        raise MissingDataError(
            f"physics.toml asks for line mixing, but {folder} holds no {BAND_TABLE}: run `upwell data fetch`, "
            "or set line_mixing = false"
        )
    codes = lines.records["transition"]
    matched = np.flatnonzero(np.isin(codes, list(known)))
    if not matched.size:
        if "co2" in lines.spans:
            message = f"no line of CO2 has the quantum numbers of a row in {folder}, so none is mixed"
            warnings.warn(message, UpwellWarning, stacklevel=2)
        return lines
    mixing = np.zeros((len(KNOTS), len(codes)), np.float32)
    mixing[:, matched] = np.transpose([known[code] for code in codes[matched].tolist()])
    return replace(lines, mixing=mixing)
