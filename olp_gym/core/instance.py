"""The bids of one episode."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property, lru_cache, partial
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
    one_resource_bundles,
    side_by_side,
    sparse_bundles,
    stacked,
    unpack,
)
from olp_gym.core.layout import Layout
from olp_gym.core.outcomes import Outcomes, checked_outcomes
from olp_gym.support import OLPError, flag
from olp_gym.support.arrays import Array, checked_array, digest_of_parts
from olp_gym.support.limits import MAX_BID_NUMBERS, MAX_BIDS, MAX_NUMBERS, check_limit, check_size

_layout = lru_cache(maxsize=256)(Layout)
Rows = Array | slice

_EXTRAS: dict[str, Callable[[Any, Rows], Any]] = {
    "capacity": lambda capacity, rows: capacity,
    "cost": lambda cost, rows: cost[rows],
    "integral": lambda integral, rows: integral,
    "steps_left": lambda left, rows: left[np.sort(np.arange(len(left))[rows])],  # a shuffle keeps their order
    "outcomes": Outcomes.select,
}
"""All that an instance holds besides its bids and bundles, and what becomes of each when some bids are selected.

Copies, selections, pickles and checksums follow this table, so a new field needs a line here and its check.
"""


class Instance:
    """The bids of one episode, in order of arrival. The arrays are read-only copies.

    Args:
        bids: what each bid offers, shape (n,); or each of its K options, shape (n, K). An unused one is zeros.
        demand: each bid's bundle, shape (n, m); or each option's, shape (n, K, m). Negative demand returns stock. It
            may be a sparse array of SciPy, also with the options of a bid in consecutive rows, shape (n * K, m).
        capacity: the stock at the start, shape (m,); on transport one for each supplier, shape (K,).
        integral: whether a bid is taken whole or not at all.
        cost: on transport, the cost of a unit of each good from each supplier, shape (n, m, K).
        steps_left: where the number of bids is not known in advance, the estimate that is shown with each bid, shape
            (n,). It counts the bid on show, so it is at least 1.
        outcomes: for plain bids that may cancel or turn out otherwise, what really becomes of each.

    `bundles` is the demand with a row for each bid or option. It is sparse for options, and if it was given so.
    """

    __slots__ = ("__dict__", "bids", "bundles", "capacity")
    bids: Array
    bundles: Bundles
    capacity: Array
    cost: Array | None = None
    integral: bool = False
    steps_left: Array | None = None
    outcomes: Outcomes | None = None

    def __init__(
        self,
        bids: ArrayLike,
        demand: Any,
        capacity: ArrayLike,
        integral: bool = False,
        cost: ArrayLike | None = None,
        steps_left: ArrayLike | None = None,
        outcomes: Outcomes | None = None,
    ) -> None:
        offers = checked_array("bids", bids, "n", "n, K")
        bundles = _checked_bundles(offers.shape, demand)
        costs = None if cost is None else checked_array("cost", cost, "n, m, K")
        bundles = bundles if costs is None else dense(bundles)
        stock, estimates = _checked_capacity(capacity), _checked_estimates(steps_left, len(offers))
        self._hold(
            offers, bundles, capacity=stock, cost=costs, integral=flag("integral", integral), steps_left=estimates
        )
        n, m, resources = self.n, self.m, len(self.capacity)
        if costs is None and resources != m:
            raise OLPError(f"shapes do not match: demand has {m} columns, but capacity has {resources}")
        if costs is not None and (offers.ndim > 1 or costs.shape != (n, m, resources)):
            raise OLPError(
                f"shapes do not match: cost must be {(n, m, resources)}, for bids without options; got {costs.shape}"
            )
        if costs is not None and bundles.min() < 0:
            raise OLPError("demand cannot be negative on transport: a return has no supplier")
        if outcomes is not None:
            if costs is not None or offers.ndim > 1:
                raise OLPError("outcomes are for bids of one bundle each, and not for options or transport")
            self.outcomes = checked_outcomes(outcomes, (n, m), stock)
        check_size(n, m, self.layout.suppliers, self.layout.options, self.footprint)

    def _hold(self, bids: Array, bundles: Bundles, **extras: Any) -> None:
        for name, value in {"bids": bids, "bundles": bundles, **extras}.items():
            setattr(self, name, _read_only(value) if type(value) is np.ndarray else value)

    @classmethod
    def matching(
        cls, values: Any, capacity: ArrayLike, demand: Any = None, integral: bool = False, compact: bool = False
    ) -> Instance:
        """Option i of each bid offers `values[:, i]` for resource i alone, and a value of 0 is no offer.

        It takes one unit, or `demand[:, i]`: with `demand=values` the capacities are budgets. Both may be sparse. The
        bids are shown as options, or as in OnlineMatching-v0 if they are `compact` or have over 2,000 resources.
        """
        offers = _checked_matrix("values", values)
        units = (offers != 0).astype(float)
        if demand is not None:
            if (amounts := _checked_matrix("demand", demand)).shape != offers.shape:
                raise OLPError(f"shapes do not match: values have shape {offers.shape}, but demand has {amounts.shape}")
            units = units.multiply(amounts)
        matched = MatchingInstance(side_by_side([offers, units]), capacity, integral)
        if flag("compact", compact) or matched.m**2 > MAX_BID_NUMBERS:
            return matched
        return cls(matched.bids, matched.bundles, capacity, integral)

    @property
    def n(self) -> int:
        return len(self.bids)

    @property
    def m(self) -> int:
        return int(self.bundles.shape[1])

    @property
    def layout(self) -> Layout:
        return _layout(self.m, 0 if self.cost is None else len(self.capacity), *self.bids.shape[1:])

    @cached_property
    def demand(self) -> Array:
        """As an array of shape (n, m) or (n, K, m). Sparse bundles are written out in full on first use."""
        if not is_sparse(self.bundles):
            return self.bundles
        check_limit("numbers in demand as one array; use `bundles`", self.bids.size * self.m, MAX_NUMBERS)
        return _read_only(dense(self.bundles).reshape(*self.bids.shape, self.m))

    @property
    def extras(self) -> dict[str, Any]:
        """What it has besides its bids and bundles, as keywords of the constructor."""
        return {name: value for name in _EXTRAS if (value := getattr(self, name)) is not None}

    @property
    def footprint(self) -> int:
        """About how many numbers it holds."""
        bundles = self.bids.size + 2 * self.bundles.nnz if is_sparse(self.bundles) else self.bundles.size
        hidden = sum(array.size for array in self.outcomes.arrays) if self.outcomes else 0
        return self.bids.size + bundles + hidden + (0 if self.cost is None else self.cost.size)

    def as_it_turned_out(self) -> Instance:
        """The ordinary instance of its real pay, demand and capacity, which is itself if it has no outcomes."""
        real = self.outcomes
        return trusted_instance(real.bids, real.demand, real.capacity, integral=self.integral) if real else self

    def select(self, rows: Rows, capacity: ArrayLike | None = None) -> Instance:
        """The instance of the bids at `rows`, with the same or another capacity. A real one changes in proportion."""
        places = rows
        if is_sparse(self.bundles):
            offers = self.layout.offers
            places = (np.arange(self.n)[rows, None] * offers + np.arange(offers)).ravel()
        return Instance(self.bids[rows], self.bundles[places], **self._extras_at(rows, capacity))

    def _extras_at(self, rows: Rows, capacity: ArrayLike | None) -> dict[str, Any]:
        selected = {name: _EXTRAS[name](value, rows) for name, value in self.extras.items()}
        if self.outcomes and capacity is not None and np.shape(capacity) == self.capacity.shape:
            shares = np.divide(self.outcomes.capacity, self.capacity, out=np.ones(self.m), where=self.capacity > 0)
            unchanged = np.equal(capacity, self.capacity)
            real = np.where(unchanged, self.outcomes.capacity, shares * _checked_capacity(capacity))
            selected["outcomes"] = selected["outcomes"].with_capacity(real)
        return selected if capacity is None else selected | {"capacity": capacity}

    def _extra_arrays(self) -> list[Array]:
        values = *self.extras.values(), *(self.outcomes.arrays if self.outcomes else ())
        return [value for value in values if isinstance(value, np.ndarray)]

    def with_steps_left(self, steps_left: ArrayLike | None) -> Instance:
        """The same bids, shown with these estimates, or with the true count."""
        other = copy(self)
        other.steps_left = _checked_estimates(steps_left, self.n)
        return other

    def with_bids(self, bids: Array) -> Instance:
        """The same bundles at other offers, in an array of the same shape that it takes over."""
        return trusted_instance(bids, self.bundles, **self.extras)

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
        return digest_of_parts(label, chain([self.bids], demand, self._extra_arrays()))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(_restored, **self.extras), (self.bids, self.bundles)

    def __repr__(self) -> str:
        remarks = ", integral" * self.integral + ", with outcomes" * bool(self.outcomes)
        return f"<Instance of {self.n} bids for {self.layout}{remarks}>"


class MatchingInstance(Instance):
    """Bids whose option i uses resource i alone, in memory that follows the offers. `Instance.matching` makes one.

    `rows` is a sparse matrix with a row `[bid (m), demand (m)]` for each bid. `bids` and `demand` both have shape
    (n, m), and like `bundles` they are written out on first use.
    """

    def __init__(
        self, rows: Any, capacity: ArrayLike, integral: bool = False, steps_left: ArrayLike | None = None
    ) -> None:
        self.rows, self.capacity = checked_sparse(rows), _checked_capacity(capacity)
        self.integral, self.steps_left = flag("integral", integral), _checked_estimates(steps_left, self.n)
        if self.rows.shape[1] != 2 * self.m:
            raise OLPError(f"shapes do not match: bids have {self.rows.shape[1] // 2} columns, but capacity {self.m}")
        check_size(self.n, self.m, numbers=2 * self.n * self.m)

    @property
    def n(self) -> int:
        return int(self.rows.shape[0])

    @property
    def m(self) -> int:
        return len(self.capacity)

    @property
    def layout(self) -> Layout:
        return _layout(self.m, 0, self.m, True)

    @cached_property
    def bids(self) -> Array:  # type: ignore[override]
        return _read_only(self.rows[:, : self.m].toarray())

    @cached_property
    def demand(self) -> Array:
        return _read_only(self.rows[:, self.m :].toarray())

    @cached_property
    def bundles(self) -> Bundles:
        return one_resource_bundles(self.rows[:, self.m :])

    @property
    def footprint(self) -> int:
        return int(self.n + 2 * self.rows.nnz)

    def select(self, rows: Rows, capacity: ArrayLike | None = None) -> Instance:
        return MatchingInstance(self.rows[rows], **self._extras_at(rows, capacity))

    def with_bids(self, bids: Array) -> Instance:
        return MatchingInstance(side_by_side([bids, self.rows[:, self.m :]]), **self.extras)

    def write_rows(self, first: int, out: Array) -> None:
        for t, row in enumerate(out, first):
            unpack(self.rows.indptr, self.rows.indices, self.rows.data, t, len(row), row)

    def checksum(self) -> str:
        parts = self.rows.indptr, self.rows.indices, self.rows.data, *self._extra_arrays()
        return digest_of_parts(f"matching {self.n} {self.m} {self.integral}", parts)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(MatchingInstance, **self.extras), (self.rows,)


def _read_only(array: Array) -> Array:
    array.setflags(write=False)
    return array


def _checked_matrix(name: str, given: Any) -> Bundles:
    return checked_sparse(given) if is_sparse(given) else sparse_bundles(checked_array(name, given, "n, m"))


def _checked_capacity(capacity: ArrayLike) -> Array:
    stock = checked_array("capacity", capacity, "m")
    if stock.min() < 0:
        raise OLPError(f"capacity[{stock.argmin()}] is negative: {stock.min()}")
    return _read_only(stock)


def _checked_estimates(steps_left: ArrayLike | None, n: int) -> Array | None:
    if steps_left is None:
        return None
    estimates = checked_array("steps_left", steps_left, "n")
    if len(estimates) != n:
        raise OLPError(f"shapes do not match: {n} bids, but steps_left has {len(estimates)} entries")
    if not 1 <= estimates.min() <= estimates.max() <= MAX_BIDS:
        raise OLPError(f"steps_left counts the bid on show, so each entry must be from 1 to {MAX_BIDS:,}")
    return _read_only(estimates)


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


def trusted_instance(bids: Array, bundles: Bundles, capacity: Array, **extras: Any) -> Instance:
    """An Instance that takes over float64 arrays known to be valid, with no check and no copy.

    The bundles of options come from `sparse_bundles`.
    """
    instance = Instance.__new__(Instance)
    instance._hold(bids, bundles, capacity=capacity, **extras)
    return instance


def _restored(bids: Array, bundles: Bundles, **extras: Any) -> Instance:
    return trusted_instance(bids, sparse_bundles(bundles) if is_sparse(bundles) else bundles, **extras)


def from_rows(layout: Layout, rows: Array, capacity: ArrayLike, integral: bool = False) -> Instance:
    """The instance of `rows` that start as observations do."""
    if layout.matching:
        return MatchingInstance(sparse_bundles(rows[:, : layout.bid_size]), capacity, integral)
    bids, demand, cost = layout.split(rows)
    return Instance(bids, demand, capacity, integral, cost if cost.size else None)


def joined(parts: Sequence[Instance], capacity: ArrayLike) -> Instance:
    """The bids of all `parts` as they were shown, one after the other: a sample, and no episode to play."""
    if rows := [part.rows for part in parts if isinstance(part, MatchingInstance)]:
        return MatchingInstance(stacked(rows), capacity, parts[0].integral)
    costs = [part.cost for part in parts if part.cost is not None]
    bids, bundles = np.concatenate([part.bids for part in parts]), stacked([part.bundles for part in parts])
    return Instance(bids, bundles, capacity, parts[0].integral, np.concatenate(costs) if costs else None)
