"""Rows of numbers without their zeros, for compiled code: a bid with options is nearly all zeros."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from olp_gym._jit import inline, jit, no_alloc
from olp_gym._jit.primitives import zeros
from olp_gym.core.instance import Instance
from olp_gym.support import Array

_BLOCK = 50_000  # numbers that are written out in full at a time


class SparseRows(NamedTuple):
    """As CSR: row j has the entries from `starts[j]` up to `starts[j + 1]`. Indices are unsigned, which is faster.

    The agents' kernels call its products through the functions of the same names in their `numerics`.
    """

    starts: Array
    columns: Array
    values: Array
    width: int

    def residuals(self, values: Array, vector: Array) -> Array:
        result = zeros(len(values), values)
        for j in range(len(values)):
            total = values[j]
            for entry in range(self.starts[j], self.starts[j + 1]):
                total -= self.values[entry] * vector[self.columns[entry]]
            result[j] = total
        return result

    def weighted_sum(self, weights: Array) -> Array:
        result = zeros(self.width, weights)
        for j in range(len(weights)):
            for entry in range(self.starts[j], self.starts[j + 1]):
                result[self.columns[entry]] += weights[j] * self.values[entry]
        return result

    def upper_moments(self, weights: Array) -> Array:
        result = zeros((self.width, self.width), weights)
        for j in range(len(weights)):
            if weights[j]:
                for entry in range(self.starts[j], self.starts[j + 1]):
                    factor, line = weights[j] * self.values[entry], result[self.columns[entry]]
                    for other in range(entry, self.starts[j + 1]):
                        line[self.columns[other]] += factor * self.values[other]
        return result


class GrowingRows:
    """Rows that come a few at a time, with room for `most` to begin with."""

    def __init__(self, width: int, most: int) -> None:
        self.count, self._entries = 0, 0
        self.rows = SparseRows(np.zeros(most + 1, np.uint32), np.empty(0, np.uint32), np.empty(0), width)

    def add(self, block: Array) -> None:
        if self.count + len(block) >= len(self.rows.starts):
            self.rows = self.rows._replace(starts=np.pad(self.rows.starts, (0, self.count + len(block))))
        if self._entries + block.size > len(self.rows.values):
            starts, columns, values, width = self.rows
            more = max(block.size, self._entries // 2, min(len(starts) * width, 2048))
            columns, values = (np.concatenate([each, np.zeros(more, each.dtype)]) for each in (columns, values))
            self.rows = SparseRows(starts, columns, values, width)
        self._entries = _write_rows(self.rows, self.count, block)
        self.count += len(block)


def rows_in_a_block(width: int) -> int:
    return max(_BLOCK // width, 1)


def sparse_bids(instance: Instance) -> SparseRows:
    """A row `[bid, demand, cost]` for each bid."""
    width = instance.layout.bid_size
    bids, block = GrowingRows(width, instance.n), np.empty((rows_in_a_block(width), width))
    for first in range(0, instance.n, len(block)):
        instance.write_rows(first, part := block[: instance.n - first])
        bids.add(part)
    return bids.rows


def blocks_of(rows: SparseRows, first: int, last: int) -> Iterator[Array]:
    """The rows from `first` up to `last` in full, a few at a time."""
    size = rows_in_a_block(rows.width)
    return (_read_rows(rows, start, min(start + size, last)) for start in range(first, last, size))


@jit
def blank_rows(count: int, width: int, entries: int) -> SparseRows:
    """Room for `write_row` to fill, row after row."""
    return SparseRows(zeros(count + 1, np.uint32), zeros(entries + 1, np.uint32), zeros(entries + 1, np.float64), width)


@inline
def write_row(rows: SparseRows, j: int, row: Array) -> None:
    """Make `row` the last one, at `j`. Unless it has no zero, this needs room for one entry more than it keeps."""
    entry = rows.starts[j]
    for i in range(len(row)):
        rows.columns[entry], rows.values[entry] = i, row[i]
        entry += np.uint32(row[i] != 0.0)  # no branch: it could not be predicted
    rows.starts[j + 1] = entry


@inline
def read_row(rows: SparseRows, j: int, out: Array) -> None:
    for i in range(len(out)):
        out[i] = 0.0
    for entry in range(rows.starts[j], rows.starts[j + 1]):
        out[rows.columns[entry]] = rows.values[entry]


@no_alloc
def _write_rows(rows: SparseRows, first: int, block: Array) -> int:
    for j in range(len(block)):
        write_row(rows, first + j, block[j])
    return rows.starts[first + len(block)]


@jit
def _read_rows(rows: SparseRows, first: int, last: int) -> Array:
    block = zeros((last - first, rows.width), np.float64)
    for j in range(len(block)):
        read_row(rows, first + j, block[j])
    return block
