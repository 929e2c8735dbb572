"""Takes bids in and out of a transport program, and solves it from its last basis."""

import math

import numpy as np

from olp_gym._jit import inline, no_alloc
from olp_gym.lp.bundle.basis import exchange, find_values, transform
from olp_gym.lp.bundle.program import NOWHERE
from olp_gym.lp.bundle.simplex import tolerance_of
from olp_gym.lp.transport.box import NO_WALL, is_too_wide, recentre, watch
from olp_gym.lp.transport.pivot import pivot
from olp_gym.lp.transport.state import (
    ACCEPTED,
    BASIC,
    DROPPED,
    REJECTED,
    Routes,
    lines_of,
    margin_of,
    set_key,
    set_standing,
    write_column,
)
from olp_gym.support import Array

_OPTIMAL = 1e-9
_NOISE = 1e-14
_MAX_AGE = 200


@no_alloc
def solve_routes(lp: Routes, bids: Array, demand: Array, count: int, capacity: Array, prices: Array) -> bool:
    """Take in the bids up to `count`, of which dropped ones are -inf, and write the `prices`. False means trouble."""
    state, suppliers = lp.state, lp.suppliers
    for j in range(state.bids, count):
        _append(lp, bids[j], demand[j])
    for k in range(len(suppliers)):
        suppliers[k].capacity = capacity[k]
    for _ in range(2000 + 400 * len(suppliers)):
        if state.age >= _MAX_AGE and not _invert(lp):
            return False
        if is_too_wide(lp):
            recentre(lp, NO_WALL)
        find_values(lp.basis, suppliers)
        noise = _noise(lp)
        _swap_negative_keys(lp, noise)
        row, excess, tolerance = _leaving(lp, noise)
        if row != NOWHERE:
            if not pivot(lp, row, excess, tolerance):
                return False
        elif _sums_are_stale(lp):
            recentre(lp, NO_WALL)
        elif _basis_holds(lp, prices) and _responses_hold(lp):
            return True
        elif state.age == 0 or not _invert(lp):
            return False
    return False


@inline
def _append(lp: Routes, offer: float, demand: Array) -> None:
    state, j = lp.state, lp.state.bids
    bid = lp.bids[j]
    state.bids += 1
    bid.bid, bid.standing = offer, DROPPED
    if offer == -np.inf:
        return
    for i, index in enumerate(lines_of(lp, j)):
        lp.lines[index].demand, lp.lines[index].due = demand[i], -np.inf if demand[i] > 0 else np.inf
        bid.units += demand[i]
    if state.spread == 0.0 and bid.units > 0:
        state.mean_width = state.spread = 0.1 * abs(offer) / bid.units if offer != 0.0 else 1.0
    bid.standing = BASIC  # for now, so that its keys are kept
    watch(lp, j, 1.0)
    set_standing(lp, j, ACCEPTED if margin_of(lp, j) > 0 else REJECTED)


@no_alloc
def drop_routes(lp: Routes, first: int, last: int) -> None:
    """Take the bids from `first` up to `last` out. A basic fraction stays, with a bound of 0, until it leaves."""
    for j in range(first, min(last, lp.state.bids)):
        if lp.bids[j].standing != BASIC:
            set_standing(lp, j, DROPPED)
    for slot in range(len(lp.variables)):
        variable = lp.variables[slot]
        if first <= variable.bid < last and variable.line == NOWHERE:
            variable.upper = 0.0


@inline
def _noise(lp: Routes) -> float:
    """The units that rounding may put into any basic value, even that of a supplier who has and ships nothing."""
    units = 0.0
    for k in range(len(lp.suppliers)):
        owner = lp.variables[k].bid
        units += lp.suppliers[k].gross + (lp.bids[owner].units if owner != NOWHERE else 0.0)
    return _NOISE * units


