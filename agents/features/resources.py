"""Features of each resource, free of units, from a snapshot of the market and the stock left.

Each resource has a row: `OWN` features of its own, the features that all share up to `FEATURES`, and then `TERMS`
amounts of money per unit, of which a price is a weighted sum. The *plan* is the use of each resource at the snapshot's
prices. Saved agents rely on this order and on each formula, whose numbers only centre a feature and bring it near ±1.
"""

import math

from agents.features.snapshot import Snapshot, binds
from olp_gym._jit import inline, no_alloc
from olp_gym._jit.primitives import anywhere
from olp_gym.core import Kind, best_response
from olp_gym.core.kinds.common import UNLIMITED
from olp_gym.support import Array

OWN, FEATURES, TERMS = 14, 28, 8
(
    PACE,  # the stock against what the plan needs
    SURPLUS,  # the stock beyond the plan, in standard deviations of the demand to come
    PACE_GAP,  # the pace against that of all resources
    SURE_PACE_GAP,  # the same, and larger where there is much stock
    LAST_UNITS,  # large when a few bids would sell it out
    LOW_STOCK,  # the same, fading more slowly
    LOAD_OF_STOCK,  # what the bid asks for, against the stock
    LOAD,  # and in sizes
    PACE_CHANGE,  # the change in price that would restore the pace
    DEARNESS,  # the base price against the spread
    RIDGE_GAP,  # the regression's price against the LP's
    BALANCE,  # the correction to the regression's price
    SERVED,  # the planned use against the demand
    POPULARITY,  # how much of it the bids ask for, net of returns
) = range(OWN)
(
    TIME_LEFT,  # as a share of the episode
    LAST_BIDS,  # large near the end
    LAST_SALES,  # large when few more bids will be accepted
    DOUBT,  # large while the bids seen are few for the number of resources
    LASTING_DOUBT,  # the same, fading more slowly
    NOISE,  # the regression's error against the spread
    SPREAD,  # the spread against the median bid
    BUNDLE,  # the mean bundle
    ACCEPTED,  # the share of bids above the base prices
    MEAN_PACE,  # weighted by what each resource is worth
    LOWEST_PACE,
    SCARCITY,  # the mean of LAST_UNITS, with the same weights
    BID_SIZE,  # the bid's bundle against the mean one
    BID_PACE,  # the mean pace of what it asks for
) = range(OWN, FEATURES)
(
    BASE_TERM,  # the base price
    UNIT_TERM,  # the spread, for each unit of a mean bundle
    NOISE_TERM,  # the noise, likewise
    DUAL_TERM,  # from the base price to the LP's
    RIDGE_TERM,  # from the base price to the regression's
    BALANCE_TERM,  # the correction to that
    POOLED_TERM,  # from the base price to the pooled one
    PACE_TERM,  # the change in price that would restore the pace
) = range(FEATURES, FEATURES + TERMS)
_CUT = PACE_CHANGE  # until that is known, its column has the cut in use that would put the resource back on its plan


@inline
def squash(value: float, limit: float) -> float:
    """Near `value` while that is small, and never beyond ±`limit`."""
    value = min(max(value, -1e100), 1e100)
    return value / math.sqrt(1.0 + (value / limit) ** 2)


@inline
def contrast(first: float, second: float) -> float:
    """Near `log(first / second)`, within ±2."""
    return 2.0 * (first - second) / (first + second)


@inline
def plain_bid(kind: Kind, bid: Array, snapshot: Snapshot, stock: Array, action: Array, load: Array) -> float:
    """The value of the best response at the base prices, whatever the stock. Writes its `action` and `load`."""
    return best_response(kind, bid, snapshot.resources["base"], stock, UNLIMITED, action, load).value


@no_alloc
def describe(snapshot: Snapshot, load: Array, stock: Array, steps_left: float, horizon: float, out: Array) -> None:
    """Fill the first `FEATURES + TERMS` columns of `out`, for a bid that asks for `load`."""
    describe_prices(snapshot, out)
    describe_moment(snapshot, load, stock, steps_left, horizon, out)
    for i in range(1, len(stock)):
        for column in range(OWN, FEATURES):
            out[i, column] = out[0, column]


@inline
def describe_moment(
    snapshot: Snapshot, load: Array, stock: Array, steps_left: float, horizon: float, out: Array
) -> None:
    """The columns that change from bid to bid, with the shared ones in row 0 alone. It needs `describe_prices`."""
    _describe_market(snapshot, steps_left, horizon, out[0])
    _describe_stock(snapshot, stock, steps_left, out)
    _describe_pace_terms(snapshot, out)
    describe_load(snapshot, load, stock, out)


