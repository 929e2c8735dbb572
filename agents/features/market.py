"""Keeps the snapshot of each running episode up to date, from the observations alone."""

from typing import Any

import numpy as np

from agents.features.snapshot import RESPONSE, take_snapshot
from olp_gym.core.instance import Instance
from olp_gym.core.layout import Layout
from olp_gym.solvers.choice import resolver_for
from olp_gym.solvers.resolver import MAX_DENSE_RESOURCES
from olp_gym.support.arrays import Array


def next_refresh(seen: int) -> int:
    """Snapshots are taken at each of the first bids, and then whenever the sample has grown by a sixteenth."""
    return seen + 1 + seen // 16


def blank_snapshots(count: int, layout: Layout) -> Array:
    return np.zeros((count, RESPONSE + layout.resources, layout.resources))


class Market:
    """One episode's LP on the bids seen, with a capacity of `rate` for each."""

    def __init__(self, layout: Layout, rate: Array, horizon: int) -> None:
        self._resolver, self._rate = resolver_for(layout, horizon), rate

    def refresh(self, bids: Array, demand: Array, cost: Array | None, out: Array) -> None:
        """Write the snapshot of all the bids seen. On transport each bid counts as shipped its cheapest way."""
        known = self._resolver.count
        self._resolver.add(bids[known:], demand[known:], None if cost is None else cost[known:])
        duals = self._resolver.solve(self._rate * len(bids))
        if cost is not None:
            flows = demand[..., None] * ((cost + duals).argmin(axis=2)[..., None] == np.arange(len(duals)))
            bids, demand = bids - (flows * cost).sum(axis=(1, 2)), flows.sum(axis=1)
        take_snapshot(bids, demand, duals, self._rate, out)


def snapshot_of(instance: Instance) -> Array:
    """The snapshot of a whole instance."""
    out = blank_snapshots(1, instance.layout)[0]
    market = Market(instance.layout, instance.capacity / instance.n, instance.n)
    market.refresh(instance.bids.copy(), instance.demand.copy(), instance.cost, out)
    return out


def replay_snapshots(instance: Instance) -> tuple[Array, Array]:
    """The snapshots that `Markets` would take during an episode, and the index of the one in force at each bid."""
    times = [1]
    while next_refresh(times[-1]) <= instance.n:
        times.append(next_refresh(times[-1]))
    snapshots, market = (
        blank_snapshots(len(times), instance.layout),
        Market(instance.layout, instance.capacity / instance.n, instance.n),
    )
    bids, demand, cost = instance.bids.copy(), instance.demand.copy(), instance.cost
    for seen, out in zip(times, snapshots, strict=True):
        market.refresh(bids[:seen], demand[:seen], None if cost is None else cost[:seen], out)
    return snapshots, np.repeat(np.arange(len(times)), np.diff([*times, instance.n + 1]))


class Markets:
    """The markets of a batch of episodes, which may start and end at different times."""

    def __init__(self, count: int, layout: Layout) -> None:
        self.layout = layout
        self.snapshots, self.horizons = blank_snapshots(count, layout), np.zeros(count)
        self.rates = np.zeros((count, layout.resources))
        self._markets: dict[int, Market] = {}
        self._seen, self._due = np.zeros(count, dtype=int), np.ones(count, dtype=int)
        self._history = np.empty((count, 0, layout.bid_size))

    def restart(self, rows: Array) -> None:
        """The next observation of each of these rows is the first of an episode."""
        self._seen[rows] = 0

    def observe(self, observations: Array) -> None:
        """Take in the bids on show. A bid that was shown already, or a terminal observation, changes nothing."""
        layout, steps_left = self.layout, observations[:, -1]
        for e in np.flatnonzero((self._seen == 0) & (steps_left > 0)).tolist():
            self.horizons[e], self._due[e] = steps_left[e], 1
            self.rates[e] = layout.fields(observations[e]).remaining / steps_left[e]
            self._markets.pop(e, None)
            if (missing := int(steps_left[e]) - self._history.shape[1]) > 0:
                self._history = np.pad(self._history, ((0, 0), (0, missing), (0, 0)))
        rows = np.flatnonzero((steps_left > 0) & (self.horizons - steps_left == self._seen))
        self._history[rows, self._seen[rows]] = observations[rows, : layout.bid_size]
        self._seen[rows] += 1
        for e in np.flatnonzero(self._seen == self._due).tolist():
            if e not in self._markets:
                self._markets[e], self._due[e] = Market(layout, self.rates[e].copy(), int(self.horizons[e])), 1
            while self._due[e] <= self._seen[e]:  # once, unless a copy has to catch up
                self._refresh(e)

    def _refresh(self, row: int) -> None:
        seen, m = self._history[row, : self._due[row]], self.layout.m
        cost = seen[:, 1 + m :].reshape(len(seen), m, -1) if self.layout.suppliers else None
        self._markets[row].refresh(seen[:, 0].copy(), seen[:, 1 : 1 + m].copy(), cost, self.snapshots[row])
        self._due[row] = next_refresh(len(seen))

    def __getstate__(self) -> dict[str, Any]:
        """HiGHS cannot be copied. A copy repeats its solves, and so reaches the same basis and the same prices."""
        return vars(self) | ({"_markets": {}} if self.layout.resources > MAX_DENSE_RESOURCES else {})
