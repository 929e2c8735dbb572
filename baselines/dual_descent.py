"""Online subgradient descent on the dual (Li, Sun and Ye)."""

import math

import numpy as np

from baselines.base import Baseline
from baselines.price_rule import decide
from olp_gym.core.problem import Problem
from olp_gym.policies.protocol import Rngs
from olp_gym.support.arrays import Array
from olp_gym.support.checks import choice, positive
from olp_gym.support.jit import inline, jit


class DualDescent(Baseline):
    """Moves the prices a small step after each bid, and solves nothing.

    From p = 0, `p <- max(0, p + η_t (a·1[π > a·p] - d))`, with the price rule.

    Args:
        step: `textbook` is `η_t = 1 / √t`. A number c gives each resource `η_t = c · price unit / (size √t)`, where its
            size is its typical demand in the bids seen, and the price unit is the mean bid over the mean bundle in
            such sizes. Units then do not matter. `scaled` is c = 1.
        pace: `remaining` is `d = s / steps left`, and `fixed` is `d = b / n`.
    """

    def __init__(self, step: str | float = "scaled", pace: str = "remaining") -> None:
        self.step = choice("step", step, ("scaled", "textbook")) if isinstance(step, str) else positive("step", step)
        self.pace = choice("pace", pace, ("remaining", "fixed"))
        self._factor = {"scaled": 1.0, "textbook": 0.0}[step] if isinstance(step, str) else float(step)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._wanted = np.zeros_like(self.prices)  # a·1[π > a·p] of the last bid
        self._sums = np.zeros((len(rngs), 3, self.layout.resources))  # of |a|, of a², and (first entry) of |π|
        self._rate = problem.capacity / problem.horizon if self.pace == "fixed" else np.empty(0)

    def act(self, observations: Array) -> Array:
        state = self.prices, self._wanted, self._sums
        return _act(observations, *state, self._rate, self.seen(observations), self._factor, self.layout.m)


@inline
def _descend(observation: Array, prices: Array, wanted: Array, sums: Array, rate: Array, t: int, factor: float) -> None:
    bundle, first = 0.0, len(observation) - 1 - len(prices)
    for i in range(len(prices)):
        bundle += sums[0, i] ** 2 / sums[1, i] if sums[1, i] > 0 else 0.0
    for i in range(len(prices)):
        step = 1 / math.sqrt(t)
        if factor > 0:
            step *= factor * sums[2, 0] / bundle * (sums[0, i] / sums[1, i]) ** 2 if sums[1, i] > 0 else 0.0
        pace = rate[i] if len(rate) else observation[first + i] / observation[len(observation) - 1]
        prices[i] = max(prices[i] + step * (wanted[i] - pace), 0.0)


@jit
def _act(
    observations: Array, prices: Array, wanted: Array, sums: Array, rate: Array, seen: int, factor: float, m: int
) -> Array:
    resources = prices.shape[1]
    actions = np.zeros((len(prices), observations.shape[1] - 1 - resources - m))
    for e in range(len(prices)):
        if seen:
            _descend(observations[e], prices[e], wanted[e], sums[e], rate, seen, factor)
        covers = decide(observations[e], prices[e], m, False, actions[e], wanted[e])
        sums[e, 2, 0] += abs(observations[e, 0])
        for i in range(resources):
            sums[e, 0, i] += abs(wanted[e, i])
            sums[e, 1, i] += wanted[e, i] ** 2
            wanted[e, i] *= covers
    return actions
