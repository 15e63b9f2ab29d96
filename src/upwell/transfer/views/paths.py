"""Any view through any engine's absorption, one profile at a time. The clear sky seen from space never comes here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from upwell.errors import InputError
from upwell.physics import planck_radiance
from upwell.transfer.engines.engine import TERMS, Engine, Spectra, SpectralEngine
from upwell.transfer.geometry import REFRACTIVITY, limb_levels, limb_slant, on_levels, pressure_at
from upwell.transfer.scenes import Layers, Scenes
from upwell.transfer.views.columns import Column
from upwell.transfer.views.slab import Slab
from upwell.transfer.views.view import View

_OPAQUE = 50.0  # the optical depth of a black cloud
MAX_MONOCHROMATIC_VALUES = 2**29


class OutsideProfileError(Exception):
    """A profile does not reach what the view asks for. The text says what."""


class Sight:
    """One scene on the levels that its view needs, ready to turn optical depths into the four terms."""

    def __init__(self, view: View, scene: Scenes, gases: list[str]) -> None:
        self.view, self.scene = view, scene
        self.settings = {name: float(values[0]) for name, values in scene.settings.items()}
        self.pressure = np.maximum(scene.pressure[0, : scene.levels[0]], 1e-8)
        self._observer = self._pressure_of("tangent" if view.direction == "limb" else "observer", gases)
        self._cloud = self._within("cloud_top_pressure", self.settings["cloud_top_pressure"])
        levels = self._levels()
        if len(levels) < 2:
            raise OutsideProfileError("the observer is at the top of the profile, and sees nothing")
        if view.direction != "down" and levels[0] < self.pressure[0]:
            heights = scene.layers(0, gases).height
            scene = replace(scene, elevation=np.interp([-np.log(levels[0])], -np.log(self.pressure), heights))
        self.pressure, self.scene = levels, on_levels(scene, levels)
        self.layers = self._limb_layers(gases) if view.direction == "limb" else self.scene.layers(0, gases)

    def _within(self, name: str, pressure: float) -> float:
        if pressure > self.pressure[0] * (1 + 1e-6) or pressure < self.pressure[-1]:
            span = f"{self.pressure[0]:g} to {self.pressure[-1]:g} hPa"
            raise OutsideProfileError(f"{name} is {pressure:g} hPa, outside the profile's {span}")
        return min(pressure, self.pressure[0])

    def _pressure_of(self, what: str, gases: list[str]) -> float:
        """The pressure of the observer or the tangent point; NaN for the view's usual end of the atmosphere."""
        height, pressure = self.settings[f"{what}_height"], self.settings["observer_pressure"]
        if np.isnan(height) and what == "tangent":
            raise OutsideProfileError("its tangent_height is missing")
        if np.isnan(height):
            in_space = self.view.direction == "down" and 0 <= pressure < self.pressure[-1]
            return np.nan if in_space else self._within("observer_pressure", pressure)
        layers = self.scene.layers(0, gases)
        lowest, highest = layers.height[[0, -1]].tolist()
        if height > highest and self.view.direction == "down":
            return np.nan
        if not lowest - 0.01 <= height < highest:
            raise OutsideProfileError(
                f"{what}_height is {height:g} m, outside the profile's {lowest:.0f} to {highest:.0f} m"
            )
        return pressure_at(self.scene, layers, height)

    def _levels(self) -> np.ndarray:
        if self.view.direction == "limb":
            return limb_levels(self.pressure, self._observer)
        wanted = [self._observer, self._cloud]
        if layer := self.view.scattering:
            bottom = min(layer.bottom_pressure, self.pressure[0])
            wanted += [self._within("the scattering layer's top", layer.top_pressure), bottom]
            if layer.top_pressure >= bottom:
                raise OutsideProfileError("the scattering layer lies below the surface")
        levels = np.union1d(self.pressure, [each for each in wanted if not np.isnan(each)])
        # The cloud is a layer of no thickness, between two levels at the same pressure.
        levels = np.sort(np.append(levels, [] if np.isnan(self._cloud) else self._cloud))[::-1]
        return levels[~(levels > self._observer)] if self.view.direction == "up" else levels

    def _limb_layers(self, gases: list[str]) -> Layers:
        self.scene = replace(self.scene, elevation=np.array([self.settings["tangent_height"]]))
        layers, density = self.scene.layers(0, gases), self.pressure / self.scene.temperature[0]
        slant = limb_slant(layers.height, density, REFRACTIVITY * density * self.view.refraction)
        if not np.isfinite(slant).all():
            raise OutsideProfileError("refraction traps a ray that is level at its tangent_height")
        self.scene = replace(self.scene, zenith_angle=np.array([90.0]))
        return replace(layers, slant=slant.astype(np.float32))

    def _level_of(self, pressure: float) -> int:
        return len(self.pressure) - 1 if np.isnan(pressure) else int(np.count_nonzero(self.pressure > pressure))

    def _downward_view(self, column: Column) -> np.ndarray:
        emissivity = self.scene.emissivity_at(0, column.wavenumber)
        emitted = emissivity * planck_radiance(column.wavenumber, self.scene.surface_temperature[0])
        reflectance, is_lambertian = 1 - emissivity, self.view.reflection == "lambertian"
        more_radiance = more_sky = np.zeros(len(emitted))
        if layer := self.view.scattering:
            bottom = self._level_of(layer.bottom_pressure)
            thickness = -np.diff(self.pressure[bottom : self._level_of(layer.top_pressure) + 1])
            slab = Slab(layer, column, bottom, thickness / thickness.sum())
            column, (more_radiance, more_sky) = slab.absorbing, slab.change(emitted, reflectance, is_lambertian)
        transmittance, path, _ = column.part(0, self._level_of(self._observer)).terms()
        sky = (column.diffuse_sky() if is_lambertian else column.sky()) + more_sky
        path = path + more_radiance - transmittance * reflectance * more_sky
        return np.array([path + transmittance * (emitted + reflectance * sky), transmittance, path, sky])

    def _seen(self, column: Column) -> np.ndarray:
        if self.view.direction == "down":
            return self._downward_view(column)
        transmittance, upward, path = column.terms()
        if self.view.direction == "limb":  # the far half of the ray mirrors the near half
            transmittance, path = transmittance**2, upward + transmittance * path
        radiance = path + transmittance * column.space()
        return np.array([radiance, transmittance, path, radiance])

    def spectra(self, wavenumber: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """Radiance, transmittance, path radiance and sky radiance, (term, wavenumber)."""
        clear = Column(wavenumber, depth, self.layers.slant, self.layers.level_temperature, np.zeros(len(depth), bool))
        if not self._cloud <= self.pressure[0]:  # there is none, or an observer looks up from above it
            return self._seen(clear)
        grey, cloudy = np.arange(len(depth)) == self._level_of(self._cloud), depth.copy()
        cloudy[grey] = -np.log(max(1 - self.settings["cloud_emissivity"], np.exp(-_OPAQUE)))
        fraction, overcast = self.settings["cloud_fraction"], self._seen(replace(clear, depth=cloudy, grey=grey))
        return overcast if fraction == 1 else fraction * overcast + (1 - fraction) * self._seen(clear)


def monochromatic_arrays(
    names: Sequence[str], engines: Sequence[SpectralEngine], profiles: int, levels: int
) -> tuple[dict[str, np.ndarray], list[dict[str, np.ndarray]]]:
    """NaN arrays for the monochromatic variables named, with their wavenumbers; and each engine's part of them."""
    if not names:
        return {}, [{} for _ in engines]
    ends = np.cumsum([0, *(len(engine.wavenumber) for engine in engines)])
    points = int(ends[-1])
    shapes = {name: (profiles, points, levels) if name == "optical_depth" else (profiles, points) for name in names}
    if max(np.prod(shape, dtype=float) for shape in shapes.values()) > MAX_MONOCHROMATIC_VALUES:
        raise InputError("monochromatic output is limited to 2 GiB a variable: ask for fewer channels or profiles")
    arrays = {name: np.full(shape, np.nan, np.float32) for name, shape in shapes.items()}
    parts = [{name: values[:, first:end] for name, values in arrays.items()} for first, end in pairwise(ends)]
    return arrays | {"monochromatic_wavenumber": np.concatenate([engine.wavenumber for engine in engines])}, parts


class PathEngine(Engine):
    """Another engine's channels and absorption, in a view of any kind.

    `failures` gathers the rows whose profile does not reach what the view asks for, with the cause. The arrays of
    `monochromatic`, (row, point) or (row, point, level), are filled at the engine's own wavenumbers.
    """

    has_jacobians = False

    def __init__(self, engine: SpectralEngine, view: View, monochromatic: Mapping[str, np.ndarray]) -> None:
        self._engine, self._view, self._monochromatic = engine, view, monochromatic
        self.labels, self.planck, self.gases, self.sources = engine.labels, engine.planck, engine.gases, engine.sources
        self.batch_size = 1 if view.scattering else min(engine.batch_size, 32)
        self.failures: dict[int, str] = {}

    def _keeping(self, row: int, spectra: Spectra) -> Spectra:
        def keep(wavenumber: np.ndarray, depth: np.ndarray) -> np.ndarray:
            terms, points = spectra(wavenumber, depth), np.searchsorted(self._engine.wavenumber, wavenumber)
            for name, values in zip(TERMS[:2], terms, strict=False):
                if (kept := self._monochromatic.get(f"monochromatic_{name}")) is not None:
                    kept[row, points] = values
            return terms

        return keep if "monochromatic_radiance" in self._monochromatic else spectra

    def _keep_depths(self, row: int, layers: Layers, threads: int) -> None:
        def keep(wavenumber: np.ndarray, depth: np.ndarray) -> np.ndarray:
            points = np.searchsorted(self._engine.wavenumber, wavenumber)
            kept = self._monochromatic["optical_depth"]
            kept[row, points, : len(depth)] = depth[: kept.shape[2]].T
            return depth[:1]

        self._engine.channel_means(layers, keep, threads)

    def run(self, scenes: Scenes, out: Mapping[str, np.ndarray], threads: int) -> np.ndarray:
        outside = np.zeros(len(scenes), bool)
        for index in np.flatnonzero(scenes.levels).tolist():
            scene, row = scenes.take(slice(index, index + 1)), int(scenes.settings["row"][index])
            try:
                sight = Sight(self._view, self._engine.refined(scene), self.gases)
            except OutsideProfileError as error:
                self.failures[row] = str(error)
                continue
            # The scattering solver is Python, so more threads would only take turns.
            spectra, workers = self._keeping(row, sight.spectra), 1 if self._view.scattering else threads
            for name, values in zip(TERMS, self._engine.channel_means(sight.layers, spectra, workers), strict=False):
                out[name][index] = values
            if "optical_depth" in self._monochromatic:
                self._keep_depths(row, scene.layers(0, self.gases), threads)
            outside[index] = self._engine.is_outside_range(sight.scene, sight.layers)
        return outside
