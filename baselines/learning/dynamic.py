"""Dynamic learning (Agrawal, Wang and Ye)."""

import math
from typing import ClassVar

from baselines.learning.base import Learning
from olp_gym.core import Bundle, Matching, Options
from olp_gym.policies.grid import Grid
from olp_gym.support import Array, choice, flag


class Dynamic(Learning):
    """As slpm, but learns again whenever the number of bids seen doubles.

    At ℓ = k, 2k, 4k, ... it solves the LP on all ℓ bids seen, with capacity (ℓ / n) b.

    Args:
        k: ⌈√n / 2⌉ by default.
        pace: `fixed`, or `remaining` for a capacity of ℓ s / (n - ℓ), from the stock s that is left.
        safety: whether to shrink the capacity by the authors' factor 1 - (k / n) √(n / ℓ).
    """

    kinds, twin = (Bundle, Matching, Options), "transport-slpm"
    doubling, _default_k = True, 0.5
    grid: ClassVar[Grid] = {"pace": ("fixed", "remaining"), **Learning.grid, "safety": (False, True)}

    def __init__(
        self, k: int | None = None, pace: str = "fixed", safety: bool = False, fit: str = "whole", ties: str = "reject"
    ) -> None:
        super().__init__(k, fit, ties)
        self.pace, self.safety = choice("pace", pace, ("fixed", "remaining")), flag("safety", safety)

    def capacity(self, seen: int, remaining: Array) -> Array:
        n, fixed = self.problem.horizon, super().capacity(seen, remaining)
        capacity = remaining * (seen / self._steps_left) if self.pace == "remaining" else fixed
        return capacity * (1 - self._k / n * math.sqrt(n / seen)) if self.safety else capacity
