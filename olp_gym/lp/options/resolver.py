"""The resolvers of bids with options or sparse bundles."""

from typing import NamedTuple

import numpy as np

from olp_gym._jit import FastCall
from olp_gym.core import Instance, Layout, MatchingInstance
from olp_gym.core.bundles import dense_blocks, is_sparse
from olp_gym.lp.base.highs import solve_groups
from olp_gym.lp.base.resolver import Allocation, Resolver
from olp_gym.lp.options.basis import KeyedBasis, new_basis, option_amounts, value_of
from olp_gym.lp.options.box import Box, fitted, new_box
from olp_gym.lp.options.flow import Graph
from olp_gym.lp.options.offers import Offers, bundles_of, compress, fractions_of, new_offers, store, with_room
from olp_gym.lp.options.simplex import ACTIVE, DROPPED, WAITING, change_bids, solve
from olp_gym.support import Array

MAX_KEYED_RESOURCES = 2000  # the inverse is dense
_FIRST_SAMPLE, _GROWTH = 500, 4
_SHADE = 1e-11  # above rounding, and below what the rule takes for a margin


class _Warm(NamedTuple):
    offers: Offers
    basis: KeyedBasis
    box: Box
    standing: Array

    def value_without(self, first: int, last: int, capacity: Array, prices: Array) -> float:
        change_bids(self.offers, self.basis, self.box, self.standing, first, min(last, len(self.standing)), 1, DROPPED)
        solved = solve(self.offers, self.basis, self.box, capacity, prices)
        return value_of(self.offers, self.basis) if solved else np.nan


