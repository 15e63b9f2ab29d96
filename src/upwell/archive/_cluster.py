"""A Dask client: of the user's scheduler, or of a local cluster that listens on the loopback address alone."""

import asyncio
import logging
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from typing import Any

from upwell.errors import InputError, import_extra

_LOOPBACK = "127.0.0.1"
_LOCAL = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "1h",
    # Dask gives up for good on a worker whose replacement takes 15 s to start, as it can on a busy machine.
    "distributed.deploy.lost-worker-timeout": "24h",
    # Dask has the allocator hand freed memory back at once, and every piece then faults its arrays in anew.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}


@contextmanager
def _without_main() -> Iterator[None]:
    """Keep new processes from running the user's script again: tasks need nothing of it, so it needs no guard."""
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


@contextmanager
def _holding_ctrl_c() -> Iterator[None]:
    """Threads started here, and their processes, never get SIGINT: a terminal sends it to all, and one must act."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the block
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)


async def _abandon(cluster: Any) -> None:
    """End the workers without waiting for their tasks."""
    await asyncio.gather(*(each.close(timeout=0.5) for each in cluster.workers.values()), return_exceptions=True)


async def _close_when_deserted(cluster: Any, client: Any) -> None:
    """If no worker can be started again, the run must fail and not wait for ever."""
    while any(each.status.name not in ("closed", "failed") for each in cluster.workers.values()):
        await asyncio.sleep(0.5)
    await client.close()


@contextmanager
def _local(distributed: Any, workers: int) -> Iterator[Any]:
    import dask.config

    with ExitStack() as stack:
        spill = stack.enter_context(tempfile.TemporaryDirectory(prefix="upwell-", ignore_cleanup_errors=True))
        stack.enter_context(dask.config.set({**_LOCAL, "temporary-directory": spill}))
        stack.enter_context(_without_main())
        with _holding_ctrl_c():
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                host=_LOOPBACK,
                scheduler_port=0,
                dashboard_address=f"{_LOOPBACK}:0",  # Dask always opens this port; it gets no pages
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,  # tasks hold nothing that Dask could spill, so a limit could only pause them for ever
                silence_logs=logging.CRITICAL,
            )
            client = stack.enter_context(distributed.Client(stack.enter_context(cluster), set_as_default=False))
        watch = asyncio.run_coroutine_threadsafe(_close_when_deserted(cluster, client), client.loop.asyncio_loop)
        try:
            yield client
        except KeyboardInterrupt:
            watch.cancel()
            cluster.sync(_abandon, cluster)
            raise
        finally:
            watch.cancel()


@contextmanager
def connect(scheduler: Any, workers: int) -> Iterator[Any]:
    """A client of `scheduler` (an address, a cluster or a client), which is left running; else of a local cluster."""
    distributed = import_extra("distributed", "archive", "reprocessing")
    with ExitStack() as stack:
        if scheduler is None:
            client = stack.enter_context(_local(distributed, workers))
        elif isinstance(scheduler, distributed.Client):
            client = scheduler
        else:
            try:
                client = stack.enter_context(distributed.Client(scheduler, set_as_default=False, timeout=10))
            except (OSError, ValueError) as error:
                raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
        yield client
