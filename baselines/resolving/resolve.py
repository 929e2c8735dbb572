"""Action-history-dependent learning (Li and Ye)."""

from baselines.effort import check_effort
from olp_gym.core.problem import Problem
from olp_gym.lp.bundle.resolver import Resolver
from olp_gym.lp.choice import resolver_for
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.protocol import Rngs
from olp_gym.support.arrays import Array
from olp_gym.support.checks import integer


class Resolve(PricePolicy):
    """Solves the LP on all bids seen again after every bid, paced by the stock left.

    It starts at p = 0. After bid t, p is the dual of the LP on the t bids seen with capacity `t s / (n - t)`.

    Args:
        every: the number of bids between solves.
    """

    max_batch = 8  # each episode has a solver of its own, and a few of them stay in the processor's cache
    _v0 = False

    def __init__(self, every: int = 1, ties: str = "reject", fit: str = "part") -> None:
        super().__init__(fit, ties)
        self.every = integer("every", every)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._resolvers = [resolver_for(self.layout, problem.horizon, self._v0) for _ in rngs]
        self._plain = [resolver for resolver in self._resolvers if isinstance(resolver, Resolver)]

    def price(self, observations: Array) -> Array:
        seen, n, layout = self.seen(observations), self.problem.horizon, self.layout
        if not seen:
            check_effort(layout, observations, n // self.every, n / 2, self._v0, {"every": self.every})
        elif self._plain and seen % self.every == 0:
            for e, plain in enumerate(self._plain):
                plain.solve_then_add(observations[e], seen / (n - seen), self.prices[e])
            return self.prices
        bids, demand, cost = layout.split(observations[:, None])
        capacity = observations[:, layout.bid_size : -1] * (seen / (n - seen))
        for e, resolver in enumerate(self._resolvers):
            if seen and seen % self.every == 0:
                self.prices[e] = resolver.solve(capacity[e])
            resolver.add(bids[e], demand[e], cost[e])
        return self.prices


class ResolveV0(Resolve):
    """As resolve, but by default it rejects a bid that does not fit whole."""

    _v0 = True

    def __init__(self, every: int = 1, ties: str = "reject", fit: str = "whole") -> None:
        super().__init__(every, ties, fit)
