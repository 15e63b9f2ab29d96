"""Running the engines over the scenes, a batch at a time, into the arrays of the result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from upwell._parallel import Progress, thread_map
from upwell.transfer.engines.engine import TERMS, Engine
from upwell.transfer.inputs import with_climatology
from upwell.transfer.scenes import Scenes
from upwell.transfer.uncertainty import OF_SURFACE, InputUncertainty

_MOST_BATCH_VALUES = 2**22  # in one array of a batch


def has_levels(name: str) -> bool:
    """Whether a variable of the result has the dimension `level`."""
    if name.startswith("jacobian_"):
        return name.removeprefix("jacobian_") not in OF_SURFACE
    return name in ("level_transmittance", "weighting_function")


def _zeros(name: str, profiles: int, channels: int, levels: int) -> np.ndarray:
    single = has_levels(name) or name.startswith("jacobian_")
    return np.zeros((profiles, channels, levels)[: 2 + has_levels(name)], np.float32 if single else np.float64)


def _weighting_function(scenes: Scenes, transmittance: np.ndarray) -> np.ndarray:
    """d(transmittance) / d(−ln p) over the layers on each side of a level."""
    level = np.arange(scenes.pressure.shape[1])
    below, above = np.maximum(level - 1, 0), np.minimum(level + 1, np.maximum(scenes.levels[:, None] - 1, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        depth = np.log(scenes.pressure[:, below] / np.take_along_axis(scenes.pressure, above, 1))
        change = np.take_along_axis(transmittance, above[:, None], 2) - transmittance[:, :, below]
        return np.where(depth[:, None] > 0, change / depth[:, None].astype(np.float32), 0)


@dataclass
class Batches:
    """`names` are the variables wanted. `tied` marks the profiles whose skin is their first level's air."""

    engines: Sequence[Engine]
    labels: Sequence[str]
    scenes: Scenes
    time: np.ndarray
    tied: np.ndarray
    names: Sequence[str]
    uncertainty: InputUncertainty | None

    def __post_init__(self) -> None:
        count, levels = self.scenes.pressure.shape
        self.result = {name: _zeros(name, count, len(self.labels), levels) for name in self.names}
        self.outside = np.zeros(count, bool)
        self._gases = list(dict.fromkeys(gas for engine in self.engines for gas in engine.gases))
        self._from_engines = self._needed_from_engines()
        self._columns: list[np.ndarray | None] = [None]
        if len(self.engines) > 1:
            column = {label: k for k, label in enumerate(self.labels)}
            self._columns = [np.array([column[label] for label in engine.labels]) for engine in self.engines]

    @property
    def wavenumber(self) -> np.ndarray:
        """Each channel's centre."""
        values = np.empty(len(self.labels))
        for columns, engine in zip(self._columns, self.engines, strict=True):
            values[slice(None) if columns is None else columns] = engine.planck.wavenumber
        return values

    def _needed_from_engines(self) -> list[str]:
        names = [name for name in self.names if name in (*TERMS, "level_transmittance") or name.startswith("jacobian_")]
        names += [f"jacobian_{quantity}" for quantity in (self.uncertainty.quantities if self.uncertainty else [])]
        if "jacobian_temperature" in names and self.tied.any():
            names.append("jacobian_surface_temperature")
        return list(dict.fromkeys(names))

    def _derive(self, engine: Engine, rows: slice, scenes: Scenes, out: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Finish the engine's arrays in place, and return the variables that follow from them."""
        out["radiance"][scenes.levels == 0] = np.nan
        derived = {"brightness_temperature": engine.planck.temperature(out["radiance"])}
        for name in set(TERMS[4:]) & set(out):
            out[name][:] = np.clip(out[name] / np.maximum(out["radiance"], 1e-300), 0, 1)
        if "jacobian_temperature" in out and self.tied.any():
            out["jacobian_temperature"][:, :, 0] += self.tied[rows, None] * out["jacobian_surface_temperature"]
        if "weighting_function" in self.result:
            derived["weighting_function"] = _weighting_function(scenes, out["level_transmittance"])
        return derived | (self.uncertainty.propagate(rows, out) if self.uncertainty else {})

    def _run_engine(
        self, engine: Engine, columns: np.ndarray | None, rows: slice, scenes: Scenes, threads: int
    ) -> None:
        in_place = {name: values[rows] for name, values in self.result.items()} if columns is None else {}
        shape = (len(scenes), len(engine.labels), scenes.pressure.shape[1])
        out = {name: in_place[name] if name in in_place else _zeros(name, *shape) for name in self._from_engines}
        self.outside[rows] |= engine.run(scenes, out, threads)
        derived = self._derive(engine, rows, scenes, out)
        for name, values in (derived if columns is None else out | derived).items():
            if name in self.result:
                self.result[name][rows, slice(None) if columns is None else columns] = values

    def _blank(self, rows: slice, scenes: Scenes) -> None:
        """NaN for rejected profiles and above each profile's top."""
        rejected = scenes.levels == 0
        short = np.flatnonzero(scenes.levels < scenes.pressure.shape[1])
        for name, values in self.result.items():
            if has_levels(name):
                for index in short:
                    values[rows][index, :, scenes.levels[index] :] = np.nan
            elif rejected.any():
                values[rows][rejected] = np.nan

    def _run(self, rows: slice, threads: int) -> int:
        scenes = self.scenes.take(rows)
        if scenes.levels.any():
            scenes = with_climatology(scenes, self.time[rows], self._gases)
            if scenes.wind_speed is not None:
                scenes = _with_sea_emissivity(scenes)
            for engine, columns in zip(self.engines, self._columns, strict=True):
                self._run_engine(engine, columns, rows, scenes, threads)
        self._blank(rows, scenes)
        return rows.stop

    def _rows(self, size: int, threads: int) -> Iterable[slice]:
        count, levels = self.scenes.pressure.shape
        wide = len(self.labels) if any(map(has_levels, self._from_engines)) else 1
        size = max(min(size, _MOST_BATCH_VALUES // (wide * levels)), 1)
        rounds = max(-(-count // (size * threads)), 1)
        size = max(-(-count // (rounds * threads)), 1)  # the threads get equal shares
        return (slice(first, min(first + size, count)) for first in range(0, count, size))

    def run(self, threads: int, progress: Progress) -> None:
        """Fill `result` and `outside`. The threads share the batches, or the spectrum where a batch is one profile."""
        size = min(engine.batch_size for engine in self.engines)
        inner, outer = (threads, 1) if size == 1 else (1, threads)
        outer = min(outer, max(len(self.scenes), 1))
        for done in thread_map(lambda rows: self._run(rows, inner), self._rows(size, outer), outer):
            progress("simulating", done, len(self.scenes))


def _with_sea_emissivity(scenes: Scenes) -> Scenes:
    from upwell.physics.sea_surface import infrared_sea_emissivity

    assert scenes.wind_speed is not None
    wavenumber = np.concatenate([np.arange(100.0, 600, 50), np.arange(600.0, 1300, 10), np.arange(1300.0, 3401, 50)])
    angle, wind = (
        np.where(scenes.levels > 0, values, 0)[:, None] for values in (scenes.zenith_angle, scenes.wind_speed)
    )
    return replace(
        scenes, emissivity=infrared_sea_emissivity(wavenumber, angle, wind), emissivity_wavenumber=wavenumber
    )
