"""The one interface of the solvers: the LP of a changing list of bids, solved again and again from its last basis."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from olp_gym.core import Instance, Layout
from olp_gym.support import Array


class Allocation(NamedTuple):
    fractions: Array
    """In the shape of the bids."""
    routing: Array | None = None
    """On transport, the units of each good that each supplier ships, shape (n, m, K)."""


class Resolver(ABC):
    """Bids come in by `add` or `extend`, and leave by `drop`. `value` and `allocation` describe the last `solve`."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.count = layout, 0
        self._has_basis = False
        self._by_highs: Allocation | None = None

    @abstractmethod
    def add(self, rows: Array) -> None:
        """Add bids, given as rows that start as observations do."""

    @abstractmethod
    def extend(self, instance: Instance) -> None:
        """Add the bids of an instance."""

    @abstractmethod
    def drop(self, first: int, last: int) -> None:
        """Take the bids from `first` up to `last` out for good."""

    def solve(self, capacity: Array) -> Array:
        """The prices: an optimal dual solution for `capacity`.

        After numerical trouble the solver starts afresh, and if that fails too, HiGHS gives this one answer.
        """
        prices, self._by_highs = np.empty(self.layout.resources), None
        capacity = np.array(capacity, float).reshape(len(prices))
        for _ in range(2 if self._has_basis else 1):
            self._has_basis = self._solve_from_basis(capacity, prices)
            if self._has_basis:
                return prices
            self._forget_basis()
        return self.solve_by_highs(capacity)

    def solve_by_highs(self, capacity: Array) -> Array:
        """As `solve`, by a cold and carefully scaled HiGHS."""
        self._by_highs, prices = self._solve_cold(capacity)
        return prices

    def value(self) -> float:
        """The optimum. The simplexes keep it as they go, so it takes no pass over the bids."""
        return self._value_of_basis() if self._by_highs is None else self._revenue(self._by_highs)

    def warm_program(self) -> Any:
        """After a `solve` by a compiled simplex: its arrays, on which `lp.remaining` goes on without the resolver."""
        return None

    def allocation(self) -> Allocation:
        return self._by_highs or self._allocation_of_basis()

    @abstractmethod
    def _solve_from_basis(self, capacity: Array, prices: Array) -> bool:
        """Write the `prices`. False means numerical trouble."""

    @abstractmethod
    def _forget_basis(self) -> None: ...

    @abstractmethod
    def _solve_cold(self, capacity: Array) -> tuple[Allocation, Array]: ...

    @abstractmethod
    def _allocation_of_basis(self) -> Allocation: ...

    @abstractmethod
    def _revenue(self, allocation: Allocation) -> float: ...

    def _value_of_basis(self) -> float:
        return self._revenue(self._allocation_of_basis())
