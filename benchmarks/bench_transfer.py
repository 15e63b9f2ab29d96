"""The fast engines through `upwell.simulate`, beside the release whose source folder `UPWELL_RELEASE` names."""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import upwell
from benchmarks.harness import SHARED_DATA, UPWELL, Row, best_times, run_process
from upwell.transfer.engines.plan import BUILT_IN_MODELS

HIRS, MHS, IASI = "hirs-metop-a:1-12", "mhs-metop-a", "iasi:1-5281"
_TURNS = 7


def profiles(count: int, levels: int = 91) -> xr.Dataset:
    """The reference atmospheres, repeated. They bring only temperature and water, as soundings do."""
    reference = xr.load_dataset(SHARED_DATA / "reference/lblrtm.nc")[["pressure", "temperature", "h2o"]]
    chosen = reference.isel(level=np.linspace(0, 90, levels).round().astype(int)).drop_vars(list(reference.coords))
    return chosen.isel(profile=np.arange(count) % chosen.sizes["profile"]).astype(float, order="C")


@dataclass(frozen=True)
class _Job:
    path: str
    instrument: str
    count: int
    call: str = "simulate"
    jacobians: str | None = None
    calls: int = 1


def _versions() -> list[dict[str, str]]:
    """The environment of this version, and of the release if there is one."""
    if release := os.environ.get("UPWELL_RELEASE"):
        return [{}, {"PYTHONPATH": release}]
    print("UPWELL_RELEASE names no source folder of a release, so there is nothing to compare with", file=sys.stderr)
    return [{}]


def _in_turns(jobs: list[_Job], versions: list[dict[str, str]]) -> np.ndarray:
    """The least µs a profile, (job, version)."""
    command = [sys.executable, str(Path(__file__).with_name("_timed_jobs.py"))]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    least = np.full((len(jobs), len(versions)), np.inf)
    with ExitStack() as stack:
        workers = [stack.enter_context(subprocess.Popen(command, env=os.environ | each, **pipes)) for each in versions]
        for _ in range(_TURNS):
            for row, job in enumerate(jobs):
                for column, worker in enumerate(workers):
                    print(json.dumps(asdict(job)), file=worker.stdin, flush=True)
                    least[row, column] = min(least[row, column], 1e6 * float(worker.stdout.readline()))
    return least


def _row(what: str, unit: str, figures: np.ndarray, ratio: float | None = None, target: float | None = None) -> Row:
    if len(figures) == 1:
        return Row(what, unit, figures[0], target=target)
    return Row(what, unit, figures[0], target=target, peer_name="release", peer=figures[1], target_ratio=ratio)


def _speed(folder: Path, versions: list[dict[str, str]]) -> Iterator[Row]:
    short, long = str(folder / "60.nc"), str(folder / "91.nc")
    profiles(15, 60).to_netcdf(short)
    profiles(15, 91).to_netcdf(long)
    two = "temperature,h2o"
    jobs = [
        _Job(short, HIRS, 8000),
        _Job(short, MHS, 8000),
        _Job(long, IASI, 64),
        _Job(short, HIRS, 1, calls=20),
        _Job(short, HIRS, 1, "arrays", calls=20),
        _Job(short, HIRS, 2000, jacobians=two),
        _Job(long, IASI, 32, jacobians=two),
        _Job(short, HIRS, 1000, jacobians="all"),
        _Job(long, IASI, 8, jacobians="all"),
    ]
    hirs, mhs, iasi, one, arrays, hirs_two, iasi_two, hirs_all, iasi_all = _in_turns(jobs, versions)
    yield _row("HIRS 1-12, 60 levels, one core", "µs a profile", hirs, 2.5)
    yield _row("MHS, 60 levels", "µs a profile", mhs, 3)
    yield _row("IASI 1-5281, 91 levels", "ns a channel", iasi / 5281 * 1000, 2.5)
    yield _row("one profile of HIRS through upwell.simulate", "µs", one, 4)
    yield _row("one through Simulator.arrays (the release's simulate)", "µs", arrays, 30)
    yield _row("HIRS with Jacobians of temperature and water", "µs a profile", hirs_two)
    yield _row("HIRS with all Jacobians", "µs a profile", hirs_all)
    yield _row("IASI with Jacobians of temperature and water", "µs a profile", iasi_two)
    yield _row("  the same", "forward runs", iasi_two / iasi, target=4)
    yield _row("IASI with all Jacobians", "µs a profile", iasi_all)


_LOADING = """
import sys, time, warnings, netCDF4, upwell.transfer
warnings.simplefilter("ignore")
upwell.transfer.Simulator("mviri-meteosat-2")
for name in sys.argv[1:]:
    start = time.process_time()
    upwell.transfer.Simulator(name)
    print(time.process_time() - start)
"""


def _loading(versions: list[dict[str, str]]) -> Iterator[Row]:
    names = ["tirs-landsat-8", "hirs-metop-a", "iasi"]
    command = [sys.executable, "-c", _LOADING, *names]
    turns = [[subprocess.check_output(command, env=os.environ | each).split() for each in versions] for _ in range(3)]
    for name, seconds in zip(names, np.array(turns, float).min(axis=0).T, strict=True):
        yield _row(f"loading all of {name}", "ms", 1e3 * seconds, 1)
    yield Row(
        "the built-in models", "MB", sum(each.stat().st_size for each in BUILT_IN_MODELS.iterdir()) / 1e6, target=50
    )


def _memory(folder: Path, versions: list[dict[str, str]]) -> Iterator[Row]:
    for instrument, count, levels in ((HIRS, 100_000, 60), (IASI, 500, 91)):
        profiles(count, levels).to_netcdf(folder / "many.nc")
        command = [*UPWELL, "simulate", folder / "many.nc", "-i", instrument, "-o", folder / "out.nc"]
        megabytes = np.array([run_process(command, each).megabytes for each in versions])
        yield _row(f"peak memory, {count:,} profiles of {instrument} to a file", "MB", megabytes, 1)


def _threads() -> Iterator[Row]:
    for name, instrument, source in (("HIRS", HIRS, profiles(20_000, 60)), ("IASI", IASI, profiles(256))):
        one, two = best_times([partial(upwell.simulate, source, instrument, threads=count) for count in (1, 2)])
        yield Row(f"{name}, two threads over one", "times", one / two, True, target=1.8)


def _builds() -> Iterator[Row]:
    source, results = profiles(4000, 60), {}
    work = partial(upwell.simulate, source, HIRS, threads=1)
    for build in ("portable", "avx2", "avx512"):
        os.environ["UPWELL_SIMD"] = build
        try:
            results[build] = work().brightness_temperature
            yield Row(f"HIRS on the {build} build", "µs a profile", 1e6 * best_times([work])[0] / 4000)
        except upwell.InputError:
            continue
        finally:
            del os.environ["UPWELL_SIMD"]
    difference = max(float(abs(each - results["portable"]).max()) for each in results.values())
    yield Row("  their largest difference", "K", difference, target=0.001)


def rows() -> list[Row]:
    versions = _versions()
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the profiles have no time")
        folder = Path(name)
        return [*_speed(folder, versions), *_loading(versions), *_memory(folder, versions), *_threads(), *_builds()]
