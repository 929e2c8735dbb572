"""A bounded dual simplex, warm-started from the last basis of a `Program`."""

import math

import numpy as np

from olp_gym._jit import inline, no_alloc
from olp_gym.core.kinds.bundle import BID, DEMAND
from olp_gym.lp.bundle.basis import find_values, invert, reprice
from olp_gym.lp.bundle.non_zeros import item, span
from olp_gym.lp.bundle.pivot import pivot
from olp_gym.lp.bundle.program import AT_UPPER, NO_SIDE, NOWHERE, Basis, Program, append, clear, exact_cost
from olp_gym.lp.bundle.upkeep import recentre, recount, rescale, sums_are_stale
from olp_gym.support import Array

_FEASIBLE = 1e-12  # relative to the terms of a row
_OPTIMAL = 1e-9
_MAX_AGE = 100


@no_alloc
def extend_and_solve(lp: Program, rows: Array, uppers: Array, count: int, capacity: Array, prices: Array) -> bool:
    """Append what the program lacks of the first `count` rows `[bid, demand]`, solve, and write the `prices`.

    After numerical trouble it starts afresh. If that fails too, the program is left empty, and the result is False.
    """
    m, demand = len(capacity), lp.basis.entering  # scratch, so that `append` is compiled for one layout
    for _ in range(2 if lp.state.columns > m else 1):
        for j in range(lp.state.columns - m, count):
            for i in range(m):
                demand[i] = rows[j, DEMAND + i]
            append(lp, rows[j, BID], demand, uppers[j])
        if solve(lp, capacity, prices):
            return True
        clear(lp)
    return False


@no_alloc
def solve(lp: Program, capacity: Array, prices: Array) -> bool:
    """Solve for `capacity` and write the `prices`. False means numerical trouble, after which `lp` is of no use.

    The number of pivots is bounded, so the call always ends.
    """
    state, rows = lp.state, lp.rows
    m, count = len(rows), state.columns
    if count >= 2 * state.balanced - m and rescale(lp):
        recount(lp)
        recentre(lp)
        if not invert(lp):
            return False
    for i in range(m):
        rows[i].capacity = capacity[i] * rows[i].scale
    for _ in range(2000 + 200 * m):
        if state.age >= _MAX_AGE and not invert(lp):
            return False
        if state.scanned > 32 * count and state.working > 4 * m + 96:
            recentre(lp)
        find_values(lp.basis, rows)
        row, excess, tolerance = _leaving(rows, lp.columns, lp.basis, state.noise)
        if row != NOWHERE and pivot(lp, row, excess, tolerance):
            continue
        if sums_are_stale(rows):
            recount(lp)
        elif row != NOWHERE and state.radius < np.inf:
            recentre(lp)
        elif row == NOWHERE and _is_optimal(lp):
            _write_prices(rows, lp.columns, lp.basis.inverse, prices)
            return True
        elif state.age == 0 or not invert(lp):
            return False
    return False


@no_alloc
def stays_optimal(lp: Program, capacity: Array) -> bool:
    """Whether the basis of the last solve is optimal for `capacity` too, if bids have only been dropped since.

    Its prices are still feasible, so only its values need a check, and no column is scanned.
    """
    for i in range(len(capacity)):
        lp.rows[i].capacity = capacity[i] * lp.rows[i].scale
    find_values(lp.basis, lp.rows)
    return _leaving(lp.rows, lp.columns, lp.basis, lp.state.noise)[0] == NOWHERE and not sums_are_stale(lp.rows)


@no_alloc
def _leaving(rows: Array, columns: Array, basis: Basis, noise: float) -> tuple[int, float, float]:
    """The row of steepest edge among those out of bounds, or NOWHERE; by how much it is out; and its tolerance."""
    best, best_score, best_excess, best_tolerance = NOWHERE, 0.0, 0.0, 0.0
    for r in range(len(rows)):
        value = basis.values[r]
        excess = min(value, 0.0) + max(value - columns[rows[r].basic].upper, 0.0)
        score = excess * excess / basis.norms[r]
        if (score >= best_score) & (excess != 0.0):  # one branch, which is seldom taken
            tolerance = tolerance_of(rows, basis.inverse, r, noise * math.sqrt(basis.norms[r]))
            if abs(excess) > tolerance:
                best, best_score, best_excess, best_tolerance = r, score, excess, tolerance
    return best, best_excess, best_tolerance


