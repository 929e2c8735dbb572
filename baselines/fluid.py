"""Re-solving the fluid, or deterministic, LP (Talluri and van Ryzin; Jasin and Kumar)."""

from collections.abc import Sequence

from baselines.base import Baseline
from baselines.forecast import ExactForecast, SampledForecast, distribution_of, expected_demand
from baselines.price_rule import price_rule
from olp_gym.core.problem import Problem
from olp_gym.policies.protocol import Rngs
from olp_gym.support.arrays import Array
from olp_gym.support.checks import integer


class Fluid(Baseline):
    """Prices by the LP of the expected remaining arrivals on the stock left.

    The LP is exact for a finite list of products, and a tie is then accepted. Otherwise it is sampled.

    Args:
        every: the number of bids between solves.
        samples: how many sampled bids stand for each bid to come.
    """

    knows, max_batch = "distribution", 8

    def __init__(self, every: int = 1, samples: int = 16) -> None:
        self.every, self.samples = integer("every", every), integer("samples", samples)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        products = distribution_of(problem).products
        self._exact = products is not None
        self._forecasts: Sequence[ExactForecast | SampledForecast]
        if products is None:
            self._forecasts = [SampledForecast(problem, self.samples, rng) for rng in rngs]
        else:
            expected = expected_demand(products)
            self._forecasts = [ExactForecast(products, expected) for _ in rngs]

    def act(self, observations: Array) -> Array:
        seen, remaining = self.seen(observations), self.layout.fields(observations).remaining
        if seen % self.every == 0:
            for e, forecast in enumerate(self._forecasts):
                self.prices[e] = forecast.prices(seen, remaining[e])
        return price_rule(observations, self.prices, self.layout, accept_ties=self._exact)
