"""The LP of the arrivals still to come, for the policies that know the distribution."""

import math

import numpy as np

from olp_gym.core.instance import Instance, joined
from olp_gym.core.problem import Distribution, Problem, Products
from olp_gym.core.rule import Rule
from olp_gym.solvers.choice import resolver_for
from olp_gym.solvers.resolver import Resolver
from olp_gym.support.arrays import Array
from olp_gym.support.errors import NotApplicable
from olp_gym.support.limits import MAX_NUMBERS

_LEAST_EPISODES = 32  # a scenario may draw new parameters for each episode, so the sample mixes many
_LEAST_BIDS = 2000


def distribution_of(problem: Problem) -> Distribution:
    """The problem's distribution, or the reason why there is none."""
    if problem.distribution is None:
        raise NotApplicable(
            "it needs the distribution of the bids, and one fixed sequence has none that would not reveal the future; "
            "use --order shuffle or --order bootstrap"
        )
    return problem.distribution


def products_of(problem: Problem) -> Products:
    """The problem's finite list of products, or the reason why there is none."""
    products = distribution_of(problem).products
    if products is None:
        raise NotApplicable("it needs a finite list of products with known probabilities, as on airline")
    return products


def expected_demand(products: Products) -> Array:
    """How many requests each product expects from each period on, shape (n, J)."""
    return products.probability[::-1].cumsum(axis=0)[::-1]


class ExactForecast:
    """A column for each product, bounded by its expected remaining demand."""

    def __init__(self, products: Products, expected: Array) -> None:
        self._expected = expected
        self.resolver = Resolver(products.demand.shape[1], len(products.bids))
        self.resolver.add(products.bids, products.demand)

    def prices(self, seen: int, remaining: Array) -> Array:
        self.resolver.set_uppers(0, self._expected[seen])
        return self.resolver.solve(np.array(remaining))


class SampledForecast:
    """`samples` sampled bids for each bid to come, and the stock scaled up to match.

    Where the distribution is the same at every step, the sample is pooled and never shrinks below a floor.
    """

    def __init__(self, problem: Problem, samples: int, rng: np.random.Generator, rule: Rule) -> None:
        distribution, n = distribution_of(problem), problem.horizon
        self._horizon, self._samples, self._dropped = n, samples, 0
        self._floor = _LEAST_BIDS if distribution.stationary else 0
        self._total = max(n * samples, self._floor)
        episodes = _LEAST_EPISODES if distribution.stationary else samples
        each = math.ceil(self._total / episodes)
        # Bid j of the sample comes from episode j % episodes, so the bids of one step lie together.
        draws: list[Instance] = []
        while len(draws) < episodes or len(draws) * min(each, n) < self._total:
            instance = distribution.sample(rng)
            if n * samples * instance.footprint / instance.n > MAX_NUMBERS:
                raise NotApplicable(f"{samples} samples of {n:,} bids are too many to hold; lower the option samples")
            draws.append(instance.select(np.arange(min(each, n)) % instance.n))
        by_step = np.arange(len(draws) * min(each, n)).reshape(len(draws), -1).T.ravel()
        sample = joined(draws, problem.capacity).select(by_step[: self._total])
        if rule.ties == "split":
            sample = sample.with_bids(sample.bids * rule.jitter(rng, sample.bids.shape))
        self._resolver = resolver_for(problem.layout, self._total)
        self._resolver.extend(sample)

    def prices(self, seen: int, remaining: Array) -> Array:
        steps_left = self._horizon - seen
        kept = max(steps_left * self._samples, self._floor)
        self._resolver.drop(self._dropped, self._total - kept)
        self._dropped = self._total - kept
        return self._resolver.solve(remaining * (kept / steps_left))
