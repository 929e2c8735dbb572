"""The LPs of the remaining bids of several instances, solved again and again as their first bids go."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba.typed import List

from olp_gym._jit import by_class, jit
from olp_gym.core import Instance, Layout
from olp_gym.lp.base.resolver import Resolver
from olp_gym.lp.bundle.stack import StackedLPs
from olp_gym.lp.choice import SOLVERS
from olp_gym.lp.formulations import HindsightLP, SparseLP
from olp_gym.lp.options.resolver import SparseResolver
from olp_gym.support import Array

_MAX_STACKED_RESOURCES = 150  # a stack writes its bundles out


class SeparateLPs:
    """As `StackedLPs`, for any kind of bid, with a resolver for each instance. Ask for prices or values, not both."""

    def __init__(self, count: int) -> None:
        self._lps, self._resolvers = dict[int, HindsightLP](), dict[int, Resolver]()
        self._dropped, self._is_warm = np.zeros(count, int), np.zeros(count, bool)
        self._programs: Any = None

    def __getstate__(self) -> dict[str, Any]:
        """numba's list cannot be copied, so a copy finds its programs again."""
        return vars(self) | {"_programs": None, "_is_warm": np.zeros_like(self._is_warm)}

    def load(self, k: int, instance: Instance) -> None:
        self._lps[k] = SOLVERS.hindsight_lp(instance)
        new_resolver = SparseResolver if isinstance(self._lps[k], SparseLP) else SOLVERS.resolver
        self._resolvers[k], self._dropped[k], self._is_warm[k] = new_resolver(instance.layout, instance.n), 0, False
        self._resolvers[k].extend(instance)

    def solve(self, first: Array | int, capacity: Array) -> Array:
        return np.array([self._solve(k, own, capacity) for k, own in enumerate(self._each(first))])

    def _each(self, first: Array | int) -> list[int]:
        return np.full(len(self._dropped), first).tolist()

    def values(self, which: Array, firsts: Array, capacities: Array) -> Array:
        """One compiled call solves those that have a basis. The others go through their resolvers."""
        values, capacities = np.full(len(which), np.nan), np.ascontiguousarray(capacities)
        if self._programs is not None:
            _warm_values(self._programs, self._is_warm, self._dropped, which, firsts, capacities, values)
        for place in np.flatnonzero(np.isnan(values)).tolist():
            k = int(which[place])
            if self._is_warm[k]:  # it met numerical trouble, so its basis is of no use
                self.load(k, self._lps[k].instance)
            self._solve(k, int(firsts[place]), capacities[place])
            values[place], program = self._resolvers[k].value(), self._resolvers[k].warm_program()
            if program is not None:
                self._programs = _copies(program, len(self._dropped)) if self._programs is None else self._programs
                _put(self._programs, k, program)
                self._is_warm[k] = True
        return values

    def _solve(self, k: int, first: int, capacity: Array) -> Array:
        if first > self._dropped[k]:
            self._resolvers[k].drop(int(self._dropped[k]), first)
            self._dropped[k] = first
        return self._resolvers[k].solve(capacity)

    def surplus(self, first: Array | int, prices: Array, which: Array) -> Array:
        firsts = self._each(first)
        return np.array([np.maximum(self._lps[k].margins(prices[k])[firsts[k] :], 0.0).sum() for k in which])


@by_class(inlined=False)
def value_without(program: Any, first: int, last: int, capacity: Array, prices: Array) -> float:
    """Drop the bids from `first` up to `last`, and solve a resolver's warm program. NaN means numerical trouble."""
    return program.value_without(first, last, capacity, prices)


@jit
def _warm_values(
    programs: Any, is_warm: Array, dropped: Array, which: Array, firsts: Array, capacities: Array, values: Array
) -> None:
    prices = np.empty(capacities.shape[1])
    for place, k in enumerate(which):
        if is_warm[k]:
            values[place] = value_without(programs[k], dropped[k], firsts[place], capacities[place], prices)
            dropped[k] = max(dropped[k], firsts[place])


# Called from Python, the methods of numba's list would be compiled again in every process.
@jit
def _copies(program: Any, count: int) -> Any:
    return List([program for _ in range(count)])


@jit
def _put(programs: Any, k: int, program: Any) -> None:
    programs[k] = program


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
