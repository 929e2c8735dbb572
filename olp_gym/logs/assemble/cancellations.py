"""The options `--cancelled` and `--cancelled-at`: which bids of a log were cancelled, and when that became known."""

from dataclasses import replace

import numpy as np

from olp_gym.logs.assemble.arrivals import Arrivals
from olp_gym.logs.assemble.clock import Clock
from olp_gym.logs.assemble.groups import MISSING, read_groups
from olp_gym.logs.edit.steps import rows_meeting
from olp_gym.logs.infer.doubts import missed_cancellations
from olp_gym.logs.read import DAY, Table, folded
from olp_gym.logs.read.dates import DATE_ORDERS, Moments
from olp_gym.support import Array, OLPError, doubt_note

BUMP_COST = 2.0
EARLY = "the cancellation is dated before its booking"


def with_cancellations(lines: Table, clock: Clock, arrivals: Arrivals) -> Arrivals:
    """`arrivals` are the rows of the clock's table. That has the first of the `lines` of each basket."""
    options, table = clock.options, clock.table
    if options.cancelled is None:
        return arrivals
    if arrivals.cost is not None:
        raise OLPError(f"{table.where} has transport costs: such a log cannot have --cancelled")
    read = replace(lines, notes=table.notes)
    marks = rows_meeting("cancelled", options.cancelled, options, read, "are not taken as cancelled")
    table.notes += missed_cancellations(lines, marks)
    table.notes += [doubt_note(f"no row meets --cancelled {options.cancelled}")] * (not marks.any())
    if options.basket is not None:
        owners = read_groups(lines, column := lines.find(options.basket), "basket")
        mixed = np.isin(owners, owners[marks]) & ~marks
        lines.refuse(mixed, column, "only some lines of this basket are cancelled: leave them out with --where")
        if options.cancelled_at is not None:
            column, dates = lines.find(options.cancelled_at), dict[int, str]()
            other = [dates.setdefault(*each) != each[1] for each in zip(owners, map(folded, column.cells), strict=True)]
            lines.refuse(marks & other, column, "the lines of this basket were cancelled at different times")
    cancelled, bump_cost = marks[np.isin(lines.rows, table.rows)], options.bump_cost or BUMP_COST
    notice, usual = np.full(len(cancelled), np.inf), "at the end of the episode"
    if clock.time and clock.ends and clock.time.calendar == clock.ends[0].calendar:
        notice, usual = _latest(clock.ends[0]), "at the start of its span"
    if options.cancelled_at is not None:
        column = table.find(options.cancelled_at)
        dated = cancelled & [folded(cell) not in MISSING for cell in column.cells]
        if dated.any():
            notice[dated] = _dates(clock, dated)
        undated = int((cancelled & ~dated).sum())
        usual = f"by {column.name}" + f", and {usual} for the {undated:,} with no date" * bool(undated)
    table.notes.append(cancellation_note(f"those where {options.cancelled}", cancelled, usual, bump_cost))
    return replace(arrivals, cancelled=cancelled, notice=np.where(cancelled, notice, np.inf), bump_cost=bump_cost)


def cancellation_note(which: str, cancelled: Array, when: str, bump_cost: float) -> str:
    return (
        f"cancelled bids, {which}, arrive like any other and then pay and use nothing: {cancelled.sum():,} of "
        f"{len(cancelled):,}. Each is known {when}. To turn a booking away costs {bump_cost:g} times its price"
    )


def _latest(moments: Moments) -> Array:
    """A date with no time of day stands for the end of that day."""
    on_the_clock = moments.seconds + (0 if moments.offsets is None else moments.offsets)
    return moments.seconds + (DAY - 1) * (moments.calendar and not (on_the_clock % DAY).any())


def _dates(clock: Clock, dated: Array) -> Array:
    """Only these rows are read, beside their times of booking, as the column may hold anything in the others."""
    assert clock.time
    order = next((each for each in DATE_ORDERS if any(each in x.form for x in clock.moments.values())), None)
    options = replace(clock.options, dates=clock.options.dates or order)
    part = Clock(clock.table.take(dated), options, with_notice=True)
    booked, notice = part.time, part.moments[column := part.table.find(options.cancelled_at)]
    assert booked
    if booked.calendar != notice.calendar or (booked.offsets is None) != (notice.offsets is None):
        what = "is a date" if booked.calendar != notice.calendar else "has a time zone"
        raise part.table.error(0, column, f"only one of {column.name} and {options.time} {what}: write both alike")
    if (booked.seconds != clock.time.seconds[dated]).any():
        raise part.table.error(0, column, f"the unit of {column.name} and {options.time} is unclear: pass --dates")
    part.table.reject(_latest(notice) < booked.seconds, column, EARLY)
    return _latest(notice)
