"""The soundings that a command is given, as one dataset."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from upwell import io
from upwell._files import StrPath, input_files
from upwell.errors import InputError
from upwell.schema import concat_soundings, is_soundings

Soundings = xr.Dataset | StrPath | Sequence[StrPath]


def paths_of(soundings: Soundings | None) -> list[Path]:
    """The files, if the soundings are given as files, folders or patterns."""
    return [] if soundings is None or isinstance(soundings, xr.Dataset) else input_files(soundings)


def read_soundings(soundings: Soundings, **options: Any) -> xr.Dataset:
    """Files of soundings end to end, or one of profiles. The options are those of `upwell.read`."""
    if isinstance(soundings, xr.Dataset):
        return soundings
    parts = [io.read(path, **options) for path in paths_of(soundings)]
    for path, part in zip(paths_of(soundings), parts, strict=True):
        if not is_soundings(part) and (io.kind_of(part) != "profiles" or len(parts) > 1):
            raise InputError(f"holds {io.kind_of(part)}: give files of soundings, or one file of profiles", path)
    return parts[0] if len(parts) == 1 else concat_soundings(parts)
