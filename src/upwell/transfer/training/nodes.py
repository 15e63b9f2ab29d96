"""The nodes and weights of a whole instrument. Neighbouring channels share nodes wherever that serves.

A radiometer's bands are fitted one at a time, with positive weights. A spectrometer's channels overlap, so its nodes
are chosen for a block of channels together; each channel then takes the few of them that it needs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from upwell.instruments import BandPlanck
from upwell.instruments.responses import Response, Shape
from upwell.physics import planck_radiance
from upwell.transfer.training.fitting import Fit
from upwell.transfer.training.spectra import TrainingSpectra

# The rms errors, K, at which a fit stops. Transmittance and sky radiance count toward them. An instrument with many
# channels costs more time, so it gets more room.
BAND_TOLERANCE = 0.02
SPECTROMETER_TOLERANCE = 0.024
LARGE_SPECTROMETER_TOLERANCE = 0.029
SOUNDER_TOLERANCE = 0.027
SHORT_WAVE_TOLERANCE = 0.016  # the Planck function is steep there, so rare scenes have errors far above the rms
_SOUNDER_CHANNELS, _SPECTROMETER_CHANNELS, _LARGE_SPECTROMETER_CHANNELS = 17, 50, 4000  # the fewest of each kind

_TRANSMITTANCE_WEIGHT = 15.0  # K for a whole unit
# In each channel's own fit. With the usual weight, a window channel could spend all its room on transmittance.
_LARGE_SPECTROMETER_TRANSMITTANCE_WEIGHT = 48.0
_SKY_WEIGHT = 0.1  # of its error in K at 280 K
_ISOTHERMS = np.arange(180.0, 331.0, 30.0)
_COLDEST = 170.0  # K; side lobes can make a channel's radiance lower than any black body's in the scene

_MOST_NODES = 48  # in a channel
# A band whose error on the scenes left out is beyond this, K rms, is sought again with a tighter tolerance.
_MOST_ERROR, _RETRIES, _TIGHTER = 0.048, 6, 0.93
_SHORT_WAVES = 2000.0  # cm⁻¹


@dataclass(frozen=True)
class _Search:
    """How a band's nodes are sought."""

    tolerance: float  # K
    rounds: int  # in each, the band draws other candidates, and knows its neighbours' nodes better
    candidates: int
    shakes: int
    reach: float  # cm⁻¹ beyond the band, for its neighbours' nodes


_FOR_BAND = _Search(BAND_TOLERANCE, rounds=1, candidates=2400, shakes=10, reach=0.1)
_FOR_SHORT_WAVES = _Search(SHORT_WAVE_TOLERANCE, rounds=1, candidates=2400, shakes=10, reach=0.1)
_FOR_SOUNDING_BAND = _Search(SOUNDER_TOLERANCE, rounds=4, candidates=1200, shakes=30, reach=40.0)

_BLOCK = 12.0  # cm⁻¹
_OWN_REACH, _BLOCK_REACH, _CHANNEL_REACH = 1.0, 4.0, 16.0  # cm⁻¹, for new nodes, free ones and a channel's final ones
# A spectrometer's channel gives up weights until its error is this many times the least possible, but it aims to stay
# between these shares of the tolerance. Beyond the higher one it gets nodes of its own.
_SPARE_ERROR, _BEST_CHANNEL, _WORST_CHANNEL = 1.25, 0.75, 1.35


@dataclass(frozen=True)
class Choice:
    """An instrument's channels as weighted sums of candidates.

    Attributes
    ----------
    count : ndarray
        The number of nodes in each channel.
    node, weight : ndarray
        The channels' nodes one after another, as positions among the candidates, and their weights.
    exact : ndarray
        The exact values of every scene, (term, scene, channel).
    """

    count: np.ndarray
    node: np.ndarray
    weight: np.ndarray
    exact: np.ndarray


