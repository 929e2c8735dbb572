"""The matching policies that rank a bid's options by a score, and take the best that has stock."""

from baselines.matching.offers import Offers, offers_shown
from olp_gym.core import Bundle, Matching, Options, Rule
from olp_gym.policies.base import BasePolicy
from olp_gym.support import Array


class ScoredOptions(BasePolicy):
    """Each option must use one resource. Of equal scores the first wins. The prices are zero."""

    kinds = (Bundle, Matching, Options)

    def scores(self, offers: Offers, observations: Array) -> Array:
        """One for each offer, whose `bid` is the episode's row. An offer that scores 0 is never taken."""
        raise NotImplementedError

    def act(self, observations: Array) -> Array:
        self.count_bid()
        offers, scored = offers_shown(self.layout, observations), observations.copy()
        scored[offers.bid, offers.option] = self.scores(offers, observations)
        return Rule().actions(scored, self.prices, self.layout, self.problem.integral)


class ScoredByStock(ScoredOptions):
    """The score needs only the offer and its own resource."""

    def score(self, bids: Array, stock: Array, capacity: Array) -> Array:
        """From each option's bid, and the stock left and the capacity of its resource."""
        raise NotImplementedError

    def scores(self, offers: Offers, observations: Array) -> Array:
        stock = observations[:, self.layout.remaining][offers.bid, offers.resource]
        return self.score(offers.money, stock, self.problem.capacity[offers.resource])
