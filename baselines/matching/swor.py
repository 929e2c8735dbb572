"""Stochastic sampling without replacement (Huang, Lee, Lu and Shu)."""

import numpy as np

from baselines.matching.offers import Offers
from baselines.matching.reference import ReferencePolicy
from olp_gym.core import Problem, Rngs
from olp_gym.support import Array


class SWOR(ReferencePolicy):
    """Takes a free resource at random, in proportion to how often the reference matches this kind of bid to it."""

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._rngs = rngs

    def scores(self, offers: Offers, observations: Array) -> Array:
        """The largest of the weights over independent exponential times is drawn in proportion to the weights."""
        counts = np.bincount(offers.bid, minlength=len(self._rngs))
        times = [rng.standard_exponential(count) for rng, count in zip(self._rngs, counts, strict=True)]
        return self.matches_of(offers) / np.concatenate(times)
