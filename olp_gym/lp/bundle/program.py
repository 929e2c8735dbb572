"""The state of the simplex, and the changes to its columns. A column is a bid, and its cost is the offer.

Rows are scaled to a typical entry of 1 and columns to unit length. The first m columns are the slacks.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from olp_gym._jit import inline, no_alloc
from olp_gym._jit.interpret import Runner, compiled
from olp_gym.lp.bundle.non_zeros import NonZeros, index, item, new_non_zeros, pack, span
from olp_gym.support import Array, record_type

AT_ZERO, NO_SIDE, AT_UPPER = -1.0, 0.0, 1.0  # a column that is basic, or fixed at 0, has no side
NOWHERE = -1
NOISE = 1e-12
_PERTURBATION = 1e-10


_STATE = record_type(
    columns=int,
    working=int,  # the columns in the working set
    target=int,  # how many it should hold
    radius=float,
    earned=float,  # by the columns at their upper bound
    noise=float,  # an entry of the inverse this small beside its row's length is taken for rounding
    scanned=int,  # columns scanned since the working set was chosen
    age=int,  # pivots since the basis was inverted
    balanced=int,  # columns when the rows were last scaled
)
_ROW = record_type(
    scale=float,
    capacity=float,
    price=float,
    centre=float,
    used=float,  # by the columns at their upper bound
    gross=float,  # the same in absolute terms
    peak=float,  # the highest `gross` since it was summed afresh
    basic=int,  # the column that is basic in this row
    # Each of these lasts for one operation.
    direction=float,  # in which a pivot moves the price
    waiting=int,  # a column that an inversion has yet to bring back
    factor=float,  # by which the row is about to be scaled
)
_COLUMN = record_type(
    cost=float,
    upper=float,
    length=float,  # before it was scaled to 1
    side=np.float32,
    place=np.int32,  # in the working set, or NOWHERE
)
_BREAKPOINT = record_type(step=float, place=int)


class WorkingSet(NamedTuple):
    """The columns whose reduced cost at the rows' `centre` is at most `radius`, packed for quick scans.

    As columns have unit length, no other one can change sides while the prices stay within `radius` of the centre.
    """

    members: Array
    """The column at each place."""
    entries: Array
    """Shape (m, places)."""
    sides: Array
    reduced: Array
    rates: Array
    """How fast each reduced cost falls in the present pivot."""
    breakpoints: Array
    """The steps at which reduced costs change sign in the present pivot."""


class Basis(NamedTuple):
    """All but the inverse have a number for each row."""

    inverse: Array
    """By resource and row: the transpose, in which every update runs along memory."""
    values: Array
    norms: Array
    """The squared length of each row of the inverse."""
    entering: Array
    """The inverse times the entering column."""
    terms: Array
    """The size of the terms that each of those entries is the sum of."""


class Program(NamedTuple):
    """One program. What is read an item at a time is in records, as each array costs time in a call from Python."""

    state: Any
    rows: Array
    columns: Array
    entries: Array
    """A, shape (m, columns)."""
    basis: Basis
    working: WorkingSet
    scratch: Array
    """A number for each column."""
    sparse: NonZeros | None


def new_program(m: int, room: int, run: Runner = compiled, sparse: bool = False) -> Program:
    """An empty program with room for `room` bids."""
    width = (m + room) | 8  # rows a power of two apart would compete for the same cache lines
    working = WorkingSet(
        members=np.empty(width, np.int64),
        entries=np.empty((m, width)),
        sides=np.empty(width),
        reduced=np.empty(width),
        rates=np.empty(width),
        breakpoints=np.empty(width, _BREAKPOINT),
    )
    program = Program(
        state=np.zeros(1, _STATE)[0],
        rows=np.zeros(m, _ROW),
        columns=np.empty(width, _COLUMN),
        entries=np.empty((m, width)),
        basis=Basis(np.zeros((m, m)), *np.zeros((4, m))),
        working=working,
        scratch=np.empty(width),
        sparse=new_non_zeros(m, width) if sparse else None,
    )
    run(clear)(program)
    return program


@inline
def least_target(m: int) -> int:
    """The smallest working set worth keeping."""
    return 48 + 2 * m


@no_alloc
def clear(lp: Program) -> None:
    """Drop all bids, and start from the slack basis."""
    m, state, working = len(lp.rows), lp.state, lp.working
    for i in range(m):
        for k in range(m):
            lp.entries[k, i] = lp.basis.inverse[k, i] = 1.0 if k == i else 0.0
        row, slack = lp.rows[i], lp.columns[i]
        row.scale = row.price = row.centre = row.used = row.gross = row.peak = 0.0
        slack.cost, slack.upper, slack.length = 0.0, np.inf, 1.0
        slack.side = working.sides[i] = NO_SIDE
        slack.place = working.members[i] = row.basic = i
        working.reduced[i] = 0.0
        index(lp.sparse, lp.entries, i)
    state.columns = state.working = m
    pack(lp.sparse, lp.entries, working.members, working.entries, 0, m)
    state.scanned = state.age = state.balanced = 0
    state.earned = 0.0
    state.target, state.radius = least_target(m), np.inf


@inline
def perturbation(column: int) -> float:
    """A factor just under 1 on a column's cost. It breaks the ties on which the simplex could cycle."""
    mixed = (column * 2654435761) & 0xFFFFFFFF
    mixed = ((mixed ^ (mixed >> 15)) * 1540483477) & 0xFFFFFFFF
    return 1.0 - _PERTURBATION * (mixed ^ (mixed >> 13)) / 2.0**32


