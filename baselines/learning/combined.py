"""One-time learning with the convex call auction in place of the LP."""

from typing import ClassVar

from baselines.learning.base import Learning
from olp_gym.core import Bundle, Instance, Matching, Options
from olp_gym.lp.convex.auction import call_auction
from olp_gym.lp.convex.utility import AnyUtility, checked_utility
from olp_gym.policies.grid import Grid, geometric, mean_bid
from olp_gym.support import Array, flag


class Combined(Learning):
    """As slpm, with the prices of the convex call auction on the first k bids.

    Args:
        k: ⌈√n⌉ by default.
        utility: `log`, `exp`, a Utility, or a function from the stock to a concave cvxpy expression.
        w: the utility's weight.
        doubling: whether to learn again at 2k, 4k, ...
    """

    kinds, twin = (Bundle, Matching, Options), "transport-slpm"
    grid: ClassVar[Grid] = {
        "doubling": (False, True),
        **Learning.grid,
        "w": lambda sample: geometric(mean_bid(sample) / 100, mean_bid(sample) * 100, 9),
        "utility": ("log", "exp"),
    }
    tuning_episodes = 20  # a call auction is slow, and 200 episodes would take half an hour

    def __init__(
        self,
        k: int | None = None,
        utility: AnyUtility = "log",
        w: float = 1.0,
        doubling: bool = False,
        fit: str = "whole",
        ties: str = "reject",
    ) -> None:
        super().__init__(k, fit, ties)
        self.utility, self.w, self.doubling = utility, checked_utility(utility, w)[1], flag("doubling", doubling)

    def solve(self, sample: Instance) -> Array:
        return call_auction(sample, self.utility, self.w).prices
