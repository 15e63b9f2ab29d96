"""The microwave engine: Rosenkranz's absorption over each passband. It serves as both the fast and the exact engine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from upwell.errors import InputError
from upwell.instruments import BandPlanck
from upwell.instruments.band_planck import gauss_rule
from upwell.instruments.kinds import MicrowaveSounder, Passband
from upwell.physics import planck_radiance
from upwell.physics.constants import C1, C2, EARTH_RADIUS, SPEED_OF_LIGHT
from upwell.spectroscopy.microwave import MODEL
from upwell.transfer.engines import _microwave_layers as thin_layers
from upwell.transfer.engines._microwave_lanes import LANES
from upwell.transfer.engines._microwave_quadrature import is_split_by_zeeman, quadrature
from upwell.transfer.engines._microwave_table import aligned, tabulate
from upwell.transfer.engines._microwave_transfer import PROFILES, STATES, SUMS, run_profiles
from upwell.transfer.engines.engine import TERMS, Spectra, SpectralEngine
from upwell.transfer.geometry import on_levels
from upwell.transfer.scenes import Layers, Scenes
from upwell.transfer.views.columns import COSMIC_BACKGROUND

GHZ = 1e7 / SPEED_OF_LIGHT  # in cm⁻¹
MAX_FREQUENCIES = 4096
_WETTEST = 0.1  # mole fraction; the table's dependence on water is fitted below it
_BY_LEVEL = ("jacobian_temperature", "jacobian_h2o", "jacobian_o2", "level_transmittance")


@dataclass(frozen=True)
class _Spectrum:
    """The frequencies of some channels, one channel after another, and the last repeated to fill a tile."""

    wavenumber: np.ndarray
    channel: np.ndarray
    weight: np.ndarray
    starts: np.ndarray  # of each channel
    planck: BandPlanck
    for_kernel: tuple[np.ndarray, ...]


@lru_cache(maxsize=32)
def _spectrum(bands: tuple[Passband, ...]) -> _Spectrum:
    rules = []
    for band in bands:
        rules.append(quadrature(band))
        if sum(len(nodes) for nodes, _ in rules) > MAX_FREQUENCIES:
            raise InputError(f"the passbands need over {MAX_FREQUENCIES:,} frequencies: ask for fewer channels at once")
    counts = np.array([len(nodes) for nodes, _ in rules])
    frequency, weight = np.concatenate(rules, axis=1)
    spare = (0, -len(frequency) % LANES)
    frequency, weight = np.pad(frequency, spare, "edge"), np.pad(weight, spare)
    channel, wavenumber = np.pad(np.repeat(np.arange(len(bands)), counts), spare, "edge"), frequency * GHZ

    per_kelvin, node = C1 / C2 * wavenumber**2, np.arange(len(frequency))
    entries, entry = np.unique(node // LANES * len(bands) + channel, return_inverse=True)
    weights = aligned(len(entries), 2)
    weights[entry, 0, node % LANES], weights[entry, 1, node % LANES] = weight * per_kelvin, weight
    for_kernel = (
        tabulate(frequency),
        (C2 * wavenumber).astype(np.float32),
        (planck_radiance(wavenumber, COSMIC_BACKGROUND) / per_kelvin).astype(np.float32),
        np.searchsorted(entries // len(bands), np.arange(len(frequency) // LANES + 1)),
        entries % len(bands),
        weights,
    )
    planck = BandPlanck(*np.stack([gauss_rule(nodes * GHZ, weights) for nodes, weights in rules], axis=1))
    return _Spectrum(wavenumber, channel, weight, np.cumsum(counts) - counts, planck, for_kernel)


def _cuts(pressure: np.ndarray, log_pressure: np.ndarray) -> np.ndarray:
    """Into how many equal steps of ln p each layer is cut; 0 above the top.

    Absorption changes with height much faster than temperature does, so in a thick layer the source is far from linear
    in optical depth. The steps depend on pressure alone, which keeps the radiance smooth in temperature and water.
    """
    per_step = np.clip(np.sqrt(pressure[..., :-1] * (1 / 300)), 0.2, 1) * 40
    cuts = np.maximum(np.ceil((log_pressure[..., :-1] - log_pressure[..., 1:]) * per_step), 1)
    return np.where(cuts >= 1, cuts, 0).astype(np.int64)


class MicrowaveEngine(SpectralEngine):
    """Some channels of a microwave instrument."""

    def __init__(self, instrument: MicrowaveSounder, channels: Sequence[str]) -> None:
        bands = dict(zip(instrument.channels, instrument.passbands, strict=True))
        self._bands, self._altitude = tuple(bands[channel] for channel in channels), instrument.altitude
        self._spectrum = spectrum = _spectrum(self._bands)
        self.labels, self.planck, self.gases = instrument.labels(channels), spectrum.planck, ["h2o", "o2"]
        self.zeeman = np.array([each in instrument.zeeman or is_split_by_zeeman(bands[each]) for each in channels])
        self.sources = {"microwave absorption": MODEL}
        self.wavenumber, self._distinct, self._repeats = np.unique(
            spectrum.wavenumber, return_index=True, return_inverse=True
        )
        self.batch_size = int(np.clip(2**16 // len(spectrum.wavenumber), 32, 1024))

    def _sea_emissivity(self, scenes: Scenes, warming: float = 0.0) -> np.ndarray:
        """(profile, channel), in the polarisation that each channel has at each profile's scan angle."""
        from upwell.physics.sea_surface import microwave_sea_emissivity

        assert scenes.wind_speed is not None
        angle, wind, skin = (
            np.where(scenes.levels > 0, values, spare)[:, None]
            for values, spare in ((scenes.zenith_angle, 0), (scenes.wind_speed, 0), (scenes.surface_temperature, 280))
        )
        centres = [band.centre for band in self._bands]
        vertical, horizontal = microwave_sea_emissivity(centres, angle, wind, skin + warming)
        share = np.array([{"v": 1.0, "h": 0.0, None: 0.5}[band.polarisation] for band in self._bands])
        if self._altitude is not None:
            turned = (np.sin(np.radians(angle)) * EARTH_RADIUS / (EARTH_RADIUS + self._altitude)) ** 2
            share = share + turned * (1 - 2 * share)
        return horizontal + share * (vertical - horizontal)

    def _emissivity(self, scenes: Scenes) -> np.ndarray:
        """(profile, frequency)."""
        if scenes.wind_speed is not None:
            return self._sea_emissivity(scenes)[:, self._spectrum.channel]
        last = len(scenes.emissivity_wavenumber) - 1
        place = np.interp(self._spectrum.wavenumber, scenes.emissivity_wavenumber, np.arange(last + 1))
        low, high = (scenes.emissivity[:, np.minimum(place.astype(int) + k, last)] for k in (0, 1))
        return low + place % 1 * (high - low)

    def _for_kernel(self, scenes: Scenes) -> tuple[np.ndarray, ...]:
        count, width = scenes.pressure.shape
        levels, sites = np.empty((count, 4, width)), np.empty((count, 5))
        pressure = np.where(np.arange(width) < scenes.levels[:, None], np.maximum(scenes.pressure, 1e-8), np.nan)
        levels[:, 0], levels[:, 2] = np.log(pressure), np.log(np.maximum(scenes.gases["h2o"], 1e-20))
        levels[:, 1], levels[:, 3] = scenes.temperature, scenes.gases["o2"]
        with np.errstate(invalid="ignore"):  # a rejected profile can hold anything
            sites[:, 0], sites[:, 1], sites[:, 2] = (
                scenes.gravity,
                scenes.elevation,
                np.cos(np.radians(scenes.zenith_angle)),
            )
            sites[:, 3], sites[:, 4] = "o2" in scenes.dry, scenes.surface_temperature
            emissivity = np.ascontiguousarray(self._emissivity(scenes), np.float32)
        cuts = np.ascontiguousarray(_cuts(pressure, levels[:, 0]))
        marks = np.stack([(cuts * (np.arange(width - 1) < mark[:, None])).sum(axis=1) for mark in scenes.marks.T], 1)
        return scenes.levels.astype(np.int64) - 1, levels, cuts, sites, np.ascontiguousarray(marks), emissivity

    def run(self, scenes: Scenes, out: Mapping[str, np.ndarray], threads: int) -> np.ndarray:
        arrays, (count, width) = self._for_kernel(scenes), scenes.pressure.shape
        most = int(arrays[2].sum(axis=1).max()) + 1
        thin = np.empty((thin_layers.ROWS, most), np.float32)
        work = tuple(aligned(rows) for rows in (most, STATES * most, SUMS, 3 * most, PROFILES * width))
        sums, wanted = np.zeros((count, len(self.labels), SUMS)), any(name in out for name in _BY_LEVEL)
        by_level = np.zeros((PROFILES, count, len(self.labels), width), np.float32) if wanted else None
        run_profiles(self._spectrum.for_kernel, arrays, thin, work, sums, by_level)
        for term, name in enumerate(TERMS):
            if name in out:
                out[name][:] = sums[..., term]
        if not set(out) <= set(TERMS):
            self._fill_jacobians(scenes, sums, by_level, out)
        return self._too_wet(scenes)

    def _fill_jacobians(
        self, scenes: Scenes, sums: np.ndarray, by_level: np.ndarray | None, out: Mapping[str, np.ndarray]
    ) -> None:
        per_radiance = 1 / self.planck.slope(self.planck.temperature(sums[..., 0]))
        of_skin, of_emissivity = sums[..., 6] * per_radiance, sums[..., 7] * per_radiance
        if "jacobian_surface_temperature" in out:
            if scenes.wind_speed is not None:
                of_skin += (
                    of_emissivity * (self._sea_emissivity(scenes, 0.05) - self._sea_emissivity(scenes, -0.05)) / 0.1
                )
            out["jacobian_surface_temperature"][:] = of_skin
        if "jacobian_emissivity" in out:
            out["jacobian_emissivity"][:] = of_emissivity
        for kind, name in enumerate(_BY_LEVEL):
            if name in out and by_level is not None:
                scale = 1 if name == "level_transmittance" else per_radiance.astype(np.float32)[..., None]
                np.multiply(by_level[kind], scale, out=out[name])

    def _too_wet(self, scenes: Scenes) -> np.ndarray:
        used = np.arange(scenes.pressure.shape[1]) < scenes.levels[:, None]
        return np.asarray(((scenes.gases["h2o"] > _WETTEST) & used).any(axis=1))

    def is_outside_range(self, scene: Scenes, layers: Layers) -> bool:
        return bool(self._too_wet(scene)[0])

    def refined(self, scene: Scenes) -> Scenes:
        pressure = np.maximum(scene.pressure[0, : scene.levels[0]], 1e-8)
        cuts = _cuts(pressure, np.log(pressure))
        layer = np.repeat(np.arange(len(cuts)), cuts)
        share = (np.arange(len(layer)) - (np.cumsum(cuts) - cuts)[layer]) / cuts[layer]
        return on_levels(
            scene, np.append(pressure[layer] * (pressure[layer + 1] / pressure[layer]) ** share, pressure[-1])
        )

    def channel_means(self, layers: Layers, spectra: Spectra, threads: int) -> np.ndarray:
        count, spectrum = len(layers.pressure), self._spectrum
        thin, table = np.empty((thin_layers.ROWS, count), np.float32), spectrum.for_kernel[0]
        thin[:5] = np.log(layers.pressure), layers.temperature, *map(layers.fractions.get, self.gases), layers.air
        thin_layers.place_layers(thin, count)
        depth = aligned(len(table), count)
        for tile in range(len(table)):
            thin_layers.depths(table[tile], thin, count, depth[tile])
        nodes = np.pad(self._distinct, (0, -len(self._distinct) % LANES), "edge")
        depth = np.ascontiguousarray(depth[nodes // LANES, :, nodes % LANES].T)
        weighted = spectra(spectrum.wavenumber[nodes], depth)[:, self._repeats] * spectrum.weight
        return np.add.reduceat(weighted, spectrum.starts, axis=1)
