"""Families in which the seller chooses: among advertisers, among bundles, or among suppliers."""

import numpy as np

from agents.training.mixes.common import Generate, Rng, factors, log_uniform, pick, sometimes, tightness, wave
from olp_gym.core import Instance
from olp_gym.scenarios.option_lists import from_options, one_resource_each
from olp_gym.support import Array


def _suits(rng: Rng, m: int, kind: str) -> Array:
    """Which advertisers suit each type of request. Type `t` is meant for advertiser `t % m`, and has some rivals."""
    count, most = int(rng.integers(m, 6 * m)), int(rng.integers(2, min(m, 7) + 1))
    nested = rng.random() < (0.3 if kind == "places" else 0.6)
    most = m if nested and kind == "equal" else most
    suits = np.zeros((count, m), bool)
    for index, row in enumerate(suits):
        rivals = rng.permutation(index % m if nested else m)
        row[[index % m, *rivals[: most - 1 if nested else rng.integers(most)]]] = True
    return suits


def matching(rng: Rng) -> Generate:
    """Types of request that each suit a few advertisers, who have a number of places or else a budget.

    The types may come in waves, or from the least choosy to the most.
    """
    n, m = round(log_uniform(rng, 250, 2000)), int(rng.integers(4, 21))
    kind = str(rng.choice(["places", "budgets", "equal"], p=[0.3, 0.5, 0.2]))
    suits = _suits(rng, m, kind)
    count = len(suits)
    worth = suits * factors(rng, 0.0 if kind == "equal" else rng.uniform(0.1, 0.5), (count, m))
    if kind == "places":
        worth *= factors(rng, sometimes(rng, 0.5, 0.1, 0.8), m)
    noise = log_uniform(rng, 0.15, 1.0) if kind == "places" else 0.0
    popularity, drift = factors(rng, sometimes(rng, 0.5, 0.2, 1.0), count), sometimes(rng, 0.25, 0.3, 1.5)
    narrowing = rng.random() < (0.7 if kind == "equal" else 0.1)
    owner = np.arange(count) % m
    if kind == "budgets":  # rivals may outbid the advertiser that a type is meant for
        worth[np.arange(count), owner] *= 1 - sometimes(rng, 0.6, 0.0, 0.4)
    own = n * popularity / popularity.sum() * (worth[np.arange(count), owner] if kind == "budgets" else 1.0)
    share = tightness(rng) if kind == "places" else rng.uniform(0.7, 1.15)
    uneven = factors(rng, sometimes(rng, 0.5, 0.1, 0.6), m)
    just_enough = kind != "places" and rng.random() < 0.5
    capacity = np.ceil(np.bincount(owner, own) * (1.0 if just_enough else share * uneven))
    integral, width, labels = rng.random() < 0.4, int(suits.sum(axis=1).max()), rng.permutation(m)

    def generate(rng: Rng) -> Instance:
        types = pick(rng, popularity * np.exp(drift * wave(rng, n, count)) if drift else np.tile(popularity, (n, 1)))
        if narrowing:
            types = types[np.argsort(-suits.sum(axis=1)[types], kind="stable")]
        bid, column = np.nonzero(suits[types][:, labels])
        advertiser = labels[column]
        offers = worth[types[bid], advertiser] * factors(rng, noise / 2, n)[bid] * factors(rng, noise, len(bid))
        bundles = one_resource_each(advertiser, offers if kind == "budgets" else np.ones(len(bid)), m)
        return from_options(n, bid, offers, bundles, capacity, integral, width)

    return generate


def alternatives(rng: Rng) -> Generate:
    """Each bid names a few bundles, of which it takes one."""
    n, m, options = round(log_uniform(rng, 150, 900)), int(rng.integers(4, 15)), int(rng.integers(2, 5))
    density, units, noise = rng.uniform(1.5, 4) / m, int(rng.integers(1, 5)), log_uniform(rng, 0.08, 0.5)
    prices, drift, integral = factors(rng, 0.25, m), sometimes(rng, 0.2, 0.05, 0.3), rng.random() < 0.15
    capacity, even = np.full(m, np.ceil(n * density * (1 + units) / 2 * tightness(rng))), rng.random() < 0.5

    def generate(rng: Rng) -> Instance:
        shape = (n, options, m)
        demand = (rng.random(shape) < density) * rng.integers(1, units + 1, shape)
        worth = (demand * (prices * np.exp(drift * wave(rng, n, m)))[:, None]).sum(axis=2)
        taste = 1 + 1.7 * noise * rng.uniform(-1, 1, worth.shape) if even else factors(rng, noise, worth.shape)
        return Instance(worth * taste, demand, capacity, integral)

    return generate


def suppliers(rng: Rng) -> Generate:
    """Bundles of goods that any of a few suppliers can ship, each at its own cost."""
    n, m, count = round(log_uniform(rng, 200, 6000)), int(rng.integers(2, 13)), int(rng.integers(2, 5))
    density, noise = rng.uniform(0.3, 0.7), log_uniform(rng, 0.1, 0.8)
    prices, costs = factors(rng, rng.uniform(0.05, 0.3), m), log_uniform(rng, 0.03, 0.25)
    usual, scatter = costs * factors(rng, sometimes(rng, 0.5, 0.1, 0.5), (m, count)), rng.uniform(0.15, 0.6)
    shares, drift = factors(rng, 0.4, count), sometimes(rng, 0.15, 0.03, 0.2)
    capacity = np.ceil(n * m * density * log_uniform(rng, 0.04, 0.8) * shares / shares.sum())

    def generate(rng: Rng) -> Instance:
        demand = 1.0 * (rng.random((n, m)) < density)
        bids = (demand * prices * np.exp(drift * wave(rng, n, m))).sum(axis=1) + rng.normal(0, noise, n)
        return Instance(bids, demand, capacity, cost=usual * factors(rng, scatter, (n, m, count)))

    return generate
