"""Dual mirror descent (Balseiro, Lu and Mirrokni)."""

import math
from typing import ClassVar

from baselines.first_order.descent import FirstOrderPolicy
from olp_gym.policies.grid import Grid
from olp_gym.support import Array, choice

_SCALED = {"euclidean": 1.4, "entropic": 1.5}


class MirrorDescent(FirstOrderPolicy):
    """Moves the prices by steps of one size, `η = 1 / √n`, along `g = a·1[π > a·p] - d`.

    Args:
        geometry: `euclidean` is `p <- max(0, p + η g)` from p = 0. `entropic` is `p <- p exp(η g)`, from `1 / √m` in
            the textbook, and otherwise from half of a resource's typical price when it is first asked for.
    """

    grid: ClassVar[Grid] = {"geometry": tuple(_SCALED), **FirstOrderPolicy.grid}

    def __init__(
        self,
        geometry: str = "euclidean",
        step: str | float = "scaled",
        pace: str | None = None,
        fit: str = "part",
        ties: str = "reject",
    ) -> None:
        super().__init__(step, pace, fit, ties)
        self.geometry = choice("geometry", geometry, tuple(_SCALED))

    def price(self, observations: Array) -> Array:
        step = self.constant(_SCALED[self.geometry]) / math.sqrt(self.problem.horizon)
        return self.descent.advance(observations, step)
