"""A soft episode of the price network, and the gradient of its revenue through every step.

Under the softened rule only the bids that are close to their price carry a gradient. So `forward` plays the episode
and keeps their rows, torch differentiates the network on all those rows at once, and `backward` carries the marginal
value of the stock from the last bid to the first.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.features.snapshot import Snapshot, snapshot_at
from agents.pricenet.network import Network, fill_rows, workspace
from agents.pricenet.outlook import SIGNS
from agents.pricenet.rehearsal import Rehearsal, ShownBid, blank_bid, copy_to, price_bid, read_bid
from agents.pricenet.soft_response import asks, soften
from olp_gym._jit import inline, jit, no_alloc
from olp_gym.core import Kind
from olp_gym.core.kinds.common import charge
from olp_gym.support import Array

_STOCK_NUDGE = 1e-5  # of a resource's size
_PRICE_NUDGE = 1e-7  # of the width, for a size of the resource
_BOUND = 10.0  # on the worth of a unit, against its base price plus a spread
_MOST_COUPLED = 30  # among more resources, the damped gradient follows only the stock of those that a bid asks for
_MOST_COUPLED_WITH_OUTLOOK = 14


class Tape(NamedTuple):
    """What `forward` keeps for `backward`."""

    revenue: float
    stock: Array
    prices: Array
    starts: Array
    """Bid t has the entries from `starts[t]` up to `starts[t + 1]`: one for each price that its outcome depends on."""
    resources: Array
    """The resource of each entry."""
    rows: Array
    """The network's inputs at each entry."""


class _Step(NamedTuple):
    """One bid of a soft episode, as `backward` meets it."""

    kind: Kind
    bid: ShownBid
    snapshot: Snapshot
    trend: Array
    prices: Array
    stock: Array
    width: float
    steps_left: float
    horizon: float
    worth: Array
    """The marginal value of the stock after it."""


class _Scratch(NamedTuple):
    used: Array
    nudged: Array
    """A copy of the stock or of the prices, with one entry moved."""
    used_if_nudged: Array
    use_by_price: Array
    """`[i, k]` is the slope of the use of resource k by price i."""
    rows: Array
    rows_if_nudged: Array


@inline
def _width(softness: float, snapshot: Snapshot, steps_left: int) -> float:
    """A soft rule is biased against the hard one, most in a thin tail and over a long run. There it is narrower."""
    accepted = snapshot.market.accepted + 0.01
    narrowed = softness * math.sqrt(min(5.0 * accepted, 1.0) * 50.0 / (50.0 + accepted * steps_left))
    return narrowed * snapshot.market.spread


@jit
def forward(network: Network, rehearsal: Rehearsal, softness: float) -> Tape:
    """Play the episode softly. The width is at most `softness` times the spread of the margins."""
    n, r = len(rehearsal.in_force), len(rehearsal.capacity)
    rows, scratch = workspace(network, r)
    bid, used, revenue, count = blank_bid(rehearsal), np.empty(r), 0.0, 0
    stock, prices, starts = np.empty((n + 1, r)), np.empty((n, r)), np.zeros(n + 1, np.int64)
    # This bound is loose, but only the pages in use take memory.
    most = min(n * r, int(np.int64(rehearsal.bids.starts[n])) * rehearsal.action_size)
    resources, kept = np.empty(most, np.int64), np.empty((most, rows.shape[1]), np.float32)
    copy_to(stock[0], rehearsal.capacity)
    for t in range(n):
        snapshot = snapshot_at(rehearsal.snapshots, rehearsal.in_force[t])
        read_bid(rehearsal, t, stock[t], bid)
        price_bid(network, rehearsal, t, stock[t], bid, rows, scratch, prices[t])
        width = _width(softness, snapshot, n - t)
        outcome = soften(rehearsal.kind, bid.row, snapshot, prices[t], stock[t], width, bid.action, used)
        revenue += outcome.reward
        for i in range(r):
            stock[t + 1, i] = max(stock[t, i] - used[i], 0.0)
            if outcome.moves_with_prices and used[i] != 0.0:
                copy_to(kept[count], rows[i])
                resources[count] = i
                count += 1
        starts[t + 1] = count
    return Tape(revenue, stock, prices, starts, resources[:count], kept[:count])


@inline
def _gain(step: _Step, prices: Array, stock: Array, used: Array) -> float:
    """The step's reward less the worth of the stock that it uses. Writes what is `used`."""
    outcome = soften(step.kind, step.bid.row, step.snapshot, prices, stock, step.width, step.bid.action, used)
    return outcome.reward - charge(used, step.worth)


@inline
def _nudge(values: Array, index: int, amount: float, out: Array) -> None:
    copy_to(out, values)
    out[index] += amount


