"""The call auction for any concave cvxpy expression of the stock. Needs the extra `convex`."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from olp_gym.core import Layout
from olp_gym.lp.base.highs import SolverError
from olp_gym.support import Array, OLPError, require_extra

_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"solver": "CLARABEL"},
    {"solver": "CLARABEL", "max_step_fraction": 0.8, "max_iter": 500},  # exponential cones stall on long steps
    {"solver": "SCS", "eps": 1e-8, "max_iters": 100_000},
)
_NOISE = 1e-7  # an interior point ends this near to a bound that it means


@dataclass(frozen=True)
class Expression:
    """A function from cvxpy's variable for the stock to its utility, or an expression of one such variable."""

    given: Callable[[Any], Any]

    def build(self, resources: int) -> tuple[Any, Any]:
        """The variable and its utility. One that has a term for each resource counts by their mean."""
        require_extra("convex", "a utility that is a cvxpy expression", "cvxpy")
        import cvxpy as cp

        if isinstance(self.given, cp.Expression):
            utility, stock = self.given, next(iter(self.given.variables()), None)
        else:
            try:
                utility = self.given(stock := cp.Variable(resources))
            except Exception as error:
                raise OLPError(f"the utility fails on cvxpy's variable for {resources} resources: {error}") from error
        if not isinstance(utility, cp.Expression) or list(map(id, utility.variables())) != [id(stock)]:
            raise OLPError("a utility must be a cvxpy expression of the stock, and of no other variable")
        if stock is None or stock.shape != (resources,) or utility.size not in (1, resources):
            raise OLPError(
                f"a utility must lead from the stock of {resources} resources to one number, or one for each"
            )
        if not utility.is_concave():
            raise OLPError(f"the utility must be concave by cvxpy's rules, but it is {utility.curvature.lower()}")
        return stock, cp.sum(utility) / utility.size


class Optimum(NamedTuple):
    fractions: Array
    routing: Array | None
    prices: Array
    remaining: Array
    utility: float
    gradient: Array
    """The utility's supergradient that proves it optimal."""


class ConicProgram:
    """max revenue + `w` times the utility, for `n` bids.

    `bids` (n * offers,), `bundles` (n * offers, m), `cost` (n * m, K) and `capacity` are arrays or cvxpy's parameters.
    """

    def __init__(self, layout: Layout, n: int, utility: Expression, w: float, *data: Any) -> None:
        self._stock, expression = utility.build(layout.resources)
        import cvxpy as cp

        bids, bundles, cost, capacity = data
        self._layout, self._n, self._utility = layout, n, w * expression
        self._fractions = fractions = cp.Variable(n * layout.offers, nonneg=True)
        constraints = [cp.sum(cp.reshape(fractions, (n, layout.offers), order="C"), axis=1) <= 1]
        revenue, self._flows = bids @ fractions, None
        if layout.suppliers:
            self._flows = flows = cp.Variable((n * layout.m, layout.suppliers), nonneg=True)
            wanted = cp.multiply(bundles, cp.reshape(fractions, (n, 1), order="C") @ np.ones((1, layout.m)))
            constraints.append(cp.sum(flows, axis=1) == cp.vec(wanted, order="C"))
            revenue, used = revenue - cp.sum(cp.multiply(cost, flows)), cp.sum(flows, axis=0)
        else:
            used = bundles.T @ fractions
        self._balance, self._floor = used + self._stock == capacity, self._stock >= 0
        self._problem = cp.Problem(cp.Maximize(revenue + self._utility), [*constraints, self._balance, self._floor])

    def solve(self) -> Optimum:
        self._reach_the_optimum()
        layout, prices, fractions = self._layout, np.array(self._balance.dual_value), np.array(self._fractions.value)
        fractions = np.where(np.abs(fractions - fractions.round()) < _NOISE, fractions.round(), fractions).clip(0, 1)
        flows = None if self._flows is None else np.array(self._flows.value).clip(0).reshape(self._n, layout.m, -1)
        self._stock.value = remaining = np.maximum(self._stock.value, 0.0)
        shaped, gradient = fractions.reshape(self._n, *layout.bid_shape), prices - self._floor.dual_value
        return Optimum(shaped, flows, prices, remaining, float(self._utility.value), gradient)

    def _reach_the_optimum(self) -> None:
        import cvxpy as cp

        endings = []
        for attempt in _ATTEMPTS:
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Solution may be inaccurate")
                    self._problem.solve(warm_start=False, **attempt)
            except cp.SolverError:
                endings.append(f"{attempt['solver']} failed")
                continue
            if self._problem.status == cp.OPTIMAL and np.isfinite(np.asarray(self._problem.value)):
                return
            endings.append(f"{attempt['solver']} ended {self._problem.status}, at {self._problem.value:g}")
        raise SolverError(
            f"cvxpy found no optimum of the call auction: {'; '.join(dict.fromkeys(endings))}. The utility must be "
            "finite at some stock that can be left"
        )
