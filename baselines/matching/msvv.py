"""The AdWords algorithm of Mehta, Saberi, Vazirani and Vazirani."""

import numpy as np

from baselines.matching.base import ScoredOptions
from baselines.matching.offers import Offers
from olp_gym.support.arrays import Array


class MSVV(ScoredOptions):
    """Takes the option with the largest bid times 1 - exp(-share of its resource that is left)."""

    def score(self, offers: Offers, observations: Array) -> Array:
        capacity = self.problem.capacity[offers.resource]
        return offers.money * -np.expm1(-self.stock(offers, observations) / np.where(capacity > 0, capacity, 1.0))
