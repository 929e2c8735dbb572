"""A bounded dual simplex with a long-step ratio test, warm-started from the last basis of a `Program`."""

import math

import numpy as np

from olp_gym.solvers.program import (
    AGE,
    BALANCED,
    CANDIDATE,
    CENTRE,
    COST,
    COUNT,
    GROSS,
    LENGTH,
    MEMBER,
    PEAK,
    PRICES,
    RATE,
    REDUCED,
    RHS,
    SCALE,
    SCRATCH,
    SIDE,
    SIGN,
    STEP,
    UPPER,
    USED,
    VALUES,
    WORK,
    WORKING,
    Program,
    perturbation,
    rebalance,
    recentre,
    recount,
    set_side,
)
from olp_gym.support.arrays import Array
from olp_gym.support.jit import inline, lean

_FEASIBLE = 1e-12  # relative to the terms of a row
_PIVOT = 1e-10
_OPTIMAL = 1e-9
_MAX_AGE = 100


@lean
def solve(lp: Program, capacity: Array, prices: Array) -> bool:
    """Solve for `capacity` and write the `prices`. False means numerical trouble, after which `lp` is of no use.

    The number of pivots is bounded, so the call always ends.
    """
    m, count = len(lp.basis), lp.counters[COUNT]
    if count >= 2 * lp.counters[BALANCED] - m and rebalance(lp) and not _invert(lp):
        return False
    for i in range(m):
        lp.vectors[RHS, i] = capacity[i] * lp.vectors[SCALE, i]
    for _ in range(2000 + 200 * m):
        if lp.counters[AGE] >= _MAX_AGE and not _invert(lp):
            return False
        if lp.counters[WORK] > 32 * count and lp.counters[WORKING] > 4 * m + 96:
            recentre(lp)
        row, excess, tolerance = _leaving(lp)
        if row >= 0 and _pivot(lp, row, excess, tolerance):
            continue
        if _sums_are_stale(lp):
            recount(lp)
        elif row >= 0 and lp.radius[0] < np.inf:
            recentre(lp)
        elif row < 0 and _is_optimal(lp):
            _write_prices(lp, prices)
            return True
        elif lp.counters[AGE] == 0 or not _invert(lp):
            return False
    return False


@lean
def _leaving(lp: Program) -> tuple[int, float, float]:
    """The row of steepest edge among those out of bounds (-1 if none), by how much it is out, and its tolerance."""
    m, inverse, vectors = len(lp.basis), lp.inverse[0], lp.vectors
    best, best_score, best_excess, best_tolerance = -1, 0.0, 0.0, 0.0
    for r in range(m):
        value = 0.0
        for i in range(m):
            value += inverse[r, i] * (vectors[RHS, i] - vectors[USED, i])
        vectors[VALUES, r] = value
        excess = value if value < 0 else max(value - lp.columns[UPPER, lp.basis[r]], 0.0)
        if excess != 0.0:
            tolerance, norm = _tolerance(lp, r), 0.0
            for i in range(m):
                norm += inverse[r, i] ** 2
            if abs(excess) > tolerance and excess**2 / norm >= best_score:
                best, best_score, best_excess, best_tolerance = r, excess**2 / norm, excess, tolerance
    return best, best_excess, best_tolerance


@inline
def _tolerance(lp: Program, row: int) -> float:
    """How much of a basic value may be rounding, judged by the size of the terms that it is the sum of."""
    terms = 0.0
    for i in range(len(lp.basis)):
        terms += abs(lp.inverse[0, row, i]) * (abs(lp.vectors[RHS, i]) + abs(lp.vectors[GROSS, i]))
    return _FEASIBLE * terms


@inline
def _sift(steps: Array, candidates: Array, start: int, size: int) -> None:
    step, candidate, node = steps[start], candidates[start], start
    while 2 * node + 1 < size:
        child = 2 * node + 1
        child += child + 1 < size and steps[child + 1] < steps[child]
        if steps[child] >= step:
            break
        steps[node], candidates[node], node = steps[child], candidates[child], child
    steps[node], candidates[node] = step, candidate


@inline
def _reach(lp: Program, direction: Array) -> tuple[float, float]:
    """How far the prices may go along `direction` before they leave the working set's ball, and its length."""
    norm, along, gone = 0.0, 0.0, 0.0
    for i in range(len(direction)):
        offset = lp.vectors[PRICES, i] - lp.vectors[CENTRE, i]
        norm, along, gone = norm + direction[i] ** 2, along + offset * direction[i], gone + offset**2
    return (math.sqrt(max(along**2 + norm * (lp.radius[0] ** 2 - gone), 0.0)) - along) / norm, math.sqrt(norm)


