"""The passes over all columns of a `Program` that renew its sums, its working set and its scaling."""

import math

import numpy as np

from olp_gym._jit import inline, no_alloc
from olp_gym.lp.bundle.non_zeros import index, pack, subtract_prices
from olp_gym.lp.bundle.program import AT_UPPER, NO_SIDE, NOWHERE, Program, enlist, exact_cost, least_target
from olp_gym.support import Array

_BLOCK = 2048  # columns that stay in the cache


@inline
def sums_are_stale(rows: Array) -> bool:
    """Whether large columns have come and gone, so that rounding may swamp what is left of the running sums."""
    stale = False
    for i in range(len(rows)):
        stale |= rows[i].peak > 100 * (abs(rows[i].gross) + abs(rows[i].capacity))
    return stale


@no_alloc
def recount(lp: Program) -> None:
    """Sum over the columns at their upper bound afresh, which clears the rounding of the running sums."""
    count, taken = lp.state.columns, lp.scratch
    lp.state.earned = 0.0
    for j in range(count):
        taken[j] = lp.columns[j].upper if lp.columns[j].side == AT_UPPER else 0.0
        lp.state.earned += taken[j] * exact_cost(lp.columns, j)
    for i in range(len(lp.rows)):
        used, gross, row = 0.0, 0.0, lp.rows[i]
        for j in range(count):
            amount = lp.entries[i, j] * taken[j]
            used, gross = used + amount, gross + abs(amount)
        row.used, row.gross, row.peak = used, gross, gross


@no_alloc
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


@no_alloc
def recentre(lp: Program) -> None:
    """Choose the working set around the present prices, with a size that balances its upkeep against its scans."""
    state, rows, reduced = lp.state, lp.rows, lp.scratch
    m, count = len(rows), state.columns
    if state.scanned < 2 * count:
        state.target = min(state.target + state.target // 2, count)
    elif state.scanned > 8 * count:
        state.target = max(state.target - state.target // 3, least_target(m))
    for first in range(0, count, _BLOCK):
        block = reduced[first : min(first + _BLOCK, count)]
        for j in range(len(block)):
            column = lp.columns[first + j]
            block[j] = column.cost if column.side != NO_SIDE else np.inf
            column.place = NOWHERE
        subtract_prices(lp.sparse, block, rows["price"], lp.entries, first)
    for i in range(m):
        rows[i].centre = rows[i].price
        reduced[rows[i].basic] = 0.0
    radius = np.inf if 2 * state.target > count else radius_for(reduced[:count], state.target, state.radius)
    state.radius, state.scanned, state.working = radius, 0, 0
    for j in range(count):
        if j < m or (abs(reduced[j]) <= radius and reduced[j] < np.inf):
            enlist(lp, j, reduced[j])
    pack(lp.sparse, lp.entries, lp.working.members, lp.working.entries, 0, state.working)


@no_alloc
def rescale(lp: Program) -> bool:
    """Scale each row by the geometric mean of a sample of its entries.

    Returns whether anything changed. If so, the sums, the working set and the inverse are out of date.
    """
    rows, entries = lp.rows, lp.entries
    m, count, changed = len(rows), lp.state.columns, False
    lp.state.balanced = count
    for i in range(m):
        total, sampled = 0.0, 0
        for j in range(m, count, 1 + count // 200):
            size = abs(entries[i, j]) * lp.columns[j].length
            if size > 0:
                total, sampled = total + math.log(size), sampled + 1
        rows[i].factor = math.exp(-total / sampled) if sampled else 1.0
        changed |= not 0.25 < rows[i].factor < 4.0
    if not changed:
        return False
    for j in range(m, count):
        column, length = lp.columns[j], 0.0
        for i in range(m):
            entries[i, j] *= rows[i].factor
            length += entries[i, j] * entries[i, j]
        length = math.sqrt(length) if length > 0 else 1.0
        for i in range(m):
            entries[i, j] /= length
        index(lp.sparse, entries, j)
        column.cost /= length
        column.upper *= length
        column.length *= length
    for i in range(m):
        rows[i].scale *= rows[i].factor
        rows[i].price /= rows[i].factor
    return True
