"""The gradient of revenue on an integral instance, where a soft episode would sell fractions of a seat.

The episode is played by the hard rule. For a sample of the close decisions, the rest of it is played again with that
decision reversed. The difference is exactly what the bundle cost later bids, and the price moves towards it.
"""

import numpy as np

from agents.features.snapshot import SPREAD
from agents.policies.network import Network, fill_rows, price_of, workspace
from agents.training.soft_episode import Episode, soft_step
from olp_gym.core.kinds.common import fits, take
from olp_gym.support.arrays import Array
from olp_gym.support.jit import jit, lean

_BRANCHES = 24  # an episode; each costs as much as the rest of that episode


@lean
def _charge(network: Network, episode: Episode, t: int, stock: Array, rows: Array, scratch: Array) -> float:
    """The price of bid `t`'s bundle, or inf if it does not fit."""
    load, n, charge = episode.table[t, 1:], len(episode.table), 0.0
    if not fits(load, stock):
        return np.inf
    fill_rows(episode.snapshots[episode.in_force[t]], load, stock, float(n - t), float(n), rows)
    for i in range(len(load)):
        if load[i] != 0.0:
            charge += load[i] * price_of(network, rows[i], i, scratch)
    return charge


@jit
def whole_gradient(network: Network, episode: Episode, softness: float, offset: float) -> tuple[Array, Array]:
    """The network's rows at the sampled decisions, and the revenue's derivative by each of their prices.

    Decisions are sampled at even steps of their closeness, from a random `offset` in [0, 1).
    """
    table, r = episode.table, len(episode.capacity)
    n, (rows, scratch) = len(table), workspace(network, r)
    stock, charges, earned, closeness = np.empty((n + 1, r)), np.empty(n), np.zeros(n + 1), np.empty(n)
    other, total = episode.capacity.copy(), 0.0
    for t in range(n):
        for i in range(r):
            stock[t, i] = other[i]
        charges[t] = _charge(network, episode, t, other, rows, scratch)
        earned[t + 1] = earned[t] + table[t, 0] * take(1.0 * (table[t, 0] > charges[t]), table[t, 1:], other, True)
        width = softness * episode.snapshots[episode.in_force[t], SPREAD, 0]
        closeness[t] = soft_step(table[t, 0] - charges[t], width)[1] if table[t, 0] or charges[t] else 0.0
        total += closeness[t]

    kept, by_price = np.empty((_BRANCHES + 1, r, rows.shape[1]), np.float32), np.empty((_BRANCHES + 1, r))
    count, passed, stride = 0, 0.0, total / _BRANCHES
    for t in range(n):
        before, passed = passed, passed + closeness[t]
        hits = np.ceil(passed / stride - offset) - np.ceil(before / stride - offset) if closeness[t] else 0.0
        if hits == 0:
            continue
        _charge(network, episode, t, stock[t], rows, scratch)
        for i in range(r):
            other[i] = stock[t, i]
            for k in range(rows.shape[1]):
                kept[count, i, k] = rows[i, k]
        accepted, difference, u = table[t, 0] > charges[t], 0.0, t + 1
        take(1.0 - accepted, table[t, 1:], other, True)
        while u < n and _differ(other, stock[u]):
            action = 1.0 * (table[u, 0] > _charge(network, episode, u, other, rows, scratch))
            difference += table[u, 0] * take(action, table[u, 1:], other, True) - (earned[u + 1] - earned[u])
            u += 1
        cost = difference if accepted else -difference
        for i in range(r):
            by_price[count, i] = hits * stride * table[t, 1 + i] * (cost - charges[t])
        count += 1
    return kept[:count], by_price[:count]


@lean
def _differ(first: Array, second: Array) -> bool:
    found = False
    for i in range(len(first)):
        found |= first[i] != second[i]
    return found
