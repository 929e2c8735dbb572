"""A bid with an option for each resource, which uses that resource alone: `[bid (m), demand (m)]`.

It plays exactly as `Options` would, in time that grows with m and not with its square.
"""

from typing import NamedTuple

from olp_gym._jit import inline
from olp_gym.core.kinds.common import FITS, PART, UNLIMITED, WHOLE, Response, fits, largest_fraction, take
from olp_gym.core.kinds.options import DUST, IN_STOCK, OUT_OF_STOCK, UNUSED, clipped
from olp_gym.support import Array


class Matching(NamedTuple):
    m: int

    @property
    def environment(self) -> str:
        return "OnlineMatching"

    @property
    def shapes(self) -> tuple[tuple[int, ...], ...]:
        return (self.m,), (self.m,), (self.m, 0)

    @property
    def resources(self) -> int:
        return self.m

    @property
    def action_size(self) -> int:
        return self.m

    def __str__(self) -> str:
        return f"a match with one of {self.m} resources"

    def stock_of_demand(self, stock: Array) -> Array:
        return stock

    def best_response(self, bid: Array, prices: Array, stock: Array, fit: int, action: Array, load: Array) -> Response:
        """The first option with the largest margin among those that have stock, or else among those on offer."""
        best, best_standing, best_margin, demand = 0, UNUSED, 0.0, bid[self.m :]
        every_price = 0.0  # a NaN among them must reach the rule
        for i in range(self.m):
            action[i], load[i], every_price = 0.0, 0.0, every_price + 0.0 * prices[i]
            if bid[i] != 0.0 or demand[i] != 0.0:
                margin, standing = bid[i] - demand[i] * prices[i], _standing(demand[i : i + 1], stock[i : i + 1], fit)
                if standing > best_standing or (standing == best_standing and margin > best_margin):
                    best, best_standing, best_margin = i, standing, margin
        action[best], load[best] = 1.0, demand[best]
        possible = fit != WHOLE or fits(load[best : best + 1], stock[best : best + 1])
        return Response(bid[best], bid[best], best_margin + every_price, possible)

    def settle(self, bid: Array, action: Array, stock: Array, integral: bool, filled: Array) -> float:
        """Fractions that add up to more than 1 are scaled down, and then each is cut to what its resource has."""
        largest, most, total, reward, demand = 0, 0.0, 0.0, 0.0, bid[self.m :]
        for i in range(self.m):
            filled[i] = 0.0
            if action[i] > 0.0:
                total += clipped(action[i])
                if clipped(action[i]) > most:
                    largest, most = i, clipped(action[i])
        only_one = integral or total == most
        for i in range(largest if only_one else 0, largest + 1 if only_one else self.m):
            asked = action[i] if only_one else clipped(action[i]) / max(total, 1.0)
            filled[i] = take(asked, demand[i : i + 1], stock[i : i + 1], integral)
            reward += bid[i] * filled[i]
        return reward


@inline
def _standing(demand: Array, stock: Array, fit: int) -> int:
    enough = fit == UNLIMITED or largest_fraction(demand, stock) >= (DUST if fit == PART else FITS)
    return IN_STOCK if enough else OUT_OF_STOCK
