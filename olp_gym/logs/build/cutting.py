"""Cuts the rows of a log into periods, which become instances when they are asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.logs.build.arrivals import Arrivals, expand_ranges, total_demand
from olp_gym.logs.build.capacity import Capacity
from olp_gym.scenarios.periods import Periods, with_history
from olp_gym.scenarios.scenario import Scenario, of_periods
from olp_gym.scenarios.trade import EARLY_HISTORY, SPLIT_SPANS
from olp_gym.support.arrays import Array
from olp_gym.support.errors import OLPError


@dataclass(frozen=True, eq=False)
class Cut:
    """Which rows each period has."""

    arrivals: Arrivals
    names: Sequence[str]
    members: Array
    """The rows of the first period, then those of the second, and so on."""
    edges: Array
    slots: int
    """The number of slots in a period, which is 1 where bids have no spans."""
    timed: bool = False
    """Whether the times of the arrivals are those of a clock."""
    starts: Array | None = None
    """When each period starts on that clock, and last the one after them all, if that is known."""

    def part(self, period: int) -> Arrivals:
        rows = self.members[self.edges[period] : self.edges[period + 1]]
        return self.arrivals.select(rows) if len(rows) else self.arrivals.null_bid()

    def instance(self, capacity: Array, period: int) -> Instance:
        return self.part(period).instance(capacity, range(period * self.slots, (period + 1) * self.slots))

    def rows(self, period: int) -> Array:
        return self.part(period).bid_rows()

    def times(self, period: int) -> Array:
        """When each of its bids arrives."""
        part = self.arrivals.select(self.members[self.edges[period] : self.edges[period + 1]])
        return part.times if part.owners is None else part.times[part.numbered()[1]]

    def on_clock(self, starts: Array | None = None) -> "Cut":
        return replace(self, timed=True, starts=starts)


def cut_by_span(arrivals: Arrivals, names: Sequence[str], slots: int) -> Cut:
    """Each row goes to every period of so many `slots` that its span reaches into."""
    assert arrivals.first is not None
    assert arrivals.end is not None
    first, end = np.minimum([arrivals.first // slots, -(-arrivals.end // slots)], len(names))
    return cut_rows(arrivals, names, *expand_ranges(first, end), slots)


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
        raise OLPError(
            "with periods, a capacity in percent is of the history's mean demand, as a period's own would reveal "
            "its future: add --history, or give the capacity as a number"
        )
    empty = np.flatnonzero(np.diff(cut.edges) == 0).tolist()
    played = with_history(cut.names, lags, empty)
    from_history = partial(_of_history, capacity) if shares else None
    fixed = np.where(capacity.is_share, 0.0, capacity.amounts)
    periods = Periods(cut.names, partial(cut.instance, fixed), cut.rows, resources, played, lags, from_history)
    periods = replace(periods, times=cut.times, starts=cut.starts) if cut.timed else periods
    lines = [*notes, _played(periods)]
    if empty:
        lines.append(
            f"periods with no bid are not played: {len(empty):,}, the first being {cut.names[empty[0]]}"
            + "; in a history they count as no demand" * bool(lags)
        )
    lines += ["a capacity in percent is of each resource's mean demand in a period's history"] * shares
    overlap, key = _overlap(cut, played, lags), cut.arrivals.digest(f"periods {cut.slots}", cut.members, cut.edges)
    foresight = [EARLY_HISTORY] * bool(overlap) + [SPLIT_SPANS] * bool(np.bincount(cut.members).max() > 1)
    return replace(of_periods(name, periods, key, lines + overlap), foresight=tuple(foresight))


def _of_history(capacity: Capacity, history: Sequence[Instance]) -> Array:
    return capacity.of(np.mean([total_demand(past) for past in history], axis=0), 1.0, False)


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
