"""The one rule that turns an action into a filled fraction, a reward and the stock that remains."""

import numpy as np

from olp_gym.support.arrays import Array
from olp_gym.support.jit import inline

_FITS = 1 - 1e-9  # rounding in the stock does not keep out a whole bid: three bids of 0.1 fit in 0.3


@inline
def largest_fraction(demand: Array, remaining: Array) -> float:
    """The largest fraction of a bundle, up to 1, that the stock covers."""
    fraction = 1.0
    for i in range(len(demand)):
        share = remaining[i] / max(demand[i], 1e-300)  # no branch: it could not be predicted
        fraction = min(fraction, share + (demand[i] <= 0.0))
    return fraction


@inline
def fits(demand: Array, remaining: Array) -> bool:
    """Whether the stock covers the whole bundle."""
    return largest_fraction(demand, remaining) >= _FITS


@inline
def _cut(action: float, largest: float, integral: bool) -> float:
    if integral:
        return 1.0 if action >= 0.5 and largest >= _FITS else 0.0
    return min(max(action, 0.0), largest)


@inline
def settle(action: float, demand: Array, remaining: Array, integral: bool) -> float:
    """Take what `action` asks of the bundle, as far as it fits, out of `remaining`. Returns the fraction."""
    if action <= 0.0:
        return 0.0
    fraction = _cut(action, largest_fraction(demand, remaining), integral)
    for i in range(len(demand)):
        remaining[i] = max(remaining[i] - fraction * demand[i], 0.0)
    return fraction


@inline
def _share(shares: Array, good: int, supplier: int, suppliers: int) -> float:
    """A good's share at a supplier, clipped and normalised; -1 where all of its shares are zero."""
    total = 0.0
    for k in range(suppliers):
        total += min(max(shares[good * suppliers + k], 0.0), 1.0)
    return min(max(shares[good * suppliers + supplier], 0.0), 1.0) / total if total > 0.0 else -1.0


@inline
def cheapest_with_stock(cost: Array, remaining: Array) -> int:
    """The supplier with the least cost among those with stock, or -1."""
    best, least = -1, np.inf
    for k in range(len(remaining)):
        if remaining[k] > 0.0 and cost[k] < least:
            best, least = k, cost[k]
    return best


@inline
def settle_transport(
    action: Array, demand: Array, cost: Array, remaining: Array, integral: bool
) -> tuple[float, float]:
    """As `settle`, for `[fraction, shares]` and a flat `cost` (m * K). Returns the fraction and the shipping cost.

    Goods with shares ship first. Each other good, in order, then goes to the cheapest suppliers with stock.
    """
    if action[0] <= 0.0:
        return 0.0, 0.0
    shares, suppliers = action[1:], len(remaining)
    largest, total, stock = 1.0, 0.0, 0.0
    for i in range(len(demand)):
        total += demand[i]
    for k in range(suppliers):
        load = 0.0
        for i in range(len(demand)):
            load += demand[i] * max(_share(shares, i, k, suppliers), 0.0)
        if load > remaining[k]:
            largest = min(largest, remaining[k] / load)
        stock += remaining[k]
    if total > stock:
        largest = min(largest, stock / total)
    fraction, shipping = _cut(action[0], largest, integral), 0.0
    for i in range(len(demand)):
        for k in range(suppliers):
            amount = fraction * demand[i] * max(_share(shares, i, k, suppliers), 0.0)
            remaining[k] = max(remaining[k] - amount, 0.0)
            shipping += amount * cost[i * suppliers + k]
    for i in range(len(demand)):
        left = fraction * demand[i] if _share(shares, i, 0, suppliers) < 0.0 else 0.0
        while left > 0.0:
            k = cheapest_with_stock(cost[i * suppliers : (i + 1) * suppliers], remaining)
            if k < 0:
                break
            amount = min(left, remaining[k])
            remaining[k] -= amount
            left -= amount
            shipping += amount * cost[i * suppliers + k]
    return fraction, shipping
