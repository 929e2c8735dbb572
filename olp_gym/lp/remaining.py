"""The LPs of the remaining bids of several instances, solved again and again as their first bids go."""

from collections.abc import Sequence

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.lp.bundle.stack import StackedLPs
from olp_gym.lp.choice import SOLVERS
from olp_gym.lp.formulations import SparseLP
from olp_gym.lp.options.resolver import SparseResolver
from olp_gym.support.arrays import Array

_MAX_STACKED_RESOURCES = 150  # a stack writes its bundles out


class SeparateLPs:
    """As `StackedLPs`, for any kind of bid, with a resolver for each instance."""

    def __init__(self, instances: Sequence[Instance]) -> None:
        self._lps, self._dropped = [SOLVERS.hindsight_lp(instance) for instance in instances], 0
        layout, n = instances[0].layout, instances[0].n
        self._resolvers = [
            SparseResolver(layout, n) if isinstance(lp, SparseLP) else SOLVERS.resolver(layout, n) for lp in self._lps
        ]
        for resolver, instance in zip(self._resolvers, instances, strict=True):
            resolver.extend(instance)

    def solve(self, first: int, capacity: Array) -> Array:
        if first > self._dropped:
            for resolver in self._resolvers:
                resolver.drop(self._dropped, first)
            self._dropped = first
        return np.array([resolver.solve(capacity) for resolver in self._resolvers])

    def surplus(self, first: int, prices: Array, which: Array) -> Array:
        return np.array([np.maximum(self._lps[k].margins(prices[k])[first:], 0.0).sum() for k in which])


def remaining_lps(instances: Sequence[Instance]) -> StackedLPs | SeparateLPs:
    """The solver for instances of one layout and length."""
    layout = instances[0].layout
    plain = layout.offers == 1 and not layout.suppliers and layout.m <= _MAX_STACKED_RESOURCES
    return StackedLPs(instances) if plain else SeparateLPs(instances)
