"""Families of bookings: stays over a span of nights, and a finite list of fares."""

import numpy as np

from agents.training.mixes.common import Generate, Rng, factors, log_uniform, pick, sometimes, volume, wave
from olp_gym.core import Instance


def stays(rng: Rng) -> Generate:
    """A few weeks of a hotel, most of which is booked before they start."""
    m = int(rng.integers(7, 36))
    length, lead = rng.uniform(1.8, min(5.5, m / 2)), log_uniform(rng, 12, 120)
    return _hotel(rng, m, length, lead, season=rng.uniform(0.03, 0.3))


def seasons(rng: Rng) -> Generate:
    """A hotel's year in small. Stays and lead times are short against it, so demand moves across the resources."""
    m = round(log_uniform(rng, 24, 90))
    return _hotel(rng, m, rng.uniform(1.1, 2.5), m * log_uniform(rng, 0.06, 0.35), season=rng.uniform(0.1, 0.6))


def _hotel(rng: Rng, m: int, length: float, lead: float, season: float) -> Generate:
    """Guests book spans of nights ahead of time, so early nights fill first. Long stays tend to book early, rates
    move as the day nears, groups book many rooms alike, and a period may be quiet or busy.

    `length` and `lead` are the means of a stay and of its lead time, and `season` is how much the nights differ.
    """
    usual, lead_shape = round(log_uniform(rng, 14, 55) * m), rng.uniform(0.5, 1.3)
    planning, weekly = rng.uniform(0.1, 0.9), sometimes(rng, 0.5, 0.05, 0.3) * (length > 2.5)
    rise, noise, long_discount = rng.uniform(-0.25, 0.5), rng.uniform(0.15, 0.45), rng.uniform(-0.05, 0.15)
    groups, group_rate = sometimes(rng, 0.8, 0.0, 0.03), rng.uniform(0.65, 1.0)
    swing, weekend = rng.uniform(0.03, 0.3), rng.uniform(0, 0.25)
    load = log_uniform(rng, 1.15, 2.6) if rng.random() < 0.8 else rng.uniform(0.6, 1.15)
    rooms, integral, nights = np.full(m, np.ceil(usual * length / m / load)), rng.random() < 0.7, np.arange(m)
    shape_seed, days = rng.integers(2**63), np.arange(-14, m)

    def generate(rng: Rng) -> Instance:
        curves = 0.8 * wave(np.random.default_rng(shape_seed), len(days), 2) + 0.6 * wave(rng, len(days), 2)
        busy = np.exp(season * 0.5 * curves[:, 0] + weekend * (days % 7 < 2)) * factors(rng, 0.15, len(days))
        rates = np.exp(season * (0.5 * curves[:, 0] + 0.5 * curves[:, 1]))
        count = round(volume(rng, usual, swing) * len(days) / m / (1 + 10 * groups))
        first = rng.choice(days, count, p=busy / busy.sum())
        span = np.where(rng.random(count) < weekly, 7, rng.geometric(1 / length, count))
        ahead = rng.gamma(lead_shape, lead / lead_shape, count) * (span / length) ** planning
        party = np.where(rng.random(count) < groups, 1 + rng.geometric(0.1, count), 1)
        ahead = np.where(party > 1, ahead + rng.exponential(lead, count), ahead)
        rate = rates[first - days[0]] * factors(rng, noise, count) * span**-long_discount
        rate *= np.exp((rise + rng.normal(0, 0.1)) * 2 * np.exp(-ahead / lead)) * np.where(party > 1, group_rate, 1.0)
        order = np.argsort(first - ahead)
        order = order[(first + span > 0)[order]]
        order = np.repeat(order, party[order])
        demand = 1.0 * ((nights >= first[order, None]) & (nights < (first + span)[order, None]))
        return Instance(rate[order] * demand.sum(axis=1) * factors(rng, swing / 2), demand, rooms, integral)

    return generate


def fares(rng: Rng) -> Generate:
    """Repeated products of one to three legs, each in a few fare classes. The dear classes tend to come late."""
    n, m, classes = round(log_uniform(rng, 100, 700)), int(rng.integers(2, 15)), int(rng.choice([2, 2, 3, 4]))
    trips = np.vstack([np.eye(m), np.zeros((int(rng.integers(m // 2, 2 * m + 1)), m))])
    for trip in trips[m:]:
        trip[rng.choice(m, min(m, 2 + (rng.random() < 0.15)), replace=False)] = 1.0
    cheap = (trips * factors(rng, 0.3, m)).sum(axis=1) * trips.sum(axis=1) ** -rng.uniform(0, 0.4)
    ladder, popularity = log_uniform(rng, 1.8, 9) ** np.linspace(0, 1, classes), factors(rng, 0.5, len(trips))
    popularity /= popularity.sum()
    start, end, idle = rng.uniform(0.0, 0.5), rng.uniform(0.4, 1.0), sometimes(rng, 0.3, 0.0, 0.3)
    dear = end * np.maximum(np.linspace(0, 1, n) - start, 0) / (1 - start) + sometimes(rng, 0.4, 0.0, 0.1)
    dear = np.minimum(dear if rng.random() < 0.8 else np.full(n, end / 2), 1.0)
    weights = np.column_stack([1 - dear, *[dear / (classes - 1)] * (classes - 1)])
    asked = n * (1 - idle) * (popularity[:, None] * trips).sum(axis=0)
    seats = np.ceil(asked / rng.uniform(0.95, 2.0) * factors(rng, sometimes(rng, 0.5, 0, 0.2), m))

    def generate(rng: Rng) -> Instance:
        trip, comes = rng.choice(len(trips), n, p=popularity), rng.random(n) >= idle
        return Instance(comes * cheap[trip] * ladder[pick(rng, weights)], comes[:, None] * trips[trip], seats, True)

    return generate
