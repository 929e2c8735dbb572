"""Steady markets, with random sizes, demand, bids and capacities. They are the whole of `mix-v0`."""

from collections.abc import Callable

import numpy as np

from agents.training.mixes.common import Generate, log_uniform
from olp_gym.core import Instance
from olp_gym.support import Array

Draw = Callable[[np.random.Generator], Array]


def _demand(rng: np.random.Generator, n: int, m: int) -> Draw:
    kind = rng.choice(["coins", "counts", "gamma", "normal"], p=[0.45, 0.1, 0.3, 0.15])
    density = rng.uniform(min(1.5 / m, 0.6), 0.7) if kind == "coins" or rng.random() < 0.3 else 1.0
    shape, mean = log_uniform(rng, 1, 8), rng.uniform(0.4, 2.0)

    def draw(rng: np.random.Generator) -> Array:
        used = rng.random((n, m)) < density
        if kind == "coins":
            return used.astype(float)
        if kind == "counts":
            return used * (1.0 + rng.poisson(mean, (n, m)))
        return used * (rng.gamma(shape, 1 / shape, (n, m)) if kind == "gamma" else rng.normal(mean, 1.0, (n, m)))

    return draw


def steady(rng: np.random.Generator) -> Generate:
    """One market. Its true prices are drawn anew in each episode."""
    n = round(log_uniform(rng, 60, 1500) if rng.random() < 0.93 else log_uniform(rng, 1500, 12_000))
    m = round(log_uniform(rng, 1, 30) if rng.random() < 0.3 else rng.uniform(3, 14))
    demand_of = _demand(rng, n, m)
    linear = rng.random() < 0.5
    additive = log_uniform(rng, 0.02, 0.3) if linear else log_uniform(rng, 0.01, 0.3)
    multiplicative = 0.0 if linear else log_uniform(rng, 0.05, 1.0)
    flat = 0.0 if linear or rng.random() < 0.4 else rng.uniform(0.1, 0.9)  # the part of a bid that ignores the bundle
    dispersion = rng.uniform(0.0, 0.6)
    tightness = log_uniform(rng, 0.08, 0.6) if rng.random() < 0.8 else rng.uniform(0.6, 1.1)
    uneven = np.exp(rng.normal(0, 0.0 if rng.random() < 0.6 else rng.uniform(0.1, 0.5), m))
    mean_demand = demand_of(rng).mean()
    capacity = np.maximum(np.round(n * mean_demand * tightness * uneven), 3.0)

    def generate(rng: np.random.Generator) -> Instance:
        demand, prices = demand_of(rng), 1 + dispersion * rng.uniform(-1, 1, m)
        typical = mean_demand * m
        worth = (1 - flat) * (demand * prices).sum(axis=1) + flat * typical * rng.gamma(3.0, 1 / 3.0, n)
        bids = worth * np.exp(rng.normal(0, multiplicative, n)) + rng.normal(0, additive * typical, n)
        return Instance(bids, demand, capacity)

    return generate
