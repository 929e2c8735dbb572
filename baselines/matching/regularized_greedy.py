"""Regularized greedy (Huang, Lee, Lu and Shu)."""

import math

import numpy as np

from baselines.matching.offers import Offers
from baselines.matching.reference import ReferencePolicy
from olp_gym._jit import jit
from olp_gym.core import STEPS_LEFT, Problem, Rngs
from olp_gym.support import Array

_THETA = 0.4253
_C = 1 - math.log(1 - _THETA)


class RegularizedGreedy(ReferencePolicy):
    """Takes the free resource that the optimal matchings of sampled episodes would miss least.

    That is the i with the least `α(t) X_i + β(t) Σ_j (q(Y_j) - q(Y_j - x_ji))`.
    `x_ji` is the reference's mean number of matches of kind j to resource i, `X_i` its sum over the kinds, and `Y_j`
    its sum over the free resources. `q(y) = min(y / θ, λ_j)`, where `λ_j` is the mean number of bids of the kind.
    """

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._by_resource = self.reference.matches.T.tocsr()
        self._totals = self._by_resource.sum(axis=1)
        self._open = np.tile(self.reference.matches.sum(axis=1), (len(rngs), 1))
        self._is_free = np.ones(self.prices.shape, bool)

    def scores(self, offers: Offers, observations: Array) -> Array:
        x, is_free = self._by_resource, observations[:, self.layout.remaining] > 0
        for e, i in zip(*np.nonzero(self._is_free & ~is_free), strict=True):
            entries = slice(x.indptr[i], x.indptr[i + 1])
            self._open[e, x.indices[entries]] -= x.data[entries]
        self._is_free, left = is_free, observations[offers.bid, STEPS_LEFT]
        left /= left + self.seen(observations)
        slow, fast = np.exp(-_C * left), np.exp(-left / _THETA)
        alpha, beta = 1 - (slow / _THETA - _C * fast) / (1 / _THETA - _C), (slow - fast) / (1 / _THETA - _C)
        losses = _losses(x.indptr, x.indices, x.data, self.reference.arrivals, self._open, offers.bid, offers.resource)
        return 1 / (1 + np.maximum(alpha * self._totals[offers.resource] + beta * losses, 0.0))


@jit
def _losses(starts: Array, kinds: Array, x: Array, arrivals: Array, y: Array, episodes: Array, taken: Array) -> Array:
    """`Σ_j (q(Y_j) - q(Y_j - x_ji))` for each resource i that may be `taken` in one of the `episodes`."""
    losses = np.zeros(len(taken))
    for k in range(len(taken)):
        for entry in range(starts[taken[k]], starts[taken[k] + 1]):
            before, most = y[episodes[k], kinds[entry]], arrivals[kinds[entry]]
            losses[k] += min(before / _THETA, most) - min((before - x[entry]) / _THETA, most)
    return losses
