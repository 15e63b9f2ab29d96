"""The few frequencies that stand for a passband."""

from collections.abc import Iterator
from functools import cache, lru_cache
from math import acosh, ceil, log

import numpy as np

from upwell.instruments.band_planck import gauss_rule
from upwell.instruments.passbands import Passband
from upwell.spectroscopy.microwave_lines import OXYGEN, WATER

Rule = tuple[np.ndarray, np.ndarray]

TOLERANCE = 3e-4
_MOST_POINTS = 4
_SINGLE_FREQUENCY = 1e-7  # GHz; a narrower sideband is one
_CENTRES = np.concatenate([WATER["frequency"], OXYGEN["frequency"]])
# The Earth's field splits an oxygen line by up to 2 MHz. That is felt by a passband with this share within this reach.
_ZEEMAN_SHARE, _ZEEMAN_REACH = 0.1, 0.005  # GHz


@cache
def _legendre(count: int) -> Rule:
    return np.polynomial.legendre.leggauss(count)


def _on_stretches(edges: np.ndarray, count: int) -> Rule:
    """Gauss's rule on each stretch between two edges."""
    nodes, weights = _legendre(count)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def _samples(curve: Rule, low: float, high: float) -> Rule:
    """Points and weights that integrate a polynomial times the response from `low` to `high` exactly."""
    frequency = curve[0]
    edges = np.unique([low, *frequency[(low < frequency) & (frequency < high)], high])
    nodes, weights = _on_stretches(edges, _MOST_POINTS + 1)
    return nodes, weights * np.interp(nodes, *curve)


def _panels(curve: Rule | None, low: float, high: float, negligible: float) -> Iterator[Rule]:
    """Gauss's rule on a stretch of a response (None is flat), halved until a few points serve.

    The spectrum is singular at the centres of lines. With n points the error falls as ρ^(−2n), where ρ measures the
    ellipse around the stretch that passes through the nearest centre. It must fall to the area that is `negligible`.
    """
    samples = _samples(curve, low, high) if curve else None
    if not (area := samples[1].sum() if samples else high - low) > 0:
        return
    middle = (low + high) / 2
    distance = max(np.abs(_CENTRES - middle).min() / (high - middle), 1.001)
    count = max(ceil(log(area / negligible) / (2 * acosh(distance))), 1)
    if count > _MOST_POINTS and area >= 8 * negligible:
        yield from _panels(curve, low, middle, negligible)
        yield from _panels(curve, middle, high, negligible)
    elif samples:
        nodes, weights = gauss_rule(*samples, min(count, _MOST_POINTS))
        yield nodes, area * weights
    else:
        yield _on_stretches(np.array([low, high]), min(count, _MOST_POINTS))


@lru_cache(maxsize=1024)
def quadrature(band: Passband, tolerance: float = TOLERANCE) -> Rule:
    """Frequencies in GHz, and weights that sum to 1, for the mean over a passband."""
    if all(high - low < _SINGLE_FREQUENCY for low, high in band.sidebands):
        nodes = np.unique(np.mean(band.sidebands, axis=1))
        return nodes, np.full(len(nodes), 1 / len(nodes))
    curve = band.curve() if band.response else None
    panels: list[Rule] = []
    for low, high in band.sidebands:
        area = _samples(curve, low, high)[1].sum() if curve else high - low
        panels += _panels(curve, low, high, tolerance * area)
    nodes, weights = np.concatenate(panels, axis=1)
    return nodes, weights / weights.sum()


def is_split_by_zeeman(band: Passband) -> bool:
    """Whether enough of a passband lies at the centre of an oxygen line for the Earth's magnetic field to matter."""
    nodes, weights = quadrature(band)
    near = np.abs(nodes[:, None] - OXYGEN["frequency"]).min(axis=1) < _ZEEMAN_REACH
    return bool(weights[near].sum() >= _ZEEMAN_SHARE)
