"""The policies that watch the first bids, learn prices from them at set times, and then go by those."""

import math
from typing import ClassVar

import numpy as np

from olp_gym._compat.solvers import FOR_SAMPLES
from olp_gym.core import Instance, Problem, Rngs
from olp_gym.core.seen import SeenBids
from olp_gym.lp.hindsight import optimum
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.grid import Grid, geometric
from olp_gym.support import Array, NotApplicable, integer


def _sample_sizes(sample: Instance) -> list[int]:
    return sorted({round(k) for k in geometric(1, max(sample.n / 2, 1), 16)})


class Learning(PricePolicy):
    """Rejects the first `k` bids, then prices by the LP on the bids seen. Subclasses vary the schedule and solver.

    By default it keeps its authors' rule: a bid is taken whole or not at all.
    """

    grid: ClassVar[Grid] = {"k": _sample_sizes, "fit": ("whole", "part")}
    doubling = False
    """Whether to learn again at 2k, 4k, ..."""
    _default_k = 1.0  # times √n

    def __init__(self, k: int | None = None, fit: str = "whole", ties: str = "reject") -> None:
        super().__init__(fit, ties)
        self.k = None if k is None else integer("k", k)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        n = problem.horizon
        if self.k is not None and self.k >= n:
            raise NotApplicable(f"k must be less than the number of bids n, but k={self.k} and n={n}")
        self._k = self.k or min(math.ceil(self._default_k * math.sqrt(n)), n - 1)
        self._times = {self._k << j for j in range(n.bit_length() if self.doubling else 1) if 0 < self._k << j < n}
        self._last = max(self._times, default=0)
        self._sample = SeenBids(self.layout, len(rngs), self._last)

    def price(self, observations: Array) -> Array:
        seen = self.seen(observations)
        if seen in self._times:
            for e, shown in enumerate(map(self.layout.fields, observations)):
                self._steps_left = float(shown.steps_left)
                self.prices[e] = self.solve(self._sample.instance(e, self.capacity(seen, shown.remaining)))
        if seen < self._last:
            self._sample.add(observations)
        return self.prices

    def act(self, observations: Array) -> Array:
        actions = super().act(observations)
        return actions if self.seen(observations) >= self._k else np.zeros_like(actions)

    def capacity(self, seen: int, remaining: Array) -> Array:
        """The capacity of the program on the first `seen` bids."""
        return self.problem.capacity * (seen / self.problem.horizon)

    def solve(self, sample: Instance) -> Array:
        """The prices that the sample gives."""
        return optimum(FOR_SAMPLES.hindsight_lp(sample)).prices
