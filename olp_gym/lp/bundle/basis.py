"""The dense inverse of a `Program`'s basis, and the values and prices that follow from it."""

from olp_gym._jit import no_alloc
from olp_gym.lp.bundle.non_zeros import NonZeros, add_packed_product, item, span
from olp_gym.lp.bundle.program import NO_SIDE, NOWHERE, Basis, Program
from olp_gym.support import Array

_CANCELLED = 1e-13  # a sum this small beside its terms is an exact zero


@no_alloc
def transform(basis: Basis, sparse: NonZeros | None, entries: Array, j: int) -> None:
    """Write the inverse times column `j` to `entering`."""
    entering, terms = basis.entering, basis.terms
    for r in range(len(entering)):
        entering[r] = terms[r] = 0.0
    first, last = span(sparse, entries, j)
    for k in range(first, last):
        i, entry = item(sparse, entries, j, k)
        if entry != 0.0:
            line = basis.inverse[i]
            for r in range(len(entering)):
                entering[r] += line[r] * entry
                terms[r] += abs(line[r] * entry)
    for r in range(len(entering)):
        entering[r] = entering[r] if abs(entering[r]) > _CANCELLED * terms[r] else 0.0


@no_alloc
def exchange(basis: Basis, rows: Array, leaving: int, j: int) -> None:
    """Make column `j`, just transformed, basic in the row `leaving`: row operations turn it into a unit vector."""
    entering = basis.entering
    for i in range(len(rows)):
        line = basis.inverse[i]
        factor = line[leaving] / entering[leaving]
        if factor != 0.0:
            for r in range(len(rows)):
                kept = line[r] - entering[r] * factor
                line[r] = kept if abs(kept) > _CANCELLED * abs(line[r]) else 0.0
        line[leaving] = factor
    rows[leaving].basic = j


@no_alloc
def find_values(basis: Basis, rows: Array) -> None:
    """Set the basic values and the norms, four resources in a pass."""
    m, inverse, values, norms = len(rows), basis.inverse, basis.values, basis.norms
    for r in range(m):
        values[r] = norms[r] = 0.0
    for i in range(0, m - m % 4, 4):
        a, b, c, d = inverse[i], inverse[i + 1], inverse[i + 2], inverse[i + 3]
        free_a, free_b = rows[i].capacity - rows[i].used, rows[i + 1].capacity - rows[i + 1].used
        free_c, free_d = rows[i + 2].capacity - rows[i + 2].used, rows[i + 3].capacity - rows[i + 3].used
        for r in range(m):
            ar, br, cr, dr = a[r], b[r], c[r], d[r]
            values[r] = values[r] + ar * free_a + br * free_b + cr * free_c + dr * free_d
            norms[r] = norms[r] + ar * ar + br * br + cr * cr + dr * dr
    for i in range(m - m % 4, m):
        a, free_a = inverse[i], rows[i].capacity - rows[i].used
        for r in range(m):
            values[r] += a[r] * free_a
            norms[r] += a[r] * a[r]


@no_alloc
def invert(lp: Program) -> bool:
    """Invert the basis afresh, by pivoting its columns into the identity, and price from it. False if singular."""
    rows, inverse, entering = lp.rows, lp.basis.inverse, lp.basis.entering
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
        transform(lp.basis, lp.sparse, lp.entries, j)
        for r in range(m):
            if rows[r].basic == NOWHERE and abs(entering[r]) > largest:
                best, largest = r, abs(entering[r])
        if best == NOWHERE:
            return False
        exchange(lp.basis, rows, best, j)
    for i in range(m):
        price = 0.0
        for r in range(m):
            price += lp.columns[rows[r].basic].cost * inverse[i, r]
        rows[i].price = price
    lp.state.age = 0
    reprice(lp)
    return True


@no_alloc
def reprice(lp: Program) -> None:
    """Compute the working set's reduced costs afresh."""
    reduced = lp.working.reduced[: lp.state.working]
    for w in range(len(reduced)):
        reduced[w] = lp.columns[lp.working.members[w]].cost
    add_packed_product(lp.sparse, reduced, -1.0, lp.rows["price"], lp.working.entries)
