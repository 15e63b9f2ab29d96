"""Splitting inputs into tasks, and moving the workers' files into the folder as they finish."""

import queue
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from upwell import io
from upwell._netcdf import LOCK
from upwell._parallel import Progress
from upwell.archive._folder import Input, RunFolder, stamp_of
from upwell.archive._watch import INTERVAL, Watch
from upwell.archive._work import Counts, Outcome, Task, describe, run_task
from upwell.errors import InputError, UpwellError
from upwell.io.core.sources import open_sources

_LOST = "the cluster was lost: run the same command again to go on"


def stored_counts(part: Path) -> Counts | None:
    """The counts of a finished part; None if it is missing. One that cannot be read is removed."""
    import netCDF4

    counts = Counts()
    if not part.exists():
        return counts if part.with_suffix(".empty").exists() else None
    try:
        with LOCK, netCDF4.Dataset(part) as file:
            counts.add_flags(np.asarray(file["qc_flag"][:]))
    except (OSError, RuntimeError, IndexError):
        part.unlink()
        return None
    return counts


class _Attempt(NamedTuple):
    task: Task
    source: Input
    part: Path
    alone: bool = False  # whether nothing else runs beside it


class Dispatcher:
    """The work of one run. `counts` and `reused` start from the parts that earlier runs finished."""

    def __init__(self, folder: RunFolder, inputs: Sequence[Input], part_bytes: int, progress: Progress) -> None:
        self._folder, self._part_bytes, self._progress = folder, part_bytes, progress
        self.counts = {source.number: Counts() for source in inputs}
        self.failures: dict[str, str] = {}
        self.warnings: list[str] = []
        self.reused = self.written = 0
        self._done: set[Path] = set()
        self._running: dict[Any, _Attempt] = {}
        self._suspects: list[_Attempt] = []
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._waiting: Counter[int] = Counter()
        self._unpacked: dict[int, Path] = {}
        for checked, source in enumerate(inputs):
            progress("checking earlier results", checked, len(inputs))
            for part in folder.parts(source):
                if (counts := stored_counts(part)) is not None:
                    self.counts[source.number].add(counts)
                    self._done.add(part)
        progress("checking earlier results", len(inputs), len(inputs))
        self.reused = len(self._done)
        self.unfinished = [each for each in inputs if not (each.parts and self._done.issuperset(folder.parts(each)))]
        self._bytes_done, self._bytes = 0.0, sum(source.stamp[0] for source in self.unfinished)

    def most_tasks(self) -> int:
        """A bound on the tasks to come, so that no more workers start than can be used."""
        sizes = (source.stamp[0] for source in self.unfinished)
        return sum(1 if size <= self._part_bytes else 20 * size // self._part_bytes for size in sizes)

    def run(self, client: Any, scratch: Path, watch: Watch | None, **shared: Any) -> None:
        """Do what is unfinished. `shared` holds the fields that all tasks have in common."""
        try:
            if watch:
                watch.begin()
            self._progress("reprocessing", 0, self._bytes)
            for source in self.unfinished:
                while not self._finished.empty() or self._enough_unpacked(client):
                    self._collect(client, watch)
                try:
                    self._submit(client, source, scratch, shared)
                except (UpwellError, OSError) as error:
                    self.failures[source.path] = describe(error, source.path)
            while self._running or self._suspects:
                if not self._running:
                    self._start(client, self._suspects.pop(0))
                self._collect(client, watch)
        except Exception as error:
            if client.status == "running":
                raise
            raise UpwellError(_LOST) from error
        finally:
            if self._running and client.status == "running":
                client.cancel(list(self._running))

    def _enough_unpacked(self, client: Any) -> bool:
        """Whether the workers have work to go on with, so that unpacking more would only fill the disk."""
        return len(self._unpacked) > 1 and len(self._running) > 2 * sum(client.nthreads().values())

    def _readable(self, source: Input, scratch: Path) -> Path:
        """The file, or an unpacked copy if it is packed and large, since only plain text can be split."""
        if source.stamp[0] <= self._part_bytes or source.companions:
            return Path(source.path)
        packed, *others = open_sources(source.path)
        if others or packed.is_plain or not packed.head.startswith(b"#"):
            return Path(source.path)
        copy = scratch / f"input-{source.number}"
        try:
            with copy.open("wb") as stream:
                stream.writelines(packed.blocks())
        except BaseException:
            copy.unlink(missing_ok=True)
            raise
        self._unpacked[source.number] = copy
        return copy

    def _submit(self, client: Any, source: Input, scratch: Path, shared: dict[str, Any]) -> None:
        path = self._readable(source, scratch)
        ranges = io.byte_ranges(path, chunk_bytes=self._part_bytes)
        names = ", ".join(each.name for each in (Path(source.path), *source.companions))
        source.parts = len(ranges)
        attrs = {**shared["attrs"], "input_files": f"{source.sha256}  {names}"}
        for byte_range, part in zip(ranges, self._folder.parts(source), strict=True):
            if part in self._done:
                self._bytes_done += source.stamp[0] / source.parts
                continue
            files = (path, *source.companions)
            task = Task(
                shared["recipe"], shared["identity"], source.path, files, byte_range, source.number, scratch, attrs
            )
            self._waiting[source.number] += 1
            self._start(client, _Attempt(task, source, part))

    def _start(self, client: Any, attempt: _Attempt) -> None:
        future = client.submit(run_task, attempt.task, pure=False)
        self._running[future] = attempt
        future.add_done_callback(self._finished.put)

    def _next_finished(self, client: Any, watch: Watch | None) -> Any:
        while True:
            try:
                return self._finished.get(timeout=INTERVAL)
            except queue.Empty:
                if client.status != "running":
                    raise UpwellError(_LOST) from None
                if watch:
                    watch.look()

    def _collect(self, client: Any, watch: Watch | None) -> None:
        from distributed import KilledWorker

        future = self._next_finished(client, watch)
        attempt = self._running.pop(future)
        source, part = attempt.source, attempt.part
        try:
            outcome = future.result()
        except KilledWorker:
            # Dask counts a death against every task that the worker held, so only a task that ran alone is to blame.
            if not attempt.alone:
                self._suspects.append(attempt._replace(alone=True))
                future.release()
                return
            outcome = Outcome(error=f"{source.path}: every worker that tried it died; memory may have run out")
        except Exception as error:
            if client.status != "running" or future.cancelled():
                raise UpwellError(_LOST) from error
            outcome = Outcome(error=describe(error, source.path))
        future.release()
        self.warnings += outcome.warnings
        try:
            self._publish(source, part, outcome)
        except (UpwellError, OSError) as error:
            self.failures.setdefault(source.path, describe(error, source.path))
        self._waiting[source.number] -= 1
        if not self._waiting[source.number] and source.number in self._unpacked:
            self._unpacked.pop(source.number).unlink()
        self._bytes_done += source.stamp[0] / source.parts
        self._progress("reprocessing", round(self._bytes_done), self._bytes)

    def _publish(self, source: Input, part: Path, outcome: Outcome) -> None:
        if stamp_of(Path(source.path), *source.companions) != source.stamp:
            raise InputError("changed during the run", source.path)
        if outcome.error:
            raise UpwellError(outcome.error)
        if outcome.file is None:
            part.with_suffix(".empty").touch()
        else:
            outcome.file.replace(part)
        self.counts[source.number].add(outcome.counts)
        self.written += 1
