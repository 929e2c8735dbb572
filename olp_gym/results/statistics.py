"""Statistics as pure functions of per-episode arrays. Intervals are 95 %, in closed form.

A policy that was trained several times also has `runs`: its values with the shape (training seeds, episodes). Seeds and
episodes are then crossed random effects. Each has a margin with the t quantile of its own degrees of freedom, and the
margins add in squares. One pooled quantile, or a bootstrap, would trust two seeds that agree by chance.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olp_gym.support import Array

_RISK = 0.05


class Estimate(NamedTuple):
    """A value and its 95 % interval. One episode of one run gives no interval."""

    value: float
    low: float | None = None
    high: float | None = None


def _critical(count: int, comparisons: int = 1) -> float:
    """Student's two-sided t, with the risk shared among the comparisons (Bonferroni)."""
    from scipy.special import stdtrit

    return -float(stdtrit(count - 1, _RISK / 2 / comparisons))


def _standard_error(values: Array) -> Array:
    """Of the mean along the last axis. It is taken in units of the largest value, whose square may overflow."""
    unit = np.abs(values).max() or 1.0
    return unit * (values / unit).std(axis=-1, ddof=1) / math.sqrt(values.shape[-1])


def _episode_margin(values: Array, comparisons: int = 1) -> Array | float:
    """Of the mean along the last axis."""
    episodes = values.shape[-1]
    return _critical(episodes, comparisons) * _standard_error(values) if episodes > 1 else 0.0


def _seed_margin(runs: Array, comparisons: int = 1) -> float:
    """What the choice of training seeds adds to the margin of the mean of `runs`."""
    seeds, episodes = runs.shape
    if seeds == 1:
        return 0.0
    unit = np.abs(runs).max() or 1.0
    deviations = (runs - runs.mean(axis=0)) / unit
    between = deviations.mean(axis=1).var(ddof=1) / seeds
    # The interaction of seeds and episodes is in the episodes' margin too. It is taken out at the smaller quantile.
    interaction = deviations.var(axis=1, ddof=1).sum() / (seeds - 1) / runs.size if episodes > 1 else 0.0
    twice = _critical(max(seeds, episodes), comparisons) ** 2 * min(interaction, between)
    return float(unit * math.sqrt(_critical(seeds, comparisons) ** 2 * between - twice))


def mean(values: Array, *runs: Array) -> Estimate:
    """The mean, with Student's interval. Of two policies' differences on the same episodes, it compares them.

    `runs` are those of each policy that the values come from.
    """
    value = float(values.mean())
    if len(values) == 1 and all(len(each) == 1 for each in runs):
        return Estimate(value)
    margin = math.hypot(_episode_margin(values), *map(_seed_margin, runs))
    return Estimate(value, value - margin, value + margin)


def ratio_of_means(above: Array, below: Array, *runs: Array) -> Estimate:
    """The ratio of two paired means, with Fieller's interval, which counts the variation of both. `runs` are `above`'s.

    That has no ends where the interval of `below` reaches 0. The delta method's then takes its place.
    """
    count, value = len(above), float(above.mean() / below.mean())
    runs = tuple(each / below.mean() for each in runs)
    if count == 1:
        return mean(above / below, *runs)
    relative = np.array([above - value * below, below]) / below.mean()
    (of_residual, shared), (_, of_below) = (np.cov(relative) * _critical(count) ** 2 / count).tolist()
    of_residual += sum(_seed_margin(each) ** 2 for each in runs)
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


def defeats(losses: Array, noise: float = 0.0, sizes: Array | None = None, runs: Sequence[Array] = ()) -> list[int]:
    """For `losses` of shape (rows, episodes), the number of rows that beat each one by more than `noise`.

    The paired t tests are corrected for the number of pairs, so one of equal rows is beaten at most 5 % of the time.
    One episode is taken to be certain. With `sizes`, one for each episode, the test is on the gaps relative to them, so
    that a busy season does not drown a steady lead; the plain mean must agree. `runs` has those of each row.
    """
    pairs = max(math.comb(len(losses), 2), 1)
    weights = 1.0 if sizes is None or sizes.min() <= 0 else sizes.mean() / sizes
    of_seeds = np.array([_seed_margin(each * weights, pairs) for each in runs] or [0.0] * len(losses))

    def beaten_by(gaps: Array, of_own_seeds: float) -> int:
        margins = np.hypot(_episode_margin(gaps * weights, pairs), np.hypot(of_seeds, of_own_seeds))
        return int(np.sum(np.minimum((gaps * weights).mean(axis=1) - margins, gaps.mean(axis=1)) > noise))

    return [beaten_by(loss - losses, own) for loss, own in zip(losses, of_seeds, strict=True)]


def interquartile_mean(scores: Array) -> Estimate:
    """Of all `scores`, shape (runs, tasks), with the stratified bootstrap's percentile interval, as in rliable.

    That draws each task's runs anew. It is the one interval here that is not in closed form, so its seed is fixed.
    """
    from scipy.stats import bootstrap, trim_mean

    def middle(*tasks: Array, axis: int = -1) -> Array:
        return trim_mean(np.concatenate(tasks, axis), 0.25, axis)

    if len(scores) == 1:
        return Estimate(float(middle(*scores.T)))
    drawn = bootstrap(tuple(scores.T), middle, n_resamples=50_000, method="percentile", rng=np.random.default_rng(0))
    return Estimate(float(middle(*scores.T)), *map(float, drawn.confidence_interval))
