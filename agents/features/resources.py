"""Features of each resource, free of units, from a snapshot of the market and the stock left.

A row a resource: `OWN` features of its own, the features that all share up to `FEATURES`, and then `TERMS` amounts
of money per unit, of which a price is a weighted sum.
"""

import math

from agents.features.snapshot import (
    ACCEPTED,
    BALANCE,
    BASE,
    BUNDLE,
    DUAL,
    FREQUENCY,
    MONEY,
    NET,
    NOISE,
    POOLED,
    RESPONSE,
    RIDGE,
    SIZE,
    SPREAD,
    USE,
)
from olp_gym.solvers.plans import cheapest
from olp_gym.support.arrays import Array
from olp_gym.support.jit import inline, lean

OWN, FEATURES, TERMS = 14, 28, 8
PACE = 0
BASE_TERM, UNIT_TERM, NOISE_TERM, DUAL_TERM, RIDGE_TERM, BALANCE_TERM, POOLED_TERM, PACE_TERM = range(28, 36)


@inline
def squash(value: float, limit: float) -> float:
    """Near `value` while that is small, and never beyond ±`limit`."""
    value = min(max(value, -1e100), 1e100)
    return value / math.sqrt(1.0 + (value / limit) ** 2)


@inline
def _contrast(first: float, second: float) -> float:
    """Near `log(first / second)`, within ±2."""
    return 2.0 * (first - second) / (first + second)


@inline
def offer(bid_row: Array, m: int, prices: Array, load: Array) -> float:
    """A row `[bid, demand, cost]` as a plain bid: its value, and its `load` by the cheapest routing at `prices`."""
    resources = len(prices)
    if len(bid_row) == 1 + m:
        for i in range(m):
            load[i] = bid_row[1 + i]
        return bid_row[0]
    value = bid_row[0]
    for k in range(resources):
        load[k] = 0.0
    for i in range(m):
        cost = bid_row[1 + m + i * resources : 1 + m + (i + 1) * resources]
        k = cheapest(cost, prices)[0]
        load[k] += bid_row[1 + i]
        value -= bid_row[1 + i] * cost[k]
    return value


@lean
def describe(snapshot: Array, load: Array, stock: Array, steps_left: float, horizon: float, out: Array) -> None:
    """Fill the first `FEATURES + TERMS` columns of `out`, for a bid that asks for `load`."""
    r, spread, bundle = len(stock), snapshot[SPREAD, 0], snapshot[BUNDLE, 0]
    mean_pace, total_weight, bundle_pace, bundle_size, scarcity, lowest = 0.0, 0.0, 0.0, 0.0, 0.0, 2.0
    for i in range(r):
        size = snapshot[SIZE, i]
        have, planned = stock[i] / size, snapshot[USE, i] * steps_left / size
        pace, weight = _contrast(have + 0.5, planned + 0.5), snapshot[BASE, i] * size + 0.1 * spread / bundle
        out[i, PACE], out[i, 1] = pace, squash((have - planned) / math.sqrt(planned + 1.0), 3.0)
        out[i, 4], out[i, 5] = 2.0 / (1.0 + have), 3.0 / math.sqrt(4.0 + have) - 0.5
        out[i, 6] = squash(2.0 * load[i] / (stock[i] + 0.1 * size), 2.0)
        out[i, 7] = squash(load[i] / size, 3.0)
        out[i, UNIT_TERM] = -pace * (planned + 0.5) * size / (steps_left + 1.0)  # for now, the use to cut
        mean_pace, total_weight = mean_pace + weight * pace, total_weight + weight
        scarcity, lowest = scarcity + weight * 2.0 / (1.0 + have), min(lowest, pace)
        bundle_pace, bundle_size = bundle_pace + pace * load[i] / size, bundle_size + abs(load[i]) / size
    mean_pace /= total_weight
    for i in range(r):
        change = 0.0
        for k in range(r):
            change += snapshot[RESPONSE + i, k] * out[k, UNIT_TERM]
        out[i, PACE_TERM] = change

    seen = horizon - steps_left + 1.0
    shared = (
        2.0 * steps_left / horizon - 1.0,
        3.0 / math.sqrt(4.0 + steps_left),
        20.0 / (20.0 + steps_left * snapshot[ACCEPTED, 0]),
        2.0 * r / (r + seen),
        2.0 * math.sqrt(4.0 * r / (4.0 * r + seen)) - 1.0,
        _contrast(snapshot[NOISE, 0], spread),
        _contrast(spread, 0.3 * snapshot[MONEY, 0]),
        _contrast(bundle, 3.0),
        2.0 * snapshot[ACCEPTED, 0] - 0.5,
        2.0 * mean_pace,
        lowest,
        scarcity / total_weight,
        squash(bundle_size / bundle - 1.0, 2.0) * 2.0,
        2.0 * bundle_pace / (bundle_size + 0.5),
    )
    for i in range(r):
        size, base = snapshot[SIZE, i], snapshot[BASE, i]
        unit = spread / bundle / size
        change = squash(out[i, PACE_TERM], base + 8.0 * unit)
        out[i, 2] = 2.0 * (out[i, PACE] - mean_pace)
        out[i, 3] = squash((out[i, PACE] - mean_pace) * math.sqrt(stock[i] / size + 1.0), 3.0)
        out[i, 8] = squash(change / unit / 2.0, 2.0)
        out[i, 9] = _contrast(base, 2.0 * unit)
        out[i, 10] = squash((snapshot[RIDGE, i] - snapshot[DUAL, i]) / unit / 2.0, 2.0)
        out[i, 11] = squash(snapshot[BALANCE, i] / unit / 2.0, 2.0)
        out[i, 12] = _contrast(snapshot[USE, i] / size + 1e-3, 0.3 * snapshot[FREQUENCY, i] + 1e-3)
        out[i, 13] = 2.0 * snapshot[FREQUENCY, i] * snapshot[NET, i] + snapshot[NET, i] - 2.0
        for k in range(FEATURES - OWN):
            out[i, OWN + k] = shared[k]
        out[i, BASE_TERM], out[i, UNIT_TERM], out[i, NOISE_TERM] = base, unit, snapshot[NOISE, 0] / bundle / size
        out[i, DUAL_TERM], out[i, RIDGE_TERM] = snapshot[DUAL, i] - base, snapshot[RIDGE, i] - base
        out[i, BALANCE_TERM], out[i, POOLED_TERM] = snapshot[BALANCE, i], snapshot[POOLED, i] - base
        out[i, PACE_TERM] = change
