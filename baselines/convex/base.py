"""What the two forms of the sequential convex programming mechanism share."""

from baselines.convex.conic_steps import ConicSteps
from olp_gym.core.problem import Problem
from olp_gym.lp.convex.conic import Expression
from olp_gym.lp.convex.utility import AnyUtility, checked_utility
from olp_gym.policies.base import BasePolicy
from olp_gym.policies.protocol import Rngs


class UtilityPolicy(BasePolicy):
    def __init__(self, utility: AnyUtility = "log", w: float = 1.0) -> None:
        self.utility = utility
        self._function, self.w = checked_utility(utility, w)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._conic = (
            ConicSteps(self.layout, self._function, self.w) if isinstance(self._function, Expression) else None
        )
