"""Keeps the snapshot of each running episode up to date, from the observations alone."""

from typing import Any

import numpy as np

from agents.features.estimators import take_snapshot
from agents.features.numerics import sinh_ladder
from agents.features.regression import many_resources
from agents.features.snapshot import Snapshots, blank_snapshots
from agents.features.trends import blank_trends, take_trend
from olp_gym._compat.solvers import for_features
from olp_gym.core import STEPS_LEFT, Instance, Layout
from olp_gym.core.sparse_rows import SparseRows, blocks_of, rows_in_a_block, sparse_bids
from olp_gym.lp.choice import Solvers
from olp_gym.lp.growing import GrowingResolver
from olp_gym.support import Array

_GROWTH = 16


def next_refresh(seen: Any) -> Any:
    """Snapshots are taken at each of the first bids, and then whenever the sample has grown by a sixteenth."""
    return seen + 1 + seen // _GROWTH


class Market:
    """One episode's bids so far, and their LP with a capacity of `rate` for each."""

    def __init__(self, layout: Layout, rate: Array, horizon: int, solvers: Solvers) -> None:
        self._layout, self._rate, self._horizon = layout, rate, horizon
        self._lp, self._action = GrowingResolver(layout, horizon, solvers, repeats=True), np.empty(layout.action_size)
        self._bids = self._lp.bids

    def add(self, rows: Array) -> None:
        """Take in rows `[bid, demand, cost]`."""
        self._lp.add(rows)

    def refresh(self, snapshots: Snapshots, index: int, trends: Array | None = None) -> None:
        """Write the snapshot of all the bids so far, and the trend that goes with it if `trends` has room for one."""
        seen = self._bids.count
        duals = self._lp.solve(self._rate * seen)
        kind, bids, many = self._layout.kind, self._bids.rows, many_resources(self._layout.resources)
        take_snapshot(kind, bids, seen, duals, self._rate, self._action, sinh_ladder(), many, snapshots, index)
        if trends is not None and trends.size:
            take_trend(kind, bids, seen, self._horizon, self._rate, self._action, snapshots, index, trends[index])


def _snapshots_at(instance: Instance, bids: SparseRows, times: list[int], follow: bool) -> tuple[Snapshots, Array]:
    market = Market(instance.layout, instance.capacity / instance.n, instance.n, for_features(follow))
    snapshots = blank_snapshots(len(times), instance.layout.resources)
    trends = blank_trends(len(times), instance.layout.resources if follow else 0)
    for index, (first, last) in enumerate(zip([0, *times], times, strict=False)):
        for rows in blocks_of(bids, first, last):
            market.add(rows)
        market.refresh(snapshots, index, trends)
    return snapshots, trends


def snapshot_of(instance: Instance) -> Snapshots:
    """The snapshot of a whole instance, in a batch of one."""
    return _snapshots_at(instance, sparse_bids(instance), [instance.n], follow=False)[0]


def replay_market(instance: Instance, bids: SparseRows, follow: bool) -> tuple[Snapshots, Array, Array]:
    """The snapshots and trends that `Markets` would take of the instance's `bids`, and the index in force at each bid.

    The trends are empty unless it is to `follow` them.
    """
    times = [1]
    while next_refresh(times[-1]) <= instance.n:
        times.append(next_refresh(times[-1]))
    in_force = np.repeat(np.arange(len(times)), np.diff([*times, instance.n + 1]))
    return *_snapshots_at(instance, bids, times, follow), in_force


class Markets:
    """The markets of a batch of episodes, which may start and end at different times.

    Bids wait in a block for the whole batch, so that most steps need no Python for each episode. `trends` is empty
    unless it is to `follow` them. `horizons` has the bids seen plus those left, so it moves with an estimate.
    """

    def __init__(self, count: int, layout: Layout, follow: bool = False) -> None:
        self.layout, self.trends = layout, blank_trends(count, layout.resources if follow else 0)
        self.snapshots, self.horizons = blank_snapshots(count, layout.resources), np.zeros(count)
        self.rates = np.zeros((count, layout.resources))
        self._markets: dict[int, Market] = {}
        self._seen, self._passed_on, self._due = (np.zeros(count, dtype=int) for _ in range(3))
        self._waiting = np.empty((count, min(rows_in_a_block(layout.bid_size), 64), layout.bid_size))

    @property
    def spreads(self) -> Array:
        return self.snapshots.market["spread"]

    def restart(self, rows: Array) -> None:
        """The next observation of each of these rows is the first of an episode."""
        self._seen[rows] = 0

    def observe(self, observations: Array, steps: Array | None = None) -> None:
        """Take in the bids on show. A terminal observation changes nothing.

        Where a bid may be shown twice, `steps` says how many came before each.
        """
        steps_left = observations[:, STEPS_LEFT]
        for e in ((self._seen == 0) & (steps_left > 0)).nonzero()[0].tolist():
            self._begin(e, observations[e])
        rows = ((steps_left > 0) & (steps is None or steps >= self._seen)).nonzero()[0]
        self.horizons[rows] = (self._seen + steps_left)[rows]
        places = (self._seen - self._passed_on)[rows]
        self._waiting[rows, places] = observations[rows, : self.layout.bid_size]
        self._seen[rows] += 1
        for e in rows[(self._seen == self._due)[rows] | (places == self._waiting.shape[1] - 1)].tolist():
            self._pass_on(e)

    def _begin(self, row: int, observation: Array) -> None:
        fields = self.layout.fields(observation)
        self.rates[row] = rate = fields.remaining / fields.steps_left
        self._passed_on[row], self._due[row] = 0, 1
        self._markets[row] = Market(self.layout, rate, int(fields.steps_left), for_features(bool(self.trends.size)))

    def _pass_on(self, row: int) -> None:
        market, seen = self._markets[row], int(self._seen[row])
        market.add(self._waiting[row, : seen - self._passed_on[row]])
        self._passed_on[row] = seen
        if seen == self._due[row]:
            market.refresh(self.snapshots, row, self.trends)
            self._due[row] = next_refresh(seen)
