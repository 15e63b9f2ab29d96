"""Files in, radiances out, a piece at a time. Reading and the caller's writing overlap with the simulation."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell import io
from upwell._files import StrPath, input_files
from upwell._parallel import Progress, thread_map
from upwell.errors import InputError, naming

_VALUES_IN_A_PIECE, _MOST_PROFILES = 2**24, 4096
_VALUES_A_CHANNEL, _USUAL_LEVELS = 12, 120

Piece = tuple[Path, xr.Dataset]


def piece_size(channels: int, derivatives: int = 0) -> int:
    """How many profiles to simulate at a time, so that their result stays small."""
    values = channels * (_VALUES_A_CHANNEL + _USUAL_LEVELS * derivatives)
    return int(np.clip(_VALUES_IN_A_PIECE // values, 1, _MOST_PROFILES))


def check_kind(piece: xr.Dataset, path: StrPath | None = None) -> None:
    """Refuse what cannot be simulated."""
    if (kind := io.kind_of(piece)) not in ("soundings", "profiles"):
        raise InputError(f"holds {kind}, not soundings or profiles", path)


def read_pieces(
    paths: StrPath | Iterable[StrPath], reading: Mapping[str, Any], most: int, progress: Progress
) -> Iterator[Piece]:
    """The soundings or profiles of files, folders and patterns, in order, each piece with its file."""
    opening = {name: value for name, value in reading.items() if name != "stations"}
    parts: list[tuple[list[Path], tuple[int, int] | None]] = []
    for group in io.file_groups(input_files(paths), **opening):
        can_be_split = len(group) == 1 and group[0].is_file()
        parts += [(group, part) for part in io.byte_ranges(group[0])] if can_be_split else [(group, None)]
    for done, (group, part) in enumerate(parts):
        progress("files", done, len(parts))
        for piece in io.read_chunks(group, byte_range=part, max_profiles=most, **reading):
            check_kind(piece, group[0])
            yield group[0], piece


def simulated(
    simulate: Callable[[xr.Dataset], xr.Dataset], pieces: Iterator[Piece], threads: int
) -> Iterator[xr.Dataset]:
    """The result of each piece, in order. An error in reading comes after the results of the pieces before it."""

    def pieces_then_error() -> Iterator[Piece | Exception]:
        try:
            yield from pieces
        except Exception as error:
            yield error

    def work(task: Piece | Exception) -> xr.Dataset:
        if isinstance(task, Exception):
            raise task
        with naming(task[0]):
            return simulate(task[1])

    return thread_map(work, pieces_then_error(), threads)
