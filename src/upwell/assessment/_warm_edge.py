"""The clear level of a scene: where its warmest, most uniform pixels gather.

Cloud only cools, so a scene's values are a clear peak with a cold tail. The mean of the warmest few would be too warm
by their noise, and the mean of all too cold by the cloud. The peak is therefore fitted, as one part of a mixture.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

FEWEST_PIXELS = 5
"""Of a scene that can show a peak."""
_THIN_CLOUD = 3.0  # its mean cooling, in widths of the peak
_THICK_CLOUD = 8.0  # K, its mean cooling
_STRAY = 1e-4  # per K: the density of values that are neither clear nor cloud, such as a wild warm one
_FIRST_WIDTH, _NARROWEST = 0.5, 0.05  # K
_PRIOR_PIXELS = 10.0  # how strongly a scene's shares of clear, thin and thick lean on those of all scenes
_ROUNDS = 60


class Peaks(NamedTuple):
    """Each scene's clear level (K) and its number of clear pixels; and the peak's standard deviation, shared by all."""

    level: np.ndarray
    clear_pixels: np.ndarray
    width: float


def _cooled(offset: np.ndarray, width: float, cooling: float) -> np.ndarray:
    """The density of Gaussian noise minus an exponential cooling."""
    exponent = offset / cooling + (width / cooling) ** 2 / 2 + log_ndtr(-offset / width - width / cooling)
    return np.exp(exponent) / cooling


def _first_levels(scene: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each scene's third warmest value, which one or two wild ones do not move."""
    order = np.lexsort((-values, scene))
    return values[order][np.searchsorted(scene[order], np.arange(scene.max() + 1)) + 2]


def fit_peaks(scene: np.ndarray, values: np.ndarray, widest: float) -> Peaks:
    """Fit by expectation and maximisation. `scene` numbers the `values` from 0; each has `FEWEST_PIXELS`."""
    pixels, level, width = np.bincount(scene), _first_levels(scene, values), _FIRST_WIDTH
    shares = np.full((3, pixels.size), 1 / 3)
    for _ in range(_ROUNDS):
        offset = values - level[scene]
        clear = np.exp(-((offset / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))
        parts = shares[:, scene] * [
            clear,
            _cooled(offset, width, _THIN_CLOUD * width),
            _cooled(offset, width, _THICK_CLOUD),
        ]
        parts /= parts.sum(axis=0) + _STRAY
        counts = np.array([np.bincount(scene, part) for part in parts])
        level = level + np.bincount(scene, parts[0] * offset) / np.maximum(counts[0], 1e-9)
        free = np.maximum(counts[0] - 1, 0).sum()
        width = float(np.clip(np.sqrt(parts[0] @ offset**2 / max(free, 1e-9)), _NARROWEST, widest))
        usual = counts.sum(axis=1, keepdims=True) / counts.sum()
        shares = (counts + _PRIOR_PIXELS * usual) / (pixels + _PRIOR_PIXELS)
    return Peaks(level, counts[0], width)
