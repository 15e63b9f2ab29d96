"""What a worker does: simulate one part of one file, a piece at a time, into one netCDF file."""

import json
import secrets
import threading
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell import io
from upwell._version import __version__
from upwell.errors import UpwellError, UpwellWarning
from upwell.io.core import notes
from upwell.schema import REJECTED, count_flags, make_soundings, values_in
from upwell.schema.radiances import as_rows
from upwell.schema.soundings import missing_values
from upwell.transfer import Simulator
from upwell.transfer.streaming import check_kind, piece_size

PROFILES_AN_INPUT = 10**12


@dataclass
class Counts:
    """Soundings by their fate."""

    read: int = 0
    simulated: int = 0
    flags: Counter[str] = field(default_factory=Counter)

    def add_flags(self, flags: np.ndarray) -> None:
        self.add(Counts(flags.size, int(np.count_nonzero(flags & int(REJECTED) == 0)), Counter(count_flags(flags))))

    def add(self, other: "Counts") -> None:
        self.read, self.simulated = self.read + other.read, self.simulated + other.simulated
        self.flags.update(other.flags)


@dataclass(frozen=True)
class Recipe:
    """How soundings become radiances: the arguments of `Simulator`, of its call and of `read_chunks`."""

    instruments: list[Any]
    model: dict[str, Any]
    scene: dict[str, Any]
    reading: dict[str, Any]

    def simulator(self) -> Simulator:
        return Simulator(self.instruments, threads=1, **self.model)


def identity(simulator: Simulator) -> dict[str, Any]:
    """What results rest on, besides their input and options."""
    found = {"upwell_version": __version__, "channels": list(simulator.channels), "models": simulator.sources}
    return json.loads(json.dumps(found))


@dataclass(frozen=True)
class Task:
    """One part. `files` are read: the input `name`, or an unpacked copy of it, and those that go with it."""

    recipe: Recipe
    identity: dict[str, Any]
    name: str
    files: tuple[Path, ...]
    byte_range: tuple[int, int]
    number: int
    scratch: Path
    attrs: dict[str, str]

    @property
    def path(self) -> Path:
        return self.files[0]


@dataclass
class Outcome:
    """`file` is None after an error, and for a range in which no sounding begins."""

    file: Path | None = None
    counts: Counts = field(default_factory=Counts)
    warnings: list[str] = field(default_factory=list)
    error: str = ""


class _WarningRouter:
    """`warnings.catch_warnings` for a worker with several threads: each task gets the warnings of its own."""

    def __init__(self) -> None:
        self._lock, self._stack = threading.Lock(), ExitStack()
        self._lists: dict[int, list[str]] = {}

    def _install(self) -> None:
        self._stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", UpwellWarning)
        usual = warnings.showwarning

        def show(message: Warning | str, *more: Any, **named: Any) -> None:
            if isinstance(message, UpwellWarning) and threading.get_ident() in self._lists:
                self._lists[threading.get_ident()].append(str(message))
            else:
                usual(message, *more, **named)

        warnings.showwarning = show

    @contextmanager
    def into(self, messages: list[str]) -> Iterator[None]:
        with self._lock:
            if not self._lists:
                self._install()
            self._lists[threading.get_ident()] = messages
        try:
            yield
        finally:
            with self._lock:
                del self._lists[threading.get_ident()]
                if not self._lists:
                    self._stack.close()


_ROUTER, _THREAD = _WarningRouter(), threading.local()


def template(simulator: Simulator, recipe: Recipe) -> xr.Dataset:
    """A result with every variable that a part has. Making it also tries the options out."""
    obs: dict[str, Any] = {"pressure": [1000, 700, 400, 200], "temperature": [288, 270, 245, 218]}
    obs |= {"relative_humidity": 50, "temperature_uncertainty_random": 0.1}
    return simulator(make_soundings([4], obs=obs), **recipe.scene).isel(profile=slice(0))


