"""The grid of `dp` where bids have outcomes. Its state is still the stock that is shown, which may be below 0.

A bid counts at its mean real pay. The last value is the mean cost of turning bookings away in sampled episodes that
are filled to that load. It does not count on stock that comes back early: the stock does not tell which bookings may
still cancel, and a plan that guesses at it oversells.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from baselines.planning.base import what_stays
from baselines.planning.grid_values import GridValues
from olp_gym.core import Instance, Problem
from olp_gym.lp.serving import bumped
from olp_gym.support import Array

_MOST_LOAD, _LEAST_USE = 1.5, 0.1  # times the load that fills the capacity on average; and of the demand shown


class BookedGridValues(GridValues):
    def __init__(self, problem: Problem, sample: Callable[[np.random.Generator], Instance]) -> None:
        super().__init__(problem, sample)
        self._m, self._capacity = problem.layout.m, problem.capacity
        offered, paid = self._bids.sum(), sum(each.as_it_turned_out().bids.sum() for each in self._episodes)
        self._pay = paid / offered if offered > 0 else 1.0
        self._bids = self._bids * self._pay

    def _most_debt(self, problem: Problem) -> Array:
        real = [each.as_it_turned_out() for each in self._episodes]
        use = _ratio(sum(x.demand.sum(axis=0) for x in real), sum(x.demand.sum(axis=0) for x in self._episodes))
        room = _ratio(sum(x.capacity for x in real), sum(x.capacity for x in self._episodes))
        return np.ceil(problem.capacity * (_MOST_LOAD * np.maximum(room / np.maximum(use, _LEAST_USE), 1.0) - 1))

    def _loads(self) -> Array:
        """At each point of the grid, shape (points, m)."""
        stocks = np.indices(self._shape).reshape(len(self._shape), -1).T * self._spacing - self._debt
        return self._capacity - stocks[:, : self._m]

    def last_layer(self) -> Array:
        loads = np.maximum(self._loads(), 0.0)
        return -np.mean([self._last_costs(each, loads) for each in self._episodes], axis=0)

    def _last_costs(self, episode: Instance, loads: Array) -> Array:
        """The episode's best offers for their size are taken up to each load, and then stretched to match it."""
        real, units = episode.select(slice(None), self._capacity).outcomes, np.maximum(self._capacity, 1e-300)
        assert real
        sizes = np.maximum((episode.demand / units).sum(axis=1), 0.0)
        order = np.argsort(-_ratio(episode.bids, sizes), kind="stable")
        shown = what_stays(episode).demand[order].cumsum(axis=0)
        filled = np.maximum.accumulate((shown / units).sum(axis=1))
        last = filled.searchsorted((loads / units).sum(axis=1) * (1 - 1e-9)).clip(max=episode.n - 1)
        stretch = np.maximum(_ratio(loads, shown[last]), 1e-9)
        terms, cases = np.column_stack([real.cost, real.demand])[None, order], np.zeros(len(loads), int)
        found = bumped(np.ascontiguousarray(terms), np.ones((1, episode.n)), cases, last + 1, real.capacity / stretch)
        return found["cost"] * stretch.max(axis=1)

    def fractions(self, later: Array, bid: Array, demand: Array, remaining: Array) -> Array:
        return super().fractions(later, bid * self._pay, demand, remaining)


def _ratio(part: Any, whole: Any) -> Array:
    return np.asarray(np.divide(part, whole, out=np.ones(np.shape(whole)), where=whole > 0))
