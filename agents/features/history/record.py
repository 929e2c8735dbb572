"""How well the past instances have foretold an episode so far, and what they say of its rest.

A *stage* is the run of bids between two snapshots of the market. Bids are tallied by stage, the same way in the episode
("now") and in each past instance ("then"). A tally has a record for each resource, and a last one for their total. The
*signs* are the features that compare the two. Saved agents rely on their order and on each formula.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.features.resources import contrast, squash
from olp_gym._jit import inline, jit, no_alloc
from olp_gym.core import Kind, best_response
from olp_gym.core.kinds.common import UNLIMITED
from olp_gym.support import Array

SIGNS = 12
(
    DEMAND_GAP,  # the demand so far, now against then
    DEMAND_SURPRISE,  # the same in standard errors
    RECENT_DEMAND_GAP,
    USE_GAP,  # the same for the bids above the reference prices
    RATE_GAP,  # the money for a size, now against then. For a resource, beyond the gap of all
    RATE_SURPRISE,
    RECENT_RATE_GAP,
    DEMAND_SCATTER,  # how much more than by chance the past instances differ among themselves
    RATE_SCATTER,
    ARRIVED,  # the share of their demand that had come by now
    DEMAND_AHEAD,  # their demand after this stage against that before: whether the bids seen mislead
    RATE_AHEAD,
) = range(SIGNS)
TOTAL = -1  # the record of all resources together
TALLY = np.dtype([(name, float) for name in ("bids", "demand", "money", "use", "squares", "money_squares", "cross")])

_RECENT = 6  # stages, which hold about the last third of the bids
_PRIOR_SIZES = 2.0  # a resource's rate starts from so much demand at the rate of all
_LEVEL_VARIANCE = 0.05  # that is expected of the logarithm of a level
_LEAST = 1e-4


class Reference(NamedTuple):
    """What tallies are measured by. It comes from the latest past instance."""

    prices: Array
    sizes: Array
    """The typical demand of a bid for each resource."""
    money: float
    """The median absolute bid, which is the unit of money."""
    spread: float
    """The median absolute margin, for each size of a mean bundle."""


class Record(NamedTuple):
    """The comparison at the end of a stage."""

    signs: Array
    """A row for each record of a tally."""
    levels: Array
    """A factor on the money of each past instance: now over then, shrunk to 1 while that may be chance."""
    trust: Array
    """Weights on the past instances that add up to 1, larger for those that were more like the episode."""
    rates: Array
    """The money for a unit of each resource that the past instances have yet to offer, at their levels."""


def blank_record(futures: int, resources: int) -> Record:
    return Record(np.zeros((resources + 1, SIGNS)), np.ones(futures), np.ones(futures), np.zeros(resources))


@inline
def _count(tally: Array, i: int, demand: float, money: float, taken: bool) -> None:
    record = tally[i]
    record.bids += 1.0
    record.demand += demand
    record.money += money
    record.use += demand * taken
    record.squares += demand**2
    record.money_squares += money**2
    record.cross += money * demand


@jit
def count_bids(kind: Kind, rows: Array, stages: Array, reference: Reference, action: Array, tallies: Array) -> None:
    """Add each row to the tally of its stage, as its best response. Its money is shared out by its demand."""
    r = len(reference.prices)
    load = np.empty(r)
    for j in range(len(rows)):
        response = best_response(kind, rows[j], reference.prices, reference.prices, UNLIMITED, action, load)
        tally, money, total = tallies[stages[j]], max(response.value, 0.0) / reference.money, 0.0
        for i in range(r):
            load[i] = abs(load[i]) / reference.sizes[i]
            total += load[i]
        if total > 0.0:
            _count(tally, r, total, money, response.margin > 0.0)
        for i in range(r):
            if load[i] > 0.0:
                _count(tally, i, load[i], money * load[i] / total, response.margin > 0.0)


@inline
def _rate(later: Array, earlier: Array, i: int) -> float:
    """The money for a size between two running totals."""
    total, total_before = later[TOTAL], earlier[TOTAL]
    every = (total.money - total_before.money + _LEAST) / (total.demand - total_before.demand + _LEAST)
    money, demand = later[i].money - earlier[i].money, later[i].demand - earlier[i].demand
    return (money + _PRIOR_SIZES * every) / (demand + _PRIOR_SIZES)


@inline
def _rate_gap(now: Array, then: Array, first: int, last: int, i: int) -> float:
    gap = math.log(_rate(now[last], now[first], i) / _rate(then[last], then[first], i))
    if i == now.shape[1] - 1:
        return gap
    return gap - math.log(_rate(now[last], now[first], TOTAL) / _rate(then[last], then[first], TOTAL))


@inline
def _rate_variance(usual: Array, stage: int, i: int) -> float:
    """Of the logarithm of a rate up to this stage, by chance alone."""
    whole = usual[-1, i]
    rate = _rate(usual[-1], usual[0], i)
    residuals = max(whole.money_squares - 2.0 * rate * whole.cross + rate**2 * whole.squares, 0.0)
    return (residuals / (rate**2 * (whole.demand + 1.0) ** 2) * whole.bids + _LEAST) / (usual[stage, i].bids + 1.0)


@no_alloc
def _describe_episode(now: Array, usual: Array, stage: int, futures: int, i: int, out: Array) -> None:
    own, then, before, noise = now[stage, i], usual[stage, i], max(stage - _RECENT, 0), 1.0 + 1.0 / futures
    out[DEMAND_GAP] = 2.0 * contrast(own.demand + 3.0, then.demand + 3.0)
    chance = own.squares + then.squares / futures + 1.0
    out[DEMAND_SURPRISE] = squash(0.5 * (own.demand - then.demand) / math.sqrt(chance), 3.0)
    recent, recent_then = own.demand - now[before, i].demand, then.demand - usual[before, i].demand
    out[RECENT_DEMAND_GAP] = 2.0 * contrast(recent + 3.0, recent_then + 3.0)
    out[USE_GAP] = 1.5 * contrast(own.use + 3.0, then.use + 3.0)
    gap = _rate_gap(now, usual, 0, stage, i)
    out[RATE_GAP] = squash(5.0 * gap, 2.5)
    out[RATE_SURPRISE] = squash(0.4 * gap / math.sqrt(noise * _rate_variance(usual, stage, i)), 3.0)
    out[RECENT_RATE_GAP] = squash(5.0 * (_rate_gap(now, usual, before, stage, i) - gap), 2.5)


@no_alloc
def _describe_past(past: Array, usual: Array, stage: int, elapsed: float, i: int, out: Array) -> None:
    whole, then, end, of_demand, of_rates = usual[-1, i], usual[stage, i], len(usual) - 1, 0.0, 0.0
    for k in range(len(past)):
        of_demand += (past[k, end, i].demand - whole.demand) ** 2 / (whole.squares + 1.0)
        of_rates += _rate_gap(past[k], usual, 0, end, i) ** 2 / _rate_variance(usual, end, i)
    out[DEMAND_SCATTER] = squash(0.7 * math.log((of_demand + 1.0) / len(past)), 3.0)
    out[RATE_SCATTER] = squash(0.5 * math.log((of_rates + 1.0) / len(past)), 3.0)
    out[ARRIVED] = 2.0 * (then.demand + elapsed) / (whole.demand + 1.0) - 1.0
    ahead = (whole.demand - then.demand) * elapsed
    out[DEMAND_AHEAD] = 1.5 * contrast(ahead + 1.0, then.demand * (1.0 - elapsed) + 1.0)
    rise = _rate(usual[end], usual[stage], i) / _rate(usual[stage], usual[0], i)
    out[RATE_AHEAD] = squash(5.0 * math.log(rise), 2.5) * (stage < end)


@no_alloc
def _weigh(now: Array, past: Array, usual: Array, stage: int, record: Record) -> None:
    r, total = now.shape[1] - 1, 0.0
    variance = 2.0 * _rate_variance(usual, stage, r)
    for k in range(len(past)):
        known = now[stage, r].money > 0.0 and past[k, stage, r].money > 0.0
        gap = _rate_gap(now, past[k], 0, stage, r) if known else 0.0
        record.levels[k] = math.exp(gap * _LEVEL_VARIANCE / (_LEVEL_VARIANCE + variance / (1.0 + gap**2)))
        misfit = 2.0 + min(gap**2 / (variance + 0.01), r)
        for i in range(r):
            own, then = now[stage, i], past[k, stage, i]
            misfit += (own.demand - then.demand) ** 2 / (own.squares + then.squares + 1.0)
            misfit += 0.5 * _rate_gap(now, past[k], 0, stage, i) ** 2 / (_rate_variance(usual, stage, i) + _LEAST)
        record.trust[k] = misfit**-3.0
        total += record.trust[k]
    for k in range(len(past)):
        record.trust[k] /= total


@no_alloc
def compare(
    now: Array, past: Array, usual: Array, stage: int, elapsed: float, reference: Reference, record: Record
) -> None:
    """Write the `record` from the running totals of the episode, of each `past` instance, and their mean, `usual`.

    Stage 0 is empty. `elapsed` is the share of the bids that were seen by the end of this one.
    """
    _weigh(now, past, usual, stage, record)
    for i in range(now.shape[1]):
        _describe_episode(now, usual, stage, len(past), i, record.signs[i])
        _describe_past(past, usual, stage, elapsed, i, record.signs[i])
    level, first = 0.0, min(stage, max(len(usual) - 3, 0))
    for factor in record.levels:
        level += factor / len(past)
    for i in range(len(record.rates)):
        record.rates[i] = level * _rate(usual[-1], usual[first], i) * reference.money / reference.sizes[i]
