"""Statistics as pure functions of per-episode arrays. Intervals are 95 % percentile bootstraps with fixed seeds."""

import math
from typing import NamedTuple

import numpy as np

from olp_gym.support.arrays import Array

RESAMPLES = 2000
_BLOCK = 2_000_000  # episodes drawn at a time


class Estimate(NamedTuple):
    """A value and its 95 % interval. One episode gives no interval."""

    value: float
    low: float | None = None
    high: float | None = None


def resampled_means(values: Array, stream: int = 0) -> Array:
    """For `values` of shape (..., episodes), the mean and then that of each resample: shape (..., 1 + RESAMPLES).

    All rows get the same resamples, so their differences stay paired. One episode gives the mean alone.
    """
    count, rng = values.shape[-1], np.random.default_rng(stream)
    means, block = [values.mean(axis=-1, keepdims=True)], max(_BLOCK // count, 1)
    for first in range(0, RESAMPLES if count > 1 else 0, block):
        rows = min(block, RESAMPLES - first)
        drawn = rng.integers(count, size=(rows, count)) + count * np.arange(rows)[:, None]
        weights = np.bincount(drawn.ravel(), minlength=rows * count).reshape(rows, count) / count
        means.append(np.einsum("...e,re->...r", values, weights))
    return np.concatenate(means, axis=-1)


def estimate(resampled: Array) -> Estimate:
    """The estimate in one row of `resampled_means`, or of a function of such rows."""
    kept = resampled[1:][np.isfinite(resampled[1:])]
    return Estimate(float(resampled[0]), *(np.quantile(kept, [0.025, 0.975]).tolist() if len(kept) else ()))


def mean(values: Array) -> Estimate:
    """The mean. Of differences between two policies on the same episodes, it is their paired comparison."""
    return estimate(resampled_means(values))


def worst(values: Array, share: float = 0.05) -> float:
    """The mean of the highest `share` of the values, and of at least one."""
    return float(np.sort(values)[-math.ceil(share * len(values) - 1e-9) :].mean())


def interquartile_mean(values: Array) -> Array:
    """Along the first axis, the mean without the lowest and the highest quarter, rounded down."""
    cut = len(values) // 4
    return np.sort(values, axis=0)[cut : len(values) - cut].mean(axis=0)


def ranks(losses: list[Array], noise: float = 0.0) -> list[str]:
    """Ranks for resampled losses that are sorted best first.

    A row ties with the first of the group above it if the interval of their paired difference reaches 0. Tied rows
    share that row's rank, marked `=`.
    """
    firsts: list[int] = []
    for index, loss in enumerate(losses):
        gap = estimate(loss - losses[firsts[-1]]) if firsts else None
        tied = gap is not None and (gap.value if gap.low is None else gap.low) <= noise
        firsts.append(firsts[-1] if tied else index)
    return [f"{first + 1}{'=' if firsts.count(first) > 1 else ''}" for first in firsts]
