"""The state of the compiled simplex: max c·x with Ax <= b and 0 <= x <= u, for few rows and many columns.

Rows are scaled to a typical entry of 1 and columns to unit length. The first m columns are the slacks.

The *working set* holds the columns whose reduced cost at the prices `centre` is at most `radius`. As columns have unit
length, no other one can change sides while the prices stay within `radius` of the centre, so pivots scan only these.
"""

import math
from typing import NamedTuple

import numpy as np

from olp_gym.support.arrays import Array
from olp_gym.support.jit import inline, lean

COUNT, WORKING, TARGET, WORK, AGE, BALANCED = range(6)
_PERTURBATION = 1e-10
_LEAST_TARGET = 48


class Program(NamedTuple):
    """The arrays of one program. They are views of few blocks, which makes the tuple quick to pass to a kernel."""

    counters: Array
    """Columns; working columns; their wanted number; columns scanned and pivots since the last `recentre` and
    inversion; columns at the last `rebalance`."""
    columns: Array
    """A row for each of the m resources, then the rows of COST, UPPER, LENGTH, SIDE, PLACE and SPARE."""
    working: Array
    """The working set: m rows as above, then REDUCED, SIGN, MEMBER, RATE, STEP and CANDIDATE."""
    vectors: Array
    """Rows of length m, named below."""
    basis: Array
    inverse: Array
    """The inverse of the basis, and a matrix of scratch."""
    radius: Array


# Counted from the end. SIDE and SIGN are 1 at the upper bound, -1 at 0, and 0 when basic or fixed at 0.
COST, UPPER, LENGTH, SIDE, PLACE, SPARE = range(-6, 0)
REDUCED, SIGN, MEMBER, RATE, STEP, CANDIDATE = range(-6, 0)
# USED is what the columns at their upper bound take; GROSS is that in absolute terms, and PEAK its highest value.
SCALE, PRICES, CENTRE, USED, GROSS, PEAK, RHS, VALUES, SCRATCH = range(9)


def new_program(m: int, room: int) -> Program:
    """An empty program with room for `room` bids."""
    width = (m + room) | 8  # rows a power of two apart would compete for the same cache lines
    program = Program(
        np.zeros(6, np.int64),
        np.empty((m + 6, width)),
        np.empty((m + 6, width)),
        np.zeros((9, m)),
        np.zeros(m, np.int64),
        np.zeros((2, m, m)),
        np.zeros(1),
    )
    clear(program)
    return program


@lean
def clear(lp: Program) -> None:
    """Drop all bids, and start from the slack basis."""
    m = len(lp.basis)
    for i in range(m):
        for k in range(m):
            lp.columns[k, i] = lp.working[k, i] = lp.inverse[0, k, i] = 1.0 if k == i else 0.0
        for row in range(len(lp.vectors)):
            lp.vectors[row, i] = 0.0
        lp.columns[COST, i], lp.columns[UPPER, i], lp.columns[LENGTH, i] = 0.0, np.inf, 1.0
        lp.columns[SIDE, i] = lp.working[REDUCED, i] = lp.working[SIGN, i] = 0.0
        lp.columns[PLACE, i] = lp.working[MEMBER, i] = lp.basis[i] = i
    lp.counters[COUNT] = lp.counters[WORKING] = m
    lp.counters[TARGET], lp.counters[WORK], lp.counters[AGE], lp.counters[BALANCED] = _LEAST_TARGET + 2 * m, 0, 0, 0
    lp.radius[0] = np.inf


@inline
def perturbation(column: int) -> float:
    """A factor just under 1 on a column's cost. It breaks the ties on which the simplex could cycle."""
    mixed = (column * 2654435761) & 0xFFFFFFFF
    mixed = ((mixed ^ (mixed >> 15)) * 1540483477) & 0xFFFFFFFF
    return 1.0 - _PERTURBATION * (mixed ^ (mixed >> 13)) / 2.0**32


