"""The reference matching of Huang, Lee, Lu and Shu: how often each edge is in the optimum of a sampled episode.

Bids that ask for the same resources are one kind. The sample has a seed of its own, so all episodes share it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from baselines.matching.base import ScoredOptions
from baselines.matching.offers import Offers, offers_of
from baselines.planning.forecast import distribution_of
from olp_gym.core.bundles import sparse_bundles
from olp_gym.core.instance import Instance
from olp_gym.core.problem import Problem
from olp_gym.policies.protocol import Rngs
from olp_gym.support.arrays import Array
from olp_gym.support.checks import integer
from olp_gym.support.errors import NotApplicable

_SEED = 2**100  # of no episode
_FOR_GRAPHS = "it needs a graph: whole capacities, and options that all offer the same for one unit"


class Reference(NamedTuple):
    keys: Array
    """Of the kinds of bid, sorted."""
    arrivals: Array
    """The mean number of bids of each kind in an episode."""
    matches: Any
    """Sparse, shape (kinds, resources): the mean number of times that each is matched to each."""


_KEPT: dict[Any, Reference] = {}  # a reference takes longer to find than many episodes take to play
_MOST_KEPT = 8


class ReferencePolicy(ScoredOptions):
    """Knows the distribution, and so the `reference`.

    Args:
        samples: how many episodes are sampled.
    """

    knows = "distribution"

    def __init__(self, samples: int = 10_000) -> None:
        self.samples = integer("samples", samples)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        pool = distribution_of(problem).pool
        name = (pool.checksum() if pool else problem.identities or object(), problem.horizon, self.samples)
        if name not in _KEPT:
            if len(_KEPT) >= _MOST_KEPT:
                del _KEPT[next(iter(_KEPT))]
            _KEPT[name] = _reference(problem, self.samples)
        self.reference, self._labels = _KEPT[name], _labels(self.layout.m)

    def matches_of(self, offers: Offers) -> Array:
        """How often each offer's kind of bid is matched to its resource. That is never, for a kind not sampled."""
        keys, known = _keys_of(offers, self._labels, len(self.prices))[offers.bid], self.reference.keys
        kinds = known.searchsorted(keys).clip(max=len(known) - 1)
        return self.reference.matches[kinds, offers.resource] * (known[kinds] == keys) if len(keys) else np.zeros(0)


def _labels(m: int) -> Array:
    return np.random.default_rng(_SEED).integers(2**64, size=m, dtype=np.uint64)


def _keys_of(offers: Offers, labels: Array, bids: int) -> Array:
    """What tells each bid's kind: the sum of the random `labels` of its resources, in 64 bits."""
    keys = np.zeros(bids, np.uint64)
    np.add.at(keys, offers.bid, labels[offers.resource])
    return keys


def _graph(instance: Instance) -> tuple[Any, Array]:
    """A row of edges for each bid, and the key of its kind."""
    offers = offers_of(instance)
    if (offers.amount != 1).any() or len(np.unique(offers.money)) > 1 or (instance.capacity % 1).any():
        raise NotApplicable(_FOR_GRAPHS)
    edges = sparse_bundles((offers.amount, (offers.bid, offers.resource)), (instance.n, instance.m))
    return edges, _keys_of(offers, _labels(instance.m), instance.n)


def _sampled_graphs(problem: Problem, count: int) -> Iterator[tuple[Any, Array]]:
    distribution, rng = distribution_of(problem), np.random.default_rng(_SEED)
    if distribution.pool is None:
        yield from (_graph(distribution.sample(rng)) for _ in range(count))
        return
    edges, keys = _graph(distribution.pool)
    for _ in range(count):
        drawn = rng.integers(len(keys), size=problem.horizon)
        yield edges[drawn], keys[drawn]


def _largest_matching(edges: Any, capacity: Array) -> tuple[Array, Array]:
    """The bids that are matched and their resources, by Dinic's algorithm, as in the paper."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    (n, m), count = edges.shape, edges.nnz
    sink, source = n + m, n + m + 1  # after the bids and the resources
    heads = np.concatenate([n + edges.indices, np.full(m, sink), np.arange(n)], dtype=np.int32)
    starts = np.concatenate([edges.indptr, count + np.arange(1, m + 1), [count + m, len(heads)]], dtype=np.int32)
    room = np.concatenate([np.ones(count), capacity.clip(max=n), np.ones(n)]).astype(np.int32)
    flow = maximum_flow(csr_array((room, heads, starts), (source + 1,) * 2), source, sink, method="dinic").flow
    used = np.flatnonzero(flow.data[: flow.indptr[n]] > 0)
    return flow.indptr.searchsorted(used, "right") - 1, flow.indices[used] - n


def _reference(problem: Problem, samples: int) -> Reference:
    arrived, matched, resources = [], [], []
    for edges, keys in _sampled_graphs(problem, samples):
        bids, taken = _largest_matching(edges, problem.capacity)
        arrived.append(keys)
        matched.append(keys[bids])
        resources.append(taken)
    keys, arrivals = np.unique(np.concatenate(arrived), return_counts=True)
    kinds = keys.searchsorted(np.concatenate(matched))
    counts = sparse_bundles((np.ones(len(kinds)), (kinds, np.concatenate(resources))), (len(keys), problem.layout.m))
    return Reference(keys, arrivals / samples, counts / samples)
