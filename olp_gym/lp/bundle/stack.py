"""Several LPs of plain bids that lose their bids in step, and are solved again in one compiled call."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from olp_gym._jit import jit, macro, no_alloc
from olp_gym._jit.interpret import interpreted
from olp_gym._jit.memory import aligned_zeros
from olp_gym.core.bundles import dense
from olp_gym.core.instance import Instance
from olp_gym.core.kinds.bundle import BID, DEMAND
from olp_gym.lp.bundle.non_zeros import NonZeros, are_worth_holding
from olp_gym.lp.bundle.program import NOISE, Basis, Program, WorkingSet, clear, new_program, set_uppers
from olp_gym.lp.bundle.scan import add_product
from olp_gym.lp.bundle.simplex import extend_and_solve
from olp_gym.lp.highs import solve_lp
from olp_gym.support.arrays import Array


class StackedLPs:
    """The LP of each instance's bids from some `first` on. The instances have one shape, and one offer a bid."""

    def __init__(self, instances: Sequence[Instance]) -> None:
        count, n, m = len(instances), instances[0].n, instances[0].m
        self._columns, self._uppers = np.empty((count, DEMAND + m, n)), np.ones(n)
        for columns, instance in zip(self._columns, instances, strict=True):
            columns[BID], columns[DEMAND:] = instance.bids.ravel(), dense(instance.bundles).T
        self._programs, self._dropped = new_stack(count, m, n, are_worth_holding(self._columns[0, DEMAND:].T)), 0

    def solve(self, first: int, capacity: Array) -> Array:
        """A row of optimal prices for each instance. `first` never falls."""
        prices, solved = np.empty((len(self._columns), len(capacity))), np.empty(len(self._columns), bool)
        self._uppers[self._dropped : first] = 0.0
        if not _solve_all(self._programs, self._columns, self._uppers, self._dropped, first, capacity, prices, solved):
            for k in np.flatnonzero(~solved):
                prices[k] = solve_lp(self._columns[k, BID], self._columns[k, DEMAND:].T, self._uppers, capacity)[1]
        self._dropped = first
        return prices

    def surplus(self, first: int, prices: Array, which: Array) -> Array:
        """For the instances in `which`, the sum of the positive margins at their row of `prices`."""
        return _surplus(self._columns, first, prices, which)


def new_stack(count: int, m: int, room: int, sparse: bool = False) -> Program:
    """`count` programs, as one whose fields have a leading axis. Each needs a `clear` before its first use."""
    stack = _stacked(new_program(m, room, interpreted, sparse), count)
    stack.state["noise"] = NOISE if sparse else 0.0
    return stack


def _stacked(record: Any, count: int) -> Any:
    if isinstance(record, tuple):
        return type(record)(*(_stacked(field, count) for field in record))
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


@macro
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


@no_alloc
def _solve_all(
    stack: Program,
    columns: Array,
    uppers: Array,
    dropped: int,
    first: int,
    capacity: Array,
    prices: Array,
    solved: Array,
) -> bool:
    all_solved = True
    for k in range(len(columns)):
        lp = program_at(stack, k)
        if lp.state.columns > len(capacity):
            set_uppers(lp, dropped, uppers[dropped:first])
        else:
            clear(lp)
        solved[k] = extend_and_solve(lp, columns[k].T, uppers, len(uppers), capacity, prices[k])
        all_solved &= solved[k]
    return all_solved


@jit
def _surplus(columns: Array, first: int, prices: Array, which: Array) -> Array:
    totals = np.zeros(len(which))
    for place, k in enumerate(which):
        margins = columns[k, BID, first:].copy()
        add_product(margins, -1.0, prices[k], columns[k, DEMAND:], first)
        for margin in margins:
            totals[place] += max(margin, 0.0)
    return totals
