"""Families of plain bids: bundles whose worth changes, and a shop's baskets."""

import numpy as np

from agents.training.mixes.common import Generate, Rng, factors, log_uniform, pick, sometimes, tightness, volume, wave
from agents.training.mixes.steady import steady
from olp_gym.core import Instance
from olp_gym.support import Array


def linear(rng: Rng) -> Generate:
    """The textbook's steady market: a bid is a price of its bundle plus a little noise, and stock is scarce."""
    n, m = round(log_uniform(rng, 90, 1000) * (1 if rng.random() < 0.92 else 10)), int(rng.integers(4, 14))
    coins, density, share = rng.random() < 0.7, rng.uniform(0.35, 0.65), log_uniform(rng, 0.13, 0.45)
    dispersion, noise = rng.uniform(0.15, 0.45), log_uniform(rng, 0.035, 0.12) * m * density
    if not coins:  # a knapsack
        n, share, dispersion = min(n, 500), rng.uniform(0.2, 0.8), dispersion * rng.random()

    def generate(rng: Rng) -> Instance:
        demand = 1.0 * (rng.random((n, m)) < density) if coins else 2 * density * rng.random((n, m))
        extra = rng.normal(0, noise, n) if coins else 8 * noise * rng.random(n)
        bids = (demand * (1 + dispersion * rng.uniform(-1, 1, m))).sum(axis=1) + extra
        return Instance(bids, demand, np.full(m, np.ceil(n * density * share)))

    return generate


def changing(rng: Rng) -> Generate:
    """A steady market whose prices or bundles move through the episode, or whose bids come in order of their offers."""
    base, change = steady(rng), rng.choice(["prices", "overall", "bundles", "order"], p=[0.35, 0.2, 0.15, 0.3])
    size, habit, shape_seed = log_uniform(rng, 0.06, 0.5), rng.choice([0.0, 0.9]), rng.integers(2**63)
    direction, disorder = 1 if rng.random() < 0.8 else -1, sometimes(rng, 0.5, 0.0, 2.0)
    scatter = sometimes(rng, 0.6, 0.1, 0.4)

    def generate(rng: Rng) -> Instance:
        drawn = base(rng)
        bids, demand, n, m = drawn.bids, drawn.demand, drawn.n, drawn.m
        if change == "order":
            bids = bids + rng.normal(0, scatter * abs(bids).mean(), n)
            order = np.argsort(direction * bids + rng.normal(0, disorder * bids.std(), n))
            return Instance(bids[order], demand[order], drawn.capacity)
        usual = wave(np.random.default_rng(shape_seed), n, m)
        curves = size * (habit * usual + np.sqrt(1 - habit**2) * wave(rng, n, m))
        if change == "overall":
            return Instance(bids * np.exp(curves[:, 0]), demand, drawn.capacity)
        moved = demand * np.exp(curves)
        bids = bids * (abs(moved).sum(axis=1) + 1e-9) / (abs(demand).sum(axis=1) + 1e-9)
        return Instance(bids, moved if change == "bundles" else demand, drawn.capacity)

    return generate


def unusual(rng: Rng) -> Generate:
    """Steady markets with heavy tails, mostly worthless bids, bids that ignore the bundle, or no noise at all."""
    kind = rng.choice(["tail", "worthless", "unrelated", "exact", "sparse"], p=[0.13, 0.12, 0.52, 0.11, 0.12])
    n, m = round(log_uniform(rng, 100, 1200)), round(log_uniform(rng, 2, 14))
    if kind == "sparse":
        n, m = round(log_uniform(rng, 400, 1500)), int(rng.integers(20, 60))
    returns = kind in ("unrelated", "exact") and rng.random() < 0.7
    density = rng.uniform(2, 6) / m if kind == "sparse" else rng.uniform(0.3, 0.8)
    mean, deviation = rng.uniform(0.3, 0.9), rng.uniform(0.6, 1.3)
    share = rng.uniform(0.4, 1.25) if returns else tightness(rng)
    capacity = np.ceil(n * (mean if returns else density) * share * factors(rng, sometimes(rng, 0.5, 0, 0.3), m))
    prices = factors(rng, sometimes(rng, 0.7, 0.05, 0.35), m)
    tail, serious, noise = rng.uniform(1.6, 4), log_uniform(rng, 0.05, 0.5), log_uniform(rng, 0.1, 0.8)
    integral, skew = not returns and rng.random() < 0.15, log_uniform(rng, 0.7, 2.5)

    def generate(rng: Rng) -> Instance:
        demand = rng.normal(mean, deviation, (n, m)) if returns else 1.0 * (rng.random((n, m)) < density)
        bids = (demand * prices).sum(axis=1)
        if kind == "tail":
            bids *= 1 + rng.pareto(tail, n)
        elif kind == "worthless":
            bids *= factors(rng, noise, n) * np.where(rng.random(n) < serious, 1.0, 0.02 * rng.random(n))
        elif kind == "unrelated":
            bids = rng.beta(1.0, skew, n)
        elif kind == "sparse":
            bids += rng.normal(0, noise, n)
        return Instance(bids, demand, capacity, integral)

    return generate


