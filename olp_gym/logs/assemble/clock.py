"""The columns that the options take for times, and what they hold."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from olp_gym.logs.assemble.durations import ends_after
from olp_gym.logs.assemble.grid import Grid, check_minutes, read_grid
from olp_gym.logs.read import Column, LogOptions, Table
from olp_gym.logs.read.dates import Moments, local, read_moments
from olp_gym.logs.read.lengths import DAY, HOUR, parse_length, parse_months, unit_in
from olp_gym.logs.read.units import clock_seconds
from olp_gym.support import Array, OLPError


@dataclass(frozen=True, eq=False)
class Clock:
    """Each part is read when it is first asked for. What the user should know goes to the table's notes."""

    table: Table
    options: LogOptions
    with_notice: bool = False
    """Whether every row has the date of a cancellation, which is then among the `moments`."""

    @cached_property
    def labels(self) -> Column | None:
        """The column that names the periods, unless they have a length."""
        period = self.options.period
        if period is None or (self.options.start is not None and parse_months(period)):
            return None
        if self.table.has(period):
            return self.table.find(period)
        if parse_length(period, 1) is None and parse_months(period) is None:
            columns = ", ".join(filter(None, self.table.names[:40]))
            raise OLPError(
                f"period must be a length such as 28d, 1h or 2w, or month, quarter or year, or a column of "
                f"{self.table.where} ({columns}); got {str(period)!r}"
            )
        return None

    @cached_property
    def last(self) -> Column | None:
        """The column of the spans' ends or lengths. There is none where all have one length."""
        name, text = self.options.end or self.options.length_column, str(self.options.length)
        is_length = parse_length(self.options.length, 1) is not None or parse_months(text) or clock_seconds([text])
        is_fixed = is_length and text.strip()[:1].isdigit() and not self.table.has(name)
        return None if name is None or is_fixed else self.table.find(name)

    @property
    def columns(self) -> list[Column]:
        named = self.table.find_each(self.options.time, self.options.start, self.options.cancelled_at)
        return [column for column in (*named, self.last, self.labels) if column]

    @cached_property
    def moments(self) -> dict[Column, Moments]:
        table, options = self.table, self.options
        span = table.find_each(options.start, options.end)
        if len(set(span)) < len(span):
            raise OLPError(f"--start and --end are both {span[0].name!r}")
        time = [column for column in table.find_each(options.time) if column not in span]
        if self.with_notice and (notice := table.find(options.cancelled_at)) not in span + time:
            (time or span).append(notice)
        lengths = [parse_length(given) for given in (options.slot, None if self.labels else options.period)]
        in_days = options.nights or (options.length_unit or unit_in(options.length_column or "")) == DAY
        fine = any(length % DAY for length in lengths if length)
        return read_moments(table, [span, time], options.dates, DAY if in_days else None, fine)

    @property
    def time(self) -> Moments | None:
        """When the rows arrive."""
        return None if self.options.time is None else self.moments[self.table.find(self.options.time)]

    @property
    def ends(self) -> list[Moments]:
        """The starts of the spans, and their ends if a column has them."""
        return [self.moments[column] for column in self.table.find_each(self.options.start, self.options.end)]

    @cached_property
    def slot(self) -> Grid:
        slot = Grid(DAY) if self.options.slot is None else read_grid("slot", self.options.slot, self.ends)
        if self.options.nights and not slot.is_whole_days:
            raise OLPError("--nights counts whole days: leave out --slot")
        return slot

    def period(self, moments: list[Moments]) -> Grid:
        """The periods of a length, which cut these `moments`."""
        grid, given = read_grid("period", self.options.period, moments), str(self.options.period)
        count = re.fullmatch(r"([0-9]|1[0-2]) ?m", given)
        if count and moments[0].calendar and np.ptp(moments[0].seconds) >= 28 * DAY * int(count[1]):
            self.table.doubts.append(
                f"--period {given} is read as minutes. If that is meant, pass --period {count[1]}min. For months of "
                f"the calendar, pass --period {count[1]}month"
            )
        return grid

    @cached_property
    def span(self) -> tuple[Array, Array]:
        """The seconds at which each span starts and ends, on the clock that its slots follow."""
        table, first, last = self.table, self.table.find(self.options.start), self.last
        if len(self.ends) == 1:
            (starts,) = local(self.ends, self.slot.is_whole_days)
            if last is None:
                check_minutes("length", self.options.length, self.ends)
            ends = ends_after(table, self.options, last, self.ends[0], starts)
            backwards = ends < starts
        else:
            assert last
            start, end = self.ends
            if start.calendar != end.calendar or (start.offsets is None) != (end.offsets is None):
                cause = "is a date" if start.calendar != end.calendar else "has a time zone"
                raise table.error(0, last, f"only one of {first.cells[0]!r} and {last.cells[0]!r} {cause}")
            (starts, ends), backwards = local(self.ends, self.slot.is_whole_days), end.seconds < start.seconds
        if self.options.nights:
            starts, ends = _dates(np.array([starts, ends]), self.ends[0].offsets is not None)
            backwards = ends < starts
        if last and backwards.any():
            cells = (f"{column.name} is {column.cells[backwards.argmax()].strip()}" for column in (first, last))
            raise table.bad_rows(backwards, last, f"the span ends before it starts: {' and '.join(cells)}")
        return starts, ends


def _dates(seconds: Array, has_zone: bool) -> Array:
    """The midnight before each moment. London's midnights, written in UTC, fall on both sides of UTC's own."""
    in_summer = has_zone and set(np.unique(seconds % DAY)) == {0, DAY - HOUR}
    return (seconds + HOUR * in_summer) // DAY * DAY
