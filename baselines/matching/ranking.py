"""Ranking (Karp, Vazirani and Vazirani)."""

import numpy as np

from baselines.matching.base import ScoredOptions
from baselines.matching.offers import Offers
from olp_gym.core import Problem, Rngs
from olp_gym.support import Array


class Ranking(ScoredOptions):
    """Takes the first free resource in one random order, which is drawn for the episode."""

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._ranks = np.array([1.0 + rng.permutation(self.layout.m) for rng in rngs])

    def scores(self, offers: Offers, observations: Array) -> Array:
        return self._ranks[offers.bid, offers.resource]
