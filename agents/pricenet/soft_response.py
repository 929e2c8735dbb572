"""The rule, softened for each kind of bid so that what a bid earns and uses has a slope by the prices.

A bid is taken in a fraction that rises smoothly from 0 to 1 as its margin goes from `-width` to `width`, times what
fits. The choice among suppliers or options is softened too. Each kind has a function for `asks` and one for `soften`.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.features.snapshot import Snapshot
from olp_gym._jit import by_class, inline, no_alloc
from olp_gym.core import Bundle, Kind, Options, Transport
from olp_gym.core.kinds.common import charge, largest_fraction
from olp_gym.core.kinds.options import demand_of
from olp_gym.core.kinds.transport import costs_of
from olp_gym.support import Array

_OFFER, _DEMAND = 0, 1  # where they start in a bid without options
_ROUTING = 0.1  # the width of the soft routing, against that of one unit's price
_CHOICE = 1.0  # an option that trails the best by this many widths gets no share


class Outcome(NamedTuple):
    reward: float
    moves_with_prices: bool
    moves_with_stock: bool


@inline
def soft_step(margin: float, width: float) -> tuple[float, float]:
    """The smooth step, and its slope."""
    u = min(max(margin / width, -1.0), 1.0)
    return 0.5 + 0.75 * u - 0.25 * u**3, 0.75 * (1.0 - u * u) / width


@inline
def _take_softly(value: float, prices: Array, stock: Array, width: float, used: Array) -> Outcome:
    """`used` holds the whole load, and is cut to what is taken."""
    (wanted, slope), fitting = soft_step(value - charge(used, prices), width), largest_fraction(used, stock)
    for i in range(len(used)):
        used[i] *= wanted * fitting
    return Outcome(wanted * fitting * value, slope > 0 and fitting > 0, wanted > 0 and fitting < 1)


@inline
def _bundle_asks(kind: Bundle, bid: Array, resource: int) -> bool:
    return bid[_DEMAND + resource] != 0.0


@inline
def _soft_bundle(
    kind: Bundle, bid: Array, snapshot: Snapshot, prices: Array, stock: Array, width: float, room: Array, used: Array
) -> Outcome:
    for i in range(kind.m):
        used[i] = bid[_DEMAND + i]
    return _take_softly(bid[_OFFER], prices, stock, width, used)


@inline
def _transport_asks(kind: Transport, bid: Array, resource: int) -> bool:
    return True


@no_alloc
def _soft_transport(
    kind: Transport, bid: Array, snapshot: Snapshot, prices: Array, stock: Array, width: float, room: Array, used: Array
) -> Outcome:
    """Each good's shares are a softmin over the suppliers. What spills over costs the mean of the other routes."""
    value, detour, r = bid[_OFFER], 0.0, kind.suppliers
    routing = _ROUTING * width / snapshot.market.bundle / snapshot.resources[0].size
    for k in range(r):
        used[k] = 0.0
    for i in range(kind.m):
        if bid[_DEMAND + i] > 0:
            cost, least, total = bid[costs_of(kind, i)], np.inf, 0.0
            for k in range(r):
                least = min(least, cost[k] + prices[k])
            for k in range(r):
                room[k] = math.exp((least - cost[k] - prices[k]) / routing)
                total += room[k]
            for k in range(r):
                amount = bid[_DEMAND + i] * room[k] / total
                used[k] += amount
                value -= amount * cost[k]
                detour += (bid[_DEMAND + i] - amount) * cost[k] / max(r - 1, 1) - amount * cost[k]
    outcome = _take_softly(value - detour * _spill(used, stock), prices, stock, width, used)
    ships = outcome.reward != 0.0
    return Outcome(outcome.reward, ships, ships or outcome.moves_with_stock)


@inline
def _spill(load: Array, stock: Array) -> float:
    """Move what a supplier cannot cover to those that can. Returns the share of the bundle that moved."""
    units, excess, spare, total = 0.0, 0.0, 0.0, 0.0
    for k in range(len(load)):
        units, total = units + load[k], total + stock[k]
        excess, spare = excess + max(load[k] - stock[k], 0.0), spare + max(stock[k] - load[k], 0.0)
    if excess == 0.0 or total == 0.0:
        return 0.0
    for k in range(len(load)):
        if excess > spare:
            load[k] = stock[k] * units / total
        else:
            load[k] = min(load[k], stock[k]) + max(stock[k] - load[k], 0.0) * excess / spare
    return min(excess, spare) / units


@inline
def _options_ask(kind: Options, bid: Array, resource: int) -> bool:
    found = False
    for k in range(kind.options):
        found |= bid[demand_of(kind, k)][resource] != 0.0
    return found


@no_alloc
def _soft_options(
    kind: Options, bid: Array, snapshot: Snapshot, prices: Array, stock: Array, width: float, room: Array, used: Array
) -> Outcome:
    """The options near the best share the bid, and each takes its share as a bundle would.

    An option's merit fades as it sells out or falls below its price, so that no share jumps.
    """
    merits, best, total, short = room, 0.0, 0.0, False
    for k in range(kind.options):
        demand = bid[demand_of(kind, k)]
        cost = charge(demand, prices)
        merits[k] = max(bid[k] - cost + width, 0.0) if bid[k] or cost or _is_used(demand) else 0.0
        if merits[k] > 0.0:
            fitting = largest_fraction(demand, stock)
            merits[k], short = merits[k] * fitting, short or fitting < 1.0
            best = max(best, merits[k])
    for k in range(kind.options):
        merits[k] *= max(1.0 - (best - merits[k]) / (_CHOICE * width), 0.0) ** 2
        total += merits[k]
    for i in range(kind.m):
        used[i] = 0.0
    reward, close = 0.0, False
    for k in range(kind.options):
        if merits[k] > 0.0:
            demand, share = bid[demand_of(kind, k)], merits[k] / total
            wanted, slope = soft_step(bid[k] - charge(demand, prices), width)
            fraction = share * wanted * largest_fraction(demand, stock)
            reward, close = reward + fraction * bid[k], close or slope > 0.0 or share < 1.0
            for i in range(kind.m):
                used[i] += fraction * demand[i]
    return Outcome(reward, close, short)


@inline
def _is_used(demand: Array) -> bool:
    found = False
    for amount in demand:
        found |= amount != 0.0
    return found


_ASKS = {Bundle: _bundle_asks, Transport: _transport_asks, Options: _options_ask}
_SOFTEN = {Bundle: _soft_bundle, Transport: _soft_transport, Options: _soft_options}


@by_class(_ASKS)
def asks(kind: Kind, bid: Array, resource: int) -> bool:
    """Whether the resource's price and stock can matter to the bid."""
    return _ASKS[type(kind)](kind, bid, resource)


@by_class(_SOFTEN)
def soften(
    kind: Kind, bid: Array, snapshot: Snapshot, prices: Array, stock: Array, width: float, room: Array, used: Array
) -> Outcome:
    """Write what the softened rule has `used` of each resource. `room` is scratch, as long as an action."""
    return _SOFTEN[type(kind)](kind, bid, snapshot, prices, stock, width, room, used)
