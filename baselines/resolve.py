"""Action-history-dependent learning (Li and Ye)."""

import numpy as np

from baselines.base import Baseline
from baselines.price_rule import price_rule
from olp_gym.core.problem import Problem
from olp_gym.policies.protocol import Rngs
from olp_gym.solvers.transport_resolver import resolver_for
from olp_gym.support.arrays import Array
from olp_gym.support.checks import choice, integer


class Resolve(Baseline):
    """Solves the LP on all bids seen again after every bid, paced by the stock left.

    It starts at p = 0. After bid t, p is the dual of the LP on the t bids seen with capacity `t s / (n - t)`. It
    applies the price rule.

    Args:
        every: the number of bids between solves.
        ties: `reject`, as the price rule says, or `split`: every bid is perturbed by a relative 1e-7, the usual way to
            put a degenerate LP in general position, so that tied bids are taken at the pace that the stock allows.
    """

    max_batch = 8  # each episode has a solver of its own, and a few of them stay in the processor's cache

    def __init__(self, every: int = 1, ties: str = "reject") -> None:
        self.every, self.ties = integer("every", every), choice("ties", ties, ("reject", "split"))

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._resolvers = [resolver_for(self.layout, problem.horizon) for _ in rngs]
        if self.ties == "split":
            self._jitter = np.array([1 + 1e-7 * rng.uniform(-1, 1, problem.horizon) for rng in rngs])

    def act(self, observations: Array) -> Array:
        seen = self.seen(observations)
        if self.ties == "split":
            observations = observations.copy()
            observations[:, 0] *= self._jitter[:, seen]
        bids, demand, cost, remaining, _ = self.layout.fields(observations[:, None])
        capacity = remaining[:, 0] * (seen / (self.problem.horizon - seen))
        for e, resolver in enumerate(self._resolvers):
            if seen and seen % self.every == 0:
                self.prices[e] = resolver.solve(capacity[e])
            resolver.add(bids[e], demand[e], cost[e])
        return price_rule(observations, self.prices, self.layout)
