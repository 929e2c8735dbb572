"""The first versions of `resolve`, `fluid` and `smooth`."""

from typing import ClassVar

from baselines.matching.smooth import Smooth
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


class SmoothV0(Smooth):
    """As smooth, but each option must use one resource, and all offers are priced as uniform ones are."""

    grid: ClassVar[Grid] = {"temperature": (0.03, 0.1, 0.3, 1.0), "sweeps": (1, 2)}
    _is_general = False

    def __init__(
        self, knows: str = "nothing", temperature: float = 0.3, sweeps: int = 1, fit: str = "part", ties: str = "reject"
    ) -> None:
        super().__init__(knows, temperature, sweeps, fit, ties)
