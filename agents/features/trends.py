"""Whether the bids seen are changing: the evidence that a snapshot, which weighs them all alike, is out of date.

Every total is taken three ways: over all bids, with the recent ones weighted more, and with little but the latest.
A *rate* is the money offered for one size of a resource. As with a snapshot, saved agents rely on each formula, and
its numbers only centre a feature and bring it near ±1.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.features.resources import contrast, squash
from agents.features.snapshot import Snapshot, Snapshots, binds, snapshot_at
from olp_gym._jit import inline, jit, no_alloc
from olp_gym._jit.primitives import zeros
from olp_gym.core import Kind, best_response
from olp_gym.core.kinds.common import UNLIMITED
from olp_gym.core.sparse_rows import SparseRows, read_row
from olp_gym.support import Array

_OWN, SIGNS, COLUMNS = 9, 28, 36
(
    DEMAND_TREND,  # recent demand for the resource against all
    DEMAND_TURN,  # the latest against the recent
    DEMAND_RANK,  # its recent demand for its capacity, against that of all resources
    ASKED,  # all demand so far against the capacity
    OWN_RATE_TREND,
    RATE_RANK,  # its rate against the market's
    BASE_RANK,  # its base price against its rate
    DUAL_RANK,  # its dual against the pooled price
    SHIFT_SIZE,  # SHIFT against the spread
) = range(_OWN)
(
    RATE_TREND,
    RATE_TURN,
    RATE_EVIDENCE,  # the trend in standard errors
    BUNDLE_TREND,
    BUNDLE_EVIDENCE,
    OFFER_EVIDENCE,
    DEMAND_MISFIT,  # how much more than by chance the recent demand differs from all, over the resources
    USE_MISFIT,  # the same for what the base prices would sell
    SMOOTHNESS,  # how alike the offers of neighbouring bids are
    SCATTER_SIZE,  # the scatter of rates against their mean
    SKEW,  # the mean offer against the median
    REPEATS,  # the share of the last offers that were made before
    RUNS,  # the share of bids that repeat the one before
    CHOICE,  # whether a response is more than a yes or a no
    SHIPPING,  # whether it has a cost
    PRESSURE,  # demand against capacity, over all resources
    SAMPLE,  # the number of bids seen
    LENGTH,  # and that of the episode
    BREADTH,  # the share of the resources that a bid asks for
) = range(_OWN, SIGNS)
(
    CAPACITY,
    RECENT_DEMAND,  # for each bid, in sizes
    LATEST_DEMAND,
    RATE,  # the resource's recent one. This and the rest are money for a unit
    MARKET_RATE,  # the recent one of all resources
    SCATTER,  # the standard deviation of rates
    RISE,  # from the market's rate over all bids to the recent one
    SHIFT,  # the change in the base price at which recent bids would buy what all did
) = range(SIGNS, COLUMNS)

_ALL, _RECENT, _LATEST = range(3)
_RECENT_POWER, _LATEST_POWER = 4, 32  # of a bid's place among those seen: mean ages of a sixth and a 34th of them
_PRIOR_SIZES = 0.25  # a resource's rate starts from so much demand at the market's
_LOOKBACK = 48  # bids in which repeats are looked for
_LEAST = 1e-3

_OF_BIDS = np.dtype([(name, float) for name in ("weight", "squared_weight", "money", "sizes")])
_OF_A_RESOURCE = np.dtype([(name, float) for name in ("demand", "squared_demand", "money", "use", "squared_use")])


class _Totals(NamedTuple):
    bids: Array
    """A record for each way of weighting."""
    resources: Array
    """The same for each resource, shape (resources, 3)."""
    offers: Array
    """Of each bid, after shipping, and no less than 0."""
    sizes: Array
    """Of each bid's bundle."""
    shipping: bool


def blank_trends(count: int, resources: int) -> Array:
    """For each of `count` snapshots, a row a resource: `SIGNS` features, and then the amounts up to `COLUMNS`."""
    return np.zeros((count, resources, COLUMNS))


