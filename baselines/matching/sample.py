"""A bounded sample of bids, in which identical ones are merged into kinds."""

from itertools import pairwise

import numpy as np

from baselines.matching.entropy import Table
from baselines.matching.offers import Offers
from olp_gym.support import Array, NotApplicable

_LEAST_ROOM = 4000  # kinds


class Sample:
    """When it is full, it forgets each bid with a chance of a half, and takes in new ones half as often."""

    def __init__(self, m: int, rng: np.random.Generator) -> None:
        self._rng, self._room, self._chance = rng, max(_LEAST_ROOM, 2 * m), 1.0
        self._numbers, self._entries = dict[bytes, int](), 0
        counts, first, last = np.zeros((3, self._room), np.int64)
        self._table = Table(counts, first, last, np.zeros(0, np.uint32), np.zeros(0), np.zeros(0))
        self.ceilings = np.zeros(m)
        """The most that a unit of each resource has been offered."""
        self._sums = np.zeros(3)

    @property
    def table(self) -> Table:
        counts, first, last, *options = self._table
        return Table(*(each[: len(self._numbers)] for each in (counts, first, last)), *options)

    @property
    def usual(self) -> Array:
        """The mean money and the mean amount of an option."""
        return self._sums[1:] / max(self._sums[0], 1.0)

    def note(self, offers: Offers) -> None:
        """Count these offers in `ceilings` and `usual`."""
        if (offers.amount < 0).any():
            raise NotApplicable("it cannot price options that return stock")
        np.maximum.at(self.ceilings, offers.resource, offers.money / offers.amount)
        self._sums += len(offers.money), offers.money.sum(), offers.amount.sum()

    def add(self, offers: Offers, bids: int) -> list[bytes]:
        """Add so many `bids`, of which these are the offers. Returns what `remove` takes for each one."""
        self.note(offers)
        options = np.column_stack([offers.resource, offers.money, offers.amount])
        edges = offers.bid.searchsorted(np.arange(bids + 1)).tolist() if bids > 1 else [0, len(options)]
        return [self._add(options[first:last]) for first, last in pairwise(edges)]

    def remove(self, key: bytes) -> None:
        if (kind := self._numbers.get(key)) is not None and self._is_drawn():
            self._table.counts[kind] = max(self._table.counts[kind] - 1, 0)

    def _is_drawn(self) -> bool:
        return self._chance == 1 or self._rng.random() < self._chance

    def _add(self, options: Array) -> bytes:
        key = options.tobytes()
        while key not in self._numbers and len(self._numbers) == self._room:
            self._thin()
        if self._is_drawn():
            kind = self._numbers[key] if key in self._numbers else self._new_kind(key)
            self._table.counts[kind] += 1
        return key

    def _new_kind(self, key: bytes) -> int:
        options, kind, first = np.frombuffer(key).reshape(-1, 3), len(self._numbers), self._entries
        self._numbers[key], self._entries = kind, first + len(options)
        if self._entries > len(self._table.money):
            self._table = Table(*self._table[:3], *(np.resize(each, 2 * self._entries) for each in self._table[3:]))
        table, entries = self._table, slice(first, self._entries)
        table.counts[kind], table.first[kind], table.last[kind] = 0, first, self._entries
        table.resource[entries], table.money[entries], table.amount[entries] = options.T
        return kind

    def _thin(self) -> None:
        kept = zip(self._numbers, self._rng.binomial(self._table.counts, 0.5).tolist(), strict=True)
        self._numbers, self._entries, self._chance = {}, 0, self._chance / 2
        for key, count in kept:
            if count:
                kind = self._new_kind(key)
                self._table.counts[kind] = count
