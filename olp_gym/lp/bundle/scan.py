"""The scan over many columns in which the simplex spends most of its time."""

from olp_gym._jit import inline, no_alloc
from olp_gym.support import Array


@no_alloc
def add_product(totals: Array, sign: float, weights: Array, entries: Array, first: int) -> None:
    """`totals += sign * weights @ entries[:, first : first + len(totals)]`, four rows in a pass.

    The terms are added in the order of the rows. Unlike BLAS, this rounds alike on every processor.
    """
    m, a = len(weights), _next_non_zero(weights, -1)
    while a < m:
        b = _next_non_zero(weights, a)
        c = _next_non_zero(weights, b)
        d = _next_non_zero(weights, c)
        wa, row_a = sign * weights[a], entries[a, first:]
        if d < m:
            wb, wc, wd = sign * weights[b], sign * weights[c], sign * weights[d]
            row_b, row_c, row_d = entries[b, first:], entries[c, first:], entries[d, first:]
            for j in range(len(totals)):
                totals[j] = totals[j] + wa * row_a[j] + wb * row_b[j] + wc * row_c[j] + wd * row_d[j]
            a = _next_non_zero(weights, d)
        else:
            for j in range(len(totals)):
                totals[j] += wa * row_a[j]
            a = b


@inline
def _next_non_zero(weights: Array, after: int) -> int:
    """An index past the end if there is none."""
    index = after + 1
    while index < len(weights) and weights[index] == 0.0:
        index += 1
    return index
