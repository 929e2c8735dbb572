"""Takes a snapshot, with one function for each estimator. Within this file a price is that of one size of a resource.

The constants are part of every saved agent: with others it would decide differently.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.features.numerics import invert, less, level, median_size, moments, totals
from agents.features.snapshot import Snapshots
from agents.features.sparse import SparseRows, blank_rows, read_row, write_row
from olp_gym.core.kinds import Kind, best_response
from olp_gym.core.kinds.common import UNLIMITED
from olp_gym.support.arrays import Array
from olp_gym.support.jit import inline, jit

_ROUNDING = 1e-9  # a smaller relative margin or price counts as zero
# Floors on what the features divide by.
_LEAST_MEAN = 1e-100
_LEAST_BUNDLE = 0.1  # in sizes
_LEAST_MONEY = 0.02  # of the mean offer, for markets where most bids are worthless
_LEAST_NOISE, _LEAST_SPREAD = 0.01, 0.02  # of the money
# What is assumed while the sample is small.
_PRIOR_NOISE, _PRIOR_SPREAD = 0.08, 0.1  # of the money
_SHRINKAGE = 1.5  # the regression's prior counts as this many bids for each resource
_PRIOR_NEAR, _PRIOR_BIDS = 1.0, 4.0  # one bid in four lies near the margin
_PRIOR_CURVATURE = 2.0  # so many of those use each resource on its own
_DIAGONAL = 0.02  # the share of that prior which never fades, and its least frequency: the curvature stays invertible
_TAILS = 2.5  # x / √(2.5 + x²) stands in for the residuals' distribution, with x in units of the noise
_MOST_BALANCE = 4.0  # times the money


class Sample(NamedTuple):
    """The bids that have any demand."""

    offers: Array
    sizes: SparseRows
    """Their demand, in sizes."""
    weights: Array
    """The total of each row of `sizes`."""
    seen: int
    """How many bids there were, with those that have no demand."""
    budget: float
    """The capacity for all of them, in sizes, without what they could not use."""
    doubt: float
    """The weight of a prior against the sample, which falls from 1 as the bids outnumber the resources."""


@jit
def _as_plain_bids(kind: Kind, bids: SparseRows, seen: int, prices: Array, action: Array) -> tuple[Array, SparseRows]:
    """The value and the load of the best response to each of the first bids, whatever the stock."""
    values, loads = np.empty(seen), blank_rows(seen, len(prices), np.int64(bids.starts[seen]))
    bid, load, stock = np.empty(bids.width), np.empty(len(prices)), np.zeros(len(prices))
    for j in range(seen):
        read_row(bids, j, bid)
        values[j] = best_response(kind, bid, prices, stock, UNLIMITED, action, load).value
        write_row(loads, j, load)
    return values, loads


@jit
def _measure_demand(loads: SparseRows, seen: int, rate: Array, resources: Array) -> None:
    """Write each resource's `size`, `frequency` and `net`. One that no bid has used yet is sized by its capacity."""
    net, gross, squares = np.zeros(len(rate)), np.zeros(len(rate)), np.zeros(len(rate))
    for entry in range(loads.starts[seen]):
        i, amount = loads.columns[entry], loads.values[entry]
        net[i], gross[i], squares[i] = net[i] + amount, gross[i] + abs(amount), squares[i] + amount**2
    ratio, known = 0.0, 0
    for i in range(len(rate)):
        if squares[i] > 0 and rate[i] > 0:
            ratio, known = ratio + squares[i] / gross[i] / rate[i], known + 1
    for i in range(len(rate)):
        resource, guess = resources[i], rate[i] * (ratio / known if known else 1.0)
        resource.size = squares[i] / gross[i] if squares[i] > 0 else guess if guess > 0 else 1.0
        resource.frequency = gross[i] / resource.size / seen
        resource.net = net[i] / gross[i] if squares[i] > 0 else 1.0


