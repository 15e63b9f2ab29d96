"""The fast engine: some channels of a fast model, run by the C kernel."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from upwell import _c
from upwell.transfer.engines.engine import TERMS, Spectra, SpectralEngine, kernel_profiles
from upwell.transfer.engines.model import FastModel
from upwell.transfer.scenes import Layers, Scenes

_RANGED = ("surface_pressure", "top_pressure", "zenith_angle", "surface_temperature", "temperature")
"""What a model has a range for beside its gases, in the kernel's order."""
_WITHOUT_LEVELS = {*TERMS, "brightness_temperature"}


class FastEngine(SpectralEngine):
    """Only the nodes of the channels asked for are unpacked and computed.

    Parameters
    ----------
    model : FastModel
        The instrument's model.
    channels : sequence of str
        The names of some of its channels.
    """

    gives_temperature = True
    takes_single_precision = True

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
        ranges = [model.training_range.get(name, (-np.inf, np.inf)) for name in (*_RANGED, *self.gases)]
        self._range = np.array(ranges, float)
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

    def _surface(self, scenes: Scenes, convert: bool) -> _c.Struct:
        points = scenes.emissivity_wavenumber
        place = np.interp(self.tiles.wavenumber, points, np.arange(len(points))) if len(points) > 1 else None
        return _c.Struct(
            "upwell_surface",
            () if convert else ("temperature", "emissivity", "marks"),
            temperature=scenes.surface_temperature,
            emissivity=scenes.emissivity,
            emissivity_count=len(points),
            emissivity_place=place,
            marks=scenes.marks,
        )

    def _jacobians(self, out: Mapping[str, np.ndarray]) -> _c.Struct | None:
        if set(out) <= _WITHOUT_LEVELS:
            return None
        fields = {
            "temperature": out.get("jacobian_temperature"),
            "gas": [out.get(f"jacobian_{gas}") for gas in self.gases],
            "transmittance": out.get("level_transmittance"),
            "skin": out.get("jacobian_surface_temperature"),
            "emissivity": out.get("jacobian_emissivity"),
        }
        return _c.Struct("upwell_jacobians", tuple(fields), **fields)

    def _bound(self, scenes: Scenes, out: Mapping[str, np.ndarray], convert: bool) -> Callable[[], np.ndarray]:
        """With nothing in `out`, only the range is checked."""
        outside, temperature = np.zeros(len(scenes), bool), out.get("brightness_temperature")
        fields = {"terms": [out.get(name) for name in TERMS], "temperature": temperature}
        fields["outside"] = outside.view(np.uint8)
        kernel = _c.bind(
            "fast",
            *(self.tiles.struct, self._channels if out else None, self._range),
            *(kernel_profiles(scenes, self.gases, convert=convert), self._surface(scenes, convert)),
            *(_c.Struct("upwell_results", tuple(fields), **fields), self._jacobians(out)),
        )

        def run() -> np.ndarray:
            if kernel() and temperature is not None:  # some radiance is too far from the Earth's for the kernel
                rows = np.isnan(temperature).any(axis=1) & (scenes.levels > 0)
                temperature[rows] = self.planck.temperature(out["radiance"][rows])
            return outside

        return run

    def bind(self, scenes: Scenes, out: Mapping[str, np.ndarray]) -> Callable[[], np.ndarray]:
        """See `Engine.bind`. Each run is one call of the kernel."""
        return self._bound(scenes, out, convert=False)

    def run(self, scenes: Scenes, out: Mapping[str, np.ndarray], threads: int) -> np.ndarray:
        """See `Engine.run`."""
        return self._bound(scenes, out, convert=True)()

    def is_outside_range(self, scene: Scenes, layers: Layers) -> bool:
        """Whether the model was not trained for a single scene."""
        return bool(self._bound(scene, {}, convert=True)()[0])

    def channel_means(self, layers: Layers, spectra: Spectra, threads: int) -> np.ndarray:
        """See `SpectralEngine.channel_means`."""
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
