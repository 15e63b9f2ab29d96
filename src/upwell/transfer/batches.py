"""Running the engines over the profiles, a batch at a time, into the arrays of the result."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from upwell._native import lib
from upwell._parallel import Progress, thread_map
from upwell.schema import Flag
from upwell.transfer import findings
from upwell.transfer.engines.engine import TERMS, Engine
from upwell.transfer.preparation import Inputs, Layout, Preparer
from upwell.transfer.scenes import Scenes
from upwell.transfer.uncertainty import OF_SURFACE, InputUncertainty

CLEAR_TERMS, COMPLETED_TERMS = TERMS[:4], TERMS[4:]
_MOST_OUTPUT_VALUES = 2**22  # in one array of a batch
_MOST_LEVELS = 2**15  # of all the profiles in a batch, so that its arrays stay near the processor
_MOST_KEPT_LEVELS = 2**11  # the same, of a batch that outlives its call
_MOST_COPIED_VALUES = 2**15  # in one array of a batch
_SEA_WAVENUMBER = np.concatenate([np.arange(100.0, 600, 50), np.arange(600.0, 1300, 10), np.arange(1300.0, 3401, 50)])

Arrays = dict[str, np.ndarray]


def has_levels(name: str) -> bool:
    """Whether a variable of the result has the dimension `level`."""
    if name.startswith("jacobian_"):
        return name.removeprefix("jacobian_") not in OF_SURFACE
    return name in ("level_transmittance", "weighting_function")


def zeros(name: str, profiles: int, channels: int, levels: int) -> np.ndarray:
    """An array for a variable of the result."""
    if has_levels(name):
        return np.zeros((profiles, channels, levels), np.float32)
    return np.zeros((profiles, channels), np.float32 if name.startswith("jacobian_") else np.float64)


def _weighting_function(scenes: Scenes, transmittance: np.ndarray) -> np.ndarray:
    """d(transmittance) / d(−ln p) over the layers on each side of a level."""
    level = np.arange(scenes.pressure.shape[1])
    below, above = np.maximum(level - 1, 0), np.minimum(level + 1, np.maximum(scenes.levels[:, None] - 1, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        depth = np.log(scenes.pressure[:, below] / np.take_along_axis(scenes.pressure, above, 1))
        change = np.take_along_axis(transmittance, above[:, None], 2) - transmittance[:, :, below]
        return np.where(depth[:, None] > 0, change / depth[:, None].astype(np.float32), 0)


@dataclass
class Job:
    """What is computed. `names` are the variables wanted, and `columns` says where each engine's channels go."""

    engines: Sequence[Engine]
    columns: Sequence[np.ndarray | slice]
    names: Sequence[str]
    uncertainty: InputUncertainty | None = None
    from_engines: list[str] = field(init=False)

    def __post_init__(self) -> None:
        names = [name for name in self.names if name in (*TERMS, "level_transmittance") or name.startswith("jacobian_")]
        names += [f"jacobian_{quantity}" for quantity in (self.uncertainty.quantities if self.uncertainty else [])]
        if "jacobian_temperature" in names:  # the skin may follow the lowest air
            names.append("jacobian_surface_temperature")
        self.from_engines = list(dict.fromkeys(["brightness_temperature", *names]))
        self.channel_count = sum(len(engine.labels) for engine in self.engines)
        self.by_level = [name for name in self.from_engines if has_levels(name)]

    def empty_result(self, count: int, levels: int) -> Arrays:
        """Zeros for each of the `names`."""
        return {name: zeros(name, count, self.channel_count, levels) for name in self.names}


