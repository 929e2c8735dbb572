"""The bids of a transport program, and the variables of its basis.

A *line* is one good of one bid. Its *key* supplier, the cheapest at the prices, ships all that is not *shifted* to
another. A basic variable is a supplier's slack, a bid's fraction or a shift.
"""

from typing import Any, NamedTuple

import numpy as np

from olp_gym._jit import inline
from olp_gym.lp.bundle.program import NOWHERE, Basis, perturbation
from olp_gym.support import Array, record_type

REJECTED, ACCEPTED, BASIC, DROPPED = range(4)

_STATE = record_type(
    bids=int,
    goods=int,  # of each bid
    age=int,  # pivots since the basis was inverted
    earned=float,  # by the accepted bids, at their keys
    watched=int,
    rivals=int,
    mean_width=float,  # how far the mean price may move from the centre
    spread=float,  # how far the difference of two prices may
    travelled=float,  # the most that such a difference can have moved over all centres so far
    margin_scans=int,  # the work that the box's `mean_width` has cost since it was centred
    rival_scans=int,  # and its `spread`
)
_SUPPLIER = record_type(
    capacity=float,
    used=float,  # by the accepted bids, at their keys
    gross=float,  # the highest `used` since it was summed afresh
    price=float,
    centre=float,
    direction=float,  # in which a pivot moves the price
    basic=int,  # the variable of the row with this number
    waiting=int,  # a variable that an inversion has yet to bring back
)
_VARIABLE = record_type(
    bid=int,  # NOWHERE for a slack
    line=int,  # NOWHERE for a slack or a fraction
    supplier=int,  # NOWHERE for a fraction
    upper=float,
)
_BID = record_type(
    bid=float,
    units=float,
    fraction=float,
    shifts=np.int32,  # that are basic
    standing=np.int8,
    keyed=np.bool_,  # whether its keys are kept the cheapest, which a bid far below its price does not need
)
_LINE = record_type(
    demand=float,
    cost=float,  # at the key, perturbed
    due=float,  # the distance `travelled` at which another supplier could be as cheap
    flow=float,  # from the key, where there are shifts
    key=np.int32,
    shifts=np.int32,
)
_WATCHED = record_type(
    bid=int,
    first=int,  # its rivals
    last=int,
    next=int,  # the rival that takes over first in the present pivot, or NOWHERE if the margin changes sign first
    marginal=np.bool_,  # whether the margin can change sign within the box
)
_RIVAL = record_type(cost=float, line=int, supplier=int)
_BREAKPOINT = record_type(step=float, place=int)


class Routes(NamedTuple):
    state: Any
    suppliers: Array
    variables: Array
    basis: Basis
    column: Array
    """Of the variable in hand, shape (suppliers, 1)."""
    bids: Array
    lines: Array
    cost: Array
    """Shape (lines, suppliers)."""
    watched: Array
    """The bids whose best response can change while the prices stay in the box."""
    rivals: Array
    """The suppliers, keys included, that can be the cheapest for a line that has more than one such."""
    breakpoints: Array


def new_routes(cost: Array) -> Routes:
    """An empty program at prices of 0. It will read its bids' costs from this array, of shape (room, m, suppliers)."""
    room, m, suppliers = cost.shape
    lp = Routes(
        state=np.zeros(1, _STATE)[0],
        suppliers=np.zeros(suppliers, _SUPPLIER),
        variables=np.zeros(suppliers, _VARIABLE),
        basis=Basis(np.eye(suppliers), *np.zeros((4, suppliers))),
        column=np.zeros((suppliers, 1)),
        bids=np.zeros(room, _BID),
        lines=np.zeros(room * m, _LINE),
        cost=cost.reshape(room * m, suppliers),
        watched=np.empty(room, _WATCHED),
        rivals=np.empty(cost.size, _RIVAL),
        breakpoints=np.empty(room, _BREAKPOINT),
    )
    lp.state.goods = m
    lp.suppliers["basic"] = lp.variables["supplier"] = np.arange(suppliers)
    lp.variables["bid"], lp.variables["line"], lp.variables["upper"] = NOWHERE, NOWHERE, np.inf
    return lp


@inline
def lines_of(lp: Routes, j: int) -> range:
    return range(j * lp.state.goods, (j + 1) * lp.state.goods)


@inline
def perturbed_cost(lp: Routes, j: int, line: int, k: int) -> float:
    """A hair above the cost. It breaks the ties on which the simplex could cycle."""
    cost, bid = lp.cost[line, k], lp.bids[j]
    return cost + (1.0 - perturbation(line * len(lp.suppliers) + k)) * (abs(cost) + abs(bid.bid) / bid.units)


@inline
def margin_of(lp: Routes, j: int) -> float:
    """The bid less shipping and prices, at its keys."""
    margin = lp.bids[j].bid
    for index in lines_of(lp, j):
        line = lp.lines[index]
        margin -= line.demand * (line.cost + lp.suppliers[line.key].price)
    return margin


@inline
def _ship(lp: Routes, line: int, k: int, amount: float) -> None:
    supplier = lp.suppliers[k]
    lp.state.earned -= amount * lp.cost[line, k]
    supplier.used += amount
    supplier.gross = max(supplier.gross, supplier.used)


@inline
def set_standing(lp: Routes, j: int, standing: int) -> None:
    bid = lp.bids[j]
    if (standing == ACCEPTED) != (bid.standing == ACCEPTED):
        sign = 1.0 if standing == ACCEPTED else -1.0
        lp.state.earned += sign * bid.bid
        for index in lines_of(lp, j):
            _ship(lp, index, lp.lines[index].key, sign * lp.lines[index].demand)
    bid.standing, bid.fraction = standing, 1.0 if standing == ACCEPTED else 0.0


@inline
def set_key(lp: Routes, j: int, index: int, k: int) -> None:
    line = lp.lines[index]
    if lp.bids[j].standing == ACCEPTED:
        _ship(lp, index, line.key, -line.demand)
        _ship(lp, index, k, line.demand)
    line.key, line.cost = k, perturbed_cost(lp, j, index, k)


@inline
def write_column(lp: Routes, variable: Any) -> tuple[float, float]:
    """Write what a unit of the variable takes from each supplier. Returns what it earns: perturbed, and exact."""
    j, column = variable.bid, lp.column
    for k in range(len(column)):
        column[k, 0] = 1.0 if k == variable.supplier else 0.0
    if j == NOWHERE:
        return 0.0, 0.0
    if variable.line != NOWHERE:
        line, cost = lp.lines[variable.line], lp.cost[variable.line]
        column[line.key, 0] = -1.0
        shifted = perturbed_cost(lp, j, variable.line, variable.supplier)
        return line.cost - shifted, cost[line.key] - cost[variable.supplier]
    perturbed = exact = lp.bids[j].bid
    for index in lines_of(lp, j):
        line = lp.lines[index]
        column[line.key, 0] += line.demand
        perturbed, exact = perturbed - line.demand * line.cost, exact - line.demand * lp.cost[index, line.key]
    return perturbed, exact