@inline
def _swap_negative_keys(lp: Routes, noise: float) -> None:
    """Where a key would ship less than nothing, make it a shift, which can leave, and a larger shift the key."""
    rows, values = lp.suppliers, lp.basis.values
    for r in range(len(rows)):
        variable = lp.variables[rows[r].basic]
        if variable.supplier == NOWHERE:
            lp.bids[variable.bid].fraction = values[r]
    for r in range(len(rows)):
        variable = lp.variables[rows[r].basic]
        if variable.line != NOWHERE:
            lp.lines[variable.line].flow = lp.lines[variable.line].demand * lp.bids[variable.bid].fraction
    for r in range(len(rows)):
        variable = lp.variables[rows[r].basic]
        if variable.line != NOWHERE:
            lp.lines[variable.line].flow -= values[r]
    for r in range(len(rows)):
        variable = lp.variables[rows[r].basic]
        if variable.line != NOWHERE and lp.lines[variable.line].flow < min(values[r], 0.0) - noise:
            _swap_key(lp, r)


@inline
def _swap_key(lp: Routes, row: int) -> None:
    """The key's flow is the line's share of the fraction less its shifts, and so is its row of the inverse."""
    rows, basis, shift = lp.suppliers, lp.basis, lp.variables[lp.suppliers[row].basic]
    line, inverse = lp.lines[shift.line], lp.basis.inverse
    for r in range(len(rows)):
        other = lp.variables[rows[r].basic]
        if other.bid == shift.bid and r != row and (other.line == shift.line or other.line == NOWHERE):
            weight = -line.demand if other.line == NOWHERE else 1.0
            for k in range(len(rows)):
                inverse[k, row] += weight * inverse[k, r]
    basis.norms[row] = 0.0
    for k in range(len(rows)):
        inverse[k, row] = -inverse[k, row]
        basis.norms[row] += inverse[k, row] * inverse[k, row]
    key = line.key
    set_key(lp, shift.bid, shift.line, shift.supplier)
    shift.supplier, basis.values[row], line.flow = key, line.flow, basis.values[row]


@inline
def _leaving(lp: Routes, noise: float) -> tuple[int, float, float]:
    """The row of steepest edge among those out of bounds, or NOWHERE; by how much it is out; and its tolerance."""
    best, best_score, best_excess, best_tolerance = NOWHERE, 0.0, 0.0, 0.0
    for r in range(len(lp.suppliers)):
        value = lp.basis.values[r]
        excess = min(value, 0.0) + max(value - lp.variables[lp.suppliers[r].basic].upper, 0.0)
        score = excess * excess / lp.basis.norms[r]
        if (score >= best_score) & (excess != 0.0):
            tolerance = tolerance_of(lp.suppliers, lp.basis.inverse, r, 0.0) + noise * math.sqrt(lp.basis.norms[r])
            if abs(excess) > tolerance:
                best, best_score, best_excess, best_tolerance = r, score, excess, tolerance
    return best, best_excess, best_tolerance


@inline
def _sums_are_stale(lp: Routes) -> bool:
    """Whether large bids have come and gone, so that the tolerances, which allow for their rounding, are too wide."""
    stale = False
    for k in range(len(lp.suppliers)):
        stale |= lp.suppliers[k].gross > 100 * (abs(lp.suppliers[k].used) + lp.suppliers[k].capacity)
    return stale


@no_alloc
def _invert(lp: Routes) -> bool:
    """Invert the basis afresh, by pivoting its columns into the identity, and price from it. False if singular."""
    rows, basis = lp.suppliers, lp.basis
    for r in range(len(rows)):
        rows[r].basic, rows[r].price = NOWHERE, 0.0
        for k in range(len(rows)):
            basis.inverse[r, k] = 1.0 if k == r else 0.0
    for slot in range(len(rows)):
        write_column(lp, lp.variables[slot])
        transform(basis, None, lp.column, 0)
        best, largest = NOWHERE, 0.0
        for r in range(len(rows)):
            if rows[r].basic == NOWHERE and abs(basis.entering[r]) > largest:
                best, largest = r, abs(basis.entering[r])
        if best == NOWHERE:
            return False
        exchange(basis, rows, best, slot)
    for r in range(len(rows)):
        earned, _ = write_column(lp, lp.variables[rows[r].basic])
        for k in range(len(rows)):
            rows[k].price += earned * basis.inverse[k, r]
    lp.state.age = 0
    return True


