"""The LP of the arrivals still to come, for the policies that know the distribution or a history."""

import math
from collections.abc import Sequence

import numpy as np

from baselines.planning.base import Levels, as_priced, distribution_of, money_and_units, what_stays
from baselines.planning.places import stretched
from olp_gym._compat.solvers import FOR_PRODUCTS
from olp_gym.core import Instance, Layout, Problem, Products, Rule, joined
from olp_gym.lp.choice import SOLVERS, Solvers
from olp_gym.support import MAX_NUMBERS, Array, NotApplicable

_LEAST_EPISODES = 32  # a scenario may draw new parameters for each episode, so the sample mixes many
_LEAST_BIDS = 2000


def expected_demand(products: Products) -> Array:
    """How many requests each product expects from each period on, shape (n, J)."""
    return products.probability[::-1].cumsum(axis=0)[::-1]


class ExactForecast:
    """A column for each product, bounded by its expected remaining demand."""

    def __init__(self, products: Products, expected: Array) -> None:
        self._expected = expected
        self.resolver = FOR_PRODUCTS.bundle_resolver(Layout(products.demand.shape[1]), len(products.bids))
        self.resolver.add_columns(products.bids, products.demand)

    def prices(self, seen: int, remaining: Array) -> Array:
        self.resolver.set_uppers(0, self._expected[min(seen, len(self._expected) - 1)])
        return self.resolver.solve(remaining)


class SampledForecast:
    """`samples` bids of the `draws` for each bid to come, but no fewer than `floor`, and the stock scaled to match."""

    def __init__(
        self,
        problem: Problem,
        draws: Sequence[Instance],
        samples: int,
        floor: int,
        rule: Rule,
        rng: np.random.Generator,
        solvers: Solvers = SOLVERS,
    ) -> None:
        self._samples, self._floor, self._dropped = samples, floor, 0
        self.total = max(problem.horizon * samples, floor)
        # Bid j of the sample comes from draw j % len(draws), so the bids of one step lie together.
        by_step = np.arange(len(draws) * draws[0].n).reshape(len(draws), -1).T.ravel()
        sample = as_priced(joined(draws, problem.capacity).select(by_step[: self.total]), rule, rng)
        self._resolver = solvers.resolver(problem.layout, self.total)
        self._resolver.extend(sample)

    def prices(self, steps_left: float, remaining: Array) -> Array:
        """If an estimate of the bids left rises, each bid that is kept stands for more."""
        kept = min(max(round(steps_left * self._samples), self._floor), self.total - self._dropped)
        self._resolver.drop(self._dropped, self.total - kept)
        self._dropped = self.total - kept
        return self._resolver.solve(remaining * (kept / steps_left))


def sampled_forecast(
    problem: Problem, samples: int, rule: Rule, rng: np.random.Generator, solvers: Solvers = SOLVERS
) -> SampledForecast:
    """Where the distribution is the same at every step, the sample is pooled and never shrinks below a floor."""
    distribution, n = distribution_of(problem), problem.horizon
    floor, episodes = (_LEAST_BIDS, _LEAST_EPISODES) if distribution.stationary else (0, samples)
    total = max(n * samples, floor)
    each = min(math.ceil(total / episodes), n)
    draws: list[Instance] = []
    while len(draws) < episodes or len(draws) * each < total:
        instance = what_stays(distribution.sample(rng))
        if n * samples * instance.footprint / instance.n > MAX_NUMBERS:
            raise NotApplicable(f"{samples} samples of {n:,} bids are too many to hold; lower the option samples")
        instance = instance if problem.exact or distribution.stationary else stretched(instance, n)
        draws.append(instance.select(np.arange(each) % instance.n))
    return SampledForecast(problem, draws, samples, floor, rule, rng, solvers)


class PastForecast(SampledForecast):
    """The past instances as the sample. With `level`, each is first brought to the money per unit of them all."""

    def __init__(
        self, problem: Problem, past: Sequence[Instance], level: bool, rule: Rule, rng: np.random.Generator
    ) -> None:
        past, self.levels = [stretched(instance, problem.horizon) for instance in past], None
        sample = list(map(what_stays, past))
        if level:
            money, units = np.array([money_and_units(instance)[:, -1] for instance in past]).T
            factors = np.divide(money.sum() * units, units.sum() * money, np.ones(len(past)), where=money * units > 0)
            past = [each.with_bids(each.bids * factor) for each, factor in zip(past, factors, strict=True)]
            sample = [each.with_bids(each.bids * factor) for each, factor in zip(sample, factors, strict=True)]
            self.levels = Levels([np.sum(list(map(money_and_units, past)), axis=0)], problem.layout)
        super().__init__(problem, sample, len(past), 0, rule, rng)
