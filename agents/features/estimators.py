"""Takes a snapshot, with one function for each estimator. Within this file a price is that of one size of a resource.

The constants are part of every saved agent: with others it would decide differently. From `estimate` down, the numbers
may be lanes.
"""

import math

from agents.features.numerics import invert, median_size, moments, residuals, threshold, weighted_sum
from agents.features.regression import regress
from agents.features.sample import Sample, as_plain_bids, sparse_sample
from agents.features.snapshot import ROUNDING, Snapshots, binds
from olp_gym._jit import inline, jit
from olp_gym._jit.primitives import anywhere, where, zeros
from olp_gym.core import Kind
from olp_gym.core.sparse_rows import SparseRows
from olp_gym.support import Array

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


@jit
def _scales(sample: Sample, resources: Array, ladder: Array) -> tuple[float, float, float]:
    """The mean and the median absolute offer, and the mean bundle."""
    mean, bundle, count = 0.0, 0.0, max(sample.kept, 1.0)
    for j in range(len(sample.offers)):
        mean += abs(sample.offers[j]) / count
    for i in range(len(resources)):
        bundle += resources[i].frequency * sample.seen / count
    mean = max(mean, _LEAST_MEAN)
    median = median_size(sample.offers, sample.kept, mean, ladder)
    return mean, max(median, _LEAST_MONEY * mean), max(bundle, _LEAST_BUNDLE)


@inline
def _shrunk(estimate: float, prior: float, sample: Sample) -> float:
    return sample.doubt * prior + (1 - sample.doubt) * estimate


@jit
def _typical(amounts: Array, sample: Sample, money: float, prior: float, least: float, ladder: Array) -> float:
    """The median absolute amount, shrunk to a `prior` share of the money, and no less than the `least` share."""
    median = median_size(amounts, sample.kept, money, ladder)
    return max((1 - sample.doubt) * median + sample.doubt * prior * money, least * money)


@jit
def _base_prices(sample: Sample, dual: Array, pooled: float) -> Array:
    base = zeros(len(dual), dual)
    for i in range(len(dual)):
        base[i] = _shrunk(dual[i], pooled, sample)
    return base


@jit
def _ridge_prices(sample: Sample, prior: float, scale: float, ladder: Array, many: bool | None) -> tuple[Array, Array]:
    """A regression of offers on sizes, shrunk to `prior`, plus the premium that meets the budget; and its residuals."""
    offers, sizes, r = sample.offers, sample.sizes, sample.sizes.width
    priors = zeros(r, offers)
    for i in range(r):
        priors[i] = prior
    prices = regress(sizes, sample.present, residuals(sizes, offers, priors), _SHRINKAGE, many)
    for i in range(r):
        prices[i] += prior
    errors = residuals(sizes, offers, prices)
    premium = threshold(errors, sample.weights, sample.budget, scale, ladder)
    for i in range(r):
        prices[i] = max(prices[i] + premium, 0.0)
    return prices, errors


@jit
def _accepted(margins: Array, count: float) -> float:
    share = 0.0
    for j in range(len(margins)):
        share += where(margins[j] > 0, 1.0 / count, 0.0)
    return share


@jit
def _use(sample: Sample, dual: Array, binding: Array, rate: Array, resources: Array) -> Array:
    """What the LP uses of each resource for a bid, in its own units: all of its `rate`, if it is binding."""
    taken = residuals(sample.sizes, sample.offers, dual)
    for j in range(len(taken)):
        taken[j] = taken[j] > ROUNDING * abs(sample.offers[j])
    use = weighted_sum(sample.sizes, taken)
    for i in range(len(use)):
        observed = where(binding[i], rate[i], min(max(use[i] * resources[i].size / sample.seen, 0.0), rate[i]))
        use[i] = _shrunk(observed, rate[i], sample)
    return use


