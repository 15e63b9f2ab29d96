"""Datasets or files, a piece at a time, and what identifies a launch."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from upwell import io
from upwell._files import StrPath
from upwell._parallel import Progress
from upwell.errors import InputError, naming
from upwell.io.soundings.stations import wmo_number
from upwell.schema import check_profiles, check_soundings, is_soundings, select_soundings, values_on

Source = xr.Dataset | StrPath | Iterable[xr.Dataset | StrPath]
"""A dataset, a file, or several of them."""
Reading = dict[str, Any]

ATMOSPHERES = ("soundings", "profiles")
_ROWS = 4096


def listed(source: Source, *, twice: Reading | None = None) -> list[xr.Dataset | StrPath]:
    """The datasets and files. If they are to be read `twice`, with those options, a pipe is read now."""
    items = [source] if isinstance(source, xr.Dataset | str | os.PathLike) else list(source)
    if not items:
        raise InputError("no file was given")
    if wrong := [item for item in items if not isinstance(item, xr.Dataset | str | os.PathLike)]:
        raise InputError(f"expected a dataset or a file's path, not a {type(wrong[0]).__name__}")
    if twice is None:
        return items
    return [io.read(i, **twice) if not isinstance(i, xr.Dataset) and Path(i).is_fifo() else i for i in items]


def take(piece: xr.Dataset, rows: slice | np.ndarray) -> xr.Dataset:
    return select_soundings(piece, rows) if is_soundings(piece) else piece.isel(profile=rows)


def _checked(piece: xr.Dataset, kinds: tuple[str, ...], path: StrPath | None) -> xr.Dataset:
    if (kind := io.kind_of(piece)) not in kinds:
        raise InputError(f"{'holds' if path else 'a dataset holds'} {kind}, not {' or '.join(kinds)}", path)
    with naming(path):
        return {"soundings": check_soundings, "profiles": check_profiles}.get(kind, lambda same: same)(piece)


def pieces(
    source: Source, kinds: tuple[str, ...], stage: str, progress: Progress, reading: Reading
) -> Iterator[tuple[int, StrPath | None, xr.Dataset]]:
    """Each piece, after the number and the path of the file that it comes from."""
    items = listed(source)
    for number, item in enumerate(items):
        progress(stage, number, len(items))
        if not isinstance(item, xr.Dataset):
            for piece in io.read_chunks(item, max_profiles=_ROWS, **reading):
                yield number, item, _checked(piece, kinds, item)
        elif "profile" in (whole := _checked(item, kinds, None)).dims:
            for first in range(0, whole.sizes["profile"], _ROWS):
                yield number, None, take(whole, slice(first, first + _ROWS))
        else:
            yield number, None, whole
    progress(stage, len(items), len(items))


def reading_options(stations: StrPath | xr.Dataset | None, **text: Any) -> Reading:
    """The options of `upwell.read`, with the station list read once."""
    if stations is not None and not isinstance(stations, xr.Dataset):
        stations = io.read(stations, encoding=text["encoding"])
    return {"stations": stations, **text}


def launches(piece: xr.Dataset) -> pd.DataFrame:
    """Station, `time` (nominal, else of release), `release_time` (of release, else nominal) and position.

    A station without a name is named by its position.
    """
    count = piece.sizes["profile"]

    def dates(name: str) -> np.ndarray:
        known = name in piece.variables and piece[name].dtype.kind == "M"
        return np.broadcast_to(piece[name].values if known else np.datetime64("NaT"), count).astype("datetime64[ns]")

    latitude, longitude = (
        values_on(piece, name, ("profile",), "degree") if name in piece.variables else np.full(count, np.nan)
        for name in ("latitude", "longitude")
    )
    placed = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    station = np.broadcast_to(piece["station"].values if "station" in piece.variables else "", count)
    station = station.astype(str).astype(object)
    for row in np.flatnonzero(station == ""):
        station[row] = f"at {latitude[row]:.1f} {longitude[row]:.1f}" if placed[row] else "unnamed"
    time, release = dates("time"), dates("release_time")
    return pd.DataFrame(
        {
            "station": station,
            "time": np.where(np.isnat(time), release, time),
            "release_time": np.where(np.isnat(release), time, release),
            "latitude": np.where(placed, latitude, np.nan),
            "longitude": np.where(placed, (longitude + 180) % 360 - 180, np.nan),
        }
    )


def station_keys(names: pd.Series) -> pd.Series:
    """The WMO number where an identifier holds one, so that `USM00072403` and `72403` are one station."""
    return names.map({name: wmo_number(name) or name for name in names.unique()})