class SparseResolver(Resolver):
    """For up to `room` bids with options, or plain bids with sparse bundles. Memory follows the non-zeros.

    Identical bids get equal fractions.
    """

    def __init__(self, layout: Layout, room: int) -> None:
        super().__init__(layout)
        self._offers, self._standing = new_offers(room), np.full(room, WAITING, np.int8)
        self._store_kernel, self._change_kernel = FastCall(store), FastCall(change_bids)
        self._solve_kernel, self._value_kernel = FastCall(solve), FastCall(value_of)
        self._graph = Graph() if layout.matching else None  # for as long as the bids are one
        self._forget_basis()

    def _forget_basis(self) -> None:
        counts, m = self._offers.counts[0], self.layout.m if self.layout.m <= MAX_KEYED_RESOURCES else 0
        self._offers.groups[["weight", "members", "listed_first", "listed_last", "search"]][: counts.groups] = 0
        self._offers.options["basic"][: counts.options] = False
        self._standing[self._standing == ACTIVE] = WAITING
        self._basis, self._box = new_basis(m), new_box(m, self._offers)
        self._loaded = 0  # the bids that the solver has been given

    def add(self, rows: Array) -> None:
        bids, demand, _ = self.layout.split(rows)
        starts, resources, amounts = _compressed(self.layout.by_offer(demand).reshape(bids.size, -1))
        if self.layout.matching:
            resources = (np.flatnonzero(demand) % self.layout.m).astype(np.int32)
        self._store(bids, starts, resources, amounts)

    def extend(self, instance: Instance) -> None:
        if isinstance(instance, MatchingInstance):
            for rows in dense_blocks(instance.rows):
                self.add(rows)
        elif is_sparse(matrix := instance.bundles):
            kinds = (matrix.indptr, np.int32), (matrix.indices, np.int32), (matrix.data, float)
            self._store(instance.bids, *(np.ascontiguousarray(*each) for each in kinds))
        else:
            self._store(instance.bids, *_compressed(matrix))

    def _store(self, bids: Array, starts: Array, resources: Array, amounts: Array) -> None:
        bids, done = np.ascontiguousarray(bids, float).reshape(-1, self.layout.offers), 0
        if self.count + len(bids) > len(self._standing) or len(starts) != bids.size + 1:
            raise ValueError(f"no room for {len(bids)} more bids, or their demand has another shape")
        while (done := self._store_kernel.call(self._offers, bids, starts, resources, amounts, done)) < len(bids):
            entries = starts[(done + 1) * self.layout.offers] - starts[done * self.layout.offers]
            self._offers = with_room(self._offers, self.layout.offers + 1, entries)
            self._box = fitted(self._box, self._offers)
        self.count += len(bids)

    def drop(self, first: int, last: int) -> None:
        self._change(first, min(last, self.count), 1, DROPPED)

    def _change(self, first: int, last: int, stride: int, standing: int) -> None:
        if first < last:
            self._change_kernel.call(
                self._offers, self._basis, self._box, self._standing, first, last, stride, standing
            )

    def _solve_from_basis(self, capacity: Array, prices: Array) -> bool:
        """Many new bids come in ever larger samples. Each one's prices decide nearly all bids of the next."""
        if self._graph and self._graph.takes_in(self._offers):
            prices[:] = self._graph.solve(self._offers, self._weights(), capacity)
            return True
        self._graph = None
        if self.layout.m > MAX_KEYED_RESOURCES:
            return False
        first, new, stride = self._loaded, self.count - self._loaded, 1
        while new // (stride * _GROWTH) > max(_FIRST_SAMPLE, 4 * self.layout.m, first):
            stride *= _GROWTH
        self._loaded = self.count
        while stride:
            self._change(first, self.count, stride, ACTIVE)
            share = capacity if stride == 1 else capacity * ((first + new / stride) / self.count)
            if not self._solve_kernel.call(self._offers, self._basis, self._box, share, prices):
                return False
            stride //= _GROWTH
        return True

    def warm_program(self) -> _Warm | None:
        is_warm = self._has_basis and not self._graph
        return _Warm(self._offers, self._basis, self._box, self._standing) if is_warm else None

    def _solve_cold(self, capacity: Array) -> tuple[Allocation, Array]:
        options, bundles = self._options(), bundles_of(self._offers, self.layout.m)
        amounts, prices = solve_groups(options["bid"], bundles, options["group"], self._weights(), capacity)
        return self._allocation(amounts), prices

    def _options(self) -> Array:
        return self._offers.options[: self._offers.counts[0].options]

    def _kept(self) -> Array:
        return self._standing[: self.count] != DROPPED

    def _weights(self) -> Array:
        return np.bincount(self._offers.group_of[: self.count], self._kept(), self._offers.counts[0].groups)

    def _allocation_of_basis(self) -> Allocation:
        return self._allocation(self._graph.flows if self._graph else option_amounts(self._offers, self._basis))

    def _allocation(self, amounts: Array) -> Allocation:
        fractions = fractions_of(self._offers, amounts, self._weights(), self.layout.offers)
        fractions[~self._kept()] = 0.0
        return Allocation(fractions.reshape(-1, *self.layout.bid_shape))

    def _revenue(self, allocation: Allocation) -> float:
        options, taken = self._options(), np.zeros((self._offers.counts[0].groups, self.layout.offers))
        np.add.at(taken, self._offers.group_of[: self.count], allocation.fractions.reshape(self.count, -1))
        return float((options["bid"] * taken[options["group"], options["slot"]]).sum())

    def _value_of_basis(self) -> float:
        if self._graph:
            return self._graph.offer * float(self._graph.flows.sum())
        return self._value_kernel.call(self._offers, self._basis)


class OptionsResolver(SparseResolver):
    """For policies. The LP shares a kind of bid among options by pricing them alike, and a bid must go to one of them.

    So each price is shaded by a hair, in proportion to the stock, and such a tie goes to the resource that has most.
    """

    def solve(self, capacity: Array) -> Array:
        return super().solve(capacity) * (1 - _SHADE * capacity / (capacity.max() or 1.0))


def _compressed(demand: Array) -> tuple[Array, Array, Array]:
    """`compress`, on a view that cannot be written, so that it is compiled once for arrays of either sort."""
    view = np.ascontiguousarray(demand, float).view()
    view.setflags(write=False)
    return compress(view)
