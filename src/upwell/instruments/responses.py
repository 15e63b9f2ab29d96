"""What a channel sees of the spectrum: a measured response, or the line shape of an interferometer or a grating.

All give their weights on a grid of bins, `step` cm⁻¹ apart. A bin holds the spectrum's mean under a triangle
that reaches the two neighbouring bins.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.instruments.band_planck import BandPlanck, gauss_rule
from upwell.schema.values import numbers

WIDEST_STEP = 2.0**-5
NARROWEST_STEP = 2.0**-9
_TAIL = 2e-5  # the share of a response's area that is cut from each end
_UNCOVERED = 5e-4  # the share that may lie beyond the spectroscopy
_OVERHANG = 0.1  # the same for the short-wave edge of a `ShortWaveWindow`


class Response:
    """A measured response, linear in wavenumber between its points. Each tail with under 2e-5 of the area is cut.

    Parameters
    ----------
    wavenumber : array_like
        cm⁻¹, in any order.
    response : array_like
        On any linear scale. Negative values are noise and count as 0.
    """

    def __init__(self, wavenumber: ArrayLike, response: ArrayLike) -> None:
        x = np.asarray(numbers(wavenumber, "cm-1", "wavenumber"), dtype=float)
        y = np.asarray(numbers(response, None, "response"), dtype=float)
        if x.ndim != 1 or x.shape != y.shape or not (np.isfinite(x).all() and np.isfinite(y).all()):
            raise InputError("a response needs as many finite values as wavenumbers")
        order = np.arange(len(x))[::-1] if len(x) and x[0] > x[-1] else np.arange(len(x))
        order = order[np.argsort(x[order], kind="stable")]  # the two points of a vertical edge keep their order
        x, y = x[order], np.maximum(y[order], 0)
        area = np.concatenate([[0], np.cumsum(np.diff(x) * (y[:-1] + y[1:]) / 2)])
        if not area[-1] > 0:
            raise InputError("a response needs at least two wavenumbers and a value above 0")
        first = np.searchsorted(area, _TAIL * area[-1], "right") - 1
        kept = slice(first, np.searchsorted(area, (1 - _TAIL) * area[-1]) + 1)
        self.wavenumber, self.response = x[kept], y[kept] / y.max()
        self._area = (area[kept] - area[first]) / y.max()

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest wavenumber that counts."""
        return float(self.wavenumber[0]), float(self.wavenumber[-1])

    @property
    def width(self) -> float:
        """The area under the response scaled to a peak of 1, cm⁻¹."""
        return float(self._area[-1])

    @property
    def step(self) -> float:
        """The widest bins that resolve this response."""
        return float(np.clip(2.0 ** np.floor(np.log2(self.width / 64)), NARROWEST_STEP, WIDEST_STEP))

    def within(self, low: float, high: float) -> "Response | None":
        """The response cut to a range of wavenumbers.

        Parameters
        ----------
        low, high : float
            The range, cm⁻¹.

        Returns
        -------
        Response or None
            None if that would cut more than 0.05 % of its area.
        """
        x = self.wavenumber
        if low <= x[0] and x[-1] <= high:
            return self
        if np.diff(np.interp([low, high], x, self._area))[0] < (1 - _UNCOVERED) * self.width:
            return None
        kept = np.unique(x.clip(low, high))
        return Response(kept, np.interp(kept, x, self.response))

    def weights(self, step: float) -> tuple[int, np.ndarray]:
        """The shape on a grid of bins.

        Parameters
        ----------
        step : float
            The bins' spacing, cm⁻¹.

        Returns
        -------
        first : int
            The number of the first bin, whose centre is `first` times `step`.
        weights : numpy.ndarray
            From that bin on. They sum to 1.
        """
        x, y = self.wavenumber, self.response
        first, last = round(x[0] / step), round(x[-1] / step)
        edges = np.clip((np.arange(first, last + 2) - 0.5) * step, x[0], x[-1])
        below = np.searchsorted(x, edges, "right") - 1
        area = np.diff(self._area[below] + (edges - x[below]) * (y[below] + np.interp(edges, x, y)) / 2).clip(0)
        return first, area / area.sum()

    @cached_property
    def planck(self) -> BandPlanck:
        """The Planck function averaged over this response."""
        step = max(self.step, (self.span[1] - self.span[0]) / 2**16)
        first, weights = self.weights(step)
        nodes, node_weights = gauss_rule((first + np.arange(len(weights))) * step, weights)
        return BandPlanck(nodes[None], node_weights[None])