@lean
def set_side(lp: Program, j: int, side: float) -> None:
    """Move column `j` to a bound or into the basis, and keep the sums over the upper bounds."""
    change = (side > 0) - np.float64(lp.columns[SIDE, j] > 0)
    if change != 0.0:
        for i in range(len(lp.basis)):
            amount = lp.columns[i, j] * lp.columns[UPPER, j]
            lp.vectors[USED, i] += change * amount
            lp.vectors[GROSS, i] += change * abs(amount)
            lp.vectors[PEAK, i] = max(lp.vectors[PEAK, i], lp.vectors[GROSS, i])
    lp.columns[SIDE, j] = side
    if lp.columns[PLACE, j] >= 0:
        lp.working[SIGN, int(lp.columns[PLACE, j])] = side


@inline
def _reduced_cost(lp: Program, j: int, prices: int) -> float:
    reduced = lp.columns[COST, j]
    for i in range(len(lp.basis)):
        reduced -= lp.vectors[prices, i] * lp.columns[i, j]
    return reduced


@inline
def _enlist(lp: Program, j: int, reduced: float) -> None:
    place = lp.counters[WORKING]
    lp.counters[WORKING] += 1
    for i in range(len(lp.basis)):
        lp.working[i, place] = lp.columns[i, j]
    lp.working[REDUCED, place], lp.working[SIGN, place], lp.working[MEMBER, place] = reduced, lp.columns[SIDE, j], j
    lp.columns[PLACE, j] = place


@lean
def _admit(lp: Program, j: int) -> None:
    """Put a column that is fixed at 0 on the side that the prices call for, and in the working set if it is near."""
    reduced = _reduced_cost(lp, j, PRICES)
    set_side(lp, j, 1.0 if reduced > 0 else -1.0)
    if lp.columns[PLACE, j] < 0 and abs(_reduced_cost(lp, j, CENTRE)) <= lp.radius[0]:
        _enlist(lp, j, reduced)


@lean
def append(lp: Program, bid: float, demand: Array, upper: float) -> None:
    """Add a column. The basis stays dual feasible."""
    j, length, useful = lp.counters[COUNT], 0.0, bid > 0
    lp.counters[COUNT] += 1
    for i in range(len(demand)):
        if lp.vectors[SCALE, i] == 0.0 and abs(demand[i]) > 1e-100:
            lp.vectors[SCALE, i] = 1.0 / abs(demand[i])
        lp.columns[i, j] = demand[i] * lp.vectors[SCALE, i]
        length += lp.columns[i, j] ** 2
        useful |= demand[i] < 0
    length = math.sqrt(length)
    shrink = 1.0 / length if length > 0 else 0.0
    for i in range(len(demand)):
        lp.columns[i, j] *= shrink
    lp.columns[COST, j] = bid * shrink * perturbation(j)
    lp.columns[LENGTH, j] = length if useful else 0.0
    lp.columns[UPPER, j] = upper * lp.columns[LENGTH, j]
    lp.columns[SIDE, j], lp.columns[PLACE, j] = 0.0, -1.0
    if lp.columns[UPPER, j] > 0:
        _admit(lp, j)


@lean
def set_uppers(lp: Program, first: int, uppers: Array) -> None:
    """Change the upper bounds of the bids from `first` on. A bound of 0 takes a bid out."""
    for offset in range(len(uppers)):
        j = len(lp.basis) + first + offset
        side, was_fixed = lp.columns[SIDE, j], lp.columns[UPPER, j] == 0.0
        set_side(lp, j, 0.0)
        lp.columns[UPPER, j] = uppers[offset] * lp.columns[LENGTH, j]
        if lp.columns[UPPER, j] > 0:
            set_side(lp, j, side)
            if was_fixed and not is_basic(lp, j):
                _admit(lp, j)


@inline
def is_basic(lp: Program, j: int) -> bool:
    found = False
    for column in lp.basis:
        found |= column == j
    return found


