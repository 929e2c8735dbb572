"""Online subgradient descent on the dual (Li, Sun and Ye)."""

import math

from baselines.first_order.descent import FirstOrderPolicy
from olp_gym.support import Array

_SCALED = 0.4


class DualDescent(FirstOrderPolicy):
    """Moves the prices a small step after each bid, and solves nothing.

    From p = 0, `p <- max(0, p + η (a·1[π > a·p] - d))`, where η is `1 / √t` in the textbook. Scaled steps are
    `(1 + t / 2n) / √t`, which shrinks less, so that the prices can follow a drift and land the stock at the end.
    """

    def __init__(
        self, step: str | float = "scaled", pace: str = "remaining", fit: str = "part", ties: str = "reject"
    ) -> None:
        super().__init__(step, pace, fit, ties)

    def price(self, observations: Array) -> Array:
        t = max(self.seen(observations), 1)
        n = max(self.problem.horizon, t)
        return self.descent.advance(observations, self.constant(_SCALED * (1 + t / (2 * n))) / math.sqrt(t))
