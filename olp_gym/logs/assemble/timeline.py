"""What the options say of time in a log: when its rows arrive, the spans that they hold, and their periods."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from olp_gym.logs.assemble.arrivals import Arrivals
from olp_gym.logs.assemble.clock import Clock
from olp_gym.logs.assemble.cutting import Cut, cut_by_span, cut_rows
from olp_gym.logs.assemble.grid import Grid
from olp_gym.logs.assemble.labels import read_labels
from olp_gym.logs.assemble.spans import in_slots, slots_in
from olp_gym.logs.read import Column, Table
from olp_gym.logs.read.dates import ASSUMED_SECONDS, Moments, local
from olp_gym.logs.read.lengths import DAY, month_index, month_start, parse_months, slot_names
from olp_gym.support import Array, OLPError, check_limit

_MOST_PERIODS = 100_000


class Timeline(NamedTuple):
    arrivals: Arrivals
    """In order of arrival."""
    slots: list[str]
    """The names of an episode's slots, where bids have spans."""
    cut: Cut | None


def read_timeline(clock: Clock, arrivals: Arrivals, through: int | None = None) -> Timeline:
    """`arrivals` are the rows of the clock's table as they stand. What the user should know goes to its notes.

    With `through`, periods of a length go on at least to the one at that index, and none is left out as incomplete.
    """
    table, options, labels, time = clock.table, clock.options, clock.labels, clock.time
    if time:
        table.notes.append(f"bids arrive in order of {table.find(options.time).name}, {_described(time)}")
    arrivals = replace(arrivals, times=_earliest_of_bid(arrivals, time.seconds if time else arrivals.times))
    if options.start is not None:
        if labels:
            raise OLPError("with --start, periods cut by the span: give --period a length such as 28d, not a column")
        return _by_span(clock, arrivals, through)
    if options.period is None:
        return Timeline(arrivals.in_order(), [], None)
    starts = None
    if labels:
        names, periods = read_labels(table, labels, arrivals.times if time else None, options.dates)
        _check_alike(table, labels, arrivals, periods, "period")
        if time and time.calendar and parse_months(labels.name):
            table.notes.append(f"to cut {options.time} by the calendar instead, pass --period 1{labels.name.lower()}")
    elif time:
        grid = clock.period([time])
        seconds = _earliest_of_bid(arrivals, local([time], grid.is_whole_days)[0])
        grid = grid.starting(seconds.min())
        names, periods = _whole_periods(table, time, seconds, grid, through), grid.step(seconds)
        starts = grid.edges(len(names))
    else:
        raise OLPError(f"--period {options.period} is a length: name the column of the dates with --time or --start")
    order = np.argsort(arrivals.times, kind="stable")
    ordered = arrivals.select(order)
    cut = cut_rows(ordered, names, np.arange(len(order)), periods[order])
    return Timeline(ordered, [], cut.on_clock(starts) if time else cut)


def _described(moments: Moments) -> str:
    (seconds,) = local([moments], True)
    return f"read as {moments.form}, from {moments.text(seconds.min())} to {moments.text(seconds.max())}"


def _earliest_of_bid(arrivals: Arrivals, times: Array) -> Array:
    """Each row's time, which for options is that of the earliest one of its bid."""
    if arrivals.owners is None:
        return times
    earliest = np.full(len(times), np.inf)
    np.minimum.at(earliest, arrivals.owners, times)
    return earliest[arrivals.owners]


def _check_alike(table: Table, column: Column, arrivals: Arrivals, values: Array, what: str) -> None:
    cause = f"another option of this bid has another {what}: periods would split the bid"
    table.refuse(values != _earliest_of_bid(arrivals, values), column, cause)


def _whole_periods(table: Table, moments: Moments, seconds: Array, grid: Grid, through: int | None) -> list[str]:
    """The names of the periods. The last is whole unless it ends in a longer silence than those seen near it."""
    times = np.unique(seconds)
    periods = grid.step(times)
    count = max(int(periods[-1]), through or 0) + 1
    check_limit(f"periods from {moments.text(times[0])} to {moments.text(times[-1])}", count, _MOST_PERIODS)
    edges = grid.edges(count)
    names = list(map(moments.text, edges[:-1]))
    grain = DAY if moments.calendar and not (times % DAY).any() else 0 if moments.calendar else moments.unit or 0
    if grid.months and np.array_equal(times, month_start(month_index(times))):  # each date stands for its month
        grain = 31 * DAY
    pauses, inside = np.diff(times), np.diff(periods) == 0
    regular = pauses[0] if len(pauses) and (pauses == pauses[0]).all() else 0

    def usual(near: Array) -> float:
        return float(max(pauses[inside & near].max(initial=grain), regular))

    table.notes.append(f"a period is {grid.text}")
    if times[0] - grid.origin > usual(periods[1:] <= 1):
        start = moments.text(times[0])
        table.notes.append(f"the first period, from {names[0]}, may be incomplete: it starts at {start}")
    if through is None and edges[-1] - times[-1] > usual(periods[1:] >= count - 2):
        rows = int((seconds >= times[periods == count - 1][0]).sum())
        table.notes.append(f"left out: the incomplete last period, from {names.pop()}; rows that start in it: {rows:,}")
    return names


def _by_span(clock: Clock, arrivals: Arrivals, through: int | None) -> Timeline:
    table, options, start = clock.table, clock.options, clock.ends[0]
    if arrivals.cost is not None:
        raise OLPError(f"{table.where} has transport costs: such a log cannot have --start")
    period = None if options.period is None else clock.period(clock.ends)
    starts, ends = clock.span
    origin = (period or clock.slot).starting(starts.min()).origin
    slot = clock.slot._replace(origin=origin)
    episode = period._replace(origin=origin) if period else Grid(ends.max() - origin)
    count = slots_in(episode, slot, arrivals.demand.shape[1], period is not None)
    table.notes += _span_notes(clock)
    first, end = in_slots(table, options, starts, ends, slot)
    if start.form == ASSUMED_SECONDS and end.max() == 1:
        raise OLPError(
            f"{table.where}: read as seconds, all spans lie in one slot of {slot.text}. Pass a shorter --slot, "
            "or name the unit of the numbers, as in --dates days"
        )
    spans = replace(arrivals, first=first, end=end).select(np.flatnonzero(end > first)).in_order()
    if period is None:
        return Timeline(spans, list(map(start.text, slot.edges(int(end[end > first].max()))[:-1])), None)
    column = table.find(options.start)
    _check_alike(table, column, arrivals, first, "start")
    _check_alike(table, clock.last or column, arrivals, end, "end")
    names = _whole_periods(table, start, starts, episode, through)
    table.notes.append("a span that crosses the end of a period is shared out, with its bid in proportion")
    edges = episode.edges(len(names))
    cut = cut_by_span(spans, names, count, np.round(slot.position(edges)).astype(np.int64) if period.months else None)
    is_timed = clock.time is not None and clock.time.calendar == start.calendar
    return Timeline(spans, slot_names(count, slot.length), cut.on_clock(edges) if is_timed else cut)


def _span_notes(clock: Clock) -> list[str]:
    options, first = clock.options, clock.table.find(clock.options.start).name
    last = clock.last.name if clock.last else f"a length of {options.length}"
    return [
        f"a bid is for its whole span, given by {first} and {last}, in slots of {clock.slot.text}; "
        f"{first} is {_described(clock.ends[0])}",
        *["spans count by calendar dates, and the day of departure is free, whatever the hours"] * options.nights,
        *["bids arrive in the order of the file; --time sorts them"] * (options.time is None),
    ]
