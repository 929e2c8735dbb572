"""Turns the bids seen into the sample that the estimators read, in which each resource is measured by its own size."""

from typing import Any, NamedTuple

import numpy as np

from agents.features.dense import ROWS_IN_A_PASS, DenseRows
from agents.features.numerics import Rows
from olp_gym._jit import inline, jit, no_alloc
from olp_gym._jit.primitives import where, zeros
from olp_gym.core import Kind, best_response
from olp_gym.core.kinds.bundle import BID, DEMAND
from olp_gym.core.kinds.common import UNLIMITED
from olp_gym.core.sparse_rows import SparseRows, blank_rows, read_row, write_row
from olp_gym.support import Array

DEMAND_SUMS = np.dtype([(name, float) for name in ("net", "gross", "squares")])
"""The sums of what bids ask of a resource."""


class Sample(NamedTuple):
    """The bids that have any demand. In lanes the others keep their places, as zeros."""

    offers: Array
    sizes: Rows
    """Their demand, in sizes."""
    weights: Array
    """The total of each row of `sizes`."""
    present: Array
    """1 for each bid that has demand, and else 0."""
    kept: float
    """The total of `present`."""
    seen: float
    """How many bids there were, with those that have no demand."""
    budget: float
    """The capacity for all of them, in sizes, without what they could not use."""
    doubt: float
    """The weight of a prior against the sample, which falls from 1 as the bids outnumber the resources."""


@jit
def as_plain_bids(kind: Kind, bids: SparseRows, seen: int, prices: Array, action: Array) -> tuple[Array, SparseRows]:
    """The value and the load of the best response to each of the first bids, whatever the stock."""
    values, loads = zeros(seen, prices), blank_rows(seen, len(prices), np.int64(bids.starts[seen]))
    bid, load, stock = zeros(bids.width, prices), zeros(len(prices), prices), zeros(len(prices), prices)
    for j in range(seen):
        read_row(bids, j, bid)
        values[j] = best_response(kind, bid, prices, stock, UNLIMITED, action, load).value
        write_row(loads, j, load)
    return values, loads


@inline
def add_demand(sums: Any, amount: float) -> None:
    sums.net += amount
    sums.gross += abs(amount)
    sums.squares += amount**2


@jit
def sparse_sample(values: Array, loads: SparseRows, rate: Array, resources: Array) -> Sample:
    """The sample, which takes over the arrays of `values` and `loads`. Writes the measures of the `resources`."""
    seen, demand = len(values), zeros(len(rate), DEMAND_SUMS)
    for entry in range(loads.starts[seen]):
        add_demand(demand[loads.columns[entry]], loads.values[entry])
    budget, doubt = _measure(demand, float(seen), rate, resources)
    count, weights, present = 0, zeros(seen, rate), zeros(seen, rate)
    for j in range(seen):
        first, last = loads.starts[j], loads.starts[j + 1]
        for entry in range(first, last):
            loads.values[entry] /= resources[loads.columns[entry]].size
            weights[count] += loads.values[entry]
        if last > first:
            values[count], present[count], loads.starts[count + 1] = values[j], 1.0, last
            count += 1
    return Sample(values[:count], loads, weights[:count], present[:count], float(count), float(seen), budget, doubt)


@jit
def sample_in_lanes(bids: Array, seen: float, demand: Array, rate: Array, resources: Array, room: Array) -> Sample:
    """The same from rows `[bid, demand]`, of which each lane has `seen` its own number, and the sums of their `demand`.

    It keeps the sizes in `room`.
    """
    r, rows = len(rate), -(-len(bids) // ROWS_IN_A_PASS) * ROWS_IN_A_PASS
    budget, doubt = _measure(demand, seen, rate, resources)
    offers, weights, present = zeros(rows, rate), zeros(rows, rate), zeros(rows, rate)
    count = 0.0 * seen  # lanes from the start, as the tuple must have one type
    for j in range(len(bids)):
        weight, largest = 0.0, 0.0
        for i in range(r):
            amount = where(seen > j, bids[j, DEMAND + i], 0.0)
            room[j, i] = size = amount / resources[i].size
            weight, largest = weight + size, max(largest, abs(amount))
        offers[j], weights[j], present[j] = where(largest > 0, bids[j, BID], 0.0), weight, largest > 0
        count += present[j]
    for j in range(len(bids), rows):
        for i in range(r):
            room[j, i] = 0.0
    return Sample(offers, DenseRows(room, r), weights, present, count, seen, budget, doubt)


@no_alloc
def _measure(demand: Array, seen: float, rate: Array, resources: Array) -> tuple[float, float]:
    """Write each resource's `size`, `frequency` and `net` from the sums of its demand, and return `budget` and `doubt`.

    A resource that no bid has used yet is sized by its capacity.
    """
    ratio, known, budget = 0.0, 0.0, 0.0
    for i in range(len(rate)):
        is_known = (demand[i].squares > 0) & (rate[i] > 0)
        ratio += where(is_known, demand[i].squares / demand[i].gross / rate[i], 0.0)
        known += is_known
    for i in range(len(rate)):
        resource, guess, used = resources[i], rate[i] * where(known > 0, ratio / known, 1.0), demand[i].squares > 0
        resource.size = where(used, demand[i].squares / demand[i].gross, where(guess > 0, guess, 1.0))
        resource.frequency = demand[i].gross / resource.size / seen
        resource.net = where(used, demand[i].net / demand[i].gross, 1.0)
        budget += min(rate[i] / resource.size, resource.frequency) * seen
    return budget, len(rate) / (len(rate) + seen)
