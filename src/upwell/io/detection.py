"""Finding the reader of each file from its content, and the files that are read together."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from upwell.errors import UpwellError
from upwell.io import limits
from upwell.io.core.sources import Source, open_sources
from upwell.io.formats import formats
from upwell.io.netcdf.opening import is_netcdf, open_netcdf


@dataclass
class Job:
    """Files that are read as one, with their reader; None if the format is unknown."""

    sources: list[Source]
    reader: Any
    file: xr.Dataset | None = None
    """The open netCDF file, for a reader that takes one. It is closed when the next job is asked for."""


def plain_reader(source: Source) -> Any:
    """The reader of a file that is not opened as netCDF, or None."""
    for entry in formats():
        applies = entry.container == "plain" and (isinstance(entry.sign, bytes) or not is_netcdf(source))
        if applies and entry.is_signed(source.head, source.head_text) and entry.load().matches(source):
            return entry.load()
    return None


def _netcdf_reader(source: Source, file: xr.Dataset) -> Any:
    names = "\n".join(map(str, [*file.dims, *file.variables, *file.attrs]))
    for entry in formats():
        if entry.container == "netcdf" and entry.is_signed(source.head, names) and entry.load().matches(file):
            return entry.load()
    return None


def _job(source: Source, open_files: ExitStack) -> Job:
    reader = plain_reader(source)
    if reader is not None or not is_netcdf(source):
        return Job([source], reader)
    file = open_files.enter_context(open_netcdf(source))
    if file.nbytes > max(limits.WHOLE_FILE_BYTES, limits.NETCDF_RATIO * source.size):
        raise source.error(f"declares arrays past the limit of {limits.NETCDF_RATIO:,} times its own size")
    return Job([source], _netcdf_reader(source, file), file)


def _reader_of(source: Source) -> Any:
    with ExitStack() as open_files:
        return _job(source, open_files).reader


def jobs(sources: Iterable[Source]) -> Iterator[Job]:
    """A job for each file, in order. Files that are read together come at the place of the first of their format."""
    waiting = iter(sources)
    while (source := next(waiting, None)) is not None:
        with ExitStack() as open_files:
            job = _job(source, open_files)
            if not hasattr(job.reader, "pieces_together"):
                yield job
                continue
        same: list[Source] = [source]
        others: list[Source] = []
        for later in waiting:
            (same if _reader_of(later) is job.reader else others).append(later)
        waiting = iter(others)
        for group in _groups(job.reader, same):
            yield Job(group, job.reader)


def _groups(reader: Any, sources: list[Source]) -> list[list[Source]]:
    return [list(group) for group in reader.groups(sources)] if hasattr(reader, "groups") else [sources]


def belonging_together(paths: list[Path], options: dict[str, str | None]) -> Iterator[list[Source]]:
    """The groups of the readers that take several files. Files that cannot be opened are in none."""
    by_reader: dict[int, Job] = {}
    for path in paths:
        with suppress(UpwellError):
            for source in open_sources(path, **options):
                if not hasattr(reader := _reader_of(source), "pieces_together"):
                    break
                by_reader.setdefault(id(reader), Job([], reader)).sources.append(source)
    for job in by_reader.values():
        yield from _groups(job.reader, job.sources)


def why_unknown(source: Source) -> str:
    """What to say of a file that no reader takes."""
    if is_netcdf(source):
        return "is netCDF, but not soundings, profiles, model fields or satellite observations"
    if not source.head_text.strip():
        return "is empty"
    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        return "is an old or encrypted Excel workbook: save it as .xlsx or CSV"
    if source.head.startswith(b"GRIB"):
        return "is GRIB of an edition other than 1 and 2, or is damaged"
    return "is in no format that upwell reads; a table needs a header with columns such as pressure_hPa, temperature_C"
