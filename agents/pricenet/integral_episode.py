"""The gradient of revenue on an integral instance, where a soft episode would sell fractions of a seat.

The episode is played by the hard rule. For a sample of the close decisions, the rest of it is played again after the
runner-up: the next best option, or the opposite answer. The difference is exactly what the decision was worth, and the
prices move so that its lead in margin comes nearer to that.
"""

from typing import NamedTuple

import numpy as np

from agents.pricenet.network import Network, workspace
from agents.pricenet.rehearsal import Rehearsal, ShownBid, blank_bid, copy_to, price_bid, read_bid
from agents.pricenet.soft_response import soft_step
from olp_gym._jit import inline, jit, no_alloc
from olp_gym.core import Kind, best_response, covers, settle
from olp_gym.core.kinds.common import WHOLE
from olp_gym.support import Array

_BRANCHES = 24  # decisions that are reversed in an episode. Each costs as much as the rest of that episode


class _Answer(NamedTuple):
    action: Array
    load: Array


class _Player(NamedTuple):
    network: Network
    rehearsal: Rehearsal
    bid: ShownBid
    rows: Array
    scratch: Array
    prices: Array
    filled: Array
    others: Array
    """The bid without its best offer."""
    chosen: _Answer
    runner_up: _Answer


@inline
def _respond(kind: Kind, bid: Array, prices: Array, stock: Array, out: _Answer) -> tuple[float, bool]:
    """The margin of the best offer that fits, or -inf if there is none; and whether the rule takes it."""
    response = best_response(kind, bid, prices, stock, WHOLE, out.action, out.load)
    if not response.possible or (response.offer == 0.0 and response.margin == 0.0):
        return -np.inf, False
    return response.margin, response.margin > -np.inf and covers(response, 0.0, False)


@inline
def _reject(answer: _Answer) -> None:
    answer.action[:] = 0.0
    answer.load[:] = 0.0


@no_alloc
def _decide(player: _Player, t: int, stock: Array) -> float:
    """Write the chosen answer to bid `t` and the runner-up. Returns its lead in margin: inf if there is no choice."""
    kind, bid, chosen, runner_up = player.rehearsal.kind, player.bid.row, player.chosen, player.runner_up
    read_bid(player.rehearsal, t, stock, player.bid)
    if not best_response(kind, bid, player.prices, stock, WHOLE, chosen.action, chosen.load).possible:
        _reject(chosen)
        return np.inf
    price_bid(player.network, player.rehearsal, t, stock, player.bid, player.rows, player.scratch, player.prices)
    margin, taken = _respond(kind, bid, player.prices, stock, chosen)
    if not taken:
        copy_to(runner_up.action, chosen.action)
        copy_to(runner_up.load, chosen.load)
        _reject(chosen)
        return -margin
    copy_to(player.others, bid)
    for k in range(len(chosen.action)):
        player.others[k] = -np.inf if chosen.action[k] else bid[k]
    second, worth_taking = _respond(kind, player.others, player.prices, stock, runner_up)
    if not worth_taking:
        _reject(runner_up)
    return margin - second if worth_taking else margin


@inline
def _settle(player: _Player, answer: _Answer, stock: Array) -> float:
    return settle(player.rehearsal.kind, player.bid.row, answer.action, stock, True, player.filled)


@no_alloc
def _advantage(player: _Player, t: int, stock: Array, rewards: Array, other: Array) -> float:
    """How much more the episode earned than it would have after the runner-up at bid `t`, which was just decided."""
    copy_to(other, stock[t])
    advantage, later = rewards[t] - _settle(player, player.runner_up, other), t + 1
    while later < len(rewards) and _differ(other, stock[later]):
        _decide(player, later, other)
        advantage += rewards[later] - _settle(player, player.chosen, other)
        later += 1
    return advantage


@jit
def _new_player(network: Network, rehearsal: Rehearsal) -> _Player:
    r, offers = len(rehearsal.capacity), rehearsal.action_size
    rows, scratch = workspace(network, r)
    bid, others, prices = blank_bid(rehearsal), np.empty(rehearsal.bids.width), np.zeros(r)
    chosen, runner_up = _Answer(np.empty(offers), np.empty(r)), _Answer(np.empty(offers), np.empty(r))
    return _Player(network, rehearsal, bid, rows, scratch, prices, np.empty(offers), others, chosen, runner_up)


@jit
def integral_gradient(
    network: Network, rehearsal: Rehearsal, softness: float, offset: float
) -> tuple[Array, Array, Array]:
    """For each price behind the sampled decisions: the network's row, the resource, and the revenue's derivative.

    Decisions are sampled at even steps of their closeness, from a random `offset` in [0, 1).
    """
    n, r, player = len(rehearsal.in_force), len(rehearsal.capacity), _new_player(network, rehearsal)
    stock, rewards, closeness, total = np.empty((n + 1, r)), np.empty(n), np.empty(n), 0.0
    copy_to(stock[0], rehearsal.capacity)
    for t in range(n):
        width = softness * rehearsal.snapshots.market[rehearsal.in_force[t]].spread
        closeness[t] = soft_step(_decide(player, t, stock[t]), width)[1]
        copy_to(stock[t + 1], stock[t])
        rewards[t] = _settle(player, player.chosen, stock[t + 1])
        total += closeness[t]

    most, other = (_BRANCHES + 1) * r, np.empty(r)
    kept = np.empty((most, player.rows.shape[1]), np.float32)
    resources, by_price, count, passed, stride = np.empty(most, np.int64), np.empty(most), 0, 0.0, total / _BRANCHES
    for t in range(n):
        before, passed = passed, passed + closeness[t]
        hits = np.ceil(passed / stride - offset) - np.ceil(before / stride - offset) if closeness[t] else 0.0
        if hits == 0:
            continue
        lead, first = _decide(player, t, stock[t]), count
        for i in range(r):
            if player.chosen.load[i] != player.runner_up.load[i]:
                copy_to(kept[count], player.rows[i])
                resources[count], by_price[count] = i, player.chosen.load[i] - player.runner_up.load[i]
                count += 1
        excess = lead - _advantage(player, t, stock, rewards, other)
        for entry in range(first, count):
            by_price[entry] *= hits * stride * excess
    return kept[:count], resources[:count], by_price[:count]


@no_alloc
def _differ(first: Array, second: Array) -> bool:
    found = False
    for i in range(len(first)):
        found |= first[i] != second[i]
    return found
