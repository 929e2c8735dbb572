"""The Lagrangian relaxation of a finite list of products (Topaloglu): one dynamic program for each resource, or leg."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from olp_gym._jit import jit
from olp_gym.core import Products
from olp_gym.support import MAX_NUMBERS, Array, NotApplicable

ITERATIONS = 1000


class Relaxation(NamedTuple):
    bound: float
    values: Array
    """What each leg expects to earn from each period on with each number of seats, shape (m, n + 1, seats + 1)."""


@lru_cache(maxsize=4)
def relax(products: Products, capacity: tuple[float, ...], iterations: int) -> Relaxation:
    """Split each fare over its legs, per period, and lower the sum of the legs' values by subgradient steps."""
    demand, fares = products.demand.astype(np.int64), np.maximum(products.bids, 0.0)
    if (demand != products.demand).any() or demand.min() < 0:
        raise NotApplicable("it needs products whose demand is whole seats")
    n, (count, m), used = len(products.probability), demand.shape, demand > 0
    seats = np.minimum(capacity, n * demand.max(axis=0)).astype(np.int64)
    if n * m * max(count, seats.max()) * 4 > MAX_NUMBERS:
        raise NotApplicable("its tables of periods, legs and seats would be too large")
    legs = np.maximum(used.sum(axis=1, keepdims=True), 1)
    split = np.tile(used * fares[:, None] / legs, (n, 1, 1))
    free = float((products.probability.sum(axis=0) * fares)[~used.any(axis=1)].sum())
    best = Relaxation(np.inf, np.empty(0))
    for iteration in range(iterations):
        values, accepted = _solve_legs(split, products.probability, demand, seats)
        bound = free + float(values[np.arange(m), 0, seats].sum())
        best = min(best, Relaxation(bound, values), key=lambda relaxation: relaxation.bound)
        # A leg that takes a product more often than its other legs do has too much of the fare.
        excess = used * (accepted - accepted.sum(axis=2, keepdims=True) / legs)
        split -= 0.5 / math.sqrt(iteration + 1) * fares[:, None] * excess
    return best


@jit
def _solve_legs(split: Array, probability: Array, demand: Array, seats: Array) -> tuple[Array, Array]:
    """Each leg's dynamic program, and the chance that its policy would accept each product in each period."""
    n, count, m = split.shape
    values, accepted = np.zeros((m, n + 1, seats.max() + 1)), np.zeros((n, count, m))
    for i in range(m):
        value, top = values[i], seats[i] + 1
        for t in range(n - 1, -1, -1):
            for x in range(top):
                value[t, x] = value[t + 1, x]
            for j in range(count):
                size = demand[j, i]
                for x in range(size, top if size and probability[t, j] else 0):
                    gain = split[t, j, i] - value[t + 1, x] + value[t + 1, x - size]
                    value[t, x] += probability[t, j] * max(gain, 0.0)
        chance = np.zeros(top)
        chance[seats[i]] = 1.0
        for t in range(n):
            after = chance.copy()
            for j in range(count):
                size = demand[j, i]
                for x in range(size, top if size and probability[t, j] else 0):
                    if split[t, j, i] >= value[t + 1, x] - value[t + 1, x - size]:
                        accepted[t, j, i] += chance[x]
                        after[x] -= probability[t, j] * chance[x]
                        after[x - size] += probability[t, j] * chance[x]
            chance = after
    return values, accepted
