"""The rows of a log in order of arrival, and the instance of some of them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from olp_gym.core import Bundles, Instance, dense, sparse_bundles
from olp_gym.core.outcomes import Outcomes
from olp_gym.scenarios.option_lists import from_options
from olp_gym.support import MAX_NUMBERS, Array, check_limit, digest

_WIDE = 64  # resources from which the bundles of spans are sparse


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Every array has an entry for each row."""

    bids: Array
    demand: Array
    rows: Array
    """Its row number in the file."""
    times: Array
    """When it arrives, on any scale."""
    integral: bool
    cost: Array | None = None
    owners: Array | None = None
    """The bid that it belongs to, where rows are options."""
    options: int = 0
    first: Array | None = None
    """The first slot that it holds, where bids have spans."""
    end: Array | None = None
    """The slot after its last."""
    cancelled: Array | None = None
    notice: Array | None = None
    """When its cancellation is known, on the scale of `times`. Infinity stands for the end."""
    bump_cost: float = 1.0
    """Of turning a booking away, in multiples of its price."""

    def select(self, rows: Array | slice) -> Arrivals:
        return replace(self, **{name: array[rows] for name, array in self._arrays().items()})  # type: ignore[arg-type]

    def in_order(self) -> Arrivals:
        """The rows sorted by time, with ties in the order of the file."""
        return self if (np.diff(self.times) >= 0).all() else self.select(np.argsort(self.times, kind="stable"))

    def digest(self, label: str, *more: Array) -> str:
        """A digest of the bids in their order, however the file writes or numbers them."""
        content = [array for name, array in self._arrays().items() if name not in ("rows", "times", "owners")]
        return digest(label, *content, *([] if self.owners is None else [self.numbered()[0]]), *more)

    def bid_rows(self) -> Array:
        """The number in the file of each bid's first row."""
        return self.rows if self.owners is None else self.rows[self.numbered()[1]]

    def instance(self, capacity: Array, slots: range = range(1), width: int | None = None) -> Instance:
        """With spans, the part of each bid that lies in these `slots`, at that share of its price.

        Each resource has `width` slots, of which those after the given ones stay unused.
        """
        bids, bundles = self.bids, self.demand
        if self.first is not None and self.end is not None:
            first, end = (np.clip(edge, slots.start, slots.stop) - slots.start for edge in (self.first, self.end))
            bids = bids * ((end - first) / (self.end - self.first))
            bundles = _held(bundles, first, end, width or len(slots))
        if self.owners is None:
            return Instance(bids, bundles, capacity, self.integral, self.cost, outcomes=self._outcomes(bids, bundles))
        owners, leaders = self.numbered()
        return from_options(len(leaders), owners, bids, bundles, capacity, self.integral, self.options)

    def _outcomes(self, bids: Array, bundles: Bundles) -> Outcomes | None:
        """A cancellation is known after all the bids of its own moment."""
        if self.cancelled is None or self.notice is None:
            return None
        check_limit("numbers in an episode with cancellations", bundles.shape[0] * bundles.shape[1], MAX_NUMBERS)
        pay, demand = np.where(self.cancelled, 0.0, bids), np.where(self.cancelled[:, None], 0.0, dense(bundles))
        known_at = self.times.searchsorted(np.maximum(self.notice, self.times), "right")
        return Outcomes(pay, demand, np.maximum(self.bump_cost * pay, pay), known_at=known_at)

    def null_bid(self) -> Arrivals:
        """One bid of 0 for nothing, in the same layout."""
        one = self.select(np.zeros(1, int))
        return replace(one, bids=one.bids * 0 + 0.0, demand=one.demand * 0 + 0.0, rows=one.rows * 0)

    def _arrays(self) -> dict[str, Array]:
        return {each.name: value for each in fields(self) if isinstance(value := getattr(self, each.name), np.ndarray)}

    def numbered(self) -> tuple[Array, Array]:
        """The bid of each row, from 0 in order of arrival, and the first row of each bid."""
        assert self.owners is not None
        _, leaders, owners = np.unique(self.owners, return_index=True, return_inverse=True)
        return leaders.argsort().argsort()[owners], np.sort(leaders)


def expand_ranges(first: Array, end: Array) -> tuple[Array, Array]:
    """For every member of every `range(first[i], end[i])`: the index i, and the member."""
    lengths = end - first
    check_limit("slots that the bids hold; use a longer --slot", lengths.sum(), MAX_NUMBERS // 5)
    run = np.repeat(np.arange(len(first)), lengths)
    return run, np.arange(len(run)) + (end - lengths.cumsum())[run]


def _held(demand: Array, first: Array, end: Array, slots: int) -> Bundles:
    """The bundles over all slots of the first resource, then all of the second, and so on."""
    row, resource = np.nonzero(demand)
    entry, column = expand_ranges(first[row] + resource * slots, end[row] + resource * slots)
    shape = len(demand), demand.shape[1] * slots
    bundles = sparse_bundles((demand[row, resource][entry], (row[entry], column)), shape)
    return bundles if shape[1] >= _WIDE else dense(bundles)


def slot_resources(resources: Sequence[str], slots: Sequence[str]) -> list[str]:
    """The names of the columns of such bundles."""
    return [f"{resource}, {slot}" for resource in resources for slot in slots]


def total_demand(instance: Instance) -> Array:
    """The demand for each resource, or its even split among suppliers. A bid with options counts as their mean."""
    bundles, suppliers = instance.bundles, instance.layout.suppliers
    wanted = (abs(bundles) + bundles) / 2
    offered = (instance.bids.ravel() != 0) | (abs(bundles).sum(axis=1) > 0)
    options = np.maximum(offered.reshape(instance.n, -1).sum(axis=1), 1)
    totals = wanted.T @ np.repeat(1 / options, instance.layout.offers)
    return np.full(suppliers, totals.sum() / suppliers) if suppliers else totals
