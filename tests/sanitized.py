"""A pytest plug-in that puts a sanitized build, named by SANITIZED_KERNELS, in place of the installed C kernels."""

import ctypes
import os

from upwell import _c


def pytest_configure():
    library = ctypes.CDLL(os.environ["SANITIZED_KERNELS"])
    for name in _c._BUILDS:
        entry = getattr(library, f"upwell_{name}", None) or library.upwell_wide
        entry.restype = ctypes.c_size_t
        _c._BUILDS[name] = _c.ffi.cast("upwell_kernels *", entry())
