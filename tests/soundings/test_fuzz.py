"""The C that takes users' files and values, on seeded junk under the address and undefined-behaviour sanitizers."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from upwell import _c

SOURCES = Path(__file__).parents[2] / "csrc"
JOBS = "array_math climatology completion extension fixed_columns flight ground jumps screening thinning"
FLAGS = ["-O0", "-g1", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover"]


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("gcc"), reason="needs GCC on Linux")
def test_any_bytes_and_any_values_stay_in_bounds(tmp_path):
    if not Path(subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()).is_absolute():
        pytest.skip("GCC has no address sanitizer here")
    program, files = tmp_path / "fuzz", [SOURCES / f"plain_{job}.c" for job in JOBS.split()]
    subprocess.run(
        ["gcc", *FLAGS, "-I", SOURCES, Path(__file__).with_name("fuzz.c"), *files, "-o", program, "-lm"], check=True
    )
    wide = "0" if _c.simd() == "portable" else "1"
    done = subprocess.run([program, wide], capture_output=True, text=True, env={"ASAN_OPTIONS": "detect_leaks=0"})
    assert done.returncode == 0, done.stderr[:4000]
    read, kept = map(int, done.stdout.split())
    assert read > 3000 and kept > 1000  # the junk leaves enough sound input to reach every step
