"""One-time learning (Agrawal, Wang and Ye)."""

from baselines.learning.base import Learning
from olp_gym.core import Bundle, Matching, Options


class SLPM(Learning):
    """Learns prices once, from the LP on the first k bids.

    It rejects those bids, solves their LP with capacity (k / n) b, and applies the price rule with its duals. `k` is
    ⌈√n⌉ by default.
    """

    kinds, twin = (Bundle, Matching, Options), "transport-slpm"
