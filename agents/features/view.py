"""The price-aware view of a batch of episodes: features of the bid on show, a threshold rule, and a potential."""

import math

import numpy as np

from agents.features.market import Markets
from agents.features.resources import (
    BALANCE_TERM,
    BASE_TERM,
    DUAL_TERM,
    FEATURES,
    OWN,
    PACE_TERM,
    POOLED_TERM,
    RIDGE_TERM,
    TERMS,
    describe,
    offer,
    squash,
)
from agents.features.snapshot import BASE, BUNDLE, RIDGE, SIZE, SPREAD, USE
from olp_gym.core.layout import Layout
from olp_gym.core.rule import Rule
from olp_gym.support.arrays import Array
from olp_gym.support.jit import inline, jit

SIZE_OF_VIEW = FEATURES + 12
VIEW_BOUND = 10.0
REACH = 2.0
"""An action of ±1 moves the threshold by this many spreads."""


class PriceView:
    """After `observe`, the attributes describe the bids on show. A terminal observation gives zeros."""

    def __init__(self, count: int, layout: Layout) -> None:
        self.layout, self.markets = layout, Markets(count, layout)
        self.prices, self.potential, self.baseline = np.zeros((count, layout.resources)), *np.zeros((2, count))
        self.final_potential = np.zeros(count)  # where a same-step autoreset last ended each row's episode
        self._observations = np.zeros((count, layout.observation_size))

    def observe(self, observations: Array, restarted: Array) -> Array:
        """The features, float32. `restarted` marks the rows whose observation is the first of an episode."""
        markets = self.markets
        markets.restart(restarted)
        markets.observe(observations)
        # The view plans to sell all stock evenly: a plan that moved with each snapshot would shake the potential.
        markets.snapshots[:, USE] = markets.rates
        self._observations = observations
        features, self.prices, self.potential, self.baseline = _view(
            observations, markets.snapshots, markets.horizons, self.layout.m
        )
        return features

    def observe_final(self, observations: Array) -> Array:
        """As `observe`, for the last observations of episodes that a same-step autoreset has replaced."""
        features = self.observe(observations, np.zeros(len(observations), bool))
        self.final_potential = self.potential
        return features

    def actions(self, shifts: Array) -> Array:
        """The environment's actions: accept above the reference price of the bundle, moved by `shifts` in [-1, 1]."""
        premium = REACH * shifts.clip(-1.0, 1.0) * self.markets.snapshots[:, SPREAD, 0]
        return Rule().actions(self._observations, self.prices, self.layout, False, premium)


@jit
def _view(observations: Array, snapshots: Array, horizons: Array, m: int) -> tuple[Array, Array, Array, Array]:
    count, r, end = len(observations), snapshots.shape[2], observations.shape[1] - 1
    features, prices = np.zeros((count, SIZE_OF_VIEW), np.float32), np.zeros((count, r))
    potential, baseline, load, rows = np.zeros(count), np.zeros(count), np.empty(r), np.empty((r, FEATURES + TERMS))
    for e in range(count):
        snapshot, stock, steps_left = snapshots[e], observations[e, end - r : end], observations[e, end]
        if steps_left == 0:
            continue
        value = surplus = offer(observations[e, : end - r], m, snapshot[BASE], load)
        describe(snapshot, load, stock, steps_left, horizons[e], rows)
        for i in range(r):
            level, planned = snapshot[RIDGE, i], snapshot[USE, i] * steps_left
            prices[e, i] = max(level + rows[i, PACE_TERM], 0.0)
            spare = stock[i] - planned  # far more stock than planned may never be sold
            spare /= math.sqrt(1.0 + (max(spare, 0.0) / (2.0 * planned + snapshot[SIZE, i])) ** 2)
            potential[e] += (level + prices[e, i]) / 2 * spare
            surplus -= level * load[i]
            baseline[e] += level * snapshot[USE, i]
        baseline[e] += max(surplus, 0.0)
        _pool(snapshot, rows, value, load, stock, prices[e], features[e])
    return features, prices, potential, baseline


@inline
def _pool(snapshot: Array, rows: Array, value: float, load: Array, stock: Array, prices: Array, out: Array) -> None:
    """From a row for each resource to one vector, whose length does not depend on the number of resources."""
    r, spread = len(load), snapshot[SPREAD, 0]
    margin, dual, balance, pooled, pace, fitting, lowest, gaps, worst = value, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0
    for i in range(r):
        weight = load[i] / snapshot[SIZE, i] / snapshot[BUNDLE, 0]
        for k in range(OWN):
            out[k] += weight * rows[i, k]
        margin -= load[i] * prices[i]
        dual += load[i] * (rows[i, DUAL_TERM] - rows[i, RIDGE_TERM])
        pooled += load[i] * (rows[i, POOLED_TERM] - rows[i, RIDGE_TERM])
        balance += load[i] * rows[i, BALANCE_TERM]
        pace += load[i] * (prices[i] - rows[i, BASE_TERM] - rows[i, RIDGE_TERM])
        gaps += rows[i, 2] ** 2 / r
        if load[i] > 0:
            fitting, lowest = min(fitting, stock[i] / load[i]), min(lowest, rows[i, 3])
            worst = max(worst, rows[i, 6])
    for k in range(OWN):
        out[k] = squash(out[k], 5.0)
    for k in range(OWN, FEATURES):
        out[k] = rows[0, k]
    extra = (margin, dual, balance, pooled, pace)
    for k in range(5):
        out[FEATURES + k] = squash(extra[k] / spread, 4.0)
    rest = (1.0 - fitting, lowest, math.sqrt(gaps), worst, _mean(rows, 1), _mean(rows, 4), _mean(rows, 5))
    for k in range(7):
        out[FEATURES + 5 + k] = rest[k]


@inline
def _mean(rows: Array, column: int) -> float:
    total = 0.0
    for i in range(len(rows)):
        total += rows[i, column]
    return total / len(rows)