def baskets(rng: Rng) -> Generate:
    """Shoppers take a few units of some goods, at prices that vary by brand. Some fill a trolley, and some goods are
    on offer for a period."""
    usual, m = round(log_uniform(rng, 500, 3000)), int(rng.integers(5, 26))
    popularity, prices = factors(rng, rng.uniform(0.2, 0.8), m), factors(rng, rng.uniform(0.2, 0.7), m)
    popularity *= rng.uniform(1.5, 4.0) / popularity.sum()
    extra, appetite = factors(rng, 0.6, m) * rng.uniform(0.2, 1.2), rng.uniform(0.8, 3.0)
    noise, swing, drift = rng.uniform(0.25, 0.8), rng.uniform(0.02, 0.25), sometimes(rng, 0.6, 0.0, 0.2)
    discount, integral = rng.uniform(0.0, 0.4), rng.random() < 0.7
    share, bulk = rng.uniform(0.2, 0.7) if rng.random() < 0.6 else tightness(rng), rng.uniform(0.0, 1.0)
    chance = 1 - (1 + popularity / appetite) ** -appetite
    capacity = np.ceil(usual * chance * (1 + extra) * share)

    def generate(rng: Rng) -> Instance:
        n, offers = volume(rng, usual, swing / 2), factors(rng, swing, m) * np.exp(drift * wave(rng, 2, m))
        offers = np.linspace(offers[0], offers[1], n)
        wanted = rng.poisson(rng.gamma(appetite, 1 / appetite, (n, 1)) * popularity * offers) > 0
        more = extra * factors(rng, bulk, (n, m)) / np.exp(bulk**2 / 2)
        demand = wanted * rng.geometric(1 / (1 + more)).astype(float)
        paid = demand ** (1 - discount) * prices / np.sqrt(offers) * factors(rng, noise, (n, m))
        return Instance(paid.sum(axis=1) * factors(rng, swing / 3), demand, capacity, integral)

    return generate


def trolleys(rng: Rng) -> Generate:
    """A supermarket: most shoppers take one or two things, and a few take dozens. Prices come from a short list,
    trolleys swell and shrink with the hour, and the offers change once in a period."""
    usual, m = round(log_uniform(rng, 700, 2600)), int(rng.integers(8, 27))
    popularity, prices = factors(rng, rng.uniform(0.3, 0.7), m), factors(rng, rng.uniform(0.25, 0.65), m)
    popularity /= popularity.sum()
    items, appetite, extra = rng.uniform(1.0, 4.0), rng.uniform(0.7, 1.4), factors(rng, 0.7, m) * rng.uniform(0.2, 0.8)
    noise, discount, bulk = rng.uniform(0.3, 0.65), rng.uniform(0.05, 0.4), rng.uniform(0.3, 1.1)
    swing, tide, step = rng.uniform(0.03, 0.3), rng.uniform(0.0, 0.3), log_uniform(rng, 0.003, 0.08)

    def draw(rng: Rng, n: int) -> tuple[Array, Array]:
        time = np.linspace(0, 1, n)[:, None]
        cycles = np.sin(2 * np.pi * (time * [1, 2, 7] + rng.random(3))).mean(axis=1, keepdims=True)
        hunger = factors(rng, appetite, (n, 1)) * np.exp(1.5 * tide * cycles - appetite**2 / 2)
        offers = np.where(time < rng.random(), *factors(rng, swing, (2, 1, m)))
        picks = rng.poisson(items * hunger * popularity * offers)
        picks[np.arange(n), pick(rng, popularity * offers)] += 1
        more = extra * factors(rng, bulk, (n, m)) / np.exp(bulk**2 / 2)
        demand = picks + (picks > 0) * (rng.geometric(1 / (1 + more)) - 1.0)
        each = np.ceil(prices / np.sqrt(offers) * factors(rng, noise, (n, m)) / step) * step
        return (demand ** (1 - discount) * each).sum(axis=1), demand

    capacity = np.ceil(draw(rng, usual)[1].sum(axis=0) * rng.uniform(0.2, 0.7))
    return lambda rng: Instance(*draw(rng, volume(rng, usual, swing / 2)), capacity, integral=True)
