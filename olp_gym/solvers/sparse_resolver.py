"""The LP over a changing list of bids with options or sparse bundles, solved again and again from its last basis."""

import numpy as np

from olp_gym.core.bundles import is_sparse
from olp_gym.core.instance import Instance
from olp_gym.solvers.highs import solve_groups
from olp_gym.solvers.offers import bundles_of, compress, fractions_of, new_offers, store, with_room
from olp_gym.support.arrays import Array


class SparseResolver:
    def __init__(self, m: int, bid_shape: tuple[int, ...], room: int) -> None:
        self.count = 0
        self._m, self._bid_shape, self._slots = m, bid_shape, int(np.prod(bid_shape))
        self._offers, self._kept = new_offers(room), np.ones(room, bool)

    def add(self, bids: Array, demand: Array, cost: Array | None = None) -> None:
        self._store(bids, *compress(np.ascontiguousarray(demand, float).reshape(-1, self._m)))

    def extend(self, instance: Instance) -> None:
        if is_sparse(matrix := instance.bundles):
            self._store(instance.bids, matrix.indptr, matrix.indices, matrix.data)
        else:
            self.add(instance.bids, matrix)

    def _store(self, bids: Array, starts: Array, resources: Array, amounts: Array) -> None:
        bids, done = bids.reshape(-1, self._slots), 0
        while (done := store(self._offers, bids, starts, resources, amounts, done)) < len(bids):
            self._offers = with_room(self._offers, self._slots + 1, self._slots * self._m)
        self.count += len(bids)

    def drop(self, first: int, last: int) -> None:
        self._kept[first:last] = False

    def solve(self, capacity: Array) -> Array:
        offers = self._offers
        offers.groups["weight"] = np.bincount(offers.group_of[: self.count], self._kept[: self.count], len(self._kept))
        options = offers.options[: offers.counts[0].options]
        self._amounts, prices = solve_groups(
            options["bid"], bundles_of(offers, self._m), options["group"], offers.groups["weight"], capacity
        )
        return prices

    def solve_by_highs(self, capacity: Array) -> Array:
        return self.solve(capacity)

    def amounts(self) -> Array:
        fractions = fractions_of(self._offers, self._amounts, self._slots) * self._kept[: self.count, None]
        return fractions.reshape(-1, *self._bid_shape)
