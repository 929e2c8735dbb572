"""The LPs of many episodes of plain bids, stacked, so that all that are due are solved in one compiled call."""

from typing import Any

import numpy as np

from olp_gym._jit import macro, no_alloc
from olp_gym._jit.memory import prefetch_first
from olp_gym._jit.primitives import LANES, room_for_lanes
from olp_gym.core.kinds.bundle import BID, DEMAND
from olp_gym.lp.base.highs import solve_lp
from olp_gym.lp.bundle.program import Program, WorkingSet, clear
from olp_gym.lp.bundle.simplex import extend_and_solve
from olp_gym.lp.bundle.stack import new_stack, program_at
from olp_gym.support import Array

_SPARE = 8  # columns that are fetched beyond those that a program has, for those that it is about to get


class LanePrograms:
    """Each episode's LP takes the steps that a `BundleResolver` would, and so reaches the same prices."""

    def __init__(self, count: int, resources: int) -> None:
        groups = -(-count // LANES)
        self.bids = room_for_lanes((groups, 0, DEMAND + resources))
        """Rows `[bid, demand]`, for the caller to write."""
        self.duals = room_for_lanes((groups, resources))
        self._stack = new_stack(count, resources, 0)

    def make_room(self, horizon: int) -> None:
        """For episodes of so many bids. Those that are running go on."""
        groups, room, width = self.bids.shape[:3]
        if horizon > room:
            count, r = self._stack.rows.shape
            self.bids = _copied(self.bids, room_for_lanes((groups, horizon, width)))
            room = horizon + -(r + horizon) % LANES  # each row of a program starts at a cache line
            self._stack = _copied(self._stack, new_stack(count, r, room))

    def solve(self, rows: Array, seen: Array, rates: Array) -> None:
        """Write the `duals` of these episodes, for the bids that each has `seen`. With one bid, an LP starts anew."""
        room, solved = (*np.empty((2, rates.shape[1])), np.ones(self.bids.shape[1])), np.empty(len(rows), bool)
        _solve_each(self._stack, rows, seen, self.bids, rates, self.duals, room, solved)
        for e in rows[~solved]:
            group, lane = divmod(e, LANES)
            bids, capacity = self.bids[group, : seen[e], :, lane], rates[group, :, lane] * seen[e]
            offers, demand = bids[:, BID].copy(), bids[:, DEMAND:].copy()
            self.duals[group, :, lane] = solve_lp(offers, demand, np.ones(seen[e]), capacity)[1]


def _copied(small: Any, large: Any) -> Any:
    """`large`, with each array of `small` at the start of its own."""
    if isinstance(small, tuple):
        return type(small)(*map(_copied, small, large, strict=True))
    if small is not None:
        large[tuple(map(slice, small.shape))] = small
    return large


@no_alloc
def _solve_each(
    stack: Program, rows: Array, seen: Array, bids: Array, rates: Array, duals: Array, room: Any, solved: Array
) -> None:
    capacity, prices, uppers = room
    for place in range(len(rows)):
        e = rows[place]
        lp, group, lane = _with_scratch_of(program_at(stack, 0), program_at(stack, e)), e // LANES, e % LANES
        if place + 1 < len(rows):
            _prefetch_program(program_at(stack, rows[place + 1]))
        for i in range(len(capacity)):
            capacity[i] = rates[group, i, lane] * seen[e]
        if seen[e] == 1:
            clear(lp)
        solved[place] = extend_and_solve(lp, bids[group, :, :, lane], uppers, seen[e], capacity, prices)
        for i in range(len(prices)):
            duals[group, i, lane] = prices[i]


@macro
def _with_scratch_of(other: Program, lp: Program) -> Program:
    """What lasts only for one pivot can be in the same memory for all programs."""
    near, shared = lp.working, other.working
    working = WorkingSet(near.members, near.entries, near.sides, near.reduced, shared.rates, shared.breakpoints)
    return Program(lp.state, lp.rows, lp.columns, lp.entries, lp.basis, working, other.scratch, lp.sparse)


@no_alloc
def _prefetch_program(lp: Program) -> None:
    r, columns, working = len(lp.rows), lp.state.columns, lp.state.working + _SPARE
    prefetch_first(lp.rows, r)
    prefetch_first(lp.basis.inverse, r * r)
    for i in range(r):
        prefetch_first(lp.entries[i, columns:], 2 * _SPARE)
        prefetch_first(lp.working.entries[i], working)
    prefetch_first(lp.working.members, working)
    prefetch_first(lp.working.sides, working)
    prefetch_first(lp.working.reduced, working)
    prefetch_first(lp.columns, columns + _SPARE)
