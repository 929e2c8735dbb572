"""The bids that a policy has been shown, kept as compactly as an instance keeps them."""

import numpy as np

from olp_gym.core.instance import Instance, from_rows, joined
from olp_gym.core.layout import Layout
from olp_gym.support import Array

_BLOCK = 200_000  # numbers of one episode that are held as they were shown


class SeenBids:
    """Those of a batch of episodes that move in step, up to `most` of each."""

    def __init__(self, layout: Layout, count: int, most: int) -> None:
        self._layout, self._filled = layout, 0
        self._block = np.empty((count, max(min(most, _BLOCK // layout.bid_size), 1), layout.bid_size))
        self._earlier: list[list[Instance]] = [[] for _ in range(count)]

    def add(self, observations: Array) -> None:
        if self._filled == self._block.shape[1]:
            for earlier, rows in zip(self._earlier, self._block, strict=True):
                earlier.append(from_rows(self._layout, rows, np.zeros(self._layout.resources)))
            self._filled = 0
        self._block[:, self._filled] = observations[:, : self._layout.bid_size]
        self._filled += 1

    def instance(self, episode: int, capacity: Array) -> Instance:
        latest, earlier = (
            from_rows(self._layout, self._block[episode, : self._filled], capacity),
            self._earlier[episode],
        )
        return joined([*earlier, latest], capacity) if earlier else latest
