"""An instance whose bids are drawn from a list of kinds, in memory that follows the kinds."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from olp_gym.core.bundles import Bundles, sparse_bundles
from olp_gym.core.instance import Instance, Rows
from olp_gym.core.layout import Layout
from olp_gym.support import Array, digest


class RepeatedInstance(Instance):
    """Bid t is the bid `drawn[t]` of `kinds`, which have options and give the capacity.

    `bids` and `bundles` are written out on first use. Playing it, and its optimum, need neither.
    """

    def __init__(self, kinds: Instance, drawn: Array, steps_left: Array | None = None) -> None:
        self.kinds, self.drawn, self.steps_left = kinds, drawn, steps_left
        self.capacity, self.integral = kinds.capacity, kinds.integral

    @property
    def n(self) -> int:
        return len(self.drawn)

    @property
    def m(self) -> int:
        return self.kinds.m

    @property
    def layout(self) -> Layout:
        return self.kinds.layout

    @property
    def footprint(self) -> int:
        """Its fractions, once it is played or solved, take as much as its offers would."""
        return self.n * self.layout.offers + self.kinds.footprint

    @cached_property
    def bids(self) -> Array:  # type: ignore[override]
        (offers := self.kinds.bids[self.drawn]).setflags(write=False)
        return offers

    @cached_property
    def bundles(self) -> Bundles:
        return self.kinds.select(self.drawn).bundles

    def merged(self) -> tuple[Instance, Array]:
        """An instance with the same LP, in which all bids of a kind are one large bid; and each bid's row there."""
        present, rows, counts = np.unique(self.drawn, return_inverse=True, return_counts=True)
        distinct = self.kinds.select(present)
        bundles = sparse_bundles(distinct.bundles.multiply(np.repeat(counts, self.layout.offers)[:, None]))
        return Instance(distinct.bids * counts[:, None], bundles, self.capacity), rows

    def select(self, rows: Rows, capacity: ArrayLike | None = None) -> Instance:
        kinds = self.kinds if capacity is None else self.kinds.select(slice(None), capacity)
        return RepeatedInstance(kinds, self.drawn[rows], self._extras_at(rows, None).get("steps_left"))

    def write_rows(self, first: int, out: Array) -> None:
        for t in range(len(out)):
            self.kinds.write_rows(self.drawn[first + t], out[t : t + 1])

    def checksum(self) -> str:
        return digest(f"repeated {self.kinds.checksum()}", self.drawn, *self._extra_arrays())

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(RepeatedInstance, steps_left=self.steps_left), (self.kinds, self.drawn)
