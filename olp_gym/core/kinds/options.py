"""A bid with K options, of which it gets at most one: `[bid (K), demand (K * m)]`. The action is K fractions."""

from typing import NamedTuple

from olp_gym._jit import inline
from olp_gym.core.kinds.common import FITS, PART, UNLIMITED, WHOLE, Response, charge, fits, largest_fraction, take
from olp_gym.support import Array

DUST = 1e-9  # a smaller fraction is what rounding left of a sold-out resource
UNUSED, OUT_OF_STOCK, IN_STOCK = range(3)


class Options(NamedTuple):
    m: int
    options: int

    @property
    def environment(self) -> str:
        return "OnlineAssignment"

    @property
    def shapes(self) -> tuple[tuple[int, ...], ...]:
        return (self.options,), (self.options, self.m), (self.m, 0)

    @property
    def resources(self) -> int:
        return self.m

    @property
    def action_size(self) -> int:
        return self.options

    def __str__(self) -> str:
        return f"{self.options} option{'s' * (self.options > 1)} on {self.m} resources"

    def stock_of_demand(self, stock: Array) -> Array:
        return stock[..., None, :]

    def best_response(self, bid: Array, prices: Array, stock: Array, fit: int, action: Array, load: Array) -> Response:
        """The first option with the largest margin among those that have stock, or else among those on offer."""
        best, best_standing, best_margin = 0, -1, 0.0
        for k in range(self.options):
            action[k], demand = 0.0, bid[demand_of(self, k)]
            if k and bid[k] == 0.0 and _is_empty(demand):  # far quicker than its charge, where most are unused
                continue
            margin = bid[k] - charge(demand, prices)
            if best_standing < IN_STOCK or margin > best_margin:
                standing = _standing(bid[k], demand, stock, fit)
                if standing > best_standing or (standing == best_standing and margin > best_margin):
                    best, best_standing, best_margin = k, standing, margin
        action[best], demand = 1.0, bid[demand_of(self, best)]
        for i in range(self.m):
            load[i] = demand[i]
        return Response(bid[best], bid[best], best_margin, fit != WHOLE or fits(load, stock))

    def settle(self, bid: Array, action: Array, stock: Array, integral: bool, filled: Array) -> float:
        """Options that together ask too much of a resource are cut in proportion, and the others are left alone."""
        largest, total, asked = 0, 0.0, 0
        for k in range(self.options):
            filled[k] = 0.0
            largest = k if clipped(action[k]) > clipped(action[largest]) else largest
            total, asked = total + clipped(action[k]), asked + (action[k] > 0.0)
        if integral or asked <= 1:
            filled[largest] = take(action[largest], bid[demand_of(self, largest)], stock, integral)
            return bid[largest] * filled[largest] if filled[largest] > 0.0 else 0.0
        reward = 0.0
        for k in range(self.options):
            filled[k] = clipped(action[k]) / max(total, 1.0)
        for i in range(self.m):
            wanted = 0.0
            for k in range(self.options):
                wanted += clipped(action[k]) * max(bid[demand_of(self, k)][i], 0.0)
            for k in range(self.options if wanted > stock[i] * max(total, 1.0) else 0):
                if bid[demand_of(self, k)][i] > 0.0:
                    filled[k] = min(filled[k], clipped(action[k]) * stock[i] / wanted)
        for i in range(self.m):
            for k in range(self.options):
                stock[i] -= filled[k] * bid[demand_of(self, k)][i]
            stock[i] = max(stock[i], 0.0)
        for k in range(self.options):
            reward += bid[k] * filled[k]
        return reward


@inline
def demand_of(kind: Options, option: int) -> slice:
    """Where the option's demand stands in a bid."""
    first = kind.options + option * kind.m
    return slice(first, first + kind.m)


@inline
def clipped(fraction: float) -> float:
    return min(max(fraction, 0.0), 1.0)


@inline
def _is_empty(demand: Array) -> bool:
    used = False
    for i in range(len(demand)):
        used |= demand[i] != 0.0
    return not used


@inline
def _standing(offer: float, demand: Array, stock: Array, fit: int) -> int:
    if offer == 0.0 and _is_empty(demand):
        return UNUSED
    enough = fit == UNLIMITED or largest_fraction(demand, stock) >= (DUST if fit == PART else FITS)
    return IN_STOCK if enough else OUT_OF_STOCK
