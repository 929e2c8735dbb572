"""What the two forms of the sequential convex programming mechanism share."""

from typing import ClassVar

from baselines.convex.conic_steps import ConicSteps
from olp_gym.core import Instance, Problem, Rngs
from olp_gym.lp.convex.conic import Expression
from olp_gym.lp.convex.utility import AnyUtility, checked_utility
from olp_gym.policies.base import BasePolicy
from olp_gym.policies.grid import Grid, geometric, mean_bid


def _weights(sample: Instance) -> list[float]:
    """From a tenth of one bid to all of them: with `log`, w is about what the whole stock is worth at its prices."""
    return geometric(mean_bid(sample) / 10, mean_bid(sample) * sample.n, 24)


class UtilityPolicy(BasePolicy):
    grid: ClassVar[Grid] = {"utility": ("log", "exp"), "w": _weights}

    def __init__(self, utility: AnyUtility = "log", w: float = 1.0) -> None:
        self.utility = utility
        self._function, self.w = checked_utility(utility, w)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        function = self._function
        self._conic = ConicSteps(self.layout, function, self.w) if isinstance(function, Expression) else None
