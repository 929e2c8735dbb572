"""Several LPs of plain bids that lose their bids in step, and are solved again in one compiled call."""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

from olp_gym._jit.compiler import jit, lean
from olp_gym._jit.memory import aligned_zeros
from olp_gym.core.bundles import dense
from olp_gym.core.instance import Instance
from olp_gym.lp.bundle.non_zeros import NonZeros, are_worth_holding
from olp_gym.lp.bundle.program import NOISE, Basis, Program, WorkingSet, append, clear, new_program, set_uppers
from olp_gym.lp.bundle.scan import add_product
from olp_gym.lp.bundle.simplex import solve
from olp_gym.lp.highs import solve_lp
from olp_gym.support.arrays import Array


class StackedTails:
    """The LP of each instance's bids from some `first` on. The instances have one shape, and one offer a bid."""

    def __init__(self, instances: Sequence[Instance]) -> None:
        count, n, m = len(instances), instances[0].n, instances[0].m
        self._bids, self._entries = np.empty((count, n)), np.empty((count, m, n))
        for k, instance in enumerate(instances):
            self._bids[k], self._entries[k] = instance.bids.ravel(), dense(instance.bundles).T
        program = new_program(m, n, sparse=are_worth_holding(self._entries[0].T))
        self._programs, self._dropped = stacked(program, count), 0
        self._programs.state["noise"] = 0.0 if program.sparse is None else NOISE

    def solve(self, first: int, capacity: Array) -> Array:
        """A row of optimal prices for each instance. `first` never falls."""
        prices, solved = np.empty(self._entries.shape[:2]), np.empty(len(self._bids), bool)
        if not _solve_all(self._programs, self._bids, self._entries, self._dropped, first, capacity, prices, solved):
            for k in np.flatnonzero(~solved):
                uppers = 1.0 * (np.arange(self._bids.shape[1]) >= first)
                prices[k] = solve_lp(self._bids[k], self._entries[k].T, uppers, capacity)[1]
        self._dropped = first
        return prices

    def surplus(self, first: int, prices: Array, which: Array) -> Array:
        """For the instances in `which`, the sum of the positive margins at their row of `prices`."""
        return _surplus(self._bids, self._entries, first, prices, which)


def stacked(record: Any, count: int) -> Any:
    """Room for `count` programs like this one, as one whose fields have a leading axis. Each needs a `clear`."""
    if isinstance(record, tuple):
        return type(record)(*(stacked(field, count) for field in record))
    return None if record is None else aligned_zeros((count, *record.shape), record.dtype)


def _non_zeros_at(stack: Any, k: int) -> NonZeros | None:
    return stack and NonZeros(*(field[k] for field in stack))


@overload(_non_zeros_at, strict=False)
def _compiled_non_zeros_at(stack: Any, k: Any) -> Any:
    if isinstance(stack, types.NoneType):
        return lambda stack, k: None
    return lambda stack, k: NonZeros(
        stack.starts[k], stack.resources[k], stack.amounts[k], stack.listed[k], stack.places[k]
    )


@numba.njit(inline="always")  # a compiled function cannot return a tuple that holds a record
def program_at(stack: Program, k: int) -> Program:
    basis, near = stack.basis, stack.working
    return Program(
        stack.state[k],
        stack.rows[k],
        stack.columns[k],
        stack.entries[k],
        Basis(basis.inverse[k], basis.values[k], basis.norms[k], basis.entering[k], basis.terms[k]),
        WorkingSet(
            near.members[k], near.entries[k], near.sides[k], near.reduced[k], near.rates[k], near.breakpoints[k]
        ),
        stack.scratch[k],
        _non_zeros_at(stack.sparse, k),
    )


@jit
def _solve_all(
    stack: Program, bids: Array, entries: Array, dropped: int, first: int, capacity: Array, prices: Array, solved: Array
) -> bool:
    """A program that meets numerical trouble starts afresh, and is left empty if that fails too."""
    zeros, demand = np.zeros(first - dropped), np.empty(len(capacity))
    for k in range(len(bids)):
        lp = program_at(stack, k)
        solved[k] = False
        if lp.state.columns > len(capacity):
            set_uppers(lp, dropped, zeros)
            solved[k] = solve(lp, capacity, prices[k])
        if not solved[k]:
            _load(lp, bids[k], entries[k], first, demand)
            solved[k] = solve(lp, capacity, prices[k])
        if not solved[k]:
            clear(lp)
    return bool(solved.all())


@lean
def _load(lp: Program, bids: Array, entries: Array, first: int, demand: Array) -> None:
    clear(lp)
    for j in range(len(bids)):
        for i in range(len(demand)):
            demand[i] = entries[i, j]
        append(lp, bids[j], demand, 1.0 if j >= first else 0.0)


@jit
def _surplus(bids: Array, entries: Array, first: int, prices: Array, which: Array) -> Array:
    totals = np.zeros(len(which))
    for place, k in enumerate(which):
        margins = bids[k, first:].copy()
        add_product(margins, -1.0, prices[k], entries[k], first)
        for margin in margins:
            totals[place] += max(margin, 0.0)
    return totals
