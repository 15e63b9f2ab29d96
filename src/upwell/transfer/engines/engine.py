"""What `simulate` asks of an engine, and the monochromatic transfer that the infrared engines share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial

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
    """Turns scenes into the radiances of some channels.

    Attributes
    ----------
    labels : list of str
        The channels.
    planck : BandPlanck
        Their Planck functions.
    gases : list of str
        The gases that it needs, water first.
    sources : dict
        What it rests on: checksums or versions, by name.
    batch_size : int
        How many profiles are worth one call.
    has_jacobians : bool
        Whether it gives Jacobians.
    gives_temperature : bool
        Whether it fills `brightness_temperature` itself.
    takes_single_precision : bool
        Whether `bind` takes a gas as float32.
    """

    labels: list[str]
    planck: BandPlanck
    gases: list[str]
    sources: dict[str, str]
    batch_size: int
    has_jacobians = True
    gives_temperature = False
    takes_single_precision = False

    @abstractmethod
    def run(self, scenes: Scenes, out: Mapping[str, np.ndarray], threads: int) -> np.ndarray:
        """Fill `out` for the scenes that are not rejected.

        Parameters
        ----------
        scenes : Scenes
            The profiles, with every one of `gases`.
        out : mapping
            Zeroed, contiguous arrays. The first four `TERMS` are always there, as float64 (profile, channel). Where
            wanted, it also holds the other two and `brightness_temperature`, and as float32
            `jacobian_surface_temperature` and `jacobian_emissivity` (profile, channel), and `jacobian_temperature`,
            `jacobian_GAS` and `level_transmittance` (profile, channel, level). Jacobians are of brightness temperature.
        threads : int
            How many it may use.

        Returns
        -------
        ndarray
            For each scene, whether it lies outside the engine's range.
        """

    def bind(self, scenes: Scenes, out: Mapping[str, np.ndarray]) -> Callable[[], np.ndarray]:
        """`run` on one thread, made ready to be called many times on arrays that are refilled in place.

        Parameters
        ----------
        scenes : Scenes
            Its arrays are contiguous float64, but `levels` and `marks` int32 and `emissivity` float32.
        out : mapping
            As for `run`.

        Returns
        -------
        callable
            It takes nothing, and returns what `run` does. The next call may overwrite that array.
        """
        return partial(self.run, scenes, out, 1)


class SpectralEngine(Engine):
    """An engine that lends its absorption and its channels to a transfer of the caller's own."""

    wavenumber: np.ndarray  # every one that it computes, rising

    @abstractmethod
    def channel_means(self, layers: Layers, spectra: Spectra, threads: int) -> np.ndarray:
        """The mean of any spectra over each channel.

        Parameters
        ----------
        layers : Layers
            One profile's layers.
        spectra : callable
            From wavenumbers (cm⁻¹) and vertical optical depths (layer, wavenumber) to spectra, (row, wavenumber).
        threads : int
            How many it may use.

        Returns
        -------
        ndarray
            (row, channel).
        """

    def refined(self, scene: Scenes) -> Scenes:
        """A single scene on the levels that the engine needs for its accuracy."""
        return scene

    def is_outside_range(self, scene: Scenes, layers: Layers) -> bool:
        """Whether a single scene lies outside the engine's range."""
        return False


_PROFILE_ARRAYS = ("levels", "pressure", "temperature", "gas", "single_gas", "latitude", "elevation", "zenith_angle")


def kernel_profiles(scenes: Scenes, gases: Sequence[str], *, convert: bool) -> _c.Struct:
    """The kernels' view of some scenes, from which they work out gravity and the angle's cosine themselves.

    Parameters
    ----------
    scenes : Scenes
        The profiles. A gas may be float32.
    gases : sequence of str
        The gases to hand over, water first.
    convert : bool
        Copy an array that is not of the kernel's type and layout, instead of refusing it.

    Returns
    -------
    Struct
        An `upwell_profiles`.
    """
    amounts = [scenes.gases[gas] for gas in gases]
    if any(values.shape != scenes.pressure.shape for values in amounts):
        raise TypeError("a gas needs a value for each pressure")
    return _c.Struct(
        "upwell_profiles",
        () if convert else _PROFILE_ARRAYS,
        count=len(scenes),
        width=scenes.pressure.shape[1],
        gas_count=len(gases),
        levels=scenes.levels,
        pressure=scenes.pressure,
        temperature=scenes.temperature,
        gas=[None if values.itemsize == 4 else values for values in amounts],
        single_gas=[values if values.itemsize == 4 else None for values in amounts],
        gas_is_dry=np.array([gas in scenes.dry for gas in gases], np.uint8),
        latitude=scenes.latitude,
        elevation=scenes.elevation,
        zenith_angle=scenes.zenith_angle,
    )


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
    """Clear-sky transfer at each wavenumber, with a source that is linear in optical depth.

    Parameters
    ----------
    wavenumber : ndarray
        Rising, cm⁻¹; a multiple of 16 of them.
    depth : ndarray
        Vertical optical depth, float32 (layer, wavenumber) with contiguous rows, from the surface to the observer.
    slant : ndarray
        A factor on each layer's depth.
    temperature : ndarray
        Of the levels, K.
    surface_temperature : float
        Of the skin, K.
    emissivity : ndarray
        At each wavenumber.
    marks : pair of int
        The levels for the last two `TERMS`.
    level_transmittance : bool
        Add a row for each level, with its transmittance to the observer.

    Returns
    -------
    ndarray
        (row, wavenumber), starting with the `TERMS`.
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
    level_rows = layers + 1 if level_transmittance else 0
    out = np.empty((len(TERMS) + level_rows, count), np.float32)
    wavenumber, emissivity, slant, temperature = (
        np.ascontiguousarray(values, np.float32) for values in (wavenumber, emissivity, slant, temperature)
    )
    _c.call(
        "transfer",
        *(count, wavenumber, emissivity, layers, rows, stride, slant, temperature, surface_temperature),
        *(np.clip(marks, 0, layers).astype(np.int32), out, out[len(TERMS) :] if level_transmittance else None),
    )
    return out
