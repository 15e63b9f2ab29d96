"""The built-in infrared spectrometers: IASI, CrIS and AIRS."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from upwell.instruments.catalogue._loaders import AIRS_CHANNELS, airs_shapes
from upwell.instruments.kinds import GratingSpectrometer, Instrument, Interferometer, numbered
from upwell.instruments.responses import Apodisation


def _hamming(longest: float) -> Apodisation:
    return Apodisation(lambda path: 0.54 + 0.46 * np.cos(np.pi * path / longest), longest)


_GAUSSIAN = Apodisation(lambda path: np.exp(-0.889927 * path**2), 2.0)
_FULL, _HALF, _QUARTER = _hamming(0.8), _hamming(0.4), _hamming(0.2)
_CRIS_SOURCE = "Han et al. (2013), with Hamming's apodisation"

# name, description, source, and for each band its first and last centre and their spacing in cm⁻¹, and its apodisation
_INTERFEROMETERS = (
    ("iasi", "interferometer, level 1C", "EUMETSAT's level 1C: a Gaussian of 0.5 cm-1", [(645, 2760, 0.25, _GAUSSIAN)]),
    (
        "cris",
        "interferometer, full resolution",
        _CRIS_SOURCE,
        [(650, 1095, 0.625, _FULL), (1210, 1750, 0.625, _FULL), (2155, 2550, 0.625, _FULL)],
    ),
    (
        "cris-nsr",
        "interferometer, normal resolution",
        _CRIS_SOURCE,
        [(650, 1095, 0.625, _FULL), (1210, 1750, 1.25, _HALF), (2155, 2550, 2.5, _QUARTER)],
    ),
)


def _interferometer(
    name: str, description: str, source: str, bands: Sequence[tuple[float, float, float, Apodisation]]
) -> Interferometer:
    centres = np.concatenate([np.arange(low, high + step / 2, step) for low, high, step, _ in bands])
    return Interferometer(
        name=name,
        channels=numbered(1, len(centres)),
        description=description,
        source=source,
        wavenumbers=tuple(centres.tolist()),
        apodisation=bands[0][-1],
        later_bands={low: apodisation for low, _, _, apodisation in bands[1:]},
    )


def _airs() -> GratingSpectrometer:
    return GratingSpectrometer(
        name="airs",
        channels=numbered(1, AIRS_CHANNELS),
        description="grating spectrometer, modelled shapes",
        source="NASA's channel properties, version 6.8.1, numbered as in level 1B",
        note="The channels' shapes are modelled from their centres and widths, not measured.",
        load=airs_shapes,
    )


def spectrometers() -> dict[str, Callable[[], Instrument]]:
    """The built-in instruments that resolve the infrared spectrum.

    Returns
    -------
    dict
        By name, a function that makes each.
    """
    return {**{row[0]: partial(_interferometer, *row) for row in _INTERFEROMETERS}, "airs": _airs}
