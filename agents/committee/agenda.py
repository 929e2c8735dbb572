"""What the gate of a `committee` sees of a bid. The bid's own offer is no part of it."""

import math
from typing import NamedTuple

import numpy as np

from olp_gym._jit import jit
from olp_gym.support import Array

CONTEXT = 10
"""The number of features that follow those of the members' charges."""
_MEMORY = 20.0  # bids in the recent demand


class Tally(NamedTuple):
    """The bids of an episode so far. A bundle's size is the sum of its amounts, each in its resource's `unit`."""

    unit: Array
    capacity: Array
    demand: Array
    recent: Array
    """The demand, with less weight on each older bid."""
    totals: Array
    """Their money and their size, on top of those of a few bids from training."""


@jit
def flat_prices(tally: Tally) -> Array:
    """They charge what a bundle of its size has usually paid."""
    money, size = tally.totals
    return money / (size if size else 1.0) / tally.unit


@jit
def describe(tally: Tally, load: Array, value: float, charges: Array, stock: Array, seen: int, left: float) -> Array:
    """The features of a bid with this `load`, whose last charge is the flat one. It then counts the bid in `tally`."""
    unit, capacity, demand, recent, totals = tally
    time_left, recent_bids = left / (left + seen), _MEMORY * (1 - (1 - 1 / _MEMORY) ** seen)
    size = share = pace = largest = recent_need = mean_need = count = product = of_recent = of_all = 0.0
    for i in range(len(load)):
        product += recent[i] * demand[i] / unit[i] ** 2
        of_recent, of_all = of_recent + (recent[i] / unit[i]) ** 2, of_all + (demand[i] / unit[i]) ** 2
        if load[i] != 0.0:
            weight, amount = abs(load[i]) / unit[i], abs(load[i])
            stocked, room = stock[i] / max(capacity[i], amount), max(stock[i], amount)
            size, count, largest = size + weight, count + 1, max(largest, amount / room)
            share, pace = share + weight * stocked, pace + weight * math.asinh(stocked / time_left - 1)
            recent_need += weight * math.asinh(recent[i] / max(recent_bids, 1.0) * left / room)
            mean_need += weight * math.asinh(demand[i] / max(seen, 1) * left / room)
        demand[i], recent[i] = demand[i] + load[i], recent[i] * (1 - 1 / _MEMORY) + load[i]
    features, over = np.empty(len(charges) - 1 + CONTEXT), max(size, 1e-300)
    for k in range(len(charges) - 1):
        features[k] = math.asinh(2 * charges[k] / abs(charges[-1])) if charges[-1] else 0.0
    of_episode = time_left, math.log1p(seen), product / max(math.sqrt(of_recent * of_all), 1e-300)
    of_bid = math.log1p(count), math.asinh(10 * size), largest
    of_stock = share / over, pace / over, recent_need / over, mean_need / over
    for k, feature in enumerate(of_episode + of_bid + of_stock):
        features[len(charges) - 1 + k] = feature
    totals += np.array([max(value, 0.0), size])
    return features
