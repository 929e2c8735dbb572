"""First come, first served."""

import numpy as np

from baselines.base import Baseline
from olp_gym.support.arrays import Array


class Greedy(Baseline):
    """Takes all that fits of any positive bid. Its prices are zero.

    On transport the bid must be positive after the cheapest shipping from suppliers with stock.
    """

    def act(self, observations: Array) -> Array:
        if not self.layout.suppliers:
            return (observations[:, 0] > 0).astype(float)
        bid, demand, cost, remaining, _ = self.layout.fields(observations)
        unit_cost = np.where(remaining[:, None, :] > 0, cost, cost.max(axis=2, keepdims=True)).min(axis=2)
        return (bid > (demand * unit_cost).sum(axis=1)).astype(float)
