"""The bridge to the C kernels: which build runs, and how arrays are handed over."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from upwell._native import ffi, lib
from upwell.errors import InputError

TILE: int = lib.UPWELL_TILE
_DTYPES: dict[str, np.dtype] = {
    "float": np.dtype(np.float32),
    "double": np.dtype(np.float64),
    "int32_t": np.dtype(np.int32),
    "uint8_t": np.dtype(np.uint8),
}
_ARRAYS = {item: ffi.typeof(f"{item}[]") for item in _DTYPES}
_BUILDS = {"avx512": lib.upwell_avx512(), "avx2": lib.upwell_avx2(), "portable": lib.upwell_portable()}


def simd() -> str:
    """The build of the C kernels in use.

    Returns
    -------
    str
        `UPWELL_SIMD` if it is set, else the first of `avx512`, `avx2` and `portable` that runs on this processor.
    """
    available = [name for name, build in _BUILDS.items() if build != ffi.NULL]
    name = os.environ.get("UPWELL_SIMD") or available[0]
    if name not in available:
        raise InputError(f"UPWELL_SIMD is {name!r}; on this machine it can be {' or '.join(available)}")
    return name


def _fits(value: Any, item: str) -> bool:
    if not isinstance(value, np.ndarray) or value.dtype != _DTYPES[item]:
        return False
    flags = value.flags
    return flags.c_contiguous and flags.aligned


def pointer(array: np.ndarray | None, item: str) -> Any:
    """A pointer that keeps `array` alive. The array must already be contiguous and of the item's type."""
    if array is None:
        return ffi.NULL
    if not _fits(array, item):
        raise TypeError(f"the kernel needs a contiguous array of {item}")
    return ffi.from_buffer(_ARRAYS[item], array)


@cache
def _layout(ctype: Any) -> tuple[int, str]:
    """How many pointers deep a type is, and the name of what lies at the end."""
    depth = 0
    while ctype.kind == "pointer":
        depth, ctype = depth + 1, ctype.item
    return depth, ctype.cname


@cache
def _fields(name: str) -> dict[str, tuple[int, str]]:
    return {field: _layout(each.type) for field, each in ffi.typeof(name).fields}


class Struct:
    """A C struct that keeps the arrays it points to alive.

    Inputs are converted to the type and layout of their field. Name the fields that the kernel writes to, or that will
    be refilled in place, in `outputs`: those are never copied. A list of arrays becomes an array of pointers.
    """

    def __init__(self, name: str, outputs: tuple[str, ...] = (), /, **fields: Any) -> None:
        self.c = ffi.new(f"{name} *")
        self._held: list[Any] = []
        layouts = _fields(name)
        for field, value in fields.items():
            depth, item = layouts[field]
            setattr(self.c, field, self._convert(value, depth, item, field in outputs) if depth else value)

    def _convert(self, value: Any, depth: int, item: str, is_output: bool) -> Any:
        if value is None:
            return ffi.NULL
        if depth > 1:
            converted = ffi.new(f"{item} *[]", [self._convert(each, 1, item, is_output) for each in value])
        elif _fits(value, item):
            converted = ffi.from_buffer(_ARRAYS[item], value)
        else:
            converted = pointer(value if is_output else np.require(value, _DTYPES[item], ["C", "A"]), item)
        self._held.append(converted)
        return converted


class _BoundKernel:
    def __init__(self, kernel: str, arguments: tuple[Any, ...]) -> None:
        self._name, self._function = kernel, getattr(_BUILDS[simd()], kernel)
        self._held: list[Any] = list(arguments)
        types = ffi.typeof(self._function).args
        self._arguments = [self._convert(value, ctype) for value, ctype in zip(arguments, types, strict=True)]

    def _convert(self, value: Any, ctype: Any) -> Any:
        depth, item = _layout(ctype)
        if isinstance(value, Struct):
            return value.c
        if isinstance(value, list):
            self._held.append([pointer(array, item) for array in value])
            return ffi.new(f"{item} *[]", self._held[-1])
        return pointer(value, item) if depth else value

    def __call__(self) -> int:
        status = self._function(*self._arguments)
        if status < 0:
            raise MemoryError(f"no memory for the {self._name} kernel")
        return status


def bind(kernel: str, *arguments: Any) -> Callable[[], int]:
    """A kernel with its arguments converted once.

    Each call runs it, with the GIL released, on what the arrays then hold, and returns its status. Arrays are passed
    as they are, and refused if they do not fit.
    """
    return _BoundKernel(kernel, arguments)


def call(kernel: str, *arguments: Any) -> None:
    """Run a kernel once; see `bind`."""
    bind(kernel, *arguments)()
