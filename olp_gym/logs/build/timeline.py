"""What the options say of time in a log: when its rows arrive, the spans that they hold, and their periods."""

import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from olp_gym.logs.build.arrivals import Arrivals
from olp_gym.logs.build.cutting import Cut, cut_by_span, cut_rows
from olp_gym.logs.build.labels import read_labels
from olp_gym.logs.build.spans import check_slots, in_slots, read_ends, step_index
from olp_gym.logs.options import LogOptions
from olp_gym.logs.read.column import Column
from olp_gym.logs.read.dates import ASSUMED_SECONDS, Moments, local, read_moments
from olp_gym.logs.read.lengths import DAY, length_text, parse_length, slot_names, unit_in
from olp_gym.logs.read.table import Table, folded
from olp_gym.support.arrays import Array
from olp_gym.support.errors import OLPError
from olp_gym.support.limits import check_limit

_MOST_PERIODS = 100_000


class Timeline(NamedTuple):
    arrivals: Arrivals
    """In order of arrival."""
    slots: list[str]
    """The names of an episode's slots, where bids have spans."""
    cut: Cut | None


def time_columns(table: Table, options: LogOptions) -> list[str]:
    """The columns that the options take for times and periods."""
    names = options.time, options.start, options.end, options.length_column, _period_column(table, options)
    return [name for name in names if name is not None]


def read_timeline(table: Table, options: LogOptions, arrivals: Arrivals) -> Timeline:
    """`arrivals` are the rows of `table` as they stand. What the user should know goes to the table's notes."""
    labels = _period_column(table, options)
    moments = _read_moments(table, options, labels is not None)
    time = None if options.time is None else moments[table.find(options.time)]
    if time:
        table.notes.append(f"bids arrive in order of {table.find(options.time).name}, {_described(time)}")
    arrivals = replace(arrivals, times=_earliest_of_bid(arrivals, time.seconds if time else arrivals.times))
    if options.start is not None:
        if labels is not None:
            raise OLPError("with --start, periods cut by the span: give --period a length such as 28d, not a column")
        return _by_span(table, options, arrivals, moments)
    if options.period is None:
        return Timeline(arrivals.in_order(), [], None)
    starts = None
    if labels is not None:
        names, periods = read_labels(table, table.find(labels), arrivals.times if time else None, options.dates)
        _check_alike(table, table.find(labels), arrivals, periods, "period")
    elif time:
        length = _length("period", options.period, time)
        seconds = _earliest_of_bid(arrivals, local([time], length % DAY == 0)[0])
        origin = _origin(seconds, length)
        names, periods = _whole_periods(table, time, seconds, origin, length), step_index(seconds - origin, length)
        starts = origin + length * np.arange(len(names) + 1)
    else:
        raise OLPError(f"--period {options.period} is a length: name the column of the dates with --time or --start")
    order = np.argsort(arrivals.times, kind="stable")
    ordered = arrivals.select(order)
    cut = cut_rows(ordered, names, np.arange(len(order)), periods[order])
    return Timeline(ordered, [], cut.on_clock(starts) if time else cut)


def _period_column(table: Table, options: LogOptions) -> str | None:
    if options.period is None:
        return None
    name = str(options.period)
    if folded(name) in map(folded, table.names):
        return name
    if parse_length(options.period, 1) is None:
        columns = ", ".join(column.name for column in table.columns[:40] if column.name)
        months = "; months differ in length, so give them a column" * bool(re.match(r"\d+ ?(M$|mo|y|q)", name))
        raise OLPError(
            f"period must be a length such as 28d, 1h or 2w, or a column of {table.where} ({columns}); "
            f"got {name!r}{months}"
        )
    return None


def _read_moments(table: Table, options: LogOptions, labelled: bool) -> dict[Column, Moments]:
    span = [table.find(name) for name in (options.start, options.end) if name is not None]
    if len(set(span)) < len(span):
        raise OLPError(f"--start and --end are both {span[0].name!r}")
    time = [] if options.time is None or table.find(options.time) in span else [table.find(options.time)]
    lengths = [parse_length(given) for given in (options.slot, None if labelled else options.period)]
    in_days = (options.length_unit or unit_in(options.length_column or "")) == DAY
    fine = any(length % DAY for length in lengths if length)
    return read_moments(table, [span, time], options.dates, DAY if in_days else None, fine)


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


