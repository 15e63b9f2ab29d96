"""First-order line mixing of CO2 (Rosenkranz 1975).

A line's shape, less its pedestal, is multiplied by 1 + Y p (ν − ν0) / γ, with p in atm. Y comes from tables, and is
matched to the lines by quantum numbers, so it serves any edition of HITRAN.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from upwell.errors import InputError, MissingDataError, UpwellWarning
from upwell.spectroscopy._text import finite_numbers, table_rows
from upwell.spectroscopy.lines import LineList
from upwell.spectroscopy.relaxation import MATRIX_FILES, coefficients_from_matrices
from upwell.spectroscopy.transitions import band_of, transition_code

MIXING_FOLDER = "line-mixing"
BAND_TABLE = "co2_first_order_y.csv"
"""Y of whole bands, from the relaxation matrices of Niro, Boulet and Hartmann (2005)."""
Q_BRANCH_TABLE = "co2_q_branch_strow1993.csv"
"""Y of Q branches (Strow, Tobin and Hannon 1994). It serves the bands that the first table lacks."""
MIXING_TABLES = (BAND_TABLE, Q_BRANCH_TABLE, *MATRIX_FILES)
"""The files that are read. Without the first, its values are computed from the matrices and the folder's lines."""
KNOTS = np.array([200.0, 250.0, 296.0, 340.0])
"""The temperatures at which Y is held, K."""
_EXPONENT = 0.75  # Y falls with temperature about as a line's width does
_COLDEST = 130.0  # K; below, only that power law goes on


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


def _read_table(path: Path, columns: Sequence[str], branch: str = "") -> dict[int, np.ndarray]:
    """Each row's numbers, by its line's code. `branch` is that of every row, for a table with no such column."""
    names, found = ["isotopologue", "upper", "lower", "J", *columns], {}
    for line, cells in table_rows(path, names if branch else [*names, "branch"]):
        letter = branch or cells.pop()
        number, j, *values = finite_numbers([cells[0], *cells[3:]], path, line)
        upper, lower = cells[1].zfill(5), cells[2].zfill(5)  # a spreadsheet drops the leading zeros
        valid = letter in ("P", "Q", "R") and 0 < number < 100 and 0 <= j < 1000
        if not (valid and (code := transition_code(int(number), upper, lower, letter, int(j)))):
            raise InputError("the row does not name a line of CO2", path, line)
        found[code] = np.array(values)
    return found


def _coefficients(lines: LineList, folder: Path) -> dict[int, np.ndarray]:
    """Y at the knots. A band takes all its values from one source, since only then do its lines' far wings cancel."""
    if (folder / BAND_TABLE).is_file():
        found = _read_table(folder / BAND_TABLE, [f"y{knot:.0f}" for knot in KNOTS])
    else:
        found = coefficients_from_matrices(lines.records, folder, KNOTS)
    if (folder / Q_BRANCH_TABLE).is_file():
        bands = set(map(band_of, found))
        cubics = _read_table(folder / Q_BRANCH_TABLE, ["air0", "air1", "air2", "air3"], "Q")
        at_knots = np.vander(KNOTS - 200, 4, increasing=True) * (200 / KNOTS[:, None]) ** _EXPONENT
        found |= {code: at_knots @ cubic for code, cubic in cubics.items() if band_of(code) not in bands}
    return found


def has_mixing_tables(folder: Path) -> bool:
    """Whether lines can be mixed.

    Parameters
    ----------
    folder : Path
        A data folder's `line-mixing`.

    Returns
    -------
    bool
        True if it has one of the two tables of Y, or both relaxation matrices.
    """
    held = {name for name in MIXING_TABLES if (folder / name).is_file()}
    return bool(held & {BAND_TABLE, Q_BRANCH_TABLE}) or held >= set(MATRIX_FILES)


def with_mixing(lines: LineList, folder: Path) -> LineList:
    """The lines, with Y for those of CO2 that the tables have.

    Parameters
    ----------
    lines : LineList
        Any lines. Those without quantum numbers stay unmixed.
    folder : Path
        The `line-mixing` folder, with some of `MIXING_TABLES`.

    Returns
    -------
    LineList
    """
    if not has_mixing_tables(folder):
        raise MissingDataError(
            f"physics.toml asks for line mixing, but {folder} holds no table for it: "
            "run `upwell data fetch line-mixing`, or set line_mixing = false"
        )
    known, codes = _coefficients(lines, folder), lines.records["transition"]
    matched = np.flatnonzero(np.isin(codes, list(known)))
    if not matched.size:
        if "co2" in lines.spans:
            message = f"no line of CO2 has the quantum numbers of a band that {folder} serves, so none is mixed"
            warnings.warn(message, UpwellWarning, stacklevel=2)
        return lines
    mixing = np.zeros((len(KNOTS), len(codes)), np.float32)
    mixing[:, matched] = np.transpose([known[code] for code in codes[matched].tolist()])
    return replace(lines, mixing=mixing)
