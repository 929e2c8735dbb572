"""The convex call auction (CPCAM): max revenue + u(left-over stock), for every kind of bid.

Keeping a segment of stock is one more bid, which offers the utility's slope there. So the program is a hindsight LP,
solved again with ever finer segments around the optimum. That needs only the slope, and does
not stall as exponential cones can. A utility that ties the resources together goes to cvxpy.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from olp_gym._compat.solvers import FOR_AUCTIONS
from olp_gym.core import Instance
from olp_gym.lp.choice import SOLVERS
from olp_gym.lp.convex.conic import ConicProgram, Expression
from olp_gym.lp.convex.utility import AnyUtility, Utility, checked_utility
from olp_gym.lp.formulations import HindsightLP
from olp_gym.lp.hindsight import Solution, optimum
from olp_gym.support import Array, OLPError

_SPLIT = np.linspace(0.0, 1.0, 17)
_MAX_ROUNDS = 40
_PRECISION = 1e-9


class Residuals(NamedTuple):
    """How far a solution is from the KKT conditions. All are zero at the optimum."""

    feasibility: float
    """The most that used and remaining stock differ from a capacity."""
    stationarity: float
    """The most that a price is below ∇u(s), or above it while stock is left (then at most that stock)."""
    complementarity: float
    """The most that any bid would gain, at the prices, by another fraction, option or routing."""


@dataclass(frozen=True, eq=False)
class Auction(Solution):
    """The `value` is the `revenue` plus the utility of the `remaining` stock."""

    revenue: float = field(kw_only=True)
    residuals: Residuals = field(kw_only=True)


def call_auction(instance: Instance, utility: AnyUtility = "log", w: float = 1.0) -> Auction:
    """Solve the convex call auction. With `log`, a resource that can have no stock makes the value -inf."""
    function, w = checked_utility(utility, w)
    if instance.outcomes:
        raise OLPError("a call auction has no outcomes: for one that knows them, pass instance.as_it_turned_out()")
    if isinstance(function, Expression):
        return _by_cvxpy(instance, function, w)
    scale, n, lp = w / len(instance.capacity), instance.n, SOLVERS.hindsight_lp(instance)
    most = instance.capacity + lp.returns()
    knots = [np.unique(np.append(top * _SPLIT, top * 0.25 ** np.arange(3, 12))) for top in most]
    for _ in range(_MAX_ROUNDS):
        owners = np.repeat(np.arange(len(knots)), [len(points) - 1 for points in knots])
        widths = np.concatenate([np.diff(points) for points in knots])
        slopes = function.gradient(np.concatenate([points[:-1] for points in knots]) + widths / 2, scale)
        solution = optimum(FOR_AUCTIONS.hindsight_lp(lp.with_buyers(owners, widths, slopes)))
        stock = np.bincount(owners, solution.fractions.reshape(-1, instance.layout.offers)[n:, 0] * widths, len(knots))
        finer = [_refine(*each, function, scale) for each in zip(knots, stock, most, strict=True)]
        if all(new is old for new, old in zip(finer, knots, strict=True)):
            break
        knots = finer

    fractions, routing = solution.fractions[:n], None if solution.routing is None else solution.routing[:n]
    revenue, used = lp.outcome(fractions, routing)
    gradient = function.gradient(stock, scale)
    # Where the segments do not pin a price down, as for a resource that nobody takes, the slope does.
    pinned = (stock > 0) & (stock < most * (1 - _PRECISION)) & (solution.prices > 0)
    prices = np.where(pinned, solution.prices, np.maximum(solution.prices, gradient))
    remaining = np.where(solution.prices > 0, stock, np.maximum(instance.capacity - used, 0.0))
    residuals = _residuals(lp, fractions, routing, prices, remaining, function.gradient(remaining, scale))
    value = revenue + function.total(remaining, w)
    return Auction(value, fractions, prices, remaining, routing, revenue=revenue, residuals=residuals)


def _by_cvxpy(instance: Instance, utility: Expression, w: float) -> Auction:
    cost = None if instance.cost is None else instance.cost.reshape(instance.n * instance.m, -1)
    data = instance.bids.ravel(), instance.bundles, cost, instance.capacity
    best, lp = ConicProgram(instance.layout, instance.n, utility, w, *data).solve(), SOLVERS.hindsight_lp(instance)
    revenue, allocation = lp.outcome(best.fractions, best.routing)[0], (best.fractions, best.prices, best.remaining)
    residuals = _residuals(lp, best.fractions, best.routing, best.prices, best.remaining, best.gradient)
    return Auction(revenue + best.utility, *allocation, best.routing, revenue=revenue, residuals=residuals)


def _refine(knots: Array, stock: float, most: float, function: Utility, scale: float) -> Array:
    """Split the segments on both sides of `stock`, unless they are fine enough: then `knots` itself comes back."""
    if len(knots) < 2:
        return knots
    nearest = int(np.abs(knots - stock).argmin())
    around = knots[max(nearest - 1, 0) : nearest + 2]
    slopes = function.gradient(around, scale)
    coarse = (-np.diff(slopes) > _PRECISION * slopes[1:] + 1e-14 * scale) & (np.diff(around) > 1e-12 * most)
    if not coarse.any():
        return knots
    inner = around[:-1][coarse, None] + np.diff(around)[coarse, None] * _SPLIT[1:-1]
    return np.unique(np.append(knots, inner))


def _residuals(
    lp: HindsightLP, fractions: Array, routing: Array | None, prices: Array, stock: Array, gradient: Array
) -> Residuals:
    used, earned = lp.outcome(fractions, routing)[1], lp.earned(fractions, routing, prices)
    return Residuals(
        float(np.abs(used + stock - lp.instance.capacity).max()),
        float(np.abs(np.minimum(prices - gradient, stock)).max()),
        float(np.abs(np.maximum(lp.margins(prices), 0.0) - earned).max()),
    )
