"""Features of each resource from the past instances and the bids seen, and the terms of a price that rests on both.

A *future* is what remains of one past instance. The *anchor* is the futures' mean dual price once half of the bid on
show is sold. A price is the anchor plus a weighted sum of *terms*, most of which lead from it to another estimate.

A row of features has those of `resources`, the signs of the resource and those of all from `forecast_record`, and
then the ones named here. Saved agents rely on this order and on each formula.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.features import resources as column
from agents.features.history import record as sign
from agents.features.history.record import SIGNS, TOTAL, Record, Reference
from agents.features.resources import contrast, describe, squash
from agents.features.snapshot import Snapshots, snapshot_at
from olp_gym._jit import inline, jit, no_alloc
from olp_gym.support import Array

_OWN = column.FEATURES + 2 * SIGNS
_SHARED = _OWN + 11
FEATURES, TERMS = _SHARED + 17, 15
(
    PACED_GAP,  # the price of resolve against the anchor
    MODEL_GAP,  # that of the regression
    POOLED_GAP,  # the anchor of all resources
    DISAGREEMENT,  # the scatter of the futures' duals against the anchor
    BINDING,  # the share of the futures in which it has a price
    DEARNESS,  # the anchor against the rate to come
    BEND,  # how far half of the bid moves the mean dual
    COVER,  # the stock against the past's demand to come
    SLACK,  # the same in standard deviations
    COVER_OF_USE,  # the stock against what the reference prices would sell of that
    SHARE,  # of the capacity that is left
) = range(_OWN, _SHARED)
(
    FEW_FUTURES,
    VOLUME,  # the number of bids, now against then
    LENGTH,
    WHOLE_BIDS,
    CHOICE,  # whether a response is more than a yes or a no
    DEMAND_MISFIT,  # the root mean square of the resources' surprises
    RATE_MISFIT,
    SEASON,  # and of their DEMAND_AHEAD
    PACED_MISFIT,  # and of their gaps to the anchor
    MODEL_MISFIT,
    MEAN_DISAGREEMENT,
    MEAN_DEMAND_SCATTER,
    MEAN_RATE_SCATTER,
    UNEVENNESS,  # the root mean square of POOLED_GAP
    BID_PACED_GAP,  # over what the bid asks for
    BID_DISAGREEMENT,
    BID_COVER,
) = range(_SHARED, FEATURES)
(
    ANCHOR,  # the futures' mean dual, at their levels, once half of the bid is sold: about what rams charges
    RLP_TERM,  # from the anchor to that mean before the sale
    UNLEVELLED_TERM,  # to the mean without the levels
    TRUSTED_TERM,  # to the mean that is weighted by trust
    POOLED_TERM,  # to one price for a size of any resource
    PACED_TERM,  # to the price of resolve
    MODEL_TERM,  # to the regression's, with its corrections
    BASE_TERM,  # to the base price of the bids seen, corrected for the pace
    SCATTER_TERM,  # the standard deviation of the futures' duals
    UNIT_TERM,  # the spread, for each unit of a mean bundle
    RATE_TERM,  # from the anchor to the rate to come
    BALANCE_TERM,  # the correction to the regression's price
    PACE_TERM,  # the change in price that would restore the pace of the bids seen
    OWN_LEVEL_TERM,  # the anchor, times the resource's own gap in rates
    RECENT_LEVEL_TERM,  # the anchor, times the recent change in the gap of all
) = range(TERMS)


class Setting(NamedTuple):
    """What is known of an episode before its first bid."""

    horizon: float
    volume: float
    """The horizon over the mean length of the past instances."""
    integral: bool
    choice: bool
    capacity: Array
    ends: Array
    """How many bids have come by the end of each stage."""
    usual: Array
    """The mean running totals of the past instances."""


class Duals(NamedTuple):
    before: Array
    """A row for each future, at the stock left."""
    halfway: Array
    """The same once half of the bid is sold."""
    paced: Array
    """Those of resolve."""


@no_alloc
def _terms_of_futures(duals: Duals, record: Record, terms: Array) -> None:
    count = len(record.levels)
    for i in range(len(terms)):
        anchor, before, unlevelled, trusted, squares = 0.0, 0.0, 0.0, 0.0, 0.0
        for k in range(count):
            dual = record.levels[k] * duals.halfway[k, i]
            anchor, trusted, squares = anchor + dual / count, trusted + record.trust[k] * dual, squares + dual**2
            before += record.levels[k] * duals.before[k, i] / count
            unlevelled += duals.halfway[k, i] / count
        row = terms[i]
        row[ANCHOR], row[RLP_TERM], row[UNLEVELLED_TERM] = anchor, before - anchor, unlevelled - anchor
        row[TRUSTED_TERM], row[SCATTER_TERM] = trusted - anchor, math.sqrt(max(squares / count - anchor**2, 0.0))
        row[RATE_TERM] = record.rates[i] - anchor
        row[OWN_LEVEL_TERM] = 0.2 * anchor * record.signs[i, sign.RATE_GAP]
        row[RECENT_LEVEL_TERM] = 0.2 * anchor * record.signs[TOTAL, sign.RECENT_RATE_GAP]


@inline
def _towards(price: float, row: Array, rate: float) -> float:
    """From the anchor to the price, which is cut off where a few bids have made it wild."""
    return min(max(price, 0.0), 4.0 * (row[ANCHOR] + rate)) - row[ANCHOR]


@no_alloc
def _terms_of_bids(seen: Array, paced: Array, record: Record, reference: Reference, terms: Array) -> None:
    """`seen` has the rows of `describe`."""
    level = 0.0
    for factor in record.levels:
        level += factor / len(record.levels)
    for i in range(len(terms)):
        own, row, rate = seen[i], terms[i], record.rates[i]
        base, balance, pace = own[column.BASE_TERM], own[column.BALANCE_TERM], own[column.PACE_TERM]
        row[PACED_TERM] = _towards(paced[i], row, rate)
        row[MODEL_TERM] = _towards(base + own[column.RIDGE_TERM] + pace, row, rate)
        row[BASE_TERM] = _towards(base + pace, row, rate)
        row[UNIT_TERM] = level * reference.spread / reference.sizes[i]
        row[BALANCE_TERM], row[PACE_TERM] = squash(balance, row[ANCHOR] + rate), squash(pace, row[ANCHOR] + rate)


@no_alloc
def _describe_stock(
    setting: Setting, stage: int, seen: float, sizes: Array, stock: Array, terms: Array, out: Array
) -> None:
    """The past's demand to come is interpolated within the stage. It also weighs the pooled price."""
    after = min(stage + 1, len(setting.ends) - 1)
    part, money, weights = (seen - setting.ends[stage]) / max(setting.ends[after] - setting.ends[stage], 1), 0.0, 0.0
    for i in range(len(stock)):
        first, second, whole = setting.usual[stage, i], setting.usual[after, i], setting.usual[-1, i]
        demand = max(whole.demand - first.demand - part * (second.demand - first.demand), 0.0) + 0.5
        use = max(whole.use - first.use - part * (second.use - first.use), 0.0) + 0.5
        have = stock[i] / sizes[i] + 0.5
        out[i, COVER], out[i, COVER_OF_USE] = contrast(have, demand) + 0.5, contrast(have, use)
        out[i, SLACK] = squash((have - demand) / math.sqrt(demand + 1.0) / 3.0, 2.0)
        out[i, SHARE] = 3.0 * min(stock[i] / setting.capacity[i], 1.5) - 1.5 if setting.capacity[i] > 0 else -1.5
        weight = min(have - 0.499, demand)
        money, weights = money + weight * terms[i, ANCHOR] * sizes[i], weights + weight
    for i in range(len(stock)):
        terms[i, POOLED_TERM] = money / weights / sizes[i] - terms[i, ANCHOR]