@lean
def recount(lp: Program) -> None:
    """Sum over the columns at their upper bound afresh, which clears the rounding of the running sums."""
    count = lp.counters[COUNT]
    taken, side, upper = lp.columns[SPARE], lp.columns[SIDE], lp.columns[UPPER]
    for j in range(count):
        taken[j] = upper[j] if side[j] > 0 else 0.0
    for i in range(len(lp.basis)):
        used, gross, row = 0.0, 0.0, lp.columns[i]
        for j in range(count):
            used += row[j] * taken[j]
            gross += abs(row[j] * taken[j])
        lp.vectors[USED, i], lp.vectors[GROSS, i], lp.vectors[PEAK, i] = used, gross, gross


@lean
def radius_for(distances: Array, wanted: int, guess: float) -> float:
    """A radius within which lie at least `wanted` distances, and not many more; infinite if all must."""
    low, high, radius = 1e-200, 1e200, guess if 0 < guess < np.inf else 1.0
    for _ in range(60):
        inside = 0
        for j in range(len(distances)):
            inside += abs(distances[j]) <= radius
        if wanted <= inside <= 1.5 * wanted:
            return radius
        low, high = (radius, high) if inside < wanted else (low, radius)
        middle, scaled = math.sqrt(low) * math.sqrt(high), radius * 1.2 * wanted / (inside + 1e-9)
        radius = scaled if low == 1e-200 or high == 1e200 else middle
        if not low < radius < high:
            radius = middle
    return high if high < 1e200 else np.inf


@lean
def recentre(lp: Program) -> None:
    """Choose the working set around the present prices, with a size that balances its upkeep against its scans."""
    m, count, target = len(lp.basis), lp.counters[COUNT], lp.counters[TARGET]
    if lp.counters[WORK] < 2 * count:
        target = min(target + target // 2, count)
    elif lp.counters[WORK] > 8 * count:
        target = max(target - target // 3, _LEAST_TARGET + 2 * m)
    reduced, cost, side, place = lp.columns[SPARE], lp.columns[COST], lp.columns[SIDE], lp.columns[PLACE]
    for first in range(0, count, 2048):  # in blocks that stay in the cache
        block = reduced[first : min(first + 2048, count)]
        for j in range(len(block)):
            block[j] = cost[first + j] if side[first + j] != 0.0 else np.inf
            place[first + j] = -1.0
        for i in range(m):
            price, row = lp.vectors[PRICES, i], lp.columns[i, first:]
            for j in range(len(block)):
                block[j] -= price * row[j]
    for i in range(m):
        lp.vectors[CENTRE, i] = lp.vectors[PRICES, i]
        reduced[lp.basis[i]] = 0.0
    radius = np.inf if 2 * target > count else radius_for(reduced[:count], target, lp.radius[0])
    lp.radius[0], lp.counters[TARGET], lp.counters[WORK], lp.counters[WORKING] = radius, target, 0, 0
    for j in range(count):
        if j < m or (abs(reduced[j]) <= radius and reduced[j] < np.inf):
            _enlist(lp, j, reduced[j])


@lean
def rebalance(lp: Program) -> bool:
    """Scale each row by the geometric mean of a sample of its entries. Returns whether anything changed."""
    m, count, changed = len(lp.basis), lp.counters[COUNT], False
    lp.counters[BALANCED] = count
    factors = lp.vectors[SCRATCH]
    for i in range(m):
        total, entries = 0.0, 0
        for j in range(m, count, 1 + count // 200):
            size = abs(lp.columns[i, j]) * lp.columns[LENGTH, j]
            if size > 0:
                total, entries = total + math.log(size), entries + 1
        factors[i] = math.exp(-total / entries) if entries else 1.0
        changed |= not 0.25 < factors[i] < 4.0
    if not changed:
        return False
    for j in range(m, count):
        length = 0.0
        for i in range(m):
            lp.columns[i, j] *= factors[i]
            length += lp.columns[i, j] ** 2
        length = math.sqrt(length) if length > 0 else 1.0
        for i in range(m):
            lp.columns[i, j] /= length
        lp.columns[COST, j] /= length
        lp.columns[UPPER, j] *= length
        lp.columns[LENGTH, j] *= length
    for i in range(m):
        lp.vectors[SCALE, i] *= factors[i]
        lp.vectors[PRICES, i] /= factors[i]
    recount(lp)
    recentre(lp)
    return True
