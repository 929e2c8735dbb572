"""The LP over a changing list of bids with options or sparse bundles, solved again and again from its last basis."""

import math
from typing import Any

import numpy as np

from olp_gym._jit.compiler import compiled_for
from olp_gym.core.bundles import is_sparse
from olp_gym.core.instance import Instance
from olp_gym.lp.highs import solve_groups
from olp_gym.lp.options.basis import new_basis, option_amounts
from olp_gym.lp.options.box import fitted, new_working_set
from olp_gym.lp.options.offers import bundles_of, compress, fractions_of, new_offers, store, with_room
from olp_gym.lp.options.simplex import ACTIVE, DROPPED, WAITING, change_bids, solve
from olp_gym.support.arrays import Array

MAX_KEYED_RESOURCES = 2000  # the inverse is dense
_FIRST_SAMPLE, _GROWTH = 500, 4
_SHADE = 1e-11  # above rounding, and below what the rule takes for a margin


class SparseResolver:
    """As `Resolver`, where the fractions of a bid's options add up to at most 1. Memory follows the non-zeros.

    `bid_shape` is `(K,)`, or `()` for plain bids. Identical bids get equal fractions.
    """

    def __init__(self, m: int, bid_shape: tuple[int, ...], room: int) -> None:
        self.count = 0
        self._m, self._bid_shape, self._slots = m, bid_shape, math.prod(bid_shape)
        self._offers, self._standing = new_offers(room), np.full(room, WAITING, np.int8)
        self._fallback: Array | None = None
        self._restart()
        state = self._offers, self._basis, self._near
        self._store_kernel = compiled_for(
            store, self._offers, *_read_only(np.zeros((1, 1)), *compress(*_read_only(np.eye(1)))), 0
        )
        self._change_kernel = compiled_for(change_bids, *state, self._standing, 0, 0, 1, ACTIVE)
        self._solve_kernel = compiled_for(solve, *state, np.zeros(m), np.zeros(m))

    def _restart(self) -> None:
        """Forget the basis."""
        counts, m = self._offers.counts[0], self._m if self._m <= MAX_KEYED_RESOURCES else 0
        self._offers.groups[["weight", "members", "near_first", "near_last", "search"]][: counts.groups] = 0
        self._offers.options["basic"][: counts.options] = False
        self._standing[self._standing == ACTIVE] = WAITING
        self._basis, self._near = new_basis(m), new_working_set(m, self._offers)
        self._loaded = 0  # the bids that the solver has been given

    def add(self, bids: Array, demand: Array, cost: Array | None = None) -> None:
        """Add bids, shapes (k, K) and (k, K, m). `cost` is for transport, and is ignored."""
        self._store(bids, *compress(*_read_only(np.ascontiguousarray(demand, float).reshape(-1, self._m))))

    def extend(self, instance: Instance) -> None:
        """Add the bids of an instance."""
        if is_sparse(matrix := instance.bundles):
            kinds = (matrix.indptr, np.int32), (matrix.indices, np.int32), (matrix.data, float)
            self._store(instance.bids, *(np.ascontiguousarray(*each) for each in kinds))
        else:
            self.add(instance.bids, matrix)

    def _store(self, bids: Array, starts: Array, resources: Array, amounts: Array) -> None:
        bids, done = np.ascontiguousarray(bids, float).reshape(-1, self._slots), 0
        if self.count + len(bids) > len(self._standing) or len(starts) != bids.size + 1:
            raise ValueError(f"no room for {len(bids)} more bids, or their demand has another shape")
        while (done := self._store_kernel(self._offers, bids, starts, resources, amounts, done)) < len(bids):
            entries = starts[(done + 1) * self._slots] - starts[done * self._slots]
            self._offers = with_room(self._offers, self._slots + 1, entries)
            self._near = fitted(self._near, self._offers)
        self.count += len(bids)

    def drop(self, first: int, last: int) -> None:
        """Take the bids from `first` up to `last` out for good."""
        self._change(first, min(last, self.count), 1, DROPPED)

    def _change(self, first: int, last: int, stride: int, standing: int) -> None:
        if first < last:
            self._change_kernel(self._offers, self._basis, self._near, self._standing, first, last, stride, standing)

    def solve(self, capacity: Array) -> Array:
        """The prices: an optimal dual solution for `capacity`."""
        capacity, prices, self._fallback = np.array(capacity, float).reshape(self._m), np.empty(self._m), None
        for _ in range(0 if self._m > MAX_KEYED_RESOURCES else 2 if self._loaded else 1):
            if self._solve_in_stages(capacity, prices):
                return prices
            self._restart()
        return self.solve_by_highs(capacity)

    def _solve_in_stages(self, capacity: Array, prices: Array) -> bool:
        """Many new bids come in ever larger samples. Each one's prices settle nearly all bids of the next."""
        first, new, stride = self._loaded, self.count - self._loaded, 1
        while new // (stride * _GROWTH) > max(_FIRST_SAMPLE, 4 * self._m, first):
            stride *= _GROWTH
        self._loaded = self.count
        while stride:
            self._change(first, self.count, stride, ACTIVE)
            share = capacity if stride == 1 else capacity * ((first + new / stride) / self.count)
            if not self._solve_kernel(self._offers, self._basis, self._near, share, prices):
                return False
            stride //= _GROWTH
        return True

    def solve_by_highs(self, capacity: Array) -> Array:
        """As `solve`, by a cold and carefully scaled HiGHS."""
        options, bundles = self._offers.options[: self._offers.counts[0].options], bundles_of(self._offers, self._m)
        self._fallback, prices = solve_groups(options["bid"], bundles, options["group"], self._weights(), capacity)
        return prices

    def _kept(self) -> Array:
        return self._standing[: self.count] != DROPPED

    def _weights(self) -> Array:
        return np.bincount(self._offers.group_of[: self.count], self._kept(), self._offers.counts[0].groups)

    def amounts(self) -> Array:
        """The `x` of the last solve, in the shape of the bids."""
        amounts = option_amounts(self._offers, self._basis) if self._fallback is None else self._fallback
        fractions = fractions_of(self._offers, amounts, self._weights(), self._slots)
        fractions[~self._kept()] = 0.0
        return fractions.reshape(-1, *self._bid_shape)


class OptionsResolver(SparseResolver):
    """For policies. The LP shares a kind of bid among options by pricing them alike, and a bid must go to one of them.

    So each price is shaded by a hair, in proportion to the stock, and such a tie goes to the resource that has most.
    """

    def solve(self, capacity: Array) -> Array:
        return super().solve(capacity) * (1 - _SHADE * capacity / (capacity.max() or 1.0))


def _read_only(*arrays: Array) -> list[Any]:
    """Views that cannot be written, so that a kernel is compiled once for arrays of either sort."""
    views = [array.view() for array in arrays]
    for view in views:
        view.setflags(write=False)
    return views
