"""The cffi description of `upwell._native`."""

import re
import sys
from pathlib import Path

from cffi import FFI

# No -ffast-math: the kernels round by adding and subtracting a large constant, which it would optimise away.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=fast", "-fno-wrapv"]

FOLDER = Path("csrc")
INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)


def declarations(header: str) -> str:
    """A header with its own parts in place and no directives, which is all that cffi reads."""
    text = INCLUDE.sub(lambda found: declarations(found[1]), (FOLDER / header).read_text(encoding="utf-8"))
    return re.sub(r"^#.*$", "", text, flags=re.MULTILINE)


# upwell.h has the kernels that are built for each instruction set. A plain_*.h has functions that are built once.
HEADERS = ["upwell.h", *(path.name for path in sorted(FOLDER.glob("plain_*.h")))]

ffi = FFI()
ffi.cdef("".join(map(declarations, HEADERS)))
ffi.set_source(
    "upwell._native",
    "".join(f'#include "{header}"\n' for header in HEADERS),
    sources=[path.as_posix() for path in sorted(FOLDER.glob("*.c"))],
    depends=[path.as_posix() for path in sorted(FOLDER.glob("*.h"))],
    include_dirs=["csrc"],
    extra_compile_args=[f"/clang:{flag}" for flag in FLAGS] if sys.platform == "win32" else FLAGS,
    libraries=[] if sys.platform == "win32" else ["m"],
)
