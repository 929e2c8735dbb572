"""An LP over a changing list of bids, solved again and again from its last basis."""

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.solvers.highs import HighsProgram, SolverError, solve_lp
from olp_gym.solvers.program import Program, append, clear, new_program, set_uppers
from olp_gym.solvers.simplex import solve, write_amounts
from olp_gym.support.arrays import Array
from olp_gym.support.jit import lean

MAX_DENSE_RESOURCES = 150  # above this HiGHS's sparse factors beat a dense inverse


@lean
def _extend_and_solve(lp: Program, bids: Array, demand: Array, uppers: Array, capacity: Array, prices: Array) -> bool:
    for j in range(len(bids)):
        append(lp, bids[j], demand[j], uppers[j])
    return solve(lp, capacity, prices)


class Resolver:
    """max bids·x with demandᵀx <= capacity and 0 <= x <= upper, for up to `room` bids.

    The compiled simplex does the work, or a warm HiGHS where there are many resources. After numerical trouble the
    solver starts afresh, and if that fails too, a cold and carefully scaled HiGHS gives this one answer.
    """

    def __init__(self, m: int, room: int) -> None:
        self.count = 0
        self._bids, self._demand, self._uppers = np.empty(room), np.empty((room, m)), np.ones(room)
        self._loaded = 0  # the bids that the solver has been given
        self._program = new_program(m, room) if m <= MAX_DENSE_RESOURCES else None
        self._highs: HighsProgram | None = None
        self._fallback: Array | None = None

    def add(self, bids: Array, demand: Array, cost: Array | None = None) -> None:
        """Add bids, shapes (k,) and (k, m), each with an upper bound of 1. `cost` is for transport, and is ignored."""
        first, self.count = self.count, self.count + len(bids)
        self._bids[first : self.count], self._demand[first : self.count] = bids, demand

    def set_uppers(self, first: int, uppers: Array) -> None:
        """Change the upper bounds of the bids from `first` on."""
        self._uppers[first : first + len(uppers)] = uppers
        known = self._uppers[first : min(first + len(uppers), self._loaded)]
        if self._highs is not None:
            self._highs.set_uppers(first, known)
        elif self._program is not None:
            set_uppers(self._program, first, known)

    def extend(self, instance: Instance) -> None:
        """Add the bids of an instance."""
        self.add(instance.bids, instance.demand, instance.cost)

    def drop(self, first: int, last: int) -> None:
        """Take the bids from `first` up to `last` out for good."""
        self.set_uppers(first, np.zeros(last - first))

    def solve(self, capacity: Array) -> Array:
        """The prices: an optimal dual solution for `capacity`."""
        warm, self._fallback = self._loaded > 0, None
        prices = self._try(capacity)
        if prices is None and warm:
            prices = self._try(capacity)
        if prices is None:
            self._fallback, prices = solve_lp(*self._columns(0), capacity)
        return prices

    def _try(self, capacity: Array) -> Array | None:
        """Solve from the last basis. On trouble, forget that basis and return None."""
        first, self._loaded = self._loaded, self.count
        if self._program is not None:
            prices = np.empty(len(capacity))
            if _extend_and_solve(self._program, *self._columns(first), capacity, prices):
                return prices
            clear(self._program)
        else:
            if self._highs is None:
                self._highs = HighsProgram(*self._columns(0))
            elif first < self.count:
                self._highs.add(*self._columns(first))
            try:
                return self._highs.solve(capacity)
            except SolverError:
                self._highs = None
        self._loaded = 0
        return None

    def _columns(self, first: int) -> tuple[Array, Array, Array]:
        rows = slice(first, self.count)
        return self._bids[rows], self._demand[rows], self._uppers[rows]

    def amounts(self) -> Array:
        """The `x` of the last solve."""
        bids, demand, uppers = self._columns(0)
        if self._fallback is not None:
            amounts = self._fallback
        elif self._highs is not None:
            amounts = self._highs.amounts()
        else:
            amounts = np.zeros(self.count)
            write_amounts(self._program, amounts)
        return np.where((bids > 0) & ~demand.any(axis=1), uppers, np.minimum(amounts, uppers))


class OneOptionResolver(Resolver):
    """For bids with a single option, which are plain bids with one more axis."""

    def add(self, bids: Array, demand: Array, cost: Array | None = None) -> None:
        super().add(bids[:, 0], demand[:, 0])

    def amounts(self) -> Array:
        return super().amounts()[:, None]
