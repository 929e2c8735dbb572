"""The price-aware view of a batch of episodes: features of the bid on show, a threshold rule, and a potential."""

import math
from typing import Any

import numpy as np

from agents.features import resources as column
from agents.features.market import Markets
from agents.features.resources import FEATURES, OWN, describe_load, describe_moment, describe_prices, plain_bid, squash
from agents.features.snapshot import Snapshot, Snapshots, snapshot_at
from olp_gym._jit import inline, jit
from olp_gym._jit.primitives import as_float32, where
from olp_gym.core import STEPS_LEFT, Kind, Layout, Rule, best_response, remaining_of
from olp_gym.core.kinds.common import PART
from olp_gym.support import Array

SIZE_OF_VIEW = FEATURES + 12
# The view starts with the resources' own features, weighted by the bid's load, and the shared ones. Then, in spreads:
(
    MARGIN,  # the bid over its reference price
    DUAL_SHIFT,  # its price by the LP, over that by the regression
    BALANCE_SHIFT,  # the correction to its price by the regression
    POOLED_SHIFT,  # its pooled price, over that by the regression
    PACE_SHIFT,  # its reference price, over that by the regression
    # Of the resources:
    UNFILLED,  # the share of the bid that does not fit
    WORST_PACE_GAP,  # among those that it asks for
    UNEVENNESS,  # the root mean square of all gaps in pace
    WORST_LOAD_OF_STOCK,
    MEAN_SURPLUS,
    MEAN_LAST_UNITS,
    MEAN_LOW_STOCK,
) = range(FEATURES, SIZE_OF_VIEW)
VIEW_BOUND = 10.0
REACH = 2.0
"""An action of ±1 moves the threshold by this many spreads."""
Description = tuple[Array, Array, Array, Array]  # the features, the reference prices, the potential and the baseline


class PriceView:
    """After `observe`, the attributes describe the bids on show. A terminal observation gives zeros."""

    _new_markets: Any = Markets

    def __init__(self, count: int, layout: Layout) -> None:
        self.layout, self.markets, self.rule = layout, self._new_markets(count, layout), Rule()
        self.prices, self.potential, self.baseline = np.zeros((count, layout.resources)), *np.zeros((2, count))
        self.final_potential = np.zeros(count)  # where a same-step autoreset last ended each row's episode
        self._observations, self._action = np.zeros((count, layout.observation_size)), np.empty(layout.action_size)

    def observe(self, observations: Array, restarted: Array, steps: Array | None = None) -> Array:
        """The features, float32. `restarted` marks the rows whose observation is the first of an episode.

        Where a bid may be shown twice, `steps` says how many came before each.
        """
        self.markets.restart(restarted)
        self.markets.observe(observations, steps)
        self._observations = observations
        features, self.prices, self.potential, self.baseline = self._describe(observations)
        return features

    def _describe(self, observations: Array) -> Description:
        kind, offers, markets = self.layout.kind, self.layout.offers, self.markets
        return _view(kind, offers, observations, markets.snapshots, markets.rates, markets.horizons, self._action)

    def observe_final(self, observations: Array, steps: Array) -> Array:
        """As `observe`, for the last observations of episodes that a same-step autoreset has replaced."""
        features = self.observe(observations, np.zeros(len(observations), bool), steps)
        self.final_potential = self.potential
        return features

    def actions(self, shifts: Array, integral: bool) -> Array:
        """The environment's actions: the rule at the reference prices, with a threshold moved by `shifts` in ±1."""
        premium = REACH * shifts.clip(-1.0, 1.0) * self.markets.spreads
        return self.rule.actions(self._observations, self.prices, self.layout, integral, premium)


@jit
def _view(
    kind: Kind, offers: int, observations: Array, snapshots: Snapshots, rates: Array, horizons: Array, action: Array
) -> Description:
    count, r = len(observations), snapshots.resources.shape[1]
    features, prices = np.zeros((count, SIZE_OF_VIEW), np.float32), np.zeros((count, r))
    potential, baseline = np.zeros(count), np.zeros(count)
    load, rows = np.empty(r), np.empty((r, FEATURES + column.TERMS))
    for e in range(count):
        snapshot = snapshot_at(snapshots, e)
        stock, steps_left = remaining_of(observations[e], r), observations[e, STEPS_LEFT]
        if steps_left == 0:
            continue
        start_rows(snapshot, rates[e], rows)
        value = plain_bid(kind, observations[e], snapshot, stock, action, load)
        describe_moment(snapshot, load, stock, steps_left, horizons[e], rows)
        potential[e], baseline[e] = reference_prices(snapshot, rows, value, load, stock, steps_left, prices[e])
        if offers > 1:  # show the option that the threshold is for
            value = best_response(kind, observations[e], prices[e], stock, PART, action, load).value
            describe_load(snapshot, load, stock, rows)
        pool(snapshot, rows, value, load, stock, prices[e], features[e])
    return features, prices, potential, baseline


