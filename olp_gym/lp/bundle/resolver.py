"""The resolvers of bids for one bundle each."""

from typing import Any

import numpy as np

from olp_gym._jit import FastCall
from olp_gym._jit.interpret import Runner, compiled, interpreted, needs_compiling
from olp_gym.core import Instance, Layout, dense
from olp_gym.core.kinds.bundle import BID, DEMAND
from olp_gym.lp.base.highs import HighsProgram, SolverError, solve_lp
from olp_gym.lp.base.resolver import Allocation, Resolver
from olp_gym.lp.bundle.non_zeros import are_worth_holding
from olp_gym.lp.bundle.program import NOISE, Program, new_program, set_uppers
from olp_gym.lp.bundle.simplex import extend_and_solve, value_of, write_amounts
from olp_gym.support import Array

_MAX_INTERPRETED = 100_000  # bids times resources squared: about two seconds
_FIRST_TURN = iter([True])


def runner_for_one_solve(n: int, m: int) -> Runner:
    """A process's first small LP does not wait for the compiler, as it may be the only one."""
    small = n * max(m, 10) ** 2 <= _MAX_INTERPRETED
    return interpreted if small and next(_FIRST_TURN, False) and needs_compiling(extend_and_solve) else compiled


class BundleResolver(Resolver):
    """For up to `room` bids, by the compiled simplex. `noise` is that of its `Program` where bundles are sparse."""

    def __init__(self, layout: Layout, room: int, run: Runner = compiled, noise: float = NOISE) -> None:
        super().__init__(layout)
        self._rows, self._uppers = np.empty((room, layout.bid_size)), np.ones(room)
        self._loaded = 0  # the bids that the solver has been given
        self._program: Program | None = None  # made for the first solve, when the bids show how sparse they are
        self._run, self._noise, self._kernel = run, noise, FastCall(run(extend_and_solve))
        self._free, self._searched = np.zeros(0, int), 0  # the bids that pay for no demand, among the first so many

    def add(self, rows: Array) -> None:
        first, self.count = self.count, self.count + len(rows)
        self._rows[first : self.count] = rows[:, : self.layout.bid_size]

    def add_columns(self, bids: Array, demand: Array) -> None:
        """As `add`, from arrays of shapes (k,) and (k, m)."""
        first, self.count = self.count, self.count + len(bids)
        self._rows[first : self.count, BID], self._rows[first : self.count, DEMAND:] = bids, demand

    def extend(self, instance: Instance) -> None:
        self.add_columns(instance.bids.ravel(), dense(instance.bundles))

    def drop(self, first: int, last: int) -> None:
        self.set_uppers(first, np.zeros(last - first))

    def set_uppers(self, first: int, uppers: Array) -> None:
        """Change the upper bounds of the bids from `first` on, which are 1 to begin with."""
        self._uppers[first : first + len(uppers)] = uppers
        if first < self._loaded:
            self._set_loaded_uppers(first, self._uppers[first : min(first + len(uppers), self._loaded)])

    def _set_loaded_uppers(self, first: int, uppers: Array) -> None:
        set_uppers(self._program, first, uppers)

    def _columns(self, first: int = 0) -> tuple[Array, Array, Array]:
        """The offers, demands and upper bounds of the bids from `first` on."""
        rows = self._rows[first : self.count]
        return rows[:, BID], rows[:, DEMAND:], self._uppers[first : self.count]

    def _solve_from_basis(self, capacity: Array, prices: Array) -> bool:
        if self._program is None:
            sparse = are_worth_holding(self._rows[: self.count, DEMAND:])
            self._program = new_program(len(capacity), len(self._rows), self._run, sparse)
            self._program.state.noise = self._noise if sparse else 0.0
        self._loaded = self.count
        return self._kernel.call(self._program, self._rows, self._uppers, self.count, capacity, prices)

    def _forget_basis(self) -> None:
        self._loaded = 0  # the kernel has emptied the program

    def _solve_cold(self, capacity: Array) -> tuple[Allocation, Array]:
        amounts, prices = solve_lp(*self._columns(), capacity)
        return self._allocation(amounts), prices

    def _allocation_of_basis(self) -> Allocation:
        amounts = np.zeros(self.count)
        self._run(write_amounts)(self._program, amounts)
        return self._allocation(amounts)

    def _allocation(self, amounts: Array) -> Allocation:
        free, amounts = self._free_bids(), np.minimum(amounts, self._uppers[: self.count])
        amounts[free] = self._uppers[free]
        return Allocation(amounts.reshape(-1, *self.layout.bid_shape))

    def _free_bids(self) -> Array:
        """Those that pay and ask for nothing. They are taken whole, and the simplex leaves them out."""
        if self._searched < self.count:
            bids, demand, _ = self._columns(self._searched)
            found = self._searched + np.flatnonzero((bids > 0) & ~demand.any(axis=1))
            self._free, self._searched = np.append(self._free, found), self.count
        return self._free

    def _revenue(self, allocation: Allocation) -> float:
        return float((self._rows[: self.count, BID] * allocation.fractions.ravel()).sum())

    def _value_of_basis(self) -> float:
        free = self._free_bids()
        return value_of(self._program) + float((self._rows[free, BID] * self._uppers[free]).sum())


class HighsResolver(BundleResolver):
    """By a warm HiGHS, for so many resources that a dense inverse would cost too much. A copy starts afresh."""

    _highs: HighsProgram

    def _set_loaded_uppers(self, first: int, uppers: Array) -> None:
        self._highs.set_uppers(first, uppers)

    def _solve_from_basis(self, capacity: Array, prices: Array) -> bool:
        if not self._has_basis:
            self._highs = HighsProgram(*self._columns())
        elif self._loaded < self.count:
            self._highs.add(*self._columns(self._loaded))
        self._loaded = self.count
        try:
            prices[:] = self._highs.solve(capacity)
        except SolverError:
            return False
        return True

    def _allocation_of_basis(self) -> Allocation:
        return self._allocation(self._highs.amounts())

    def _value_of_basis(self) -> float:
        return self._revenue(self._allocation_of_basis())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_highs": None, "_has_basis": False, "_loaded": 0}
