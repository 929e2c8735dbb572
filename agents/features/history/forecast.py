"""Follows one episode that has a history: the LPs of its futures, its own market, and how the two compare."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.features.history.record import TALLY, Reference, blank_record, compare, count_bids
from agents.features.history.rows import Duals, Setting, describe_forecast
from agents.features.market import Market, next_refresh, snapshot_of
from agents.features.snapshot import blank_snapshots
from baselines.planning.places import Places, stretched
from olp_gym._jit import jit
from olp_gym.core import STEPS_LEFT, Instance, Kind, best_response, remaining_of, settle
from olp_gym.core.kinds.common import INTEGRAL, PART
from olp_gym.core.sparse_rows import rows_in_a_block
from olp_gym.lp.choice import SOLVERS
from olp_gym.lp.growing import resolver_for
from olp_gym.lp.remaining import remaining_lps
from olp_gym.support import Array

MOST_FUTURES = 32
NO_HISTORY = "it needs a history: pass --history, and on a log --period too"
_PACED_SOLVES = 32  # the LP of resolve is solved again after this share of the bids seen or left, whichever are fewer


class Described(NamedTuple):
    """The bid on show. The arrays have a row for each resource."""

    features: Array
    terms: Array
    load: Array
    """What would be sold of its best response at the futures' mean dual."""
    reward: float
    """And what that would earn."""


class Forecast:
    """Of an episode of `horizon` bids, from the last of its `past` instances. Each is stretched to that length.

    Unless the horizon is `exact`, only their tallies are: the LPs keep the very bids. A stage then ends when the
    estimate of the bids left says so, and the episode's tallies are scaled to the number of bids that was foretold.
    """

    def __init__(
        self, past: Sequence[Instance], horizon: int, capacity: Array, integral: bool, exact: bool = True
    ) -> None:
        past, capacity = past[-MOST_FUTURES:], np.array(capacity, float)
        futures = [stretched(instance, horizon) for instance in past]
        self._layout = layout = futures[0].layout
        self._action, self._filled = np.empty(layout.action_size), np.empty(layout.offers)
        self._places = None if exact else Places(past, horizon, exact)
        self._lps = remaining_lps(self._places.futures if self._places else futures)
        self._resolver = resolver_for(layout, horizon, exact)
        self._market = Market(layout, capacity / horizon, horizon, SOLVERS)
        self._snapshots = blank_snapshots(1, len(capacity))
        self.reference = _reference(futures[-1].select(slice(None), capacity))
        self._record, self._paced = blank_record(len(futures), len(capacity)), np.zeros(len(capacity))

        ends = _ends_of_stages(horizon)
        self._stages = np.repeat(np.arange(1, len(ends)), np.diff(ends))
        self._now = np.zeros((len(ends), len(capacity) + 1), TALLY)
        tallies = np.array([self._tallies(instance) for instance in futures])  # shape (futures, stages, records)
        self._past = tallies.view(float).cumsum(axis=-2).view(TALLY)  # the totals of all bids up to each stage
        volume = horizon / float(np.mean([instance.n for instance in past]))
        choice, usual = layout.action_size > 1, self._past.view(float).mean(axis=0).view(TALLY)
        self._setting = Setting(float(horizon), volume, bool(integral), choice, capacity, ends, usual)

        self._waiting = np.empty((min(rows_in_a_block(layout.bid_size), 256), layout.bid_size))
        self.seen = self._passed_on = self._stage = self._refreshed = self._paced_due = self._tallied = 0

    def _tallies(self, instance: Instance) -> Array:
        tallies, layout = np.zeros_like(self._now), self._layout
        block = np.empty((min(rows_in_a_block(layout.bid_size), instance.n), layout.bid_size))
        for first in range(0, instance.n, len(block)):
            instance.write_rows(first, rows := block[: instance.n - first])
            count_bids(layout.kind, rows, self._stages[first:], self.reference, self._action, tallies)
        return tallies

    def add(self, rows: Array) -> None:
        """Take in the next bids, as rows that start as observations do. With estimates they are whole observations."""
        if self._places:
            for row in rows:
                self._add_estimated(row, self._places)
            return
        while len(rows):
            waiting, end = self.seen - self._passed_on, int(self._setting.ends[self._stage + 1])
            count = min(len(rows), len(self._waiting) - waiting, end - self.seen)
            self._waiting[waiting : waiting + count] = rows[:count, : self._layout.bid_size]
            self.seen, rows = self.seen + count, rows[count:]
            if self.seen == end or waiting + count == len(self._waiting):
                self._pass_on()
            if self.seen == end:
                self._end_stage()

    def _add_estimated(self, observation: Array, places: Places) -> None:
        places.move(self.seen, observation[STEPS_LEFT])
        self._waiting[self.seen - self._passed_on] = observation[: self._layout.bid_size]
        self.seen += 1
        ends, point = self._setting.ends, max(self._setting.horizon + 1 - observation[STEPS_LEFT], 1)
        stage = ends.searchsorted(point, "right") - 1
        if stage > self._stage or self.seen - self._passed_on == len(self._waiting):
            self._pass_on()
        while self._stage < stage:
            self._end_stage()

    def _pass_on(self) -> None:
        rows, layout = self._waiting[: self.seen - self._passed_on], self._layout
        if len(rows):
            self._market.add(rows)
            self._resolver.add(rows)
            stages = np.full(len(rows), min(self._stage + 1, len(self._now) - 1))
            count_bids(layout.kind, rows, stages, self.reference, self._action, self._now)
        self._passed_on = self.seen

    def _end_stage(self) -> None:
        self._stage, self._tallied = self._stage + 1, self.seen
        self._now[self._stage + 1 : self._stage + 2] = self._now[self._stage]  # the totals run on

    def _refresh(self) -> None:
        setting = self._setting
        self._market.refresh(self._snapshots, 0)
        elapsed = setting.ends[self._stage] / setting.horizon
        now = (self._now.view(float) * (setting.ends[self._stage] / self._tallied)).view(TALLY)
        compare(now, self._past, setting.usual, self._stage, elapsed, self.reference, self._record)
        self._refreshed = self._stage

    def describe(self, observation: Array) -> Described:
        """The bid on show, which is the last one that was added."""
        setting, stock, steps_left = self._setting, observation[self._layout.remaining], float(observation[STEPS_LEFT])
        if self._refreshed < self._stage:
            self._refresh()
        if self.seen >= self._paced_due:
            self._pass_on()
            self._paced = self._resolver.solve(stock * (self.seen / steps_left))
            self._paced_due = self.seen + 1 + min(self.seen, int(steps_left)) // _PACED_SOLVES
        halfway = before = self._duals(stock)
        kind, levels = self._layout.kind, self._record.levels
        load, reward, sells = _sale(kind, observation, before, levels, setting.integral, self._action, self._filled)
        if sells and not setting.choice:  # a price for one response alone would only favour the others
            halfway = self._duals(stock - load / 2)
        duals, steps_left = Duals(before, halfway, self._paced), min(steps_left, setting.horizon)
        features, terms = describe_forecast(
            setting, self.reference, self._record, self._stage, self._snapshots, duals, load, stock, steps_left
        )
        return Described(features, terms, load, reward)

    def _duals(self, stock: Array) -> Array:
        """A row for each future. The living ones take turns to stand in for the others."""
        if not self._places:
            return self._lps.solve(self.seen, stock)
        duals, living = self._lps.solve(self._places.gone, stock), self._places.living
        if not living.all():
            duals[~living] = np.resize(duals[living], duals[~living].shape)
        return duals


