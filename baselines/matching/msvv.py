"""The AdWords algorithm of Mehta, Saberi, Vazirani and Vazirani."""

import numpy as np

from baselines.matching.base import ScoredByStock
from olp_gym.support import Array


class MSVV(ScoredByStock):
    """Takes the option with the largest bid times 1 - exp(-share of its resource that is left)."""

    def score(self, bids: Array, stock: Array, capacity: Array) -> Array:
        return bids * -np.expm1(-stock / np.where(capacity > 0, capacity, 1.0))
