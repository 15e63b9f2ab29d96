"""The infrared engines through `upwell.simulate`, and the main command as a whole process."""

import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import upwell
from benchmarks.harness import SHARED_DATA, UPWELL, Row, best_time, best_times, run_process
from upwell.transfer.engines.engine import monochromatic_terms
from upwell.transfer.engines.plan import BUILT_IN_MODELS

HIRS, IASI = "hirs-metop-a:1-12", "iasi:1-5281"
DATA = SHARED_DATA / "spectroscopy"
DULLES = SHARED_DATA / "soundings/igra2/USM00072403-data-beg2016.txt.zip"


def profiles(count: int, levels: int = 91) -> xr.Dataset:
    """The reference atmospheres, repeated. They bring only temperature and water, as soundings do."""
    reference = xr.load_dataset(SHARED_DATA / "reference/lblrtm.nc")[["pressure", "temperature", "h2o"]]
    chosen = reference.isel(level=np.linspace(0, 90, levels).round().astype(int)).drop_vars(list(reference.coords))
    return chosen.isel(profile=np.arange(count) % chosen.sizes["profile"]).astype(float, order="C")


def _each(source: xr.Dataset, instrument: str, *variants: dict[str, Any], repeat: int = 10) -> list[float]:
    """Seconds a profile for each set of options, on one thread unless they say otherwise."""
    calls = [partial(upwell.simulate, source, **{"instruments": instrument, "threads": 1, **each}) for each in variants]
    return [seconds / source.sizes["profile"] for seconds in best_times(calls, repeat)]


def _nodes(name: str) -> int:
    return len(upwell.transfer.load_model(BUILT_IN_MODELS / f"{name}.nc").table.wavenumber)


def _bare_loop() -> float:
    """ns for a layer at a wavenumber, in the transfer kernel alone on depths that stay in cache."""
    wavenumber, ones = np.linspace(650, 1600, 2064), np.ones(2064)
    depth, temperature = np.full((60, 2064), 0.02, np.float32), np.linspace(290, 220, 61)
    work = lambda: [monochromatic_terms(wavenumber, depth, ones[:60], temperature, 290, ones) for _ in range(200)]  # noqa: E731
    return best_time(work) / (200 * depth.size) * 1e9


def _fast() -> Iterator[Row]:
    hirs, hirs_on_two = _each(profiles(20_000, 60), HIRS, {}, {"threads": 2})
    iasi, iasi_on_two, part = _each(profiles(256), IASI, {}, {"threads": 2}, {"instruments": "iasi:1-500"})
    yield Row("fast HIRS 1-12, 60 levels, one core", "profiles/s", 1 / hirs, True, target=25_000)
    yield Row("  for a layer at a node", "ns", hirs / (59 * _nodes("hirs-metop-a")) * 1e9)
    yield Row("  two threads over one", "times", hirs / hirs_on_two, True, target=1.8)
    yield Row("fast IASI, 5,281 channels, 91 levels, one core", "ms", iasi * 1e3, target=5)
    yield Row("  for a layer at a node", "ns", iasi / (90 * _nodes("iasi")) * 1e9)
    yield Row("  two threads over one", "times", iasi / iasi_on_two, True, target=1.8)
    yield Row("  channels 1-500 over all", "times", part / iasi)
    yield Row("the transfer kernel alone, a layer at a wavenumber", "ns", _bare_loop())
    for name, instrument, source in (("HIRS", HIRS, profiles(4000, 60)), ("IASI", IASI, profiles(32))):
        forward, every, two = _each(source, instrument, {}, {"jacobians": "all"}, {"jacobians": "temperature,h2o"})
        yield Row(f"all {name} Jacobians", "forward runs", every / forward, target=4)
        yield Row("  temperature and water alone", "forward runs", two / forward)


def _builds() -> Iterator[Row]:
    source, results = profiles(4000, 60), {}
    for build in ("portable", "avx2", "avx512"):
        os.environ["UPWELL_SIMD"] = build
        try:
            yield Row(f"fast HIRS on the {build} build", "profiles/s", 1 / _each(source, HIRS, {})[0], True)
            exact = upwell.simulate(profiles(1), HIRS, engine="exact", data=DATA)
            results[build] = xr.concat(
                [each.brightness_temperature for each in (exact, upwell.simulate(source, HIRS))], "profile"
            )
        except upwell.InputError:
            continue
        finally:
            del os.environ["UPWELL_SIMD"]
        if build != "portable":
            difference = float(abs(results[build] - results["portable"]).max())
            yield Row("  largest difference from portable, both engines", "K", difference, target=0.001)


def _exact(folder: Path) -> Iterator[Row]:
    one, band = profiles(1), "615-1995cm-1"
    exact = {"engine": "exact", "data": DATA}
    seconds, two = _each(one, band, exact, exact | {"threads": 2}, repeat=5)
    yield Row("exact, 91 levels, 615 to 1995 cm-1, one core", "s", seconds, target=2)
    yield Row("  two threads over one", "times", seconds / two, True, target=1.8)
    one.to_netcdf(folder / "one.nc")
    command = ["simulate", folder / "one.nc", "-i", band, "--engine", "exact", "--data", DATA, "--threads", "1"]
    yield Row("  peak memory of the process", "MB", run_process([*UPWELL, *command]).megabytes, target=1000)


def _training(folder: Path) -> Row:
    (folder / "band.txt").write_text("wavelength (um),response\n10.3,0\n10.4,1\n11.2,1\n11.3,0\n")
    cost = run_process([*UPWELL, "train", folder / "band.txt", "--data", DATA, "-o", folder / "band.nc"])
    return Row("train a band from 10.3 to 11.3 um, whole process", "s", cost.seconds, target=120)


def _commands(folder: Path) -> Iterator[Row]:
    main = [*UPWELL, "simulate", DULLES, "-i", "hirs-metop-a,mviri-meteosat-2", "-o", folder / "out.nc"]
    cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    first = run_process(main, cache).seconds
    yield Row(
        "662 soundings to HIRS and MVIRI, whole process",
        "s",
        min(run_process(main, cache).seconds for _ in range(5)),
        target=2,
    )
    yield Row("  the first time, which compiles", "s", first)
    yield Row("upwell --help", "s", min(run_process([*UPWELL, "--help"]).seconds for _ in range(5)), target=0.3)
    for count in (10_000, 100_000):
        profiles(count, 60).to_netcdf(folder / "many.nc")
        done = run_process([*UPWELL, "simulate", folder / "many.nc", "-i", HIRS, "-o", folder / "out.nc"])
        yield Row(f"peak memory for {count:,} profiles to a file", "MB", done.megabytes)


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        return [*_fast(), *_builds(), *_exact(Path(name)), _training(Path(name)), *_commands(Path(name))]
