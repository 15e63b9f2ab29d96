"""The one way numba kernels are declared. Importing this module imports numba, so only kernel modules do."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`numba.njit` with the GIL released, numpy's rules for division by zero, and a disk cache where one can be had.

    numba tries the package's `__pycache__`, then the user's cache folder, and renames each file into place, so many
    processes can share it. With nowhere to write, the kernel is compiled in each process.
    """
    settings = {"nogil": True, "error_model": "numpy", **options}

    def declare(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **settings)(function)
        except RuntimeError:  # nowhere to write
            return numba.njit(**settings)(function)

    return declare if function is None else declare(function)
