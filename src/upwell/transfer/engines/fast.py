"""The fast engine: some channels of a fast model, run by the C kernel."""

from collections.abc import Mapping, Sequence

import numpy as np

from upwell import _c
from upwell.transfer.engines.engine import TERMS, Spectra, SpectralEngine
from upwell.transfer.engines.model import FastModel
from upwell.transfer.scenes import Layers, Scenes

_THERMOSPHERE = 0.004  # hPa; temperatures above this level do not matter


class FastEngine(SpectralEngine):
    """Only the nodes of the channels asked for are unpacked and computed."""

    def __init__(self, model: FastModel, channels: Sequence[str]) -> None:
        position = {channel: k for k, channel in enumerate(model.channels)}
        chosen = np.array([position[channel] for channel in channels])
        counts = model.weight_count[chosen]
        self._starts = np.concatenate([[0], np.cumsum(counts)])
        offsets = np.cumsum(model.weight_count)[chosen] - counts - self._starts[:-1]
        terms = np.repeat(offsets, counts) + np.arange(self._starts[-1])
        nodes, self._nodes = np.unique(model.weight_node[terms], return_inverse=True)
        self._weights = model.weight[terms]

        self.tiles, self.wavenumber = model.table.tiles(nodes), model.table.wavenumber[nodes]
        self.labels, self.planck, self.gases = model.labels(channels), model.planck.take(chosen), self.tiles.gases
        self.sources, self.training_range = {model.name: model.checksum}, model.training_range
        self.batch_size = int(np.clip(2**19 // len(nodes) // 32 * 32, 32, 2048))
        first, last = self._nodes[self._starts[:-1]], self._nodes[self._starts[1:] - 1]
        self._channels = _c.Struct(
            "upwell_channels",
            count=len(chosen),
            start=self._starts,
            node=self._nodes,
            weight=self._weights,
            order=np.argsort(last, kind="stable"),
            tile_span=(last // _c.TILE - first // _c.TILE).max() + 1,
            wavenumber=self.planck.wavenumber,
            correction=self.planck.correction,
            correction_count=self.planck.correction.shape[1],
        )

    def _surface(self, scenes: Scenes) -> _c.Struct:
        points = scenes.emissivity_wavenumber
        return _c.Struct(
            "upwell_surface",
            temperature=scenes.surface_temperature,
            emissivity=scenes.emissivity,
            emissivity_count=len(points),
            emissivity_place=np.interp(self.tiles.wavenumber, points, np.arange(len(points))),
            marks=scenes.marks,
        )

    def _jacobians(self, out: Mapping[str, np.ndarray]) -> _c.Struct | None:
        if set(out) <= set(TERMS):
            return None
        fields = {
            "temperature": out.get("jacobian_temperature"),
            "gas": [out.get(f"jacobian_{gas}") for gas in self.gases],
            "transmittance": out.get("level_transmittance"),
            "skin": out.get("jacobian_surface_temperature"),
            "emissivity": out.get("jacobian_emissivity"),
        }
        return _c.Struct("upwell_jacobians", tuple(fields), **fields)

    def _outside_range(self, scenes: Scenes, mean_fraction: np.ndarray) -> np.ndarray:
        """Which scenes the model was not trained for. `mean_fraction` is of each gas's column, (profile, gas)."""
        values = {
            "surface_pressure": [scenes.pressure[:, 0]],
            "top_pressure": [scenes.pressure[np.arange(len(scenes)), scenes.levels - 1]],
            "zenith_angle": [scenes.zenith_angle],
            "surface_temperature": [scenes.surface_temperature],
            **{gas: [mean_fraction[:, k]] for k, gas in enumerate(self.gases)},
        }
        outside = np.zeros(len(scenes), bool)
        for name, (lowest, highest) in self.training_range.items():
            for each in values.get(name, []):
                outside |= (each < lowest) | (each > highest)
        coldest, warmest = self.training_range.get("temperature", (0, np.inf))
        if (extreme := (scenes.temperature < coldest) | (scenes.temperature > warmest)).any():
            outside |= (extreme & (scenes.pressure > _THERMOSPHERE)).any(axis=1)
        return outside & (scenes.levels > 0)

    def run(self, scenes: Scenes, out: Mapping[str, np.ndarray], threads: int) -> np.ndarray:
        mean_fraction = np.zeros((len(scenes), len(self.gases)), np.float32)
        _c.call(
            "fast",
            *(self.tiles.struct, self._channels, scenes.for_kernel(self.gases), self._surface(scenes)),
            *([out.get(name) for name in TERMS], mean_fraction, self._jacobians(out)),
        )
        return self._outside_range(scenes, mean_fraction)

    def is_outside_range(self, scene: Scenes, layers: Layers) -> bool:
        means = [layers.columns[gas].sum() / layers.air.sum() for gas in self.gases]
        return bool(self._outside_range(scene, np.array([means]))[0])

    def channel_means(self, layers: Layers, spectra: Spectra, threads: int) -> np.ndarray:
        count = len(layers.pressure)
        stride = (count // _c.TILE + 2) * _c.TILE
        rows = np.ones((4 + len(self.gases), stride), np.float32)
        rows[1:, :count] = [
            layers.pressure,
            layers.temperature,
            layers.fractions["h2o"],
            *map(layers.columns.get, self.gases),
        ]
        vertical = _c.Struct(
            "upwell_layers",
            stride=stride,
            slant=rows[0],
            pressure=rows[1],
            temperature=rows[2],
            water=rows[3],
            column=rows[4:],
        )
        depth = np.empty((count, len(self.tiles.wavenumber)), np.float32)
        _c.call("table_depth", self.tiles.struct, vertical, count, depth, depth.shape[1])
        weighted = spectra(self.tiles.wavenumber, depth)[:, self._nodes] * self._weights
        return np.add.reduceat(weighted, self._starts[:-1], axis=1)
