"""Generators that each break one assumption of `classic`."""

import math
from typing import Any

import numpy as np

from olp_gym.core import Instance, trusted_instance
from olp_gym.scenarios.generators.linear import CLASSIC_PRICES, Linear, add_worth, coin_demand, dimensions, vector
from olp_gym.support import number


class Drift(Linear):
    """As `Linear`, but each price moves in a straight line from one draw of U(1, 2) to another."""

    def __init__(self, n: int = 1000, m: int = 10, capacity: Any = None, variance: float = 0.2) -> None:
        super().__init__(n, m, capacity, variance)

    def __call__(self, rng: np.random.Generator) -> Instance:
        first, last = 1 + rng.random((2, self.m))
        demand = coin_demand(rng, self.n, self.m)
        change = add_worth(np.zeros(self.n), demand, last - first) * np.linspace(0.0, 1.0, self.n)
        bids = add_worth(change + rng.normal(0.0, self.noise, self.n), demand, first)
        return trusted_instance(bids, demand, self.capacity)


class Rising(Linear):
    """The bids of `Linear`, with more noise, sorted from the lowest offer to the highest."""

    def __init__(
        self, n: int = 500, m: int = 10, capacity: Any = None, variance: float = 4.0, prices: Any = None
    ) -> None:
        super().__init__(n, m, capacity, variance, prices)

    def __call__(self, rng: np.random.Generator) -> Instance:
        instance = super().__call__(rng)
        return instance.select(np.argsort(instance.bids, kind="stable"))


class HeavyTail(Linear):
    """The bid is `prices · demand` times a Pareto factor of at least 1. A `shape` up to 2 has no finite variance."""

    def __init__(self, n: int = 500, m: int = 10, capacity: Any = None, shape: float = 2.0, prices: Any = None) -> None:
        super().__init__(n, m, capacity, 0.0, prices)
        self.shape = number("shape", shape, 1.0)

    def __call__(self, rng: np.random.Generator) -> Instance:
        base = super().__call__(rng)
        return Instance(base.bids * (1 + rng.pareto(self.shape, self.n)), base.demand, self.capacity)


class RandomCount(Linear):
    """As `Linear`, but any number of bids within the share `spread` of `n` is as likely as any other."""

    def __init__(
        self,
        n: int = 500,
        m: int = 10,
        capacity: Any = None,
        spread: float = 0.5,
        variance: float = 0.2,
        prices: Any = None,
    ) -> None:
        super().__init__(n, m, capacity, variance, prices)
        reach = min(round(self.n * number("spread", spread, 0, 1)), self.n - 1)
        self.possible_counts = range(self.n - reach, self.n + reach + 1)
        self.n, _ = dimensions(self.possible_counts[-1], m)

    def __call__(self, rng: np.random.Generator) -> Instance:
        return super().__call__(rng).select(slice(rng.integers(self.possible_counts[0], self.n + 1)))


class Wide:
    """As `Linear`, but a bundle holds each resource with the chance `density`. Capacity is a fifth of mean demand."""

    def __init__(
        self, n: int = 2000, m: int = 100, capacity: Any = None, density: float = 0.05, variance: float = 0.2
    ) -> None:
        self.n, self.m = dimensions(n, m)
        self.density, self.noise = number("density", density, 0, 1), math.sqrt(number("variance", variance, 0))
        self.capacity = vector("capacity", self.n * self.density / 5 if capacity is None else capacity, self.m)

    def __call__(self, rng: np.random.Generator) -> Instance:
        demand = (rng.random((self.n, self.m)) < self.density).astype(float)
        bids = add_worth(rng.normal(0.0, self.noise, self.n), demand, np.resize(CLASSIC_PRICES, self.m))
        return trusted_instance(bids, demand, self.capacity)
