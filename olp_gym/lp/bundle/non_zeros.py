"""The non-zeros of a `Program`'s entries, held a second time where there are few, so that its scans skip the zeros.

The terms of each sum are added in the same order either way, so the choice changes no result. Kernels take `None` in
its place for a dense program, and numba then leaves these parts out.
"""

from typing import NamedTuple

import numpy as np

from olp_gym._jit import inline
from olp_gym.lp.bundle.scan import add_product
from olp_gym.support import Array

_LEAST_RESOURCES, _MOST_SHARE = 24, 0.2


class NonZeros(NamedTuple):
    """Indices are unsigned, which spares each look-up the test for a negative one."""

    starts: Array
    """Of each column in `resources` and `amounts`."""
    resources: Array
    amounts: Array
    listed: Array
    """How many entries of the working set each row has. They are packed to the front of its `entries`."""
    places: Array
    """The place in the working set of each of those."""


def are_worth_holding(demand: Array) -> bool:
    """Whether a program gains by them, if its bundles are like these rows."""
    return demand.shape[1] >= _LEAST_RESOURCES and int(np.count_nonzero(demand)) <= _MOST_SHARE * demand.size


def new_non_zeros(m: int, width: int) -> NonZeros:
    """With room for a full matrix. Memory that is never written is never taken."""
    return NonZeros(
        starts=np.zeros(width + 1, np.uint64),
        resources=np.empty(m * width, np.uint16),
        amounts=np.empty(m * width),
        listed=np.zeros(m, np.uint32),
        places=np.empty((m, width), np.uint32),
    )


@inline
def index(sparse: NonZeros | None, entries: Array, j: int) -> None:
    """Take in column `j`. The columns come in order."""
    if sparse is not None:
        end = np.int64(sparse.starts[j])
        for i in range(len(entries)):
            if entries[i, j] != 0.0:
                sparse.resources[end], sparse.amounts[end] = i, entries[i, j]
                end += 1
        sparse.starts[j + 1] = end


@inline
def span(sparse: NonZeros | None, entries: Array, j: int) -> tuple[int, int]:
    """The range of the items of column `j`."""
    if sparse is None:
        return 0, len(entries)
    return np.int64(sparse.starts[j]), np.int64(sparse.starts[j + 1])  # type: ignore[return-value]


@inline
def item(sparse: NonZeros | None, entries: Array, j: int, k: int) -> tuple[int, float]:
    """The row and the entry of item `k` of column `j`."""
    if sparse is None:
        return k, entries[k, j]
    return np.int64(sparse.resources[k]), sparse.amounts[k]  # type: ignore[return-value]


@inline
def pack(sparse: NonZeros | None, entries: Array, members: Array, packed: Array, first: int, last: int) -> None:
    """Copy the entries of the working set's `members` at these places, after those of all places before."""
    for i in range(len(entries)):
        if sparse is None:
            row, packed_row = entries[i], packed[i]
            for place in range(first, last):
                packed_row[place] = row[members[place]]
        elif first == 0:
            sparse.listed[i] = 0
    if sparse is not None:
        for place in range(first, last):
            for k in range(sparse.starts[members[place]], sparse.starts[members[place] + 1]):
                i = sparse.resources[k]
                packed[i, sparse.listed[i]], sparse.places[i, sparse.listed[i]] = sparse.amounts[k], place
                sparse.listed[i] += 1


@inline
def add_packed_product(sparse: NonZeros | None, totals: Array, sign: float, weights: Array, packed: Array) -> None:
    """`add_product` over the working set."""
    if sparse is None:
        add_product(totals, sign, weights, packed, 0)
        return
    for i in range(len(weights)):
        weight, amounts, places = sign * weights[i], packed[i], sparse.places[i]
        if weight != 0.0:
            for k in range(sparse.listed[i]):
                totals[places[k]] += weight * amounts[k]


@inline
def subtract_prices(sparse: NonZeros | None, costs: Array, prices: Array, entries: Array, first: int) -> None:
    """Turn the `costs` of the columns from `first` on into reduced costs. An infinite one stays so."""
    if sparse is None:
        add_product(costs, -1.0, prices, entries, first)
        return
    for j in range(len(costs)):
        cost = costs[j]
        if cost < np.inf:
            for k in range(sparse.starts[first + j], sparse.starts[first + j + 1]):
                cost -= prices[sparse.resources[k]] * sparse.amounts[k]
            costs[j] = cost