@jit
def _add_up(kind: Kind, bids: SparseRows, seen: int, snapshot: Snapshot, action: Array) -> _Totals:
    """Each bid counts as its best response at the base prices."""
    r, shipping, weights = len(snapshot.resources), False, zeros(3, np.float64)
    of_bids, of_resources = zeros(3, _OF_BIDS), zeros((r, 3), _OF_A_RESOURCE)
    offers, sizes = zeros(seen, np.float64), zeros(seen, np.float64)
    bid, load = zeros(bids.width, np.float64), zeros(r, np.float64)
    base, per_size = zeros(r, np.float64), zeros(r, np.float64)
    for i in range(r):
        base[i], per_size[i] = snapshot.resources[i].base, 1.0 / snapshot.resources[i].size
    for j in range(seen):
        read_row(bids, j, bid)
        response = best_response(kind, bid, base, base, UNLIMITED, action, load)
        shipping |= response.value != response.offer
        place, size = (j + 1.0) / seen, 0.0
        weights[_ALL], weights[_RECENT], weights[_LATEST] = 1.0, place**_RECENT_POWER, place**_LATEST_POWER
        for i in range(r):
            load[i] *= per_size[i]
            size += abs(load[i])
        offers[j], sizes[j] = max(response.value, 0.0) if size > 0 else 0.0, size
        taken = min(max(0.5 + response.margin / snapshot.market.spread, 0.0), 1.0)
        for way in range(3):
            total, weight = of_bids[way], weights[way]
            total.weight += weight
            total.squared_weight += weight**2
            total.money += weight * offers[j]
            total.sizes += weight * size
        for i in range(r):
            if load[i] != 0.0:
                amount, use = abs(load[i]), taken * load[i]
                money = offers[j] * amount / size
                of_resources[i, _ALL].squared_demand += amount**2
                of_resources[i, _ALL].squared_use += use**2
                for way in range(3):
                    own = of_resources[i, way]
                    own.demand += weights[way] * amount
                    own.money += weights[way] * money
                    own.use += weights[way] * use
    return _Totals(of_bids, of_resources, offers, sizes, shipping)


@inline
def _market_rate(totals: _Totals, way: int, snapshot: Snapshot) -> float:
    market = snapshot.market
    return (totals.bids[way].money + _LEAST * market.money) / (totals.bids[way].sizes + _LEAST * market.bundle)


@inline
def _chance_variance(totals: _Totals) -> float:
    """Of a recent mean less the mean of all, for steady bids with a variance of 1."""
    recent = totals.bids[_RECENT]
    return max(recent.squared_weight / recent.weight**2 - 1.0 / totals.bids[_ALL].weight, 1e-12)


@inline
def _evidence(change: float, variance: float, totals: _Totals) -> float:
    return squash(change / math.sqrt(variance * _chance_variance(totals)) / 3.0, 3.0)


@no_alloc
def _describe_offers(totals: _Totals, snapshot: Snapshot, shared: Array) -> float:
    """The features of the bids as wholes. Returns the scatter of their rates."""
    offers, sizes, every, recent = totals.offers, totals.sizes, totals.bids[_ALL], totals.bids[_RECENT]
    seen, money, bundle = len(offers), snapshot.market.money, snapshot.market.bundle
    rate, recent_rate = _market_rate(totals, _ALL, snapshot), _market_rate(totals, _RECENT, snapshot)
    offer, size = every.money / seen, every.sizes / seen
    of_offers = of_rates = steps = _LEAST  # sums of squares, in units of the money
    of_sizes, squared_sizes, runs = _LEAST, _LEAST, 0
    for j in range(seen):
        of_offers += ((offers[j] - offer) / money) ** 2
        of_rates += ((offers[j] - rate * sizes[j]) / money) ** 2
        of_sizes, squared_sizes = of_sizes + (sizes[j] - size) ** 2, squared_sizes + sizes[j] ** 2
        if j:
            steps += ((offers[j] - offers[j - 1]) / money) ** 2 / 2
            runs += offers[j] > 0 and offers[j] == offers[j - 1]
    recent_size = recent.sizes / recent.weight
    shared[RATE_TREND] = squash(5.0 * contrast(recent_rate, rate), 2.5)
    shared[RATE_TURN] = squash(3.0 * contrast(_market_rate(totals, _LATEST, snapshot), recent_rate), 2.0)
    shared[RATE_EVIDENCE] = _evidence((recent_rate - rate) * size / money, of_rates / seen, totals)
    shared[BUNDLE_TREND] = squash(4.0 * (recent_size - size) / bundle, 2.0)
    shared[BUNDLE_EVIDENCE] = _evidence(recent_size - size, of_sizes / seen, totals)
    shared[OFFER_EVIDENCE] = _evidence((recent.money / recent.weight - offer) / money, of_offers / seen, totals)
    shared[SMOOTHNESS] = 2.0 * (1.0 - steps / of_offers) * seen / (seen + 8.0)
    shared[SKEW] = 2.0 * contrast(offer, money)
    shared[RUNS] = squash(8.0 * runs / (seen + 4.0), 2.0)
    scatter = min(money * math.sqrt(of_rates / squared_sizes), 2.0 * rate)
    shared[SCATTER_SIZE] = contrast(scatter, 0.3 * rate)
    return scatter


@no_alloc
def _repeats(offers: Array) -> float:
    first, repeated = max(len(offers) - _LOOKBACK, 0), 0
    for j in range(first, len(offers)):
        found = False
        for earlier in range(first, j):
            found |= offers[earlier] == offers[j]
        repeated += found and offers[j] > 0
    return repeated / (len(offers) - first)


