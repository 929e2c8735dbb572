"""Cuts the rows of a log into periods, which become instances when they are asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from olp_gym.core import Instance
from olp_gym.logs.assemble.arrivals import Arrivals, expand_ranges, total_demand
from olp_gym.logs.assemble.capacity import Capacity
from olp_gym.scenarios.periods import Periods, with_history
from olp_gym.scenarios.scenario import Scenario, of_periods
from olp_gym.scenarios.trade import EARLY_CANCELLATIONS, EARLY_HISTORY, SPLIT_SPANS
from olp_gym.support import Array, OLPError


class NeedsHistory(OLPError):
    """Periods cannot be played with these options unless they have a history."""

    periods = 0


@dataclass(frozen=True, eq=False)
class Cut:
    """Which rows each period has."""

    arrivals: Arrivals
    names: Sequence[str]
    members: Array
    """The rows of the first period, then those of the second, and so on."""
    edges: Array
    slots: int
    """The number of slots in the longest period, which is 1 where bids have no spans."""
    bounds: Array | None = None
    """The first slot of each period, and the one after the last, where periods differ in length."""
    timed: bool = False
    """Whether the times of the arrivals are those of a clock."""
    starts: Array | None = None
    """When each period starts on that clock, and last the one after them all, if that is known."""

    def part(self, period: int) -> Arrivals:
        rows = self.members[self.edges[period] : self.edges[period + 1]]
        return self.arrivals.select(rows) if len(rows) else self.arrivals.null_bid()

    def slots_of(self, period: int) -> range:
        if self.bounds is None:
            return range(period * self.slots, (period + 1) * self.slots)
        return range(*self.bounds[period : period + 2])

    def marked(self, capacity: Capacity, period: int) -> Instance:
        """The instance whose capacities in percent are yet to be set: they are 0, or 1 in slots that it lacks."""
        is_lacking = np.resize(np.arange(self.slots) >= len(self.slots_of(period)), len(capacity.amounts))
        stock = np.where(capacity.is_share, is_lacking, capacity.amounts)
        return self.part(period).instance(stock, self.slots_of(period), self.slots)

    def rows(self, period: int) -> Array:
        return self.part(period).bid_rows()

    def times(self, period: int) -> Array:
        """When each of its bids arrives."""
        part = self.arrivals.select(self.members[self.edges[period] : self.edges[period + 1]])
        return part.times if part.owners is None else part.times[part.numbered()[1]]

    def on_clock(self, starts: Array | None = None) -> Cut:
        return replace(self, timed=True, starts=starts)


def cut_by_span(arrivals: Arrivals, names: Sequence[str], slots: int, bounds: Array | None = None) -> Cut:
    """Each row goes to every period that its span reaches into. Periods have so many `slots`, or these `bounds`."""
    assert arrivals.first is not None
    assert arrivals.end is not None
    edges = np.arange(len(names) + 1) * slots if bounds is None else bounds
    first, end = np.searchsorted(edges[1:], arrivals.first, "right"), np.searchsorted(edges[:-1], arrivals.end)
    return replace(cut_rows(arrivals, names, *expand_ranges(first, end), slots), bounds=bounds)


def cut_rows(arrivals: Arrivals, names: Sequence[str], rows: Array, periods: Array, slots: int = 1) -> Cut:
    """Row `rows[i]` goes to period `periods[i]`. Periods past the last of the `names` are left out."""
    order = np.argsort(periods, kind="stable")
    edges = np.searchsorted(periods[order], np.arange(len(names) + 1))
    return Cut(arrivals, names, rows[order[: edges[-1]]], edges, slots)


def period_scenario(
    name: str, cut: Cut, resources: Sequence[str], capacity: Capacity, lags: range, notes: Sequence[str]
) -> Scenario:
    """`capacity` has an entry for each of the `resources`. The `notes` are followed by those on the periods."""
    shares = bool(capacity.is_share.any())
    if shares and not lags:
        error = NeedsHistory(
            "with periods, a capacity in percent is of the history's mean demand, as a period's own would reveal "
            "its future: add --history, or give the capacity as a number"
        )
        error.periods = len(cut.names)
        raise error
    empty = np.flatnonzero(np.diff(cut.edges) == 0).tolist()
    played = with_history(cut.names, lags, empty)
    periods = periods_of(cut, resources, capacity, played, lags)
    lines = [*notes, _played(periods)]
    if empty:
        lines.append(
            f"periods with no bid are not played: {len(empty):,}, the first being {cut.names[empty[0]]}"
            + "; in a history they count as no demand" * bool(lags)
        )
    lines += ["a capacity in percent is of each resource's mean demand in a period's history"] * shares
    overlap, key = _overlap(cut, played, lags), cut.arrivals.digest(f"periods {cut.slots}", cut.members, cut.edges)
    foresight = [EARLY_HISTORY] * bool(overlap) + [SPLIT_SPANS] * bool(np.bincount(cut.members).max() > 1)
    foresight += [EARLY_CANCELLATIONS] * _shows_cancellations_early(cut, played, lags)
    return replace(of_periods(name, periods, key, lines + overlap), foresight=tuple(foresight))


def periods_of(cut: Cut, resources: Sequence[str], capacity: Capacity, played: Sequence[int], lags: range) -> Periods:
    """`capacity` has an entry for each of the `resources`."""
    from_history = partial(_of_history, capacity, cut.slots) if capacity.is_share.any() else None
    periods = Periods(cut.names, partial(cut.marked, capacity), cut.rows, resources, played, lags, from_history)
    return replace(periods, times=cut.times, starts=cut.starts) if cut.timed else periods


def _of_history(capacity: Capacity, slots: int, history: Sequence[Instance]) -> Array:
    """A slot that a period lacks, as February lacks a day 30, counts as the mean of those that it has."""
    demand = np.reshape([total_demand(past) for past in history], (len(history), -1, slots))
    has_slot = np.reshape([past.capacity == 0 for past in history], demand.shape)
    usual = demand.sum(axis=2, keepdims=True) / np.maximum(has_slot.sum(axis=2, keepdims=True), 1)
    return capacity.of(np.where(has_slot, demand, usual).mean(axis=0).ravel(), 1.0, False)


def _played(periods: Periods) -> str:
    names, played, lags = periods.names, periods.played, periods.lags
    line = f"periods played: {len(played):,} of {len(names):,}, from {names[played[0]]} to {names[played[-1]]}"
    if not lags:
        return f"{line}, with no history"
    back = f"{lags[0]} to {lags[-1]} periods" if len(lags) > 1 else f"{lags[0]} period{'s' * (lags[0] > 1)}"
    return f"{line}; the history of each lies {back} back"


def _overlap(cut: Cut, played: Sequence[int], lags: range) -> list[str]:
    """Says how many bids arrive before the last bid of their history."""
    if not lags:
        return []
    by_period = np.split(cut.arrivals.times[cut.members].astype(float), cut.edges[1:-1])
    latest = np.array([times.max(initial=-np.inf) for times in by_period])
    early = total = 0
    for period in played:
        times = cut.times(period)
        early += int((times < latest[period - lags[-1] : period - lags[0] + 1].max()).sum())
        total += len(times)
    line = f"periods overlap in time: {early:,} of the {total:,} bids played arrive before their history is complete"
    return [line] * bool(early)


def _shows_cancellations_early(cut: Cut, played: Sequence[int], lags: range) -> bool:
    """Whether a period's first bid comes before an outcome of its history is known. All are known at a period's end."""
    if not lags or cut.arrivals.notice is None:
        return False
    known = []
    for period in range(len(cut.names)):
        notices = cut.arrivals.notice[cut.members[cut.edges[period] : cut.edges[period + 1]]]
        end = cut.times(period).max(initial=0) if cut.starts is None else cut.starts[period + 1]
        known.append(np.where(notices < np.inf, notices, end).max(initial=-np.inf))
    return any(cut.times(period).min() < max(known[period - lags[-1] : period - lags[0] + 1]) for period in played)