class Batch:
    """The engines bound to a preparer's scenes and to arrays of the result, to be run once or again and again.

    An engine writes straight into the result, unless it shares the channels with another or has more levels.
    """

    def __init__(
        self, job: Job, preparer: Preparer, result: Arrays, threads: int = 1, settings: Arrays | None = None
    ) -> None:
        self._job, self._preparer, self._result = job, preparer, result
        scenes = replace(preparer.scenes, settings=settings) if settings else preparer.scenes
        if scenes.wind_speed is not None:
            emissivity = np.ones((len(scenes), len(_SEA_WAVENUMBER)), np.float32)
            scenes = replace(scenes, emissivity=emissivity, emissivity_wavenumber=_SEA_WAVENUMBER)
        self._scenes = scenes
        self._parts = [self._bound(engine, threads) for engine in job.engines]
        self._shares = [name for name in COMPLETED_TERMS if name in result]
        self._has_extras = bool(self._shares or job.by_level or job.uncertainty)

    def _bound(self, engine: Engine, threads: int) -> tuple[Callable[[], np.ndarray], Arrays]:
        count, width = self._scenes.pressure.shape
        shape, out = (count, len(engine.labels), width), {}
        for name in self._job.from_engines:
            fits = name in self._result and self._result[name].shape == shape[: self._result[name].ndim]
            out[name] = self._result[name] if fits else zeros(name, *shape)
        own = out if engine.gives_temperature else {n: v for n, v in out.items() if n != "brightness_temperature"}
        return engine.bind(self._scenes, own) if threads == 1 else partial(engine.run, self._scenes, own, threads), out

    def clear(self) -> None:
        """Zero what the engines write to, before another run."""
        for _, out in self._parts:
            for values in out.values():
                values.fill(0)

    def run(self, found: int, rows: slice = slice(None)) -> None:
        """Fill the result for the batch that was last prepared. `found` is its findings, and `rows` its place."""
        scenes, flags = self._scenes, self._preparer.flags
        any_rejected = found & (lib.SCENE_SKIPPED | lib.SCENE_FAULTY)
        if not any_rejected or scenes.levels.any():
            if scenes.wind_speed is not None:
                _set_sea_emissivity(scenes)
            for engine, columns, (run, out) in zip(self._job.engines, self._job.columns, self._parts, strict=True):
                if np.count_nonzero(outside := run()):
                    flags[outside] |= Flag.OUTSIDE_MODEL_RANGE.value
                if not engine.gives_temperature:
                    out["brightness_temperature"][:] = engine.planck.temperature(out["radiance"])
                if self._has_extras:
                    out = self._with_extras(out, found, rows)
                for name, values in self._result.items():
                    if out[name] is not values:
                        values[:, columns] = out[name]
        if any_rejected or self._job.by_level:
            self._blank(any_rejected)

    def _with_extras(self, out: Arrays, found: int, rows: slice) -> Arrays:
        """An engine's arrays, finished, on the caller's levels, and with the variables that follow from them."""
        preparer, out = self._preparer, dict(out)
        for name in self._shares:
            np.clip(out[name] / np.maximum(out["radiance"], 1e-300), 0, 1, out=out[name])
        if "jacobian_temperature" in out and found & lib.SCENE_NO_SURFACE_TEMPERATURE:
            follows_air = preparer.findings & lib.SCENE_NO_SURFACE_TEMPERATURE != 0
            out["jacobian_temperature"][:, :, 0] += follows_air[:, None] * out["jacobian_surface_temperature"]
        if "weighting_function" in self._result:
            out["weighting_function"] = _weighting_function(self._scenes, out["level_transmittance"])
        if found & lib.SCENE_LOW_TOP:
            self._fold_onto_tops(out)
        if self._scenes.pressure.shape[1] != preparer.layout.width:
            out |= {name: values[..., : preparer.layout.width] for name, values in out.items() if values.ndim == 3}
        return out | self._job.uncertainty.propagate(rows, out) if self._job.uncertainty else out

    def _fold_onto_tops(self, out: Arrays) -> None:
        """The air that was added follows the given top, so its share of a Jacobian belongs to that level."""
        rows, tops = np.arange(len(self._scenes)), np.maximum(self._preparer.given_levels - 1, 0)
        for name in self._job.by_level:
            if name.startswith("jacobian_"):
                shares = self._preparer.top_shares(name.removeprefix("jacobian_"))
                out[name][rows, :, tops] += np.matmul(out[name], shares[:, :, None])[..., 0]

    def _blank(self, any_rejected: int) -> None:
        """NaN for rejected profiles and above each profile's top."""
        levels = self._preparer.given_levels
        short = (levels < self._preparer.layout.width).nonzero()[0].tolist()
        for values in self._result.values():
            if values.ndim == 3:
                for row in short:
                    values[row, :, levels[row] :] = np.nan
            elif any_rejected:
                values[levels == 0] = np.nan


def _set_sea_emissivity(scenes: Scenes) -> None:
    from upwell.physics.sea_surface import infrared_sea_emissivity

    assert scenes.wind_speed is not None
    angle, wind = (np.where(scenes.levels > 0, each, 0)[:, None] for each in (scenes.zenith_angle, scenes.wind_speed))
    scenes.emissivity[:] = infrared_sea_emissivity(_SEA_WAVENUMBER, angle, wind)


def _prepared(preparer: Preparer, arrays: Mapping[str, Any]) -> tuple[Preparer, int]:
    """The preparer that holds a batch, a wider one if the batch needs that, and the batch's findings."""
    found = preparer.prepare(arrays)
    if found & lib.SCENE_NEEDS_ROOM:
        preparer = preparer.with_room()
        found = preparer.prepare(arrays)
    return preparer, found


def _of_profiles(preparer: Preparer) -> Arrays:
    """The variables of the result that have one value a profile."""
    return {
        "qc_flag": preparer.flags,
        "zenith_angle": preparer.scenes.zenith_angle,
        "surface_temperature": preparer.scenes.surface_temperature,
        "temperature_top_pressure": preparer.top_pressure,
    }


