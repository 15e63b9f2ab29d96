"""Finding a file's format from its content, and reading it whole or in pieces."""

import os
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import xarray as xr

from upwell._files import StrPath, input_files
from upwell.errors import InputError
from upwell.io import limits
from upwell.io.core._joining import join
from upwell.io.core.common import warn
from upwell.io.core.dating import with_date
from upwell.io.core.sources import Source, open_sources
from upwell.io.detection import Job, belonging_together, jobs, plain_reader, why_unknown
from upwell.io.netcdf.opening import is_netcdf
from upwell.schema import is_soundings, select_soundings

_IN_PIECES = "read it in pieces, with upwell.io.read_chunks"
_CHUNK_BYTES = 16 * limits.MIB


def read(
    paths: StrPath | Iterable[StrPath],
    *,
    encoding: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    stations: StrPath | xr.Dataset | None = None,
    launch_date: str | None = None,
) -> xr.Dataset:
    """Read soundings, profiles, radiances or satellite observations. The format is found from the content.

    Several files, or the members of a zip file, are joined in order; they must hold the same kind of data. A cut or
    damaged sounding keeps its row, has `Flag.DAMAGED` in `qc_flag`, and is reported in a warning.

    Parameters
    ----------
    paths
        A file, a folder, a pattern such as `"2021/*.txt"`, or several of these.
    encoding
        Of text that is neither Unicode nor Windows-1252, such as `"cp1251"`.
    date_order
        `"dmy"` or `"mdy"`, for dates such as 01/02/2024.
    sheet
        The sheet of a workbook. The default is the one with the right columns.
    stations
        A station list, or its file. It gives the positions and elevations that soundings lack, as all of IGRA 1's do.
    launch_date
        The date in UTC, with or without a time, of soundings whose file has none. Raw TEMP needs only the month.

    Returns
    -------
    xarray.Dataset
        In hPa, K, m, degrees and UTC. The attribute `passed_over` names the columns or variables that were not read,
        and `assumed` says what the reader had to assume.
    """
    parts: list[xr.Dataset] = []
    listed = _station_list(stations, encoding)
    sources = _sources(
        paths, {"encoding": encoding, "date_order": date_order, "sheet": sheet, "launch_date": launch_date}
    )
    for job in _known(jobs(sources)):
        first, held = job.sources[0], 0
        first.check_size(limits.WHOLE_FILE_BYTES, 0 if job.file is None else job.file.nbytes, _IN_PIECES)
        for piece in _pieces(job, 2 * _CHUNK_BYTES):
            held += piece.nbytes
            first.check_size(limits.WHOLE_FILE_BYTES * len(job.sources), held, _IN_PIECES)
            if parts and kind_of(piece) != kind_of(parts[0]):
                raise first.error(f"holds {kind_of(piece)}, which cannot be joined to {kind_of(parts[0])}")
            parts.append(_located(piece, listed, first))
    return join(parts)


def read_chunks(
    paths: StrPath | Iterable[StrPath],
    *,
    chunk_bytes: int = _CHUNK_BYTES,
    max_profiles: int | None = None,
    byte_range: tuple[int, int] | None = None,
    stations: StrPath | xr.Dataset | None = None,
    **options: str | None,
) -> Iterator[xr.Dataset]:
    """Yield what `read` returns in pieces, in order, so that memory does not grow with the file.

    IGRA, BUFR, ARSA, DWD's tables, model fields and upwell's netCDF are streamed; the others are read whole first.

    Parameters
    ----------
    paths, stations
        As for `read`.
    chunk_bytes
        The bytes of unpacked input from which a piece comes, roughly.
    max_profiles
        The most soundings or profiles in a piece.
    byte_range
        One of `byte_ranges(path)`: only the soundings that begin in it are read.
    **options
        `encoding`, `date_order`, `sheet` and `launch_date`, as for `read`.

    Yields
    ------
    xarray.Dataset
        Whole soundings, profiles or pixels.
    """
    if chunk_bytes < 1 or (max_profiles is not None and max_profiles < 1):
        raise InputError("chunk_bytes and max_profiles must be 1 or more")
    listed = _station_list(stations, options.get("encoding"))
    for job in _known(jobs(_sources(paths, options))):
        first = job.sources[0]
        if byte_range is None or tuple(byte_range) == (0, first.size):
            pieces = _pieces(job, chunk_bytes)
        elif _can_be_split(first, job.reader) and 0 <= byte_range[0] <= byte_range[1]:
            pieces = job.reader.pieces_between(first, chunk_bytes, *byte_range)
        else:
            raise first.error(f"cannot be read by the byte range {byte_range}: take ranges from byte_ranges")
        for piece in pieces:
            yield from _at_most(_located(piece, listed, first), max_profiles)


def _at_most(piece: xr.Dataset, max_profiles: int | None) -> Iterator[xr.Dataset]:
    count = piece.sizes.get("profile", 0)
    if max_profiles is None or count <= max_profiles:
        yield piece
        return
    for first in range(0, count, max_profiles):
        rows = slice(first, first + max_profiles)
        yield select_soundings(piece, rows) if is_soundings(piece) else piece.isel(profile=rows)


