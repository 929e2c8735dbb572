"""The LPs of the remaining bids of several instances, solved again and again as their first bids go."""

from collections.abc import Sequence

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.core.layout import Layout
from olp_gym.lp.base.resolver import Resolver
from olp_gym.lp.bundle.stack import StackedLPs
from olp_gym.lp.choice import SOLVERS
from olp_gym.lp.formulations import HindsightLP, SparseLP
from olp_gym.lp.options.resolver import SparseResolver
from olp_gym.support.arrays import Array

_MAX_STACKED_RESOURCES = 150  # a stack writes its bundles out


class SeparateLPs:
    """As `StackedLPs`, for any kind of bid, with a resolver for each instance."""

    def __init__(self, count: int) -> None:
        self._lps, self._resolvers = dict[int, HindsightLP](), dict[int, Resolver]()
        self._dropped = [0] * count

    def load(self, k: int, instance: Instance) -> None:
        self._lps[k], self._dropped[k] = SOLVERS.hindsight_lp(instance), 0
        new_resolver = SparseResolver if isinstance(self._lps[k], SparseLP) else SOLVERS.resolver
        self._resolvers[k] = new_resolver(instance.layout, instance.n)
        self._resolvers[k].extend(instance)

    def solve(self, first: Array | int, capacity: Array) -> Array:
        return np.array([self._solve(k, own, capacity) for k, own in enumerate(self._each(first))])

    def _each(self, first: Array | int) -> list[int]:
        return np.full(len(self._dropped), first).tolist()

    def values(self, which: Array, firsts: Array, capacities: Array) -> Array:
        for each in zip(which.tolist(), firsts.tolist(), capacities, strict=True):
            self._solve(*each)
        return np.array([self._resolvers[k].value() for k in which.tolist()])

    def _solve(self, k: int, first: int, capacity: Array) -> Array:
        if first > self._dropped[k]:
            self._resolvers[k].drop(self._dropped[k], first)
            self._dropped[k] = first
        return self._resolvers[k].solve(capacity)

    def surplus(self, first: Array | int, prices: Array, which: Array) -> Array:
        firsts = self._each(first)
        return np.array([np.maximum(self._lps[k].margins(prices[k])[firsts[k] :], 0.0).sum() for k in which])


def empty_lps(layout: Layout, count: int) -> StackedLPs | SeparateLPs:
    """Places for `count` instances of this layout, to `load`."""
    plain = layout.offers == 1 and not layout.suppliers and layout.m <= _MAX_STACKED_RESOURCES
    return StackedLPs(count, layout.m) if plain else SeparateLPs(count)


def remaining_lps(instances: Sequence[Instance]) -> StackedLPs | SeparateLPs:
    """Those of instances of one layout."""
    lps = empty_lps(instances[0].layout, len(instances))
    for k, instance in enumerate(instances):
        lps.load(k, instance)
    return lps
