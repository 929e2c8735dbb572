"""An LP over a changing list of bids, solved again and again from its last basis."""

from collections.abc import Callable
from typing import Any

import numpy as np

from olp_gym._jit.compiler import compiled_for, lean
from olp_gym._jit.interpret import Runner, compiled, interpreted, needs_compiling
from olp_gym.core.instance import Instance
from olp_gym.lp.bundle.non_zeros import are_worth_holding
from olp_gym.lp.bundle.program import NOISE, Program, append, clear, new_program, set_uppers
from olp_gym.lp.bundle.simplex import solve, write_amounts
from olp_gym.lp.highs import HighsProgram, SolverError, solve_lp
from olp_gym.support.arrays import Array

MAX_DENSE_RESOURCES = 1000  # above this a dense inverse costs too much, and HiGHS answers
MAX_DENSE_V0 = 150  # the same for the policies of version 0
_MAX_INTERPRETED = 100_000  # bids times resources squared: about two seconds
_FIRST_TURN = iter([True])


@lean
def _extend_and_solve(
    lp: Program, bids: Array, demand: Array, uppers: Array, count: int, capacity: Array, prices: Array
) -> bool:
    for j in range(lp.state.columns - len(capacity), count):
        append(lp, bids[j], demand[j], uppers[j])
    return solve(lp, capacity, prices)


def is_dense(m: int, v0: bool) -> bool:
    """Whether the compiled simplex takes so many resources."""
    return m <= (MAX_DENSE_V0 if v0 else MAX_DENSE_RESOURCES)


def runner_for_one_solve(n: int, m: int) -> Runner:
    """A process's first small LP does not wait for the compiler, as it may be the only one."""
    small = n * max(m, 10) ** 2 <= _MAX_INTERPRETED
    return interpreted if small and next(_FIRST_TURN, False) and needs_compiling(_extend_and_solve) else compiled


class Resolver:
    """max bids·x with demandᵀx <= capacity and 0 <= x <= upper, for up to `room` bids.

    The compiled simplex does the work, or a warm HiGHS where there are many resources. After numerical trouble the
    solver starts afresh, and if that fails too, a cold and carefully scaled HiGHS gives this one answer.
    """

    def __init__(self, m: int, room: int, run: Runner = compiled, v0: bool = False) -> None:
        self.count, self._run, self._v0 = 0, run, v0
        self._bids, self._demand, self._uppers = np.empty(room), np.empty((room, m)), np.ones(room)
        self._capacity = np.empty(m)
        self._loaded = 0  # the bids that the solver has been given
        self._program: Program | None = None  # made for the first solve, when the bids show how sparse they are
        self._kernel: Callable[..., bool] | None = None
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
        self._capacity[:] = capacity
        capacity = self._capacity
        prices = self._try(capacity)
        if prices is None and warm:
            prices = self._try(capacity)
        if prices is None:
            self._fallback, prices = solve_lp(*self._columns(0), capacity)
        return prices

    def solve_then_add(self, observation: Array, factor: float, prices: Array) -> None:
        """Write the `prices`, a contiguous row, for `factor` times the observation's stock, and then add its bid.

        It is `solve` and `add` with less Python, which takes longer than a warm solve of few resources.
        """
        count, capacity, end, kernel = self.count, self._capacity, 1 + len(self._capacity), self._kernel
        np.multiply(observation[end:-1], factor, capacity)
        if kernel is None or not self._loaded:
            prices[:] = self.solve(capacity)
        elif kernel(self._program, self._bids, self._demand, self._uppers, count, capacity, prices):
            self._loaded, self._fallback = count, None
        else:
            self._run(clear)(self._program)
            self._loaded = 0
            prices[:] = self.solve(capacity)
        self._bids[count], self._demand[count], self.count = observation[0], observation[1:end], count + 1

    def _try(self, capacity: Array) -> Array | None:
        """Solve from the last basis. On trouble, forget that basis and return None."""
        first, self._loaded = self._loaded, self.count
        if self._program is None and is_dense(len(capacity), self._v0):
            sparse = are_worth_holding(self._demand[: self.count])
            self._program = new_program(len(capacity), len(self._bids), self._run, sparse)
            self._program.state.noise = NOISE if sparse and not self._v0 else 0.0
        if self._program is not None:
            prices = np.empty(len(capacity))
            arguments = self._program, self._bids, self._demand, self._uppers, self.count, capacity, prices
            if self._kernel is None:
                self._kernel = compiled_for(self._run(_extend_and_solve), *arguments)
            if self._kernel(*arguments):
                return prices
            self._run(clear)(self._program)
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

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kernel": None}

    def amounts(self) -> Array:
        """The `x` of the last solve."""
        bids, demand, uppers = self._columns(0)
        if self._fallback is not None:
            amounts = self._fallback
        elif self._highs is not None:
            amounts = self._highs.amounts()
        else:
            amounts = np.zeros(self.count)
            self._run(write_amounts)(self._program, amounts)
        return np.where((bids > 0) & ~demand.any(axis=1), uppers, np.minimum(amounts, uppers))


class OneOptionResolver(Resolver):
    """For bids with a single option, which are plain bids with one more axis."""

    def add(self, bids: Array, demand: Array, cost: Array | None = None) -> None:
        super().add(bids[:, 0], demand[:, 0])

    def amounts(self) -> Array:
        return super().amounts()[:, None]
