"""Finding a file's format from its content, and reading it whole or in pieces."""

import os
from collections.abc import Iterable, Iterator
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

import xarray as xr

from upwell._files import StrPath
from upwell.errors import InputError
from upwell.io import limits
from upwell.io.core._joining import join
from upwell.io.core.common import warn
from upwell.io.core.sources import Source, open_sources
from upwell.io.netcdf.opening import is_netcdf, open_netcdf
from upwell.io.soundings import igra
from upwell.io.soundings._fixed import Layout
from upwell.io.soundings.stations import locate
from upwell.schema import is_soundings, select_soundings

# The registry, in the order of trial. A module has `matches(source)` and `pieces(source, size)`; one for netCDF has
# `matches(file)` and `pieces(source, file, size)`. `size` is the number of bytes that a piece should stay near.
_LAYOUTS = (igra.VERSION_2, igra.DERIVED, igra.VERSION_1, igra.HOMOGENISED)
_FORMATS = (
    "soundings.bufr",
    "soundings.wyoming",
    "soundings.woudc",
    "soundings.shadoz",
    "soundings.stations",
    "soundings.arsa",
    "tables.plain",
)
_NETCDF_FORMATS = ("satellite.observations", "netcdf.native", "soundings.gruan", "soundings.arm", "models.era5")

_IN_PIECES = "read it in pieces, with upwell.io.read_chunks"
_CHUNK_BYTES = 16 * limits.MIB


