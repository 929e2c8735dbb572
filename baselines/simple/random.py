"""The floor of the leaderboard."""

from functools import partial

import numpy as np

from olp_gym.core import Problem, Rngs
from olp_gym.policies.base import BasePolicy, Draws
from olp_gym.support import Array


class Random(BasePolicy):
    """Draws a uniform fraction for every bid, and one of its options. Its prices are zero."""

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._draws = Draws(partial(_pairs, problem.horizon), rngs)

    def act(self, observations: Array) -> Array:
        self.count_bid()
        fractions, picks = self._draws.at(self.seen(observations)).T
        if self.layout.offers == 1:
            return fractions
        offered = self.layout.offered(observations)
        picked = offered & (offered.cumsum(axis=1) - 1 == (picks * offered.sum(axis=1))[:, None] // 1)
        return picked * fractions[:, None]


def _pairs(n: int, rng: np.random.Generator) -> Array:
    return rng.random((2, n)).T
