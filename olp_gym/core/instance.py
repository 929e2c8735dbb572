"""The bids of one episode."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from olp_gym.core.bundles import (
    Bundles,
    checked_sparse,
    dense,
    dense_blocks,
    is_sparse,
    sparse_bundles,
    stacked,
    unpack,
)
from olp_gym.core.layout import Layout
from olp_gym.support.arrays import Array, checked_array, digest_of_parts
from olp_gym.support.checks import flag
from olp_gym.support.errors import OLPError
from olp_gym.support.limits import MAX_NUMBERS, check_limit, check_size

_layout = lru_cache(maxsize=256)(Layout)


class Instance:
    """The bids of one episode, in order of arrival. The arrays are read-only copies.

    Args:
        bids: what each bid offers, shape (n,); or each of its K options, shape (n, K). An unused one is zeros.
        demand: each bid's bundle, shape (n, m); or each option's, shape (n, K, m). Negative demand returns stock. It
            may be a sparse array of SciPy, also with the options of a bid in consecutive rows, shape (n * K, m).
        capacity: the stock at the start, shape (m,); on transport one for each supplier, shape (K,).
        integral: whether a bid is taken whole or not at all.
        cost: on transport, the cost of a unit of each good from each supplier, shape (n, m, K).

    `bundles` is the demand with a row for each bid or option. It is sparse for options, and if it was given so.
    """

    __slots__ = ("_demand", "bids", "bundles", "capacity", "cost", "integral")
    bids: Array
    bundles: Bundles
    capacity: Array
    cost: Array | None
    integral: bool
    _demand: Array | None

    def __init__(
        self, bids: ArrayLike, demand: Any, capacity: ArrayLike, integral: bool = False, cost: ArrayLike | None = None
    ) -> None:
        offers = checked_array("bids", bids, "n", "n, K")
        bundles = _checked_bundles(offers.shape, demand)
        costs = None if cost is None else checked_array("cost", cost, "n, m, K")
        bundles = bundles if costs is None else dense(bundles)
        self._hold(offers, bundles, checked_array("capacity", capacity, "m"), costs, flag("integral", integral))
        n, m, resources = self.n, self.m, len(self.capacity)
        if costs is None and resources != m:
            raise OLPError(f"shapes do not match: demand has {m} columns, but capacity has {resources}")
        if costs is not None and (offers.ndim > 1 or costs.shape != (n, m, resources)):
            raise OLPError(
                f"shapes do not match: cost must be {(n, m, resources)}, for bids without options; got {costs.shape}"
            )
        if self.capacity.min() < 0:
            raise OLPError(f"capacity[{self.capacity.argmin()}] is negative: {self.capacity.min()}")
        if costs is not None and bundles.min() < 0:
            raise OLPError("demand cannot be negative on transport: a return has no supplier")
        check_size(n, m, self.layout.suppliers, self.layout.options, self.footprint)

    def _hold(self, bids: Array, bundles: Bundles, capacity: Array, cost: Array | None, integral: bool) -> None:
        for array in (bids, bundles, capacity, cost):
            if type(array) is np.ndarray:
                array.setflags(write=False)
        self.bids, self.bundles, self.capacity, self.cost, self.integral = bids, bundles, capacity, cost, integral
        self._demand = bundles if type(bundles) is np.ndarray else None

    @classmethod
    def matching(
        cls, values: ArrayLike, capacity: ArrayLike, demand: ArrayLike | None = None, integral: bool = False
    ) -> "Instance":
        """Option i of each bid offers `values[:, i]` for resource i alone, and a value of 0 is no offer.

        It takes one unit, or `demand[:, i]`: with `demand=values` the capacities are budgets.
        """
        offers = checked_array("values", values, "n, m")
        units = np.broadcast_to(1.0, offers.shape) if demand is None else checked_array("demand", demand, "n, m")
        if units.shape != offers.shape:
            raise OLPError(f"shapes do not match: values have shape {offers.shape}, but demand has {units.shape}")
        (bid, resource), m = np.nonzero(offers), offers.shape[1]
        bundles = sparse_bundles((units[bid, resource], (bid * m + resource, resource)), (offers.size, m))
        return cls(offers, bundles, capacity, integral)

    @property
    def n(self) -> int:
        return len(self.bids)

    @property
    def m(self) -> int:
        return int(self.bundles.shape[1])

    @property
    def layout(self) -> Layout:
        return _layout(self.m, 0 if self.cost is None else len(self.capacity), *self.bids.shape[1:])

    @property
    def demand(self) -> Array:
        """As an array of shape (n, m) or (n, K, m). Sparse bundles are written out in full on first use."""
        if self._demand is None:
            check_limit("numbers in demand as one array; use `bundles`", self.bids.size * self.m, MAX_NUMBERS)
            self._demand = dense(self.bundles).reshape(*self.bids.shape, self.m)
            self._demand.setflags(write=False)
        return self._demand

    @property
    def footprint(self) -> int:
        """About how many numbers it holds."""
        bundles = self.bids.size + 2 * self.bundles.nnz if is_sparse(self.bundles) else self.bundles.size
        return self.bids.size + bundles + (0 if self.cost is None else self.cost.size)

    def select(self, rows: Array | slice, capacity: ArrayLike | None = None) -> "Instance":
        """The instance of the bids at `rows`, with the same or another capacity."""
        cost, bundles = None if self.cost is None else self.cost[rows], self._demand
        if is_sparse(self.bundles):
            offers = self.layout.offers
            bundles = self.bundles[(np.arange(self.n)[rows, None] * offers + np.arange(offers)).ravel()]
        elif bundles is not None:
            bundles = bundles[rows]
        return Instance(self.bids[rows], bundles, self.capacity if capacity is None else capacity, self.integral, cost)

    def with_bids(self, bids: Array) -> "Instance":
        """The same bundles at other offers, in an array of the same shape that it takes over."""
        return trusted_instance(bids, self.bundles, self.capacity, self.cost, self.integral)

    def write_rows(self, first: int, out: Array) -> None:
        """Fill the rows of `out` with the bids from `first` on, each as `[bid, demand, cost]`."""
        rows, offers = slice(first, first + len(out)), self.bids[0].size
        end = offers * (1 + self.m)
        out[:, :offers] = self.bids[rows].reshape(len(out), offers)
        if is_sparse(matrix := self.bundles):
            for t, row in enumerate(out, first):
                unpack(matrix.indptr, matrix.indices, matrix.data, t * offers, self.m, row[offers:end])
        else:
            out[:, offers:end] = matrix[rows]
        if self.cost is not None:
            out[:, end:] = self.cost[rows].reshape(len(out), -1)

    def checksum(self) -> str:
        """A short digest of all the numbers, the same on every machine, and for a bundle that is held in either way."""
        label, matrix = f"{self.n} {self.m} {self.integral}", self.bundles
        demand = [matrix.indptr, matrix.indices, matrix.data] if self.bids.ndim > 1 else dense_blocks(matrix)
        return digest_of_parts(
            label, chain([self.bids], demand, [self.capacity], () if self.cost is None else [self.cost])
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.bids, self.bundles, self.capacity, self.cost, self.integral)

    def __repr__(self) -> str:
        return f"<Instance of {self.n} bids for {self.layout}{', integral' if self.integral else ''}>"


def _checked_bundles(shape: tuple[int, ...], demand: Any) -> Bundles:
    """The bundles of bids of this `shape`."""
    if is_sparse(demand):
        matrix = checked_sparse(demand)
        if matrix.shape[0] != np.prod(shape) or demand.shape[:-1] not in (shape, matrix.shape[:1]):
            raise OLPError(f"shapes do not match: bids have shape {shape}, but demand has {demand.shape}")
        return matrix
    array = checked_array("demand", demand, "n, m" if len(shape) == 1 else "n, K, m")
    if len(array) != shape[0]:
        raise OLPError(f"shapes do not match: {shape[0]} bids, but demand has {len(array)} rows")
    if array.shape[:-1] != shape:
        raise OLPError(f"shapes do not match: a bid has {shape[1]} options, but its demand has {array.shape[1]}")
    return array if len(shape) == 1 else sparse_bundles(array.reshape(-1, array.shape[-1]))


def trusted_instance(
    bids: Array, bundles: Bundles, capacity: Array, cost: Array | None = None, integral: bool = False
) -> Instance:
    """An Instance that takes over float64 arrays known to be valid, with no check and no copy.

    The bundles of options come from `sparse_bundles`.
    """
    instance = Instance.__new__(Instance)
    instance._hold(bids, bundles, capacity, cost, integral)
    return instance


def _restored(bids: Array, bundles: Bundles, *rest: Any) -> Instance:
    return trusted_instance(bids, sparse_bundles(bundles) if is_sparse(bundles) else bundles, *rest)


def from_rows(layout: Layout, rows: Array, capacity: ArrayLike, integral: bool = False) -> Instance:
    """The instance of `rows` that start as observations do."""
    bids, demand, cost = layout.split(rows)
    return Instance(bids, demand, capacity, integral, cost if cost.size else None)


def joined(parts: Sequence[Instance], capacity: ArrayLike) -> Instance:
    """The bids of all `parts`, one after the other."""
    costs = [part.cost for part in parts if part.cost is not None]
    bids, bundles = np.concatenate([part.bids for part in parts]), stacked([part.bundles for part in parts])
    return Instance(bids, bundles, capacity, parts[0].integral, np.concatenate(costs) if costs else None)
