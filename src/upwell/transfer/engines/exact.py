"""The exact engine: line by line, one piece of spectrum at a time."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from upwell._parallel import thread_map
from upwell.instruments import BandPlanck
from upwell.instruments.responses import Shape
from upwell.spectroscopy import Spectroscopy
from upwell.spectroscopy.absorption import CHUNK, NEGLIGIBLE, Absorbers, Grid, grids_over
from upwell.transfer.engines.engine import TERMS, Spectra, SpectralEngine, monochromatic_terms
from upwell.transfer.scenes import Layers, Scenes

_MOST_VALUES = 2**24  # optical depths held at once by a thread


def binned(spectra: np.ndarray, grid: Grid, step: float) -> np.ndarray:
    """Spectra as triangular bins.

    Parameters
    ----------
    spectra : ndarray
        (row, wavenumber), in any unit.
    grid : Grid
        Their wavenumbers.
    step : float
        The distance between bins, cm⁻¹: a multiple of the grid's step.

    Returns
    -------
    ndarray
        (row, bin). The two end bins are halves, which the next grid completes.
    """
    points = round(step / grid.step)
    upper = np.arange(points, dtype=np.float32) / points
    cells = spectra.reshape(len(spectra), -1, points)
    bins = np.zeros((len(spectra), cells.shape[1] + 1))
    bins[:, :-1] = np.einsum("rcp,p->rc", cells, (1 - upper) / points)
    bins[:, 1:] += np.einsum("rcp,p->rc", cells, upper / points)
    return bins


def spans_of(shapes: Sequence[Shape]) -> list[tuple[float, float]]:
    """The stretches of spectrum that some channels see.

    Parameters
    ----------
    shapes : sequence of Shape
        The channels' responses.

    Returns
    -------
    list of pairs
        Rising and apart, in whole cm⁻¹ and with room for the last bins.
    """
    spans: list[tuple[float, float]] = []
    for low, high in sorted(shape.span for shape in shapes):
        low, high = np.floor(low - 0.1), np.ceil(high + 0.1)
        if spans and low <= spans[-1][1]:
            low, high = spans[-1][0], max(high, spans.pop()[1])
        spans.append((low, high))
    return spans


def absorbers_of(spectroscopy: Spectroscopy, layers: Layers, negligible: float = NEGLIGIBLE) -> Absorbers:
    """A profile's layers, ready for the line-by-line sum.

    Parameters
    ----------
    spectroscopy : Spectroscopy
        What absorbs.
    layers : Layers
        The profile.
    negligible : float
        A line is left out where its optical depth, were all layers alike, would integrate to less, cm⁻¹.

    Returns
    -------
    Absorbers
    """
    return Absorbers(
        spectroscopy, layers.pressure, layers.temperature, layers.columns, layers.fractions, negligible=negligible
    )


class ExactEngine(SpectralEngine):
    """Channels of any shape, from the spectroscopy of a data folder.

    Parameters
    ----------
    spectroscopy : Spectroscopy
        What absorbs.
    shapes : mapping
        Each channel's response, by its label.
    """

    batch_size = 1
    has_jacobians = False

    def __init__(self, spectroscopy: Spectroscopy, shapes: Mapping[str, Shape]) -> None:
        self.spectroscopy, self.labels, self.shapes = spectroscopy, list(shapes), list(shapes.values())
        self.gases, self.sources = spectroscopy.gases, spectroscopy.checksums
        self.planck = BandPlanck.join([shape.planck for shape in self.shapes])
        self.spans = spans_of(self.shapes)
        self.step = max(min(shape.step for shape in self.shapes), Grid(int(self.spans[-1][1]), 1).step)

    @cached_property
    def _weights(self) -> list[tuple[int, np.ndarray]]:
        return [shape.weights(self.step) for shape in self.shapes]

    @cached_property
    def wavenumber(self) -> np.ndarray:  # type: ignore[override]
        return np.concatenate([grid.wavenumber for span in self.spans for grid in grids_over(*span)])

    def channel_means(self, layers: Layers, spectra: Spectra, threads: int) -> np.ndarray:
        absorbers = absorbers_of(self.spectroscopy, layers, NEGLIGIBLE / max(1, layers.slant.max() / 4))
        width = CHUNK
        while width > 1 and len(layers.pressure) * Grid(int(self.spans[0][0]), width).count > _MOST_VALUES:
            width //= 2
        grids = [grid for span in self.spans for grid in grids_over(*span, width)]

        def piece(grid: Grid) -> np.ndarray:
            return binned(spectra(grid.wavenumber, absorbers.depth(grid)), grid, self.step)

        origin, end = round(self.spans[0][0] / self.step), round(self.spans[-1][1] / self.step)
        bins = np.empty(0)
        for grid, part in zip(grids, thread_map(piece, grids, threads), strict=True):
            if not bins.size:
                bins = np.zeros((len(part), end + 1 - origin))
            first = round(grid.start / self.step) - origin
            bins[:, first : first + part.shape[1]] += part
        means = [bins[:, first - origin : first - origin + len(weights)] @ weights for first, weights in self._weights]
        return np.transpose(means)

    def _run_one(self, scenes: Scenes, index: int, out: Mapping[str, np.ndarray], threads: int) -> None:
        layers = scenes.layers(index, self.gases)

        def spectra(wavenumber: np.ndarray, depth: np.ndarray) -> np.ndarray:
            return monochromatic_terms(
                *(wavenumber, depth, layers.slant, layers.level_temperature, scenes.surface_temperature[index]),
                *(scenes.emissivity_at(index, wavenumber), scenes.marks[index]),
                level_transmittance="level_transmittance" in out,
            )

        means = self.channel_means(layers, spectra, threads)
        for name, values in zip(TERMS, means, strict=False):
            if name in out:
                out[name][index] = values
        if "level_transmittance" in out:
            out["level_transmittance"][index, :, : scenes.levels[index]] = means[len(TERMS) :].T

    def run(self, scenes: Scenes, out: Mapping[str, np.ndarray], threads: int) -> np.ndarray:
        for index in np.flatnonzero(scenes.levels).tolist():
            self._run_one(scenes, index, out, threads)
        return np.zeros(len(scenes), bool)
