"""A process that times jobs on whichever upwell it imports, so that two versions can take turns.

It reads a job a line, as JSON, and answers each with the processor's seconds for one profile.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import xarray as xr

import upwell


@cache
def _work(path: str, instrument: str, count: int, call: str, jacobians: str | None) -> Callable[[], object]:
    source = xr.load_dataset(path)
    profiles = source.isel(profile=np.arange(count) % source.sizes["profile"]).astype(float, order="C")
    work: Callable[[], object] = partial(upwell.simulate, profiles, instrument, jacobians=jacobians, threads=1)
    if call == "arrays" and hasattr(upwell.transfer.Simulator, "arrays"):
        simulator = upwell.transfer.Simulator(instrument, jacobians=jacobians, threads=1)
        work = partial(simulator.arrays, *(profiles[name].values[0] for name in ("pressure", "temperature", "h2o")))
    work()
    return work


def main() -> None:
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        job = json.loads(line)
        calls, work = job.pop("calls"), _work(**job)
        start = time.process_time()
        for _ in range(calls):
            work()
        print((time.process_time() - start) / calls / job["count"], flush=True)


if __name__ == "__main__":
    main()