@jit
def _sample(values: Array, loads: SparseRows, rate: Array, resources: Array) -> Sample:
    """The sample, which takes over the arrays of `values` and `loads`."""
    seen, count, budget, weights = len(values), 0, 0.0, np.zeros(len(values))
    for j in range(seen):
        first, last = loads.starts[j], loads.starts[j + 1]
        for entry in range(first, last):
            loads.values[entry] /= resources[loads.columns[entry]].size
            weights[count] += loads.values[entry]
        if last > first:
            values[count], loads.starts[count + 1] = values[j], last
            count += 1
    for i in range(len(rate)):
        budget += min(rate[i] / resources[i].size, resources[i].frequency) * seen
    return Sample(values[:count], loads, weights[:count], seen, budget, len(rate) / (len(rate) + seen))


@jit
def _scales(sample: Sample, resources: Array) -> tuple[float, float, float]:
    """The mean and the median absolute offer, and the mean bundle."""
    mean, bundle, count = 0.0, 0.0, len(sample.offers)
    for offer in sample.offers:
        mean += abs(offer) / count
    for i in range(len(resources)):
        bundle += resources[i].frequency * sample.seen / max(count, 1)
    mean = max(mean, _LEAST_MEAN)
    return mean, max(median_size(sample.offers, mean), _LEAST_MONEY * mean), max(bundle, _LEAST_BUNDLE)


@inline
def _shrunk(estimate: float, prior: float, sample: Sample) -> float:
    return sample.doubt * prior + (1 - sample.doubt) * estimate


@jit
def _typical(amounts: Array, sample: Sample, money: float, prior: float, least: float) -> float:
    """The median absolute amount, shrunk to a `prior` share of the money, and no less than the `least` share."""
    return max((1 - sample.doubt) * median_size(amounts, money) + sample.doubt * prior * money, least * money)


@jit
def _base_prices(sample: Sample, dual: Array, pooled: float) -> Array:
    base = np.empty(len(dual))
    for i in range(len(dual)):
        base[i] = _shrunk(dual[i], pooled, sample)
    return base


@jit
def _ridge_prices(sample: Sample, prior: float, scale: float) -> tuple[Array, Array]:
    """A regression of offers on sizes, shrunk to `prior`, plus the premium that meets the budget; and its residuals."""
    offers, sizes, r = sample.offers, sample.sizes, sample.sizes.width
    inverse, prices = moments(sizes, np.full(len(offers), 1.0)), np.zeros(r)
    for i in range(r):
        inverse[i, i] += _SHRINKAGE
    invert(inverse)
    unexplained = totals(sizes, less(offers, sizes, np.full(r, prior)))
    for i in range(r):
        for k in range(r):
            prices[i] += unexplained[k] * inverse[k, i]
        prices[i] += prior
    residuals = less(offers, sizes, prices)
    premium = level(residuals, sample.weights, sample.budget, scale)
    for i in range(r):
        prices[i] = max(prices[i] + premium, 0.0)
    return prices, residuals


@jit
def _accepted(margins: Array) -> float:
    share = 0.0
    for margin in margins:
        share += (margin > 0) / len(margins)
    return share


@jit
def _use(sample: Sample, dual: Array, binding: Array, rate: Array, resources: Array) -> Array:
    """What the LP uses of each resource for a bid, in its own units: all of its `rate`, if it is binding."""
    taken = less(sample.offers, sample.sizes, dual)
    for j in range(len(taken)):
        taken[j] = 1.0 if taken[j] > _ROUNDING * abs(sample.offers[j]) else 0.0
    use = totals(sample.sizes, taken)
    for i in range(len(use)):
        observed = rate[i] if binding[i] else min(max(use[i] * resources[i].size / sample.seen, 0.0), rate[i])
        use[i] = _shrunk(observed, rate[i], sample)
    return use


