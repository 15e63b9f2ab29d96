"""Choosing nodes and weights by least squares (optimal spectral sampling; Moncet et al. 2008).

Each candidate node and each channel is a row of values over many cases. A channel's weights are those of the least
squares fit by the chosen nodes, and sum to 1. Everything follows from the rows' inner products, from which the effect
of every possible addition, removal and exchange of a node is found at once. The search seeks the fewest nodes that
keep the rms error of all the channels within a tolerance.
"""

from dataclasses import dataclass

import numpy as np

NODE_NOISE = 0.01
"""The error, K, that the table may give a node. Counting it keeps the weights from growing large and cancelling."""
_SUM_TO_ONE = 100.0  # K: a case in which every row has this value makes the weights sum to 1
_LEAST_GAIN = 0.004  # the share of the squared error that a step must remove
_EXCHANGES_TRIED = 4


@dataclass(frozen=True)
class _Solution:
    nodes: list[int]
    whitening: np.ndarray  # the inverse of the Cholesky factor of the nodes' Gram matrix
    weights: np.ndarray  # (node, channel)
    square_error: float  # the mean over the channels

    @property
    def stiffness(self) -> np.ndarray:
        """The diagonal of the inverse of the Gram matrix."""
        return np.square(self.whitening).sum(axis=0)

    @property
    def loss(self) -> np.ndarray:
        """What the squared error would gain without each node."""
        return np.square(self.weights).mean(axis=1) / self.stiffness


