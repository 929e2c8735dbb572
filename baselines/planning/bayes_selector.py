"""The Bayes selector (Vera and Banerjee)."""

import numpy as np

from baselines.planning.base import products_of
from baselines.planning.forecast import ExactForecast, expected_demand
from olp_gym.core import Bundle, Problem, Rngs
from olp_gym.policies.base import BasePolicy
from olp_gym.support import Array


class BayesSelector(BasePolicy):
    """Accepts a product if the fluid LP serves at least half of its expected remaining demand.

    The LP is solved for every request. Its duals are the prices, though the decision does not use them.
    """

    knows, kinds = "distribution", (Bundle,)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._products = products_of(problem)
        self._expected = expected_demand(self._products)
        self._forecasts = [ExactForecast(self._products, self._expected) for _ in rngs]

    def act(self, observations: Array) -> Array:
        self.count_bid()
        seen = min(self.seen(observations), len(self._expected) - 1)  # a later bid counts as one of the last period
        bid, demand, _, remaining, _ = self.layout.fields(observations)
        same = (bid[:, None] == self._products.bids) & (demand[:, None] == self._products.demand).all(axis=2)
        accept = np.zeros(len(observations))
        for e in np.flatnonzero(same.any(axis=1) & (demand <= remaining).all(axis=1)):
            self.prices[e] = self._forecasts[e].prices(seen, remaining[e])
            served = self._forecasts[e].resolver.allocation().fractions[same[e]].sum()
            accept[e] = served >= (0.5 - 1e-9) * self._expected[seen, same[e]].sum()
        return accept