def read(
    paths: StrPath | Iterable[StrPath],
    *,
    encoding: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    stations: StrPath | xr.Dataset | None = None,
) -> xr.Dataset:
    """Read soundings, profiles, radiances or satellite observations. The format is found from the content.

    Several files, or the members of a zip file, are joined in order; they must hold the same kind of data. A cut or
    damaged sounding keeps its row, has `Flag.DAMAGED` in `qc_flag`, and is reported in a warning.

    The options settle what a file may leave open: the `encoding` of text that is not Unicode or Windows-1252, the
    `date_order` (`"dmy"` or `"mdy"`) of dates such as 01/02/2024, and the `sheet` of a workbook. `stations`, a
    station list, gives the positions and elevations that soundings lack, as all of IGRA 1's do.
    """
    parts: list[xr.Dataset] = []
    listed = _station_list(stations, encoding)
    for path in _listed(paths):
        sources = open_sources(path, encoding=encoding, date_order=date_order, sheet=sheet)
        sources[0].check_size(limits.WHOLE_FILE_BYTES, advice=_IN_PIECES)
        held = 0
        for piece in _pieces(sources, 2 * _CHUNK_BYTES, whole=True):
            held += piece.nbytes
            sources[0].check_size(limits.WHOLE_FILE_BYTES, held, _IN_PIECES)
            if parts and kind_of(piece) != kind_of(parts[0]):
                raise InputError(f"holds {kind_of(piece)}, which cannot be joined to {kind_of(parts[0])}", path)
            parts.append(piece if listed is None else locate(piece, listed, sources[0]))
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

    A piece comes from about `chunk_bytes` of unpacked input, and has at most `max_profiles` rows. IGRA, BUFR, ARSA,
    ERA5 and upwell's netCDF are streamed; tables and the other formats are read whole first. `byte_range`, one of
    `byte_ranges(path)`, keeps to the soundings that begin in it. The other options are those of `read`.
    """
    if chunk_bytes < 1 or (max_profiles is not None and max_profiles < 1):
        raise InputError("chunk_bytes and max_profiles must be 1 or more")
    listed = _station_list(stations, options.get("encoding"))
    for path in _listed(paths):
        sources = open_sources(path, **options)
        if byte_range is None or tuple(byte_range) == (0, sources[0].size):
            pieces = _pieces(sources, chunk_bytes)
        elif (layout := _seekable_layout(sources[0])) and 0 <= byte_range[0] <= byte_range[1]:
            pieces = layout.pieces_between(sources[0], chunk_bytes, *byte_range)
        else:
            raise InputError(f"cannot be read by the byte range {byte_range}: take ranges from byte_ranges", path)
        for piece in pieces if listed is None else (locate(each, listed, sources[0]) for each in pieces):
            count = piece.sizes.get("profile", 0)
            if max_profiles is None or count <= max_profiles:
                yield piece
                continue
            for first in range(0, count, max_profiles):
                rows = slice(first, first + max_profiles)
                yield select_soundings(piece, rows) if is_soundings(piece) else piece.isel(profile=rows)


def byte_ranges(path: StrPath, *, chunk_bytes: int = 4 * _CHUNK_BYTES) -> list[tuple[int, int]]:
    """Split a file into ranges that workers can read independently, with `read_chunks(path, byte_range=...)`.

    Each sounding falls in exactly one. Only IGRA text that is not packed can be split; any other file is one range.
    """
    if chunk_bytes < 1:
        raise InputError("chunk_bytes must be 1 or more")
    source = open_sources(path)[0]
    step = chunk_bytes if _seekable_layout(source) else source.size
    return [(start, min(start + step, source.size)) for start in range(0, source.size, step)]


def kind_of(dataset: xr.Dataset) -> str:
    """`soundings`, `radiances`, `profiles`, `observations`, `stations` or `a table`, from the dimensions."""
    if is_soundings(dataset):
        return "soundings"
    kinds = {"observations": {"pixel"}, "radiances": {"profile", "channel"}, "profiles": {"level"}}
    found = next((kind for kind, dims in kinds.items() if dims <= set(dataset.dims)), None)
    return found or ("stations" if set(dataset.dims) == {"station"} else "a table")


def _listed(paths: StrPath | Iterable[StrPath]) -> list[StrPath]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not listed:
        raise InputError("no file was given")
    return listed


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


def _seekable_layout(source: Source) -> Layout | None:
    seekable = source.is_plain and source.is_bytewise and not is_netcdf(source)
    return next((layout for layout in _LAYOUTS if layout.matches(source)), None) if seekable else None


def _modules(names: Iterable[str]) -> Iterator[Any]:
    return (import_module(f"upwell.io.{name}") for name in names)


def _pieces(sources: list[Source], size: int, *, whole: bool = False) -> Iterator[xr.Dataset]:
    unknown = []
    for source in sources:
        if is_netcdf(source):
            yield from _netcdf_pieces(source, size, whole)
        elif reader := next((each for each in _readers() if each.matches(source)), None):
            yield from reader.pieces(source, size)
        else:
            unknown.append(source)
    if len(unknown) == len(sources):
        raise unknown[0].error(_why_unknown(unknown[0]))
    for source in unknown:
        warn(source, f"left out: it {_why_unknown(source)}")


def _readers() -> Iterator[Any]:
    yield from _LAYOUTS
    yield from _modules(_FORMATS)


def _why_unknown(source: Source) -> str:
    if not source.head_text.strip():
        return "is empty"
    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        return "is an old or encrypted Excel workbook: save it as .xlsx or CSV"
    if source.head.startswith(b"GRIB"):
        return "is GRIB: download or convert it as netCDF"
    return "is in no format that upwell reads; a table needs a header with columns such as pressure_hPa, temperature_C"


def _netcdf_pieces(source: Source, size: int, whole: bool) -> Iterator[xr.Dataset]:
    with open_netcdf(source) as file:
        reader = next((module for module in _modules(_NETCDF_FORMATS) if module.matches(file)), None)
        if reader is None:
            raise source.error("is netCDF, but not soundings, profiles, ERA5 pressure levels or satellite observations")
        if whole:
            source.check_size(limits.WHOLE_FILE_BYTES, file.nbytes, _IN_PIECES)
        if file.nbytes > max(limits.WHOLE_FILE_BYTES, limits.NETCDF_RATIO * source.size):
            raise source.error(f"declares arrays past the limit of {limits.NETCDF_RATIO:,} times its own size")
        yield from reader.pieces(source, file, size)
