"""The floor of the leaderboard."""

import numpy as np

from baselines.base import Baseline
from olp_gym.core.problem import Problem
from olp_gym.policies.protocol import Rngs
from olp_gym.support.arrays import Array


class Random(Baseline):
    """Draws a uniform fraction for every bid. Its prices are zero."""

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._fractions = np.array([rng.random(problem.horizon) for rng in rngs])

    def act(self, observations: Array) -> Array:
        return self._fractions[:, self.seen(observations)]
