"""Several LPs of plain bids that lose their first bids, and are solved again in one compiled call."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from olp_gym._jit import FastCall, inline, jit, macro, no_alloc
from olp_gym._jit.interpret import interpreted
from olp_gym._jit.memory import aligned_zeros
from olp_gym.core import Instance, dense
from olp_gym.core.kinds.bundle import BID, DEMAND
from olp_gym.lp.base.highs import solve_lp
from olp_gym.lp.bundle.non_zeros import NonZeros, are_worth_holding
from olp_gym.lp.bundle.program import NOISE, Basis, Program, WorkingSet, clear, new_program, set_uppers
from olp_gym.lp.bundle.scan import add_product
from olp_gym.lp.bundle.simplex import extend_and_solve, stays_optimal, value_of
from olp_gym.support import Array, record_type
from olp_gym.support.limits import MAX_BATCH_NUMBERS, check_limit

_COPIES = 3  # of each number: here, in the program, and in its working set
_MEMBER = record_type(
    bids=int,
    dropped=int,
    free=float,  # what those that are left pay for no demand at all, which the simplex leaves out
    value=float,
    solved=bool,
)


class _Stack(NamedTuple):
    """Each has a leading axis for the LPs."""

    members: Array
    columns: Array
    """A column `[bid, demand]` for each bid."""
    uppers: Array
    programs: Any


class StackedLPs:
    """The LPs of the remaining bids of `count` instances, which have one offer a bid. They lose their first bids."""

    def __init__(self, count: int, m: int) -> None:
        self._stack = _Stack(np.zeros(count, _MEMBER), np.empty((count, DEMAND + m, 0)), np.empty((count, 0)), None)
        self._all, self._kernel = np.arange(count), FastCall(_solve_each)

    def load(self, k: int, instance: Instance, spare: int = 0) -> None:
        """Put an instance in place `k`, with room to `add` so many bids."""
        n, bids, demand = instance.n, instance.bids.ravel(), dense(instance.bundles)
        if n + spare > self._stack.uppers.shape[1]:
            self._grow(n + spare, are_worth_holding(demand))
        members, columns, uppers, programs = self._stack
        columns[k, BID, :n], columns[k, DEMAND:, :n], uppers[k] = bids, demand.T, 1.0
        members[k] = n, 0, np.maximum(bids[~demand.any(axis=1)], 0.0).sum(), 0.0, False
        programs.state["columns"][k] = 0

    def add(self, which: Array, bids: Array, demand: Array, uppers: Array) -> None:
        """Give each LP in `which` one more bid, which it never loses."""
        if (places := self._stack.members["bids"][which]).max(initial=0) >= self._stack.uppers.shape[1]:
            self._grow(2 * places.max(), self._stack.programs.sparse is not None)
        members, columns = self._stack.members, self._stack.columns
        columns[which, BID, places], columns[which, DEMAND:, places] = bids, demand
        self._stack.uppers[which, places] = uppers
        members["bids"][which] += 1
        members["free"][which] += np.maximum(bids, 0.0) * uppers * ~demand.any(axis=1)

    def bids_at(self, which: Array, places: Array) -> tuple[Array, Array]:
        """The offer and the demand at its place in each of these LPs."""
        return self._stack.columns[which, BID, places], self._stack.columns[which, DEMAND:, places]

    def _grow(self, room: int, sparse: bool) -> None:
        """The LPs that are under way will start afresh."""
        members, columns, uppers, _ = self._stack
        (count, width, _), more = columns.shape, room - columns.shape[2]
        check_limit("numbers in the LPs of one batch", _COPIES * count * width * room, MAX_BATCH_NUMBERS)
        columns, uppers = np.pad(columns, ((0, 0), (0, 0), (0, more))), np.pad(uppers, ((0, 0), (0, more)))
        self._stack = _Stack(members, columns, uppers, new_stack(count, width - DEMAND, room, sparse))
        self._kernel = FastCall(_solve_each)  # a sparse program has another type

    def solve(self, first: Array | int, capacity: Array) -> Array:
        """A row of optimal prices for each LP, when it has lost the bids before `first`, or before its own entry.

        `capacity` is one for all, or has a row for each.
        """
        return self._solve(self._all, np.array(first, ndmin=1), np.array(capacity, float, ndmin=2), priced=True)

    def values(self, which: Array, firsts: Array, capacities: Array) -> Array:
        """The optima of the LPs in `which`. Each has its own first bid and row of `capacities`."""
        self._solve(which, firsts, np.ascontiguousarray(capacities), priced=False)
        return self._stack.members["value"][which]

    def _solve(self, which: Array, firsts: Array, capacities: Array, priced: bool) -> Array:
        prices, (members, columns, uppers, _) = np.empty((len(which), capacities.shape[1])), self._stack
        if not self._kernel.call(self._stack, which, firsts, capacities, priced, prices):
            for place in np.flatnonzero(~members["solved"][which]):
                k = which[place]
                own, capacity = columns[k, :, : members["bids"][k]], capacities[place % len(capacities)]
                amounts, prices[place] = solve_lp(own[BID], own[DEMAND:].T, uppers[k, : own.shape[1]], capacity)
                members["value"][k] = (own[BID] * amounts).sum()
        return prices

    def surplus(self, first: Array | int, prices: Array, which: Array) -> Array:
        """For the LPs in `which`, each loaded once, the sum of the positive margins at their row of `prices`."""
        return _surplus(self._stack.columns, np.array(first, ndmin=1), prices, which)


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
def _solve_each(stack: _Stack, which: Array, firsts: Array, capacities: Array, priced: bool, prices: Array) -> bool:
    """`firsts` and `capacities` have an entry for each of `which`, or one for all. Returns whether all were solved.

    Unless the LPs are to be `priced`, a row of `prices` may be left as it is.
    """
    all_solved = True
    for place in range(len(which)):
        k, first, capacity = which[place], firsts[place % len(firsts)], capacities[place % len(capacities)]
        lp, member, rows, uppers = program_at(stack.programs, k), stack.members[k], stack.columns[k].T, stack.uppers[k]
        for j in range(member.dropped, first):
            member.free -= _free_money(rows[j])
            uppers[j] = 0.0
        is_loaded = lp.state.columns > len(capacity)
        if is_loaded:
            set_uppers(lp, member.dropped, uppers[member.dropped : first])
        else:
            clear(lp)
        is_whole = is_loaded and lp.state.columns == len(capacity) + member.bids
        needs_no_pivot = is_whole and not priced and stays_optimal(lp, capacity)
        member.solved = needs_no_pivot or extend_and_solve(lp, rows, uppers, member.bids, capacity, prices[place])
        member.dropped, member.value = first, value_of(lp) + member.free
        all_solved &= member.solved
    return all_solved


@inline
def _free_money(row: Array) -> float:
    for i in range(DEMAND, len(row)):
        if row[i] != 0.0:
            return 0.0
    return max(row[BID], 0.0)


@jit
def _surplus(columns: Array, firsts: Array, prices: Array, which: Array) -> Array:
    totals = np.zeros(len(which))
    for place, k in enumerate(which):
        first = firsts[k % len(firsts)]
        margins = columns[k, BID, first:].copy()
        add_product(margins, -1.0, prices[k], columns[k, DEMAND:], first)
        for margin in margins:
            totals[place] += max(margin, 0.0)
    return totals
