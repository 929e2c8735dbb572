"""The transport solver of release 0.1: Dantzig-Wolfe decomposition within a box of supplier prices.

At given prices each bid has a best response: reject it, or ship each good from its cheapest supplier. A *plan* is the
total of the responses at some prices, and a small master LP mixes plans. Only the *near* bids can change their response
within the box, so plans sum over these alone. The box moves when the prices end on its edge.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from olp_gym._jit import inline, no_alloc
from olp_gym.core import Layout
from olp_gym.lp.base.resolver import Allocation
from olp_gym.lp.bundle.program import Program, append, clear, new_program
from olp_gym.lp.bundle.simplex import solve, write_amounts
from olp_gym.lp.bundle.upkeep import radius_for
from olp_gym.lp.transport.resolver import TransportResolver
from olp_gym.support import Array, record_type

_MAX_ROUNDS = 3000
_NEGLIGIBLE = 1e-12
_STATE = record_type(
    loaded=int,  # bids
    near=int,
    near_at_centring=int,
    plans=int,
    clock=int,  # solves of the master
    radius=float,  # of the box
)
_PLAN = record_type(value=float, weight=float, last_used=int)


class Plans(NamedTuple):
    """One transport program. The last plan is a spare, in which a new one is drawn up."""

    state: Any
    bids: Array
    """A bid that was dropped is -inf."""
    demand: Array
    cost: Array
    near: Array
    """The indices of the near bids."""
    stability: Array
    """For each bid, how far the prices can move from the centre with no change in its response."""
    centre: Array
    far_load: Array
    """What the bids that are not near take from each supplier."""
    load: Array
    """What the bid in hand takes from each supplier."""
    plans: Array
    plan_loads: Array
    plan_prices: Array
    prices: Array
    """The master's: one for each supplier, and a last one for the sum of the weights."""
    line: Array
    """A column of the master or its capacity, while it is put together."""
    amounts: Array
    """The master's solution."""


class PlanResolver(TransportResolver):
    """After trouble HiGHS answers at once, and the next solve goes on from the same plans."""

    def __init__(self, layout: Layout, room: int) -> None:
        super().__init__(layout, room)
        self._plans = new_plans(self._bids, self._demand, self._cost)
        self._master = new_program(layout.suppliers + 1, len(self._plans.amounts))

    def drop(self, first: int, last: int) -> None:
        drop(self._plans, first, last)

    def solve(self, capacity: Array) -> Array:
        self._has_basis = False
        return super().solve(capacity)

    def _solve_from_basis(self, capacity: Array, prices: Array) -> bool:
        solved = solve_plans(self._plans, self._master, self.count, capacity)
        prices[:] = self._plans.prices[: len(prices)]
        return solved

    def _allocation_of_basis(self) -> Allocation:
        fractions, routing = self._zeros()
        write_routing(self._plans, fractions, routing)
        return Allocation(np.minimum(fractions, 1.0), routing)


def new_plans(bids: Array, demand: Array, cost: Array) -> Plans:
    """An empty transport program, which will read its bids from these arrays."""
    room, _, suppliers = cost.shape
    pool, state = 6 * suppliers + 4, np.zeros(1, _STATE)[0]
    state.radius = np.inf
    return Plans(
        state=state,
        bids=bids,
        demand=demand,
        cost=cost,
        near=np.empty(room, np.int64),
        stability=np.empty(room),
        centre=np.zeros(suppliers),
        far_load=np.zeros(suppliers),
        load=np.zeros(suppliers),
        plans=np.zeros(pool, _PLAN),
        plan_loads=np.zeros((pool, suppliers)),
        plan_prices=np.zeros((pool, suppliers)),
        prices=np.zeros(suppliers + 1),
        line=np.zeros(suppliers + 1),
        amounts=np.zeros(pool + 2 * suppliers),
    )


@inline
def _cheapest(cost: Array, prices: Array) -> tuple[int, float]:
    """The supplier with the least `cost + price` for one good, and its lead over the next.

    It is the transport kind's choice where stock does not count. The kind's branches make a solve a third longer.
    """
    best, least, second = 0, np.inf, np.inf
    for k in range(len(cost)):
        total = cost[k] + prices[k]
        best, second, least = (k if total < least else best), min(second, max(total, least)), min(least, total)
    return best, second - least


