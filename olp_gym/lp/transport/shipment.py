"""The inner layer of the transport program: the cheapest routing of given fractions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from olp_gym.core import Instance
from olp_gym.lp.base.highs import HighsProgram, shipping_matrix
from olp_gym.support import Array, OLPError, checked_array


@dataclass(frozen=True, eq=False)
class Shipment:
    """The cheapest routing, and the prices that prove it so."""

    cost: float
    """`v(x, s)`."""
    routing: Array
    """Shape (n, m, K)."""
    supplier_prices: Array
    """λ2, shape (K,)."""
    good_prices: Array
    """λ1, shape (n, m): the least `cost + λ2` over the suppliers."""
    gradient: Array
    """`∂v/∂x`, shape (n,): each bid's demand at the prices λ1."""


def transportation(instance: Instance, fractions: ArrayLike, remaining: ArrayLike | None = None) -> Shipment:
    """Ship `fractions` of the bids at the least cost, leaving each supplier at least `remaining` (by default 0)."""
    if instance.cost is None:
        raise OLPError("the transportation problem needs a transport instance, with costs")
    n, _, suppliers = instance.cost.shape
    taken = checked_array("fractions", fractions, "n")
    kept = np.zeros(suppliers) if remaining is None else checked_array("remaining", remaining, "K")
    if taken.shape != (n,) or taken.min() < 0 or taken.max() > 1:
        raise OLPError(f"fractions must be {n} numbers from 0 to 1")
    if kept.shape != (suppliers,) or kept.min() < 0 or (kept > instance.capacity * (1 + 1e-9)).any():
        raise OLPError(f"remaining must be {suppliers} numbers from 0 to the suppliers' capacities")
    wanted, supply = instance.demand * taken[:, None], np.maximum(instance.capacity - kept, 0.0)
    shortfall = wanted.sum() - supply.sum()
    if shortfall > 1e-8 * instance.capacity.sum():
        raise OLPError(f"the fractions need {wanted.sum():g} units, but the suppliers can ship only {supply.sum():g}")
    supply += max(shortfall, 0.0) * (1 + 1e-6) + 1e-13 * supply.sum()  # rounding must not make it infeasible
    cost, units = instance.cost[wanted > 0], wanted[wanted > 0]
    routing, prices = np.zeros(instance.cost.shape), np.zeros(suppliers)
    if len(units):
        program = HighsProgram(-cost.ravel(), shipping_matrix(len(units), 1, suppliers), np.full(cost.size, np.inf))
        prices = program.solve(np.append(units, supply), equalities=len(units))[len(units) :]
        routing[wanted > 0] = program.amounts().reshape(cost.shape)
    good_prices = (instance.cost + prices).min(axis=2)
    gradient = (instance.demand * good_prices).sum(axis=1)
    return Shipment(float((routing * instance.cost).sum()), routing, prices, good_prices, gradient)
