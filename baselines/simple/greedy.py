"""First come, first served."""

from olp_gym.policies.base import PricePolicy
from olp_gym.support import Array


class Greedy(PricePolicy):
    """Takes all that fits of any positive bid. Its prices are zero.

    On transport the bid must be positive after the cheapest shipping from suppliers with stock. Of several options it
    takes the largest that has stock.
    """

    def __init__(self) -> None:
        super().__init__()

    def price(self, observations: Array) -> Array:
        return self.prices
