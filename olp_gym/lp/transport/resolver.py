"""The transport LP over a changing list of bids, solved again and again from its last solution."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from olp_gym._compat.dantzig_wolfe import drop, new_plans, solve_plans, write_routing
from olp_gym._jit.compiler import compiled_for
from olp_gym.core.instance import Instance
from olp_gym.lp.bundle.program import new_program
from olp_gym.lp.highs import solve_transport
from olp_gym.lp.transport.simplex import allocation_of, drop_routes, solve_routes
from olp_gym.lp.transport.state import new_routes
from olp_gym.support.arrays import Array

MAX_PLANNED_SUPPLIERS = 12  # the number of plans needed grows quickly with the suppliers
MAX_ROUTED_SUPPLIERS = 1000  # the inverse is dense


class TransportResolver(ABC):
    """As `Resolver`, with the suppliers' prices as the result. HiGHS answers where the compiled solver cannot."""

    def __init__(self, m: int, suppliers: int, room: int) -> None:
        self.count = 0
        self._bids, self._demand, self._cost = np.empty(room), np.empty((room, m)), np.empty((room, m, suppliers))
        self._fallback: tuple[Array, Array] | None = None

    def add(self, bids: Array, demand: Array, cost: Array | None = None) -> None:
        """Add bids, shapes (k,), (k, m) and (k, m, K)."""
        rows = slice(self.count, self.count + len(bids))
        self._bids[rows], self._demand[rows], self._cost[rows] = bids, demand, cost
        self.count = rows.stop

    def extend(self, instance: Instance) -> None:
        """Add the bids of an instance."""
        self.add(instance.bids, instance.demand, instance.cost)

    @abstractmethod
    def drop(self, first: int, last: int) -> None:
        """Take the bids from `first` up to `last` out for good, and mark them with a bid of -inf."""

    def solve(self, capacity: Array) -> Array:
        """The suppliers' prices: an optimal dual solution for `capacity`."""
        capacity, self._fallback = np.array(capacity, float).reshape(self._cost.shape[2]), None
        if (prices := self._compiled_prices(capacity)) is not None:
            return prices
        kept = np.flatnonzero(self._bids[: self.count] > -np.inf)
        fractions, routing = self._fallback = self._zeros()
        solution = solve_transport(self._bids[kept], self._demand[kept], self._cost[kept], capacity)
        fractions[kept], routing[kept], prices = solution
        return prices

    def allocation(self) -> tuple[Array, Array]:
        """The fractions, shape (n,), and the flows, shape (n, m, K), of the last solve."""
        return self._fallback or self._compiled_allocation()

    def _zeros(self) -> tuple[Array, Array]:
        return np.zeros(self.count), np.zeros((self.count, *self._cost.shape[1:]))

    @abstractmethod
    def _compiled_prices(self, capacity: Array) -> Array | None:
        """None on trouble."""

    @abstractmethod
    def _compiled_allocation(self) -> tuple[Array, Array]: ...


class PlanResolver(TransportResolver):
    """By Dantzig-Wolfe decomposition, for the policies of version 0. With many suppliers HiGHS answers."""

    def __init__(self, m: int, suppliers: int, room: int) -> None:
        super().__init__(m, suppliers, room)
        self._plans = new_plans(self._bids, self._demand, self._cost)
        self._master = new_program(suppliers + 1, len(self._plans.amounts))

    def drop(self, first: int, last: int) -> None:
        drop(self._plans, first, last)

    def _compiled_prices(self, capacity: Array) -> Array | None:
        solved = len(capacity) <= MAX_PLANNED_SUPPLIERS and solve_plans(self._plans, self._master, self.count, capacity)
        return self._plans.prices[:-1].copy() if solved else None

    def _compiled_allocation(self) -> tuple[Array, Array]:
        fractions, routing = self._zeros()
        write_routing(self._plans, fractions, routing)
        return np.minimum(fractions, 1.0), routing


class RouteResolver(TransportResolver):
    """By the dual simplex of `routes`. After trouble it starts afresh."""

    def __init__(self, m: int, suppliers: int, room: int) -> None:
        super().__init__(m, suppliers, room)
        self._routes = new_routes(self._cost)
        self._kernel: Callable[..., bool] | None = None

    def drop(self, first: int, last: int) -> None:
        self._bids[first:last] = -np.inf
        drop_routes(self._routes, first, last)

    def _compiled_prices(self, capacity: Array) -> Array | None:
        prices, warm = np.empty(len(capacity)), self._routes.state.bids > 0
        for _ in range(2 if warm else 1):
            arguments = self._routes, self._bids, self._demand, self.count, capacity, prices
            self._kernel = self._kernel or compiled_for(solve_routes, *arguments)
            if self._kernel(*arguments):
                return prices
            self._routes = new_routes(self._cost)
        return None

    def _compiled_allocation(self) -> tuple[Array, Array]:
        return allocation_of(self._routes)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kernel": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In a copy the program's costs are no longer a view of ours."""
        vars(self).update(state)
        self._routes = self._routes._replace(cost=self._cost.reshape(self._routes.cost.shape))


def transport_resolver(m: int, suppliers: int, room: int, v0: bool) -> TransportResolver:
    """Too many suppliers for a dense inverse go, by way of `PlanResolver`, to HiGHS."""
    return (PlanResolver if v0 or suppliers > MAX_ROUTED_SUPPLIERS else RouteResolver)(m, suppliers, room)
