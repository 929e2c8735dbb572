"""One pivot: the prices move along a ray for as long as the dual objective falls."""

from typing import Any

import numpy as np

from olp_gym._jit import inline, no_alloc
from olp_gym.lp.bundle.basis import exchange, transform
from olp_gym.lp.bundle.pivot import sift
from olp_gym.lp.bundle.program import NOWHERE
from olp_gym.lp.transport.box import reach, recentre
from olp_gym.lp.transport.state import (
    ACCEPTED,
    BASIC,
    DROPPED,
    REJECTED,
    Routes,
    lines_of,
    set_key,
    set_standing,
    write_column,
)

_LEAST_RATE = 1e-10  # of the fastest price
_MAX_BOXES = 400  # on one ray; they double in width


@no_alloc
def pivot(lp: Routes, row: int, excess: float, tolerance: float) -> bool:
    """Bring `row` within its bounds. False if the ray has no end, which only rounding can cause."""
    suppliers, variable, fastest = lp.suppliers, lp.variables[lp.suppliers[row].basic], 0.0
    for k in range(len(suppliers)):
        suppliers[k].direction = lp.basis.inverse[k, row] if excess < 0 else -lp.basis.inverse[k, row]
        fastest = max(fastest, abs(suppliers[k].direction))
    _release(lp, variable, excess)
    slope, least = abs(excess) - tolerance, _LEAST_RATE * fastest
    for _ in range(_MAX_BOXES):
        limit, wall = reach(lp)
        end, free = _first_free_supplier(lp, limit, least)
        step, place, slope = _pass_breakpoints(lp, end, slope, least)
        for k in range(len(suppliers)):
            suppliers[k].price += step * suppliers[k].direction
        if place != NOWHERE or free != NOWHERE:
            _enter(lp, variable, place, free)
            write_column(lp, variable)
            transform(lp.basis, None, lp.column, 0)
            exchange(lp.basis, suppliers, row, suppliers[row].basic)
            lp.state.age += 1
            return True
        recentre(lp, wall)
    return False


@inline
def _release(lp: Routes, variable: Any, excess: float) -> None:
    """Put the leaving variable on the bound that it has crossed."""
    if variable.line != NOWHERE:
        lp.lines[variable.line].shifts -= 1
        lp.bids[variable.bid].shifts -= 1
    elif variable.bid != NOWHERE:
        set_standing(lp, variable.bid, DROPPED if variable.upper == 0.0 else ACCEPTED if excess > 0 else REJECTED)


@inline
def _enter(lp: Routes, variable: Any, place: int, free: int) -> None:
    """Make the variable that of the watched bid at `place`, or else the slack of the `free` supplier."""
    variable.bid, variable.line, variable.supplier, variable.upper = NOWHERE, NOWHERE, free, np.inf
    if place == NOWHERE:
        return
    watched = lp.watched[place]
    variable.bid = watched.bid
    if watched.next == NOWHERE:
        variable.supplier, variable.upper = NOWHERE, 1.0
        set_standing(lp, watched.bid, BASIC)
    else:
        variable.line, variable.supplier = lp.rivals[watched.next].line, lp.rivals[watched.next].supplier
        lp.lines[variable.line].shifts += 1
        lp.bids[watched.bid].shifts += 1


@inline
def _first_free_supplier(lp: Routes, limit: float, least: float) -> tuple[float, int]:
    """The step at which a price falls to 0 and its supplier, or the `limit` and NOWHERE."""
    free = NOWHERE
    for k in range(len(lp.suppliers)):
        supplier = lp.suppliers[k]
        if supplier.direction < -least and supplier.price <= -supplier.direction * limit:
            limit, free = max(supplier.price, 0.0) / -supplier.direction, k
    return limit, free


@inline
def _pass_breakpoints(lp: Routes, end: float, slope: float, least: float) -> tuple[float, int, float]:
    """Change the responses on the way to `end` while a `slope` is left.

    Returns the step, the place of the bid that ends it or NOWHERE, and the slope.
    """
    heap, size = lp.breakpoints, 0
    for place in range(lp.state.watched):
        heap[size].step, heap[size].place = _next_breakpoint(lp, lp.watched[place], end, least), place
        size += heap[size].step < end
    lp.state.rival_scans += lp.state.rivals
    for node in range(size // 2 - 1, -1, -1):
        sift(heap, node, size)
    while size > 0:
        watched = lp.watched[heap[0].place]
        slope -= _loss_of_slope(lp, watched)
        if slope <= 0.0:
            return heap[0].step, heap[0].place, slope
        if watched.next == NOWHERE:
            set_standing(lp, watched.bid, REJECTED if lp.bids[watched.bid].standing == ACCEPTED else ACCEPTED)
        else:
            set_key(lp, watched.bid, lp.rivals[watched.next].line, lp.rivals[watched.next].supplier)
        heap[0].step = max(heap[0].step, _next_breakpoint(lp, watched, end, least))
        if heap[0].step >= end:
            size -= 1
            heap[0].step, heap[0].place = heap[size].step, heap[size].place
        sift(heap, 0, size)
    return end, NOWHERE, slope


@inline
def _next_breakpoint(lp: Routes, watched: Any, end: float, least: float) -> float:
    """The step at which the bid's response first changes, if before `end`. Sets `watched.next`."""
    suppliers = lp.suppliers
    for index in range(watched.first, watched.last):
        rival = lp.rivals[index]
        line, other = lp.lines[rival.line], suppliers[rival.supplier]
        key = suppliers[line.key]
        gap, rate = rival.cost + other.price - line.cost - key.price, key.direction - other.direction
        if (gap < end * rate) & (rate > least):
            end, watched.next = max(gap, 0.0) / rate, index
    if watched.marginal and lp.bids[watched.bid].standing <= ACCEPTED:
        bid = lp.bids[watched.bid]
        margin, rate = _margin_and_rate(lp, watched.bid)
        if bid.standing == REJECTED:
            margin, rate = -margin, -rate
        if (margin < end * rate) & (rate > least * bid.units):
            end, watched.next = max(margin, 0.0) / rate, NOWHERE
        lp.state.margin_scans += lp.state.goods
    return end


@inline
def _margin_and_rate(lp: Routes, j: int) -> tuple[float, float]:
    """The bid's margin, and how fast it falls."""
    margin, rate = lp.bids[j].bid, 0.0
    for index in lines_of(lp, j):
        line = lp.lines[index]
        key = lp.suppliers[line.key]
        margin, rate = margin - line.demand * (line.cost + key.price), rate + line.demand * key.direction
    return margin, rate


@inline
def _loss_of_slope(lp: Routes, watched: Any) -> float:
    """At the bid's next breakpoint. One that would change the column of a basic variable cannot be passed."""
    if watched.next == NOWHERE:
        return abs(_margin_and_rate(lp, watched.bid)[1])
    bid, rival = lp.bids[watched.bid], lp.rivals[watched.next]
    line = lp.lines[rival.line]
    if bid.standing == BASIC or line.shifts > 0:
        return np.inf
    return bid.fraction * line.demand * (lp.suppliers[line.key].direction - lp.suppliers[rival.supplier].direction)
