"""The sequential convex programming mechanism (Agrawal, Delage, Peters, Wang and Ye)."""

from typing import Any

import numpy as np

from baselines.convex.base import UtilityPolicy
from baselines.convex.steps import best_fractions, best_mixes
from olp_gym.core import Bundle, Instance, Layout, Matching, Options
from olp_gym.lp.convex.auction import call_auction
from olp_gym.lp.convex.utility import EXP, LOG
from olp_gym.support import Array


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

    kinds, twin = (Bundle, Matching, Options), "transport-scpm"

    def act(self, observations: Array) -> Array:
        fractions = self._fractions(observations)
        if self.problem.integral and self.layout.offers > 1:  # a mix of three equals would be rounded to nothing
            return np.eye(self.layout.offers)[fractions.argmax(axis=1)] * fractions.sum(axis=1, keepdims=True)
        return fractions

    def _fractions(self, observations: Array) -> Array:
        if self._conic:
            return self._conic.actions(observations, self.prices)
        fractions = np.zeros((len(observations), self.layout.offers))
        if self.layout.offers == 1:
            self._run(best_fractions, observations, self.w / self.layout.m, fractions, self.prices)
        elif self.layout.matching:
            for e, observation in enumerate(observations):
                layout, row, offered = _as_options(observation, self.layout)
                fractions[e, offered] = self._mixes(row[None], layout, self.prices[e, None])
        else:
            return self._mixes(observations, self.layout, self.prices)
        return fractions

    def _mixes(self, observations: Array, layout: Layout, prices: Array) -> Array:
        bids, demand, _, stock, _ = layout.fields(observations)
        fractions = np.empty(bids.shape)
        for e in np.flatnonzero(~self._run(best_mixes, observations, self.w / layout.m, fractions, prices)):
            auction = call_auction(Instance(bids[e, None], demand[e, None], stock[e]), self.utility, self.w)
            fractions[e], prices[e] = auction.fractions[0], auction.prices
        return fractions

    def _run(self, kernel: Any, *arguments: Any) -> Any:
        if self._function in (LOG, EXP):
            return kernel(self._function == LOG, *arguments)
        return kernel.py_func(self._function, *arguments)


def _as_options(observation: Array, matching: Layout) -> tuple[Layout, Array, Array]:
    """A matching bid as a bid with only the options on offer, or with one: its layout, observation and their places."""
    bid, demand, _, stock, steps_left = matching.fields(observation)
    is_offered = matching.offered(observation[None])
    offered = np.flatnonzero(is_offered) if is_offered.any() else np.zeros(1, int)
    bundles = (offered[:, None] == np.arange(matching.m)) * demand
    return Layout(matching.m, 0, len(offered)), np.hstack([bid[offered], bundles.ravel(), stock, steps_left]), offered
