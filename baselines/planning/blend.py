"""A mix of the prices that the futures give and of those that the episode itself has shown."""

from typing import ClassVar

from baselines.planning.rlp import RLP
from baselines.resolving.resolve import Resolve
from olp_gym.core import STEPS_LEFT, Problem, Rngs
from olp_gym.policies.grid import Grid
from olp_gym.support import Array, number

_RAMP = 0.25  # of the bids


class Blend(RLP):
    """`(1 - w)` of the prices of `rlp:level=false` and `w` of those of `resolve`.

    Args:
        weight: what `w` rises to, from 0, over the first quarter of the bids.
    """

    grid: ClassVar[Grid] = {"weight": (0.0, 0.1, 0.2, 0.4)}

    def __init__(
        self,
        weight: float = 0.2,
        futures: int = 32,
        every: int = 1,
        fit: str = "part",
        ties: str = "accept",
        knows: str | None = None,
    ) -> None:
        super().__init__(futures, every, fit, ties, knows, level=False)
        self.weight, self._resolve = number("weight", weight, 0, 1), Resolve(every)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._resolve.reset(problem, rngs)
        self._planned = self.prices

    def price(self, observations: Array) -> Array:
        self._resolve.count_bid()
        seen, self.prices = self.seen(observations), self._planned
        share = self.weight * (seen / (seen + observations[:, STEPS_LEFT, None]) / _RAMP).clip(max=1.0)
        return (1 - share) * super().price(observations) + share * self._resolve.price(observations)
