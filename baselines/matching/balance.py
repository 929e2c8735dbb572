"""Balance (Kalyanasundaram and Pruhs)."""

from baselines.matching.base import ScoredOptions
from baselines.matching.offers import Offers
from olp_gym.support.arrays import Array


class Balance(ScoredOptions):
    """Takes the option whose resource has the most stock left."""

    def score(self, offers: Offers, observations: Array) -> Array:
        return self.stock(offers, observations)
