"""The scale of the bids seen, by which a step on the prices is free of units. It is compiled into `descent`.

A bid's *share* is the largest part of a capacity that it asks for, and its *worth* its offer over all those parts.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from olp_gym._jit import inline
from olp_gym.support import Array

# The constants were chosen on the catalogue and on knapsacks, with seeds from 2**40 up.
_SMALL_SHARE = 0.01  # a bid up to this share counts in full
_OF_TYPICAL_SHARE = 0.4  # and so does one up to this much of the typical share
_CAUTION = 3.0  # an outsize bid for the whole capacity must offer this many times the typical worth

BID_SCALE = np.dtype(
    [
        ("money", float),  # the sum of |π|
        ("uses", float),  # all demand so far, counted in each resource's typical demand
        ("log_shares", float),
        ("shares", float),  # how many are in that sum
        ("log_worths", float),
        ("worths", float),
        ("share", float),  # of the latest bid, up to 1
        ("typical_share", float),  # the geometric mean
    ]
)


class Sizes(NamedTuple):
    """Each has a row for each episode and a column for each resource, so that loops over a row are vectorised."""

    demand: Array
    """The sum of |a|."""
    squares: Array
    """The sum of a²."""
    per_size: Array
    """1 over the typical demand, which is `squares / demand`; 0 before any."""
    per_norm: Array
    """1 / √squares, as in AdaGrad: a resource that few bids use takes longer steps."""


def new_scales(count: int, resources: int, horizon: int) -> tuple[Array, Sizes]:
    """The scales of the bids and of the resources of `count` episodes.

    One made-up share of 1/n comes first, so that an outsize first bid does not pass for a typical one.
    """
    bids = np.zeros(count, BID_SCALE)
    bids["log_shares"], bids["shares"], bids["typical_share"] = -math.log(horizon), 1, 1 / horizon
    return bids, Sizes(*np.zeros((len(Sizes._fields), count, resources)))


@inline
def measure(bids: Any, sizes: Sizes, e: int, offer: float, load: Array, per_capacity: Array, horizon: int) -> None:
    """Add episode e's bid to the scales. A large one counts as a part of itself, or a few would drown all others."""
    share, parts = 0.0, 0.0
    for i in range(len(load)):
        part = abs(load[i]) * per_capacity[i]
        share, parts = max(share, part), parts + part
    bids.share, weight, uses = min(share, 1.0), 1.0, 0.0
    if share > 0:
        bids.log_shares += math.log(bids.share)
        bids.shares += 1
        bids.typical_share = math.exp(bids.log_shares / bids.shares)
        weight = min(max(_SMALL_SHARE, 1 / horizon, _OF_TYPICAL_SHARE * bids.typical_share) / share, 1.0)
        if offer > 0:
            bids.log_worths += math.log(offer / parts)
            bids.worths += 1
    demand, squares, per_size, per_norm = sizes.demand[e], sizes.squares[e], sizes.per_size[e], sizes.per_norm[e]
    for i in range(len(load)):
        demand[i] += abs(load[i]) * weight
        squares[i] += (load[i] * weight) ** 2
    for i in range(len(load)):
        inverse = 1 / math.sqrt(squares[i]) if squares[i] > 0 else 0.0
        per_norm[i], per_size[i] = inverse, demand[i] * inverse * inverse
    for i in range(len(load)):
        uses += demand[i] * per_size[i]
    bids.money += abs(offer) * weight
    bids.uses = uses


@inline
def money_per_use(bids: Any) -> float:
    """What the bids offer for one typical demand. Times a resource's `per_size`, it is a typical price."""
    return bids.money / bids.uses if bids.uses > 0 else 0.0


@inline
def guard(bids: Any, load: Array, per_capacity: Array, steps_left: float, prices: Array) -> None:
    """Raise the `prices` for an outsize bid, which could take the stock before any step has taught its value."""
    usual = max(bids.typical_share, 1 / steps_left)
    if bids.share > usual and bids.worths > 0:
        worth = _CAUTION * math.exp(bids.log_worths / bids.worths)
        for i in range(len(load)):
            excess = max(min(load[i] * per_capacity[i], 1.0) - usual, 0.0)
            prices[i] = max(prices[i], worth * per_capacity[i] * excess * excess)