@no_alloc
def _describe_demand(totals: _Totals, snapshot: Snapshot, rate: Array, horizon: int, out: Array) -> None:
    r, seen, recent_weight = len(rate), len(totals.offers), totals.bids[_RECENT].weight
    supply, demand_misfit, use_misfit, few = _LEAST / horizon, 0.0, 0.0, 1.0 / seen
    for i in range(r):
        supply += rate[i] / snapshot.resources[i].size
        out[i, SHIFT] = 0.0
    pressure = (totals.bids[_RECENT].sizes / recent_weight + few) / supply
    for i in range(r):
        size, every, recent = snapshot.resources[i].size, totals.resources[i, _ALL], totals.resources[i, _RECENT]
        demand, use, own_supply = every.demand / seen, every.use / seen, rate[i] / size
        out[i, CAPACITY] = rate[i] * horizon
        out[i, RECENT_DEMAND] = lately = recent.demand / recent_weight
        out[i, LATEST_DEMAND] = totals.resources[i, _LATEST].demand / totals.bids[_LATEST].weight
        out[i, DEMAND_TREND] = 2.0 * contrast(lately + few, demand + few)
        out[i, DEMAND_TURN] = contrast(out[i, LATEST_DEMAND] + 4.0 * few, lately + 4.0 * few)
        out[i, DEMAND_RANK] = contrast(lately + few, pressure * own_supply + few)
        out[i, ASKED] = contrast(every.demand + 0.5, own_supply * horizon + 0.5) + 0.5
        excess = recent.use / recent_weight - use
        demand_misfit += (lately - demand) ** 2 / (max(every.squared_demand / seen - demand**2, 0.0) + few)
        use_misfit += excess**2 / (max(every.squared_use / seen - use**2, 0.0) + few)
        linked = binds(snapshot.resources[i], snapshot.market.money)
        for k in range(0 if linked else i, r if linked else i + 1):
            out[k, SHIFT] += snapshot.response[k, i] * excess * size
    by_chance = r * _chance_variance(totals)
    out[0, DEMAND_MISFIT] = 0.7 * math.log(0.5 + 0.5 * demand_misfit / by_chance)
    out[0, USE_MISFIT] = 0.7 * math.log(0.5 + 0.5 * use_misfit / by_chance)
    out[0, PRESSURE] = contrast(pressure, 2.0)


@no_alloc
def _describe_rates(totals: _Totals, snapshot: Snapshot, scatter: float, out: Array) -> None:
    rate, recent_rate = _market_rate(totals, _ALL, snapshot), _market_rate(totals, _RECENT, snapshot)
    for i in range(len(out)):
        resource, every, recent = snapshot.resources[i], totals.resources[i, _ALL], totals.resources[i, _RECENT]
        size, unit = resource.size, snapshot.market.spread / snapshot.market.bundle / resource.size
        own = (every.money + _PRIOR_SIZES * rate) / (every.demand + _PRIOR_SIZES)
        lately = (recent.money + _PRIOR_SIZES * own) / (recent.demand + _PRIOR_SIZES)
        out[i, RATE], out[i, MARKET_RATE] = lately / size, recent_rate / size
        out[i, SCATTER], out[i, RISE] = scatter / size, (recent_rate - rate) / size
        out[i, SHIFT] = squash(out[i, SHIFT], resource.base + 8.0 * unit)
        out[i, SHIFT_SIZE] = squash(out[i, SHIFT] / unit / 2.0, 2.0)
        out[i, OWN_RATE_TREND] = squash(4.0 * contrast(lately, own), 2.0)
        out[i, RATE_RANK] = 2.0 * contrast(lately, recent_rate)
        out[i, BASE_RANK] = contrast(resource.base * size, lately)
        out[i, DUAL_RANK] = contrast(resource.dual + unit, resource.pooled + unit)


@jit
def take_trend(
    kind: Kind,
    bids: SparseRows,
    seen: int,
    horizon: int,
    rate: Array,
    action: Array,
    snapshots: Snapshots,
    index: int,
    out: Array,
) -> None:
    """Write the trend that goes with snapshot `index`, which was just taken. The arguments are as for that."""
    snapshot = snapshot_at(snapshots, index)
    totals, shared = _add_up(kind, bids, seen, snapshot, action), out[0]
    _describe_demand(totals, snapshot, rate, horizon, out)
    _describe_rates(totals, snapshot, _describe_offers(totals, snapshot, shared), out)
    shared[REPEATS] = 2.0 * _repeats(totals.offers)
    shared[CHOICE], shared[SHIPPING] = 2.0 * (len(action) > 1), 2.0 * totals.shipping
    shared[SAMPLE] = squash(0.5 * math.log(seen / 200.0), 3.0)
    shared[LENGTH] = squash(0.7 * math.log(horizon / 600.0), 2.5)
    shared[BREADTH] = contrast(snapshot.market.bundle, 0.3 * len(rate))
    for i in range(1, len(rate)):
        for column in range(_OWN, SIGNS):
            out[i, column] = shared[column]
