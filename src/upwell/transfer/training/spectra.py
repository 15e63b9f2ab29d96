"""The exact engine's results for the training scenes: binned spectra, and monochromatic values at candidate nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from upwell._parallel import Progress, thread_map
from upwell._version import __version__
from upwell.instruments.responses import WIDEST_STEP, Shape
from upwell.spectroscopy import Spectroscopy
from upwell.spectroscopy.absorption import CHUNK, Grid, grids_over
from upwell.transfer.engines.engine import monochromatic_terms
from upwell.transfer.engines.exact import absorbers_of, binned, spans_of
from upwell.transfer.scenes import Scenes
from upwell.transfer.training._store import key_of, stored
from upwell.transfer.training.atmospheres import VIEWS

FITTED = [0, 1, 3]
"""Radiance, transmittance and sky radiance, among the transfer's terms."""
_CANDIDATES = 96  # for each cm⁻¹, where the bins are widest
_COARSER = 8  # times the exact engine's bins for a narrow response, whose weights are sharpened to make up for it


@dataclass(frozen=True)
class _Piece:
    wavenumber: np.ndarray
    samples: np.ndarray  # (candidate, term, scene)
    bins: np.ndarray  # (bin, term, scene)


def _candidates(depth: np.ndarray, count: int) -> np.ndarray:
    """Grid points spread evenly, with a third of them drawn to the narrow cores of the upper atmosphere's lines."""
    aloft = np.log(depth[len(depth) * 2 // 3 :].sum(axis=0) + 0.01)
    change = np.abs(np.diff(aloft, prepend=aloft[0])).astype(float)
    measure = np.cumsum(2 / len(change) + change / max(change.sum(), 1))
    return np.unique(np.searchsorted(measure, (np.arange(count) + 0.5) * measure[-1] / count))


class TrainingSpectra:
    """Computed a chunk at a time into `folder`, where a later run with the same inputs finds what is done."""

    def __init__(
        self,
        spectroscopy: Spectroscopy,
        scenes: Scenes,
        shapes: Sequence[Shape],
        folder: Path,
        threads: int,
        progress: Progress,
    ) -> None:
        spans = spans_of(shapes)
        self.step = max(
            min(WIDEST_STEP, _COARSER * min(shape.step for shape in shapes)), Grid(int(spans[-1][1]), 1).step
        )
        self._scenes, self._folder = scenes, folder
        gases = [gas for gas in spectroscopy.gases if gas in scenes.gases]
        self._layers = [scenes.layers(index, gases) for index in range(len(scenes))]
        self._absorbers = [absorbers_of(spectroscopy, layers) for layers in self._layers[::VIEWS]]
        inputs = (scenes.pressure, scenes.temperature, scenes.zenith_angle, *scenes.gases.values())
        self.key = key_of(__version__, spectroscopy.checksums, self.step, *inputs)

        self.grids = [grid for span in spans for grid in grids_over(*span, CHUNK)]
        self._pieces = []
        progress("exact spectra", 0, len(self.grids))
        for done, grid in enumerate(self.grids):
            self._pieces.append(self._piece(grid, threads))
            progress("exact spectra", done + 1, len(self.grids))
        self.wavenumber = np.concatenate([piece.wavenumber for piece in self._pieces])
        self._starts = np.cumsum([0, *(len(piece.wavenumber) for piece in self._pieces)])

    def _compute(self, grid: Grid, threads: int) -> _Piece:
        scenes, wavenumber = self._scenes, grid.wavenumber
        count = round(_CANDIDATES * grid.width / (32 * self.step))
        chosen = _candidates(self._absorbers[0].depth(grid), count)
        samples = np.empty((len(chosen), len(FITTED), len(scenes)), np.float32)
        bins = np.empty((round(grid.width / self.step) + 1, len(FITTED), len(scenes)), np.float32)

        def atmosphere(number: int) -> None:
            depth = self._absorbers[number].depth(grid)
            for index in range(number * VIEWS, (number + 1) * VIEWS):
                layers, surface = self._layers[index], scenes.surface_temperature[index]
                emissivity = scenes.emissivity_at(index, wavenumber)
                terms = monochromatic_terms(
                    wavenumber, depth, layers.slant, layers.level_temperature, surface, emissivity
                )
                samples[:, :, index] = terms[FITTED][:, chosen].T
                bins[:, :, index] = binned(terms[FITTED], grid, self.step).T

        list(thread_map(atmosphere, range(len(self._absorbers)), threads))
        return _Piece(wavenumber[chosen], samples, bins)

    def _piece(self, grid: Grid, threads: int) -> _Piece:
        stem = self._folder / f"{self.key}-{grid.start}-{grid.width}"
        return _Piece(**stored(stem, ("wavenumber", "samples", "bins"), lambda: vars(self._compute(grid, threads))))

    def samples(self, candidates: np.ndarray) -> np.ndarray:
        """The monochromatic values at candidates given in rising order, (candidate, term, scene)."""
        cuts = np.searchsorted(candidates, self._starts)
        return np.concatenate(
            [
                piece.samples[candidates[first:end] - start]
                for piece, start, first, end in zip(self._pieces, self._starts, cuts, cuts[1:], strict=False)
                if end > first
            ]
        )

    def channel(self, shape: Shape) -> np.ndarray:
        """A channel's exact values, (term, scene)."""
        first, weights = shape.weights(self.step)
        if shape.step < self.step:  # a bin's triangle and a weight's box blur by a variance of step² / 4
            first, weights = first - 1, np.convolve(weights, [-1 / 8, 5 / 4, -1 / 8])
        total = np.zeros(self._pieces[0].bins.shape[1:])
        for grid, piece in zip(self.grids, self._pieces, strict=True):
            offset = round(grid.start / self.step) - first
            low, high = max(offset, 0), min(offset + len(piece.bins), len(weights))
            for start in range(low, high, 256):  # short sums, because they are in single precision
                end = min(start + 256, high)
                total += np.tensordot(
                    weights[start:end].astype(np.float32), piece.bins[start - offset : end - offset], 1
                )
        return total
