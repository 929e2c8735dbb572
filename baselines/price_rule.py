"""The price rule: accept a bid whole if `π > a·p` and it fits, and otherwise reject it."""

import numpy as np

from olp_gym.core.layout import Layout
from olp_gym.settle import fits
from olp_gym.solvers.plans import cheapest
from olp_gym.support.arrays import Array
from olp_gym.support.jit import inline, jit

_TIE = 1e-10  # a relative margin below this is rounding, and must not decide


def price_rule(observations: Array, prices: Array, layout: Layout, accept_ties: bool = False) -> Array:
    """The actions. On transport each good goes to the supplier with the least `c + p`, and that routing must fit."""
    return _price_rule(observations, prices, layout.m, layout.suppliers, accept_ties)


@jit
def _price_rule(observations: Array, prices: Array, m: int, suppliers: int, accept_ties: bool) -> Array:
    actions, load = np.zeros((len(prices), 1 + m * suppliers)), np.empty(prices.shape[1])
    for e in range(len(prices)):
        decide(observations[e], prices[e], m, accept_ties, actions[e], load)
    return actions


@inline
def decide(observation: Array, prices: Array, m: int, accept_ties: bool, action: Array, load: Array) -> bool:
    """Fill in one `action` of zeros, and the `load` on each resource. Returns whether the bid covers its price."""
    resources, bid, charge = len(prices), observation[0], 0.0
    transport = len(action) > 1
    for k in range(resources):
        load[k] = 0.0 if transport else observation[1 + k]
    for i in range(m if transport else 0):
        cost = observation[1 + m + i * resources : 1 + m + (i + 1) * resources]
        k = cheapest(cost, prices)[0]
        action[1 + i * resources + k] = 1.0
        load[k] += observation[1 + i]
        charge += observation[1 + i] * cost[k]
    for k in range(resources):
        charge += load[k] * prices[k]
    covers = bid - charge >= -_TIE * abs(bid) if accept_ties else bid - charge > _TIE * abs(bid)
    action[0] = covers and fits(load, observation[len(observation) - 1 - resources :])
    return covers
