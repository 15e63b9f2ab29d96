"""`physics.toml`: the choices that a data folder makes."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from upwell._files import whole_file
from upwell.errors import InputError
from upwell.spectroscopy.continuum import FOREIGN_CONTINUA

PHYSICS_FILE = "physics.toml"
_MAX_BYTES = 2**16


@dataclass(frozen=True)
class Physics:
    """What `physics.toml` sets. The defaults are those of a folder without it.

    Attributes
    ----------
    line_mixing : bool
        Whether CO2's lines are mixed, by the tables in `line-mixing/`.
    foreign_continuum : {"plain", "closure"}
        Which of MT_CKD's two foreign continua of water is used.
    """

    line_mixing: bool = False
    foreign_continuum: str = "plain"


def read_physics(folder: Path) -> Physics:
    """The choices of a data folder.

    Parameters
    ----------
    folder : Path
        The data folder.

    Returns
    -------
    Physics
        The defaults if it has no `physics.toml`. An unknown key or value is an error.
    """
    path = folder / PHYSICS_FILE
    if not path.is_file():
        return Physics()
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"is over the limit of {_MAX_BYTES:,} bytes", path)
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not TOML in UTF-8: {error}", path) from error
    if unknown := sorted(set(values) - {"line_mixing", "foreign_continuum"}):
        raise InputError(f"has the unknown key {unknown[0]!r}: it can set line_mixing and foreign_continuum", path)
    physics = Physics(**values)
    if not isinstance(physics.line_mixing, bool):
        raise InputError("line_mixing must be true or false, without quotes", path)
    if physics.foreign_continuum not in list(FOREIGN_CONTINUA):
        raise InputError('foreign_continuum must be "closure" or "plain"', path)
    return physics


def write_physics(physics: Physics, folder: Path) -> Path:
    """Save some choices as a data folder's `physics.toml`.

    Parameters
    ----------
    physics : Physics
        The choices.
    folder : Path
        The data folder, which must exist.

    Returns
    -------
    Path
        The file.
    """
    text = f'line_mixing = {str(physics.line_mixing).lower()}\nforeign_continuum = "{physics.foreign_continuum}"\n'
    with whole_file(folder / PHYSICS_FILE) as partial:
        partial.write_text(text, encoding="utf-8")
    return folder / PHYSICS_FILE