@no_alloc
def _describe_prices(duals: Duals, record: Record, terms: Array, out: Array) -> None:
    for i in range(len(terms)):
        row, binding = terms[i], 0.0
        scale = 0.15 * row[ANCHOR] + 0.1 * record.rates[i] + 0.5 * row[UNIT_TERM]
        for k in range(len(duals.halfway)):
            binding += (duals.halfway[k, i] > 1e-9 * scale) / len(duals.halfway)
        out[i, PACED_GAP] = squash(row[PACED_TERM] / scale, 2.5)
        out[i, MODEL_GAP] = squash(row[MODEL_TERM] / scale, 2.5)
        out[i, POOLED_GAP], out[i, BEND] = squash(row[POOLED_TERM] / scale, 2.5), squash(4 * row[RLP_TERM] / scale, 2.5)
        out[i, DISAGREEMENT], out[i, BINDING] = squash(row[SCATTER_TERM] / scale, 2.5), 2.0 * binding - 1.0
        out[i, DEARNESS] = 1.5 * contrast(row[ANCHOR] + scale, record.rates[i] + scale)


@inline
def _mean(out: Array, feature: int, weights: Array, power: int) -> float:
    total = 0.0
    for i in range(len(out)):
        total += weights[i] * out[i, feature] ** power
    return total if power == 1 else 2.0 * math.sqrt(total) - 1.0


