"""A soft episode of the price network, and the gradient of its revenue through every step.

The hard rule is softened: a bid is taken in a fraction that rises smoothly from 0 to 1 as its margin goes from
`-width` to `width`, times what fits. On transport the routing is softened in the same way. Few bids are that close, and
only they carry a gradient. So `forward` plays the episode and keeps their rows, torch differentiates the network on all
those rows at once, and `backward` carries the marginal value of the stock from the last bid to the first.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.features.resources import offer
from agents.features.snapshot import ACCEPTED, BASE, BUNDLE, SIZE, SPREAD
from agents.policies.network import Network, fill_rows, price_of, workspace
from olp_gym.core.kinds.common import largest_fraction
from olp_gym.support.arrays import Array
from olp_gym.support.jit import inline, jit, lean

_NUDGE = 1e-5  # of a resource's size, for the features' slopes
_BOUND = 10.0  # on the worth of a unit, against its base price plus a spread
_ROUTING = 0.1  # the width of the soft routing, against that of one unit's price


class Episode(NamedTuple):
    table: Array
    """A row `[bid, demand, cost]` for each bid."""
    m: int
    capacity: Array
    snapshots: Array
    in_force: Array
    """The index of the snapshot at each bid."""
    whole: bool
    """Whether its gradient is `whole_gradient`."""


class Tape(NamedTuple):
    """What `forward` keeps for `backward`."""

    revenue: float
    stock: Array
    prices: Array
    steps: Array
    """The bids whose outcome depends on the prices."""
    rows: Array
    """The network's inputs at those bids, shape (bids, resources, columns)."""


@inline
def soft_step(margin: float, width: float) -> tuple[float, float]:
    """The smooth step, and its slope."""
    u = min(max(margin / width, -1.0), 1.0)
    return 0.5 + 0.75 * u - 0.25 * u**3, 0.75 * (1.0 - u * u) / width


@inline
def _narrowed(softness: float, snapshot: Array, steps_left: int) -> float:
    """A soft rule is biased against the hard one, most in a thin tail and over a long run. There it is narrower."""
    accepted = snapshot[ACCEPTED, 0] + 0.01
    return softness * math.sqrt(min(5.0 * accepted, 1.0) * 50.0 / (50.0 + accepted * steps_left))


@lean
def _route(bid_row: Array, m: int, prices: Array, stock: Array, width: float, load: Array) -> float:
    """As `offer`, with each good's shares a softmin over the suppliers."""
    r = len(prices)
    if len(bid_row) == 1 + m:
        return offer(bid_row, m, prices, load)
    value, detour = bid_row[0], 0.0
    for k in range(r):
        load[k] = 0.0
    for i in range(m):
        if bid_row[1 + i] > 0:
            cost, least, total = bid_row[1 + m + i * r :], np.inf, 0.0
            for k in range(r):
                least = min(least, cost[k] + prices[k])
            for k in range(r):
                total += math.exp((least - cost[k] - prices[k]) / width)
            for k in range(r):
                amount = bid_row[1 + i] * math.exp((least - cost[k] - prices[k]) / width) / total
                load[k] += amount
                value -= amount * cost[k]
                detour += (bid_row[1 + i] - amount) * cost[k] / max(r - 1, 1) - amount * cost[k]
    return value - detour * _spill(load, stock)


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


@lean
def _outcome(
    bid_row: Array, m: int, snapshot: Array, prices: Array, stock: Array, softness: float, load: Array
) -> tuple[float, float, float, float]:
    """Writes the load. Returns the bid's value, the wanted fraction and its slope, and the fraction that fits."""
    width = softness * snapshot[SPREAD, 0]
    value = _route(bid_row, m, prices, stock, _ROUTING * width / snapshot[BUNDLE, 0] / snapshot[SIZE, 0], load)
    margin = value
    for i in range(len(prices)):
        margin -= load[i] * prices[i]
    wanted, slope = soft_step(margin, width)
    return value, wanted, slope, largest_fraction(load, stock)


@jit
def forward(network: Network, episode: Episode, widest: float) -> Tape:
    """Play the episode softly. The width is at most `widest` times the spread of the margins."""
    table, m, capacity, snapshots, in_force, _ = episode
    n, r, transport = len(table), len(capacity), table.shape[1] > 1 + m
    (rows, scratch), load, revenue, count = workspace(network, r), np.empty(r), 0.0, 0
    stock, prices, steps = np.empty((n + 1, r)), np.zeros((n, r)), np.empty(n, np.int64)
    kept = np.empty((n, r, rows.shape[1]), np.float32)
    for i in range(r):
        stock[0, i] = capacity[i]
    for t in range(n):
        snapshot = snapshots[in_force[t]]
        softness = _narrowed(widest, snapshot, n - t)
        offer(table[t], m, snapshot[BASE], load)
        fill_rows(snapshot, load, stock[t], float(n - t), float(n), rows)
        for i in range(r):
            if transport or load[i] != 0.0:
                prices[t, i] = price_of(network, rows[i], i, scratch)
        value, wanted, slope, fitting = _outcome(table[t], m, snapshot, prices[t], stock[t], softness, load)
        revenue += wanted * fitting * value
        for i in range(r):
            stock[t + 1, i] = max(stock[t, i] - wanted * fitting * load[i], 0.0)
        if (wanted if transport else slope) > 0 and fitting > 0:
            for i in range(r):
                for k in range(rows.shape[1]):
                    kept[count, i, k] = rows[i, k]
            steps[count] = t
            count += 1
    return Tape(revenue, stock, prices, steps[:count], kept[:count])


