"""The minimum-degree rule of online matching."""

import numpy as np

from baselines.matching.base import ScoredOptions
from baselines.matching.offers import Offers
from olp_gym.core import Problem, Rngs
from olp_gym.support import Array


class MinDegree(ScoredOptions):
    """Takes the free resource that the fewest bids so far have asked for, and of equals the one of lowest index."""

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._asked = np.zeros(self.prices.shape)

    def scores(self, offers: Offers, observations: Array) -> Array:
        self._asked[offers.bid, offers.resource] += 1
        return 1 / (self._asked[offers.bid, offers.resource] + offers.resource / self.layout.m)