def file_groups(paths: StrPath | Iterable[StrPath], **options: str | None) -> list[list[Path]]:
    """Sort files into the lists that must be given to `read` or `read_chunks` in one call.

    Most files stand alone. The variables of a model may come in several, and a satellite's data beside its positions.

    Parameters
    ----------
    paths
        Files, folders or patterns.
    **options
        `encoding`, `date_order`, `sheet` and `launch_date`, as for `read`.

    Returns
    -------
    list of list of Path
        Each file once, in the order of each list's first file. A file that cannot be opened stands alone, so that
        its error comes when it is read.
    """
    files = input_files(paths)
    group_of = {path: [path] for path in files}
    for together in belonging_together([path for path in files if path.is_file()] if len(files) > 1 else [], options):
        merged = list(dict.fromkeys(path for source in together for path in group_of[source.path]))
        group_of |= dict.fromkeys(merged, merged)
    return [group_of[path] for path in files if group_of[path][0] == path]


def byte_ranges(path: StrPath, *, chunk_bytes: int = 4 * _CHUNK_BYTES) -> list[tuple[int, int]]:
    """Split a file into ranges that workers can read independently, with `read_chunks(path, byte_range=...)`.

    Each sounding falls in exactly one. Only IGRA text that is not packed can be split; any other file is one range.

    Parameters
    ----------
    path
        One file.
    chunk_bytes
        The length of a range.

    Returns
    -------
    list of tuple
        The first byte of each range, and the first after it.
    """
    if chunk_bytes < 1:
        raise InputError("chunk_bytes must be 1 or more")
    source = open_sources(path)[0]
    step = chunk_bytes if source.is_plain and _can_be_split(source, plain_reader(source)) else source.size
    return [(start, min(start + step, source.size)) for start in range(0, source.size, step)]


def kind_of(dataset: xr.Dataset) -> str:
    """Say what a dataset holds, from its dimensions.

    Parameters
    ----------
    dataset
        As `read` returns it.

    Returns
    -------
    str
        `soundings`, `radiances`, `profiles`, `observations`, `stations` or `a table`.
    """
    if is_soundings(dataset):
        return "soundings"
    kinds = {"observations": {"pixel"}, "radiances": {"profile", "channel"}, "profiles": {"level"}}
    found = next((kind for kind, dims in kinds.items() if dims <= set(dataset.dims)), None)
    return found or ("stations" if set(dataset.dims) == {"station"} else "a table")


@lru_cache(maxsize=1)
def _read_once(path: Path, encoding: str | None, version: object) -> xr.Dataset:
    """A station list serves a thousand files, one call after another."""
    return read(path, encoding=encoding)


def _station_list(stations: StrPath | xr.Dataset | None, encoding: str | None) -> xr.Dataset | None:
    path = None
    if isinstance(stations, str | os.PathLike):
        path = Path(stations)
        status = path.stat() if path.is_file() else None
        version = (status.st_ino, status.st_size, status.st_ctime_ns) if status else object()
        stations = _read_once(path, encoding, version)
    if stations is not None and kind_of(stations) != "stations":
        raise InputError(f"stations must be a station list, not {kind_of(stations)}", path)
    return stations


def _located(piece: xr.Dataset, stations: xr.Dataset | None, source: Source) -> xr.Dataset:
    """With the date and the positions that the user gives for what lacks them."""
    if source.launch_date is not None and kind_of(piece) in ("soundings", "profiles"):
        piece = with_date(piece, source)
    if stations is None:
        return piece
    from upwell.io.soundings.stations import locate

    return locate(piece, stations, source)


def _can_be_split(source: Source, reader: Any) -> bool:
    return source.is_plain and source.is_bytewise and hasattr(reader, "pieces_between")


def _sources(paths: StrPath | Iterable[StrPath], options: dict[str, str | None]) -> Iterator[Source]:
    for path in input_files(paths):
        yield from open_sources(path, **options)


def _known(found: Iterable[Job]) -> Iterator[Job]:
    """The jobs that have a reader. A zip file may hold other files beside its data; they are left out."""
    unknown, with_data = [], set()
    for job in found:
        first = job.sources[0]
        if job.reader is not None:
            with_data |= {source.path for source in job.sources}
            yield job
        elif first.member is None or is_netcdf(first):
            raise first.error(why_unknown(first))
        else:
            unknown.append(first)
    for source in unknown:
        if source.path not in with_data:
            raise source.error(why_unknown(source))
        warn(source, f"left out: it {why_unknown(source)}")


def _pieces(job: Job, size: int) -> Iterator[xr.Dataset]:
    source = job.sources[0]
    if hasattr(job.reader, "pieces_together"):
        return job.reader.pieces_together(job.sources, size)
    if job.file is None:
        return job.reader.pieces(source, size)
    return job.reader.pieces(source, job.file, size)
