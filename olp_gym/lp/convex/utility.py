"""Utilities of left-over stock: increasing, strictly concave, and the same function of each resource."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from olp_gym.lp.convex.conic import Expression
from olp_gym.support import Array, OLPError, choice, positive

LEAST_STOCK = 1e-18  # slopes are taken no lower, which keeps the price of a sold-out resource finite


@dataclass(frozen=True)
class Utility:
    """`u(s) = (w / m) Σ value(s_i)`. Both functions work element by element on arrays.

    Args:
        value: the utility of one resource's stock.
        slope: its derivative, which must be positive and falling.
    """

    value: Callable[[Any], Any]
    slope: Callable[[Any], Any]

    def total(self, stock: Array, w: float) -> float:
        """`u(stock)`."""
        with np.errstate(divide="ignore"):
            return w / len(stock) * float(np.sum(self.value(stock)))

    def gradient(self, stock: Array, scale: float) -> Array:
        """`∇u(stock)`, where `scale` is w / m."""
        return scale * np.asarray(self.slope(np.maximum(stock, LEAST_STOCK)), dtype=float)


def _exp_value(stock: Any) -> Any:
    return -np.expm1(-stock)


def _exp_slope(stock: Any) -> Any:
    return np.exp(-stock)


LOG, EXP = Utility(np.log, np.reciprocal), Utility(_exp_value, _exp_slope)
_NAMED = {"log": LOG, "exp": EXP}


AnyUtility = str | Utility | Callable[[Any], Any]
"""`log`, `exp`, a Utility, or a function from cvxpy's variable for the stock to a concave expression."""


def checked_utility(utility: AnyUtility, w: float) -> tuple[Utility | Expression, float]:
    """What solves for the utility, and its checked weight."""
    if callable(utility) or hasattr(utility, "is_concave"):
        return Expression(cast(Any, utility)), positive("w", w)
    if not isinstance(utility, Utility):
        return _NAMED[choice("utility", utility, _NAMED)], positive("w", w)
    slopes = utility.gradient(np.array([0.25, 0.5, 1.0, 2.0]), 1.0)
    if not (math.isfinite(slopes[0]) and slopes[-1] > 0 and (np.diff(slopes) < 0).all()):
        raise OLPError("a utility must be increasing and strictly concave: its slope must be positive and falling")
    return utility, positive("w", w)
