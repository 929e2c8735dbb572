"""The box of prices within which only the watched bids can change their best response.

The prices move together much further than they move apart, so the box has one width for each.
"""

import numpy as np

from olp_gym._jit import inline, no_alloc
from olp_gym.lp.transport.state import ACCEPTED, DROPPED, REJECTED, Routes, lines_of, margin_of, perturbed_cost

NO_WALL, MEAN, SPREAD = range(3)
_NARROWEST = 1e-12  # of the highest price
_PASSES = 4  # the scans between two centres should cost as much as this many passes over all lines


@inline
def budget(lp: Routes) -> int:
    return _PASSES * (lp.state.bids * lp.state.goods + 100 * len(lp.suppliers))


@inline
def is_too_wide(lp: Routes) -> bool:
    return max(lp.state.margin_scans, lp.state.rival_scans) > 3 * budget(lp)


@inline
def reach(lp: Routes) -> tuple[float, int]:
    """How far the prices may go in their direction, and the wall of the box that they then meet."""
    suppliers, offset, drift = lp.suppliers, 0.0, 0.0
    for k in range(len(suppliers)):
        offset += (suppliers[k].price - suppliers[k].centre) / len(suppliers)
        drift += suppliers[k].direction / len(suppliers)
    together, apart = _until(offset, drift, lp.state.mean_width), np.inf
    for k in range(len(suppliers)):
        own = suppliers[k].price - suppliers[k].centre - offset
        apart = min(apart, _until(own, suppliers[k].direction - drift, lp.state.spread / 2))
    return (together, MEAN) if together < apart else (apart, SPREAD)


@inline
def _until(offset: float, rate: float, limit: float) -> float:
    return max(limit - (offset if rate > 0 else -offset), 0.0) / abs(rate) if rate != 0.0 else np.inf


@inline
def _resized(width: float, scans: int, allowed: int, met: bool) -> float:
    """A width grows if its wall was soon met, and shrinks if it cost many scans."""
    if scans > allowed:
        return width * (0.4 if scans > 2 * allowed else 0.7)
    return width * (1.0 if not met else 2.0 if 8 * scans < allowed else 1.3)


@no_alloc
def recentre(lp: Routes, wall: int) -> None:
    """Put the box around the prices, which have met this `wall`, and sum the suppliers' use afresh."""
    state, suppliers, low, high, highest = lp.state, lp.suppliers, np.inf, -np.inf, 0.0
    for k in range(len(suppliers)):
        supplier = suppliers[k]
        low, high = min(low, supplier.price - supplier.centre), max(high, supplier.price - supplier.centre)
        supplier.centre, supplier.used, highest = supplier.price, 0.0, max(highest, supplier.price)
    state.travelled += high - low
    state.spread = max(_resized(state.spread, state.rival_scans, budget(lp), wall == SPREAD), _NARROWEST * highest)
    state.mean_width = max(_resized(state.mean_width, state.margin_scans, budget(lp), wall == MEAN), state.spread / 4)
    state.watched = state.rivals = state.margin_scans = state.rival_scans = 0
    watch(lp, 0, 0.0)
    for j in range(state.bids):
        if lp.bids[j].standing == ACCEPTED:
            for index in lines_of(lp, j):
                suppliers[lp.lines[index].key].used += lp.lines[index].demand
    for k in range(len(suppliers)):
        suppliers[k].gross = suppliers[k].used


@no_alloc
def watch(lp: Routes, first: int, off_centre: float) -> None:
    """Watch the bids from `first` on that need it. `off_centre` is 0 at the centre, and 1 anywhere else in the box."""
    for j in range(first, lp.state.bids):
        if lp.bids[j].standing != DROPPED:
            _watch_bid(lp, j, off_centre)


@inline
def _watch_bid(lp: Routes, j: int, off_centre: float) -> None:
    state, bid, first = lp.state, lp.bids[j], lp.state.rivals
    spread, horizon = (1 + off_centre) * state.spread, state.travelled + state.spread
    if not bid.keyed:
        for index in lines_of(lp, j):
            if lp.lines[index].due <= state.travelled:
                _choose_key(lp, j, index, off_centre)
    marginal = abs(margin_of(lp, j)) <= ((1 + off_centre) * state.mean_width + spread / 2) * bid.units
    bid.keyed = marginal or bid.standing != REJECTED or bid.shifts > 0
    if bid.keyed:
        for index in lines_of(lp, j):
            if lp.lines[index].due <= horizon:
                _list_rivals(lp, j, index, spread, off_centre)
    if marginal or state.rivals > first:
        entry = lp.watched[state.watched]
        entry.bid, entry.first, entry.last, entry.marginal = j, first, state.rivals, marginal
        state.watched += 1


@inline
def _choose_key(lp: Routes, j: int, index: int, off_centre: float) -> None:
    line, cost, least, second = lp.lines[index], lp.cost[index], np.inf, np.inf
    for k in range(len(cost)):
        total = cost[k] + lp.suppliers[k].price
        if total < least:
            perturbed = perturbed_cost(lp, j, index, k)
            total = perturbed + lp.suppliers[k].price
            if total < least:
                line.key, line.cost, least, total = k, perturbed, total, least
        second = min(second, total)
    line.due = lp.state.travelled + second - least - off_centre * lp.state.spread


@inline
def _list_rivals(lp: Routes, j: int, index: int, spread: float, off_centre: float) -> None:
    state, line, cost, first, lead = lp.state, lp.lines[index], lp.cost[index], lp.state.rivals, np.inf
    at_key = line.cost + lp.suppliers[line.key].price
    for k in range(len(cost)):
        gap = cost[k] + lp.suppliers[k].price - at_key
        lead = min(lead, gap if k != line.key else np.inf)
        if gap <= spread:
            rival = lp.rivals[state.rivals]
            rival.cost, rival.line, rival.supplier = perturbed_cost(lp, j, index, k), index, k
            state.rivals += 1
    if lead > spread:
        state.rivals = first
    line.due = state.travelled + lead - off_centre * state.spread
