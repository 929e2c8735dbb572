"""The compiled transport solver: Dantzig-Wolfe decomposition within a box of supplier prices.

At given prices each bid has a best response: reject it, or ship each good from its cheapest supplier. A *plan* is the
total of the responses at some prices, and a small master LP mixes plans. Only the *near* bids can change their response
within the box, so plans sum over these alone. The box moves when the prices end on its edge.
"""

import math
from typing import NamedTuple

import numpy as np

from olp_gym.solvers.program import Program, append, clear, radius_for
from olp_gym.solvers.simplex import solve, write_amounts
from olp_gym.support.arrays import Array
from olp_gym.support.jit import inline, lean

LOADED, NEAR, PLANS, CLOCK, NEAR_AT_CENTRING = range(5)
CENTRE, FAR_LOAD, LOAD, PRICES, RHS, COLUMN = range(6)
VALUE, WEIGHT, LAST_USED = range(3)
_MAX_ROUNDS = 3000


class Plans(NamedTuple):
    counters: Array
    bids: Array
    """A bid that was dropped is -inf."""
    demand: Array
    cost: Array
    near: Array
    """The indices of the near bids."""
    stability: Array
    """For each bid, how far the prices can move from the centre with no change in its response."""
    vectors: Array
    """Rows of length K + 1."""
    plans: Array
    """A row a plan: VALUE, WEIGHT in the master, LAST_USED, then its K loads and its K prices."""
    amounts: Array
    radius: Array


def new_plans(m: int, suppliers: int, room: int) -> Plans:
    """An empty transport program with room for `room` bids."""
    pool = 6 * suppliers + 4
    return Plans(
        np.zeros(5, np.int64),
        np.empty(room),
        np.empty((room, m)),
        np.empty((room, m, suppliers)),
        np.empty(room, np.int64),
        np.empty(room),
        np.zeros((6, suppliers + 1)),
        np.zeros((pool, 3 + 2 * suppliers)),
        np.zeros(pool + 2 * suppliers),
        np.full(1, np.inf),
    )


@inline
def cheapest(cost: Array, prices: Array) -> tuple[int, float]:
    """The supplier with the least `cost + price` for one good, and its lead over the next."""
    best, least, second = 0, np.inf, np.inf
    for k in range(len(cost)):
        total = cost[k] + prices[k]
        best, second, least = (k if total < least else best), min(second, max(total, least)), min(least, total)
    return best, second - least


@inline
def respond(bid: float, demand: Array, cost: Array, prices: Array, load: Array) -> tuple[float, float, float]:
    """Write the `load` of the cheapest routing. Returns the bid less shipping, less prices too, and the stability."""
    value, charge, units, lead = bid, 0.0, 0.0, np.inf
    for k in range(cost.shape[1]):
        load[k] = 0.0
    for i in range(len(demand)):
        k, gap = cheapest(cost[i], prices)
        value, charge, units = value - demand[i] * cost[i, k], charge + demand[i] * prices[k], units + demand[i]
        load[k] += demand[i]
        lead = min(lead, gap / 2 if demand[i] > 0 else np.inf)
    margin = value - charge
    stability = abs(margin) / units if units > 0 else np.inf
    return value, margin, min(stability, lead) if margin > 0 else stability


@inline
def _count_in_plan(lp: Plans, j: int, plan: Array, sign: float) -> None:
    suppliers, load = lp.cost.shape[2], lp.vectors[LOAD]
    value, margin, _ = respond(lp.bids[j], lp.demand[j], lp.cost[j], plan[3 + suppliers :], load)
    if margin > 0:
        plan[VALUE] += sign * value
        for k in range(suppliers):
            plan[3 + k] += sign * load[k]


@lean
def _count(lp: Plans, j: int, sign: float) -> None:
    """Add bid `j` to the totals, or with a `sign` of -1 take it out."""
    load = lp.vectors[LOAD]
    _, margin, lp.stability[j] = respond(lp.bids[j], lp.demand[j], lp.cost[j], lp.vectors[CENTRE], load)
    if lp.stability[j] <= lp.radius[0]:
        if sign > 0:
            lp.near[lp.counters[NEAR]] = j
            lp.counters[NEAR] += 1
        for p in range(lp.counters[PLANS]):
            _count_in_plan(lp, j, lp.plans[p], sign)
    elif margin > 0:
        for k in range(lp.cost.shape[2]):
            lp.vectors[FAR_LOAD, k] += sign * load[k]


@lean
def drop(lp: Plans, first: int, last: int) -> None:
    """Take the bids from `first` up to `last` out."""
    for j in range(first, last):
        if j < lp.counters[LOADED] and lp.bids[j] > -np.inf:
            _count(lp, j, -1.0)
        lp.bids[j] = -np.inf


@lean
def _recentre(lp: Plans, wanted: int) -> None:
    """Centre the box on the last prices, with about `wanted` near bids, and forget the plans."""
    count, centre, load = lp.counters[LOADED], lp.vectors[CENTRE], lp.vectors[LOAD]
    for k in range(len(centre)):
        centre[k], lp.vectors[FAR_LOAD, k] = lp.vectors[PRICES, k], 0.0
    for j in range(count):
        alive = lp.bids[j] > -np.inf
        lp.stability[j] = respond(lp.bids[j], lp.demand[j], lp.cost[j], centre, load)[2] if alive else np.inf
    radius = np.inf if 2 * wanted > count else radius_for(lp.stability[:count], wanted, lp.radius[0])
    for k in range(len(centre) - 1):
        radius = max(radius, 1e-6 * centre[k])  # many ties must not shrink the box to a point
    lp.radius[0], lp.counters[NEAR], lp.counters[PLANS] = radius, 0, 0
    for j in range(count):
        if lp.bids[j] > -np.inf:
            _count(lp, j, 1.0)
    lp.counters[NEAR_AT_CENTRING] = lp.counters[NEAR]


