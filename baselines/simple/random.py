"""The floor of the leaderboard."""

import numpy as np

from olp_gym.core.problem import Problem
from olp_gym.policies.base import BasePolicy
from olp_gym.policies.protocol import Rngs
from olp_gym.support.arrays import Array


class Random(BasePolicy):
    """Draws a uniform fraction for every bid, and one of its options. Its prices are zero."""

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._fractions, self._picks = np.array([rng.random((2, problem.horizon)) for rng in rngs]).swapaxes(0, 1)

    def act(self, observations: Array) -> Array:
        seen = self.seen(observations)
        if self.layout.offers == 1:
            return self._fractions[:, seen]
        offered = self.layout.offered(observations)
        picked = offered & (offered.cumsum(axis=1) - 1 == (self._picks[:, seen] * offered.sum(axis=1))[:, None] // 1)
        return picked * self._fractions[:, seen, None]
