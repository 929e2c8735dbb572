"""The resolvers of bids whose goods are shipped. Their prices are those of the suppliers."""

from typing import Any, NamedTuple

import numpy as np

from olp_gym._jit import FastCall
from olp_gym.core import Instance, Layout
from olp_gym.lp.base.highs import solve_transport
from olp_gym.lp.base.resolver import Allocation, Resolver
from olp_gym.lp.transport.simplex import allocation_of, drop_routes, solve_routes, value_of
from olp_gym.lp.transport.state import Routes, new_routes
from olp_gym.support import Array


class TransportResolver(Resolver):
    """For up to `room` bids, of which a dropped one offers -inf. It keeps no basis, so HiGHS gives every answer."""

    def __init__(self, layout: Layout, room: int) -> None:
        super().__init__(layout)
        self._bids, self._demand, self._cost = (np.empty((room, *shape)) for shape in layout.kind.shapes)

    def add(self, rows: Array) -> None:
        self._store(*self.layout.split(rows))

    def extend(self, instance: Instance) -> None:
        self._store(instance.bids, instance.demand, instance.cost)

    def _store(self, bids: Array, demand: Array, cost: Array | None) -> None:
        rows = slice(self.count, self.count + len(bids))
        self._bids[rows], self._demand[rows], self._cost[rows] = bids, demand, cost
        self.count = rows.stop

    def drop(self, first: int, last: int) -> None:
        self._bids[first:last] = -np.inf

    def _solve_from_basis(self, capacity: Array, prices: Array) -> bool:
        return False

    def _forget_basis(self) -> None:
        """There is none."""

    def _solve_cold(self, capacity: Array) -> tuple[Allocation, Array]:
        kept, (fractions, routing) = np.flatnonzero(self._bids[: self.count] > -np.inf), self._zeros()
        solution = solve_transport(self._bids[kept], self._demand[kept], self._cost[kept], capacity)
        fractions[kept], routing[kept], prices = solution
        return Allocation(fractions, routing), prices

    def _zeros(self) -> tuple[Array, Array]:
        return np.zeros(self.count), np.zeros((self.count, *self._cost.shape[1:]))

    def _allocation_of_basis(self) -> Allocation:
        return Allocation(*self._zeros())

    def _revenue(self, allocation: Allocation) -> float:
        taken = np.flatnonzero(allocation.fractions)
        shipping = (self._cost[: self.count] * np.asarray(allocation.routing)).sum()
        return float((self._bids[taken] * allocation.fractions[taken]).sum() - shipping)


class _Warm(NamedTuple):
    state: Array
    """That of the `Routes`, as its only item: a list of numba's cannot hold a bare record."""
    other_fields: Any
    bids: Array
    demand: Array

    def value_without(self, first: int, last: int, capacity: Array, prices: Array) -> float:
        routes = Routes(self.state[0], *self.other_fields)
        drop_routes(routes, first, last)
        return value_of(routes) if solve_routes(routes, self.bids, self.demand, 0, capacity, prices) else np.nan


class RouteResolver(TransportResolver):
    """By the compiled simplex."""

    def __init__(self, layout: Layout, room: int) -> None:
        super().__init__(layout, room)
        self._solve_kernel, self._value_kernel = FastCall(solve_routes), FastCall(value_of)
        self._forget_basis()

    def drop(self, first: int, last: int) -> None:
        super().drop(first, last)
        drop_routes(self._routes, first, last)

    def _solve_from_basis(self, capacity: Array, prices: Array) -> bool:
        return self._solve_kernel.call(self._routes, self._bids, self._demand, self.count, capacity, prices)

    def _forget_basis(self) -> None:
        self._routes = new_routes(self._cost)

    def warm_program(self) -> _Warm | None:
        state = np.array([self._routes.state])
        self._routes = self._routes._replace(state=state[0])
        return _Warm(state, self._routes[1:], self._bids, self._demand) if self._has_basis else None

    def _allocation_of_basis(self) -> Allocation:
        return Allocation(*allocation_of(self._routes))

    def _value_of_basis(self) -> float:
        return self._value_kernel.call(self._routes)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In a copy the program's costs are no longer a view of ours."""
        vars(self).update(state)
        self._routes = self._routes._replace(cost=self._cost.reshape(self._routes.cost.shape))
