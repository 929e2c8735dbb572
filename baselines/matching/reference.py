"""The reference matching of Huang, Lee, Lu and Shu: how often each edge is in the optimum of a sampled episode.

Bids that ask for the same resources are one kind. The sample has a seed of its own, so all episodes share it.
"""

from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from baselines.matching.base import ScoredOptions
from baselines.matching.offers import Offers, offers_of
from baselines.planning.base import distribution_of
from olp_gym.core import Instance, Problem, Rngs, sparse_bundles
from olp_gym.policies.grid import Grid
from olp_gym.support import Array, NotApplicable, flag, integer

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
_MOST_KEPT = 32


class ReferencePolicy(ScoredOptions):
    """Knows the distribution, and so the `reference`.

    Args:
        samples: how many episodes are sampled.
        shuffled: whether each kind of bid tries its resources in a fixed random order, or by their index. That decides
            which of the many optimal matchings is found.
    """

    knows = "distribution"
    grid: ClassVar[Grid] = {"shuffled": (True, False)}

    def __init__(self, samples: int = 10_000, shuffled: bool = True) -> None:
        self.samples, self.shuffled = integer("samples", samples), flag("shuffled", shuffled)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        pool = distribution_of(problem).pool
        source = pool.checksum() if pool else problem.identities or object()
        name = (source, problem.horizon, self.samples, self.shuffled)
        if name not in _KEPT:
            if len(_KEPT) >= _MOST_KEPT:
                del _KEPT[next(iter(_KEPT))]
            _KEPT[name] = _reference(problem, self.samples, self.shuffled)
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


def _graph(instance: Instance, shuffled: bool) -> tuple[Any, Array]:
    """A row of edges for each bid, and the key of its kind."""
    from scipy.sparse import csr_array

    offers = offers_of(instance)
    if (offers.amount != 1).any() or len(np.unique(offers.money)) > 1 or (instance.capacity % 1).any():
        raise NotApplicable(_FOR_GRAPHS)
    keys = _keys_of(offers, labels := _labels(instance.m), instance.n)
    places = np.lexsort((keys[offers.bid] * labels[offers.resource] if shuffled else offers.resource, offers.bid))
    starts = offers.bid.searchsorted(np.arange(instance.n + 1)).astype(np.int32)
    return csr_array((offers.amount, offers.resource[places].astype(np.int32), starts), (instance.n, instance.m)), keys


def _sampled_graphs(problem: Problem, count: int, shuffled: bool) -> Iterator[tuple[Any, Array]]:
    distribution, rng = distribution_of(problem), np.random.default_rng(_SEED)
    if distribution.pool is None:
        yield from (_graph(distribution.sample(rng), shuffled) for _ in range(count))
        return
    edges, keys = _graph(distribution.pool, shuffled)
    for _ in range(count):
        drawn = rng.integers(len(keys), size=problem.horizon)
        yield edges[drawn], keys[drawn]


def _largest_matching(edges: Any, capacity: Array) -> tuple[Array, Array]:
    """The bids that are matched and their resources, by Hopcroft and Karp's form of Dinic's algorithm."""
    from scipy.sparse.csgraph import maximum_bipartite_matching

    units = np.repeat(np.arange(len(capacity)), capacity.clip(max=edges.shape[0]).astype(int))
    taken = maximum_bipartite_matching(edges if (capacity == 1).all() else edges[:, units], perm_type="column")
    return np.flatnonzero(taken >= 0), units[taken[taken >= 0]]


def _reference(problem: Problem, samples: int, shuffled: bool) -> Reference:
    arrived, matched, resources = [], [], []
    for edges, keys in _sampled_graphs(problem, samples, shuffled):
        bids, taken = _largest_matching(edges, problem.capacity)
        arrived.append(keys)
        matched.append(keys[bids])
        resources.append(taken)
    keys, arrivals = np.unique(np.concatenate(arrived), return_counts=True)
    kinds = keys.searchsorted(np.concatenate(matched))
    counts = sparse_bundles((np.ones(len(kinds)), (kinds, np.concatenate(resources))), (len(keys), problem.layout.m))
    return Reference(keys, arrivals / samples, counts / samples)
