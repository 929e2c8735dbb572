"""Re-solving now and then, with first-order steps in between (Sun, Gao, Vitercik and Ye)."""

import math

from baselines.effort import check_effort
from baselines.first_order.descent import FirstOrderPolicy
from olp_gym.core import STEPS_LEFT, Problem, Rngs
from olp_gym.lp.growing import resolver_for
from olp_gym.support import Array

_SCALED = 0.8


class WaitLess(FirstOrderPolicy):
    """Solves the LP of `resolve` every ⌈n^⅓⌉ bids, and between solves takes steps of `(t + 1)^-⅔ + n^-⅔`."""

    max_batch = 8  # as for resolve

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._every = math.ceil(problem.horizon ** (1 / 3))
        self._resolvers = [resolver_for(self.layout, problem.horizon, problem.exact) for _ in rngs]

    def price(self, observations: Array) -> Array:
        t, n = self.seen(observations), self.problem.horizon
        if not t:
            check_effort(self.layout, observations, n // self._every, n / 2)
        solving = t > 0 and t % self._every == 0
        for e, resolver in enumerate(self._resolvers):
            if solving:
                paced = observations[e, self.layout.remaining] * (t / observations[e, STEPS_LEFT])
                self.descent.prices[e] = resolver.solve(paced)
            resolver.add(observations[e : e + 1])
        step = self.constant(_SCALED) * ((t + 1) ** (-2 / 3) + n ** (-2 / 3))
        return self.descent.advance(observations, 0.0 if solving else step)