def _length(option: str, given: Any, moments: Moments) -> float:
    """A number alone is in the unit of a column of numbers."""
    seconds = parse_length(given, moments.unit)
    if seconds is None or not 1e-3 <= seconds <= 1e11:
        raise OLPError(f"{option} must be a length above 0 with its unit, such as 1d, 1h or 15min; got {given!r}")
    return seconds


def _origin(seconds: Array, length: float) -> float:
    """The midnight before the first moment, or for a shorter `length` the last even time."""
    step = math.gcd(round(length * 1000), DAY * 1000) / 1000
    return float(seconds.min() // step * step)


def _whole_periods(table: Table, moments: Moments, seconds: Array, origin: float, length: float) -> list[str]:
    """The names of the periods. The last is whole unless it ends in a longer silence than those seen near it."""
    times = np.unique(seconds)
    periods = step_index(times - origin, length)
    count = int(periods[-1]) + 1
    check_limit(f"periods from {moments.text(times[0])} to {moments.text(times[-1])}", count, _MOST_PERIODS)
    names = [moments.text(origin + index * length) for index in range(count)]
    grain = DAY if moments.calendar and not (times % DAY).any() else 0 if moments.calendar else moments.unit or 0
    pauses, inside = np.diff(times), np.diff(periods) == 0
    regular = pauses[0] if len(pauses) and (pauses == pauses[0]).all() else 0

    def usual(near: Array) -> float:
        return float(max(pauses[inside & near].max(initial=grain), regular))

    table.notes.append(f"a period is {length_text(length)}")
    if times[0] - origin > usual(periods[1:] <= 1):
        start = moments.text(times[0])
        table.notes.append(f"the first period, from {names[0]}, may be incomplete: it starts at {start}")
    if origin + count * length - times[-1] > usual(periods[1:] >= count - 2):
        rows = int((seconds >= times[periods == count - 1][0]).sum())
        table.notes.append(f"left out: the incomplete last period, from {names.pop()}; rows that start in it: {rows:,}")
    return names


def _by_span(table: Table, options: LogOptions, arrivals: Arrivals, moments: dict[Column, Moments]) -> Timeline:
    column = table.find(options.start)
    if arrivals.cost is not None:
        raise OLPError(f"{table.where} has transport costs: such a log cannot have --start")
    start = moments[column]
    slot = DAY if options.slot is None else _length("slot", options.slot, start)
    length = None if options.period is None else _length("period", options.period, start)
    starts, ends = read_ends(table, options, moments, slot % DAY == 0)
    origin, resources = _origin(starts, length or slot), arrivals.demand.shape[1]
    check_slots(length or ends.max() - origin, slot, resources, length is not None)
    other = table.find(options.end or options.length_column)
    table.notes.append(
        f"a bid is for its whole span, given by {column.name} and {other.name}, in slots of {length_text(slot)}; "
        f"{column.name} is {_described(start)}"
    )
    table.notes += ["bids arrive in the order of the file; --time sorts them"] * (options.time is None)
    first, end = in_slots(table, starts - origin, ends - origin, slot)
    if start.form == ASSUMED_SECONDS and end.max() == 1:
        raise OLPError(
            f"{table.where}: read as seconds, all spans lie in one slot of {length_text(slot)}. Pass a shorter --slot, "
            "or name the unit of the numbers, as in --dates days"
        )
    spans = replace(arrivals, first=first, end=end).select(np.flatnonzero(end > first)).in_order()
    if length is None:
        slots = [start.text(origin + index * slot) for index in range(int(end[end > first].max()))]
        return Timeline(spans, slots, None)
    _check_alike(table, column, arrivals, first, "start")
    _check_alike(table, other, arrivals, end, "end")
    names, count = _whole_periods(table, start, starts, origin, length), round(length / slot)
    table.notes.append("a span that crosses the end of a period is shared out, with its bid in proportion")
    cut = cut_by_span(spans, names, count)
    if options.time is not None and moments[table.find(options.time)].calendar == start.calendar:
        cut = cut.on_clock(origin + length * np.arange(len(names) + 1))
    return Timeline(spans, slot_names(count, slot), cut)
