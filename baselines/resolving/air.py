"""Argmax with infrequent re-solving (Li, Wang and Zhang)."""

import math
from typing import cast

import numpy as np

from olp_gym.core import Bundle, Layout, Problem, Rngs
from olp_gym.core.kinds.common import FITS
from olp_gym.lp.bundle.resolver import BundleResolver
from olp_gym.lp.growing import GrowingResolver
from olp_gym.policies.base import BasePolicy
from olp_gym.support import Array, NotApplicable

_ALPHA = 0.95
_STRAY = 0.1  # how far an estimate of the bids left may move from the plan's own count
_ROUNDING = 1e-9  # in the LP's sales, which must not decide a product that is served by exactly half


def solving_times(n: int) -> set[int]:
    """The bids, counted from 1, before which the LP is solved: many at each end of the episode, and one midway."""
    count = math.ceil(math.log(math.log(max(n, 3), 3)) / math.log(1 / _ALPHA))
    spans = [n ** (_ALPHA**k) for k in range(1, count + 1)]
    return {math.ceil(time) for time in (*spans, n / 2, *(n - span for span in spans))}


class _Plan:
    """One episode's products, in the order in which they first came. One not yet seen has no demand and no sales."""

    def __init__(self, m: int, horizon: int) -> None:
        self._lp, self._index = GrowingResolver(Layout(m), horizon), dict[bytes, int]()
        self._arrivals, self.demand, self.sales = np.zeros((3, horizon))
        self.steps_left = float(horizon)

    def arrive(self, bid: Array, bundle: Array) -> int:
        """Count a request, and return its product's number."""
        product = self._index.setdefault(bid.tobytes() + bundle.tobytes(), len(self._index))
        if product == len(self.sales):  # more products have come than bids were foretold
            counts = np.pad([self._arrivals, self.demand, self.sales], ((0, 0), (0, product)))
            self._arrivals, self.demand, self.sales = counts
        if product == self._lp.bids.count:
            self._lp.add(np.append(bid, bundle)[None])
        self._arrivals[product] += 1
        self.steps_left -= 1
        return product

    def solve(self, remaining: Array, steps_left: float) -> Array:
        """Plan the sales for the demand that the frequencies so far foretell, and return the LP's prices."""
        known, self.steps_left = slice(len(self._index)), steps_left
        self.demand[known] = self._arrivals[known] * (steps_left / self._arrivals[known].sum())
        resolver = cast(BundleResolver, self._lp.resolver)
        resolver.set_uppers(0, self.demand[known])
        prices = resolver.solve(remaining)
        self.sales[known] = resolver.allocation().fractions
        return prices


class AIR(BasePolicy):
    """Accepts a product that fits if its planned sales are at least half of its expected remaining demand.

    The plan is an LP on the frequencies so far, solved O(log log n) times. In between, a sale lowers the product's
    planned sales by 1, and an arrival its demand. The duals are the prices, though the decision does not use them.
    It also solves when a forecast of the bids left has strayed from the plan by a tenth.
    """

    kinds = (Bundle,)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        if not problem.finite:
            raise NotApplicable("it needs bids that repeat, from a finite list of products, as on airline")
        self._times = solving_times(problem.horizon)
        self._plans = [_Plan(self.layout.m, problem.horizon) for _ in rngs]

    def act(self, observations: Array) -> Array:
        self.count_bid()
        seen, (bid, demand, _, remaining, steps_left) = self.seen(observations), self.layout.fields(observations)
        accept: Array = np.array((demand * FITS <= remaining).all(axis=1))
        for e, plan in enumerate(self._plans):
            if seen and (seen + 1 in self._times or abs(plan.steps_left - steps_left[e]) > _STRAY * steps_left[e]):
                self.prices[e] = plan.solve(remaining[e], steps_left[e])
            product = plan.arrive(bid[e, ...], demand[e])
            accept[e] &= plan.sales[product] >= plan.demand[product] / 2 - _ROUNDING
            plan.sales[product] -= accept[e]
            plan.demand[product] -= 1
        return accept.astype(float)
