"""One pivot of the dual simplex, with a long-step ratio test over the working set."""

import math

import numpy as np

from olp_gym._jit import inline, no_alloc
from olp_gym.lp.bundle.basis import exchange, transform
from olp_gym.lp.bundle.non_zeros import add_packed_product
from olp_gym.lp.bundle.program import AT_UPPER, AT_ZERO, NO_SIDE, NOWHERE, Program, set_side
from olp_gym.support import Array

_LEAST_RATE = 1e-10
_MAGNITUDE = 2**63 - 1  # the bits of a float without its sign, which a zero may have


@no_alloc
def pivot(lp: Program, row: int, excess: float, tolerance: float) -> bool:
    """Move the prices until `row` is within bounds, flipping each column passed. False if that leaves the ball."""
    rows, columns, working, size = lp.rows, lp.columns, lp.working, lp.state.working
    rates, reduced, sides, heap = working.rates, working.reduced, working.sides, working.breakpoints
    for w in range(size):
        rates[w] = 0.0
    for i in range(len(rows)):
        rows[i].direction = lp.basis.inverse[i, row] if excess < 0 else -lp.basis.inverse[i, row]
    add_packed_product(lp.sparse, rates[:size], 1.0, rows["direction"], working.entries)
    lp.state.scanned += size
    reach, norm = _reach(rows, lp.state.radius)
    steps, found = lp.scratch, 0
    for w in range(size):
        rate = sides[w] * rates[w]
        steps[w] = max(sides[w] * reduced[w], 0.0) / rate if rate > _LEAST_RATE * norm else np.inf
    first = _only_least(steps[:size])
    suffices = first != NOWHERE and abs(excess) - abs(rates[first]) * columns[working.members[first]].upper <= tolerance
    for w in range(first if suffices else 0, first + 1 if suffices else size):  # most pivots need no other
        heap[found].step, heap[found].place = steps[w], w
        found += steps[w] < reach

    # Pop the breakpoints in order. The ones passed gather at the heap's end.
    for node in range(found // 2 - 1, -1, -1):
        sift(heap, node, found)
    slope, left, entering, step = abs(excess), found, NOWHERE, 0.0
    while left > 0:
        w, step = heap[0].place, heap[0].step
        slope -= abs(rates[w]) * columns[working.members[w]].upper
        if slope <= tolerance or (left == 1 and reach == np.inf):
            entering = working.members[w]
            break
        left -= 1
        heap[0].step, heap[0].place, heap[left].place = heap[left].step, heap[left].place, w
        sift(heap, 0, left)
    if entering == NOWHERE:
        return False

    for passed in range(left, found):
        w = heap[passed].place
        set_side(lp, working.members[w], -sides[w])
    for w in range(size):
        reduced[w] -= step * rates[w]
    for i in range(len(rows)):
        rows[i].price += step * rows[i].direction
    leaving = rows[row].basic
    set_side(lp, leaving, NO_SIDE if columns[leaving].upper == 0.0 else AT_UPPER if excess > 0 else AT_ZERO)
    set_side(lp, entering, NO_SIDE)
    transform(lp.basis, lp.sparse, lp.entries, entering)
    exchange(lp.basis, rows, row, entering)
    lp.state.age += 1
    return True


@inline
def _reach(rows: Array, radius: float) -> tuple[float, float]:
    """How far the prices may go in their direction before they leave the working set's ball, and its length."""
    norm, along, gone = 0.0, 0.0, 0.0
    for i in range(len(rows)):
        direction, offset = rows[i].direction, rows[i].price - rows[i].centre
        norm, along, gone = norm + direction * direction, along + offset * direction, gone + offset * offset
    return (math.sqrt(max(along * along + norm * (radius * radius - gone), 0.0)) - along) / norm, math.sqrt(norm)


@inline
def _only_least(steps: Array) -> int:
    """The place of the least step, or NOWHERE if several share it."""
    bits = steps.view(np.int64)  # in the same order, as no step is negative, and a search of integers is vectorised
    least, count, place = bits[0] & _MAGNITUDE, 0, 0
    for w in range(len(bits)):
        least = min(least, bits[w] & _MAGNITUDE)
    for w in range(len(bits)):
        is_least = bits[w] & _MAGNITUDE == least
        count, place = count + is_least, place + w * is_least
    return place if count == 1 else NOWHERE


@inline
def sift(heap: Array, start: int, size: int) -> None:
    step, place, node = heap[start].step, heap[start].place, start
    while 2 * node + 1 < size:
        child = 2 * node + 1
        child += child + 1 < size and heap[child + 1].step < heap[child].step
        if heap[child].step >= step:
            break
        heap[node].step, heap[node].place, node = heap[child].step, heap[child].place, child
    heap[node].step, heap[node].place = step, place
