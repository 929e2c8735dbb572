"""The markets of many episodes of plain bids, kept in a few arrays, so that no step needs Python for each episode.

Episode e is lane `e % LANES` of group `e // LANES`. The snapshots are those of `Markets`, to the last bit.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from agents.features.dense import ROWS_IN_A_PASS
from agents.features.estimators import estimate
from agents.features.market import next_refresh
from agents.features.numerics import sinh_ladder
from agents.features.sample import DEMAND, add_demand, sample_in_lanes
from agents.features.snapshot import Snapshots, blank_snapshots_in_lanes, snapshots_as_lanes
from olp_gym.core.layout import Layout
from olp_gym.solvers.highs import solve_lp
from olp_gym.solvers.program import Program, WorkingSet, append, clear, new_program
from olp_gym.solvers.simplex import solve
from olp_gym.solvers.stack import program_at, stacked
from olp_gym.support.arrays import Array
from olp_gym.support.interpret import interpreted
from olp_gym.support.jit import jit, lean
from olp_gym.support.lanes import LANES, as_lanes, room_for_lanes, where, zeros
from olp_gym.support.memory import prefetch_first


class _Sampled(NamedTuple):
    """The bids of the snapshots, in lanes, with a leading axis for the groups."""

    bids: Array
    before: Array
    """How many were in the last snapshots."""
    now: Array
    demand: Array
    """The sums over those `before`, for each resource."""


class LaneMarkets:
    """As `Markets`, but the `snapshots`, `rates` and `horizons` are in lanes."""

    def __init__(self, count: int, layout: Layout) -> None:
        groups, r = -(-count // LANES), layout.resources
        self.layout, self.snapshots = layout, blank_snapshots_in_lanes(groups, r)
        self.rates, self.horizons = room_for_lanes((groups, r)), room_for_lanes((groups,))
        self._seen, self._due = np.zeros(count, int), np.zeros(count, int)
        self._sampled = room_for_lanes((groups,))  # the bids in each snapshot
        self._duals, self._bids = room_for_lanes((groups, r)), room_for_lanes((groups, 0, layout.bid_size))
        self._demand = room_for_lanes((groups, r), DEMAND)
        self._programs = stacked(new_program(r, 0, interpreted), count)

    @property
    def spreads(self) -> Array:
        return self.snapshots.market["spread"].ravel()[: len(self._seen)]

    def restart(self, rows: Array) -> None:
        """The next observation of each of these rows is the first of an episode."""
        self._seen[rows] = 0

    def observe(self, observations: Array) -> None:
        """Take in the bids on show. A bid that was shown already, or a terminal observation, changes nothing."""
        if not self._seen.all():
            self._begin(np.flatnonzero((self._seen == 0) & (observations[:, -1] > 0)), observations)
        _take_in(observations, self.horizons, self._seen, self._bids)
        if len(rows := np.flatnonzero((self._seen == self._due) & (self._seen > 0))):
            self._refresh(rows)

    def _begin(self, rows: Array, observations: Array) -> None:
        fields, (groups, lanes) = self.layout.fields(observations[rows]), np.divmod(rows, LANES)
        self.rates[groups, :, lanes] = fields.remaining / fields.steps_left[:, None]
        self.horizons[groups, lanes], self._due[rows] = fields.steps_left, 1
        for name in DEMAND.names or ():
            self._demand[name][groups, :, lanes] = 0.0
        self._sampled[groups, lanes] = 0.0
        if (longest := int(self.horizons.max())) > self._bids.shape[1]:
            self._make_room(longest)

    def _make_room(self, horizon: int) -> None:
        bids = room_for_lanes((len(self._bids), horizon, self.layout.bid_size))
        r = self.layout.resources
        room = horizon + -(r + horizon) % LANES  # each row of a program starts at a cache line
        programs = stacked(new_program(r, room, interpreted), len(self._seen))
        self._bids, self._programs = _copied(self._bids, bids), _copied(self._programs, programs)

    def _refresh(self, rows: Array) -> None:
        solved, (groups, lanes) = np.empty(len(rows), bool), np.divmod(rows, LANES)
        _solve_each(
            self._programs,
            rows,
            self._seen,
            self._bids,
            self.rates,
            self._duals,
            np.empty((2, self.layout.resources)),
            solved,
        )
        for e in rows[~solved]:
            seen, (group, lane) = self._seen[e], divmod(e, LANES)
            bids, demand, _ = self.layout.split(self._bids[group, :seen, :, lane])
            self._duals[group, :, lane] = solve_lp(bids, demand, np.ones(seen), self.rates[group, :, lane] * seen)[1]
        before = self._sampled.copy()
        self._sampled[groups, lanes], self._due[rows] = self._seen[rows], next_refresh(self._seen[rows])
        sampled = _Sampled(self._bids, before, self._sampled, self._demand)
        _take_snapshots(np.unique(groups), sampled, self._duals, self.rates, sinh_ladder(), self.snapshots)


def _copied(small: Any, large: Any) -> Any:
    """`large`, with each array of `small` at the start of its own."""
    if isinstance(small, tuple):
        return type(small)(*map(_copied, small, large))
    if small is not None:
        large[tuple(map(slice, small.shape))] = small
    return large


@lean
def _take_in(observations: Array, horizons: Array, seen: Array, bids: Array) -> None:
    for e in range(len(observations)):
        group, lane, steps_left = e // LANES, e % LANES, observations[e, observations.shape[1] - 1]
        if steps_left > 0 and horizons[group, lane] - steps_left == seen[e]:
            for i in range(bids.shape[2]):
                bids[group, seen[e], i, lane] = observations[e, i]
            seen[e] += 1


@lean
def _solve_each(
    stack: Program, rows: Array, seen: Array, bids: Array, rates: Array, duals: Array, room: Array, solved: Array
) -> None:
    """As a `Resolver` does, a program that meets numerical trouble starts afresh, and is left empty if that fails too."""
    r = rates.shape[1]
    capacity, prices = room[0], room[1]
    for place in range(len(rows)):
        e = rows[place]
        lp, group, lane = program_at(stack, e), e // LANES, e % LANES
        _prefetch_program(program_at(stack, rows[min(place + 1, len(rows) - 1)]), lp.state.columns)
        for i in range(r):
            capacity[i] = rates[group, i, lane] * seen[e]
        solved[place] = _solve_one(
            _with_scratch_of(program_at(stack, 0), lp), bids[group, : seen[e], :, lane], capacity, prices
        )
        for i in range(r):
            duals[group, i, lane] = prices[i]


@numba.njit(inline="always")
def _with_scratch_of(other: Program, lp: Program) -> Program:
    """What lasts only for one pivot can be in the same memory for all programs."""
    near = lp.working
    working = WorkingSet(
        near.members, near.entries, near.sides, near.reduced, other.working.rates, other.working.breakpoints
    )
    return Program(lp.state, lp.rows, lp.columns, lp.entries, lp.basis, working, other.scratch, lp.sparse)


@lean
def _prefetch_program(lp: Program, columns: int) -> None:
    r, working = len(lp.rows), lp.state.working
    prefetch_first(lp.rows, r)
    prefetch_first(lp.basis.inverse, r * r)
    for i in range(r):
        prefetch_first(lp.entries[i, lp.state.columns :], lp.state.columns // 16 + 8)
        prefetch_first(lp.working.entries[i], working + 8)
    prefetch_first(lp.working.members, working + 8)
    prefetch_first(lp.working.sides, working + 8)
    prefetch_first(lp.working.reduced, working + 8)
    prefetch_first(lp.columns, lp.state.columns + 8)


@lean
def _solve_one(lp: Program, bids: Array, capacity: Array, prices: Array) -> bool:
    if len(bids) == 1:
        clear(lp)
    for _ in range(2):
        for j in range(lp.state.columns - len(capacity), len(bids)):
            append(lp, bids[j, 0], bids[j, 1:], 1.0)
        if solve(lp, capacity, prices):
            return True
        clear(lp)
    return False


@jit
def _take_snapshots(
    groups: Array, sampled: _Sampled, duals: Array, rates: Array, ladder: Array, out: Snapshots
) -> None:
    """An episode that is not due gets the snapshot that it has again, from the same bids and duals."""
    snapshots, bids, r = snapshots_as_lanes(out), as_lanes(sampled.bids), rates.shape[1]
    room = zeros((int(sampled.now.max()) + ROWS_IN_A_PASS, r), bids)
    for group in groups:
        first, last = bids.shape[1], 0
        for lane in range(LANES):
            first, last = min(first, int(sampled.before[group, lane])), max(last, int(sampled.now[group, lane]))
        before, seen = as_lanes(sampled.before)[group], as_lanes(sampled.now)[group]
        demand, rate = as_lanes(sampled.demand)[group], as_lanes(rates)[group]
        for j in range(first, last):
            for i in range(r):
                add_demand(demand[i], where((j >= before) & (seen > j), bids[group, j, 1 + i], 0.0))
        sample = sample_in_lanes(bids[group, :last], seen, demand, rate, snapshots.resources[group], room)
        estimate(sample, as_lanes(duals)[group], rate, ladder, None, snapshots, group)
