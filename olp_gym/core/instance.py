"""An instance, and the part of it that a policy may know in advance."""

from numpy.typing import ArrayLike

from olp_gym.core.layout import Layout
from olp_gym.support.arrays import Array, checked_array, digest
from olp_gym.support.checks import flag
from olp_gym.support.errors import OLPError
from olp_gym.support.limits import check_size


class Instance:
    """The bids of one episode, in order of arrival. The arrays are read-only copies.

    Args:
        bids: what each bid offers, shape (n,).
        demand: each bid's bundle, shape (n, m). Negative demand returns stock.
        capacity: the stock at the start, shape (m,); on transport one for each supplier, shape (K,).
        integral: whether a bid is taken whole or not at all.
        cost: on transport, the cost of a unit of each good from each supplier, shape (n, m, K).
    """

    __slots__ = ("bids", "capacity", "cost", "demand", "integral")

    def __init__(
        self,
        bids: ArrayLike,
        demand: ArrayLike,
        capacity: ArrayLike,
        integral: bool = False,
        cost: ArrayLike | None = None,
    ) -> None:
        self.bids = checked_array("bids", bids, "n")
        self.demand = checked_array("demand", demand, "n, m")
        self.capacity = checked_array("capacity", capacity, "m")
        self.cost = None if cost is None else checked_array("cost", cost, "n, m, K")
        self.integral = flag("integral", integral)
        n, m = self.demand.shape
        if len(self.bids) != n:
            raise OLPError(f"shapes do not match: {len(self.bids)} bids, but demand has {n} rows")
        if self.cost is None and len(self.capacity) != m:
            raise OLPError(f"shapes do not match: demand has {m} columns, but capacity has {len(self.capacity)}")
        if self.cost is not None and self.cost.shape != (n, m, len(self.capacity)):
            raise OLPError(f"shapes do not match: cost must be {(n, m, len(self.capacity))}, got {self.cost.shape}")
        if self.capacity.min() < 0:
            raise OLPError(f"capacity[{self.capacity.argmin()}] is negative: {self.capacity.min()}")
        if self.cost is not None and self.demand.min() < 0:
            raise OLPError("demand cannot be negative on transport: a return has no supplier")
        check_size(n, m, self.layout.suppliers)

    @property
    def n(self) -> int:
        return len(self.bids)

    @property
    def m(self) -> int:
        return int(self.demand.shape[1])

    @property
    def layout(self) -> Layout:
        return Layout(self.m, 0 if self.cost is None else len(self.capacity))

    def select(self, rows: Array | slice, capacity: ArrayLike | None = None) -> "Instance":
        """The instance of the bids at `rows`, with the same or another capacity."""
        cost = None if self.cost is None else self.cost[rows]
        stock = self.capacity if capacity is None else capacity
        return Instance(self.bids[rows], self.demand[rows], stock, self.integral, cost)

    def checksum(self) -> str:
        """A short digest of all the numbers, the same on every machine."""
        costs = [] if self.cost is None else [self.cost]
        return digest(f"{self.n} {self.m} {self.integral}", self.bids, self.demand, self.capacity, *costs)

    def __repr__(self) -> str:
        return f"<Instance of {self.n} bids for {self.layout}{', integral' if self.integral else ''}>"


def trusted_instance(bids: Array, demand: Array, capacity: Array, cost: Array | None = None) -> Instance:
    """An Instance that takes over float64 arrays known to be valid, with no check and no copy."""
    instance = Instance.__new__(Instance)
    for array in (bids, demand, capacity) if cost is None else (bids, demand, capacity, cost):
        array.setflags(write=False)
    instance.bids, instance.demand, instance.capacity = bids, demand, capacity
    instance.cost, instance.integral = cost, False
    return instance