class Fit:
    """A set of nodes among candidates, and the search that improves it.

    Parameters
    ----------
    candidates : ndarray
        (candidate, case), float64, scaled so that the squares of a row of errors sum to K². A row that is close to
        the channels should be subtracted from all rows, for precision.
    channels : ndarray, optional
        (channel, case), on the same scale. The default is one channel of zeros: `candidates` then holds errors.
    emphasis : ndarray, optional
        A factor on each channel's error.
    free : ndarray, optional
        True for the candidates that cost nothing, because other channels use them.
    positive : bool
        Allow no negative weight. This is for a single channel.
    """

    def __init__(
        self,
        candidates: np.ndarray,
        channels: np.ndarray | None = None,
        *,
        emphasis: np.ndarray | None = None,
        free: np.ndarray | None = None,
        positive: bool = False,
    ) -> None:
        channels = np.zeros((1, candidates.shape[1])) if channels is None else channels
        self._emphasis = np.ones(len(channels)) if emphasis is None else emphasis
        self._free = np.zeros(len(candidates), bool) if free is None else free
        self._positive = positive
        self._gram = candidates @ candidates.T + _SUM_TO_ONE**2
        self._gram[np.diag_indices(len(candidates))] += NODE_NOISE**2
        self._diagonal = self._gram.diagonal().copy()
        self._cross = (candidates @ channels.T + _SUM_TO_ONE**2) * self._emphasis
        self._square = float(np.mean((np.square(channels).sum(axis=1) + _SUM_TO_ONE**2) * self._emphasis**2))
        nearest = np.square(self._cross).sum(axis=1) / self._diagonal
        self._best = self._solve([int(nearest.argmax())])

    @property
    def nodes(self) -> np.ndarray:
        """The chosen candidates, in rising order."""
        return np.sort(self._best.nodes)

    @property
    def weights(self) -> np.ndarray:
        """Their weights, (node, channel)."""
        weights = self._best.weights[np.argsort(self._best.nodes)]
        return weights / weights.sum(axis=0)

    @property
    def error(self) -> float:
        """The rms error of all the channels, K."""
        return max(self._best.square_error, 0.0) ** 0.5

    def _solve(self, nodes: list[int]) -> _Solution:
        """The fit by these nodes, but for any whose weight is negative and must not be."""
        while True:
            whitening = np.linalg.inv(np.linalg.cholesky(self._gram[np.ix_(nodes, nodes)]))
            explained = whitening @ self._cross[nodes]
            weights = whitening.T @ explained
            if not self._positive or weights.min() >= 0:
                left = self._square - np.square(explained).sum() / explained.shape[1]
                return _Solution(nodes, whitening, weights, left)
            nodes = _without(nodes, int(weights.argmin()))

    def _outlook(self, now: _Solution) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What each candidate would add.

        Gives its whitened products with the nodes; the square of the part of it that they cannot give; and its product
        with each channel's residual.
        """
        rows = self._gram[now.nodes]
        whitened = now.whitening @ rows
        novelty = np.maximum(self._diagonal - np.einsum("nc,nc->c", whitened, whitened), NODE_NOISE**2)
        return whitened, novelty, self._cross - rows.T @ now.weights

    def _with_another(self, now: _Solution, allowed: np.ndarray | bool = True) -> _Solution:
        """With the allowed candidate that helps most, or the same solution if none helps enough."""
        _, novelty, pull = self._outlook(now)
        gain = np.einsum("cm,cm->c", pull, pull) / novelty * allowed
        if self._positive:
            gain *= pull[:, 0] > 0
        gain[now.nodes] = 0
        if gain.max() / pull.shape[1] < _LEAST_GAIN * now.square_error:
            return now
        return _better(now, self._solve([*now.nodes, int(gain.argmax())]))

    def _with_free_nodes(self, now: _Solution) -> _Solution:
        while self._free.any() and (more := self._with_another(now, self._free)) is not now:
            now = more
        return now

    def _with_exchange(self, now: _Solution) -> _Solution:
        """After the best exchange of a node that is not free, or the same solution if none helps enough."""
        paid = np.flatnonzero(~self._free[now.nodes])
        if not len(paid) or len(now.nodes) == 1:
            return now
        whitened, novelty, pull = self._outlook(now)
        # Taking node i away returns `share[i]` times its weights to each candidate's pull.
        overlap = now.whitening.T[paid] @ whitened
        share, weights = overlap / now.stiffness[paid, None], now.weights[paid]
        if self._positive:
            square_pull = np.square(np.maximum(pull.T + share * weights, 0))
        else:
            returned = 2 * weights @ pull.T + share * np.square(weights).sum(axis=1, keepdims=True)
            square_pull = np.einsum("cm,cm->c", pull, pull) + share * returned
        gain = square_pull / (novelty + share * overlap)
        gain[:, now.nodes] = 0
        net = gain.max(axis=1) / pull.shape[1] - now.loss[paid]
        for row in np.argsort(-net)[:_EXCHANGES_TRIED]:
            if net[row] < _LEAST_GAIN * now.square_error:
                break
            trial = self._solve([*_without(now.nodes, paid[row]), int(gain[row].argmax())])
            if _better(now, trial) is trial:
                return trial
        return now

    def _polished(self, now: _Solution) -> _Solution:
        """The best that single steps reach without more cost."""
        while True:
            while (exchanged := self._with_exchange(now)) is not now:
                now = exchanged
            if (more := self._with_free_nodes(now)) is now:
                return now
            now = more

    def _cost(self, solution: _Solution) -> int:
        return int(np.count_nonzero(~self._free[solution.nodes]))

    def start_from(self, nodes: np.ndarray) -> None:
        """Take these candidates as the nodes, if there are any."""
        if len(nodes):
            self._best = self._solve(nodes.tolist())

    def grow(self, tolerance: float, most: int) -> None:
        """Add nodes until the error is within `tolerance` (K), nothing helps, or `most` of them are not free."""
        now = self._with_free_nodes(self._best)
        while now.square_error > tolerance**2 and self._cost(now) < most:
            if (more := self._with_another(now)) is now:
                break
            now = more
        self._best = self._polished(now)

    def shrink(self, tolerance: float) -> None:
        """Drop nodes that are not free, and exchange the others, while the error stays within `tolerance` (K)."""
        while len(self._best.nodes) > 1 and self._cost(self._best):
            loss = np.where(self._free[self._best.nodes], np.inf, self._best.loss)
            trial = self._solve(_without(self._best.nodes, int(loss.argmin())))
            if trial.square_error > tolerance**2:
                trial = self._polished(trial)
            if trial.square_error > tolerance**2:
                return
            self._best = trial

    def shake(self, tolerance: float, rounds: int) -> None:
        """Leave a local minimum: in each round replace a few nodes drawn at random, and keep what is better."""
        random = np.random.default_rng(0)
        for _ in range(rounds):
            cost, paid = self._cost(self._best), [node for node in self._best.nodes if not self._free[node]]
            if cost < 3:
                return
            dropped = random.choice(paid, random.integers(2, min(cost, 6)), replace=False)
            trial = self._solve([node for node in self._best.nodes if node not in dropped])
            while self._cost(trial) < cost and (more := self._with_another(trial)) is not trial:
                trial = more
            self._best = _better(self._best, self._polished(trial))
            self.shrink(tolerance)


def _without(nodes: list[int], position: int) -> list[int]:
    return nodes[:position] + nodes[position + 1 :]


def _better(now: _Solution, trial: _Solution) -> _Solution:
    return trial if trial.square_error < now.square_error * (1 - _LEAST_GAIN / 2) else now