@jit
def _response(sample: Sample, margins: Array, spread: float, binding: Array, resources: Array) -> Array:
    """The inverse curvature of the dual, from the bids near the margin. A slack resource responds only to itself."""
    nearness, near = np.empty(len(margins)), 0.0
    for j in range(len(margins)):
        nearness[j] = max(1.0 - abs(margins[j]) / spread, 0.0)
        near += nearness[j]
    curvature = moments(sample.sizes, nearness)
    density = (near + _PRIOR_NEAR) / (sample.seen + _PRIOR_BIDS) / spread
    for i in range(len(binding)):
        curvature[i, i] += (_PRIOR_CURVATURE + _DIAGONAL * near) * (resources[i].frequency + _DIAGONAL)
        for k in range(len(binding)):
            linked = i == k or (binding[i] and binding[k])
            curvature[i, k] = density * curvature[i, k] / (near + _PRIOR_CURVATURE) * linked
    invert(curvature)
    return curvature


@jit
def _balance(
    sample: Sample, ridge: Array, residuals: Array, noise: float, response: Array, rate: Array, resources: Array
) -> Array:
    """The change in the `ridge` prices at which the regression expects each resource to be used at its `rate`."""
    chances, balance = less(sample.offers, sample.sizes, ridge), np.zeros(len(rate))
    for j in range(len(chances)):
        expected = (chances[j] - residuals[j]) / noise
        chances[j] = 0.5 + 0.5 * expected / math.sqrt(_TAILS + expected**2)
    modelled = totals(sample.sizes, chances)
    for k in range(len(rate)):
        excess = modelled[k] / sample.seen - rate[k] / resources[k].size
        for i in range(len(rate)):
            balance[i] += response[i, k] * excess
    return balance


@jit
def _estimate(values: Array, loads: SparseRows, duals: Array, rate: Array, out: Snapshots, index: int) -> None:
    resources, market, r = out.resources[index], out.market[index], len(rate)
    _measure_demand(loads, len(values), rate, resources)
    sample = _sample(values, loads, rate, resources)
    mean, money, bundle = _scales(sample, resources)
    dual, binding = np.empty(r), np.empty(r, np.bool_)
    for i in range(r):
        dual[i] = duals[i] * resources[i].size
        binding[i] = dual[i] > _ROUNDING * money

    pooled = max(level(sample.offers, sample.weights, sample.budget, money / bundle), 0.0)
    base = _base_prices(sample, dual, pooled)
    margins = less(sample.offers, sample.sizes, base)
    ridge, residuals = _ridge_prices(sample, (mean + money) / 2 / bundle, money / bundle)
    market.money, market.bundle, market.accepted = money, bundle, _accepted(margins)
    market.spread = _typical(margins, sample, money, _PRIOR_SPREAD, _LEAST_SPREAD)
    market.noise = _typical(residuals, sample, money, _PRIOR_NOISE, _LEAST_NOISE)
    use = _use(sample, dual, binding, rate, resources)
    response = _response(sample, margins, market.spread, binding, resources)
    balance = _balance(sample, ridge, residuals, market.noise, response, rate, resources)

    for i in range(r):
        resource, size = resources[i], resources[i].size
        resource.use, resource.dual, resource.pooled = use[i], duals[i], pooled / size
        resource.base, resource.ridge = base[i] / size, ridge[i] / size
        resource.balance = min(max(balance[i], -ridge[i]), _MOST_BALANCE * money) / size
        for k in range(r):
            out.response[index, i, k] = response[i, k] / size / resources[k].size


@jit
def take_snapshot(
    kind: Kind, bids: SparseRows, seen: int, duals: Array, rate: Array, action: Array, out: Snapshots, index: int
) -> None:
    """Write snapshot `index` from the bids `seen`, the duals of their LP, and the capacity per bid `rate`.

    Each bid counts as its best response at the duals. `action` is room for one.
    """
    values, loads = _as_plain_bids(kind, bids, seen, duals, action)
    _estimate(values, loads, duals, rate, out, index)
