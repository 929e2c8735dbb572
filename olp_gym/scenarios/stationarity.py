"""Tests a generator's claim that a bid's distribution is the same at every step.

The null hypothesis is that the bids of an episode are exchangeable: their order is random, whatever the episode has
drawn for all of them, such as its prices. The episode is cut into blocks, and each bid in the first half of a block is
paired with one in the second. Swapping a pair then changes no probability, so the differences d of a feature's ranks
have independent random signs, and z = sum(d) / sqrt(sum(d^2)) is sub-Gaussian. For k such sums over separate pairs,
Chernoff's bound gives

    P(mean(z^2) >= x) <= (x exp(1 - x))^(k / 2),    for x >= 1.

That holds for any distribution and any horizon. Bonferroni's correction covers all features and all cuts.
"""

import numpy as np

from olp_gym.core import Instance
from olp_gym.scenarios.sampler import Draw
from olp_gym.support import Array

FALSE_ALARMS = 1e-9
"""The most that the chance of an alarm can be for a generator of exchangeable bids."""
FEATURES = ("offers", "sizes", "offers per unit", "resources", "costs")
_CUTS = (1, 2, 4, 8, 16)  # the numbers of blocks
_BIDS, _LEAST_EPISODES, _MOST_EPISODES = 20_000, 4, 200
_FIRST_SEED = 2**61  # no run plays these


def changing_feature(draw: Draw, horizon: int) -> str | None:
    """The feature of the bids that most clearly depends on the step, or None if none is seen to."""
    count = min(max(_BIDS // horizon, _LEAST_EPISODES), _MOST_EPISODES)
    episodes = [_scores(draw(np.random.default_rng(_FIRST_SEED + index))) for index in range(count)]
    bounds = []
    for blocks in _CUTS:
        sums = np.array([_differences(scores, blocks) for scores in episodes])
        # Episodes that all change in one way show best when added up, and those that each go their own way, apart.
        bounds += [_log_bound(sums.sum(axis=0)), _log_bound(np.concatenate(sums, axis=1))]
    least = np.min(bounds, axis=0)
    is_clear = least.min() < np.log(FALSE_ALARMS / np.size(bounds))
    return FEATURES[least.argmin() % len(FEATURES)] if is_clear else None


def _scores(instance: Instance) -> Array:
    """Each bid's rank in each feature, and then its distance from the middle, which shows a change of spread."""
    n, amounts = instance.n, abs(instance.bundles)
    weights = np.column_stack([np.ones(instance.m), np.arange(instance.m)])
    size, places = (amounts @ weights).reshape(n, -1, 2).sum(axis=1).T
    offer, units = instance.bids.reshape(n, -1).sum(axis=1), np.where(size > 0, size, 1.0)
    cost = np.zeros(n) if instance.cost is None else instance.cost.mean(axis=(1, 2))
    # BLAS may sum a row in another order when it stands elsewhere, so they are rounded
    with np.errstate(over="ignore"):
        features = np.array([offer, size, offer / units, places / units, cost], np.float32)
    ranks = np.array([_centred_ranks(values) for values in features]).T
    return np.hstack([ranks, abs(ranks)])


def _centred_ranks(values: Array) -> Array:
    ordered = np.sort(values)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") - len(values)) / len(values)


def _differences(scores: Array, blocks: int) -> Array:
    """sum(d) and sum(d^2) for each block and score, shape (2, blocks, scores)."""
    half = len(scores) // (2 * blocks)
    kept = np.linspace(0, len(scores) - 1, 2 * blocks * half).round().astype(int)
    halves = scores[kept].reshape(blocks, 2, half, scores.shape[1])
    differences = halves[:, 0] - halves[:, 1]
    return np.array([differences.sum(axis=1), (differences**2).sum(axis=1)])


def _log_bound(sums: Array) -> Array:
    """The logarithm of Chernoff's bound for each score, from sums like those of `_differences`."""
    total, squares = sums
    k = (squares > 0).sum(axis=0)
    x = np.maximum((total**2 / np.where(squares > 0, squares, 1.0)).sum(axis=0) / np.maximum(k, 1), 1.0)
    return k / 2 * (np.log(x) + 1 - x)
