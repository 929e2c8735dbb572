"""Balance (Kalyanasundaram and Pruhs)."""

from baselines.ranking import Ranking
from olp_gym.support.arrays import Array


class Balance(Ranking):
    """Takes the option whose resource has the most stock left."""

    def score(self, bids: Array, stock: Array, capacity: Array) -> Array:
        return stock