@no_alloc
def _describe_all(setting: Setting, futures: int, in_stock: Array, asked: Array, out: Array) -> None:
    """The shared features. `in_stock` and `asked` are weights on the resources."""
    shared, signs = out[0], column.FEATURES
    shared[FEW_FUTURES] = 3.0 / math.sqrt(futures) - 1.5
    shared[VOLUME] = squash(3.0 * math.log(setting.volume), 2.0)
    shared[LENGTH] = squash(0.7 * math.log(setting.horizon / 600.0), 1.5)
    shared[WHOLE_BIDS], shared[CHOICE] = 1.0 * setting.integral, 2.0 * setting.choice
    shared[DEMAND_MISFIT] = _mean(out, signs + sign.DEMAND_SURPRISE, in_stock, 2)
    shared[RATE_MISFIT] = _mean(out, signs + sign.RATE_SURPRISE, in_stock, 2)
    shared[SEASON] = _mean(out, signs + sign.DEMAND_AHEAD, in_stock, 2)
    shared[PACED_MISFIT], shared[MODEL_MISFIT] = _mean(out, PACED_GAP, in_stock, 2), _mean(out, MODEL_GAP, in_stock, 2)
    shared[MEAN_DISAGREEMENT] = _mean(out, DISAGREEMENT, in_stock, 1)
    shared[MEAN_DEMAND_SCATTER] = _mean(out, signs + sign.DEMAND_SCATTER, in_stock, 1)
    shared[MEAN_RATE_SCATTER] = _mean(out, signs + sign.RATE_SCATTER, in_stock, 1)
    shared[UNEVENNESS] = _mean(out, POOLED_GAP, in_stock, 2)
    shared[BID_PACED_GAP], shared[BID_COVER] = _mean(out, PACED_GAP, asked, 1), _mean(out, COVER, asked, 1)
    shared[BID_DISAGREEMENT] = _mean(out, DISAGREEMENT, asked, 1)
    for i in range(1, len(out)):
        for feature in range(_SHARED, FEATURES):
            out[i, feature] = shared[feature]


@jit
def _shares(amounts: Array, sizes: Array, most: float) -> Array:
    shares, total = np.empty(len(amounts)), 1e-9
    for i in range(len(amounts)):
        shares[i] = min(abs(amounts[i]) / sizes[i], most)
        total += shares[i]
    for i in range(len(amounts)):
        shares[i] /= total
    return shares


@jit
def describe_forecast(
    setting: Setting,
    reference: Reference,
    record: Record,
    stage: int,
    snapshots: Snapshots,
    duals: Duals,
    load: Array,
    stock: Array,
    steps_left: float,
) -> tuple[Array, Array]:
    """The features and the terms, with a row for each resource, for a bid that asks for `load`."""
    r, sizes = len(stock), reference.sizes
    seen, out, terms = np.empty((r, column.FEATURES + column.TERMS)), np.empty((r, FEATURES)), np.empty((r, TERMS))
    describe(snapshot_at(snapshots, 0), load, stock, steps_left, setting.horizon, seen)
    for i in range(r):
        for k in range(column.FEATURES):
            out[i, k] = seen[i, k]
        for k in range(SIGNS):
            out[i, column.FEATURES + k], out[i, column.FEATURES + SIGNS + k] = record.signs[i, k], record.signs[r, k]
    _terms_of_futures(duals, record, terms)
    _terms_of_bids(seen, duals.paced, record, reference, terms)
    _describe_stock(setting, stage, setting.horizon - steps_left + 1.0, sizes, stock, terms, out)
    _describe_prices(duals, record, terms, out)
    _describe_all(setting, len(record.levels), _shares(stock, sizes, 3.0), _shares(load, sizes, np.inf), out)
    return out, terms
