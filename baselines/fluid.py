"""Re-solving the fluid, or deterministic, LP (Talluri and van Ryzin; Jasin and Kumar)."""

from collections.abc import Sequence

from baselines.forecast import ExactForecast, SampledForecast, distribution_of, expected_demand
from olp_gym.core.problem import Problem
from olp_gym.core.rule import Rule
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.protocol import Rngs
from olp_gym.support.arrays import Array
from olp_gym.support.checks import integer


class Fluid(PricePolicy):
    """Prices by the LP of the expected remaining arrivals on the stock left.

    The LP is exact for a finite list of products. Otherwise it is sampled.

    Args:
        every: the number of bids between solves.
        samples: how many sampled bids stand for each bid to come.
        ties: by default `accept` for a finite list of products, where the LP prices one of them exactly; else `reject`.
    """

    knows, max_batch = "distribution", 8

    def __init__(self, every: int = 1, samples: int = 16, fit: str = "part", ties: str | None = None) -> None:
        super().__init__(fit, ties or "reject")
        self._ties_given = ties is not None
        self.every, self.samples = integer("every", every), integer("samples", samples)

    def rule_for(self, problem: Problem) -> Rule:
        if not self._ties_given:
            self.ties = "reject" if distribution_of(problem).products is None else "accept"
        return super().rule_for(problem)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        products = distribution_of(problem).products
        self._forecasts: Sequence[ExactForecast | SampledForecast]
        if products is None:
            self._forecasts = [SampledForecast(problem, self.samples, rng, self.rule) for rng in rngs]
        else:
            expected = expected_demand(products)
            self._forecasts = [ExactForecast(products, expected) for _ in rngs]

    def price(self, observations: Array) -> Array:
        seen, remaining = self.seen(observations), self.layout.fields(observations).remaining
        if seen % self.every == 0:
            for e, forecast in enumerate(self._forecasts):
                self.prices[e] = forecast.prices(seen, remaining[e])
        return self.prices


class FluidV0(Fluid):
    """As fluid, but by default it rejects a bid that does not fit whole."""

    def __init__(self, every: int = 1, samples: int = 16, fit: str = "whole", ties: str | None = None) -> None:
        super().__init__(every, samples, fit, ties)
