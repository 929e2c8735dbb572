"""Capacity-dependent bid prices from a Lagrangian relaxation (Topaloglu)."""

import numpy as np

from baselines.base import Baseline
from baselines.forecast import products_of
from baselines.price_rule import price_rule
from baselines.relaxation import ITERATIONS, relax
from olp_gym.core.problem import Problem
from olp_gym.policies.protocol import Rngs
from olp_gym.support.arrays import Array
from olp_gym.support.checks import integer


class Lagrangian(Baseline):
    """Accepts a fare that covers its legs' marginal seat values, from one dynamic program a leg.

    The relaxation is solved once, before the first request.

    Args:
        iterations: the subgradient steps on the split of the fares.
    """

    knows = "distribution"

    def __init__(self, iterations: int = ITERATIONS) -> None:
        self.iterations = integer("iterations", iterations)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._values = relax(products_of(problem), tuple(problem.capacity), self.iterations).values

    def act(self, observations: Array) -> Array:
        fields, values = self.layout.fields(observations), self._values[:, self.seen(observations) + 1]
        legs, taken = np.arange(self.layout.m), np.maximum(fields.demand, 1).astype(int)
        seats = np.minimum(np.maximum(fields.remaining, 1), values.shape[1] - 1).astype(int)
        self.prices = np.maximum(values[legs, seats] - values[legs, np.maximum(seats - taken, 0)], 0.0) / taken
        return price_rule(observations, self.prices, self.layout, accept_ties=True)