def _uniform(result: xr.Dataset, model: xr.Dataset, first: int) -> xr.Dataset:
    """The result with the model's variables and no others, so that the parts of any kinds of input can be joined."""
    count, variables = result.sizes["profile"], {}
    for name, like in model.variables.items():
        if "profile" not in like.dims:
            variables[name] = like
        elif name in result.variables and (like.dtype.kind == "M") == (result[name].dtype.kind == "M"):
            values = values_in(result[name], like.attrs["units"]) if "units" in like.attrs else result[name].values
            values = values.astype(str if like.dtype.kind == "U" else like.dtype, copy=False)
            variables[name] = xr.Variable(like.dims, values, like.attrs)
        else:
            variables[name] = xr.Variable(like.dims, missing_values((count, *like.shape[1:]), like.dtype), like.attrs)
    coords = {name: variables.pop(name) for name in model.coords}
    attrs = {"long_name": "identifier of the sounding: its input's number times 1e12, plus a place in that input"}
    coords["profile"] = xr.Variable("profile", first + np.arange(count, dtype=np.int64), attrs)
    return xr.Dataset(variables, coords, model.attrs)


def _prepared(task: Task) -> tuple[Simulator, xr.Dataset]:
    """The simulator and the template, which a thread makes once a run: each run has its own scratch folder."""
    if getattr(_THREAD, "scratch", None) != task.scratch:
        simulator = task.recipe.simulator()
        if identity(simulator) != task.identity:
            raise UpwellError("a worker has another version of upwell, or other models, than this machine")
        _THREAD.prepared, _THREAD.scratch = (simulator, template(simulator, task.recipe)), task.scratch
    return _THREAD.prepared


def _simulate(task: Task, outcome: Outcome) -> None:
    if not task.scratch.is_dir():
        raise UpwellError("a worker cannot see the output folder: all machines need it under the same path")
    simulator, model = _prepared(task)
    outcome.warnings.clear()  # the run has given those about the instruments
    most, byte_range = piece_size(len(simulator.channels)), task.byte_range if len(task.files) == 1 else None
    # A sounding takes at least a byte, so counting on from the range's first byte cannot reach the next range.
    first = task.number * PROFILES_AN_INPUT + task.byte_range[0]
    file, writer = task.scratch / f"{secrets.token_hex(8)}.nc", None
    with ExitStack() as stack:
        for piece in io.read_chunks(task.files, byte_range=byte_range, max_profiles=most, **task.recipe.reading):
            check_kind(piece)
            if piece.sizes.get("profile") == 0:
                continue
            result = as_rows(simulator(piece, **task.recipe.scene))
            writer = writer or stack.enter_context(io.open_writer(file, attrs=task.attrs))
            writer.append(_uniform(result, model, first + outcome.counts.read))
            writer.attrs.update(notes.merged([xr.Dataset(attrs=writer.attrs), result]))
            outcome.counts.add_flags(result["qc_flag"].values)
    outcome.file = file if writer else None


def describe(error: BaseException, name: str) -> str:
    """One line that starts with the input's name."""
    if isinstance(error, OSError):
        text = f"{error.filename}: {error.strerror}" if error.filename and error.strerror else str(error)
    else:
        text = str(error) if isinstance(error, UpwellError) else f"{type(error).__name__}: {error}"
    return text if text.startswith(name) else f"{name}: {text}"


def run_task(task: Task) -> Outcome:
    """Never raises for a bad file or a failed write: the outcome says what went wrong."""
    outcome = Outcome()
    try:
        with _ROUTER.into(outcome.warnings):
            _simulate(task, outcome)
    except (UpwellError, OSError, MemoryError) as error:
        outcome.error = describe(error, str(task.path)).replace(str(task.path), task.name)
    named = (text if text.startswith(str(task.path)) else f"{task.path}: {text}" for text in outcome.warnings)
    outcome.warnings = [text.replace(str(task.path), task.name) for text in named]
    return outcome
