"""A cluster that cannot do the work says so, and a part that kills workers takes no other with it.

The scheduler and the workers are real, and listen on the loopback address.
"""

import os
import subprocess
import sys
import threading
import time
import warnings
from contextlib import contextmanager

import dask
import distributed
import pytest

from upwell import UpwellError, UpwellWarning
from upwell.archive import _watch, _work, reprocess

CHANNELS = "hirs-metop-a:11"
LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}

# A scheduler and a worker in one process, in which upwell cannot be imported.
WITHOUT_UPWELL = """
import asyncio, sys
sys.modules["upwell"] = None
import distributed

async def serve():
    where = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Scheduler(port=0, **where) as scheduler, distributed.Worker(sys.argv[1], **where):
        print(scheduler.address, flush=True)
        await asyncio.to_thread(sys.stdin.read)

asyncio.run(serve())
"""


@contextmanager
def cluster_of(workers):
    settings = {"processes": False, "memory_limit": 0, "scheduler_kwargs": {"dashboard": False}, **LOOPBACK}
    with (
        distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield cluster, client


def test_a_scheduler_or_a_worker_without_upwell_is_named(tmp_path, write_stations):
    files, pipes = write_stations(tmp_path, 1), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        cluster_of(0) as (cluster, client),
        subprocess.Popen(
            [sys.executable, "-c", WITHOUT_UPWELL, cluster.scheduler_address], cwd=tmp_path, **pipes
        ) as run,
    ):
        address = run.stdout.readline().strip()
        with pytest.raises(UpwellError, match=f"the Dask scheduler at {address} cannot import upwell"):
            reprocess(files, CHANNELS, tmp_path / "out", scheduler=address)
        with pytest.raises(UpwellError, match=r"the Dask worker at tcp://127\.0\.0\.1:\d+ cannot import upwell"):
            reprocess(files, CHANNELS, tmp_path / "out", scheduler=client)
        assert len(client.nthreads()) == 1  # it was given no task to die of


def test_another_version_is_refused(tmp_path, write_stations, threads, monkeypatch):
    monkeypatch.setattr(_watch, "__version__", "99")
    with pytest.raises(UpwellError, match="and this machine has 99"):
        reprocess(write_stations(tmp_path, 1), CHANNELS, tmp_path / "out", scheduler=threads)


def test_the_loss_of_the_last_worker_is_told_and_the_run_goes_on_with_the_next(tmp_path, write_stations, monkeypatch):
    monkeypatch.setattr(_watch, "PATIENCE", 0)
    told = []
    with cluster_of(1) as (cluster, client), warnings.catch_warnings(action="always", category=UpwellWarning):

        def leave(stage, done, total):
            if stage == "reprocessing" and not done:
                cluster.scale(0)
                while client.nthreads():
                    time.sleep(0.01)

        def come_back(message, *_):
            if isinstance(message, UpwellWarning):
                told.append(str(message))
                cluster.scale(1)

        warnings.showwarning = come_back
        summary = reprocess(write_stations(tmp_path, 1), CHANNELS, tmp_path / "out", scheduler=client, progress=leave)
    assert told == ["the scheduler has lost its last worker: waiting for another"] and summary.read == 10


def test_a_part_that_kills_workers_is_the_only_failure(tmp_path, write_stations, monkeypatch):
    bad, good = write_stations(tmp_path, 2)
    simulate, has_died = _work._simulate, threading.Event()
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), cluster_of(1) as (cluster, client):

        def die_of_the_bad_file(task, outcome):
            if task.path != bad:
                simulate(task, outcome)
                return
            worker = distributed.get_worker()
            while not has_died.is_set() and len(worker.state.tasks) < 2:  # until the good part waits behind this one
                time.sleep(0.01)
            has_died.set()
            client.sync(cluster.scheduler.remove_worker, worker.address, stimulus_id="died", close=False)
            cluster.scale(len(cluster.workers) + 1)

        monkeypatch.setattr(_work, "_simulate", die_of_the_bad_file)
        summary = reprocess([bad, good], CHANNELS, tmp_path / "out", scheduler=client)
    assert (
        list(summary.failures) == [os.fspath(bad)] and "every worker that tried it died" in summary.failures[str(bad)]
    )
    assert summary.read == 10
