"""What the kinds of bid share: how much of a bundle fits, and the terms of a best response."""

from typing import NamedTuple

from olp_gym._jit import inline
from olp_gym.support import Array

FITS = 1 - 1e-9  # rounding in the stock does not keep out a whole bid: three bids of 0.1 fit in 0.3

# How a best response minds the stock.
UNLIMITED = 0  # not at all
PART = 1  # as much as fits will be taken
INTEGRAL = 2  # as PART, on an instance whose bids are taken whole or not at all
WHOLE = 3  # the response is taken only if all of it fits


class Response(NamedTuple):
    """The action that earns most at given prices, if the bid is taken whole."""

    offer: float
    """What the bidder pays."""
    value: float
    """The offer less any shipping."""
    margin: float
    """The value less the price of the load."""
    possible: bool
    """False if the response needs all of its load to fit, and it does not."""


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
    return largest_fraction(demand, remaining) >= FITS


@inline
def cut(action: float, largest: float, integral: bool) -> float:
    """The fraction filled, of which `action` is asked for and `largest` fits."""
    if integral:
        return 1.0 if action >= 0.5 and largest >= FITS else 0.0
    return min(max(action, 0.0), largest)


@inline
def take(action: float, demand: Array, remaining: Array, integral: bool) -> float:
    """Take what `action` asks of the bundle, as far as it fits, out of `remaining`. Returns the fraction."""
    if action <= 0.0:
        return 0.0
    fraction = cut(action, largest_fraction(demand, remaining), integral)
    for i in range(len(demand)):
        remaining[i] = max(remaining[i] - fraction * demand[i], 0.0)
    return fraction


@inline
def charge(load: Array, prices: Array) -> float:
    """`load · prices`."""
    total = 0.0
    for i in range(len(load)):
        total += load[i] * prices[i]
    return total
