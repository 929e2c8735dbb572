"""What every baseline shares: its problem, its prices, and the kinds of problem that it plays."""

from typing import ClassVar

import numpy as np

from olp_gym.core.problem import Problem
from olp_gym.policies.protocol import Rngs
from olp_gym.support.arrays import Array
from olp_gym.support.errors import NotApplicable


class Baseline:
    """Keeps the problem, and starts with prices of zero."""

    knows: ClassVar[str] = "nothing"
    transport: ClassVar[bool | None] = None
    """True or False for a policy that plays only transport problems, or only the others."""
    twin: ClassVar[str] = ""
    """The policy to suggest for the other kind."""

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        if self.transport is not None and self.transport != bool(problem.layout.suppliers):
            reason = "it needs suppliers to route between" if self.transport else "it has no transport form"
            raise NotApplicable(f"{reason}; use {self.twin}" if self.twin else reason)
        self.problem, self.layout = problem, problem.layout
        self.prices = np.zeros((len(rngs), problem.layout.resources))

    def seen(self, observations: Array) -> int:
        """How many bids came before the one on show."""
        return self.problem.horizon - int(observations[0, -1])
