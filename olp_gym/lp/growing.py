"""The LP of the bids seen, where nobody knows how many there will be."""

import numpy as np

from olp_gym.core.layout import Layout
from olp_gym.core.seen import SeenBids
from olp_gym.lp.base.resolver import Resolver
from olp_gym.lp.choice import SOLVERS, Solvers
from olp_gym.support.arrays import Array

_BLOCK = 1024  # bids that are kept as they were shown


class GrowingResolver:
    """Has `add` and `solve` of a resolver. When it is full, its bids move to one with twice the room."""

    def __init__(self, layout: Layout, room: int, solvers: Solvers) -> None:
        self._layout, self._room, self._solvers = layout, room, solvers
        self._resolver, self._bids = solvers.resolver(layout, room), SeenBids(layout, 1, _BLOCK)

    def add(self, rows: Array) -> None:
        for row in rows:
            self._bids.add(row[None])
        if (count := self._resolver.count + len(rows)) <= self._room:
            self._resolver.add(rows)
        else:
            self._room = 2 * count
            self._resolver = self._solvers.resolver(self._layout, self._room)
            self._resolver.extend(self._bids.instance(0, np.zeros(self._layout.resources)))

    def solve(self, capacity: Array) -> Array:
        return self._resolver.solve(capacity)


def resolver_for(layout: Layout, horizon: int, exact: bool, solvers: Solvers = SOLVERS) -> Resolver | GrowingResolver:
    """For all bids of an episode, of which more than `horizon` may come unless it is `exact`."""
    return solvers.resolver(layout, horizon) if exact else GrowingResolver(layout, horizon, solvers)
