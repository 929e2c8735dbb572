"""The arithmetic of the estimators. Plain loops compile faster than NumPy's calls, and round alike anywhere.

All of it also works on lanes.
"""

import math

from agents.features.sparse import SparseRows
from olp_gym.support.arrays import Array
from olp_gym.support.jit import inline, jit, lean
from olp_gym.support.lanes import anywhere, where, zeros

# A level is searched on a sinh scale, so that both small and large ones are found precisely.
_FINEST = 0.05  # of the scale: below this the search is linear
_RANGE = 8.0  # it reaches 75 times the scale
_HALVINGS = 18
_ROUNDING = 1e-9


@inline
def _level_at(point: float, scale: float) -> float:
    return _FINEST * scale * math.sinh(point)


@lean
def level(values: Array, weights: Array, budget: float, scale: float) -> float:
    """The level c at which the entries with `value > c * weight` have a total weight of `budget`, by bisection."""
    low, high = -_RANGE, _RANGE
    for _ in range(_HALVINGS):
        middle, total = (low + high) / 2, 0.0
        tried = _level_at(middle, scale)
        for j in range(len(values)):
            total += where(values[j] > tried * weights[j], weights[j], 0.0)
        higher = total > budget * (1 + _ROUNDING)
        low, high = where(higher, middle, low), where(higher, high, middle)
    return _level_at(high, scale)


@lean
def median_size(values: Array, count: float, scale: float) -> float:
    """The median absolute value, or `scale` if there is none. Any `values` beyond `count` of them are zeros to ignore.

    As `level`, but a count is faster than a sum.
    """
    low, high = -_RANGE, _RANGE
    for _ in range(_HALVINGS):
        middle, above = (low + high) / 2, 0
        tried = _level_at(middle, scale)
        for j in range(len(values)):
            above += abs(values[j]) > tried
        higher = 2 * above >= count
        low, high = where(higher, middle, low), where(higher, high, middle)
    return where(count > 0, _level_at(high, scale), scale)


@lean
def invert(matrix: Array) -> None:
    """Invert a positive definite matrix in place."""
    for p in range(len(matrix)):
        pivot, matrix[p, p] = 1.0 / matrix[p, p], 1.0
        for k in range(len(matrix)):
            matrix[p, k] *= pivot
        for i in range(len(matrix)):
            if i != p and anywhere(matrix[i, p] != 0.0):
                factor, matrix[i, p] = matrix[i, p], 0.0
                for k in range(len(matrix)):
                    matrix[i, k] -= factor * matrix[p, k]


@jit
def less(values: Array, rows: SparseRows, vector: Array) -> Array:
    """`values - rows @ vector`."""
    result = zeros(len(values), values)
    for j in range(len(values)):
        total = values[j]
        for entry in range(rows.starts[j], rows.starts[j + 1]):
            total -= rows.values[entry] * vector[rows.columns[entry]]
        result[j] = total
    return result


@jit
def totals(rows: SparseRows, weights: Array) -> Array:
    """`weights @ rows`."""
    result = zeros(rows.width, weights)
    for j in range(len(weights)):
        for entry in range(rows.starts[j], rows.starts[j + 1]):
            result[rows.columns[entry]] += weights[j] * rows.values[entry]
    return result


@jit
def moments(rows: SparseRows, weights: Array) -> Array:
    """`rowsᵀ diag(weights) rows`."""
    result = zeros((rows.width, rows.width), weights)
    for j in range(len(weights)):
        if anywhere(weights[j] != 0.0):
            for entry in range(rows.starts[j], rows.starts[j + 1]):
                factor, line = weights[j] * rows.values[entry], result[rows.columns[entry]]
                for other in range(entry, rows.starts[j + 1]):
                    line[rows.columns[other]] += factor * rows.values[other]
    for i in range(rows.width):
        for k in range(i):
            result[i, k] = result[k, i]
    return result
