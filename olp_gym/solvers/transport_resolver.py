"""The transport LP over a changing list of bids, solved again and again from its last plans."""

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.solvers.highs import solve_transport
from olp_gym.solvers.plans import drop, new_plans, solve_plans, write_routing
from olp_gym.solvers.program import new_program
from olp_gym.support.arrays import Array

MAX_COMPILED_SUPPLIERS = 12  # the number of plans needed grows quickly with the suppliers


class TransportResolver:
    """As `Resolver`, with the suppliers' prices as the result. HiGHS answers where the compiled solver cannot."""

    def __init__(self, m: int, suppliers: int, room: int) -> None:
        self.count = 0
        self._plans = new_plans(m, suppliers, room)
        self._master = new_program(suppliers + 1, len(self._plans.amounts))
        self._fallback: tuple[Array, Array] | None = None

    def add(self, bids: Array, demand: Array, cost: Array | None = None) -> None:
        """Add bids, shapes (k,), (k, m) and (k, m, K)."""
        rows = slice(self.count, self.count + len(bids))
        self._plans.bids[rows], self._plans.demand[rows], self._plans.cost[rows] = bids, demand, cost
        self.count = rows.stop

    def extend(self, instance: Instance) -> None:
        """Add the bids of an instance."""
        self.add(instance.bids, instance.demand, instance.cost)

    def drop(self, first: int, last: int) -> None:
        """Take the bids from `first` up to `last` out for good."""
        drop(self._plans, first, last)

    def solve(self, capacity: Array) -> Array:
        """The suppliers' prices: an optimal dual solution for `capacity`."""
        plans, self._fallback = self._plans, None
        if len(capacity) <= MAX_COMPILED_SUPPLIERS and solve_plans(plans, self._master, self.count, capacity):
            return plans.prices[:-1].copy()
        kept = np.flatnonzero(plans.bids[: self.count] > -np.inf)
        fractions, routing = self._fallback = self._zeros()
        solution = solve_transport(plans.bids[kept], plans.demand[kept], plans.cost[kept], capacity)
        fractions[kept], routing[kept], prices = solution
        return prices

    def allocation(self) -> tuple[Array, Array]:
        """The fractions, shape (n,), and the flows, shape (n, m, K), of the last solve."""
        if self._fallback is not None:
            return self._fallback
        fractions, routing = self._zeros()
        write_routing(self._plans, fractions, routing)
        return np.minimum(fractions, 1.0), routing

    def _zeros(self) -> tuple[Array, Array]:
        return np.zeros(self.count), np.zeros((self.count, *self._plans.cost.shape[1:]))
