"""Arrays and attributes of HDF5 files with groups, through netCDF4, and of HDF4 files, through pyhdf."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from upwell._netcdf import LOCK
from upwell.errors import InputError, import_extra
from upwell.io import limits
from upwell.io.core.sources import Source
from upwell.io.netcdf.opening import reading

HDF4_START = b"\x0e\x03\x13\x01"


class Hdf5:
    """An open file. Paths are as in `S1/ScanTime/Year`."""

    def __init__(self, source: Source, root: Any) -> None:
        self.source, self._root, self._held = source, root, 0

    def find(self, *paths: str) -> Any:
        """The first group or variable that is there, or None."""
        for path in paths:
            found = self._root
            for name in filter(None, path.split("/")):
                found = getattr(found, "groups", {}).get(name, getattr(found, "variables", {}).get(name))
            if found is not None:
                return found
        return None

    def attribute(self, path: str, name: str) -> str:
        """As text; empty if it is not there."""
        holder = self.find(path)
        if holder is None or name not in holder.ncattrs():
            return ""
        return " ".join(map(str, np.ravel(holder.getncattr(name)))).strip()

    def array(self, *paths: str) -> np.ndarray:
        """The first variable that is there: text as it is, numbers as floats with NaN for declared fills."""
        if (variable := self.find(*paths)) is None:
            raise self.source.error(f"has no {paths[0]}")
        self._held += 8 * math.prod(variable.shape)
        self.source.check_size(limits.WHOLE_FILE_BYTES, self._held)
        values = variable[...]
        return np.ma.filled(values.astype(float), np.nan) if values.dtype.kind in "fiu" else np.asarray(values)


@contextmanager
def open_hdf5(source: Source) -> Iterator[Hdf5]:
    """The library's lock is held meanwhile, so nothing may be yielded to a caller from inside."""
    import netCDF4

    content = None if source.is_plain else source.content()
    name = source.path.resolve() if content is None else "memory"
    with LOCK, reading(source), netCDF4.Dataset(name, memory=content) as root:
        yield Hdf5(source, root)


@contextmanager
def open_hdf4(source: Source, purpose: str) -> Iterator[Any]:
    """pyhdf's scientific data sets of the file."""
    if not source.head.startswith(HDF4_START) or not source.is_plain:
        raise source.error("is not an HDF4 file; if it is packed, unpack it first")
    hdf = import_extra("pyhdf.SD", "modis", purpose)
    try:
        with LOCK:
            file = hdf.SD(str(source.path.resolve()))
            try:
                yield file
            finally:
                file.end()
    except InputError:
        raise
    except (hdf.HDF4Error, ValueError, IndexError, TypeError) as error:
        raise source.error(f"cannot be read as HDF4: it may be cut short or damaged ({error})") from error
