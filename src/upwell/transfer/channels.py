"""The channels of a simulation: which engine has each, and which of them hold light that the engines leave out."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from upwell.instruments import BandPlanck
from upwell.schema.radiances import ChannelFlag
from upwell.transfer.engines.engine import SpectralEngine

SUNLIT = (2000.0, np.inf)
"""cm⁻¹. At 2000 cm⁻¹ a surface that reflects 5 % of a high Sun looks 1 K warmer, and that grows with wavenumber."""
SUNLIT_IN_DRY_AIR = (1800.0, 2000.0)
"""cm⁻¹. Here water vapour hides the surface in all but dry air, so each profile is judged by its transmittance."""
OUT_OF_EQUILIBRIUM = (2200.0, 2400.0)
"""cm⁻¹: the 4.3 µm band of CO2, whose upper levels the Sun pumps (DeSouza-Machado and others 2007)."""
SUNSET = 91.0
"""The solar zenith angle, in degrees, at which the refracted disc has left the ground."""
SUNSET_ALOFT = 102.0
"""The same for the air that emits out of equilibrium: 100 km up, the horizon dips by 10°, and a slant view adds 2°."""

_LEAST_SHARE = 0.01  # of a channel's response, for a part of the spectrum to count
# Reflectance × two-way transmittance × cos(solar zenith) that adds 0.1 K: a white surface under a high Sun sends
# 3 mW m⁻² sr⁻¹ cm at 1950 cm⁻¹, where a scene at 270 K changes by 0.1 for each K.
_NOTICEABLE_REFLECTION = 0.003


def _touches(planck: BandPlanck, band: tuple[float, float]) -> np.ndarray:
    """Which channels reach into a band, judged by the nodes of their responses."""
    counted = planck.weights >= _LEAST_SHARE
    lowest, highest = np.where(counted, planck.nodes, np.inf).min(axis=1), (planck.nodes * counted).max(axis=1)
    return np.asarray((highest >= band[0]) & (lowest <= band[1]))


class Channels:
    """Engines, and the labels of their channels in the order asked for."""

    def __init__(self, engines: Sequence[SpectralEngine], labels: Sequence[str]) -> None:
        self.engines, self.labels = engines, labels
        self.gases = tuple(dict.fromkeys(gas for engine in engines for gas in engine.gases))
        self.sources = {name: source for engine in engines for name, source in engine.sources.items()}
        self.columns: list[np.ndarray | slice] = [slice(None)]
        if len(engines) > 1:
            column = {label: k for k, label in enumerate(labels)}
            self.columns = [_as_slice(np.array([column[label] for label in engine.labels])) for engine in engines]
        self.wavenumber = np.empty(len(labels))
        self._sunlit, self._dry, self._pumped, self._always = np.zeros((4, len(labels)), np.int8)
        for columns, engine in zip(self.columns, engines, strict=True):
            self.wavenumber[columns] = engine.planck.wavenumber
            self._sunlit[columns] = _touches(engine.planck, SUNLIT) * ChannelFlag.SUNLIGHT.value
            self._dry[columns] = _touches(engine.planck, SUNLIT_IN_DRY_AIR) * ChannelFlag.SUNLIGHT.value
            self._pumped[columns] = _touches(engine.planck, OUT_OF_EQUILIBRIUM) * ChannelFlag.NON_EQUILIBRIUM.value
            self._always[columns] = getattr(engine, "zeeman", False) * ChannelFlag.ZEEMAN.value
        self._dry_columns = np.flatnonzero(self._dry > self._sunlit)
        self.need_the_sun = bool(self._sunlit.any() or self._dry.any())
        self.can_be_flagged = self.need_the_sun or bool(self._always.any())

    @cached_property
    def coordinate(self) -> tuple[xr.Variable, xr.Index]:
        """`channel`, with its index."""
        labels = xr.Variable("channel", np.array(self.labels), {"long_name": "instrument and channel"})
        indexed = xr.Coordinates({"channel": labels})
        return indexed.variables["channel"], indexed.xindexes["channel"]

    def flags(self, solar_zenith_angle: np.ndarray, reflectance: np.ndarray, transmittance: np.ndarray) -> np.ndarray:
        """`channel_flag`, from one angle (degrees; NaN if unknown) and one reflectance a profile."""
        angle, unknown = solar_zenith_angle[:, None], np.isnan(solar_zenith_angle)
        flags = ~(angle >= SUNSET) * self._sunlit | ~(angle >= SUNSET_ALOFT) * self._pumped
        if self._dry_columns.size and reflectance.any():
            sunlight = np.where(unknown, 1, np.cos(np.radians(solar_zenith_angle)))
            reflected = (reflectance * sunlight)[:, None] * transmittance[:, self._dry_columns] ** 2
            flags[:, self._dry_columns] |= (reflected > _NOTICEABLE_REFLECTION) * self._dry[self._dry_columns]
        if unknown.any():
            flags |= (unknown[:, None] & (flags != 0)) * np.int8(ChannelFlag.SUN_UNKNOWN.value)
        return np.asarray(flags | self._always)


def _as_slice(columns: np.ndarray) -> np.ndarray | slice:
    """Neighbouring columns as a slice, through which numpy copies faster."""
    first = int(columns[0])
    return slice(first, first + len(columns)) if np.array_equal(columns, first + np.arange(len(columns))) else columns