@inline
def start_rows(snapshot: Snapshot, rate: Array, rows: Array) -> None:
    """Start each resource's row, with what lasts as long as the snapshot. This and the next two take lanes too."""
    # The view plans to sell all stock evenly: a plan that moved with each snapshot would shake the potential.
    for i in range(len(rate)):
        snapshot.resources[i].use = rate[i]
    describe_prices(snapshot, rows)


@inline
def reference_prices(
    snapshot: Snapshot, rows: Array, value: float, load: Array, stock: Array, steps_left: float, prices: Array
) -> tuple[float, float]:
    """Write the reference prices, after `describe_moment`. Returns the potential and the baseline."""
    for i in range(len(prices)):
        prices[i] = max(snapshot.resources[i].ridge + rows[i, column.PACE_TERM], 0.0)
    return _potential(snapshot, prices, stock, steps_left), _baseline(snapshot, value, load)


@inline
def pool(snapshot: Snapshot, rows: Array, value: float, load: Array, stock: Array, prices: Array, out: Array) -> None:
    """From a row for each resource to one vector, whose length does not depend on their number."""
    _pool_rows(snapshot, rows, load, out)
    _pool_prices(snapshot, rows, value, load, prices, out)
    _pool_stock(rows, load, stock, out)


@inline
def _potential(snapshot: Snapshot, prices: Array, stock: Array, steps_left: float) -> float:
    """The value of the stock beyond the plan."""
    potential = 0.0
    for i in range(len(stock)):
        resource = snapshot.resources[i]
        planned = resource.use * steps_left
        spare = stock[i] - planned  # far more stock than planned may never be sold
        spare /= math.sqrt(1.0 + (max(spare, 0.0) / (2.0 * planned + resource.size)) ** 2)
        potential += (resource.ridge + prices[i]) / 2 * spare
    return potential


@inline
def _baseline(snapshot: Snapshot, value: float, load: Array) -> float:
    """The bid's part of the dual bound at the regression's prices. It must not depend on the stock."""
    planned, surplus = 0.0, value
    for i in range(len(load)):
        resource = snapshot.resources[i]
        planned, surplus = planned + resource.ridge * resource.use, surplus - resource.ridge * load[i]
    return planned + max(surplus, 0.0)


@inline
def _pool_rows(snapshot: Snapshot, rows: Array, load: Array, out: Array) -> None:
    for k in range(OWN):
        out[k] = 0.0
    for i in range(len(load)):
        weight = load[i] / snapshot.resources[i].size / snapshot.market.bundle
        for k in range(OWN):
            out[k] = as_float32(out[k] + weight * rows[i, k])
    for k in range(OWN):
        out[k] = squash(out[k], 5.0)
    for k in range(OWN, FEATURES):
        out[k] = rows[0, k]


@inline
def _pool_prices(snapshot: Snapshot, rows: Array, value: float, load: Array, prices: Array, out: Array) -> None:
    margin, dual, balance, pooled, pace, spread = value, 0.0, 0.0, 0.0, 0.0, snapshot.market.spread
    for i in range(len(load)):
        ridge = rows[i, column.RIDGE_TERM]
        margin -= load[i] * prices[i]
        dual += load[i] * (rows[i, column.DUAL_TERM] - ridge)
        balance += load[i] * rows[i, column.BALANCE_TERM]
        pooled += load[i] * (rows[i, column.POOLED_TERM] - ridge)
        pace += load[i] * (prices[i] - rows[i, column.BASE_TERM] - ridge)
    out[MARGIN] = squash(margin / spread, 4.0)
    out[DUAL_SHIFT] = squash(dual / spread, 4.0)
    out[BALANCE_SHIFT] = squash(balance / spread, 4.0)
    out[POOLED_SHIFT] = squash(pooled / spread, 4.0)
    out[PACE_SHIFT] = squash(pace / spread, 4.0)


@inline
def _pool_stock(rows: Array, load: Array, stock: Array, out: Array) -> None:
    fitting, worst_gap, squares, worst_load = 1.0, 0.0, 0.0, 0.0
    for i in range(len(load)):
        squares += rows[i, column.PACE_GAP] ** 2 / len(load)
        asked = load[i] > 0
        fitting = where(asked, min(fitting, stock[i] / load[i]), fitting)
        worst_gap = where(asked, min(worst_gap, rows[i, column.SURE_PACE_GAP]), worst_gap)
        worst_load = where(asked, max(worst_load, rows[i, column.LOAD_OF_STOCK]), worst_load)
    out[UNFILLED], out[UNEVENNESS] = 1.0 - fitting, math.sqrt(squares)
    out[WORST_PACE_GAP], out[WORST_LOAD_OF_STOCK] = worst_gap, worst_load
    out[MEAN_SURPLUS] = _mean(rows, column.SURPLUS)
    out[MEAN_LAST_UNITS] = _mean(rows, column.LAST_UNITS)
    out[MEAN_LOW_STOCK] = _mean(rows, column.LOW_STOCK)


@inline
def _mean(rows: Array, feature: int) -> float:
    total = 0.0
    for i in range(len(rows)):
        total += rows[i, feature]
    return total / len(rows)
