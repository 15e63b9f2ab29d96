"""Opening netCDF files safely, for the formats that come in netCDF."""

import io
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from upwell._netcdf import LOCK, store
from upwell.errors import InputError
from upwell.io import limits
from upwell.io.core.common import check_levels
from upwell.io.core.sources import Source
from upwell.io.netcdf.classic import check_classic
from upwell.schema.times import NAT
from upwell.schema.values import unpacked_limits, without_default_fill

STORE = xr.backends.StoreBackendEntrypoint
"""xarray's engine for an open file. Given by name, it would make xarray import every plug-in that is installed."""
_UNDECODED: dict[str, Any] = dict.fromkeys(
    ["mask_and_scale", "decode_times", "decode_timedelta", "concat_characters", "decode_coords"], False
)
_OPEN: dict[object, Any] = {}
_USERS: Counter[object] = Counter()


def is_netcdf(source: Source) -> bool:
    return source.head.startswith((b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF\r\n\x1a\n"))


@contextmanager
def reading(source: Source) -> Iterator[None]:
    """Turn what the libraries raise over a damaged file, and errors that name no file, into errors that name it."""
    try:
        yield
    except InputError as error:
        raise (error if error.path else source.error(error.cause)) from None
    except (OSError, RuntimeError, ValueError, OverflowError, AttributeError, TypeError, IndexError) as error:
        cause = getattr(error, "strerror", None) or str(error).partition(". Try")[0]
        raise source.error(f"cannot be read as netCDF: it may be cut short or damaged ({cause})") from error


@contextmanager
def _handle(source: Source, content: bytes | None) -> Iterator[Any]:
    """The library's open file. Those who read one file on the disk at the same time share one.

    The library crashes when a file with text variables is opened twice, closed once, and opened again.
    """
    import netCDF4

    key: object = object()
    with LOCK, reading(source):
        if content is None:
            status = source.path.stat()
            key = (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size)
        if key not in _OPEN:
            _OPEN[key] = netCDF4.Dataset(source.path.resolve() if content is None else "memory", memory=content)
        _USERS[key] += 1
    try:
        yield _OPEN[key]
    finally:
        with LOCK:
            _USERS[key] -= 1
            if not _USERS[key]:
                del _USERS[key]
                _OPEN.pop(key).close()


@contextmanager
def open_netcdf(source: Source) -> Iterator[xr.Dataset]:
    """The file as a lazy dataset without indexes. Take values from it with `load`."""
    content = None if source.is_plain else source.content()
    if source.head.startswith(b"CDF"):
        with reading(source), source.open() if content is None else io.BytesIO(content) as stream:
            check_classic(stream, source.size if content is None else len(content))
    with _handle(source, content) as file:
        with LOCK, reading(source), warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)
            _check_sizes(source, file)
            dataset = _decoded(xr.open_dataset(store(file), engine=STORE, cache=False, **_UNDECODED))
        yield dataset


def _decoded(stored: xr.Dataset) -> xr.Dataset:
    """Decoded by CF's rules. Times whose units cannot be read stay numbers, for their reader to refuse."""
    unreadable = {}
    for name, variable in stored.variables.items():
        if " since " in (units := str(variable.attrs.get("units", ""))):
            variable.attrs["units"] = units.replace("(", "").replace(")", "")  # MADIS brackets the date
            told = {key: variable.attrs[key] for key in ("units", "calendar") if key in variable.attrs}
            try:
                xr.decode_cf(xr.Dataset({"time": ((), 0, told)}))
            except ValueError:
                unreadable[name] = variable.attrs.pop("units")
    dataset = xr.decode_cf(stored)
    for name, units in unreadable.items():
        dataset.variables[name].attrs["units"] = units
    return dataset


def _check_sizes(source: Source, file: Any) -> None:
    for name, variable in file.variables.items():
        if name in file.dimensions and math.prod(variable.shape) * 8 > limits.WHOLE_FILE_BYTES // 4:
            raise source.error(f"the dimension {name} is too long: {math.prod(variable.shape):,}")


def load(source: Source, lazy: xr.Dataset) -> xr.Dataset:
    """A part of an open file, in memory, with text as text and without the file's encodings."""
    if lazy.nbytes > limits.WHOLE_FILE_BYTES:
        limit = limits.WHOLE_FILE_BYTES // limits.MIB
        raise source.error(f"holds {lazy.nbytes // limits.MIB:,} MiB of arrays, over the limit of {limit} MiB")
    with LOCK, reading(source):
        dataset = lazy.compute().drop_encoding()
        for name, variable in list(dataset.variables.items()):
            if limits_of_values := unpacked_limits(lazy.variables[name]):
                variable.attrs = variable.attrs | limits_of_values
            if variable.dtype.kind == "f" and name not in dataset.indexes:
                variable.values = without_default_fill(variable.values)
            elif variable.dtype.kind in "SOT":
                values = variable.values
                text = np.strings.decode(values, "utf-8", "replace") if values.dtype.kind == "S" else values.tolist()
                dataset[name] = xr.Variable(variable.dims, np.array(text, str).reshape(values.shape), variable.attrs)
            elif variable.dtype.kind == "M":  # seconds in float64 hold a time to a fraction of a microsecond
                rounded = (variable.values + np.timedelta64(500, "ns")).astype("datetime64[us]")
                dataset[name] = xr.Variable(variable.dims, rounded.astype("datetime64[ns]"), variable.attrs)
    dataset.set_close(None)
    return dataset


def load_flight(source: Source, file: xr.Dataset, names: Iterable[str]) -> tuple[xr.Dataset, np.datetime64, np.ndarray]:
    """Of a file with one sounding along `time`: these variables, the first time, and the seconds since then."""
    if "time" not in file.variables or file["time"].ndim != 1 or file["time"].dtype.kind != "M":
        raise source.error("has no time for each level")
    check_levels(source, file["time"].size)
    along = [name for name in ("time", *names) if name in file.variables and file[name].dims == file["time"].dims]
    flight = load(source, file[along])
    time = flight["time"].values
    start = np.fmin.reduce(time, initial=NAT)
    return flight, start, (time - start) / np.timedelta64(1, "s")
