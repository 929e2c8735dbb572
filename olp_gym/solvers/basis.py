"""The dense inverse of a `Program`'s basis, and the prices that follow from it."""

from olp_gym.solvers.program import NO_SIDE, NOWHERE, Program, WorkingSet
from olp_gym.solvers.scan import add_product
from olp_gym.support.arrays import Array
from olp_gym.support.jit import lean

_CANCELLED = 1e-13  # a sum this small beside its terms is an exact zero


@lean
def transform(rows: Array, inverse: Array, entries: Array, j: int) -> None:
    """Write the inverse times column `j` to the rows' `entering`."""
    m = len(rows)
    for r in range(m):
        rows[r].entering = rows[r].terms = 0.0
    for i in range(m):
        entry = entries[i, j]
        if entry != 0.0:
            for r in range(m):
                row, term = rows[r], inverse[r, i] * entry
                row.entering += term
                row.terms += abs(term)
    for r in range(m):
        row = rows[r]
        row.entering = row.entering if abs(row.entering) > _CANCELLED * row.terms else 0.0


@lean
def exchange(rows: Array, inverse: Array, leaving: int, j: int) -> None:
    """Make column `j`, just transformed, basic in the row `leaving`: row operations turn it into a unit vector."""
    m, pivot, pivot_row = len(rows), rows[leaving].entering, inverse[leaving]
    for i in range(m):
        pivot_row[i] /= pivot
    for r in range(m):
        factor, other = rows[r].entering, inverse[r]
        if r != leaving and factor != 0.0:
            for i in range(m):
                kept = other[i] - factor * pivot_row[i]
                other[i] = kept if abs(kept) > _CANCELLED * abs(other[i]) else 0.0
    rows[leaving].basic = j


@lean
def invert(lp: Program) -> bool:
    """Invert the basis afresh, by pivoting its columns into the identity, and price from it. False if singular."""
    rows, inverse = lp.rows, lp.inverse
    m, count = len(rows), 0
    for r in range(m):
        if rows[r].basic >= m:
            rows[count].waiting, count = rows[r].basic, count + 1
    for r in range(m):
        rows[r].basic = r if lp.columns[r].side == NO_SIDE else NOWHERE
        for i in range(m):
            inverse[r, i] = 1.0 if i == r else 0.0
    for index in range(count):
        j, best, largest = rows[index].waiting, NOWHERE, 0.0
        transform(rows, inverse, lp.entries, j)
        for r in range(m):
            if rows[r].basic == NOWHERE and abs(rows[r].entering) > largest:
                best, largest = r, abs(rows[r].entering)
        if best == NOWHERE:
            return False
        exchange(rows, inverse, best, j)
    for i in range(m):
        price = 0.0
        for r in range(m):
            price += lp.columns[rows[r].basic].cost * inverse[r, i]
        rows[i].price = price
    lp.state.age = 0
    reprice(lp.working, lp.state.working, rows, lp.columns)
    return True


@lean
def reprice(working: WorkingSet, size: int, rows: Array, columns: Array) -> None:
    """Compute the working set's reduced costs afresh."""
    reduced = working.reduced
    for w in range(size):
        reduced[w] = columns[working.members[w]].cost
    add_product(reduced[:size], -1.0, rows["price"], working.entries, 0)
