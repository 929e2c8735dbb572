"""The ridge regression of the estimators, solved in the space of the resources or in that of the bids."""

from typing import Any

from agents.features.numerics import invert, moments, weighted_sum
from olp_gym._jit import jit
from olp_gym._jit.primitives import zeros
from olp_gym.core.sparse_rows import SparseRows
from olp_gym.support import Array

_FEW_RESOURCES = 150  # up to here a regression is quick in their space


def many_resources(resources: int) -> bool | None:
    """True or None, and not False: numba then leaves out the code for many."""
    return resources > _FEW_RESOURCES or None


@jit
def regress(rows: Any, present: Array, targets: Array, shrinkage: float, many: bool | None) -> Array:
    """`(rowsᵀ rows + shrinkage I)⁻¹ rowsᵀ targets`. With `many_resources`, the rows must be sparse."""
    if many is not None:
        overlapping = rows.starts[len(targets)] > len(targets)  # else the matrix below is diagonal, and quick to invert
        if overlapping and len(targets) < rows.width:
            return weighted_sum(rows, _solved(_overlaps(rows, targets), shrinkage, targets))
    return _solved(moments(rows, present), shrinkage, weighted_sum(rows, targets))


@jit
def _solved(matrix: Array, shrinkage: float, vector: Array) -> Array:
    """`vector @ (matrix + shrinkage I)⁻¹`. It uses up the matrix."""
    result = zeros(len(vector), vector)
    for i in range(len(vector)):
        matrix[i, i] += shrinkage
    invert(matrix)
    for k in range(len(vector)):
        for i in range(len(vector)):
            result[i] += vector[k] * matrix[k, i]
    return result


@jit
def _overlaps(rows: SparseRows, targets: Array) -> Array:
    """`rows rowsᵀ`, of as many rows as there are `targets`."""
    count = len(targets)
    result, columns = zeros((count, count), targets), zeros((rows.width, count), targets)
    for j in range(count):
        line = result[j]
        for entry in range(rows.starts[j], rows.starts[j + 1]):
            amount, column = rows.values[entry], columns[rows.columns[entry]]
            column[j] = amount
            for k in range(j + 1):
                line[k] += amount * column[k]
        for k in range(j):
            result[k, j] = line[k]
    return result