@no_alloc
def _add_gain_by_stock(step: _Step, gain: float, scratch: _Scratch, out: Array) -> None:
    """The slope of the gain by each stock, at fixed prices."""
    for i in range(len(out)):
        if asks(step.kind, step.bid.row, i):
            amount = _STOCK_NUDGE * step.snapshot.resources[i].size
            _nudge(step.stock, i, amount, scratch.nudged)
            out[i] += (_gain(step, step.prices, scratch.nudged, scratch.used_if_nudged) - gain) / amount


@no_alloc
def _gain_by_prices(step: _Step, gain: float, resources: Array, scratch: _Scratch, out: Array) -> None:
    """The slope of the gain by the price of each of `resources`. Writes their rows of `use_by_price` too."""
    for entry, i in enumerate(resources):
        amount = _PRICE_NUDGE * step.width / step.snapshot.resources[i].size
        _nudge(step.prices, i, amount, scratch.nudged)
        out[entry] = (_gain(step, scratch.nudged, step.stock, scratch.used_if_nudged) - gain) / amount
        for k in range(len(step.stock)):
            scratch.use_by_price[i, k] = (scratch.used_if_nudged[k] - scratch.used[k]) / amount


@no_alloc
def _feedback(
    step: _Step, resources: Array, slopes: Array, by_price: Array, coupled: bool, scratch: _Scratch, out: Array
) -> float:
    """The slope of the gain by each stock through the prices: that of the network, times that of the features.

    Returns the swing: how much more the bid takes for a unit more of stock.
    """
    swing, moving = 0.0, SIGNS if len(step.trend) else slopes.shape[1]
    snapshot, trend, load = step.snapshot, step.trend, step.bid.load
    fill_rows(snapshot, trend, load, step.stock, step.steps_left, step.horizon, scratch.rows)
    for k in range(len(out)):
        if coupled or asks(step.kind, step.bid.row, k):
            amount = _STOCK_NUDGE * step.snapshot.resources[k].size
            _nudge(step.stock, k, amount, scratch.nudged)
            fill_rows(snapshot, trend, load, scratch.nudged, step.steps_left, step.horizon, scratch.rows_if_nudged)
            for entry, i in enumerate(resources):
                moved = 0.0
                for column in range(moving):
                    moved += slopes[entry, column] * (scratch.rows_if_nudged[i, column] - scratch.rows[i, column])
                out[k] += by_price[entry] * moved / amount
                swing += scratch.use_by_price[i, k] * moved / amount
    return swing


@jit
def backward(rehearsal: Rehearsal, softness: float, tape: Tape, slopes: Array, damped: bool) -> Array:
    """The revenue's derivative by the price at each entry of the tape, given the `slopes` of those by their rows.

    Where a unit more of stock would lower the prices so much that the same bid takes more than that unit, the exact
    gradient swings and explodes. If `damped`, such a step is scaled down, and the worth of stock is bounded.
    """
    n, r, bid = len(rehearsal.in_force), len(rehearsal.capacity), blank_bid(rehearsal)
    most = _MOST_COUPLED_WITH_OUTLOOK if rehearsal.trends.size else _MOST_COUPLED
    shape, coupled = (r, slopes.shape[1]), r <= most or not damped
    scratch = _Scratch(np.empty(r), np.empty(r), np.empty(r), np.empty((r, r)), np.zeros(shape), np.zeros(shape))
    by_price, worth, direct, feedback = np.zeros(len(slopes)), np.zeros(r), np.empty(r), np.empty(r)
    for t in range(n - 1, -1, -1):
        stock, prices, on_tape = tape.stock[t], tape.prices[t], slice(tape.starts[t], tape.starts[t + 1])
        snapshot, resources = snapshot_at(rehearsal.snapshots, rehearsal.in_force[t]), tape.resources[on_tape]
        read_bid(rehearsal, t, stock, bid)
        trend, width = rehearsal.trends[rehearsal.in_force[t]], _width(softness, snapshot, n - t)
        step = _Step(rehearsal.kind, bid, snapshot, trend, prices, stock, width, float(n - t), float(n), worth)
        outcome = soften(step.kind, bid.row, snapshot, prices, stock, step.width, bid.action, scratch.used)
        if not (outcome.moves_with_stock or len(resources)):
            continue
        gain, swing = outcome.reward - charge(scratch.used, worth), 0.0
        for i in range(r):
            direct[i] = feedback[i] = 0.0
        if outcome.moves_with_stock:
            _add_gain_by_stock(step, gain, scratch, direct)
        if len(resources):
            _gain_by_prices(step, gain, resources, scratch, by_price[on_tape])
            swing = _feedback(step, resources, slopes[on_tape], by_price[on_tape], coupled, scratch, feedback)
        for i in range(r):
            worth[i] += direct[i] + feedback[i] / (max(abs(swing), 1.0) if damped else 1.0)
            if damped:
                reach = _BOUND * (snapshot.resources[i].base + snapshot.market.spread / snapshot.resources[i].size)
                worth[i] = min(max(worth[i], -reach), reach)
    return by_price
