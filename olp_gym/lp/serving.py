"""The last LP of an episode with outcomes: which of the accepted bookings are served, and which turned away.

    max Σ c_j y_j   such that   Σ d_j y_j ≤ real capacity,   0 ≤ y ≤ x

Here x is the fraction accepted, d the real demand, and c the cost of turning a booking away.
"""

import numpy as np

from olp_gym._jit import inline, no_alloc
from olp_gym.core.kinds.common import FITS
from olp_gym.core.outcomes import Outcomes
from olp_gym.lp.base.highs import solve_lp
from olp_gym.lp.bundle.program import Program, clear, new_program
from olp_gym.lp.bundle.simplex import extend_and_solve, write_amounts
from olp_gym.support import Array, record_type

COST, DEMAND = 0, 1
"""In a booking's terms, which stand as a bid's offer and demand do."""
BUMPED = record_type(bookings=float, cost=float)
_MAX_COMPILED = 150  # resources


def bumped(terms: Array, accepted: Array, which: Array, counts: Array, capacities: Array) -> Array:
    """What is turned away in each case: of the first `counts` bookings of episode `which`, with a row of `capacities`.

    `terms` has the shape (episodes, n, 1 + m), and `accepted` (episodes, n).
    """
    found, (_, n, width) = np.full(len(which), np.nan, BUMPED), terms.shape
    if (m := width - DEMAND) <= _MAX_COMPILED:
        _serve_each(new_program(m, n), terms, accepted, (which, counts, capacities), np.empty(m), np.empty(n), found)
    for case in np.flatnonzero(np.isnan(found["cost"])):
        rows, held = terms[which[case], : counts[case]], accepted[which[case], : counts[case]]
        found[case] = _left_out(rows, held, solve_lp(rows[:, COST], rows[:, DEMAND:], held, capacities[case])[0])
    return found


def settlement(outcomes: Outcomes, accepted: Array) -> tuple[float, float, float]:
    """The profit of accepting these fractions of the first bids, the bookings turned away, and what that cost."""
    terms, count = np.column_stack([outcomes.cost, outcomes.demand])[None], len(accepted)
    cases = np.zeros(1, int), np.array([count]), np.array([outcomes.capacity])
    bookings, cost = bumped(terms, np.array([accepted]), *cases)[0].tolist()
    return float((outcomes.bids[:count] * accepted).sum()) - cost, bookings, cost


@no_alloc
def _serve_each(
    lp: Program, terms: Array, accepted: Array, cases: tuple[Array, ...], prices: Array, served: Array, found: Array
) -> None:
    """A case that meets numerical trouble is left as it is. `prices` and `served` are scratch."""
    which, counts, capacities = cases
    for case in range(len(which)):
        rows, held = terms[which[case], : counts[case]], accepted[which[case], : counts[case]]
        if _all_are_served(rows, held, capacities[case]):
            found[case].bookings = found[case].cost = 0.0
            continue
        clear(lp)
        if extend_and_solve(lp, rows, held, len(rows), capacities[case], prices):
            write_amounts(lp, served)
            found[case].bookings, found[case].cost = _left_out(rows, held, served)


@inline
def _all_are_served(rows: Array, held: Array, capacity: Array) -> bool:
    for i in range(len(capacity)):
        load = 0.0
        for j in range(len(rows)):
            load += held[j] * rows[j, DEMAND + i]
            if rows[j, COST] < 0.0:
                return False
        if load * FITS > capacity[i]:
            return False
    return True


@inline
def _left_out(rows: Array, held: Array, served: Array) -> tuple[float, float]:
    """One that needs nothing is served, though the simplex passes it over. One that costs nothing is not counted."""
    bookings = cost = 0.0
    for j in range(len(rows)):
        counts = rows[j, COST] < 0.0
        for i in range(DEMAND, rows.shape[1]):
            counts |= rows[j, i] != 0.0 and rows[j, COST] > 0.0
        if counts and served[j] < held[j] * FITS:
            bookings, cost = bookings + held[j] - served[j], cost + (held[j] - served[j]) * rows[j, COST]
    return bookings, cost