@inline
def _respond(bid: float, demand: Array, cost: Array, prices: Array, load: Array) -> tuple[float, float]:
    """Write the `load` of the cheapest routing. Returns the bid less shipping, and that less the prices too."""
    value, charge = bid, 0.0
    for k in range(len(load)):
        load[k] = 0.0
    for i in range(len(demand)):
        k, _ = _cheapest(cost[i], prices)
        value, charge = value - demand[i] * cost[i, k], charge + demand[i] * prices[k]
        load[k] += demand[i]
    return value, value - charge


@inline
def _stability(margin: float, demand: Array, cost: Array, prices: Array) -> float:
    """How far each price can move before the bid's `margin` changes sign, or a good that it takes changes supplier."""
    units, lead = 0.0, np.inf
    for i in range(len(demand)):
        units += demand[i]
        if margin > 0 and demand[i] > 0:
            lead = min(lead, _cheapest(cost[i], prices)[1] / 2)
    return min(abs(margin) / units if units > 0 else np.inf, lead)


@inline
def _assess(lp: Plans, j: int) -> float:
    """Set the stability of bid `j` and the `load` of its routing at the centre. Returns its margin."""
    _, margin = _respond(lp.bids[j], lp.demand[j], lp.cost[j], lp.centre, lp.load)
    lp.stability[j] = _stability(margin, lp.demand[j], lp.cost[j], lp.centre)
    return margin


@inline
def _count_in_plan(lp: Plans, j: int, p: int, sign: float) -> None:
    value, margin = _respond(lp.bids[j], lp.demand[j], lp.cost[j], lp.plan_prices[p], lp.load)
    if margin > 0:
        lp.plans[p].value += sign * value
        for k in range(len(lp.load)):
            lp.plan_loads[p, k] += sign * lp.load[k]


@inline
def _count(lp: Plans, j: int, sign: float) -> None:
    """Add bid `j` to the totals, or with a `sign` of -1 take it out."""
    margin = _assess(lp, j)
    if lp.stability[j] <= lp.state.radius:
        if sign > 0:
            lp.near[lp.state.near] = j
            lp.state.near += 1
        for p in range(lp.state.plans):
            _count_in_plan(lp, j, p, sign)
    elif margin > 0:
        for k in range(len(lp.load)):
            lp.far_load[k] += sign * lp.load[k]


@no_alloc
def drop(lp: Plans, first: int, last: int) -> None:
    """Take the bids from `first` up to `last` out."""
    for j in range(first, last):
        if j < lp.state.loaded and lp.bids[j] > -np.inf:
            _count(lp, j, -1.0)
        lp.bids[j] = -np.inf


@no_alloc
def _recentre(lp: Plans, wanted: int) -> None:
    """Centre the box on the last prices, with about `wanted` near bids, and forget the plans."""
    state, count, centre = lp.state, lp.state.loaded, lp.centre
    for k in range(len(centre)):
        centre[k], lp.far_load[k] = lp.prices[k], 0.0
    for j in range(count):
        lp.stability[j] = np.inf
        if lp.bids[j] > -np.inf:
            _assess(lp, j)
    radius = np.inf if 2 * wanted > count else radius_for(lp.stability[:count], wanted, state.radius)
    for k in range(len(centre)):
        radius = max(radius, 1e-6 * centre[k])  # many ties must not shrink the box to a point
    state.radius, state.near, state.plans = radius, 0, 0
    for j in range(count):
        if lp.bids[j] > -np.inf:
            _count(lp, j, 1.0)
    state.near_at_centring = state.near


@inline
def _trades(lp: Plans) -> int:
    """The master's columns after the plans. Selling and buying each supplier's stock keeps the prices in the box."""
    return 2 * len(lp.centre) if lp.state.radius < np.inf else 0


