"""Generators whose bids are a price of the bundle plus noise: `classic` and its kin."""

import math
from typing import Any

import numpy as np

from olp_gym._jit import jit
from olp_gym.core import Instance, trusted_instance
from olp_gym.support import Array, OLPError, check_size, integer, number

CLASSIC_PRICES = (1.7483, 1.2746, 1.2939, 1.0666, 1.4282, 1.6447, 1.5057, 1.2919, 1.9765, 1.1826)
_MAX_PARAMETER = 1e12  # keeps every bid within the limits, so that instances need no check
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little").astype(np.float64)


def dimensions(n: Any, m: Any, suppliers: int = 0) -> tuple[int, int]:
    """Checked `n` and `m`."""
    n, m = integer("n", n), integer("m", m)
    check_size(n, m, suppliers)
    return n, m


def vector(name: str, value: Any, size: int, least: float = 0.0) -> Array:
    """One number for all, or a list of `size` numbers, as an array."""
    values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value] * size
    if len(values) != size:
        raise OLPError(f"{name} must be one number or a list of {size}, got {len(values)}")
    return np.array([number(name, item, least, _MAX_PARAMETER) for item in values])


@jit
def add_worth(bids: Array, demand: Array, prices: Array) -> Array:
    """Add `demand @ prices` to `bids`, summed in a fixed order: BLAS rounds differently from machine to machine."""
    for t in range(len(bids)):
        total = bids[t]
        for i in range(len(prices)):
            total += demand[t, i] * prices[i]
        bids[t] = total
    return bids


def coin_demand(rng: np.random.Generator, n: int, m: int) -> Array:
    """Demand of 0 or 1 with equal chance, one random bit an entry."""
    words = np.asarray(rng.bit_generator.random_raw((n * m + 63) // 64), "<u8")
    return _BITS.take(words.view(np.uint8), axis=0).reshape(-1)[: n * m].reshape(n, m)


class Linear:
    """Demand is 0 or 1 with equal chance, and the bid is `prices · demand` plus normal noise.

    Args:
        n: the number of bids.
        m: the number of resources.
        capacity: one number for all, or a list; n / 10 by default.
        variance: of the noise.
        prices: one number for all, a list, or `hidden` to draw them from U(1, 2) in each episode. By default the ten
            classic prices, repeated as needed.
    """

    def __init__(
        self, n: int = 10_000, m: int = 10, capacity: Any = None, variance: float = 0.2, prices: Any = None
    ) -> None:
        self.n, self.m = dimensions(n, m)
        self.capacity = vector("capacity", self.n / 10 if capacity is None else capacity, self.m)
        self.noise = math.sqrt(number("variance", variance, 0, _MAX_PARAMETER))
        self.prices: Array | None = None
        if not (isinstance(prices, str) and prices == "hidden"):
            given = np.resize(CLASSIC_PRICES, self.m) if prices is None else prices
            self.prices = vector("prices", given, self.m, -_MAX_PARAMETER)

    def __call__(self, rng: np.random.Generator) -> Instance:
        prices = 1 + rng.random(self.m) if self.prices is None else self.prices
        demand = coin_demand(rng, self.n, self.m)
        bids = add_worth(rng.normal(0.0, self.noise, self.n), demand, prices)
        return trusted_instance(bids, demand, self.capacity)


class Transport:
    """The bids of `Linear`, served by suppliers whose unit costs are normal and drawn afresh for each bid and good.

    Supplier k, from 1, has a capacity of k n / 10 by default. The number of suppliers is 2, or the length of a list
    of capacities.
    """

    def __init__(
        self,
        n: int = 10_000,
        m: int = 10,
        suppliers: int | None = None,
        capacity: Any = None,
        variance: float = 0.2,
        prices: Any = None,
        cost_mean: float = 0.1,
        cost_variance: float = 0.0016,
    ) -> None:
        listed = len(capacity) if isinstance(capacity, list | tuple | np.ndarray) else 2
        count = integer("suppliers", listed if suppliers is None else suppliers)
        n, m = dimensions(n, m, count)
        self.linear = Linear(n, m, None, variance, prices)
        self.capacity = vector("capacity", np.arange(1, count + 1) * n / 10 if capacity is None else capacity, count)
        self.cost_mean = number("cost_mean", cost_mean, -_MAX_PARAMETER, _MAX_PARAMETER)
        self.cost_noise = math.sqrt(number("cost_variance", cost_variance, 0, _MAX_PARAMETER))

    def __call__(self, rng: np.random.Generator) -> Instance:
        base = self.linear(rng)
        cost = rng.normal(self.cost_mean, self.cost_noise, (base.n, base.m, len(self.capacity)))
        return trusted_instance(base.bids, base.demand, self.capacity, cost=cost)
