"""CRTM 2.4 beside upwell, in turns on one core, with the same profiles and channels.

`UPWELL_CRTM` names the program built from `../shared/peers/crtm/driver.f90`. CRTM's time is that of its Fortran calls
alone, with water and ozone as its only gases. Ours is the whole of `upwell.simulate` or `Simulator.arrays`.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import upwell
from benchmarks.harness import SHARED_DATA, Row

COEFFICIENTS = SHARED_DATA.parent / "peers" / "crtm" / "coefficients"
_COUNT, _LEVELS, _TURNS = 2000, 60, 7
_CHUNKS = (1, 20)  # profiles in a call of CRTM; in bulk the quicker counts
_CRTM_TOP = 0.005  # hPa; it adds layers of its own to a profile that ends lower
_WATER_OVER_AIR = 0.622
_INPUTS = ("pressure", "temperature", "h2o", "o3")


def _profiles() -> xr.Dataset:
    source = xr.load_dataset(SHARED_DATA / "reference/lblrtm.nc")[list(_INPUTS)]
    chosen = source.isel(profile=np.arange(_COUNT) % 12, level=np.linspace(0, 90, _LEVELS).round().astype(int))
    chosen = chosen.drop_vars(list(chosen.coords)).astype(float, order="C")
    chosen["temperature"] = chosen.temperature + xr.DataArray(np.linspace(-2, 2, _COUNT), dims="profile")
    return chosen


def _write_for_driver(profiles: xr.Dataset, path: Path) -> None:
    """Top first: the levels' pressure; the layers' pressure, temperature, water (g/kg) and ozone (ppm); the skin."""
    pressure, temperature, water, ozone = (profiles[name].values[:, ::-1].copy() for name in _INPUTS)
    pressure[:, 0] = pressure[:, 0].clip(max=_CRTM_TOP)
    on_levels = (temperature, 1e3 * _WATER_OVER_AIR * water / (1 - water), 1e6 * ozone / (1 - water))
    on_layers = [(values[:, 1:] + values[:, :-1]) / 2 for values in on_levels]
    layer_pressure = np.diff(pressure) / np.diff(np.log(pressure))
    with path.open("wb") as file:
        np.array(layer_pressure.shape, np.int32).tofile(file)
        np.hstack([pressure, layer_pressure, *on_layers, temperature[:, -1:]]).tofile(file)


def _crtm(driver: str, folder: Path, sensor: str, channels: int, chunk: int) -> list[float]:
    """µs a profile: forward, and with Jacobians."""
    command = [driver, sensor, channels, folder / "in.bin", folder / "out.bin", f"{COEFFICIENTS}/", chunk, 1]
    return [float(word) for word in subprocess.check_output(list(map(str, command))).split()[-2:]]


def _microseconds(work: Callable[[], object], profiles: int, calls: int) -> float:
    work()
    start = time.process_time()
    for _ in range(calls):
        work()
    return 1e6 * (time.process_time() - start) / calls / profiles


def _compare(
    driver: str, folder: Path, profiles: xr.Dataset, sensor: str, instrument: str, aim: float
) -> Iterator[Row]:
    name = instrument.split("-")[0].upper()
    wanted = ["temperature", "h2o", "surface_temperature", "emissivity"]
    if name == "HIRS":
        wanted.append("o3")
    first = {name: profiles[name].values[0] for name in _INPUTS}
    bulk = [partial(upwell.simulate, profiles, instrument, jacobians=each, threads=1) for each in (None, wanted)]
    simulators = [upwell.transfer.Simulator(instrument, jacobians=each, threads=1) for each in (None, wanted)]
    channels, turns = len(simulators[0].channels), []
    for _ in range(_TURNS):
        alone, together = (_crtm(driver, folder, sensor, channels, chunk) for chunk in _CHUNKS)
        ours = [_microseconds(work, _COUNT, 2) for work in bulk]
        ours += [_microseconds(partial(each.arrays, **first), 1, 500) for each in simulators]
        turns.append([ours, [*np.minimum(alone, together), *alone]])
    labels = ("in bulk", "in bulk, with Jacobians", "one profile a call", "one profile a call, with Jacobians")
    for label, ours, theirs, ratio in zip(labels, *np.min(turns, axis=0), (aim, None, 1, None), strict=True):
        yield Row(
            f"{name}, {_LEVELS} levels, {label}",
            "µs a profile",
            ours,
            peer_name="CRTM",
            peer=theirs,
            target_ratio=ratio,
        )
    theirs = np.fromfile(folder / "out.bin").reshape(-1, channels)[:_COUNT]
    difference = bulk[0]().brightness_temperature.values - theirs
    yield Row("  rms difference from CRTM", "K", float(np.sqrt(np.mean(difference**2))))


def rows() -> list[Row]:
    driver = os.environ.get("UPWELL_CRTM")
    if not driver or not Path(driver).is_file():
        print("CRTM is not timed: UPWELL_CRTM names no built driver (see ../shared/peers/crtm)", file=sys.stderr)
        return []
    profiles = _profiles()
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.simplefilter("ignore", upwell.errors.UpwellWarning)
        _write_for_driver(profiles, Path(name, "in.bin"))
        return [
            *_compare(driver, Path(name), profiles, "hirs4_metop-a", "hirs-metop-a:1-12", 9),
            *_compare(driver, Path(name), profiles, "mhs_metop-a", "mhs-metop-a", 10),
        ]