@no_alloc
def _basis_holds(lp: Routes, prices: Array) -> bool:
    """Write the prices without the perturbation. Check that they match the basis, and its values the capacity."""
    rows, residuals, terms, good = lp.suppliers, lp.basis.entering, lp.basis.terms, True
    highest, largest = _highest_price(lp), 0.0
    for k in range(len(rows)):
        residuals[k], terms[k], prices[k] = rows[k].capacity - rows[k].used, rows[k].capacity + rows[k].gross, 0.0
        largest = max(largest, terms[k])
    for r in range(len(rows)):
        earned, exact = write_column(lp, lp.variables[rows[r].basic])
        charged, units = 0.0, 0.0
        for k in range(len(rows)):
            entry = lp.column[k, 0]
            charged, units = charged + entry * rows[k].price, units + abs(entry)
            residuals[k] -= entry * lp.basis.values[r]
            terms[k] += abs(entry * lp.basis.values[r])
            prices[k] += exact * lp.basis.inverse[k, r]
        good &= abs(earned - charged) <= _OPTIMAL * highest * units
    for k in range(len(rows)):
        good &= abs(residuals[k]) <= _OPTIMAL * terms[k] + 1e-13 * largest and rows[k].price >= -_OPTIMAL * highest
        prices[k] = max(prices[k], 0.0)
    for slot in range(len(rows)):
        if lp.variables[slot].bid == NOWHERE:
            prices[lp.variables[slot].supplier] = 0.0
    return good


@no_alloc
def _responses_hold(lp: Routes) -> bool:
    """Whether each watched bid has its best response to the prices."""
    rows, highest, good = lp.suppliers, _highest_price(lp), True
    lp.state.rival_scans += lp.state.rivals
    for place in range(lp.state.watched):
        watched = lp.watched[place]
        bid = lp.bids[watched.bid]
        for index in range(watched.first, watched.last):
            rival = lp.rivals[index]
            line = lp.lines[rival.line]
            gap = rival.cost + rows[rival.supplier].price - line.cost - rows[line.key].price
            good &= gap >= -_OPTIMAL * (highest + abs(line.cost))
        if watched.marginal and bid.standing <= ACCEPTED:
            margin = margin_of(lp, watched.bid) * (1.0 if bid.standing == ACCEPTED else -1.0)
            good &= margin >= -_OPTIMAL * (highest * bid.units + abs(bid.bid))
            lp.state.margin_scans += lp.state.goods
    return good


@inline
def _highest_price(lp: Routes) -> float:
    highest = 1e-6 * lp.state.spread  # prices that have all fallen back to 0 keep some rounding
    for k in range(len(lp.suppliers)):
        highest = max(highest, lp.suppliers[k].price)
    return highest


@no_alloc
def value_of(lp: Routes) -> float:
    """The optimum of the last solve."""
    value = lp.state.earned
    for r in range(len(lp.suppliers)):
        value += lp.basis.values[r] * write_column(lp, lp.variables[lp.suppliers[r].basic])[1]
    return value


def allocation_of(lp: Routes) -> tuple[Array, Array]:
    """The fractions, shape (n,), and the flows, shape (n, m, K), of the last solve."""
    n, m = lp.state.bids, lp.state.goods
    fractions, lines = lp.bids["fraction"][:n].clip(0.0, 1.0), lp.lines[: n * m]
    wanted, flows = lines["demand"] * np.repeat(fractions, m), np.zeros((n * m, len(lp.suppliers)))
    variables = lp.variables[lp.suppliers["basic"]]
    shifts = variables["line"] != NOWHERE
    flows[variables["line"][shifts], variables["supplier"][shifts]] = lp.basis.values[shifts].clip(0.0)
    shifted = flows.sum(axis=1)
    over = shifted > wanted  # by rounding
    flows[over] *= (wanted[over] / shifted[over])[:, None]
    flows[np.arange(n * m), lines["key"]] = np.maximum(wanted - shifted, 0.0)
    return fractions, flows.reshape(n, m, -1)