@inline
def tolerance_of(rows: Array, inverse: Array, row: int, noise: float) -> float:
    """How much of a basic value may be rounding, judged by the size of the terms that it is the sum of.

    A term counts in full if its entry is below `noise`. Where resources are sold out, a value may have no other terms.
    """
    terms, spurious = 0.0, 0.0
    for i in range(len(rows)):
        term = abs(inverse[i, row]) * (abs(rows[i].capacity) + abs(rows[i].gross))
        terms, spurious = terms + term, spurious + (term if abs(inverse[i, row]) < noise else 0.0)
    return _FEASIBLE * terms + 2 * spurious


@no_alloc
def _is_optimal(lp: Program) -> bool:
    """Check, without the inverse, that the basic values fill the rows and that the prices are feasible and match."""
    rows, columns, working, values = lp.rows, lp.columns, lp.working, lp.basis.values
    m, highest, largest, good = len(rows), 0.0, 0.0, True
    for i in range(m):
        highest = max(highest, abs(rows[i].price), abs(columns[rows[i].basic].cost))
        largest = max(largest, abs(rows[i].capacity))
    residuals, terms = lp.basis.entering, lp.basis.terms
    for i in range(m):
        residuals[i], terms[i] = rows[i].capacity - rows[i].used, abs(rows[i].capacity) + abs(rows[i].gross)
    for r in range(m):
        j = rows[r].basic
        reduced, (first, last) = columns[j].cost, span(lp.sparse, lp.entries, j)
        for k in range(first, last):
            i, entry = item(lp.sparse, lp.entries, j, k)
            term, reduced = entry * values[r], reduced - rows[i].price * entry
            residuals[i] -= term
            terms[i] += abs(term) + 1e-4 * abs(values[r]) * (term != 0.0)
        good &= abs(reduced) <= _OPTIMAL * highest + 1e-300 or highest < 1e-300
    for i in range(m):
        good &= abs(residuals[i]) <= _OPTIMAL * terms[i] or abs(residuals[i]) <= 1e-13 * largest
    if not good:
        return False
    size, breaches = lp.state.working, 0
    reprice(lp)
    for w in range(size):
        breaches += -working.sides[w] * working.reduced[w] > _OPTIMAL * highest
    return breaches == 0


@inline
def _write_prices(rows: Array, columns: Array, inverse: Array, prices: Array) -> None:
    """The prices of the basis without the perturbation, in the caller's units."""
    for i in range(len(prices)):
        prices[i] = 0.0
    for r in range(len(prices)):
        cost = exact_cost(columns, rows[r].basic)
        for i in range(len(prices)):
            prices[i] += cost * inverse[i, r]
    for i in range(len(prices)):
        prices[i] = max(prices[i] * rows[i].scale, 0.0) if columns[i].side != NO_SIDE else 0.0


@no_alloc
def value_of(lp: Program) -> float:
    """The optimum of the last solve. A bid with no demand at all is left to the caller."""
    value = lp.state.earned
    for r in range(len(lp.rows)):
        value += lp.basis.values[r] * exact_cost(lp.columns, lp.rows[r].basic)
    return value


@no_alloc
def write_amounts(lp: Program, amounts: Array) -> None:
    """How much of each bid the last solve takes. A bid with no demand at all is left to the caller, as 0."""
    m = len(lp.rows)
    for j in range(m, lp.state.columns):
        column = lp.columns[j]
        amounts[j - m] = column.upper / column.length if column.side == AT_UPPER else 0.0
    for r in range(m):
        j, value = lp.rows[r].basic, lp.basis.values[r]
        if j >= m and value > 1e-3 * tolerance_of(lp.rows, lp.basis.inverse, r, 0.0):
            amounts[j - m] = min(max(value, 0.0), lp.columns[j].upper) / lp.columns[j].length