@no_alloc
def _build_master(lp: Plans, master: Program, capacity: Array) -> float:
    """Set up the LP that mixes the plans, and leave its capacity in `line`. Returns the size of its quantities."""
    suppliers, line, size = len(capacity), lp.line, 0.0
    clear(master)
    for k in range(suppliers):
        size += abs(capacity[k] - lp.far_load[k])
    line[suppliers] = 1.0
    for p in range(lp.state.plans):
        for k in range(suppliers):
            line[k] = lp.plan_loads[p, k] if lp.plan_loads[p, k] > _NEGLIGIBLE * size else 0.0
            size = max(size, line[k])
        append(master, lp.plans[p].value, line, 2.0)
    for trade in range(_trades(lp)):
        sign = 1.0 if trade % 2 else -1.0
        for k in range(suppliers + 1):
            line[k] = sign if k == trade // 2 else 0.0
        append(master, sign * lp.centre[trade // 2] - lp.state.radius, line, 4 * size + 1e-100)
    for k in range(suppliers):
        line[k] = capacity[k] - lp.far_load[k]
    line[suppliers] = 1.0
    return size


@inline
def _weigh_plans(lp: Plans, master: Program, size: float) -> bool:
    """Take the weights from the solved master. Returns whether it trades, so that the prices are on the box's edge."""
    count, on_edge = lp.state.plans, False
    write_amounts(master, lp.amounts)
    lp.state.clock += 1
    for p in range(count):
        lp.plans[p].weight = lp.amounts[p]
        if lp.amounts[p] > 0:
            lp.plans[p].last_used = lp.state.clock
    for trade in range(_trades(lp)):
        on_edge |= lp.amounts[count + trade] > _NEGLIGIBLE * size
    return on_edge


@inline
def _profit(value: float, load: Array, prices: Array) -> float:
    for k in range(len(load)):
        value -= prices[k] * load[k]
    return value


@no_alloc
def _add_plan(lp: Plans) -> bool:
    """Add the plan of the master's prices if it beats all others at these prices. If not, the master is optimal."""
    plans, loads, prices = lp.plans, lp.plan_loads, lp.prices
    suppliers, count, spare = len(lp.load), lp.state.plans, len(plans) - 1
    plans[spare].value = 0.0
    for k in range(suppliers):
        loads[spare, k], lp.plan_prices[spare, k] = 0.0, prices[k]
    for index in range(lp.state.near):
        if lp.bids[lp.near[index]] > -np.inf:
            _count_in_plan(lp, lp.near[index], spare, 1.0)
    value, best, oldest = plans[spare].value, 0.0, 0
    for p in range(count):
        best = max(best, _profit(plans[p].value, loads[p], prices))
        oldest = p if plans[p].last_used < plans[oldest].last_used else oldest
    if _profit(value, loads[spare], prices) <= best + _NEGLIGIBLE * abs(value):
        return False
    slot = count if count < spare else oldest
    lp.state.plans = max(count, slot + 1)
    plans[slot].value, plans[slot].weight, plans[slot].last_used = value, 0.0, lp.state.clock
    for k in range(suppliers):
        loads[slot, k], lp.plan_prices[slot, k] = loads[spare, k], prices[k]
    return True


@no_alloc
def solve_plans(lp: Plans, master: Program, count: int, capacity: Array) -> bool:
    """Take in the bids up to `count` and solve, which sets `lp.prices`. False means trouble."""
    state = lp.state
    for j in range(state.loaded, count):
        if lp.bids[j] > -np.inf:
            _count(lp, j, 1.0)
    wanted = 16 + int(math.sqrt(count))
    crowded = state.loaded > 0 and state.near > 2 * max(wanted, state.near_at_centring)
    stale = state.clock > 40 * wanted and state.near > 3 * wanted
    state.loaded = count
    if crowded or stale:
        _recentre(lp, wanted)
        state.clock = 0
    for _ in range(_MAX_ROUNDS):
        size = _build_master(lp, master, capacity)
        if not solve(master, lp.line, lp.prices):
            return False
        on_edge = _weigh_plans(lp, master, size)
        if not _add_plan(lp):
            if not on_edge:
                return True
            wanted = max(2 * wanted, state.near * 2 // 3)
            _recentre(lp, wanted)
    return False


@no_alloc
def write_routing(lp: Plans, fractions: Array, routing: Array) -> None:
    """Add the last solve's fractions and flows to arrays of zeros."""
    for j in range(lp.state.loaded):
        near = lp.stability[j] <= lp.state.radius and lp.stability[j] < np.inf
        for p in range(lp.state.plans if near else 1):
            prices = lp.plan_prices[p] if near else lp.centre
            weight = lp.plans[p].weight if near else 1.0
            if weight > 0 and _respond(lp.bids[j], lp.demand[j], lp.cost[j], prices, lp.load)[1] > 0:
                fractions[j] += weight
                for i in range(lp.demand.shape[1]):
                    routing[j, i, _cheapest(lp.cost[j, i], prices)[0]] += weight * lp.demand[j, i]
