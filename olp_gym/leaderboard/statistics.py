"""Statistics as pure functions of per-episode arrays. Intervals are 95 %, in closed form."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olp_gym.support.arrays import Array

_RISK = 0.05


class Estimate(NamedTuple):
    """A value and its 95 % interval. One episode gives no interval."""

    value: float
    low: float | None = None
    high: float | None = None


def _critical(episodes: int, comparisons: int = 1) -> float:
    """Student's two-sided t, with the risk shared among the comparisons (Bonferroni)."""
    from scipy.special import stdtrit

    return -float(stdtrit(episodes - 1, _RISK / 2 / comparisons))


def _standard_error(values: Array) -> Array:
    """Of the mean along the last axis. It is taken in units of the largest value, whose square may overflow."""
    unit = np.abs(values).max() or 1.0
    return unit * (values / unit).std(axis=-1, ddof=1) / math.sqrt(values.shape[-1])


def mean(values: Array) -> Estimate:
    """The mean, with Student's interval. Of two policies' differences on the same episodes, it compares them."""
    value = float(values.mean())
    if len(values) == 1:
        return Estimate(value)
    margin = _critical(len(values)) * float(_standard_error(values))
    return Estimate(value, value - margin, value + margin)


def ratio_of_means(above: Array, below: Array) -> Estimate:
    """The ratio of two paired means, with Fieller's interval, which counts the variation of both.

    That has no ends where the interval of `below` reaches 0. The delta method's then takes its place.
    """
    count, value = len(above), float(above.mean() / below.mean())
    if count == 1:
        return Estimate(value)
    relative = np.array([above - value * below, below]) / below.mean()
    (of_residual, shared), (_, of_below) = (np.cov(relative) * _critical(count) ** 2 / count).tolist()
    if of_below >= 1:
        return Estimate(value, value - math.sqrt(of_residual), value + math.sqrt(of_residual))
    centre = value - shared / (1 - of_below)
    margin = math.sqrt(shared**2 + (1 - of_below) * of_residual) / (1 - of_below)
    return Estimate(value, centre - margin, centre + margin)


def average(estimates: Sequence[Estimate]) -> Estimate:
    """The mean of estimates, and of their ends: wide enough even if shared seeds make them err together."""
    value, low, high = np.array(estimates, float).mean(axis=0).tolist()
    return Estimate(value) if math.isnan(low) else Estimate(value, low, high)


def worst(values: Array, share: float = 0.05) -> float:
    """The mean of the highest `share` of the values, and of at least one."""
    return float(np.sort(values)[-math.ceil(share * len(values) - 1e-9) :].mean())


def ranks(losses: Array, noise: float = 0.0, sizes: Array | None = None) -> list[int]:
    """For `losses` of shape (rows, episodes), 1 + the number of rows that beat each one by more than `noise`.

    The paired t tests are corrected for the number of pairs, so equal rows get different ranks at most 5 % of the time.
    One episode allows no test, and its values decide. With `sizes`, one for each episode, the test is on the gaps
    relative to them, so that a busy season does not drown a steady lead; the plain mean must agree.
    """
    rows, episodes = losses.shape
    critical = _critical(episodes, math.comb(rows, 2)) if min(rows, episodes) > 1 else None

    weights = 1.0 if sizes is None or sizes.min() <= 0 else sizes.mean() / sizes

    def beaten_by(gaps: Array) -> int:
        margins = 0.0 if critical is None else critical * _standard_error(gaps * weights)
        return int(np.sum(np.minimum((gaps * weights).mean(axis=1) - margins, gaps.mean(axis=1)) > noise))

    return [1 + beaten_by(loss - losses) for loss in losses]