class _Cases:
    """Candidates and channels as rows over what is fitted: the terms of each scene, and isothermal atmospheres."""

    def __init__(self, spectra: TrainingSpectra, shapes: Sequence[Shape], fitted: int) -> None:
        self.spectra, self.fitted, self.transmittance_weight = spectra, fitted, _TRANSMITTANCE_WEIGHT
        self.planck = BandPlanck.join([shape.planck for shape in shapes])
        self.exact = np.stack([spectra.channel(shape).astype(np.float32) for shape in shapes])
        self._isotherms = self.planck.radiance(_ISOTHERMS[:, None]).T

    def within(self, low: float, high: float) -> np.ndarray:
        """The candidates between two wavenumbers."""
        return np.arange(*np.searchsorted(self.spectra.wavenumber, [low, high]))

    def _scale(self, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What turns each case's error into K, for the channels together; and each one's factor on that."""
        planck = self.planck.take(channels)
        radiance = np.maximum(self.exact[channels, 0, : self.fitted].T, planck.radiance(_COLDEST))
        logs = -np.log(planck.slope(planck.temperature(radiance)))
        scale = [
            np.exp(logs.mean(axis=1)),
            np.full(self.fitted, self.transmittance_weight),
            np.full(self.fitted, _SKY_WEIGHT / planck.slope(280.0).mean()),
        ]
        isotherms = 1 / planck.slope(_ISOTHERMS[:, None]).mean(axis=1) / np.sqrt(len(_ISOTHERMS))
        emphasis = np.sqrt(np.exp(2 * (logs - logs.mean(axis=1, keepdims=True))).mean(axis=0))
        return np.concatenate([np.concatenate(scale) / np.sqrt(self.fitted), isotherms]), emphasis

    def _rows(self, scenes: np.ndarray, isotherms: np.ndarray) -> np.ndarray:
        return np.concatenate([*scenes[:, :, : self.fitted].transpose(1, 0, 2), isotherms], axis=1, dtype=float)

    def fit(
        self, channels: np.ndarray, candidates: np.ndarray, free: np.ndarray | None = None, positive: bool = False
    ) -> Fit:
        """The search for some channels' nodes among candidates given in rising order."""
        black = planck_radiance(self.spectra.wavenumber[candidates, None], _ISOTHERMS)
        rows = self._rows(self.spectra.samples(candidates), black)
        wanted = self._rows(self.exact[channels], self._isotherms[channels])
        (scale, emphasis), middle = self._scale(channels), wanted.mean(axis=0)
        rows -= middle
        rows *= scale
        return Fit(rows, (wanted - middle) * scale, emphasis=emphasis, free=free, positive=positive)

    def left_out_error(self, channel: int, nodes: np.ndarray, weights: np.ndarray) -> float:
        """A channel's rms error, K, on the scenes that are not fitted."""
        planck, exact = self.planck.take([channel]), self.exact[channel, 0, self.fitted :]
        radiance = weights @ self.spectra.samples(nodes)[:, 0, self.fitted :]
        error = planck.temperature(radiance[:, None]) - planck.temperature(exact[:, None])
        return float(np.sqrt(np.mean(error**2)))


class _Pool:
    """How many channels or blocks use each candidate."""

    def __init__(self, candidates: int, owners: int) -> None:
        self.users = np.zeros(candidates, int)
        self.nodes = [np.empty(0, int)] * owners

    def give(self, owner: int, nodes: np.ndarray) -> None:
        self.users[self.nodes[owner]] -= 1
        self.users[nodes] += 1
        self.nodes[owner] = nodes

    def among(self, candidates: np.ndarray) -> np.ndarray:
        return candidates[self.users[candidates] > 0]


def _refit(
    cases: _Cases, pool: _Pool, owner: int, channels: np.ndarray, own: np.ndarray, near: np.ndarray, positive: bool
) -> tuple[Fit, np.ndarray]:
    """A search that starts from the owner's nodes, in which the nodes of others that are `near` are free."""
    before = pool.nodes[owner]
    pool.give(owner, before[:0])
    candidates = np.union1d(np.union1d(own, before), pool.among(near))
    free = pool.users[candidates] > 0
    fit = cases.fit(channels, candidates, free, positive)
    fit.start_from(np.flatnonzero(np.isin(candidates, before) | (free & (not positive))))
    return fit, candidates


def _spread_over(cases: _Cases, shape: Shape, count: int, draw: int) -> np.ndarray:
    """Some of the candidates inside a band, and more of them where it responds more. Each draw gives others."""
    assert isinstance(shape, Response)
    inside = cases.within(shape.span[0] - 0.1, shape.span[1] + 0.1)
    response = np.interp(cases.spectra.wavenumber[inside], shape.wavenumber, shape.response, 0, 0)
    measure = np.cumsum(np.sqrt(response) + 1e-6)
    # Steps of the golden ratio spread the candidates without beating against regularly spaced lines.
    places = (np.arange(count) + draw * count) * 0.6180339887498949 % 1 * measure[-1]
    return inside[np.unique(np.searchsorted(measure, places))]


def _bands(cases: _Cases, shapes: Sequence[Shape], advance: Callable[[float], None]) -> list[tuple[np.ndarray, ...]]:
    for_long_waves = _FOR_SOUNDING_BAND if len(shapes) >= _SOUNDER_CHANNELS else _FOR_BAND
    searches = [for_long_waves if centre < _SHORT_WAVES else _FOR_SHORT_WAVES for centre in cases.planck.wavenumber]
    pool = _Pool(len(cases.spectra.wavenumber), len(shapes))

    def refit(band: int, own: np.ndarray, shakes: int) -> tuple[np.ndarray, np.ndarray]:
        (low, high), search = shapes[band].span, searches[band]
        near = cases.within(low - search.reach, high + search.reach)
        fit, candidates = _refit(cases, pool, band, np.array([band]), own, near, True)
        fit.grow(search.tolerance, _MOST_NODES)
        fit.shrink(search.tolerance)
        fit.shake(search.tolerance, shakes)
        pool.give(band, candidates[fit.nodes])
        return candidates[fit.nodes], fit.weights[:, 0]

    turns = sorted((draw, band) for band, search in enumerate(searches) for draw in range(search.rounds))
    for done, (draw, band) in enumerate(turns):
        refit(band, _spread_over(cases, shapes[band], searches[band].candidates, draw), searches[band].shakes)
        advance((done + 1) / len(turns))
    retry = 0
    while True:
        # The other bands' nodes are computed anyway, so the helpful ones join.
        chosen = [refit(band, np.empty(0, int), 0) for band in range(len(shapes))]
        poor = [band for band, each in enumerate(chosen) if cases.left_out_error(band, *each) > _MOST_ERROR]
        if not poor or retry == _RETRIES:
            return list(chosen)
        for band in poor:
            search = searches[band] = replace(searches[band], tolerance=searches[band].tolerance * _TIGHTER)
            refit(band, _spread_over(cases, shapes[band], search.candidates, search.rounds + retry), search.shakes)
        retry += 1


def _channel_of_spectrometer(
    cases: _Cases, pool: _Pool, channel: int, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    centre, worst = cases.planck.wavenumber[channel], _WORST_CHANNEL * tolerance
    candidates = pool.among(cases.within(centre - _CHANNEL_REACH, centre + _CHANNEL_REACH))
    fit = cases.fit(np.array([channel]), candidates)
    fit.start_from(np.arange(len(candidates)))
    if fit.error > worst:
        candidates = np.union1d(candidates, cases.within(centre - 2 * _OWN_REACH, centre + 2 * _OWN_REACH))
        free = pool.users[candidates] > 0
        fit = cases.fit(np.array([channel]), candidates, free)
        fit.start_from(np.flatnonzero(free))
        fit.grow(worst, _MOST_NODES // 8)
        pool.users[candidates[fit.nodes]] += 1
        candidates = candidates[fit.nodes]
        fit = cases.fit(np.array([channel]), candidates)
        fit.start_from(np.arange(len(candidates)))
    fit.shrink(max(np.clip(_SPARE_ERROR * fit.error, _BEST_CHANNEL * tolerance, worst), 1.02 * fit.error))
    return candidates[fit.nodes], fit.weights[:, 0]


def _spectrometer(cases: _Cases, advance: Callable[[float], None]) -> list[tuple[np.ndarray, ...]]:
    centres = cases.planck.wavenumber
    tolerance = LARGE_SPECTROMETER_TOLERANCE if len(centres) >= _LARGE_SPECTROMETER_CHANNELS else SPECTROMETER_TOLERANCE
    number = (centres - centres.min()) // _BLOCK
    blocks = [np.flatnonzero(number == each) for each in np.unique(number)]
    pool = _Pool(len(cases.spectra.wavenumber), len(blocks))
    # In the second round a block knows the nodes on both of its sides.
    for done, block in enumerate(2 * list(range(len(blocks)))):
        low, high = centres[blocks[block]].min(), centres[blocks[block]].max()
        own, near = (cases.within(low - reach, high + reach) for reach in (_OWN_REACH, _BLOCK_REACH))
        fit, candidates = _refit(cases, pool, block, blocks[block], own, near, False)
        free = pool.users[candidates] > 0
        fit.grow(tolerance, 4 * _MOST_NODES)
        fit.shrink(tolerance)
        pool.give(block, candidates[fit.nodes[~free[fit.nodes]]])
        advance(0.25 * (done + 1) / len(blocks))
    if len(centres) >= _LARGE_SPECTROMETER_CHANNELS:
        cases.transmittance_weight = _LARGE_SPECTROMETER_TRANSMITTANCE_WEIGHT
    chosen: list[tuple[np.ndarray, ...]] = []
    for channel in range(len(centres)):
        chosen.append(_channel_of_spectrometer(cases, pool, channel, tolerance))
        advance(0.5 + 0.5 * (channel + 1) / len(centres))
    return chosen


def choose_nodes(
    spectra: TrainingSpectra, shapes: Sequence[Shape], fitted: int, advance: Callable[[float], None]
) -> Choice:
    """Each channel's nodes and weights.

    Parameters
    ----------
    spectra : TrainingSpectra
        The exact engine's results.
    shapes : sequence of Shape
        The channels of one instrument.
    fitted : int
        How many of the scenes, from the first, to fit.
    advance : callable
        Called with the share of the work that is done.

    Returns
    -------
    Choice
    """
    cases = _Cases(spectra, shapes, fitted)
    if len(shapes) >= _SPECTROMETER_CHANNELS or not all(isinstance(shape, Response) for shape in shapes):
        chosen = _spectrometer(cases, advance)
    else:
        chosen = _bands(cases, shapes, advance)
    nodes, weights = zip(*chosen, strict=True)
    counts = np.array([len(each) for each in nodes])
    return Choice(counts, np.concatenate(nodes), np.concatenate(weights), cases.exact.transpose(1, 2, 0))