@jit
def _response(sample: Sample, margins: Array, spread: float, binding: Array, resources: Array) -> Array:
    """The inverse curvature of the dual, from the bids near the margin. A slack resource responds only to itself."""
    nearness, near = zeros(len(margins), margins), 0.0
    for j in range(len(margins)):
        nearness[j] = max(1.0 - abs(margins[j]) / spread, 0.0) * sample.present[j]
        near += nearness[j]
    curvature = moments(sample.sizes, nearness)
    density = (near + _PRIOR_NEAR) / (sample.seen + _PRIOR_BIDS) / spread
    for i in range(len(binding)):
        curvature[i, i] += (_PRIOR_CURVATURE + _DIAGONAL * near) * (resources[i].frequency + _DIAGONAL)
        for k in range(len(binding)):
            linked = where(i == k, 1.0, binding[i] * binding[k])
            curvature[i, k] = density * curvature[i, k] / (near + _PRIOR_CURVATURE) * linked
    invert(curvature)
    return curvature


@jit
def _balance(
    sample: Sample, ridge: Array, errors: Array, noise: float, response: Array, rate: Array, resources: Array
) -> Array:
    """The change in the `ridge` prices at which the regression expects each resource to be used at its `rate`."""
    chances, balance = residuals(sample.sizes, sample.offers, ridge), zeros(len(rate), rate)
    for j in range(len(chances)):
        expected = (chances[j] - errors[j]) / noise
        chances[j] = 0.5 + 0.5 * expected / math.sqrt(_TAILS + expected**2)
    modelled, excess = weighted_sum(sample.sizes, chances), zeros(len(rate), rate)
    for k in range(len(rate)):
        excess[k] = modelled[k] / sample.seen - rate[k] / resources[k].size
    for i in range(len(rate)):
        for k in range(len(rate)):
            balance[i] += response[i, k] * excess[k]
    return balance


@jit
def estimate(
    sample: Sample, duals: Array, rate: Array, ladder: Array, many: bool | None, out: Snapshots, index: int
) -> None:
    """Write the rest of snapshot `index`, whose resources the sample has measured.

    `ladder` is the `sinh_ladder`, and `many` the answer of `many_resources`.
    """
    resources, market, r = out.resources[index], out.market[index], len(rate)
    mean, money, bundle = _scales(sample, resources, ladder)
    dual, binding = zeros(r, rate), zeros(r, rate)
    for i in range(r):
        resources[i].dual = duals[i]
        dual[i], binding[i] = duals[i] * resources[i].size, binds(resources[i], money)

    pooled = max(threshold(sample.offers, sample.weights, sample.budget, money / bundle, ladder), 0.0)
    base = _base_prices(sample, dual, pooled)
    margins = residuals(sample.sizes, sample.offers, base)
    ridge, errors = _ridge_prices(sample, (mean + money) / 2 / bundle, money / bundle, ladder, many)
    market.money, market.bundle, market.accepted = money, bundle, _accepted(margins, sample.kept)
    market.spread = _typical(margins, sample, money, _PRIOR_SPREAD, _LEAST_SPREAD, ladder)
    market.noise = _typical(errors, sample, money, _PRIOR_NOISE, _LEAST_NOISE, ladder)
    use = _use(sample, dual, binding, rate, resources)
    response = _response(sample, margins, market.spread, binding, resources)
    balance = _balance(sample, ridge, errors, market.noise, response, rate, resources)

    for i in range(r):
        resource, size = resources[i], resources[i].size
        resource.use, resource.pooled = use[i], pooled / size
        resource.base, resource.ridge = base[i] / size, ridge[i] / size
        resource.balance = min(max(balance[i], -ridge[i]), _MOST_BALANCE * money) / size
        line, linked = out.response[index, i], anywhere(binding[i])
        for k in range(r):
            line[k] = 0.0
        for k in range(0 if linked else i, r if linked else i + 1):
            line[k] = response[i, k] / size / resources[k].size


@jit
def take_snapshot(
    kind: Kind,
    bids: SparseRows,
    seen: int,
    duals: Array,
    rate: Array,
    action: Array,
    ladder: Array,
    many: bool | None,
    out: Snapshots,
    index: int,
) -> None:
    """Write snapshot `index` from the bids `seen`, the duals of their LP, and the capacity per bid `rate`.

    Each bid counts as its best response at the duals. `action` is room for one.
    """
    values, loads = as_plain_bids(kind, bids, seen, duals, action)
    estimate(sparse_sample(values, loads, rate, out.resources[index]), duals, rate, ladder, many, out, index)
