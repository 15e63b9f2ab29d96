"""The tests of the C kernels, run again under the address and undefined-behaviour sanitizers."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from upwell import _c

ROOT = Path(__file__).parents[1]
FLAGS = ["-O0", "-g1", "-shared", "-fPIC", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover"]
TESTS = [
    "transfer/engines/test_kernel_inputs.py",
    "transfer/engines/test_physics.py",
    "transfer/engines/test_microwave_kernel.py",
    "transfer/engines/test_fast.py",
    "spectroscopy/test_mixing.py::test_a_mixed_line_is_tilted_and_never_negative",
]
WIDE = """
#include "upwell.h"
#define PLAIN_VECTORS
#define LANES 16
#include "kernels.h"
const upwell_kernels *upwell_wide(void) { return &kernels; }
"""
"""The 16 lanes of the AVX-512 build in plain vectors, which stand in for it where the processor lacks it."""


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("gcc"), reason="needs GCC on Linux")
def test_the_kernels_stay_in_bounds_and_defined(tmp_path):
    runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
    if not Path(runtime).is_absolute():
        pytest.skip("GCC has no address sanitizer here")
    library = tmp_path / "kernels.so"
    sources = sorted(ROOT.glob("csrc/*.c"))
    if _c.lib.upwell_avx512() == _c.ffi.NULL:
        (tmp_path / "wide.c").write_text(WIDE)
        sources = [tmp_path / "wide.c", *(path for path in sources if path.name != "avx512.c")]
    subprocess.run(["gcc", *FLAGS, "-Wno-psabi", "-I", ROOT / "csrc", *sources, "-o", library, "-lm"], check=True)
    environment = os.environ | {
        "SANITIZED_KERNELS": str(library),
        "LD_PRELOAD": f"{runtime} libstdc++.so.6",  # the runtime must find the C++ library to let exceptions through
        "ASAN_OPTIONS": "detect_leaks=0",  # the interpreter frees little at exit
    }
    command = [sys.executable, "-m", "pytest", "-qxs", "-p", "sanitized", "-p", "no:cacheprovider", *TESTS]
    done = subprocess.run(command, cwd=ROOT / "tests", env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[:4000]
