"""The first versions of `resolve` and `fluid`."""

from typing import ClassVar

from baselines.planning.fluid import Fluid
from baselines.resolving.resolve import Resolve
from olp_gym._compat.solvers import RELEASE_0_1
from olp_gym.policies.grid import Grid


class ResolveV0(Resolve):
    """As resolve, but by default it rejects a bid that does not fit whole."""

    grid: ClassVar[Grid] = {**Resolve.grid, "fit": ("whole", "part")}
    _solvers = RELEASE_0_1

    def __init__(self, every: int = 1, ties: str = "reject", fit: str = "whole") -> None:
        super().__init__(every, ties, fit)


class FluidV0(Fluid):
    """As fluid, but it takes no history, and by default it rejects a bid that does not fit whole."""

    grid: ClassVar[Grid] = {"samples": Fluid.grid["samples"], "fit": ("whole", "part")}
    _solvers = RELEASE_0_1

    def __init__(self, every: int = 1, samples: int = 16, fit: str = "whole", ties: str | None = None) -> None:
        super().__init__(every, samples, fit, ties, knows="distribution")
