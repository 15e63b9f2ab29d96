"""The exact engine through `upwell.simulate`, and the training that rests on it."""

import tempfile
from functools import partial
from pathlib import Path

import upwell
from benchmarks.bench_transfer import profiles
from benchmarks.harness import SHARED_DATA, UPWELL, Row, best_times, run_process

DATA = SHARED_DATA / "spectroscopy"
BAND = "615-1995cm-1"


def rows() -> list[Row]:
    exact = partial(upwell.simulate, profiles(1), BAND, engine="exact", data=DATA)
    one, two = best_times([partial(exact, threads=count) for count in (1, 2)], 3)
    with tempfile.TemporaryDirectory() as name:
        source, response = Path(name, "one.nc"), Path(name, "band.txt")
        profiles(1).to_netcdf(source)
        response.write_text("wavelength (um),response\n10.3,0\n10.4,1\n11.2,1\n11.3,0\n")
        whole = run_process(
            [*UPWELL, "simulate", source, "-i", BAND, "--engine", "exact", "--data", DATA, "--threads", 1]
        )
        training = run_process([*UPWELL, "train", response, "--data", DATA, "-o", Path(name, "band.nc")])
    return [
        Row("exact, 91 levels, 615 to 1995 cm-1, one core", "s", one, target=2),
        Row("  two threads over one", "times", one / two, True, target=1.8),
        Row("  peak memory of the process", "MB", whole.megabytes, target=1000),
        Row("train a band from 10.3 to 11.3 um, whole process", "s", training.seconds, target=120),
    ]
