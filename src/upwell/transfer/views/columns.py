"""A column of layers at many wavenumbers: what it sends up and down, along the line of sight or at other angles."""

from dataclasses import dataclass, replace

import numpy as np

from upwell.physics import planck_radiance
from upwell.physics.constants import COSMIC_BACKGROUND
from upwell.transfer.engines.engine import monochromatic_terms


def hemisphere(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's cosines of the zenith angle, and the weights that turn radiances there into flux over π."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights * (nodes + 1) / 2


_SKY_ANGLES = hemisphere(8)


@dataclass(frozen=True)
class Column:
    """`depth` is vertical, (layer, wavenumber). A layer marked `grey` has the same depth at every angle."""

    wavenumber: np.ndarray
    depth: np.ndarray
    slant: np.ndarray
    temperature: np.ndarray
    grey: np.ndarray

    def part(self, bottom: int, top: int | None = None) -> "Column":
        """The layers between two levels."""
        layers, levels = slice(bottom, top), slice(bottom, None if top is None else top + 1)
        return Column(
            self.wavenumber, self.depth[layers], self.slant[layers], self.temperature[levels], self.grey[layers]
        )

    def at(self, cosine: float) -> "Column":
        """The same layers, flat, crossed at another zenith angle."""
        return replace(self, slant=np.full(len(self.slant), 1 / cosine))

    def terms(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The transmittance, and what the layers emit upward from their top and downward from their foot."""
        if not len(self.slant):
            return np.ones(len(self.wavenumber)), np.zeros(len(self.wavenumber)), np.zeros(len(self.wavenumber))
        slant, black = np.where(self.grey, 1, self.slant), np.ones(len(self.wavenumber), np.float32)
        terms = monochromatic_terms(self.wavenumber, self.depth, slant, self.temperature, self.temperature[0], black)
        return terms[1], terms[2], terms[3]

    def space(self) -> np.ndarray | float:
        """The cosmic background, which only microwaves see."""
        return planck_radiance(self.wavenumber, COSMIC_BACKGROUND) if self.wavenumber[0] < 50 else 0.0

    def sky(self) -> np.ndarray:
        """The radiance that comes down to the foot of a column that reaches space."""
        transmittance, _, downward = self.terms()
        return downward + transmittance * self.space()

    def diffuse_sky(self, angles: tuple[np.ndarray, np.ndarray] = _SKY_ANGLES) -> np.ndarray:
        """The downward flux at the foot, over π."""
        return np.sum([weight * self.at(cosine).sky() for cosine, weight in zip(*angles, strict=True)], axis=0)
