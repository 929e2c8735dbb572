"""The policies that watch the first bids, learn prices from them at set times, and apply the price rule."""

import math

import numpy as np

from baselines.base import Baseline
from baselines.price_rule import price_rule
from olp_gym.core.instance import Instance
from olp_gym.core.problem import Problem
from olp_gym.policies.protocol import Rngs
from olp_gym.solvers.hindsight import hindsight
from olp_gym.support.arrays import Array
from olp_gym.support.checks import integer
from olp_gym.support.errors import NotApplicable


class Learning(Baseline):
    """Rejects the first `k` bids, then prices by the LP on the bids seen. Subclasses vary the schedule and solver."""

    doubling = False
    """Whether to learn again at 2k, 4k, ..."""
    _default_k = 1.0  # times √n

    def __init__(self, k: int | None = None) -> None:
        self.k = None if k is None else integer("k", k)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        n = problem.horizon
        if self.k is not None and self.k >= n:
            raise NotApplicable(f"k must be less than the number of bids n, but k={self.k} and n={n}")
        self._k = self.k or min(math.ceil(self._default_k * math.sqrt(n)), n - 1)
        self._times = {self._k << j for j in range(n.bit_length() if self.doubling else 1) if 0 < self._k << j < n}
        self._history = np.empty((len(rngs), max(self._times, default=0), self.layout.observation_size))

    def act(self, observations: Array) -> Array:
        seen = self.seen(observations)
        if seen in self._times:
            for e, observation in enumerate(observations):
                bids, demand, cost, _, _ = self.layout.fields(self._history[e, :seen])
                capacity = self.capacity(seen, self.layout.fields(observation).remaining)
                self.prices[e] = self.solve(Instance(bids, demand, capacity, cost=cost if cost.size else None))
        if seen < self._history.shape[1]:
            self._history[:, seen] = observations
        if seen < self._k:
            return np.zeros(len(observations))
        return price_rule(observations, self.prices, self.layout)

    def capacity(self, seen: int, remaining: Array) -> Array:
        """The capacity of the program on the first `seen` bids."""
        return self.problem.capacity * (seen / self.problem.horizon)

    def solve(self, sample: Instance) -> Array:
        """The prices that the sample gives."""
        return hindsight(sample).prices
