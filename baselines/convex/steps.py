"""The program that `scpm` solves for each bid: max `π·x + u(s - a·x)`.

Compiled, `utility` says whether it is `log`, or else `exp`. A user's Utility runs the same code in Python.
"""

import math
from typing import Any

import numpy as np
from numba.extending import overload, register_jitable

from olp_gym._jit import jit
from olp_gym.core import remaining_of
from olp_gym.core.kinds.bundle import BID, DEMAND
from olp_gym.core.kinds.common import charge, largest_fraction
from olp_gym.lp.convex.utility import LEAST_STOCK
from olp_gym.support import Array

_MOST_MOVES = 200
_BALANCED = 1e-10  # a smaller difference between two options' gains, relative to their bids, is not worth a move
_SOLD_OUT = 1e-12  # of the stock before the bid


def _slope(utility: Any, stock: float) -> float:
    return float(utility.gradient(np.array([stock]), 1.0)[0])


@overload(_slope)
def _compiled_slope(utility: Any, stock: Any) -> Any:
    def slope(utility: Any, stock: Any) -> Any:
        return 1.0 / max(stock, LEAST_STOCK) if utility else math.exp(-max(stock, 0.0))

    return slope


@register_jitable
def _phi(x: float, bid: float, demand: Array, stock: Array, utility: Any, scale: float) -> float:
    """The derivative by the fraction x."""
    cost = 0.0
    for i in range(len(demand)):
        if demand[i] != 0.0:
            cost += demand[i] * _slope(utility, stock[i] - demand[i] * x)
    return bid - scale * cost


@register_jitable
def _best_fraction(most: float, bid: float, demand: Array, stock: Array, utility: Any, scale: float) -> float:
    """The best fraction up to `most`, where some is worth taking."""
    if _phi(most, bid, demand, stock, utility, scale) >= 0:
        return most
    low, high = 0.0, most
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if _phi(middle, bid, demand, stock, utility, scale) > 0 else (low, middle)
    return low


@register_jitable
def _price_out(surplus: float, demand: Array, stock: Array, fraction: float, prices: Array) -> None:
    """Charge `surplus` to the most used of the resources that allow no more than `fraction` of the bundle."""
    blocking = -1
    for i in range(len(demand)):
        if demand[i] > 0 and stock[i] / demand[i] <= fraction and (blocking < 0 or demand[i] > demand[blocking]):
            blocking = i
    if surplus > 0 and blocking >= 0:
        prices[blocking] += surplus / demand[blocking]


@jit
def best_fractions(utility: Any, observations: Array, scale: float, fractions: Array, prices: Array) -> None:
    """Write the fraction and the prices for bids of one bundle."""
    m = prices.shape[1]
    for e in range(len(observations)):
        bid, demand = observations[e, BID], observations[e, DEMAND : DEMAND + m]
        stock = remaining_of(observations[e], m)
        x = surplus = 0.0
        if _phi(0.0, bid, demand, stock, utility, scale) > 0:
            most = largest_fraction(demand, stock)
            x = _best_fraction(most, bid, demand, stock, utility, scale)
            surplus = _phi(x, bid, demand, stock, utility, scale) if x == most < 1 else 0.0
        fractions[e, 0] = x
        for i in range(m):
            prices[e, i] = scale * _slope(utility, stock[i] - demand[i] * x)
        if surplus > 0:
            _price_out(surplus, demand, stock, x, prices[e])


@jit
def best_mixes(utility: Any, observations: Array, scale: float, fractions: Array, prices: Array) -> Array:
    """As `best_fractions`, for bids with options. Returns for which rows the answer is sure to be optimal."""
    options, m = fractions.shape[1], prices.shape[1]
    sure = np.empty(len(observations), np.bool_)
    bids, demand = np.zeros(options + 1), np.zeros((options + 1, m))  # the last option is to reject
    for e in range(len(observations)):
        stock = remaining_of(observations[e], m)
        for k in range(options):
            bids[k] = observations[e, k]
            for i in range(m):
                demand[k, i] = observations[e, options + k * m + i]
        mix, left, balanced = _balance(bids, demand, stock, utility, scale)
        sure[e] = balanced and not _share_a_sold_out_resource(demand, stock, left)
        for k in range(options):
            fractions[e, k] = mix[k]
        _mix_prices(bids, demand, left, utility, scale, prices[e])
    return sure


@register_jitable
def _balance(bids: Array, demand: Array, stock: Array, utility: Any, scale: float) -> tuple[Array, Array, bool]:
    """From rejecting, move weight between the two options that gain most by it, until no two do."""
    mix, gains, left, change = np.zeros(len(bids)), np.empty(len(bids)), stock.copy(), np.empty(len(stock))
    mix[-1] = 1.0
    for _ in range(_MOST_MOVES):
        for k in range(len(bids)):
            gains[k] = _phi(0.0, bids[k], demand[k], left, utility, scale)
        giver, taker, best = -1, -1, 0.0
        for old in range(len(bids)):
            for new in range(len(bids) if mix[old] > 0 else 0):
                gain = gains[new] - gains[old]
                if gain > max(best, _BALANCED * (abs(bids[new]) + abs(bids[old]))):
                    _difference(demand[new], demand[old], change)
                    if largest_fraction(change, left) > 0:
                        giver, taker, best = old, new, gain
        if giver < 0:
            return mix, left, True
        _difference(demand[taker], demand[giver], change)
        most = min(mix[giver], largest_fraction(change, left))
        moved = _best_fraction(most, bids[taker] - bids[giver], change, left, utility, scale)
        mix[giver], mix[taker] = mix[giver] - moved, mix[taker] + moved
        for i in range(len(left)):
            left[i] -= moved * change[i]
            left[i] = left[i] if left[i] > _SOLD_OUT * stock[i] else 0.0
    return mix, left, False


@register_jitable
def _difference(first: Array, second: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = first[i] - second[i]


@register_jitable
def _share_a_sold_out_resource(demand: Array, stock: Array, left: Array) -> bool:
    """Then it may take a move between three options to do better."""
    for i in range(len(left)):
        users, available = 0, stock[i] > 0
        for k in range(len(demand) if left[i] == 0 else 0):
            users, available = users + (demand[k, i] != 0), available or demand[k, i] < 0
        if users > 1 and available:
            return True
    return False


@register_jitable
def _mix_prices(bids: Array, demand: Array, left: Array, utility: Any, scale: float, prices: Array) -> None:
    """`∇u`, raised where a sold-out resource keeps out an option that would gain more than the best open one."""
    best_open = 0.0
    for i in range(len(left)):
        prices[i] = scale * _slope(utility, left[i])
    for k in range(len(bids)):
        if largest_fraction(demand[k], left) > 0:
            best_open = max(best_open, bids[k] - charge(demand[k], prices))
    for k in range(len(bids)):
        _price_out(bids[k] - charge(demand[k], prices) - best_open, demand[k], left, 0.0, prices)
