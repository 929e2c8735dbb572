"""The prices of the LP of options that use one resource each, with entropy on the choices and on the stock left over.

Kind j expects `λ_j` bids. At prices p, its option k weighs `w = exp((π_k - a_k p_i) / τ)` and is taken in the share
`w / (1 + Σ w)`, which gives each resource a load. A resource leaves `√(s_i u) exp(-p_i u / τ)` of its stock `s_i`
unsold, where u is the usual amount of an option. A sweep moves each price towards `load + unsold = stock`.
"""

import math
from typing import NamedTuple

import numpy as np

from olp_gym._jit import jit
from olp_gym.support import Array

_LARGEST_EXPONENT = 500.0
_SOLD_OUT = 1e-9  # of the usual amount
_OWN_WEIGHT = 0.5
_KNEE = 0.9


class Table(NamedTuple):
    """The options of kind j are the entries from `first[j]` up to `last[j]`."""

    counts: Array
    first: Array
    last: Array
    resource: Array
    money: Array
    amount: Array


@jit
def sweep(table: Table, per_count: float, stock: Array, unit: float, temperature: float, prices: Array) -> None:
    """Each kind expects `per_count` bids for each of its `counts`. Options with no stock leave the table for good."""
    m, coldness, least = len(prices), 1 / temperature, _SOLD_OUT * unit
    counts, first, last, resource, money, amount = table
    load, weights, per_stock = np.zeros(m), np.empty(np.max(last - first) + 1), 1 / stock
    last_exponent, last_weight = np.zeros(m), np.ones(m)  # a resource's options often have the same margin
    for j in range(len(counts)):
        if counts[j] <= 0:
            continue
        entries = slice(first[j], last[j])
        own, offers, amounts = resource[entries], money[entries], amount[entries]
        kept, best = 0, 0.0
        for k in range(len(own)):
            if stock[own[k]] > least:
                if kept != k:
                    own[kept], offers[kept], amounts[kept] = own[k], offers[k], amounts[k]
                weights[kept] = exponent = (offers[k] - amounts[k] * prices[own[k]]) * coldness
                kept, best = kept + 1, exponent if exponent > best else best
        last[j], shift = first[j] + kept, max(best - _LARGEST_EXPONENT, 0.0)
        total = math.exp(-shift) if shift else 1.0
        for k in range(kept):
            i, exponent = own[k], weights[k] - shift
            if exponent != last_exponent[i]:
                last_exponent[i], last_weight[i] = exponent, math.exp(exponent)
            weights[k] = last_weight[i]
            total += last_weight[i]
        expected = counts[j] * per_count
        for k in range(kept):
            # As in belief propagation, an option that takes much of the stock does not compete with all of itself.
            taken = amounts[k] * per_stock[own[k]]
            rivals = total - _OWN_WEIGHT * weights[k] * (taken if taken < 1 else 1.0)
            load[own[k]] += expected * amounts[k] * weights[k] / rivals
    for i in range(m):
        if stock[i] > least:
            unsold = math.sqrt(stock[i] * unit) * math.exp(-prices[i] * unit * coldness)
            prices[i] = max(prices[i] + temperature / unit * math.log((load[i] + unsold) / stock[i]), 0.0)


@jit
def squash(prices: Array, ceilings: Array, out: Array) -> None:
    """A price above every offer for its resource only wastes it. So prices keep their order below `ceilings`."""
    for i in range(len(prices)):
        knee, room = _KNEE * ceilings[i], (1 - _KNEE) * ceilings[i]
        over = prices[i] - knee
        out[i] = knee + room * over / (room + over) if over > 0 else prices[i]
