"""The demand of an instance as a matrix with a row for each bundle: an array, or SciPy's CSR where it is sparse."""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from olp_gym._jit import no_alloc
from olp_gym.support import Array, OLPError, checked_array

Bundles = Any
_BLOCK = 1_000_000  # numbers made dense at a time


def is_sparse(thing: Any) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(thing)


def sparse_bundles(given: Any, shape: tuple[int, int] | None = None) -> Bundles:
    """What `csr_array` takes, as a read-only copy in the one form that we hold: sorted, with no repeat or zero."""
    from scipy.sparse import csr_array

    matrix = csr_array(given, shape=shape, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    for array in (matrix.indptr, matrix.indices, matrix.data):
        array.setflags(write=False)
    return matrix


def checked_sparse(demand: Any) -> Bundles:
    """A user's sparse `demand`, of two or three axes."""
    if np.iscomplexobj(demand) or 0 in demand.shape or demand.ndim < 2:
        raise OLPError(f"demand must hold real numbers and not be empty, got shape {demand.shape} of {demand.dtype}")
    matrix = sparse_bundles(demand.reshape((-1, demand.shape[-1])))
    if matrix.nnz:
        checked_array("the non-zeros of demand", matrix.data, "n")
    return matrix


def dense(bundles: Bundles) -> Array:
    return bundles.toarray() if is_sparse(bundles) else bundles


def dense_blocks(bundles: Bundles) -> Iterator[Array]:
    """All rows, a few at a time."""
    rows = max(_BLOCK // bundles.shape[1], 1)
    return (dense(bundles[first : first + rows]) for first in range(0, bundles.shape[0], rows))


def stacked(parts: Sequence[Bundles]) -> Bundles:
    """The rows of all `parts`, sparse if any of them is."""
    if not any(map(is_sparse, parts)):
        return np.concatenate(parts)
    from scipy.sparse import csr_array, vstack

    return sparse_bundles(vstack([csr_array(part) for part in parts]))


def side_by_side(parts: Sequence[Bundles]) -> Bundles:
    from scipy.sparse import csr_array, hstack

    return hstack([csr_array(part) for part in parts], format="csr")


def one_resource_bundles(amounts: Bundles) -> Bundles:
    """The bundles of bids whose option i takes `amounts[:, i]` of resource i alone."""
    entries, (n, m) = sparse_bundles(amounts).tocoo(), amounts.shape
    return sparse_bundles((entries.data, (entries.row * m + entries.col, entries.col)), (n * m, m))


@no_alloc
def unpack(starts: Array, resources: Array, amounts: Array, first: int, m: int, out: Array) -> None:
    """Fill `out` with the bundles from `first` on, one after the other, from the arrays of a CSR matrix."""
    for i in range(len(out)):
        out[i] = 0.0
    for k in range(len(out) // m):
        for entry in range(starts[first + k], starts[first + k + 1]):
            out[k * m + resources[entry]] = amounts[entry]