@inline
def _describe_market(snapshot: Snapshot, steps_left: float, horizon: float, shared: Array) -> None:
    market, r, seen = snapshot.market, len(snapshot.resources), horizon - steps_left + 1.0
    shared[TIME_LEFT] = 2.0 * steps_left / horizon - 1.0
    shared[LAST_BIDS] = 3.0 / math.sqrt(4.0 + steps_left)
    shared[LAST_SALES] = 20.0 / (20.0 + steps_left * market.accepted)
    shared[DOUBT] = 2.0 * r / (r + seen)
    shared[LASTING_DOUBT] = 2.0 * math.sqrt(4.0 * r / (4.0 * r + seen)) - 1.0
    shared[NOISE] = contrast(market.noise, market.spread)
    shared[SPREAD] = contrast(market.spread, 0.3 * market.money)
    shared[BUNDLE] = contrast(market.bundle, 3.0)
    shared[ACCEPTED] = 2.0 * market.accepted - 0.5


@inline
def _describe_stock(snapshot: Snapshot, stock: Array, steps_left: float, out: Array) -> None:
    market, mean_pace, total_weight, scarcity, lowest = snapshot.market, 0.0, 0.0, 0.0, 2.0
    least_weight = 0.1 * market.spread / market.bundle
    for i in range(len(stock)):
        resource = snapshot.resources[i]
        have, planned = stock[i] / resource.size, resource.use * steps_left / resource.size
        out[i, PACE] = pace = contrast(have + 0.5, planned + 0.5)
        out[i, _CUT] = -pace * (planned + 0.5) * resource.size / (steps_left + 1.0)
        out[i, SURPLUS] = squash((have - planned) / math.sqrt(planned + 1.0), 3.0)
        out[i, LAST_UNITS] = 2.0 / (1.0 + have)
        out[i, LOW_STOCK] = 3.0 / math.sqrt(4.0 + have) - 0.5
        weight = resource.base * resource.size + least_weight
        mean_pace, total_weight = mean_pace + weight * pace, total_weight + weight
        scarcity, lowest = scarcity + weight * 2.0 / (1.0 + have), min(lowest, pace)
    mean_pace /= total_weight
    out[0, MEAN_PACE], out[0, LOWEST_PACE], out[0, SCARCITY] = 2.0 * mean_pace, lowest, scarcity / total_weight
    for i in range(len(stock)):
        gap = out[i, PACE] - mean_pace
        out[i, PACE_GAP] = 2.0 * gap
        out[i, SURE_PACE_GAP] = squash(gap * math.sqrt(stock[i] / snapshot.resources[i].size + 1.0), 3.0)


@inline
def _describe_pace_terms(snapshot: Snapshot, out: Array) -> None:
    """The response of the prices to the cuts."""
    r = len(snapshot.resources)
    for i in range(r):
        total, linked = 0.0, anywhere(binds(snapshot.resources[i], snapshot.market.money))
        for k in range(0 if linked else i, r if linked else i + 1):
            total += snapshot.response[i, k] * out[k, _CUT]
        out[i, PACE_TERM] = squash(total, out[i, BASE_TERM] + 8.0 * out[i, UNIT_TERM])
    for i in range(r):
        out[i, PACE_CHANGE] = squash(out[i, PACE_TERM] / out[i, UNIT_TERM] / 2.0, 2.0)


@inline
def describe_prices(snapshot: Snapshot, out: Array) -> None:
    """The columns that depend on the snapshot alone."""
    spread, noise = snapshot.market.spread / snapshot.market.bundle, snapshot.market.noise / snapshot.market.bundle
    for i in range(len(snapshot.resources)):
        resource = snapshot.resources[i]
        base, unit = resource.base, spread / resource.size
        out[i, DEARNESS] = contrast(base, 2.0 * unit)
        out[i, RIDGE_GAP] = squash((resource.ridge - resource.dual) / unit / 2.0, 2.0)
        out[i, BALANCE] = squash(resource.balance / unit / 2.0, 2.0)
        out[i, SERVED] = contrast(resource.use / resource.size + 1e-3, 0.3 * resource.frequency + 1e-3)
        out[i, POPULARITY] = 2.0 * resource.frequency * resource.net + resource.net - 2.0
        out[i, BASE_TERM], out[i, UNIT_TERM] = base, unit
        out[i, NOISE_TERM] = noise / resource.size
        out[i, DUAL_TERM], out[i, RIDGE_TERM] = resource.dual - base, resource.ridge - base
        out[i, BALANCE_TERM], out[i, POOLED_TERM] = resource.balance, resource.pooled - base


@inline
def describe_load(snapshot: Snapshot, load: Array, stock: Array, out: Array) -> None:
    """The last step of `describe_moment`, and all that depends on the bid."""
    bid_pace, bid_size = 0.0, 0.0
    for i in range(len(stock)):
        size = snapshot.resources[i].size
        out[i, LOAD_OF_STOCK] = squash(2.0 * load[i] / (stock[i] + 0.1 * size), 2.0)
        out[i, LOAD] = squash(load[i] / size, 3.0)
        bid_pace, bid_size = bid_pace + out[i, PACE] * load[i] / size, bid_size + abs(load[i]) / size
    out[0, BID_SIZE] = squash(bid_size / snapshot.market.bundle - 1.0, 2.0) * 2.0
    out[0, BID_PACE] = 2.0 * bid_pace / (bid_size + 0.5)
