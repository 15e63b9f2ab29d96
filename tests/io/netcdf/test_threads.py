"""netCDF on threads. The libraries crash the interpreter when two calls meet, so this runs in a process of its own."""

import subprocess
import sys

WORK = """
import sys
from concurrent.futures import ThreadPoolExecutor
import numpy as np, xarray as xr, upwell

sounding = upwell.schema.concat_soundings([upwell.examples.nimes_sounding()] * 50)
upwell.write(sounding, "ours.nc")
field = np.random.default_rng(0).random((300, 300))
xr.Dataset({"field": (("y", "x"), field)}).to_netcdf("theirs.nc", encoding={"field": {"zlib": True}})
lazy = xr.open_dataset("theirs.nc", cache=False)

def work(turn):
    if turn % 8 == 0:
        upwell.write(lazy, f"copy-{turn}.nc")
    if turn % 2:
        return all(np.array_equal(lazy.field.values, field) for _ in range(5))
    return upwell.read("ours.nc").temperature.equals(sounding.temperature)

with ThreadPoolExecutor(6) as pool:
    sys.exit(not all(pool.map(work, range(160))))
"""


def test_reading_and_writing_beside_xarrays_own_reads(tmp_path):
    done = subprocess.run([sys.executable, "-c", WORK], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr[-2000:]
