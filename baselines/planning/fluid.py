"""Re-solving the fluid, or deterministic, LP (Talluri and van Ryzin; Jasin and Kumar)."""

from collections.abc import Sequence
from typing import ClassVar

from baselines.effort import check_effort
from baselines.planning.base import Foresighted, Levels, distribution_of
from baselines.planning.forecast import ExactForecast, PastForecast, SampledForecast, expected_demand, sampled_forecast
from olp_gym.core import Problem, Rngs, Rule
from olp_gym.lp.choice import SOLVERS
from olp_gym.policies.grid import Grid
from olp_gym.support import Array, integer


class Fluid(Foresighted):
    """Prices by the LP of the expected remaining arrivals on the stock left.

    The LP is exact for a finite list of products. Otherwise it is sampled, or made of the past instances.

    Args:
        every: the number of bids between solves.
        samples: how many sampled bids stand for each bid to come.
        ties: by default `accept` for a finite list of products, where the LP prices one of them exactly; else `reject`.
    """

    grid: ClassVar[Grid] = {"samples": (16, 64), "level": (True, False)}
    max_batch = 8
    _solvers = SOLVERS

    def __init__(
        self,
        every: int = 1,
        samples: int = 16,
        fit: str = "part",
        ties: str | None = None,
        knows: str | None = None,
        level: bool = True,
    ) -> None:
        super().__init__(fit, ties or "reject", knows, level)
        self._ties_given = ties is not None
        self.every, self.samples = integer("every", every), integer("samples", samples)

    def rule_for(self, problem: Problem) -> Rule:
        if not self._ties_given:
            self.ties = "accept" if problem.finite else "reject"
        return super().rule_for(problem)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._forecasts: Sequence[ExactForecast | SampledForecast]
        self._levels: list[Levels] = []
        if problem.history:
            pairs = zip(problem.history, rngs, strict=True)
            self._forecasts = pasts = [PastForecast(problem, past, self.level, self.rule, rng) for past, rng in pairs]
            self._levels = [forecast.levels for forecast in pasts if forecast.levels]
        elif (products := distribution_of(problem).products) and not self.layout.options:
            expected = expected_demand(products)
            self._forecasts = [ExactForecast(products, expected) for _ in rngs]
        else:
            self._forecasts = [sampled_forecast(problem, self.samples, self.rule, rng, self._solvers) for rng in rngs]

    def price(self, observations: Array) -> Array:
        seen, (*_, remaining, steps_left) = self.seen(observations), self.layout.fields(observations)
        if not seen and isinstance(forecast := self._forecasts[0], SampledForecast):
            solves, options = self.problem.horizon // self.every, {"every": self.every}
            check_effort(self.layout, observations, solves, forecast.total / 2, self._solvers, options)
        gone = max(self.problem.horizon + 1 - round(steps_left[0]), 1)
        levels = [each.update(row, gone) for each, row in zip(self._levels, observations, strict=False)]
        if seen % self.every == 0:
            for e, each in enumerate(self._forecasts):
                prices = each.prices(seen if isinstance(each, ExactForecast) else steps_left[e], remaining[e])
                self.prices[e] = prices * (levels[e] if levels else 1.0)
        return self.prices
