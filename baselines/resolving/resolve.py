"""Action-history-dependent learning (Li and Ye)."""

from typing import ClassVar

from baselines.effort import check_effort
from olp_gym.core import STEPS_LEFT, Problem, Rngs
from olp_gym.lp.choice import SOLVERS
from olp_gym.lp.growing import resolver_for
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.grid import Grid
from olp_gym.support import Array, integer


class Resolve(PricePolicy):
    """Solves the LP on all bids seen again after every bid, paced by the stock left.

    It starts at p = 0. After bid t, p is the dual of the LP on the t bids seen with capacity `t s / (n - t)`.

    Args:
        every: the number of bids between solves.
    """

    grid: ClassVar[Grid] = {"every": (1, 4, 16)}
    max_batch = 8  # each episode has a solver of its own, and a few of them stay in the processor's cache
    _solvers = SOLVERS

    def __init__(self, every: int = 1, ties: str = "reject", fit: str = "part") -> None:
        super().__init__(fit, ties)
        self.every = integer("every", every)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._lps = [resolver_for(self.layout, problem.horizon, problem.exact, self._solvers) for _ in rngs]

    def price(self, observations: Array) -> Array:
        t, n = self.seen(observations), self.problem.horizon
        if t == 0:
            check_effort(self.layout, observations, n // self.every, n / 2, self._solvers, {"every": self.every})
        for e, lp in enumerate(self._lps):
            if t > 0 and t % self.every == 0:
                self.prices[e] = lp.solve(observations[e, self.layout.remaining] * (t / observations[e, STEPS_LEFT]))
            lp.add(observations[e : e + 1])
        return self.prices
