"""The scale of the bids seen, by which a step on the prices is free of units. It is compiled into `descent`.

A bid's *share* is the largest part of a capacity that it asks for, and its *worth* its offer over all those parts.
"""

import math
from typing import Any

import numpy as np

from olp_gym.support.arrays import Array
from olp_gym.support.jit import inline

# The constants were chosen on the catalogue and on knapsacks, with seeds from 2**40 up.
_SMALL_SHARE = 0.01  # a bid up to this share counts in full
_OF_TYPICAL_SHARE = 0.4  # and so does one up to this much of the typical share
_CAUTION = 3.0  # an outsize bid for the whole capacity must offer this many times the typical worth

RESOURCE_SCALE = np.dtype(
    [
        ("demand", float),  # the sum of |a|
        ("squares", float),  # the sum of a²
        ("per_size", float),  # 1 over the typical demand, which is squares / demand; 0 before any
        ("uses", float),  # the demand in such sizes
    ]
)
BID_SCALE = np.dtype(
    [
        ("money", float),  # the sum of |π|
        ("uses", float),  # the sum of the resources' uses
        ("log_shares", float),
        ("shares", float),  # how many are in that sum
        ("log_worths", float),
        ("worths", float),
        ("share", float),  # of the latest bid, up to 1
        ("typical_share", float),  # the geometric mean
    ]
)


def new_scales(count: int, resources: int, horizon: int) -> tuple[Array, Array]:
    """The scales of the bids and of the resources of `count` episodes.

    One made-up share of 1/n comes first, so that an outsize first bid does not pass for a typical one.
    """
    bids = np.zeros(count, BID_SCALE)
    bids["log_shares"], bids["shares"], bids["typical_share"] = -math.log(horizon), 1, 1 / horizon
    return bids, np.zeros((count, resources), RESOURCE_SCALE)


@inline
def measure(bids: Any, resources: Array, offer: float, load: Array, per_capacity: Array, horizon: int) -> None:
    """Add a bid to the scales. A large one counts as a part of itself, so that a few cannot drown all the others."""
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
    for i in range(len(load)):
        resource, amount = resources[i], abs(load[i]) * weight
        resource.demand += amount
        resource.squares += amount * amount
        resource.per_size = resource.demand / max(resource.squares, 1e-300)
        resource.uses = resource.demand * resource.per_size
        uses += resource.uses
    bids.money += abs(offer) * weight
    bids.uses = uses


@inline
def money_per_use(bids: Any) -> float:
    """What the bids offer for one typical demand. Times a resource's `per_size`, it is a typical price."""
    return bids.money / bids.uses if bids.uses > 0 else 0.0


@inline
def rarity(resource: Any, seen: int) -> float:
    """The factor by which a resource that few bids use has its steps lengthened."""
    return math.sqrt(seen / max(resource.uses, 1.0))


@inline
def guard(bids: Any, load: Array, per_capacity: Array, steps_left: float, prices: Array) -> None:
    """Raise the `prices` for an outsize bid, which could take the stock before any step has taught its value."""
    usual = max(bids.typical_share, 1 / steps_left)
    if bids.share > usual and bids.worths > 0:
        worth = _CAUTION * math.exp(bids.log_worths / bids.worths)
        for i in range(len(load)):
            excess = max(min(load[i] * per_capacity[i], 1.0) - usual, 0.0)
            prices[i] = max(prices[i], worth * per_capacity[i] * excess * excess)
