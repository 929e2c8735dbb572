"""The LP of the bids seen, where nobody knows how many there will be."""

from typing import Any

import numpy as np

from olp_gym.core import Layout
from olp_gym.core.sparse_rows import GrowingRows, blocks_of
from olp_gym.lp.base.resolver import Resolver
from olp_gym.lp.bundle.resolver import HighsResolver
from olp_gym.lp.choice import SOLVERS, Solvers
from olp_gym.support import Array


class GrowingResolver:
    """Has `add` and `solve` of a resolver. When it is full, its `bids` move to a `resolver` with twice the room.

    The new one starts cold. If it `repeats` the solves so far, it reaches the prices that the old one would have, even
    where several are optimal.
    """

    def __init__(self, layout: Layout, room: int, solvers: Solvers = SOLVERS, repeats: bool = False) -> None:
        self._layout, self._room, self._solvers, self._repeats = layout, room, solvers, repeats
        self.bids, self.resolver = GrowingRows(layout.bid_size, room), solvers.resolver(layout, room)
        self._solves: list[tuple[int, Array]] = []  # the number of bids and the capacity of each one to repeat

    def add(self, rows: Array) -> None:
        self.bids.add(np.ascontiguousarray(rows[:, : self._layout.bid_size]))
        if self.bids.count <= self._room:
            self.resolver.add(rows)
        else:
            self._room = 2 * self.bids.count
            self._start_again()

    def solve(self, capacity: Array) -> Array:
        if self._repeats:
            self._solves.append((self.bids.count, capacity))
        return self.resolver.solve(capacity)

    def _start_again(self) -> None:
        self.resolver = self._solvers.resolver(self._layout, self._room)
        for count, capacity in self._solves:
            self._load(count)
            self.resolver.solve(capacity)
        self._load(self.bids.count)

    def _load(self, count: int) -> None:
        for rows in blocks_of(self.bids.rows, self.resolver.count, count):
            self.resolver.add(rows)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The copy of a warm HiGHS is cold."""
        vars(self).update(state)
        if self._repeats and isinstance(self.resolver, HighsResolver):
            self._start_again()


def resolver_for(layout: Layout, horizon: int, exact: bool, solvers: Solvers = SOLVERS) -> Resolver | GrowingResolver:
    """For all bids of an episode, of which more than `horizon` may come unless it is `exact`."""
    return solvers.resolver(layout, horizon) if exact else GrowingResolver(layout, horizon, solvers)
