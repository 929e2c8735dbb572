"""Statistics as pure functions of per-episode arrays. Intervals are 95 % percentile bootstraps with a fixed seed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from olp_gym.layout import Array

RESAMPLES = 2000
_BLOCK = 2_000_000  # indices drawn at a time


class Estimate(NamedTuple):
    """A value and its 95 % interval. One episode gives no interval."""

    value: float
    low: float | None = None
    high: float | None = None


def _resamples(count: int, stream: int) -> Iterator[Array]:
    rng, rows = np.random.default_rng(stream), max(_BLOCK // count, 1)
    for first in range(0, RESAMPLES, rows):
        yield rng.integers(count, size=(min(rows, RESAMPLES - first), count))


def resampled_means(values: Array, stream: int = 0) -> Array:
    """The mean of each resample. Arrays of one length get the same resamples from a `stream`, so they stay paired."""
    return np.concatenate([values[indices].mean(axis=1) for indices in _resamples(len(values), stream)])


def estimate(value: float, resampled: Array | None, level: float = 0.95) -> Estimate:
    """`value` with the interval of its resampled values."""
    if resampled is None:
        return Estimate(float(value))
    low, high = np.quantile(resampled, [(1 - level) / 2, (1 + level) / 2])
    return Estimate(float(value), float(low), float(high))


def mean(values: Array, level: float = 0.95) -> Estimate:
    """The mean. Of differences between two policies on the same episodes, it is their paired comparison."""
    return estimate(values.mean(), resampled_means(values) if len(values) > 1 else None, level)
