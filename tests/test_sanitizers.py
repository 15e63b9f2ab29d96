"""The tests of the C kernels, run again under the address and undefined-behaviour sanitizers."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FLAGS = ["-O0", "-g1", "-shared", "-fPIC", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover"]
TESTS = ["transfer/engines/test_kernel_inputs.py", "transfer/engines/test_physics.py"]


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("gcc"), reason="needs GCC on Linux")
def test_the_kernels_stay_in_bounds_and_defined(tmp_path):
    runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
    if not Path(runtime).is_absolute():
        pytest.skip("GCC has no address sanitizer here")
    library = tmp_path / "kernels.so"
    subprocess.run(["gcc", *FLAGS, *sorted(ROOT.glob("csrc/*.c")), "-o", library, "-lm"], check=True)
    environment = os.environ | {
        "SANITIZED_KERNELS": str(library),
        "LD_PRELOAD": f"{runtime} libstdc++.so.6",  # the runtime must find the C++ library to let exceptions through
        "ASAN_OPTIONS": "detect_leaks=0",  # the interpreter frees little at exit
    }
    command = [sys.executable, "-m", "pytest", "-qxs", "-p", "sanitized", "-p", "no:cacheprovider", *TESTS]
    done = subprocess.run(command, cwd=ROOT / "tests", env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[:4000]
