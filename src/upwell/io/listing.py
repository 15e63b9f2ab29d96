"""What files hold, and converting them piece by piece: the work of `upwell convert`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath
from upwell.errors import naming
from upwell.io.core.notes import merged
from upwell.io.reading import byte_ranges, file_groups, kind_of, read_chunks
from upwell.io.writing import Writer
from upwell.schema import Flag
from upwell.schema.times import NAT


@dataclass
class Contents:
    """What one file holds, or several that are read together.

    Attributes
    ----------
    paths
        The files.
    kind
        As `kind_of` names it.
    format
        The format's name, where the reader gives one.
    count, levels, channels, damaged
        The numbers of soundings, profiles, pixels or stations; of levels; of channels; and of damaged rows.
    first, last
        The earliest and the latest time, or NaT.
    """

    paths: list[Path]
    kind: str = "nothing"
    format: str = ""
    count: int = 0
    levels: int = 0
    channels: int = 0
    damaged: int = 0
    first: np.datetime64 = NAT
    last: np.datetime64 = NAT

    def _add(self, piece: xr.Dataset) -> None:
        self.kind, self.format = kind_of(piece), str(piece.attrs.get("source", ""))
        self.count += next((piece.sizes[dim] for dim in ("profile", "pixel", "station") if dim in piece.dims), 0)
        if "pressure" in piece.variables:
            self.levels += piece.sizes.get("obs") or int(piece["pressure"].count())
        self.channels = max(self.channels, piece.sizes.get("channel", 0))
        if "qc_flag" in piece.variables and piece["qc_flag"].dtype.kind in "iu":
            self.damaged += int(np.count_nonzero(piece["qc_flag"].values & Flag.DAMAGED.value))
        if "time" in piece.variables and piece["time"].dtype.kind == "M":
            self.first = np.fmin.reduce(piece["time"].values, axis=None, initial=self.first)
            self.last = np.fmax.reduce(piece["time"].values, axis=None, initial=self.last)


def contents(
    paths: StrPath | Iterable[StrPath],
    *,
    writer: Writer | None = None,
    progress: Callable[[str, int, int], object] | None = None,
    **reading: Any,
) -> list[Contents]:
    """Count what files hold, without holding them in memory; and copy it to one file, if asked.

    Parameters
    ----------
    paths
        Files, folders or patterns.
    writer
        From `open_writer`. Every piece is appended to it.
    progress
        Called with a label, the number of parts done and their total.
    **reading
        The options of `read`.

    Returns
    -------
    list of Contents
        One for each of `file_groups(paths)`.
    """
    options = {name: value for name, value in reading.items() if name != "stations"}
    found = [Contents(group) for group in file_groups(paths, **options)]
    parts = [(held, part) for held in found for part in _parts(held.paths)]
    notes = xr.Dataset()
    for done, (held, part) in enumerate(parts):
        if progress:
            progress("converting", done, len(parts))
        for piece in read_chunks(held.paths, byte_range=part, **reading):
            held._add(piece)
            notes.attrs = merged([notes, piece])
            if writer:
                with naming(held.paths[0]):
                    writer.append(piece)
    if writer:
        writer.attrs.update(notes.attrs)
    return found


def _parts(paths: list[Path]) -> list[tuple[int, int]] | list[None]:
    ranges = byte_ranges(paths[0]) if len(paths) == 1 and paths[0].is_file() else []
    return ranges if len(ranges) > 1 else [None]