@lean
def _pivot(lp: Program, row: int, excess: float, tolerance: float) -> bool:
    """Move the prices until `row` is within bounds, flipping each column passed. False if that leaves the ball."""
    m, size, working = len(lp.basis), lp.counters[WORKING], lp.working
    rates, reduced, signs = working[RATE], working[REDUCED], working[SIGN]
    steps, candidates, direction = working[STEP], working[CANDIDATE], lp.vectors[SCRATCH]
    for w in range(size):
        rates[w] = 0.0
    for i in range(m):
        direction[i] = weight = lp.inverse[0, row, i] if excess < 0 else -lp.inverse[0, row, i]
        if weight != 0.0:
            entries = working[i]
            for w in range(size):
                rates[w] += weight * entries[w]
    lp.counters[WORK] += size
    reach, norm = _reach(lp, direction)
    for w in range(size):
        rate = signs[w] * rates[w]
        steps[w] = max(signs[w] * reduced[w], 0.0) / rate if rate > _PIVOT * norm else np.inf
    found = 0
    for w in range(size):
        steps[found], candidates[found] = steps[w], w
        found += steps[w] < reach

    # Pop the breakpoints in order from a heap. The ones passed gather at its end.
    for node in range(found // 2 - 1, -1, -1):
        _sift(steps, candidates, node, found)
    slope, left, entering, step = abs(excess), found, -1, 0.0
    while left > 0:
        w, step = int(candidates[0]), steps[0]
        slope -= abs(rates[w]) * lp.columns[UPPER, int(working[MEMBER, w])]
        if slope <= tolerance or (left == 1 and reach == np.inf):
            entering = int(working[MEMBER, w])
            break
        left -= 1
        steps[0], candidates[0], candidates[left] = steps[left], candidates[left], w
        _sift(steps, candidates, 0, left)
    if entering < 0:
        return False

    for passed in range(left, found):
        w = int(candidates[passed])
        set_side(lp, int(working[MEMBER, w]), -signs[w])
    for w in range(size):
        reduced[w] -= step * rates[w]
    for i in range(m):
        lp.vectors[PRICES, i] += step * direction[i]
    leaving = lp.basis[row]
    set_side(lp, leaving, 0.0 if lp.columns[UPPER, leaving] == 0.0 else 1.0 if excess > 0 else -1.0)
    set_side(lp, entering, 0.0)
    _replace(lp, row, entering)
    return True


@inline
def _eliminate(matrix: Array, row: int, column: Array) -> None:
    """The row operations that turn `column` into the unit vector of `row`."""
    m, pivot_row = len(column), matrix[row]
    for i in range(m):
        pivot_row[i] /= column[row]
    for r in range(m):
        if r != row and column[r] != 0.0:
            factor, other = column[r], matrix[r]
            for i in range(m):
                kept = other[i] - factor * pivot_row[i]
                other[i] = kept if abs(kept) > 1e-13 * abs(other[i]) else 0.0  # a cancellation is an exact zero


@lean
def _transform(lp: Program, j: int) -> None:
    """Write the inverse of the basis times column `j` to the scratch vector."""
    m, column, terms = len(lp.basis), lp.vectors[SCRATCH], lp.inverse[1, 0]
    for r in range(m):
        column[r] = terms[r] = 0.0
    for i in range(m):
        entry = lp.columns[i, j]
        if entry != 0.0:
            for r in range(m):
                column[r] += lp.inverse[0, r, i] * entry
                terms[r] += abs(lp.inverse[0, r, i] * entry)
    for r in range(m):
        column[r] = column[r] if abs(column[r]) > 1e-13 * terms[r] else 0.0


@lean
def _replace(lp: Program, row: int, entering: int) -> None:
    _transform(lp, entering)
    _eliminate(lp.inverse[0], row, lp.vectors[SCRATCH])
    lp.basis[row] = entering
    lp.counters[AGE] += 1


@lean
def _invert(lp: Program) -> bool:
    """Invert the basis afresh, by pivoting its columns into the identity, and price from it. False if singular."""
    m, waiting, count = len(lp.basis), lp.vectors[VALUES], 0
    for r in range(m):
        if lp.basis[r] >= m:
            waiting[count], count = lp.basis[r], count + 1
    for r in range(m):
        lp.basis[r] = r if lp.columns[SIDE, r] == 0.0 else -1
        for i in range(m):
            lp.inverse[0, r, i] = 1.0 if i == r else 0.0
    for index in range(count):
        _transform(lp, int(waiting[index]))
        column, row, largest = lp.vectors[SCRATCH], -1, 0.0
        for r in range(m):
            if lp.basis[r] < 0 and abs(column[r]) > largest:
                row, largest = r, abs(column[r])
        if row < 0:
            return False
        _replace(lp, row, int(waiting[index]))
    for i in range(m):
        lp.vectors[PRICES, i] = 0.0
        for r in range(m):
            lp.vectors[PRICES, i] += lp.columns[COST, lp.basis[r]] * lp.inverse[0, r, i]
    lp.counters[AGE] = 0
    _reprice(lp)
    return True


@lean
def _reprice(lp: Program) -> float:
    """Compute the working set's reduced costs afresh. Returns the worst breach of dual feasibility among them."""
    size, reduced, worst = lp.counters[WORKING], lp.working[REDUCED], 0.0
    for w in range(size):
        reduced[w] = lp.columns[COST, int(lp.working[MEMBER, w])]
    for i in range(len(lp.basis)):
        price, entries = lp.vectors[PRICES, i], lp.working[i]
        for w in range(size):
            reduced[w] -= price * entries[w]
    for w in range(size):
        worst = max(worst, -lp.working[SIGN, w] * reduced[w])
    return worst


@lean
def _sums_are_stale(lp: Program) -> bool:
    """Whether large columns have come and gone, so that rounding may swamp what is left of the running sums."""
    stale = False
    for i in range(len(lp.basis)):
        stale |= lp.vectors[PEAK, i] > 100 * (abs(lp.vectors[GROSS, i]) + abs(lp.vectors[RHS, i]))
    return stale


@lean
def _is_optimal(lp: Program) -> bool:
    """Check, without the inverse, that the basic values fill the rows and that the prices are feasible and match."""
    m, vectors, highest, good = len(lp.basis), lp.vectors, 0.0, True
    for i in range(m):
        highest = max(highest, abs(vectors[PRICES, i]), abs(lp.columns[COST, lp.basis[i]]))
        residual, terms = vectors[RHS, i] - vectors[USED, i], abs(vectors[RHS, i]) + abs(vectors[GROSS, i])
        for r in range(m):
            term = lp.columns[i, lp.basis[r]] * vectors[VALUES, r]
            residual, terms = residual - term, terms + abs(term) + 1e-4 * abs(vectors[VALUES, r]) * (term != 0.0)
        good &= abs(residual) <= _OPTIMAL * terms or abs(residual) <= 1e-13 * _largest(vectors[RHS])
    for r in range(m):
        reduced = lp.columns[COST, lp.basis[r]]
        for i in range(m):
            reduced -= vectors[PRICES, i] * lp.columns[i, lp.basis[r]]
        good &= abs(reduced) <= _OPTIMAL * highest + 1e-300 or highest < 1e-300
    return good and _reprice(lp) <= _OPTIMAL * highest


@inline
def _largest(values: Array) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, abs(value))
    return largest


