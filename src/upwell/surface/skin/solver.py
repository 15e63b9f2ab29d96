"""Skin temperature from observed values and the terms of an atmosphere: checked arrays over the kernel."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from upwell._parallel import thread_count, thread_map
from upwell.errors import InputError
from upwell.io.images.image import PixelFlag
from upwell.schema import convert_units
from upwell.schema.values import number
from upwell.surface.skin import _layout as at
from upwell.surface.skin.band import Band

_TASK = 2**19  # pixels
_NONE = np.zeros(0, np.float32)
_MEAN_AIR = 280.0  # K: where terms come without a profile, the temperature at which the air is taken to emit


@dataclass(frozen=True, kw_only=True)
class InputErrors:
    """The standard uncertainties from which a pixel's is found. They are taken to be independent.

    Parameters
    ----------
    noise : float
        Of the observed brightness temperature, in K at 300 K.
    emissivity : float
        Of the surface's emissivity.
    humidity : float
        Of the whole profile's water vapour, as a fraction of it.
    air_temperature : float
        Of the whole profile's temperature, in K.
    """

    noise: float = 0.2
    emissivity: float = 0.01
    humidity: float = 0.1
    air_temperature: float = 1.0

    def __post_init__(self) -> None:
        for name, unit, limit in (
            ("noise", "K", 20),
            ("emissivity", "1", 1),
            ("humidity", "1", 1),
            ("air_temperature", "K", 20),
        ):
            object.__setattr__(self, name, number(getattr(self, name), unit, name, difference=True))
            if not 0 <= getattr(self, name) <= limit:
                raise InputError(f"the uncertainty of {name} must be from 0 to {limit}, not {getattr(self, name):g}")


@dataclass
class Terms:
    """Each pixel's `own` terms (term, pixel), or a `table` (elevation, zenith angle, term) on evenly spaced nodes."""

    table: np.ndarray = field(default_factory=lambda: np.zeros((1, 1, at.TERMS)))
    elevations: np.ndarray = field(default_factory=lambda: np.zeros(1))
    angles: np.ndarray = field(default_factory=lambda: np.zeros(1))
    own: np.ndarray = field(default_factory=lambda: np.zeros((at.TERMS, 0), np.float32))
    middle: tuple[float, ...] = ()
    """For the record: transmittance, path and sky radiance at the table's middle node."""

    @classmethod
    def given(cls, band: Band, clear: ArrayLike, path: ArrayLike, sky: ArrayLike, errors: InputErrors) -> "Terms":
        """From a transmittance, a path radiance and a sky radiance alone: numbers, or one value a pixel.

        With no profile to disturb, the humidity's error is put on the optical depth of an isothermal air.
        """
        clear, path, sky = (each.ravel() for each in np.broadcast_arrays(clear, path, sky))
        terms = np.zeros((at.TERMS, clear.size), np.float32)
        terms[at.TRANSMITTANCE], terms[at.PATH], terms[at.REFLECTED] = clear, path, clear * sky
        with np.errstate(all="ignore"):
            terms[at.MOISTER] = errors.humidity * clear * np.log(clear)
            terms[at.MOISTER + 1] = -terms[at.MOISTER] * path / np.maximum(1 - clear, 1e-3)
        terms[at.WARMER + 1] = path * (errors.air_temperature * band.slope(_MEAN_AIR) / float(band.radiance(_MEAN_AIR)))
        return cls(terms.T[None], middle=(clear[0], path[0], sky[0])) if clear.size == 1 else cls(own=terms)

    @property
    def axes(self) -> np.ndarray:
        nodes = self.elevations, self.angles
        return np.array([(x[0], 1 / (x[1] - x[0]) if x.size > 1 else 0) for x in nodes], np.float32).ravel()


def _flat(values: ArrayLike | None, shape: tuple[int, ...]) -> np.ndarray:
    if values is None:
        return _NONE
    array = np.asarray(values, np.float32)
    return np.require(array if array.shape == shape else np.broadcast_to(array, shape), requirements=["C", "W"]).ravel()


def solve(
    band: Band,
    observed: np.ndarray,
    units: str,
    emissivity: ArrayLike,
    terms: Terms,
    *,
    elevation: ArrayLike | None = None,
    zenith_angle: ArrayLike | None = None,
    flags: np.ndarray | None = None,
    errors: InputErrors | None = None,
    keep_clouds: bool = False,
    threads: int | None = None,
) -> dict[str, np.ndarray]:
    """`surface_temperature`, `flag` and, with `errors`, `uncertainty`, each in the shape of `observed`.

    The maps of elevation and of zenith angle, from 0 up, are needed where the table has more than one node.
    """
    from upwell.surface.skin import _kernels

    shape, scale = observed.shape, band.scale(units)
    values = _flat(observed if scale else convert_units(observed, units, "K"), shape)
    emissivity = _flat(emissivity, np.shape(emissivity) if np.size(emissivity) == 1 else shape)
    elevation = _flat(elevation if terms.elevations.size > 1 else None, shape)
    zenith_angle = _flat(zenith_angle if terms.angles.size > 1 else None, shape)
    temperature, uncertainty = np.empty(values.size, np.float32), np.empty(values.size if errors else 0, np.float32)
    found = np.zeros(values.size, np.uint8) if flags is None else np.array(flags, np.uint8, order="C").ravel()
    sigma = np.array([errors.noise * band.slope(300.0), errors.emissivity] if errors else [0, 0], np.float32)
    table, axes, constants = np.ascontiguousarray(terms.table, np.float32), terms.axes, band.constants
    kept = int(PixelFlag.CLOUD_SHADOW | (PixelFlag.CLOUD if keep_clouds else 0))

    def work(first: int) -> None:
        part = slice(first, first + _TASK)
        inputs = values[part], scale, emissivity[part] if emissivity.size > 1 else emissivity
        air = np.ascontiguousarray(terms.own[:, part]), table, axes, elevation[part], zenith_angle[part]
        _kernels.solve(constants, sigma, *inputs, *air, kept, temperature[part], uncertainty[part], found[part])

    for _ in thread_map(work, range(0, values.size, _TASK), thread_count(threads) if values.size > _TASK else 1):
        pass
    result: dict[str, np.ndarray] = {"surface_temperature": temperature, "uncertainty": uncertainty, "flag": found}
    return {name: array.reshape(shape) for name, array in result.items() if errors or name != "uncertainty"}