def _ends_of_stages(horizon: int) -> Array:
    """A stage ends whenever the market takes a snapshot. The first is empty."""
    ends = [0]
    while ends[-1] < horizon:
        ends.append(min(next_refresh(ends[-1]), horizon))
    return np.array(ends)


def _reference(instance: Instance) -> Reference:
    snapshots = snapshot_of(instance)
    resources, market = snapshots.resources[0], snapshots.market[0]
    spread = float(market["spread"] / market["bundle"])
    return Reference(resources["base"].copy(), resources["size"].copy(), float(market["money"]), spread)


@jit
def _sale(
    kind: Kind, observation: Array, duals: Array, levels: Array, integral: bool, action: Array, filled: Array
) -> tuple[Array, float, bool]:
    """The load and the reward of as much of the best response as fits, and whether that moves any stock."""
    r, sells = duals.shape[1], False
    stock = remaining_of(observation, r)
    prices, load, left = np.zeros(r), np.empty(r), stock.copy()
    for k in range(len(duals)):
        for i in range(r):
            prices[i] += levels[k] * duals[k, i] / len(duals)
    best_response(kind, observation, prices, stock, INTEGRAL if integral else PART, action, load)
    reward = settle(kind, observation, action, left, integral, filled)
    for i in range(r):
        load[i] = stock[i] - left[i]
        sells |= load[i] != 0.0
    return load, reward, sells
