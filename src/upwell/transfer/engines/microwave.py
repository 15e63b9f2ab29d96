"""The microwave engine: Rosenkranz's absorption over each passband. It serves as both the fast and the exact engine."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from upwell import _c
from upwell.instruments.kinds import MicrowaveSounder
from upwell.physics.constants import EARTH_RADIUS
from upwell.spectroscopy.microwave import MODEL
from upwell.transfer.engines._microwave_quadrature import is_split_by_zeeman
from upwell.transfer.engines._microwave_table import GHZ, MAX_FREQUENCIES, spectrum_of, transparent_above
from upwell.transfer.engines.engine import TERMS, Spectra, SpectralEngine, kernel_profiles
from upwell.transfer.geometry import on_levels
from upwell.transfer.scenes import Layers, Scenes

__all__ = ["GHZ", "MAX_FREQUENCIES", "MicrowaveEngine", "zeeman_channels"]

_ON_LEVELS = ("jacobian_temperature", "jacobian_h2o", "jacobian_o2", "level_transmittance")  # in the kernel's order
_VERTICAL_SHARE = {"v": 1.0, "h": 0.0, None: 0.5}
_WARMING = 0.05  # K, each way, for the change of the sea's emissivity with its temperature


def zeeman_channels(instrument: MicrowaveSounder) -> list[str]:
    """The channels to which the Zeeman splitting of oxygen's lines matters. The engine leaves that splitting out.

    Parameters
    ----------
    instrument : MicrowaveSounder
        A built-in one, or the user's own.

    Returns
    -------
    list of str
        Those that the catalogue names, and those with a tenth of their passband within 5 MHz of a line's centre.
    """
    bands = zip(instrument.channels, instrument.passbands, strict=True)
    return [channel for channel, band in bands if channel in instrument.zeeman or is_split_by_zeeman(band)]


class MicrowaveEngine(SpectralEngine):
    """Some channels of a microwave instrument.

    Parameters
    ----------
    instrument : MicrowaveSounder
        A built-in one, or the user's own.
    channels : sequence of str
        The names of those wanted.

    Attributes
    ----------
    zeeman : numpy.ndarray
        For each channel, whether Zeeman splitting, which is left out, matters to it.
    """

    gives_temperature = True
    takes_single_precision = True

    def __init__(self, instrument: MicrowaveSounder, channels: Sequence[str]) -> None:
        bands = dict(zip(instrument.channels, instrument.passbands, strict=True))
        self._bands, self._altitude = tuple(bands[channel] for channel in channels), instrument.altitude
        # The layers follow from all the instrument's channels, so that a channel is the same alone as among the others.
        self._spectrum = spectrum = spectrum_of(self._bands, transparent_above(instrument.passbands))
        self.labels, self.planck, self.gases = instrument.labels(channels), spectrum.planck, ["h2o", "o2"]
        self.zeeman = np.isin(channels, zeeman_channels(instrument))
        self.sources = {"microwave absorption": MODEL}
        self.wavenumber, self._distinct, self._repeats = np.unique(
            spectrum.wavenumber, return_index=True, return_inverse=True
        )
        self.batch_size = int(np.clip(2**16 // len(spectrum.wavenumber), 32, 2048))

    def _sea_emissivity(self, scenes: Scenes, warming: float = 0.0) -> np.ndarray:
        """(profile, channel), in the polarisation that each channel has at each profile's scan angle."""
        from upwell.physics.sea_surface import microwave_sea_emissivity

        assert scenes.wind_speed is not None
        angle, wind, skin = (
            np.where(scenes.levels > 0, values, spare)[:, None]
            for values, spare in ((scenes.zenith_angle, 0), (scenes.wind_speed, 0), (scenes.surface_temperature, 280))
        )
        centres, of_channel = np.unique([band.centre for band in self._bands], return_inverse=True)
        vertical, horizontal = (
            each[:, of_channel] for each in microwave_sea_emissivity(centres, angle, wind, skin + warming)
        )
        share = np.array([_VERTICAL_SHARE[band.polarisation] for band in self._bands])
        if self._altitude is not None:
            turned = (np.sin(np.radians(angle)) * EARTH_RADIUS / (EARTH_RADIUS + self._altitude)) ** 2
            share = share + turned * (1 - 2 * share)
        return horizontal + share * (vertical - horizontal)

    def _kernel(
        self, scenes: Scenes, out: Mapping[str, np.ndarray], emissivity: np.ndarray, place: np.ndarray, convert: bool
    ) -> Callable[[], np.ndarray]:
        """`place` is each frequency's fractional index into a row of `emissivity`."""
        surface = _c.Struct(
            "upwell_surface",
            () if convert else ("temperature", "emissivity", "marks"),
            temperature=scenes.surface_temperature,
            emissivity=emissivity,
            emissivity_count=emissivity.shape[1],
            emissivity_place=place,
            marks=scenes.marks,
        )
        outside = np.zeros(len(scenes), bool)
        arrays = {
            "terms": [out.get(name) for name in TERMS],
            "brightness_temperature": out.get("brightness_temperature"),
            "on_levels": [out.get(name) for name in _ON_LEVELS],
            "by_skin": out.get("jacobian_surface_temperature"),
            "by_emissivity": out.get("jacobian_emissivity"),
            "outside": outside.view(np.uint8),
        }
        results = _c.Struct("upwell_microwave_results", tuple(arrays), **arrays)
        profiles = kernel_profiles(scenes, self.gases, convert=convert)
        kernel = _c.bind("microwave", self._spectrum.struct, profiles, surface, results)

        def run() -> np.ndarray:
            kernel()
            return outside

        return run

    def _bound(self, scenes: Scenes, out: Mapping[str, np.ndarray], convert: bool) -> Callable[[], np.ndarray]:
        if scenes.wind_speed is None:
            points = scenes.emissivity_wavenumber
            place = np.interp(self._spectrum.wavenumber, points, np.arange(len(points)))
            return self._kernel(scenes, out, scenes.emissivity, place, convert)

        emissivity, by_emissivity = np.zeros((2, len(scenes), len(self.labels)), np.float32)
        by_emissivity = out.get("jacobian_emissivity", by_emissivity)
        with_emissivity = {**out, "jacobian_emissivity": by_emissivity}
        kernel = self._kernel(scenes, with_emissivity, emissivity, self._spectrum.channel, convert)

        def run_over_the_sea() -> np.ndarray:
            emissivity[:] = self._sea_emissivity(scenes)
            outside = kernel()
            if (by_skin := out.get("jacobian_surface_temperature")) is not None:
                change = self._sea_emissivity(scenes, _WARMING) - self._sea_emissivity(scenes, -_WARMING)
                by_skin += by_emissivity * change / (2 * _WARMING)
            return outside

        return run_over_the_sea

    def bind(self, scenes: Scenes, out: Mapping[str, np.ndarray]) -> Callable[[], np.ndarray]:
        # Each run is one call of the kernel, after the emissivity if the surface is the sea.
        return self._bound(scenes, out, convert=False)

    def run(self, scenes: Scenes, out: Mapping[str, np.ndarray], threads: int) -> np.ndarray:
        return self._bound(scenes, out, convert=True)()

    def is_outside_range(self, scene: Scenes, layers: Layers) -> bool:
        """Whether a single scene lies outside the table of absorption.

        Parameters
        ----------
        scene : Scenes
            One profile.
        layers : Layers
            Its layers, which this engine does not need.

        Returns
        -------
        bool
            True if it has over 10 % of water, or air outside 100 to 400 K or above 2000 hPa.
        """
        return bool(self.run(scene, {}, 1)[0])

    def refined(self, scene: Scenes) -> Scenes:
        """A single scene on the levels that the other views' transfer needs.

        Parameters
        ----------
        scene : Scenes
            One profile.

        Returns
        -------
        Scenes
            The same atmosphere, with each layer cut into equal steps of ln p.
        """
        # Absorption changes with height much faster than temperature does, so in a thick layer the source is far from
        # linear in optical depth. The other views' transfer takes it as linear, and needs 100 steps in a unit of ln p.
        pressure = np.maximum(scene.pressure[0, : scene.levels[0]], 1e-8)
        steps = 100 * np.clip(np.sqrt(pressure[:-1] / 300), 0.2, 1)
        cuts = np.maximum(np.ceil(-np.diff(np.log(pressure)) * steps), 1).astype(int)
        layer = np.repeat(np.arange(len(cuts)), cuts)
        share = (np.arange(len(layer)) - (np.cumsum(cuts) - cuts)[layer]) / cuts[layer]
        return on_levels(
            scene, np.append(pressure[layer] * (pressure[layer + 1] / pressure[layer]) ** share, pressure[-1])
        )

    def channel_means(self, layers: Layers, spectra: Spectra, threads: int) -> np.ndarray:
        spectrum = self._spectrum
        vertical = _c.Struct(
            "upwell_microwave_layers",
            count=len(layers.pressure),
            pressure=layers.pressure,
            temperature=layers.temperature,
            water=layers.fractions["h2o"],
            oxygen=layers.fractions["o2"],
            air=layers.air,
        )
        depth = np.empty((len(layers.pressure), len(spectrum.wavenumber)), np.float32)
        _c.call("microwave_depth", spectrum.struct, vertical, depth)
        nodes = np.pad(self._distinct, (0, -len(self._distinct) % _c.TILE), "edge")
        values = spectra(spectrum.wavenumber[nodes], depth.take(nodes, axis=1))
        return np.add.reduceat(values[:, self._repeats] * spectrum.weight, spectrum.starts, axis=1)
