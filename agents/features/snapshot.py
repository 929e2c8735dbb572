"""A snapshot of the market: what a sample of bids says about prices, whatever was done with those bids.

A snapshot has a column for each resource. Its rows are named below, and are followed by the matrix `response`: the
change in prices that cuts the use of each resource by one unit a bid. Each resource is measured by its own typical
demand and money by the spread of the margins, so nothing built on a snapshot depends on units.
"""

import math

import numpy as np

from olp_gym.support.arrays import Array
from olp_gym.support.jit import jit, lean

(
    SIZE,  # the typical demand of a bid that uses the resource
    FREQUENCY,  # the mean absolute demand, in sizes
    NET,  # the mean demand over the mean absolute demand; below 1 where there are returns
    USE,  # what the LP uses of the resource, per bid
    DUAL,  # the LP's prices
    RIDGE,  # a ridge regression of bids on demand, plus the one premium that meets the capacity
    BALANCE,  # a correction to RIDGE that evens out the resources, if bids are linear in the bundle
    POOLED,  # one price per size that meets the capacity
    BASE,  # DUAL, shrunk to POOLED while the sample is small
    SPREAD,  # the median absolute margin at BASE; this row and those below repeat one number
    NOISE,  # the median absolute residual of the regression
    MONEY,  # the median absolute bid
    BUNDLE,  # the mean bundle, in sizes
    ACCEPTED,  # the share of bids above BASE
    RESPONSE,
) = range(15)
_SHRINKAGE = 1.5


@lean
def _level(values: Array, weights: Array, budget: float, scale: float) -> float:
    """The level c at which the entries with `value > c * weight` have a total weight of `budget`, by bisection."""
    low, high = -8.0, 8.0  # on a sinh scale, so that both small and large levels are found precisely
    for _ in range(18):
        middle, total = (low + high) / 2, 0.0
        level = 0.05 * scale * math.sinh(middle)
        for j in range(len(values)):
            total += weights[j] if values[j] > level * weights[j] else 0.0
        low, high = (middle, high) if total > budget * (1 + 1e-9) else (low, middle)
    return 0.05 * scale * math.sinh(high)


@jit
def _median_size(values: Array, scale: float) -> float:
    sizes, ones = np.empty(len(values)), np.empty(len(values))
    for j in range(len(values)):
        sizes[j], ones[j] = abs(values[j]), 1.0
    return _level(sizes, ones, (len(values) - 1) / 2, scale) if len(values) else scale


@lean
def _invert(matrix: Array) -> None:
    """Invert a positive definite matrix in place."""
    for p in range(len(matrix)):
        pivot, matrix[p, p] = 1.0 / matrix[p, p], 1.0
        for k in range(len(matrix)):
            matrix[p, k] *= pivot
        for i in range(len(matrix)):
            if i != p:
                factor, matrix[i, p] = matrix[i, p], 0.0
                for k in range(len(matrix)):
                    matrix[i, k] -= factor * matrix[p, k]


@jit
def _less(values: Array, matrix: Array, vector: Array) -> Array:
    """`values - matrix @ vector`."""
    result = np.empty(len(values))
    for j in range(len(values)):
        total = values[j]
        for i in range(len(vector)):
            total -= matrix[j, i] * vector[i]
        result[j] = total
    return result


@jit
def _moments(sizes: Array, weights: Array, diagonal: float) -> Array:
    """`sizesᵀ diag(weights) sizes`, plus `diagonal` times the identity."""
    r = sizes.shape[1]
    moments = np.zeros((r, r))
    for j in range(len(sizes)):
        for i in range(r if weights[j] else 0):
            if sizes[j, i] != 0.0:
                factor = weights[j] * sizes[j, i]
                for k in range(r):
                    moments[i, k] += factor * sizes[j, k]
    for i in range(r):
        moments[i, i] += diagonal
    return moments


@jit
def _totals(sizes: Array, weights: Array) -> Array:
    """`weights @ sizes`."""
    totals = np.zeros(sizes.shape[1])
    for j in range(len(sizes)):
        for i in range(len(totals)):
            totals[i] += weights[j] * sizes[j, i]
    return totals


@jit
def _measure(bids: Array, demand: Array, rate: Array, out: Array) -> tuple[Array, Array]:
    """Fill in the rows on demand alone. Returns the bids that have any demand, and that demand in sizes."""
    t, r = demand.shape
    sums, kept, count = np.zeros((3, r)), np.empty(t, np.int64), 0
    for j in range(t):
        wanted = False
        for i in range(r):
            sums[0, i] += demand[j, i]
            sums[1, i] += abs(demand[j, i])
            sums[2, i] += demand[j, i] ** 2
            wanted |= demand[j, i] != 0.0
        kept[count] = j
        count += wanted
    ratio, known = 0.0, 0
    for i in range(r):
        if sums[2, i] > 0 and rate[i] > 0:
            ratio, known = ratio + sums[2, i] / sums[1, i] / rate[i], known + 1
    for i in range(r):  # a resource that no bid has used yet is sized by its capacity
        guess = rate[i] * (ratio / known if known else 1.0)
        out[SIZE, i] = sums[2, i] / sums[1, i] if sums[2, i] > 0 else guess if guess > 0 else 1.0
        out[FREQUENCY, i] = sums[1, i] / out[SIZE, i] / t
        out[NET, i] = sums[0, i] / sums[1, i] if sums[2, i] > 0 else 1.0
    offers, sizes = np.empty(count), np.empty((count, r))
    for j in range(count):
        offers[j] = bids[kept[j]]
        for i in range(r):
            sizes[j, i] = demand[kept[j], i] / out[SIZE, i]
    return offers, sizes


