"""Rows with all their zeros, for lanes: the episodes in them have their zeros in different places.

Each sum takes its terms in the order of `SparseRows`. Most loops take four rows in a pass, so that a sum stays in a
register for longer.
"""

from typing import NamedTuple

import numpy as np

from olp_gym._jit.primitives import zeros
from olp_gym.support import Array

ROWS_IN_A_PASS = 4


class DenseRows(NamedTuple):
    """Has the products of `SparseRows`."""

    values: Array
    """Shape (rows, width). There are as many rows as the products have weights: a multiple of `ROWS_IN_A_PASS`."""
    width: int

    def residuals(self, values: Array, vector: Array) -> Array:
        result = zeros(len(values), values)
        for j in range(0, len(values), ROWS_IN_A_PASS):
            a, b, c, d = self.values[j], self.values[j + 1], self.values[j + 2], self.values[j + 3]
            of_a, of_b, of_c, of_d = values[j], values[j + 1], values[j + 2], values[j + 3]
            for i in range(self.width):
                of_a -= a[i] * vector[i]
                of_b -= b[i] * vector[i]
                of_c -= c[i] * vector[i]
                of_d -= d[i] * vector[i]
            result[j], result[j + 1], result[j + 2], result[j + 3] = of_a, of_b, of_c, of_d
        return result

    def weighted_sum(self, weights: Array) -> Array:
        result = zeros(self.width, weights)
        for j in range(0, len(weights), ROWS_IN_A_PASS):
            a, b, c, d = self.values[j], self.values[j + 1], self.values[j + 2], self.values[j + 3]
            wa, wb, wc, wd = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
            for i in range(self.width):
                result[i] = result[i] + wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i]
        return result

    def upper_moments(self, weights: Array) -> Array:
        result = zeros((self.width, self.width), weights)
        for j in range(0, len(weights), ROWS_IN_A_PASS):
            a, b, c, d = self.values[j], self.values[j + 1], self.values[j + 2], self.values[j + 3]
            for i in range(self.width):
                wa, wb, wc, wd = weights[j] * a[i], weights[j + 1] * b[i], weights[j + 2] * c[i], weights[j + 3] * d[i]
                line = result[i]
                for k in range(np.uint64(i), np.uint64(self.width)):
                    line[k] = line[k] + wa * a[k] + wb * b[k] + wc * c[k] + wd * d[k]
        return result
