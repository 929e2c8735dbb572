"""The first version of `dual-descent`. Published results rest on every bit of it, so it shares no arithmetic."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from baselines.first_order.descent import FirstOrderPolicy
from olp_gym._jit import inline, jit
from olp_gym.core import STEPS_LEFT, Kind, Problem, Rngs, best_response, covers, remaining_of
from olp_gym.core.kinds.common import UNLIMITED
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.grid import Grid
from olp_gym.support import Array, choice, positive


class _Memory(NamedTuple):
    """A row for each episode."""

    wanted: Array
    """`a·1[π > a·p]` of the last bid."""
    demand: Array
    """The sum of |a| so far."""
    squares: Array
    """The sum of a²."""
    money: Array
    """The sum of |π|."""


class DualDescentV0(PricePolicy):
    """As dual-descent, with a plainer scale, and by default it rejects a bid that does not fit whole.

    From p = 0, `p <- max(0, p + η_t (a·1[π > a·p] - d))`.

    Args:
        step: `textbook` is `η_t = 1 / √t`. A number c gives each resource `η_t = c · price unit / (size √t)`, where its
            size is its typical demand in the bids seen, and the price unit is the mean bid over the mean bundle in
            such sizes. Units then do not matter. `scaled` is c = 1.
        pace: `remaining` is `d = s / steps left`, and `fixed` is `d = b / n`.
    """

    grid: ClassVar[Grid] = {**FirstOrderPolicy.grid, "fit": ("whole", "part")}

    def __init__(
        self, step: str | float = "scaled", pace: str = "remaining", fit: str = "whole", ties: str = "reject"
    ) -> None:
        super().__init__(fit, ties)
        self.step = choice("step", step, ("scaled", "textbook")) if isinstance(step, str) else positive("step", step)
        self.pace = choice("pace", pace, ("remaining", "fixed"))
        self._factor = {"scaled": 1.0, "textbook": 0.0}[step] if isinstance(step, str) else float(step)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._memory = _Memory(self.prices.copy(), self.prices.copy(), self.prices.copy(), np.zeros(len(rngs)))
        self._rate = problem.capacity / problem.horizon if self.pace == "fixed" else np.empty(0)

    def price(self, observations: Array) -> Array:
        settings = self._rate, self.seen(observations), self._factor, self.ties == "accept", self.layout.action_size
        _learn(self.layout.kind, observations, self.prices, self._memory, settings)
        return self.prices


@inline
def _descend(observation: Array, prices: Array, memory: _Memory, e: int, rate: Array, t: float, factor: float) -> None:
    demand, squares, bundle = memory.demand[e], memory.squares[e], 0.0
    for i in range(len(prices)):
        bundle += demand[i] ** 2 / squares[i] if squares[i] > 0 else 0.0
    for i in range(len(prices)):
        step = 1 / math.sqrt(t)
        if factor > 0:
            step *= factor * memory.money[e] / bundle * (demand[i] / squares[i]) ** 2 if squares[i] > 0 else 0.0
        pace = rate[i] if len(rate) else remaining_of(observation, len(prices))[i] / observation[STEPS_LEFT]
        prices[i] = max(prices[i] + step * (memory.wanted[e, i] - pace), 0.0)


@jit
def _learn(
    kind: Kind, observations: Array, prices: Array, memory: _Memory, settings: tuple[Array, int, float, bool, int]
) -> None:
    """Step on the last bid, and remember the one on show."""
    rate, seen, factor, accept_ties, action_size = settings
    action = np.empty(action_size)
    for e, observation in enumerate(observations):
        if seen:
            _descend(observation, prices[e], memory, e, rate, float(seen), factor)
        load = memory.wanted[e]
        response = best_response(kind, observation, prices[e], prices[e], UNLIMITED, action, load)
        memory.money[e] += abs(response.offer)
        for i in range(len(load)):
            memory.demand[e, i] += abs(load[i])
            memory.squares[e, i] += load[i] ** 2
            load[i] *= covers(response, 0.0, accept_ties)