@jit
def _regress(offers: Array, sizes: Array, prior: float) -> Array:
    """Ridge regression of the offers on the sizes, shrunk to `prior`."""
    r = sizes.shape[1]
    inverse, start = _moments(sizes, np.ones(len(sizes)), _SHRINKAGE), np.full(r, prior)
    _invert(inverse)
    slopes = _totals(inverse, _totals(sizes, _less(offers, sizes, start)))
    for i in range(r):
        slopes[i] += prior
    return slopes


@jit
def _response(sizes: Array, margins: Array, spread: float, binding: Array, t: int, frequency: Array) -> Array:
    """The inverse curvature of the dual, from the bids near the margin. A slack resource responds only to itself."""
    r, near, share = len(binding), np.empty(len(margins)), 0.0
    for j in range(len(margins)):
        near[j] = max(1.0 - abs(margins[j]) / spread, 0.0)
        share += near[j]
    curvature = _moments(sizes, near, 0.0)
    density = (share + 1.0) / (t + 4.0) / spread
    for i in range(r):
        for k in range(r):
            prior = frequency[i] + 0.02 if i == k else 0.0
            linked = i == k or (binding[i] and binding[k])
            curvature[i, k] = density * (curvature[i, k] + (2.0 + 0.02 * share) * prior) / (share + 2.0) * linked
    _invert(curvature)
    return curvature


@jit
def take_snapshot(bids: Array, demand: Array, duals: Array, rate: Array, out: Array) -> None:
    """Fill `out` from a sample, the duals of its LP, and the capacity per bid `rate`."""
    t, r = demand.shape
    offers, sizes = _measure(bids, demand, rate, out)
    count, size = len(offers), out[SIZE]
    mean, bundle, budget = 0.0, 0.0, 0.0
    for j in range(count):
        mean += abs(offers[j]) / count
    mean = mean if mean > 1e-100 else 1e-100
    for i in range(r):
        bundle += out[FREQUENCY, i] * t / max(count, 1)
        budget += min(rate[i] / size[i], out[FREQUENCY, i]) * t
    bundle, money = max(bundle, 0.1), max(_median_size(offers, mean), 0.02 * mean)
    weights = _less(np.zeros(count), sizes, np.full(r, -1.0))
    pooled = max(_level(offers, weights, budget, money / bundle), 0.0)

    slopes = _regress(offers, sizes, (mean + money) / 2 / bundle)
    residuals = _less(offers, sizes, slopes)
    premium = _level(residuals, weights, budget, money / bundle)
    doubt = r / (r + t)
    noise = max((1 - doubt) * _median_size(residuals, money) + doubt * 0.08 * money, 0.01 * money)
    dual, base, ridge = np.empty(r), np.empty(r), np.empty(r)
    for i in range(r):
        dual[i] = duals[i] * size[i]
        base[i], ridge[i] = doubt * pooled + (1 - doubt) * dual[i], max(slopes[i] + premium, 0.0)
    margins = _less(offers, sizes, base)
    spread = max((1 - doubt) * _median_size(margins, money) + doubt * 0.1 * money, 0.02 * money)

    taken, chances, accepted = _less(offers, sizes, dual), _less(offers, sizes, ridge), 0.0
    for j in range(count):
        taken[j] = 1.0 if taken[j] > 1e-9 * abs(offers[j]) else 0.0
        expected = (chances[j] - residuals[j]) / noise
        chances[j] = 0.5 + 0.5 * expected / math.sqrt(2.5 + expected**2)
        accepted += (margins[j] > 0) / count
    used, modelled, binding = _totals(sizes, taken), _totals(sizes, chances), np.empty(r, np.bool_)
    for i in range(r):
        binding[i] = dual[i] > 1e-9 * money
        observed = rate[i] if binding[i] else min(max(used[i] * size[i] / t, 0.0), rate[i])
        out[USE, i] = doubt * rate[i] + (1 - doubt) * observed
    response = _response(sizes, margins, spread, binding, t, out[FREQUENCY])
    for i in range(r):
        correction = 0.0
        for k in range(r):
            correction += response[i, k] * (modelled[k] / t - rate[k] / size[k])
            out[RESPONSE + i, k] = response[i, k] / size[i] / size[k]
        out[DUAL, i], out[RIDGE, i], out[BASE, i] = duals[i], ridge[i] / size[i], base[i] / size[i]
        out[BALANCE, i], out[POOLED, i] = min(max(correction, -ridge[i]), 4 * money) / size[i], pooled / size[i]
        out[SPREAD, i], out[NOISE, i], out[MONEY, i], out[BUNDLE, i], out[ACCEPTED, i] = (
            spread,
            noise,
            money,
            bundle,
            accepted,
        )
