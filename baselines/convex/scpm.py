"""The sequential convex programming mechanism (Agrawal, Delage, Peters, Wang and Ye)."""

from typing import Any

import numpy as np

from baselines.convex.base import UtilityPolicy
from baselines.convex.steps import best_fractions, best_mixes
from olp_gym.core.instance import Instance
from olp_gym.core.kinds import Bundle, Options
from olp_gym.lp.convex.auction import call_auction
from olp_gym.lp.convex.utility import EXP, LOG
from olp_gym.support.arrays import Array


class SCPM(UtilityPolicy):
    """Takes the fraction of each bid that maximises revenue plus a utility of the stock left.

    That is max `π x + u(s - a x)`. Its derivative `φ(x) = π - a·∇u(s - a x)` falls in x, so x is 0 if `φ(0) <= 0`, the
    largest fraction that fits if φ is still positive there, and else the root. The prices are `∇u` at the stock left.
    Where a sold-out resource blocks a bid, its price is raised by the least amount that meets the KKT conditions.

    With options, x is a mix of them. On an integral instance the largest part of the mix gets its whole weight.

    Args:
        utility: `log`, `exp`, a Utility, or a function from the stock to a concave cvxpy expression.
        w: the utility's weight.
    """

    kinds, twin = (Bundle, Options), "transport-scpm"

    def act(self, observations: Array) -> Array:
        fractions = self._fractions(observations)
        if self.problem.integral and self.layout.offers > 1:  # a mix of three equals would be rounded to nothing
            return np.eye(self.layout.offers)[fractions.argmax(axis=1)] * fractions.sum(axis=1, keepdims=True)
        return fractions

    def _fractions(self, observations: Array) -> Array:
        if self._conic:
            return self._conic.actions(observations, self.prices)
        offers, m = self.layout.offers, self.layout.m
        fractions, scale = np.empty((len(observations), offers)), self.w / m
        if offers == 1:
            self._run(best_fractions, observations, scale, fractions, self.prices)
            return fractions
        bids, demand, _, stock, _ = self.layout.fields(observations)
        for e in np.flatnonzero(~self._run(best_mixes, observations, scale, fractions, self.prices)):
            auction = call_auction(Instance(bids[e, None], demand[e, None], stock[e]), self.utility, self.w)
            fractions[e], self.prices[e] = auction.fractions[0], auction.prices
        return fractions

    def _run(self, kernel: Any, *arguments: Any) -> Any:
        if self._function in (LOG, EXP):
            return kernel(self._function == LOG, *arguments)
        return kernel.py_func(self._function, *arguments)
