"""A bounded sample of bids, in which identical ones are merged into kinds."""

from collections.abc import Sequence
from itertools import pairwise, repeat

import numpy as np

from baselines.matching.entropy import ENTRY, KIND, Table
from baselines.matching.offers import Offers
from olp_gym.support import Array, NotApplicable

_LEAST_ROOM = 4000  # kinds


class Sample:
    """When it is full, it forgets each bid with a chance of a half, and takes in new ones half as often."""

    def __init__(self, m: int, rng: np.random.Generator) -> None:
        self._rng, self._room, self._chance = rng, max(_LEAST_ROOM, 2 * m), 1.0
        self._numbers, self._entries = dict[bytes, int](), 0
        self._table = Table(np.zeros(self._room, KIND), np.zeros(0, ENTRY), np.zeros(0, np.uint32))
        self.ceilings = np.zeros(m)
        """The most that a unit of each resource has been offered."""
        self.has_bundles = False
        """Whether any option uses several resources."""
        self._sums = np.zeros(4)

    @property
    def table(self) -> Table:
        return self._table._replace(kinds=self._table.kinds[: len(self._numbers)])

    @property
    def usual(self) -> Array:
        """The means of an entry's money, its amount, and the square of its money."""
        return self._sums[1:] / max(self._sums[0], 1.0)

    def note(self, offers: Offers) -> None:
        """Count these offers in `ceilings` and `usual`."""
        if (offers.amount < 0).any():
            raise NotApplicable("it cannot price options that return stock")
        np.maximum.at(self.ceilings, offers.resource, offers.money / offers.amount)
        self._sums += len(offers.money), offers.money.sum(), offers.amount.sum(), np.square(offers.money).sum()

    def add(self, offers: Offers, bids: int, counts: Sequence[int] = ()) -> list[bytes]:
        """Add so many `bids` with these offers, once or `counts` times. Returns what `remove` takes for each."""
        self.note(offers)
        places = offers.bid.astype(int) << 32 | offers.option
        ends = places.searchsorted(places, "right") - offers.bid.searchsorted(offers.bid)  # from its bid's first entry
        entries = np.column_stack([ends, offers.resource, offers.money, offers.amount])
        edges = offers.bid.searchsorted(np.arange(bids + 1)).tolist() if bids > 1 else [0, len(entries)]
        rows = (entries[first:last] for first, last in pairwise(edges))
        return list(map(self._add, rows, counts or repeat(1), strict=False))

    def remove(self, key: bytes) -> None:
        if (kind := self._numbers.get(key)) is not None and self._is_drawn():
            self._table.kinds["count"][kind] = max(self._table.kinds["count"][kind] - 1, 0)

    def _is_drawn(self) -> bool:
        return self._chance == 1 or self._rng.random() < self._chance

    def _add(self, entries: Array, count: int) -> bytes:
        key = entries.tobytes()
        while key not in self._numbers and len(self._numbers) == self._room:
            self._thin()
        if self._is_drawn():
            kind = self._numbers[key] if key in self._numbers else self._new_kind(key)
            self._table.kinds["count"][kind] += count
        return key

    def _new_kind(self, key: bytes) -> int:
        (ends, resources, money, amounts), first = np.frombuffer(key).reshape(-1, 4).T, self._entries
        self._entries, kind = first + len(ends), self._numbers.setdefault(key, len(self._numbers))
        if self._entries > len(self._table.entries):
            self._table = Table(self._table.kinds, *(np.resize(each, 2 * self._entries) for each in self._table[1:]))
        (kinds, entries, listed), options = self._table, first + np.flatnonzero(np.diff(ends, prepend=0))
        kinds[kind], own = (0, first, first + len(options), self._entries), entries[first : self._entries]
        own["money"], own["amount"], own["resource"], own["end"] = money, amounts, resources, first + ends
        listed[first : first + len(options)] = options
        self.has_bundles |= len(options) < len(ends)
        return kind

    def _thin(self) -> None:
        kept = zip(self._numbers, self._rng.binomial(self._table.kinds["count"], 0.5).tolist(), strict=True)
        self._numbers, self._entries, self._chance = {}, 0, self._chance / 2
        for key, count in kept:
            if count:
                kind = self._new_kind(key)
                self._table.kinds["count"][kind] = count
