"""The span that each row of a log holds, and its slots."""

import math

import numpy as np

from olp_gym.logs.options import LogOptions
from olp_gym.logs.read.column import Column
from olp_gym.logs.read.dates import Moments, local
from olp_gym.logs.read.lengths import DAY, HOUR, MINUTE, WEEK, length_text, parse_length, unit_in, unit_name
from olp_gym.logs.read.table import Table, visible
from olp_gym.logs.read.units import CLOCK, clock_seconds
from olp_gym.support.arrays import Array
from olp_gym.support.errors import OLPError
from olp_gym.support.limits import MAX_RESOURCES

_USUAL_SLOTS = (1, 10, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 6 * HOUR, DAY, WEEK, 4 * WEEK, 52 * WEEK)
_ROUNDING = 1e-9  # of a slot


def read_ends(
    table: Table, options: LogOptions, moments: dict[Column, Moments], whole_days: bool
) -> tuple[Array, Array]:
    """The seconds at which each span starts and ends."""
    first, last = table.find(options.start), table.find(options.end or options.length_column)
    start = moments[first]
    if options.end is None:
        (starts,) = local([start], whole_days)
        unit_of_start = start.unit or (None if (starts % DAY).any() else DAY)
        ends = starts + _lengths(table, last, options.length_unit, unit_of_start)
        backwards = ends < starts
    else:
        end = moments[last]
        if start.calendar != end.calendar or (start.offsets is None) != (end.offsets is None):
            cause = "is a date" if start.calendar != end.calendar else "has a time zone"
            raise table.error(0, last, f"only one of {first.cells[0]!r} and {last.cells[0]!r} {cause}")
        (starts, ends), backwards = local([start, end], whole_days), end.seconds < start.seconds
    for index in np.flatnonzero(backwards)[:1]:
        cells = f"{first.name} is {first.cells[index].strip()} and {last.name} is {last.cells[index].strip()}"
        raise table.bad_rows(backwards, last, f"the span ends before it starts: {cells}")
    return starts, ends


def _lengths(table: Table, column: Column, unit: float | None, unit_of_start: float | None) -> Array:
    """The lengths in seconds. A number is in the `unit` given, or else in that of the header or of the start."""
    named = unit or unit_in(column.name)
    unit = named or unit_of_start
    if column.first_word is None:
        if unit is None:
            raise OLPError(
                f"{table.where}: nothing says what unit {column.name!r} is in. Add s, min, h or d to its name, "
                f'as in --length "{column.name}:min"'
            )
        table.notes.append(f"{column.name} is read as {unit_name(unit)}")
        seconds = table.numbers(column) * unit
    else:
        clocks = clock_seconds(set(map(visible, set(column.cells))), named)
        if short := max((cell for cell in clocks if cell.count(":") == 1), default=None):
            table.notes.append(f"in {column.name}, {short} is read as {length_text(clocks[short])}")
        read = {cell: clocks.get(visible(cell), parse_length(visible(cell), unit)) for cell in set(column.cells)}
        seconds = np.array([read[cell] for cell in column.cells], float)
    for index in np.flatnonzero(np.isnan(seconds))[:1]:
        cell = column.cells[index].strip()[:60]
        cause = f"{cell!r} is not a length such as 3, 2h or 01:30:00" if cell else "the length is empty"
        if CLOCK.fullmatch(cell):
            cause = f'{cell!r} may be h:mm or m:ss: pass --length "{column.name}:h" or --length "{column.name}:min"'
            raise table.error(index, column, cause)
        raise table.bad_rows(np.isnan(seconds), column, cause)
    return seconds


def check_slots(horizon: float, slot: float, resources: int, is_period: bool) -> None:
    """Refuse a `slot` that makes too many resources over an episode's `horizon`, or does not divide a period."""

    def count(length: float) -> int:
        return math.ceil(horizon / length - _ROUNDING) * resources

    def divides(length: float) -> bool:
        return not is_period or (length <= horizon and abs(horizon / length - round(horizon / length)) < 1e-6)

    if count(slot) > MAX_RESOURCES:
        coarser = (each for each in _USUAL_SLOTS if count(each) <= MAX_RESOURCES and divides(each))
        raise OLPError(
            f"too many resources: slots of {length_text(slot)} make {count(slot):,} in an episode, above the limit of "
            f"{MAX_RESOURCES:,}. Try --slot {length_text(next(coarser, horizon))}, or a shorter --period"
        )
    if not divides(slot):
        finer = max((each for each in _USUAL_SLOTS if each < min(slot, horizon) and divides(each)), default=horizon)
        raise OLPError(
            f"a period of {length_text(horizon)} is not a whole number of slots of {length_text(slot)}: "
            f"try --slot {length_text(finer)}"
        )


def step_index(seconds: Array, length: float) -> Array:
    """The index of the slot or period of this `length` that each moment falls in."""
    return np.floor(np.minimum(seconds / length, 1e15) + _ROUNDING).astype(np.int64)


def in_slots(table: Table, starts: Array, ends: Array, slot: float) -> tuple[Array, Array]:
    """The first slot of each span and the one after its last, which are equal if it has no length."""
    first, last = step_index(starts, slot), step_index(ends, slot)
    into_first, into_last, held = starts / slot - first, ends / slot - last, ends > starts
    end = np.where(held, np.maximum(last + (into_last > _ROUNDING), first + 1), first)
    if partial := int((held & (np.maximum(into_first, into_last) > _ROUNDING)).sum()):
        if slot == DAY and (last > first)[held].all() and into_last[held].max() <= into_first[held].min() + _ROUNDING:
            end = np.where(held, last, first)
            table.notes.append("each day's spans end before its new ones start, so a span leaves its last day free")
        else:
            table.notes.append(f"spans that start or end inside a slot hold all of it: {partial:,}")
    if not held.any():
        raise OLPError(f"{table.where}: every span ends when it starts")
    if not held.all():
        table.notes.append(f"left out: spans of no length: {(~held).sum():,}, the first in row {table.rows[~held][0]}")
    return first, end
