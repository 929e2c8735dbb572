"""The policy of a `pricenet` agent."""

import numpy as np

from agents.features.market import Markets
from agents.features.snapshot import from_table
from agents.pricenet.network import checked_network, has_outlook, network_prices
from agents.saved.format import Agent, SavedAgent
from olp_gym.core import STEPS_LEFT, Problem, Rngs
from olp_gym.policies.base import PricePolicy
from olp_gym.support import Array


class PriceNetAgent(PricePolicy, Agent):
    """Prices each resource by the network. The market is the `prior` that it was saved with, or else the bids seen."""

    knows, max_batch = Agent.knows, 64

    def __init__(self, saved: SavedAgent, fit: str = "part", ties: str = "reject") -> None:
        PricePolicy.__init__(self, fit, ties)
        Agent.__init__(self, saved, fit=fit, ties=ties)
        table = saved.weights.get("prior")
        self._prior = None if table is None else from_table(table, self._layout.resources)
        self._network = checked_network(saved.weights, 0 if table is None else self._layout.resources)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        Agent.reset(self, problem, rngs)
        PricePolicy.reset(self, problem, rngs)
        self._markets = Markets(len(rngs), self.layout, follow=has_outlook(self._network))
        self._action = np.empty(self.layout.action_size)

    def price(self, observations: Array) -> Array:
        if self._prior is None:
            self._markets.observe(observations)
        snapshots = self._prior or self._markets.snapshots
        horizon = self.seen(observations) + float(observations[0, STEPS_LEFT])
        kind, trends = self.layout.kind, self._markets.trends
        return network_prices(self._network, kind, observations, snapshots, trends, horizon, self._action)
