"""The randomised linear program (Talluri and van Ryzin)."""

from baselines.planning.futures import FuturesPolicy
from olp_gym.support import Array, integer


class RLP(FuturesPolicy):
    """Prices by the mean dual of the futures' hindsight LPs on the stock left.

    Args:
        futures: how many episodes are sampled, or the most past instances to use.
        every: the number of bids between solves.
    """

    def __init__(
        self,
        futures: int = 32,
        every: int = 1,
        fit: str = "part",
        ties: str = "accept",
        knows: str | None = None,
        level: bool = True,
    ) -> None:
        super().__init__(futures, fit, ties, knows, level)
        self.every = integer("every", every)

    def price(self, observations: Array) -> Array:
        seen, remaining = self.seen(observations), self.layout.fields(observations).remaining
        self.check_effort(observations, self.every)
        self.follow_levels(observations)
        if seen % self.every == 0:
            for e, futures in enumerate(self._episodes):
                self.prices[e] = futures.outlook(seen, remaining[e]).prices
        return self.prices
