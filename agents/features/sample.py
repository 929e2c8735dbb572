"""Turns the bids seen into the sample that the estimators read, in which each resource is measured by its own size."""

from typing import NamedTuple

import numpy as np

from agents.features.dense import ROWS_IN_A_PASS, DenseRows
from agents.features.numerics import Rows
from agents.features.sparse import SparseRows, blank_rows, read_row, write_row
from olp_gym.core.kinds import Kind, best_response
from olp_gym.core.kinds.common import UNLIMITED
from olp_gym.support.arrays import Array
from olp_gym.support.jit import jit, lean
from olp_gym.support.lanes import where, zeros


class Sample(NamedTuple):
    """The bids that have any demand. In lanes the others keep their places, as zeros."""

    offers: Array
    sizes: Rows
    """Their demand, in sizes."""
    weights: Array
    """The total of each row of `sizes`."""
    present: Array
    """1 for each bid that has demand, and else 0."""
    count: float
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


@jit
def sparse_sample(values: Array, loads: SparseRows, rate: Array, resources: Array) -> Sample:
    """The sample, which takes over the arrays of `values` and `loads`. Writes the measures of the `resources`."""
    seen, net, gross, squares = len(values), zeros(len(rate), rate), zeros(len(rate), rate), zeros(len(rate), rate)
    for entry in range(loads.starts[seen]):
        i, amount = loads.columns[entry], loads.values[entry]
        net[i], gross[i], squares[i] = net[i] + amount, gross[i] + abs(amount), squares[i] + amount**2
    budget, doubt = _measure(net, gross, squares, float(seen), rate, resources)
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
def sample_in_lanes(bids: Array, seen: float, rate: Array, resources: Array, room: Array) -> Sample:
    """The same from rows `[bid, demand]`, of which each lane has `seen` its own number. It keeps the sizes in `room`."""
    r, net, gross, squares = len(rate), zeros(len(rate), rate), zeros(len(rate), rate), zeros(len(rate), rate)
    rows = -(-len(bids) // ROWS_IN_A_PASS) * ROWS_IN_A_PASS
    count, offers, weights, present = 0.0 * seen, zeros(rows, rate), zeros(rows, rate), zeros(rows, rate)
    for j in range(len(bids)):
        largest = 0.0
        for i in range(r):
            room[j, i] = amount = where(seen > j, bids[j, 1 + i], 0.0)
            net[i], gross[i], squares[i] = net[i] + amount, gross[i] + abs(amount), squares[i] + amount**2
            largest = max(largest, abs(amount))
        offers[j], present[j] = where(largest > 0, bids[j, 0], 0.0), largest > 0
        count += present[j]
    budget, doubt = _measure(net, gross, squares, seen, rate, resources)
    for j in range(rows):
        weight = 0.0
        for i in range(r):
            room[j, i] = size = where(j < len(bids), room[j, i] / resources[i].size, 0.0)
            weight += size
        weights[j] = weight
    return Sample(offers, DenseRows(room, r), weights, present, count, seen, budget, doubt)


@lean
def _measure(net: Array, gross: Array, squares: Array, seen: float, rate: Array, resources: Array) -> tuple[float, float]:
    """Write each resource's `size`, `frequency` and `net` from the sums of its demand, and return `budget` and `doubt`.

    A resource that no bid has used yet is sized by its capacity.
    """
    ratio, known, budget = 0.0, 0.0, 0.0
    for i in range(len(rate)):
        is_known = (squares[i] > 0) & (rate[i] > 0)
        ratio += where(is_known, squares[i] / gross[i] / rate[i], 0.0)
        known += is_known
    for i in range(len(rate)):
        resource, guess, used = resources[i], rate[i] * where(known > 0, ratio / known, 1.0), squares[i] > 0
        resource.size = where(used, squares[i] / gross[i], where(guess > 0, guess, 1.0))
        resource.frequency = gross[i] / resource.size / seen
        resource.net = where(used, net[i] / gross[i], 1.0)
        budget += min(rate[i] / resource.size, resource.frequency) * seen
    return budget, len(rate) / (len(rate) + seen)
