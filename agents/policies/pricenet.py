"""The policy of a `pricenet` agent."""

import numpy as np

from agents.features.market import Markets, blank_snapshots
from agents.features.snapshot import SIZE
from agents.policies.network import checked_network, network_prices
from agents.policies.saved import Agent, SavedAgent
from olp_gym.core.problem import Problem
from olp_gym.core.rule import Rule
from olp_gym.policies.protocol import Rngs
from olp_gym.support.arrays import Array


class PriceNetAgent(Agent):
    """Prices each resource by the network. The market is the `prior` that it was saved with, or else the bids seen."""

    max_batch = 64

    def __init__(self, saved: SavedAgent) -> None:
        super().__init__(saved)
        self._prior = saved.weights.get("prior")
        if self._prior is not None:
            self._prior = np.array(self._prior[None], float)
            if self._prior.shape != blank_snapshots(1, self._layout).shape or self._prior[0, SIZE].min() <= 0:
                raise ValueError("its prior does not match its layout")
        self._network = checked_network(saved.weights, 0 if self._prior is None else self._layout.resources)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._markets = Markets(len(rngs), problem.layout)

    def act(self, observations: Array) -> Array:
        layout, snapshots = self.problem.layout, self._prior
        if snapshots is None:
            self._markets.observe(observations)
            snapshots = self._markets.snapshots
        self.prices = network_prices(self._network, observations, snapshots, float(self.problem.horizon), layout.m)
        return Rule().actions(observations, self.prices, layout, self.problem.integral)
