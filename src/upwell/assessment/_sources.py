"""Datasets or files, a piece at a time, and what identifies a launch."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from upwell import io
from upwell._files import StrPath, input_files
from upwell._parallel import Progress
from upwell.assessment.scenes import observations_from_scene
from upwell.assessment.tables import Tables, table_from
from upwell.errors import InputError, UpwellError, UpwellWarning, naming
from upwell.io.soundings.stations import wmo_number
from upwell.physics.geodesy import wrap_longitude
from upwell.schema import check_profiles, check_soundings, is_soundings, select_soundings, values_on
from upwell.schema.times import NAT, nanosecond_times

Source = xr.Dataset | StrPath | Iterable[xr.Dataset | StrPath]
"""A dataset, a file, a folder or a pattern, or several of them."""

ATMOSPHERES = ("soundings", "profiles")
_ROWS = 4096


@dataclass
class Item:
    """A dataset, or the files that are read together. One that a folder or a pattern gave may be passed over."""

    content: xr.Dataset | list[Path]
    optional: bool = False

    @property
    def path(self) -> Path | None:
        return None if isinstance(self.content, xr.Dataset) else self.content[0]


def take(piece: xr.Dataset, rows: slice | np.ndarray) -> xr.Dataset:
    return select_soundings(piece, rows) if is_soundings(piece) else piece.isel(profile=rows)


def _checked(piece: xr.Dataset, kinds: tuple[str, ...], path: StrPath | None) -> xr.Dataset:
    if (kind := io.kind_of(piece)) not in kinds:
        raise InputError(f"{'holds' if path else 'a dataset holds'} {kind}, not {' or '.join(kinds)}", path)
    with naming(path):
        return {"soundings": check_soundings, "profiles": check_profiles}.get(kind, lambda same: same)(piece)


def _is_satpy_scene(given: object) -> bool:
    return any(kind.__module__ == "satpy.scene" for kind in type(given).__mro__)


class Inputs:
    """Reads a study's files with the options of `upwell.read`, and remembers those that it had to pass over."""

    def __init__(self, stations: StrPath | xr.Dataset | None, progress: Progress, **text: Any) -> None:
        if stations is not None and not isinstance(stations, xr.Dataset):
            stations = io.read(stations, encoding=text["encoding"])
        self._stations, self._text, self._progress = stations, text, progress
        self.unreadable: dict[Path, str] = {}

    def listed(self, source: Source) -> list[Item]:
        """The datasets, and then the files. A pipe is read at once, since it cannot be read twice."""
        is_one = isinstance(source, xr.Dataset | str | os.PathLike) or _is_satpy_scene(source)
        given: list[Any] = [source] if is_one or not isinstance(source, Iterable) else list(source)
        if not given:
            raise InputError("no file was given")
        items, is_named = [], dict[Path, bool]()
        for each in given:
            if isinstance(each, xr.Dataset):
                items.append(Item(each))
            elif _is_satpy_scene(each):
                items.append(Item(observations_from_scene(each)))
            elif not isinstance(each, str | os.PathLike):
                raise InputError(f"expected a dataset or a file's path, not a {type(each).__name__}")
            elif Path(each).is_fifo():
                items.append(Item(io.read(each, stations=self._stations, **self._text)))
            else:
                for path in input_files(each):
                    is_named[path] = is_named.get(path, False) or path == Path(each)
        groups = io.file_groups(list(is_named), **self._text) if is_named else []
        return items + [Item(group, optional=not any(is_named[path] for path in group)) for group in groups]

    def sorted_by_content(self, items: list[Item]) -> tuple[list[Item], list[Item]]:
        """The soundings or profiles, and the observations."""
        sondes: list[Item] = []
        seen: list[Item] = []
        for item in items:
            with self.reading(item), warnings.catch_warnings():
                warnings.simplefilter("ignore", UpwellWarning)  # they come again when the files are read
                head: xr.Dataset | None
                if isinstance(item.content, xr.Dataset):
                    head = item.content
                else:
                    head = next(io.read_chunks(item.content, chunk_bytes=2**16, **self._text), None)
                (seen if head is not None and io.kind_of(head) == "observations" else sondes).append(item)
        if not (sondes and seen):
            raise InputError(f"none of the files holds {'satellite observations' if sondes else 'soundings'}")
        return sondes, seen

    @contextmanager
    def reading(self, item: Item) -> Iterator[None]:
        """An error names the item's file. For an optional item it is a warning, given once."""
        try:
            with naming(item.path):
                yield
        except (UpwellError, OSError) as error:
            if not item.optional or item.path is None:
                raise
            if item.path not in self.unreadable:
                self.unreadable[item.path] = cause = error.cause if isinstance(error, InputError) else str(error)
                warnings.warn(f"{item.path}: passed over: {cause}", UpwellWarning, stacklevel=2)

    def pieces(self, items: list[Item], kinds: tuple[str, ...], stage: str) -> Iterator[tuple[int, Item, xr.Dataset]]:
        """Each piece, after the item that it comes from and that item's number."""
        stations = self._stations if kinds == ATMOSPHERES else None
        for number, item in enumerate(items):
            self._progress(stage, number, len(items))
            if not isinstance(item.content, xr.Dataset):
                with self.reading(item):
                    for piece in io.read_chunks(item.content, max_profiles=_ROWS, stations=stations, **self._text):
                        yield number, item, _checked(piece, kinds, item.path)
            elif "profile" in (whole := _checked(item.content, kinds, None)).dims:
                for first in range(0, whole.sizes["profile"], _ROWS):
                    yield number, item, take(whole, slice(first, first + _ROWS))
            else:
                yield number, item, whole
        self._progress(stage, len(items), len(items))

    def tables(self) -> Tables:
        """The table `unreadable_files`, if there are any."""
        frame = pd.DataFrame({"file": [path.name for path in self.unreadable], "cause": self.unreadable.values()})
        return {"unreadable_files": table_from(frame, "row")} if self.unreadable else {}


def launches(piece: xr.Dataset) -> pd.DataFrame:
    """Station, `time` (nominal, else of release), `release_time` (of release, else nominal) and position.

    A station without a name is named by its position.
    """
    count = piece.sizes["profile"]

    def dates(name: str) -> np.ndarray:
        return np.broadcast_to(nanosecond_times(piece[name], name) if name in piece.variables else NAT, count)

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
            "longitude": np.where(placed, wrap_longitude(longitude), np.nan),
        }
    )


def station_keys(names: pd.Series) -> pd.Series:
    """The WMO number where an identifier holds one, so that `USM00072403` and `72403` are one station."""
    return names.map({name: wmo_number(name) or name for name in names.unique()})
