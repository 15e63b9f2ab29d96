"""What every user of the netCDF library shares."""

import threading
from typing import Any


class _SharedLock:
    """xarray's own lock on the netCDF and HDF5 libraries, which the thread that holds it may take again."""

    def __init__(self) -> None:
        self._own = threading.RLock()
        self._depth = 0

    def acquire(self, blocking: bool = True) -> bool:
        from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

        if not self._own.acquire(blocking):
            return False
        try:
            is_held = self._depth > 0 or bool(NETCDF4_PYTHON_LOCK.acquire(blocking))
        except BaseException:  # Ctrl-C while it waits
            self._own.release()
            raise
        if is_held:
            self._depth += 1
        else:
            self._own.release()
        return is_held

    def release(self) -> None:
        from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

        self._depth -= 1
        if self._depth == 0:
            NETCDF4_PYTHON_LOCK.release()
        self._own.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()


LOCK = _SharedLock()
"""Held around every call of the netCDF and HDF5 libraries, which are not thread-safe.

While it is held, xarray must reach a file only through `store`: `open_dataset(path)`, `to_netcdf` or the values of a
caller's lazy dataset would wait for the same lock for ever.
"""


def store(group: Any) -> Any:
    """xarray's view of an open netCDF4 file or group, under `LOCK`."""
    import xarray as xr

    return xr.backends.NetCDF4DataStore(group, lock=LOCK)


def write_encoded(dataset: Any, path: Any, encoding: Any) -> None:
    """What xarray's `to_netcdf` does, with every call of the library under `LOCK`."""
    import netCDF4

    loaded = dataset.compute()
    try:
        with LOCK, netCDF4.Dataset(path.resolve(), "w") as file:
            loaded.dump_to_store(store(file), encoding=encoding)
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(f"the netCDF library failed; the disk may be full ({error})") from error
