"""Balance (Kalyanasundaram and Pruhs)."""

from baselines.matching.base import ScoredByStock
from olp_gym.support import Array


class Balance(ScoredByStock):
    """Takes the option whose resource has the most stock left."""

    def score(self, bids: Array, stock: Array, capacity: Array) -> Array:
        return stock
