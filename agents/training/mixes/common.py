"""What the families share: how sizes are drawn, and how demand changes within an episode and between episodes."""

from collections.abc import Callable

import numpy as np

from olp_gym.core import Instance
from olp_gym.support import Array

Rng = np.random.Generator
Generate = Callable[[Rng], Instance]


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def sometimes(rng: Rng, chance: float, low: float, high: float) -> float:
    """Uniform between `low` and `high` with this `chance`, and otherwise 0."""
    return rng.uniform(low, high) if rng.random() < chance else 0.0


def factors(rng: Rng, deviation: float, shape: int | tuple[int, ...] = ()) -> Array:
    """Log-normal, with a median of 1."""
    return np.exp(rng.normal(0.0, deviation, shape))


def wave(rng: Rng, length: int, columns: int = 1) -> Array:
    """Curves of about unit size, shape (length, columns): a trend, and bends that are smaller the faster they are."""
    time, speeds = np.linspace(0.0, 1.0, length)[:, None, None], np.arange(1, 5)
    sizes, phases = rng.normal(size=(columns, 4)) / speeds**1.5, rng.uniform(0, 2 * np.pi, (columns, 4))
    bends = (sizes * np.cos(np.pi * speeds * time + phases)).sum(axis=2)
    return 0.7 * bends + rng.normal(size=columns) * (2 * time[:, 0] - 1)


def pick(rng: Rng, weights: Array) -> Array:
    """A column for each row, drawn in proportion to its `weights`."""
    cumulative = weights.cumsum(axis=1)
    return (rng.random((len(weights), 1)) * cumulative[:, -1:] > cumulative).sum(axis=1)


def tightness(rng: Rng) -> float:
    """Capacity as a share of demand. Now and then it never binds."""
    return log_uniform(rng, 0.1, 0.65) if rng.random() < 0.8 else rng.uniform(0.65, 1.5)


def volume(rng: Rng, usual: int, deviation: float) -> int:
    """The number of bids in one period."""
    return max(round(usual * float(factors(rng, deviation))), 20)