class KeptBatch:
    """A job for `count` profiles of one layout, with its engines bound once, to arrays of its own."""

    def __init__(self, job: Job, layout: Layout, count: int) -> None:
        self._job, self._layout = job, layout
        self._worth_telling = findings.worth_telling(layout)
        self._bind(Preparer(layout, count))

    def _bind(self, preparer: Preparer) -> None:
        result = self._job.empty_result(preparer.count, self._layout.width)
        self.preparer, self._batch = preparer, Batch(self._job, preparer, result)
        self.result = result | _of_profiles(preparer)

    def fill(self, arrays: Mapping[str, Any]) -> int:
        """Overwrite `result` with that of these arrays, and return their findings."""
        preparer, found = _prepared(self.preparer, arrays)
        if preparer is not self.preparer:
            self._bind(preparer)
        self._batch.clear()
        self._batch.run(found)
        return found

    def run(self, arrays: Mapping[str, Any]) -> Arrays:
        """What `run_batches` gives for these arrays."""
        if self.fill(arrays) & self._worth_telling:
            findings.tell(self._layout, self.preparer.findings, self.preparer.fault)
        return {name: values.copy() for name, values in self.result.items()}


def is_worth_keeping(job: Job, layout: Layout, count: int) -> bool:
    """Whether so many profiles are few enough for setting up to be most of the work."""
    values = count * job.channel_count * (layout.width if job.by_level else 1)
    return 0 < count * layout.width <= _MOST_KEPT_LEVELS and values <= _MOST_COPIED_VALUES


def _batch_rows(job: Job, inputs: Inputs, threads: int) -> Iterable[slice]:
    """Batches of one size, but for the last, of which the threads get equal shares."""
    count, width = inputs.count, max(inputs.layout.width, 1)
    values = width * (job.channel_count if job.by_level else 1)
    limits = (*(engine.batch_size for engine in job.engines), _MOST_OUTPUT_VALUES // values, _MOST_LEVELS // width)
    rounds = max(-(-count // (max(min(limits), 1) * threads)), 1)
    size = max(-(-count // (rounds * threads)), 1)
    return (slice(first, min(first + size, count)) for first in range(0, count, size))


class _Share(threading.local):
    """A thread's part of a run. Its arrays serve one batch after another."""

    def __init__(self, job: Job, inputs: Inputs, result: Arrays, threads: int) -> None:
        self._job, self._inputs, self._result, self._threads = job, inputs, result, threads
        self._preparer: Preparer | None = None
        self._kept: KeptBatch | None = None

    def _by_copying(self, arrays: Arrays, count: int) -> tuple[Preparer, Arrays]:
        if self._kept is None or self._kept.preparer.count != count:
            self._kept = KeptBatch(self._job, self._inputs.layout, count)
        self._kept.fill(arrays)
        return self._kept.preparer, self._kept.result

    def _in_place(self, arrays: Arrays, rows: slice, count: int) -> tuple[Preparer, Arrays]:
        if self._preparer is None or self._preparer.count != count:
            self._preparer = Preparer(self._inputs.layout, count)
        self._preparer, found = _prepared(self._preparer, arrays)
        result = {name: self._result[name][rows] for name in self._job.names}
        settings = {name: values[rows] for name, values in self._inputs.settings.items()}
        Batch(self._job, self._preparer, result, self._threads, settings).run(found, rows)
        return self._preparer, _of_profiles(self._preparer)

    def run(self, rows: slice) -> int:
        """Fill these rows of the result. Where they are small, copying them costs less than binding to them."""
        job, count = self._job, rows.stop - rows.start
        arrays = {name: values[rows] for name, values in self._inputs.arrays.items()}
        is_plain = not (job.by_level or job.uncertainty or self._inputs.settings) and self._threads == 1
        if is_plain and count * job.channel_count <= _MOST_COPIED_VALUES:
            preparer, rest = self._by_copying(arrays, count)
        else:
            preparer, rest = self._in_place(arrays, rows, count)
        for name, values in (rest | {"findings": preparer.findings, "fault": preparer.fault}).items():
            self._result[name][rows] = values
        return rows.stop


def run_batches(job: Job, inputs: Inputs, threads: int, progress: Progress) -> Arrays:
    """The job's variables and those with one value a profile, with a warning for what the checks found.

    The threads share the batches, or the spectrum where a batch is one profile.
    """
    count, by_spectrum = inputs.count, min(engine.batch_size for engine in job.engines) == 1
    inner, outer = (threads, 1) if by_spectrum else (1, min(threads, max(count, 1)))
    result = job.empty_result(count, inputs.layout.width)
    result |= {name: np.empty(count, np.int32) for name in ("qc_flag", "findings", "fault")}
    result |= {name: np.empty(count) for name in ("zenith_angle", "surface_temperature", "temperature_top_pressure")}
    for done in thread_map(_Share(job, inputs, result, inner).run, _batch_rows(job, inputs, outer), outer):
        progress("simulating", done, count)
    findings.tell(inputs.layout, result.pop("findings"), result.pop("fault"))
    return result
