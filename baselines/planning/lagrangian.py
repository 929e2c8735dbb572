"""Capacity-dependent bid prices from a Lagrangian relaxation (Topaloglu)."""

from typing import ClassVar

import numpy as np

from baselines.planning.base import products_of
from olp_gym.bounds.relaxation import ITERATIONS, relax
from olp_gym.core import Bundle, Problem, Rngs
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.grid import Grid
from olp_gym.support import Array, integer


class Lagrangian(PricePolicy):
    """Accepts a fare that covers its legs' marginal seat values, from one dynamic program a leg.

    The relaxation is solved once, before the first request.

    Args:
        iterations: the subgradient steps on the split of the fares.
    """

    knows, kinds = "distribution", (Bundle,)
    grid: ClassVar[Grid] = {"iterations": (ITERATIONS // 10, ITERATIONS)}

    def __init__(self, iterations: int = ITERATIONS, fit: str = "whole", ties: str = "accept") -> None:
        super().__init__(fit, ties)
        self.iterations = integer("iterations", iterations)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._values = relax(products_of(problem), tuple(problem.capacity), self.iterations).values

    def price(self, observations: Array) -> Array:
        after = min(self.seen(observations) + 1, self._values.shape[1] - 1)  # past the last period, seats are worth 0
        fields, values = self.layout.fields(observations), self._values[:, after]
        legs, taken = np.arange(self.layout.m), np.maximum(fields.demand, 1).astype(int)
        seats = np.minimum(np.maximum(fields.remaining, 1), values.shape[1] - 1).astype(int)
        return np.maximum(values[legs, seats] - values[legs, np.maximum(seats - taken, 0)], 0.0) / taken