@lean
def _write_prices(lp: Program, prices: Array) -> None:
    """The prices of the basis without the perturbation, in the caller's units."""
    for i in range(len(prices)):
        prices[i] = 0.0
    for r in range(len(prices)):
        cost = lp.columns[COST, lp.basis[r]] / perturbation(lp.basis[r])
        for i in range(len(prices)):
            prices[i] += cost * lp.inverse[0, r, i]
    for i in range(len(prices)):
        prices[i] = max(prices[i] * lp.vectors[SCALE, i], 0.0) if lp.columns[SIDE, i] != 0.0 else 0.0


@lean
def write_amounts(lp: Program, amounts: Array) -> None:
    """How much of each bid the last solve takes. A bid with no demand at all is left to the caller, as 0."""
    m = len(lp.basis)
    for j in range(m, lp.counters[COUNT]):
        amounts[j - m] = lp.columns[UPPER, j] / lp.columns[LENGTH, j] if lp.columns[SIDE, j] > 0 else 0.0
    for r in range(m):
        j = lp.basis[r]
        if j >= m and lp.vectors[VALUES, r] > 1e-3 * _tolerance(lp, r):
            amounts[j - m] = min(max(lp.vectors[VALUES, r], 0.0), lp.columns[UPPER, j]) / lp.columns[LENGTH, j]