@lean
def _solve_master(lp: Plans, master: Program, capacity: Array) -> int:
    """Mix the plans. Returns 0 on trouble, 2 if the prices end on the edge of the box, and else 1."""
    suppliers, count, radius = len(capacity), lp.counters[PLANS], lp.radius[0]
    rhs, column, total = lp.vectors[RHS], lp.vectors[COLUMN], 0.0
    clear(master)
    for k in range(suppliers):
        rhs[k] = capacity[k] - lp.vectors[FAR_LOAD, k]
        total += abs(rhs[k])
    rhs[suppliers] = column[suppliers] = 1.0
    for p in range(count):
        for k in range(suppliers):
            column[k] = lp.plans[p, 3 + k] if lp.plans[p, 3 + k] > 1e-12 * total else 0.0
            total = max(total, column[k])
        append(master, lp.plans[p, VALUE], column, 2.0)
    for trade in range(2 * suppliers if radius < np.inf else 0):  # selling and buying stock bound the prices
        sign = 1.0 if trade % 2 else -1.0
        for k in range(suppliers + 1):
            column[k] = sign if k == trade // 2 else 0.0
        append(master, sign * lp.vectors[CENTRE, trade // 2] - radius, column, 4 * total + 1e-100)
    if not solve(master, rhs, lp.vectors[PRICES]):
        return 0
    write_amounts(master, lp.amounts)
    lp.counters[CLOCK] += 1
    for p in range(count):
        lp.plans[p, WEIGHT] = lp.amounts[p]
        if lp.amounts[p] > 0:
            lp.plans[p, LAST_USED] = lp.counters[CLOCK]
    for trade in range(2 * suppliers if radius < np.inf else 0):
        if lp.amounts[count + trade] > 1e-12 * total:
            return 2
    return 1


@inline
def _profit(plan: Array, prices: Array) -> float:
    profit = plan[VALUE]
    for k in range(len(prices)):
        profit -= prices[k] * plan[3 + k]
    return profit


@lean
def _add_plan(lp: Plans) -> bool:
    """Add the plan of the master's prices if it beats all others at these prices. If not, the master is optimal."""
    suppliers, count, spare = lp.cost.shape[2], lp.counters[PLANS], len(lp.plans) - 1
    plan, prices = lp.plans[spare], lp.vectors[PRICES, :suppliers]
    plan[VALUE], plan[WEIGHT], plan[LAST_USED] = 0.0, 0.0, lp.counters[CLOCK]
    for k in range(suppliers):
        plan[3 + k], plan[3 + suppliers + k] = 0.0, prices[k]
    for index in range(lp.counters[NEAR]):
        if lp.bids[lp.near[index]] > -np.inf:
            _count_in_plan(lp, lp.near[index], plan, 1.0)
    best, oldest = 0.0, 0
    for p in range(count):
        best = max(best, _profit(lp.plans[p], prices))
        oldest = p if lp.plans[p, LAST_USED] < lp.plans[oldest, LAST_USED] else oldest
    if _profit(plan, prices) <= best + 1e-12 * abs(plan[VALUE]):
        return False
    slot = count if count < spare else oldest
    lp.counters[PLANS] = max(count, slot + 1)
    for entry in range(len(plan)):
        lp.plans[slot, entry] = plan[entry]
    return True


@lean
def solve_plans(lp: Plans, master: Program, count: int, capacity: Array) -> bool:
    """Take in the bids up to `count` and solve; the prices are left in `vectors[PRICES]`. False means trouble."""
    for j in range(lp.counters[LOADED], count):
        if lp.bids[j] > -np.inf:
            _count(lp, j, 1.0)
    wanted = 16 + int(math.sqrt(count))
    crowded = lp.counters[LOADED] > 0 and lp.counters[NEAR] > 2 * max(wanted, lp.counters[NEAR_AT_CENTRING])
    stale = lp.counters[CLOCK] > 40 * wanted and lp.counters[NEAR] > 3 * wanted
    lp.counters[LOADED] = count
    if crowded or stale:
        _recentre(lp, wanted)
        lp.counters[CLOCK] = 0
    for _ in range(_MAX_ROUNDS):
        outcome = _solve_master(lp, master, capacity)
        if outcome == 0:
            return False
        if not _add_plan(lp):
            if outcome == 1:
                return True
            wanted = max(2 * wanted, lp.counters[NEAR] * 2 // 3)
            _recentre(lp, wanted)
    return False


@lean
def write_routing(lp: Plans, fractions: Array, routing: Array) -> None:
    """Add the last solve's fractions and flows to arrays of zeros."""
    suppliers = lp.cost.shape[2]
    for j in range(lp.counters[LOADED]):
        near = lp.stability[j] <= lp.radius[0] and lp.stability[j] < np.inf
        for p in range(lp.counters[PLANS] if near else 1):
            prices = lp.plans[p, 3 + suppliers :] if near else lp.vectors[CENTRE, :suppliers]
            weight = lp.plans[p, WEIGHT] if near else 1.0
            if weight > 0 and respond(lp.bids[j], lp.demand[j], lp.cost[j], prices, lp.vectors[LOAD])[1] > 0:
                fractions[j] += weight
                for i in range(lp.demand.shape[1]):
                    routing[j, i, cheapest(lp.cost[j, i], prices)[0]] += weight * lp.demand[j, i]