@inline
def exact_cost(columns: Array, j: int) -> float:
    return columns[j].cost / perturbation(j)


@inline
def set_side(lp: Program, j: int, side: float) -> None:
    """Move column `j` to a bound or into the basis, and keep the sums over the upper bounds."""
    column = lp.columns[j]
    if (side == AT_UPPER) != (column.side == AT_UPPER):
        change = column.upper if side == AT_UPPER else -column.upper
        lp.state.earned += change * exact_cost(lp.columns, j)
        first, last = span(lp.sparse, lp.entries, j)
        for k in range(first, last):
            i, entry = item(lp.sparse, lp.entries, j, k)
            row = lp.rows[i]
            row.used += change * entry
            row.gross += change * abs(entry)
            row.peak = max(row.peak, row.gross)
    column.side = side
    if column.place != NOWHERE:
        lp.working.sides[column.place] = side


@inline
def enlist(lp: Program, j: int, reduced: float) -> None:
    """Give column `j` a place in the working set. The caller must `pack` its entries."""
    working, place = lp.working, lp.state.working
    lp.state.working += 1
    working.members[place], working.sides[place], working.reduced[place] = j, lp.columns[j].side, reduced
    lp.columns[j].place = place


@inline
def _admit(lp: Program, j: int) -> None:
    """Put a column that is fixed at 0 on the side that the prices call for, and in the working set if it is near."""
    reduced = at_centre = lp.columns[j].cost
    for i in range(len(lp.rows)):
        reduced -= lp.rows[i].price * lp.entries[i, j]
        at_centre -= lp.rows[i].centre * lp.entries[i, j]
    set_side(lp, j, AT_UPPER if reduced > 0 else AT_ZERO)
    if lp.columns[j].place == NOWHERE and abs(at_centre) <= lp.state.radius:
        enlist(lp, j, reduced)
        pack(lp.sparse, lp.entries, lp.working.members, lp.working.entries, lp.state.working - 1, lp.state.working)


@no_alloc
def append(lp: Program, bid: float, demand: Array, upper: float) -> None:
    """Add a column. The basis stays dual feasible."""
    j, length, useful = lp.state.columns, 0.0, bid > 0
    lp.state.columns += 1
    for i in range(len(demand)):
        row = lp.rows[i]
        if row.scale == 0.0 and abs(demand[i]) > 1e-100:
            row.scale = 1.0 / abs(demand[i])
        lp.entries[i, j] = entry = demand[i] * row.scale
        length += entry * entry
        useful |= demand[i] < 0
    length = math.sqrt(length)
    shrink = 1.0 / length if length > 0 else 0.0
    for i in range(len(demand)):
        lp.entries[i, j] *= shrink
    index(lp.sparse, lp.entries, j)
    column = lp.columns[j]
    column.cost = bid * shrink * perturbation(j)
    column.length = length if useful else 0.0
    column.upper = upper * column.length
    column.side, column.place = NO_SIDE, NOWHERE
    if column.upper > 0:
        _admit(lp, j)


@no_alloc
def set_uppers(lp: Program, first: int, uppers: Array) -> None:
    """Change the upper bounds of the bids from `first` on. A bound of 0 takes a bid out."""
    for offset in range(len(uppers)):
        j = len(lp.rows) + first + offset
        column = lp.columns[j]
        side, was_fixed = np.float64(column.side), column.upper == 0.0
        set_side(lp, j, NO_SIDE)
        column.upper = uppers[offset] * column.length
        if column.upper > 0:
            set_side(lp, j, side)
            if was_fixed and not _is_basic(lp.rows, j):
                _admit(lp, j)


@inline
def _is_basic(rows: Array, j: int) -> bool:
    found = False
    for r in range(len(rows)):
        found |= rows[r].basic == j
    return found
