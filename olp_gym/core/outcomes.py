"""What becomes of accepted bids, where that may differ from what they showed."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from olp_gym.core.bundles import dense, is_sparse
from olp_gym.support import MAX_NUMBERS, Array, OLPError, check_limit, checked_array


class Outcomes:
    """The real terms of an instance's bids, which are hidden until they are known. The arrays are read-only copies.

    Args:
        bids: what each bid really pays if it is accepted, shape (n,).
        demand: what it really uses, shape (n, m). A cancellation has zeros.
        cost: what it costs to turn it away after accepting it, shape (n,). That is at least its pay.
        capacity: the real capacity, shape (m,). By default that shown, which an instance fills in.
        known_at: the index of the first bid that is shown after each outcome is known. By default n, the end.
    """

    __slots__ = ("bids", "capacity", "cost", "demand", "known_at")
    capacity: Any

    def __init__(
        self,
        bids: ArrayLike,
        demand: Any,
        cost: ArrayLike,
        capacity: ArrayLike | None = None,
        known_at: ArrayLike | None = None,
    ) -> None:
        if is_sparse(demand):
            check_limit("numbers in the demand of outcomes", np.prod(demand.shape, dtype=float), MAX_NUMBERS)
        self.bids, self.cost = checked_array("outcomes' bids", bids, "n"), checked_array("outcomes' cost", cost, "n")
        self.demand, n = checked_array("outcomes' demand", dense(demand), "n, m"), len(self.bids)
        self.capacity = None if capacity is None else checked_array("outcomes' capacity", capacity, "m")
        steps = checked_array("known_at", np.full(n, n) if known_at is None else known_at, "n")
        for name, array in {"demand": self.demand, "cost": self.cost, "known_at": steps}.items():
            if len(array) != n:
                raise OLPError(f"shapes do not match: the outcomes have {n} bids, but their {name} has {len(array)}")
        for j in np.flatnonzero(self.cost < self.bids)[:1]:
            raise OLPError(
                f"the cost of turning bid {j} away is {self.cost[j]:g}, below its pay of {self.bids[j]:g}: it must "
                "include the refund"
            )
        for j in np.flatnonzero((steps <= np.arange(n)) | (steps > n) | (steps % 1 > 0))[:1]:
            raise OLPError(
                f"known_at[{j}] is {steps[j]:g}, and must be a whole number from {j + 1} to {n}: an outcome is known "
                "after its bid, and at the latest at the end"
            )
        if self.capacity is not None and self.capacity.min() < 0:
            raise OLPError(f"outcomes' capacity[{self.capacity.argmin()}] is negative: {self.capacity.min()}")
        self.known_at = steps.astype(np.int64)
        self.known_at.setflags(write=False)

    @property
    def arrays(self) -> tuple[Array, ...]:
        """In the order of the arguments."""
        return self.bids, self.demand, self.cost, self.capacity, self.known_at

    def select(self, rows: Array | slice) -> Outcomes:
        """Those of some bids. In order, each is known at the same moment as before; shuffled, as many bids later."""
        n = len(self.bids)
        places = np.arange(n)[rows]
        known_at, count = self.known_at[places], len(places)
        if (np.diff(places) >= 0).all():
            known_at = places.searchsorted(known_at)
        else:
            known_at = np.where(known_at < n, np.minimum(np.arange(count) + known_at - places, count), count)
        return trusted_outcomes(self.bids[places], self.demand[places], self.cost[places], self.capacity, known_at)

    def with_capacity(self, capacity: Array) -> Outcomes:
        return trusted_outcomes(self.bids, self.demand, self.cost, capacity, self.known_at)

    def __reduce__(self) -> tuple[Any, ...]:
        return Outcomes, self.arrays

    def __repr__(self) -> str:
        return f"<Outcomes of {len(self.bids)} bids>"


def trusted_outcomes(*arrays: Array) -> Outcomes:
    """Outcomes that take over all five `arrays`, which are known to be valid, with no check and no copy."""
    outcomes = Outcomes.__new__(Outcomes)
    outcomes.bids, outcomes.demand, outcomes.cost, outcomes.capacity, outcomes.known_at = arrays
    for array in arrays:
        array.setflags(write=False)
    return outcomes


def checked_outcomes(outcomes: Any, shape: tuple[int, int], capacity: Array) -> Outcomes:
    """Those of an instance whose demand has this `shape`, with its `capacity` unless they have their own."""
    if not isinstance(outcomes, Outcomes):
        raise OLPError(f"outcomes must be an olp_gym.Outcomes, got {type(outcomes).__name__}")
    outcomes = outcomes if outcomes.capacity is not None else outcomes.with_capacity(capacity)
    if (outcomes.demand.shape, outcomes.capacity.shape) != (shape, capacity.shape):
        raise OLPError(
            f"shapes do not match: demand has {shape} and capacity {capacity.shape}, but those of the outcomes have "
            f"{outcomes.demand.shape} and {outcomes.capacity.shape}"
        )
    return outcomes
