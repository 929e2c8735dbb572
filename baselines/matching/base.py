"""The matching policies that rank a bid's options by a score, and take the best that has stock."""

import numpy as np

from olp_gym.core.kinds import Bundle, Options
from olp_gym.core.rule import Rule
from olp_gym.policies.base import BasePolicy
from olp_gym.support.arrays import Array
from olp_gym.support.errors import NotApplicable


class ScoredOptions(BasePolicy):
    """Each option must use one resource. Of equal scores the first wins. The prices are zero."""

    kinds = (Bundle, Options)

    def score(self, bids: Array, stock: Array, capacity: Array) -> Array:
        """From each option's bid, and the stock left and the capacity of its resource."""
        raise NotImplementedError

    def act(self, observations: Array) -> Array:
        layout, (bids, demand, _, remaining, _) = self.layout, self.layout.fields(observations)
        bids, used = bids.reshape(-1, layout.offers), demand.reshape(-1, layout.offers, layout.m) != 0
        if (np.count_nonzero(used, axis=2) > 1).any():
            raise NotApplicable("it needs options that use one resource each, as on adwords")
        resource = used.argmax(axis=2)
        scores = self.score(bids, np.take_along_axis(remaining, resource, axis=1), self.problem.capacity[resource])
        scored = observations.copy()
        scored[:, : layout.offers] = np.where(bids > 0, np.where(used.any(axis=2), scores, bids), 0.0)
        return Rule().actions(scored, self.prices, layout, self.problem.integral)
