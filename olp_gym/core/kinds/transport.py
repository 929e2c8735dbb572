"""A bid for m goods that K suppliers ship at a cost: `[bid, demand (m), cost (m * K)]`.

The suppliers hold the stock. The action is `[fraction, shares (m * K)]`. Costs and shares run good by good.
"""

from typing import NamedTuple

import numpy as np

from olp_gym._jit import inline
from olp_gym.core.kinds.bundle import BID, DEMAND
from olp_gym.core.kinds.common import INTEGRAL, PART, WHOLE, Response, charge, cut, fits
from olp_gym.support import Array

FRACTION, SHARES = 0, 1
"""Where the fraction stands in an action, and where the shares start."""


class Transport(NamedTuple):
    m: int
    suppliers: int

    @property
    def environment(self) -> str:
        return "OnlineTransport"

    @property
    def shapes(self) -> tuple[tuple[int, ...], ...]:
        return (), (self.m,), (self.m, self.suppliers)

    @property
    def resources(self) -> int:
        return self.suppliers

    @property
    def action_size(self) -> int:
        return 1 + self.m * self.suppliers

    def __str__(self) -> str:
        return f"{self.m} goods from {self.suppliers} suppliers"

    def stock_of_demand(self, stock: Array) -> Array:
        return stock.mean(axis=-1, keepdims=True)

    def best_response(self, bid: Array, prices: Array, stock: Array, fit: int, action: Array, load: Array) -> Response:
        """Each good from the supplier with the least cost plus price.

        Where a part will do, only suppliers with stock count. If that routing does not fit, the shares are left at
        zero, so that the bid is shipped by whoever has stock.
        """
        flexible, sold_out, value = fit == PART or fit == INTEGRAL, True, bid[BID]  # noqa: SIM109
        for k in range(self.suppliers):
            load[k], sold_out = 0.0, sold_out and stock[k] <= 0.0
        action[FRACTION], shares = 1.0, action[SHARES:]
        for i in range(len(shares)):
            shares[i] = 0.0
        for i in range(self.m):
            cost = bid[costs_of(self, i)]
            k = cheapest(cost, prices, stock, flexible and not sold_out)
            shares[i * self.suppliers + k] = 1.0
            load[k] += bid[DEMAND + i]
            value -= bid[DEMAND + i] * cost[k]
        overdrawn = False
        for k in range(self.suppliers):
            overdrawn |= load[k] > stock[k]
        for i in range(len(shares) if flexible and overdrawn else 0):
            shares[i] = 0.0
        return Response(bid[BID], value, value - charge(load, prices), fit != WHOLE or fits(load, stock))

    def settle(self, bid: Array, action: Array, stock: Array, integral: bool, filled: Array) -> float:
        filled[0] = 0.0
        if action[FRACTION] <= 0.0:
            return 0.0
        demand, shares = bid[DEMAND : DEMAND + self.m], action[SHARES:]
        filled[0] = fraction = cut(action[FRACTION], _largest_fraction(demand, shares, stock), integral)
        shipping = ship(self, bid, shares, fraction, stock, filled[:0])
        return bid[BID] * fraction - shipping if fraction > 0.0 else 0.0


@inline
def ship(kind: Transport, bid: Array, shares: Array, fraction: float, stock: Array, flows: Array) -> float:
    """Goods with shares ship first. Each other good, in order, then goes to the cheapest suppliers with stock.

    Returns the cost. Unless `flows` is empty, the units are added to it, in the order of the shares.
    """
    demand, shipping = bid[DEMAND : DEMAND + kind.m], 0.0
    for i in range(kind.m):
        for k in range(kind.suppliers):
            amount = fraction * demand[i] * max(_share(shares, i, k, kind.suppliers), 0.0)
            stock[k] = max(stock[k] - amount, 0.0)
            shipping += amount * bid[costs_of(kind, i)][k]
            if len(flows):
                flows[i * kind.suppliers + k] += amount
    for i in range(kind.m):
        cost = bid[costs_of(kind, i)]
        left = fraction * demand[i] if _share(shares, i, 0, kind.suppliers) < 0.0 else 0.0
        while left > 0.0:
            k = cheapest(cost, cost[:0], stock, True)
            if k < 0:
                break
            amount = min(left, stock[k])
            stock[k] -= amount
            left -= amount
            shipping += amount * cost[k]
            if len(flows):
                flows[i * kind.suppliers + k] += amount
    return shipping


@inline
def costs_of(kind: Transport, good: int) -> slice:
    """Where the good's cost from each supplier stands in a bid."""
    first = DEMAND + kind.m + good * kind.suppliers
    return slice(first, first + kind.suppliers)


@inline
def cheapest(cost: Array, prices: Array, stock: Array, needs_stock: bool) -> int:
    """The first supplier with the least cost plus price, or -1 if none has stock. Empty `prices` are zero."""
    best, least = -1, np.inf
    for k in range(len(cost)):
        total = cost[k] + (prices[k] if len(prices) else 0.0)
        if (total < least or best < 0) and (not needs_stock or stock[k] > 0.0):
            best, least = k, total
    return best


@inline
def _share(shares: Array, good: int, supplier: int, suppliers: int) -> float:
    """A good's share at a supplier, clipped and normalised; -1 where all of its shares are zero."""
    total = 0.0
    for k in range(suppliers):
        total += min(max(shares[good * suppliers + k], 0.0), 1.0)
    return min(max(shares[good * suppliers + supplier], 0.0), 1.0) / total if total > 0.0 else -1.0


@inline
def _largest_fraction(demand: Array, shares: Array, stock: Array) -> float:
    """The largest fraction that each supplier can ship of its shares, and all together of the whole."""
    largest, units, held = 1.0, 0.0, 0.0
    for i in range(len(demand)):
        units += demand[i]
    for k in range(len(stock)):
        load = 0.0
        for i in range(len(demand)):
            load += demand[i] * max(_share(shares, i, k, len(stock)), 0.0)
        if load > stock[k]:
            largest = min(largest, stock[k] / load)
        held += stock[k]
    return min(largest, held / units) if units > held else largest
