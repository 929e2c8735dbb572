"""The generalist's training mix: scenarios with random sizes, demand, bids and capacities.

No catalogue scenario and no file is in it. It has no Pareto bids, and every bid depends a little on its bundle,
so that `heavy-tail` and `li-ye-1` stay unseen.
"""

from collections.abc import Callable

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support.arrays import Array

Draw = Callable[[np.random.Generator], Array]


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _demand(rng: np.random.Generator, n: int, m: int) -> Draw:
    kind = rng.choice(["coins", "counts", "gamma", "normal"], p=[0.45, 0.1, 0.3, 0.15])
    density = rng.uniform(min(1.5 / m, 0.6), 0.7) if kind == "coins" or rng.random() < 0.3 else 1.0
    shape, mean = _log_uniform(rng, 1, 8), rng.uniform(0.4, 2.0)

    def draw(rng: np.random.Generator) -> Array:
        used = rng.random((n, m)) < density
        if kind == "coins":
            return used.astype(float)
        if kind == "counts":
            return used * (1.0 + rng.poisson(mean, (n, m)))
        return used * (rng.gamma(shape, 1 / shape, (n, m)) if kind == "gamma" else rng.normal(mean, 1.0, (n, m)))

    return draw


def draw_scenario(rng: np.random.Generator) -> Scenario:
    """One scenario of the mix. Its true prices are drawn anew in each episode."""
    n = round(_log_uniform(rng, 60, 1500) if rng.random() < 0.93 else _log_uniform(rng, 1500, 12_000))
    m = round(_log_uniform(rng, 1, 30) if rng.random() < 0.3 else rng.uniform(3, 14))
    demand_of = _demand(rng, n, m)
    linear = rng.random() < 0.5
    additive = _log_uniform(rng, 0.02, 0.3) if linear else _log_uniform(rng, 0.01, 0.3)
    multiplicative = 0.0 if linear else _log_uniform(rng, 0.05, 1.0)
    flat = 0.0 if linear or rng.random() < 0.4 else rng.uniform(0.1, 0.9)  # the part of a bid that ignores the bundle
    dispersion = rng.uniform(0.0, 0.6)
    tightness = _log_uniform(rng, 0.08, 0.6) if rng.random() < 0.8 else rng.uniform(0.6, 1.1)
    uneven = np.exp(rng.normal(0, 0.0 if rng.random() < 0.6 else rng.uniform(0.1, 0.5), m))
    mean_demand = demand_of(rng).mean()
    capacity = np.maximum(np.round(n * mean_demand * tightness * uneven), 3.0)

    def generate(rng: np.random.Generator) -> Instance:
        demand, prices = demand_of(rng), 1 + dispersion * rng.uniform(-1, 1, m)
        typical = mean_demand * m
        worth = (1 - flat) * (demand * prices).sum(axis=1) + flat * typical * rng.gamma(3.0, 1 / 3.0, n)
        bids = worth * np.exp(rng.normal(0, multiplicative, n)) + rng.normal(0, additive * typical, n)
        return Instance(bids, demand, capacity)

    return Scenario("a scenario of the mix", generate)
