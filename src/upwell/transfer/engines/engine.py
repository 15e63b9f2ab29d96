"""What `simulate` asks of an engine, and the monochromatic transfer that the infrared engines share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import numpy as np

from upwell import _c
from upwell.instruments import BandPlanck
from upwell.transfer.scenes import Layers, Scenes

TERMS = (
    "radiance",
    "transmittance",
    "path_radiance",
    "sky_radiance",
    "completed_fraction",
    "completed_humidity_fraction",
)
"""In the kernels' order. Engines fill the last two with the radiance emitted above `Scenes.marks`."""


Spectra = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From wavenumbers and vertical optical depths (layer, wavenumber) to any spectra, (row, wavenumber)."""


class Engine(ABC):
    """Turns scenes into the radiances of some channels."""

    labels: list[str]
    planck: BandPlanck
    gases: list[str]  # those it needs, water first
    sources: dict[str, str]  # what it rests on: checksums or versions, by name
    batch_size: int  # profiles worth one call
    has_jacobians = True

    @abstractmethod
    def run(self, scenes: Scenes, out: Mapping[str, np.ndarray], threads: int) -> np.ndarray:
        """Fill `out` for the scenes that are not rejected, and return which lie outside the engine's range.

        `out` holds zeroed, contiguous arrays. The first four `TERMS` are always there, as float64 (profile, channel).
        Where wanted, it also holds the other two, and as float32 `jacobian_surface_temperature` and
        `jacobian_emissivity` (profile, channel), and `jacobian_temperature`, `jacobian_GAS` and
        `level_transmittance` (profile, channel, level). Jacobians are of brightness temperature.
        """


class SpectralEngine(Engine):
    """An engine that lends its absorption and its channels to a transfer of the caller's own."""

    wavenumber: np.ndarray  # every one that it computes, rising

    @abstractmethod
    def channel_means(self, layers: Layers, spectra: Spectra, threads: int) -> np.ndarray:
        """The mean of `spectra` over each channel, (row, channel)."""

    def refined(self, scene: Scenes) -> Scenes:
        """A single scene on the levels that the engine needs for its accuracy."""
        return scene

    def is_outside_range(self, scene: Scenes, layers: Layers) -> bool:
        """Whether a single scene lies outside the engine's range."""
        return False


def monochromatic_terms(
    wavenumber: np.ndarray,
    depth: np.ndarray,
    slant: np.ndarray,
    temperature: np.ndarray,
    surface_temperature: float,
    emissivity: np.ndarray,
    marks: np.ndarray | tuple[int, int] = (0, 0),
    *,
    level_transmittance: bool = False,
) -> np.ndarray:
    """The `TERMS` at each wavenumber, followed if asked by the transmittance from each level: (row, wavenumber).

    `depth` is float32 (layer, wavenumber), from the surface to the observer, with rows that are contiguous and a
    multiple of 16 long. `slant` scales each layer's depth, and `temperature` is of the levels.
    """
    layers, count = depth.shape
    fits = depth.dtype == np.float32 and depth.strides[1] == 4 and depth.strides[0] > 0 and count % _c.TILE == 0
    if not fits or (len(wavenumber), len(emissivity), len(slant), len(temperature)) != (
        count,
        count,
        layers,
        layers + 1,
    ):
        raise TypeError("the arrays do not fit the transfer kernel")
    stride = depth.strides[0] // 4
    rows = np.lib.stride_tricks.as_strided(depth, ((layers - 1) * stride + count,), (4,))
    out = np.empty((len(TERMS) + (layers + 1) * level_transmittance, count), np.float32)
    wavenumber, emissivity, slant, temperature = (
        np.ascontiguousarray(values, np.float32) for values in (wavenumber, emissivity, slant, temperature)
    )
    _c.call(
        "transfer",
        *(count, wavenumber, emissivity, layers, rows, stride, slant, temperature, surface_temperature),
        *(np.clip(marks, 0, layers).astype(np.int32), out, out[len(TERMS) :] if level_transmittance else None),
    )
    return out
