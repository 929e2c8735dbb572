"""Learning decoupled from deciding (Gao, Sun, Xue, Ge and Ye)."""

import math

from baselines.first_order.descent import Descent, FirstOrderPolicy
from olp_gym.core import Problem, Rngs
from olp_gym.support import Array

_EXPLORING, _LEARNING, _EXPLOITING = 1.0, 2.0, 3.0  # the constants of the scaled steps


class Decoupled(FirstOrderPolicy):
    """Decides by long steps while a shadow price learns by short ones, and then goes on from the shadow.

    For ⌈n^⅔⌉ bids the steps are `n^-⅓`, and the shadow takes steps of `2 / (t + 1)` on decisions of its own. After that
    the steps are `n^-⅔`.
    """

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._shadow, self._switch = Descent(self), math.ceil(problem.horizon ** (2 / 3))

    def price(self, observations: Array) -> Array:
        t, n = self.seen(observations), self.problem.horizon
        if t > self._switch:
            return self.descent.advance(observations, self.constant(_EXPLOITING) * n ** (-2 / 3))
        self._shadow.advance(observations, self.constant(_LEARNING) * 2 / (t + 1))
        if t < self._switch:
            return self.descent.advance(observations, self.constant(_EXPLORING) * n ** (-1 / 3))
        self.descent.prices[:] = self._shadow.prices
        return self.descent.advance(observations, 0.0)
