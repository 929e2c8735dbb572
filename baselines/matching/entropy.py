"""The prices of the LP of options, with entropy on the choices and on the stock left over.

Kind j expects `λ_j` bids. At prices p, its option k weighs `w = exp((π_k - a_k · p) / τ)` and is taken in the share
`w / (1 + Σ w)`, which gives each resource a load. A resource leaves `√(s_i u) exp(-p_i u / τ)` of its stock `s_i`
unsold, where u is the usual amount of a resource in an option. A sweep finds the `loads`, and then takes a `step` of
each price towards `load + unsold = stock`.
"""

import math
from typing import NamedTuple

import numpy as np

from olp_gym._jit import inline, jit
from olp_gym.support import Array, record_type

SOLD_OUT = 1e-9  # of the usual amount
_LARGEST_EXPONENT = 500.0
_NEGLIGIBLE = 20.0  # in units of τ: an option so far behind the best of its kind weighs nothing
_KNEE = 0.9

# A kind has the entries from `first` up to `end`. Its options in play are `listed` from `first` up to `last`.
KIND = record_type(count=np.int64, first=np.int64, last=np.int64, end=np.int64)
# An option is known by its first entry, which has its `money` and the `end` of its entries.
ENTRY = record_type(money=float, amount=float, resource=np.uint32, end=np.uint32)


class Table(NamedTuple):
    kinds: Array
    entries: Array
    """One for each resource of each option."""
    listed: Array


@inline
def _margin(entries: Array, option: int, prices: Array) -> float:
    margin = entries[option].money
    for e in range(option, entries[option].end):
        margin -= entries[e].amount * prices[entries[e].resource]
    return margin


@jit
def shortlist(table: Table, temperature: float, prices: Array) -> None:
    """Keep in play only the options that weigh something at these prices, of which those with no stock are inf."""
    kinds, entries, listed = table
    margins = np.empty(np.max(kinds["end"] - kinds["first"]))
    for kind in kinds:
        option, count, best = kind.first, 0, 0.0
        while option < kind.end:
            listed[kind.first + count], margins[count] = option, _margin(entries, option, prices)
            option, count, best = np.int64(entries[option].end), count + 1, max(best, margins[count])
        kind.last = kind.first
        for k in range(count):
            if margins[k] > best - _NEGLIGIBLE * temperature:
                listed[kind.last] = listed[kind.first + k]
                kind.last += 1


@jit
def loads(table: Table, per_count: float, stock: Array, temperature: float, own: float, prices: Array) -> Array:
    """Each kind expects `per_count` bids for each of its `count`. Options with a price of inf go out of play.

    As in belief propagation, an option that takes all of a stock leaves the share `own` of itself out of its rivals.
    """
    (kinds, entries, listed), m, coldness = table, len(prices), 1 / temperature
    load, weights, per_stock = np.zeros(m), np.empty(np.max(kinds["last"] - kinds["first"]) + 1), 1 / stock
    last_exponent, last_weight = np.zeros(m), np.ones(m)  # a resource's options often have the same margin
    for kind in kinds:
        if kind.count <= 0:
            continue
        options, kept, best = listed[kind.first : kind.last], 0, 0.0
        for option in options:
            exponent = _margin(entries, option, prices) * coldness
            if exponent > -np.inf:
                options[kept], weights[kept] = option, exponent
                kept, best = kept + 1, exponent if exponent > best else best
        kind.last, shift = kind.first + kept, max(best - _LARGEST_EXPONENT, 0.0)
        total = math.exp(-shift) if shift else 1.0
        for k in range(kept):
            i, exponent = entries[options[k]].resource, weights[k] - shift
            if exponent != last_exponent[i]:
                last_exponent[i], last_weight[i] = exponent, math.exp(exponent)
            weights[k] = last_weight[i]
            total += last_weight[i]
        expected = kind.count * per_count
        for k in range(kept):
            for e in range(options[k], entries[options[k]].end):
                taken = entries[e].amount * per_stock[entries[e].resource]
                rivals = total - own * weights[k] * (taken if taken < 1 else 1.0)
                load[entries[e].resource] += expected * entries[e].amount * weights[k] / rivals
    return load


@jit
def step(load: Array, stock: Array, unit: float, temperature: float, longest: float, prices: Array) -> None:
    """No price moves by more than `longest` times τ."""
    for i in range(len(prices)):
        if stock[i] > SOLD_OUT * unit:
            unsold = math.sqrt(stock[i] * unit) * math.exp(-prices[i] * unit * (1 / temperature))
            excess = min(max(math.log((load[i] + unsold) / stock[i]), -longest), longest)
            prices[i] = max(prices[i] + temperature / unit * excess, 0.0)


@jit
def squash(prices: Array, ceilings: Array, out: Array) -> None:
    """A price above every offer for its resource only wastes it. So prices keep their order below `ceilings`."""
    for i in range(len(prices)):
        knee, room = _KNEE * ceilings[i], (1 - _KNEE) * ceilings[i]
        over = prices[i] - knee
        out[i] = knee + room * over / (room + over) if over > 0 else prices[i]
