"""The markets of many episodes of plain bids, kept in a few arrays, so that no step needs Python for each episode.

Episode e is lane `e % LANES` of group `e // LANES`. The snapshots are those of `Markets`, to the last bit.
"""

from typing import NamedTuple

import numpy as np

from agents.features.dense import ROWS_IN_A_PASS
from agents.features.estimators import estimate
from agents.features.lanes.programs import LanePrograms
from agents.features.market import next_refresh
from agents.features.numerics import sinh_ladder
from agents.features.sample import DEMAND_SUMS, add_demand, sample_in_lanes
from agents.features.snapshot import Snapshots, blank_snapshots, snapshots_as_lanes
from olp_gym._jit import jit, no_alloc
from olp_gym._jit.primitives import LANES, as_lanes, room_for_lanes, where, zeros
from olp_gym.core import STEPS_LEFT, Layout
from olp_gym.core.kinds.bundle import DEMAND
from olp_gym.support import Array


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
        self.layout, self.snapshots = layout, blank_snapshots(groups, r, room_for_lanes)
        self.rates, self.horizons = room_for_lanes((groups, r)), room_for_lanes((groups,))
        self.renewed = np.zeros(groups, bool)
        """Which groups have had a snapshot since the reader last cleared this."""
        self._seen, self._due = np.zeros(count, int), np.zeros(count, int)
        self._sampled = room_for_lanes((groups,))  # the bids in each snapshot
        self._demand, self._programs = room_for_lanes((groups, r), DEMAND_SUMS), LanePrograms(count, r)

    @property
    def spreads(self) -> Array:
        return self.snapshots.market["spread"].ravel()[: len(self._seen)]

    def restart(self, rows: Array) -> None:
        """The next observation of each of these rows is the first of an episode."""
        self._seen[rows] = 0

    def observe(self, observations: Array, steps: Array | None = None) -> None:
        """Take in the bids on show, as `Markets` does."""
        if not self._seen.all():
            self._begin(np.flatnonzero((self._seen == 0) & (observations[:, STEPS_LEFT] > 0)), observations)
        steps = self._seen.astype(float) if steps is None else np.ascontiguousarray(steps)
        while not _take_in(observations, steps, self.horizons, self._seen, self._programs.bids):
            self._programs.make_room(2 * self._programs.bids.shape[1])
        if len(rows := np.flatnonzero((self._seen == self._due) & (self._seen > 0))):
            self._refresh(rows)

    def _begin(self, rows: Array, observations: Array) -> None:
        fields, (groups, lanes) = self.layout.fields(observations[rows]), np.divmod(rows, LANES)
        self.rates[groups, :, lanes] = fields.remaining / fields.steps_left[:, None]
        self.horizons[groups, lanes], self._due[rows] = fields.steps_left, 1
        for name in DEMAND_SUMS.names or ():
            self._demand[name][groups, :, lanes] = 0.0
        self._sampled[groups, lanes] = 0.0
        self._programs.make_room(int(self.horizons.max()))

    def _refresh(self, rows: Array) -> None:
        programs, before, (groups, lanes) = self._programs, self._sampled.copy(), np.divmod(rows, LANES)
        programs.solve(rows, self._seen, self.rates)
        self._sampled[groups, lanes], self._due[rows] = self._seen[rows], next_refresh(self._seen[rows])
        sampled = _Sampled(programs.bids, before, self._sampled, self._demand)
        _take_snapshots(np.unique(groups), sampled, programs.duals, self.rates, sinh_ladder(), self.snapshots)
        self.renewed[groups] = True


@no_alloc
def _take_in(observations: Array, steps: Array, horizons: Array, seen: Array, bids: Array) -> bool:
    """Returns False, and changes nothing, if there is no room because more have come than were foretold."""
    for e in range(len(observations)):
        if observations[e, STEPS_LEFT] > 0 and steps[e] >= seen[e] >= bids.shape[1]:
            return False
    for e in range(len(observations)):
        group, lane, steps_left = e // LANES, e % LANES, observations[e, STEPS_LEFT]
        if steps_left > 0 and steps[e] >= seen[e]:
            horizons[group, lane] = seen[e] + steps_left
            for i in range(bids.shape[2]):
                bids[group, seen[e], i, lane] = observations[e, i]
            seen[e] += 1
    return True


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
                add_demand(demand[i], where((j >= before) & (seen > j), bids[group, j, DEMAND + i], 0.0))
        sample = sample_in_lanes(bids[group, :last], seen, demand, rate, snapshots.resources[group], room)
        estimate(sample, as_lanes(duals)[group], rate, ladder, None, snapshots, group)
