"""The sequential convex programming mechanism (Agrawal, Delage, Peters, Wang and Ye)."""

import math
from typing import Any

import numpy as np
from numba.extending import overload, register_jitable

from olp_gym.core.kinds import Bundle, Options
from olp_gym.core.kinds.common import largest_fraction
from olp_gym.policies.base import BasePolicy
from olp_gym.solvers.utility import EXP, LEAST_STOCK, LOG, Utility, checked_utility
from olp_gym.support.arrays import Array
from olp_gym.support.jit import jit


class SCPM(BasePolicy):
    """Takes the fraction of each bid that maximises revenue plus a utility of the stock left.

    That is max `π x + u(s - a x)`. Its derivative `φ(x) = π - a·∇u(s - a x)` falls in x, so x is 0 if `φ(0) <= 0`, the
    largest fraction that fits if φ is still positive there, and else the root. The prices are `∇u` at the stock left.
    Where a sold-out resource blocks a bid, its price is raised by the least amount that meets the KKT conditions.

    Args:
        utility: `log`, `exp` or a Utility.
        w: the utility's weight.
    """

    kinds, twin = (Bundle, Options), "transport-scpm"

    def __init__(self, utility: str | Utility = "log", w: float = 1.0) -> None:
        self.utility = utility
        self._function, self.w = checked_utility(utility, w)

    def act(self, observations: Array) -> Array:
        fractions, scale = np.empty(len(observations)), self.w / self.layout.m
        if self._function in (LOG, EXP):
            _decide(observations, self._function == LOG, scale, fractions, self.prices)
        else:
            _decide.py_func(observations, self._function, scale, fractions, self.prices)
        return fractions


def _slope(utility: Any, stock: float) -> float:
    """A user's utility runs the code below in Python. Compiled, `utility` says whether it is `log`, or else `exp`."""
    return float(utility.gradient(np.array([stock]), 1.0)[0])


@overload(_slope)
def _compiled_slope(utility: Any, stock: Any) -> Any:
    def slope(utility: Any, stock: Any) -> Any:
        return 1.0 / max(stock, LEAST_STOCK) if utility else math.exp(-max(stock, 0.0))

    return slope


@register_jitable
def _phi(x: float, bid: float, demand: Array, stock: Array, utility: Any, scale: float) -> float:
    charge = 0.0
    for i in range(len(demand)):
        if demand[i] != 0.0:
            charge += demand[i] * _slope(utility, stock[i] - demand[i] * x)
    return bid - scale * charge


@jit
def _decide(observations: Array, utility: Any, scale: float, fractions: Array, prices: Array) -> None:
    m = prices.shape[1]
    for e in range(len(observations)):
        bid, demand, stock = observations[e, 0], observations[e, 1 : 1 + m], observations[e, 1 + m : 1 + 2 * m]
        x = surplus = 0.0
        if _phi(0.0, bid, demand, stock, utility, scale) > 0:
            x = high = largest_fraction(demand, stock)
            surplus = _phi(high, bid, demand, stock, utility, scale)
            if surplus < 0:
                x = 0.0
                for _ in range(60):
                    middle = (x + high) / 2
                    x, high = (middle, high) if _phi(middle, bid, demand, stock, utility, scale) > 0 else (x, middle)
        fractions[e], blocking = x, -1
        for i in range(m):
            prices[e, i] = scale * _slope(utility, stock[i] - demand[i] * x)
            blocks = surplus > 0 and x < 1 and demand[i] > 0 and stock[i] / demand[i] <= x
            if blocks and (blocking < 0 or demand[i] > demand[blocking]):
                blocking = i
        if blocking >= 0:
            prices[e, blocking] += surplus / demand[blocking]
