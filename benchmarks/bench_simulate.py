"""One profile, and the main command from text to netCDF, in turns with the release whose `src` UPWELL_RELEASE names."""

import os
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import SHARED_DATA, UPWELL, Row, run_process

DULLES = SHARED_DATA / "soundings/igra2/USM00072403-data-beg2016.txt.zip"
INSTRUMENTS = "hirs-metop-a:1-12,mhs-metop-a"
RELEASE = "the release"

# For each line that it is sent, this prints the seconds of one call of what the line names.
_ONE_PROFILE = """
import sys, time, warnings
import numpy as np, upwell, xarray as xr

warnings.simplefilter("ignore")
pressure = np.geomspace(1000, 0.1, 60)
temperature = np.maximum(288 * (pressure / 1000) ** 0.19, 217 + 8 * np.log(np.maximum(50 / pressure, 1)))
air = {"pressure": pressure, "temperature": temperature, "h2o": 5e-6 + 0.01 * (pressure / 1000) ** 3.5}
profile = xr.Dataset({name: (("profile", "level"), values[None]) for name, values in air.items()})
simulator = upwell.transfer.Simulator("hirs-metop-a:1-12")
calls = {"simulate": lambda: upwell.simulate(profile, "hirs-metop-a:1-12"), "arrays": lambda: simulator.arrays(**air)}
for line in sys.stdin:
    call, start, count = calls[line.strip()], time.process_time(), 0
    while time.process_time() < start + 0.05:
        for _ in range(10):
            call()
        count += 10
    print((time.process_time() - start) / count, flush=True)
"""


def _environments(folder: Path) -> dict[str, dict[str, str]]:
    """Ours, and the release's if it is there. Both keep their bytecode, as an installed package does."""
    both = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    release = os.environ.get("UPWELL_RELEASE")
    if not release:
        print("UPWELL_RELEASE does not name the src folder of a built release: no ratios", file=sys.stderr)
    return {"ours": both, RELEASE: both | {"PYTHONPATH": release}} if release else {"ours": both}


def _row(what: str, unit: str, figures: dict[str, float], ratio: float | None) -> Row:
    return Row(what, unit, figures["ours"], peer_name=RELEASE, peer=figures.get(RELEASE), target_ratio=ratio)


def one_profile(environments: dict[str, dict[str, str]]) -> Iterator[Row]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    runs = {
        name: subprocess.Popen([sys.executable, "-c", _ONE_PROFILE], env=os.environ | own, **pipes)
        for name, own in environments.items()
    }

    def microseconds(name: str, call: str) -> float:
        print(call, file=runs[name].stdin, flush=True)
        return float(runs[name].stdout.readline()) * 1e6

    turns = [(name, "simulate") for name in runs] + [("ours", "arrays")]
    rounds = [[microseconds(*turn) for turn in turns] for _ in range(8)]
    for run in runs.values():
        run.communicate()
    *of_simulate, of_arrays = map(min, zip(*rounds, strict=True))
    figures = dict(zip(runs, of_simulate, strict=True))
    yield _row("one profile to HIRS 1-12 through upwell.simulate", "µs", figures, 4)
    yield _row("  through Simulator.arrays, beside the release's simulate", "µs", figures | {"ours": of_arrays}, 30)


def _cost(command: list[object], environment: dict[str, str]) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of processor time, and MB."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    cost = run_process(command, environment)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return cost.seconds, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, cost.megabytes


def command(folder: Path, environments: dict[str, dict[str, str]], copies: int, turns: int, ratio: float) -> list[Row]:
    """Dulles's 662 soundings, so many times over in one plain text file."""
    with zipfile.ZipFile(DULLES) as packed, (folder / "soundings.txt").open("wb") as text:
        text.writelines([packed.read(packed.namelist()[0])] * copies)
    run = [*UPWELL, "simulate", folder / "soundings.txt", "-i", INSTRUMENTS, "--threads", 2, "-o", folder / "out.nc"]
    rounds = [[_cost(run, own) for own in environments.values()] for _ in range(turns)]
    seconds, processor, memory = (
        {name: min(each[which][figure] for each in rounds) for which, name in enumerate(environments)}
        for figure in range(3)
    )
    return [
        _row(f"{662 * copies:,} soundings from text to netCDF, HIRS 1-12 and MHS", "s", seconds, ratio),
        _row("  processor time", "s", processor, None),
        _row("  peak memory", "MB", memory, 1),
    ]


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environments = _environments(folder)
        few = command(folder, environments, 1, 4, 1.3)  # first, since the release compiles in its first turn
        helps = [run_process([*UPWELL, "--help"], environments["ours"]).seconds for _ in range(5)]
        return [
            Row("upwell --help", "s", min(helps), target=0.3),
            *one_profile(environments),
            *few,
            *command(folder, environments, 100, 2, 2.5),
        ]