@lean
def _gain(
    bid_row: Array, m: int, snapshot: Array, prices: Array, stock: Array, softness: float, worth: Array, used: Array
) -> float:
    """The step's reward less the `worth` of the stock that it uses. Writes what is `used`."""
    value, wanted, _, fitting = _outcome(bid_row, m, snapshot, prices, stock, softness, used)
    gain = wanted * fitting * value
    for i in range(len(prices)):
        used[i] *= wanted * fitting
        gain -= used[i] * worth[i]
    return gain


@lean
def _price_slopes(
    snapshot: Array, load: Array, stock: Array, left: float, n: float, slopes: Array, rows: Array, out: Array
) -> None:
    """`out[i, k]` is the slope of price i by stock k: that of the network, times that of the features."""
    fill_rows(snapshot, load, stock, left, n, rows[0])
    for k in range(len(stock)):
        before, step = stock[k], _NUDGE * snapshot[SIZE, k]
        stock[k] += step
        fill_rows(snapshot, load, stock, left, n, rows[1])
        stock[k] = before
        for i in range(len(stock)):
            moved = 0.0
            for column in range(rows.shape[2] if load[i] != 0.0 else 0):
                moved += slopes[i, column] * (rows[1, i, column] - rows[0, i, column])
            out[i, k] = moved / step


@jit
def backward(episode: Episode, widest: float, tape: Tape, slopes: Array, damped: bool) -> Array:
    """The revenue's derivative by each price on the tape, given the `slopes` of those prices by their rows.

    Where a unit more of stock would lower the prices so much that the same bid takes more than that unit, the exact
    gradient swings and explodes. If `damped`, such a step is scaled down, and the worth of stock is bounded.
    """
    table, m, capacity, snapshots, in_force, _ = episode
    n, r, index = len(table), len(capacity), len(tape.steps) - 1
    rows, by_stock, by_price = np.zeros((2, r, slopes.shape[2])), np.empty((r, r)), np.zeros((len(tape.steps), r))
    worth, change, feedback, used, other = np.zeros(r), np.zeros(r), np.zeros(r), np.empty(r), np.empty(r)
    for t in range(n - 1, -1, -1):
        row, snapshot, stock, prices = table[t], snapshots[in_force[t]], tape.stock[t], tape.prices[t]
        softness = _narrowed(widest, snapshot, n - t)
        _, wanted, _, fitting = _outcome(row, m, snapshot, prices, stock, softness, used)
        on_tape, swing = index >= 0 and tape.steps[index] == t, 0.0
        if wanted == 0.0 or (fitting == 1.0 and not on_tape):
            continue
        gain = _gain(row, m, snapshot, prices, stock, softness, worth, used)
        for i in range(r):
            before, step = stock[i], _NUDGE * snapshot[SIZE, i]
            change[i] = feedback[i] = 0.0
            if fitting < 1.0 or len(row) > 1 + m:
                stock[i] += step
                change[i] = (_gain(row, m, snapshot, prices, stock, softness, worth, other) - gain) / step
                stock[i] = before
        if on_tape:
            offer(row, m, snapshot[BASE], other)
            for i in range(r if len(row) > 1 + m else 0):
                other[i] += 1e-300  # every supplier's price counts, even with no load at the base prices
            _price_slopes(snapshot, other, stock, float(n - t), float(n), slopes[index], rows, by_stock)
            for i in range(r):
                before, step = prices[i], 0.01 * _NUDGE * softness * snapshot[SPREAD, 0] / snapshot[SIZE, i]
                if used[i] != 0.0:
                    prices[i] += step
                    by_price[index, i] = (_gain(row, m, snapshot, prices, stock, softness, worth, other) - gain) / step
                    prices[i] = before
                    for k in range(r):
                        feedback[k] += by_price[index, i] * by_stock[i, k]
                        swing += (other[k] - used[k]) / step * by_stock[i, k]
            index -= 1
        for i in range(r):
            reach = _BOUND * (snapshot[BASE, i] + snapshot[SPREAD, 0] / snapshot[SIZE, i]) if damped else np.inf
            worth[i] += change[i] + feedback[i] / (max(abs(swing), 1.0) if damped else 1.0)
            worth[i] = min(max(worth[i], -reach), reach)
    return by_price
