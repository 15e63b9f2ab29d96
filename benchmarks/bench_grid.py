"""A global field of 721 × 1440 × 37, opened lazily, to HIRS 1-12 in a file. It takes 1 GB in the temporary folder."""

import sys
import tempfile
import time
from pathlib import Path

import upwell
from benchmarks.harness import Row, best_time, run_process

CHANNELS = "hirs-metop-a:1-12"

_LAZILY = f"""
import pathlib, sys, time
import dask.array, upwell, xarray as xr

folder = pathlib.Path(sys.argv[1])
simulator = upwell.transfer.Simulator("{CHANNELS}")
with xr.open_dataset(folder / "field.nc", chunks={{}}) as field:
    start, processor = time.perf_counter(), time.process_time()
    simulator(field).to_netcdf(folder / "radiances.nc")
    (folder / "seconds").write_text(f"{{time.perf_counter() - start}} {{time.process_time() - processor}}")
"""


def rows(latitudes: int = 721, longitudes: int = 1440) -> list[Row]:
    field, count = upwell.examples.simulating.field(latitudes, longitudes), latitudes * longitudes
    sample = field.isel(latitude=slice(None, None, 16)).stack(
        profile=["time", "latitude", "longitude"], create_index=False
    )
    flat = sample.transpose("profile", ...).astype(float, order="C")
    upwell.simulate(flat.isel(profile=slice(100)), CHANNELS)
    start = time.process_time()
    flat_seconds = best_time(lambda: upwell.simulate(flat, CHANNELS), 2, warm=False) / flat.sizes["profile"]
    flat_processor = (time.process_time() - start) / 2 / flat.sizes["profile"]
    with tempfile.TemporaryDirectory() as name:
        field.to_netcdf(Path(name) / "field.nc")
        memory = run_process([sys.executable, "-c", _LAZILY, name]).megabytes
        seconds, processor = map(float, (Path(name) / "seconds").read_text().split())
    return [
        Row(f"a lazy field of {latitudes} × {longitudes} × 37 to HIRS 1-12, to a file", "s", seconds),
        Row("  its speed over that of flat profiles in memory", "share", flat_seconds * count / seconds, True, 0.8),
        Row("  the same in processor time", "share", flat_processor * count / processor, True),
        Row("  peak memory", "GB", memory / 1000, target=2),
    ]
