"""Plays an episode, and records at some of its bids what a sale would have cost in hindsight.

The LPs are what takes the time. So they are solved only at the bids that are recorded, and the prices stay between.
"""

from typing import NamedTuple

import numpy as np

from agents.features.history.forecast import Forecast
from agents.features.history.rows import FEATURES, TERMS
from agents.features.market import snapshot_of
from agents.forecaster.policy import Gates, gated_prices
from agents.training.histories import Case
from baselines.planning.futures import Futures, worth
from olp_gym._jit import jit
from olp_gym.core import STEPS_LEFT, Kind, best_response, remaining_of, settle
from olp_gym.core.kinds.common import INTEGRAL, PART, fits
from olp_gym.core.sparse_rows import SparseRows, blocks_of, read_row, sparse_bids
from olp_gym.support import Array

_STOPS, _LAST_STOPS = 50, 12  # a stride is this share of all bids, or of those left
_THIN = 0.15


class Decisions(NamedTuple):
    """Money is in spreads of the episode. The last three have a row for each resource that a decision would move."""

    episodes: Array
    """The number of each decision's episode."""
    strides: Array
    """How many bids it stands for."""
    rewards: Array
    """NaN where the choice is among several responses, and any price may decide it."""
    costs: Array
    """What the sale takes from the hindsight value of the bids to come. See `_curvature_weight`."""
    futures: Array
    """How many past instances there were."""
    counts: Array
    """How many rows it has."""
    features: Array
    terms: Array
    """The terms of the resource's price, times the absolute amount that the sale moves."""
    signs: Array
    """1 where the sale takes stock, and -1 where it returns some."""


def no_decisions() -> Decisions:
    whole, real = np.zeros(0, np.int64), np.zeros(0, np.float32)
    rows = np.zeros((0, FEATURES), np.float16), np.zeros((0, TERMS), np.float32), real
    return Decisions(whole, real, real, real, real, whole, *rows)


def joined_decisions(parts: list[Decisions]) -> Decisions:
    fields = zip(no_decisions(), *parts, strict=True)
    return Decisions(*(np.concatenate(arrays, dtype=arrays[0].dtype, casting="unsafe") for arrays in fields))


def _curvature_weight(spread: float) -> float:
    """How much of a sale's loss beyond its price at the duals counts, for a `spread` relative to the median bid.

    Where margins are thin, stock that is left over costs far more than they do, and hindsight never leaves any.
    """
    return spread**2 / (spread**2 + _THIN**2)


def record(gates: Gates, case: Case, number: int) -> Decisions:
    """The decisions of episode `number`, as the network plays it."""
    instance, layout, n = case.instance, case.instance.layout, case.instance.n
    forecast, truth = Forecast(case.past, n, instance.capacity, instance.integral), Futures([instance], n)
    market = snapshot_of(instance).market[0]
    bids, spread, parts = sparse_bids(instance), float(market["spread"]), []
    weight = 1.0 if instance.integral else _curvature_weight(spread / market["money"])
    observation = np.concatenate([np.zeros(layout.bid_size), instance.capacity, [n]])
    stock, action, filled = observation[layout.remaining], np.empty(layout.action_size), np.empty(layout.offers)
    read_row(bids, seen := 0, observation[: layout.bid_size])
    while seen < n:
        for block in blocks_of(bids, forecast.seen, seen + 1):
            forecast.add(block)
        observation[STEPS_LEFT], stride = n - seen, 1 + min(n // _STOPS, (n - seen) // _LAST_STOPS)
        bid = forecast.describe(observation)
        if len(moved := np.flatnonzero(bid.load)):
            before = truth.outlook(seen, stock)
            loss = truth.loss(before, truth.outlook(seen, stock - bid.load))
            cost = weight * loss + (1 - weight) * worth(bid.load, before.prices)
            reward = bid.reward if layout.action_size == 1 else np.nan
            facts = np.array([[number], [stride], [reward / spread], [cost / spread], [len(case.past)], [len(moved)]])
            load = bid.load[moved]
            rows = [bid.features[moved], bid.terms[moved] * np.abs(load)[:, None] / spread, np.sign(load)]
            parts.append(Decisions(*facts, *rows))
        prices = gated_prices(gates, bid.features, bid.terms)
        seen = _play_on(layout.kind, bids, seen, stride, spread, prices, instance.integral, observation, action, filled)
    return joined_decisions(parts)


@jit
def _play_on(
    kind: Kind,
    bids: SparseRows,
    first: int,
    stride: int,
    spread: float,
    prices: Array,
    integral: bool,
    observation: Array,
    action: Array,
    filled: Array,
) -> int:
    """Play from bid `first` for about a `stride`, up to a bid that is close to its price, if one comes in time.

    Returns its index, and leaves it in `observation` with the stock.
    """
    bid, stock, load = observation[: bids.width], remaining_of(observation, len(prices)), np.empty(len(prices))
    for j in range(first, len(bids.starts) - 1):
        read_row(bids, j, bid)
        response = best_response(kind, bid, prices, stock, INTEGRAL if integral else PART, action, load)
        close = abs(response.margin) < 0.7 * spread and response.offer != 0.0 and fits(load, stock)
        if j > first and (2 * (j - first) >= 3 * stride or (close and 4 * (j - first) >= 3 * stride)):
            return j
        if response.margin >= -1e-9 * spread:
            settle(kind, bid, action, stock, integral, filled)
    return len(bids.starts) - 1