class ShortWaveWindow(Response):
    """The response of a 3.7 or 3.9 µm channel, whose short-wave edge may reach past the end of the line list.

    Up to a tenth of its area may, which is 5 % of its radiance. That edge is kept, so that the band's Planck function
    is the whole band's, and is simulated with the continuum and whatever lines there are.
    """

    def within(self, low: float, high: float) -> Response | None:
        """The response without its far tail, or None if a range of wavenumbers (cm⁻¹) lacks too much of it."""
        edge, tail = np.interp(np.array([1 - _OVERHANG, 1 - _UNCOVERED / 2]) * self.width, self._area, self.wavenumber)
        return super().within(low, max(high, tail)) if edge <= high else None


@dataclass(frozen=True)
class Apodisation:
    """An interferometer's weighting of its interferogram, as a function of optical path difference in cm."""

    function: Callable[[np.ndarray], np.ndarray]
    longest_path: float


REACH = 35.0
"""How far from its centre a line shape is followed, cm⁻¹. Its last 5 cm⁻¹ are tapered."""


@lru_cache(maxsize=16)
def _line_shape(apodisation: Apodisation, step: float) -> np.ndarray:
    """The cosine transform of the apodisation, sharpened by as much as the triangular bins blur."""
    path, weight = np.polynomial.legendre.leggauss(384)
    path = (path + 1) * apodisation.longest_path / 2
    offset = np.arange(round(REACH / step)) * step
    half = np.cos(2 * np.pi * offset[:, None] * path) @ (
        weight * apodisation.function(path) / np.sinc(path * step) ** 2
    )
    half *= np.sin(np.pi / 2 * np.minimum((REACH - offset) / 5, 1)) ** 2
    shape = np.concatenate([half[:0:-1], half])
    return shape / shape.sum()


@dataclass(frozen=True)
class LineShape:
    """One channel of an interferometer, side lobes included. Its centre is a multiple of 1/32 cm⁻¹."""

    centre: float
    apodisation: Apodisation
    step = WIDEST_STEP

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest wavenumber that counts."""
        return self.centre - REACH, self.centre + REACH

    def within(self, low: float, high: float) -> "LineShape | None":
        """Itself if it lies within a range of wavenumbers, else None."""
        return self if low <= self.span[0] and self.span[1] <= high else None

    def weights(self, step: float) -> tuple[int, np.ndarray]:
        """The number of the first bin and the weights from there on, as `Response.weights` gives them."""
        shape = _line_shape(self.apodisation, step)
        return round(self.centre / step) - len(shape) // 2, shape

    @property
    def planck(self) -> BandPlanck:
        """The Planck function at the centre: over so narrow a shape, its mean differs by under 0.0001 K."""
        return BandPlanck.at(self.centre)


GRATING_REACH = 6.0
"""How far from its centre a grating's shape is followed, in full widths."""


@dataclass(frozen=True)
class GratingShape:
    """One channel of AIRS, modelled from its `centre` and its full `width` at half maximum, both in cm⁻¹.

    With x the distance from the centre in half widths, it is 0.95 exp(−ln 2 x^(2 + x / 2)) + 0.05 / (1 + x^1.8): a core
    a little flatter than a Gaussian, and wings. The measured shapes (Strow et al. 2003) also have fringes.
    """

    centre: float
    width: float
    step = WIDEST_STEP

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest wavenumber that counts."""
        return self.centre - GRATING_REACH * self.width, self.centre + GRATING_REACH * self.width

    def within(self, low: float, high: float) -> "GratingShape | None":
        """Itself if it lies within a range of wavenumbers, else None."""
        return self if low <= self.span[0] and self.span[1] <= high else None

    def weights(self, step: float) -> tuple[int, np.ndarray]:
        """The number of the first bin and the weights from there on, as `Response.weights` gives them."""
        first, last = int(np.ceil(self.span[0] / step)), int(self.span[1] / step)
        x = np.abs(np.arange(first - 1, last + 2) * step - self.centre) / (self.width / 2)
        shape = 0.95 * 0.5 ** (x ** (2 + x / 2)) + 0.05 / (1 + x**1.8)
        sharpened = shape[1:-1] - np.diff(shape, 2) / 12  # by as much as the triangular bins blur
        return first, sharpened / sharpened.sum()

    @property
    def planck(self) -> BandPlanck:
        """The Planck function at the centre: over so narrow a shape, its mean differs by under 0.001 K."""
        return BandPlanck.at(self.centre)


Shape = Response | LineShape | GratingShape
