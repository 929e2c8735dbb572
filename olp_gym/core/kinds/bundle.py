"""A bid for one bundle: `[bid, demand (m)]`. The action is the fraction to take."""

from typing import NamedTuple

from olp_gym.core.kinds.common import WHOLE, Response, charge, cut, fits, take
from olp_gym.support import Array

BID, DEMAND = 0, 1
"""Where the offer stands in a row, and where the demand starts."""


class Bundle(NamedTuple):
    m: int

    @property
    def environment(self) -> str:
        return "OnlineLP"

    @property
    def shapes(self) -> tuple[tuple[int, ...], ...]:
        return (), (self.m,), (self.m, 0)

    @property
    def resources(self) -> int:
        return self.m

    @property
    def action_size(self) -> int:
        return 1

    def __str__(self) -> str:
        return f"{self.m} resources"

    def stock_of_demand(self, stock: Array) -> Array:
        return stock

    def best_response(self, bid: Array, prices: Array, stock: Array, fit: int, action: Array, load: Array) -> Response:
        action[0] = 1.0
        for i in range(self.m):
            load[i] = bid[DEMAND + i]
        return Response(bid[BID], bid[BID], bid[BID] - charge(load, prices), fit != WHOLE or fits(load, stock))

    def settle(self, bid: Array, action: Array, stock: Array, integral: bool, filled: Array) -> float:
        filled[0] = fraction = take(action[0], bid[DEMAND : DEMAND + self.m], stock, integral)
        return bid[BID] * fraction if fraction > 0.0 else 0.0


class Booking(NamedTuple):
    """The step of a bundle that has an outcome. It is not cut to the stock, which may fall below 0."""

    m: int

    @property
    def environment(self) -> str:
        return "OnlineBooking"

    def settle(self, bid: Array, action: Array, stock: Array, integral: bool, filled: Array) -> float:
        filled[0] = fraction = cut(action[0], 1.0, integral)
        for i in range(self.m):
            stock[i] -= fraction * bid[DEMAND + i]
        return bid[BID] * fraction if fraction > 0.0 else 0.0
