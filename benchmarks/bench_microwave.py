"""The microwave engine on one core, and the time to load an instrument.

The peers are pyrtlib and the release whose `src` UPWELL_RELEASE names.
"""

import os
import runpy
import subprocess
import sys
import time
import timeit
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

import upwell
from benchmarks.harness import SHARED_DATA, Row, best_time
from upwell.instruments import built_in, microwave_radiometer

MHS = "mhs-metop-a"
PROFILER = [22.24, 23.84, 31.4, 51.26, 52.28, 54.94, 58.0, 89.0]
LOADED = ("hirs-metop-a:1-12", "tirs-landsat-8", "iasi:1-5281", MHS)

# In a new process, the processor seconds to load each instrument and then to simulate one of 4,000 profiles.
_MEASURE = """
import sys, time, warnings
import numpy as np, xarray as xr, upwell.transfer.simulator

def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start

warnings.simplefilter("ignore")
path, *names = sys.argv[1:]
profiles = xr.load_dataset(path)[["pressure", "temperature", "h2o", "o3"]]
profiles = profiles.isel(profile=np.arange(4000) % 12, level=np.linspace(0, 90, 60).round().astype(int))
print(*(seconds(lambda: upwell.transfer.Simulator(name)) for name in names))
print(min(seconds(lambda: upwell.simulate(profiles, names[-1], threads=1)) for _ in range(8)) / 4000)
"""


def beside_the_release() -> Iterator[Row]:
    environments = [dict(os.environ)]
    if release := os.environ.get("UPWELL_RELEASE"):
        environments.append(os.environ | {"PYTHONPATH": release})
    command = [sys.executable, "-c", _MEASURE, str(SHARED_DATA / "reference" / "lblrtm.nc"), *LOADED]
    turns = [[subprocess.check_output(command, env=each).split() for each in environments] for _ in range(3)]
    *loading, simulating = np.array(turns, dtype=float).min(axis=0).T

    def row(what: str, unit: str, figures: np.ndarray, ratio: float) -> Row:
        peer = figures[1] if release else None
        return Row(what, unit, figures[0], peer_name="the release", peer=peer, target_ratio=ratio)

    yield row("MHS, 60 levels", "µs a profile", 1e6 * simulating, 3)
    for name, figures in zip(LOADED, loading, strict=True):
        yield row(f"loading {name}", "ms", 1e3 * figures, 1)


def beside_pyrtlib() -> list[Row]:
    peer = runpy.run_path(str(Path(__file__).resolve().parents[1] / "tests" / "pyrtlib_peer.py"))
    profiles = xr.load_dataset(SHARED_DATA / "reference" / "ckdmip-profiles.nc")[["pressure", "temperature", "h2o"]]
    many, bands = profiles.isel(profile=np.arange(5000) % 50), built_in()[MHS].passbands

    def microseconds(instrument: str, **options: str) -> float:
        times = timeit.repeat(
            lambda: upwell.simulate(many, instrument, threads=1, **options), timer=time.process_time, number=1, repeat=4
        )
        return 1e6 * min(times) / 5000

    forward = microseconds(MHS)
    # pyrtlib at its cheapest: the profile's own levels, and only the centre of each sideband.
    theirs = best_time(lambda: peer["over_passbands"](profiles.isel(profile=0), bands, 1), 1, warm=False)

    down, up = [], []
    for index in np.argsort(profiles.h2o.sum("level").values)[[0, 16, 33, 49]]:  # from the driest to the wettest
        profile = profiles.isel(profile=index)
        fine = peer["on_more_levels"](profile, 8)
        down.append(upwell.simulate(profile, MHS).brightness_temperature[0] - peer["over_passbands"](fine, bands, 2))
        ours = upwell.simulate(profile, microwave_radiometer("profiler", PROFILER), view="up").brightness_temperature[0]
        up.append(ours - peer["brightness_temperature"](fine, PROFILER, view="up"))
    return [
        Row("MHS, 54 levels", "µs a profile", forward, peer_name="pyrtlib", peer=1e6 * theirs, target_ratio=2000),
        Row("MHS with all Jacobians", "forward runs", microseconds(MHS, jacobians="all") / forward, target=4),
        Row("AMSU-A, 54 levels", "µs a profile", microseconds("amsua-metop-b")),
        Row("ATMS, 54 levels", "µs a profile", microseconds("atms-npp")),
        Row("MHS against pyrtlib, at worst", "K", float(np.abs(down).max()), target=0.1),
        Row("upward microwave against pyrtlib, at worst", "K", float(np.abs(up).max()), target=0.2),
    ]


def rows() -> list[Row]:
    return [*beside_the_release(), *beside_pyrtlib()]
