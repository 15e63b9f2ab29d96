"""The exact engine's time for 615 to 1995 cm⁻¹ on one thread, with all the physics and with the least."""

import time
from functools import partial

from benchmarks.accuracy import DATA, LBLRTM_DATA, reference
from upwell.cli.printing import print_table
from upwell.transfer import Simulator


def main() -> None:
    profile = reference("lblrtm").isel(profile=[0])
    folders = {
        "water's continuum and two CFCs": LBLRTM_DATA,
        "all the lines, mixing, continua and cross-sections": DATA,
    }
    runs = [partial(Simulator("615-1995cm-1", engine="exact", data=d, threads=1), profile) for d in folders.values()]
    times: list[list[float]] = [[] for _ in runs]
    for _ in range(4):
        for run, taken in zip(runs, times, strict=True):
            start = time.process_time()
            run()
            taken.append(time.process_time() - start)
    rows = [[name, min(taken), min(taken) / min(times[0])] for name, taken in zip(folders, times, strict=True)]
    print_table(["91 levels", "s", "ratio (target 2)"], rows)
