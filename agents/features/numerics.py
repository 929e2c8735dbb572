"""The arithmetic of the estimators. Plain loops compile faster than NumPy's calls, and round alike anywhere.

All of it also works on lanes.
"""

import math
from functools import cache

import numpy as np

from agents.features.dense import DenseRows
from olp_gym._jit import by_class, inline, jit, no_alloc
from olp_gym._jit.primitives import anywhere, look_up, where
from olp_gym.core.sparse_rows import SparseRows
from olp_gym.support import Array

Rows = SparseRows | DenseRows

# A threshold is searched among the rungs of a sinh scale, so that both small and large ones are found precisely.
_FINEST = 0.05  # of the scale: below this the search is linear
_RANGE = 8.0  # it reaches 75 times the scale
_QUARTERINGS = 9  # each is two steps of a bisection in one pass over the values
_TOP_RUNG = 4**_QUARTERINGS
_ROUNDING = 1e-9


@cache
def sinh_ladder() -> Array:
    """The sinh at each rung. NumPy's own would round differently from one processor to the next."""
    upper = np.fromiter(map(math.sinh, np.linspace(0.0, _RANGE, _TOP_RUNG // 2 + 1).tolist()), float)
    return np.concatenate([-upper[:0:-1], upper])


@inline
def _threshold_at(rung: float, scale: float, ladder: Array) -> float:
    return _FINEST * scale * look_up(ladder, rung)


@inline
def _quartiles(low: float, quarter: float, scale: float, ladder: Array) -> tuple[float, float, float]:
    first = _threshold_at(low + quarter, scale, ladder)
    return first, _threshold_at(low + 2.0 * quarter, scale, ladder), _threshold_at(low + 3.0 * quarter, scale, ladder)


@no_alloc
def threshold(values: Array, weights: Array, budget: float, scale: float, ladder: Array) -> float:
    """The threshold c at which the entries with `value > c * weight` have a total weight of `budget`, by bisection."""
    low, quarter, most = 0.0, float(_TOP_RUNG), budget * (1 + _ROUNDING)
    for _ in range(_QUARTERINGS):
        quarter /= 4.0
        first, middle, third = _quartiles(low, quarter, scale, ladder)
        at_first = at_middle = at_third = 0.0
        for j in range(len(values)):
            value, weight = values[j], weights[j]
            at_first = where(value > first * weight, at_first + weight, at_first)
            at_middle = where(value > middle * weight, at_middle + weight, at_middle)
            at_third = where(value > third * weight, at_third + weight, at_third)
        low += quarter * where(at_middle > most, 2.0 + (at_third > most), at_first > most)
    return _threshold_at(low + 1.0, scale, ladder)


@no_alloc
def median_size(values: Array, count: float, scale: float, ladder: Array) -> float:
    """The median absolute value, or `scale` if there is none. Any `values` beyond `count` of them are zeros to ignore.

    As `threshold`, but a count is faster than a sum.
    """
    low, quarter, half = 0.0, float(_TOP_RUNG), count / 2.0
    for _ in range(_QUARTERINGS):
        quarter /= 4.0
        first, middle, third = _quartiles(low, quarter, scale, ladder)
        at_first = at_middle = at_third = 0
        for j in range(len(values)):
            size = abs(values[j])
            at_first += size > first
            at_middle += size > middle
            at_third += size > third
        low += quarter * where(at_middle >= half, 2.0 + (at_third >= half), at_first >= half)
    return where(count > 0, _threshold_at(low + 1.0, scale, ladder), scale)


@no_alloc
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


@by_class(inlined=False)
def residuals(rows: Rows, values: Array, vector: Array) -> Array:
    """`values - rows @ vector`."""
    return rows.residuals(values, vector)


@by_class(inlined=False)
def weighted_sum(rows: Rows, weights: Array) -> Array:
    """`weights @ rows`."""
    return rows.weighted_sum(weights)


@by_class(inlined=False)
def upper_moments(rows: Rows, weights: Array) -> Array:
    """The upper triangle of `moments`."""
    return rows.upper_moments(weights)


@jit
def moments(rows: Rows, weights: Array) -> Array:
    """`rowsᵀ diag(weights) rows`."""
    result = upper_moments(rows, weights)
    for i in range(rows.width):
        for k in range(i):
            result[i, k] = result[k, i]
    return result
