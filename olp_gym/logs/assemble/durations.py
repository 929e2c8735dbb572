"""What `--length` says: a column of lengths, or one length for every span."""

import re

import numpy as np

from olp_gym.logs.infer.doubts import pasted
from olp_gym.logs.read import DAY, Column, LogOptions, Table, visible
from olp_gym.logs.read.dates import ASSUMED_SECONDS, Moments
from olp_gym.logs.read.lengths import add_months, length_text, months_in, parse_length, parse_months, unit_in, unit_name
from olp_gym.logs.read.units import CLOCK, clock_seconds
from olp_gym.support import Array, OLPError

OF_THE_CALENDAR = "months and years are those of the calendar, so a month from 31 January ends on the last of February"
_OFTEN_MONTHS = re.compile(r"(?i)term(?!in)|tenor|tenure|maturity|lease(?<!release)|contract|laufzeit|[ _(\[]m[)\]]?$")
_MOST_MONTHS = 12_000


class MonthsNeedDates(OLPError):
    """Lengths are in months or years, and the starts are not on the calendar."""


def ends_after(table: Table, options: LogOptions, column: Column | None, start: Moments, starts: Array) -> Array:
    """When the spans end that begin at `starts`, which are the seconds of `start` on the clock of the slots."""
    unit_of_start = start.unit or (None if (starts % DAY).any() else DAY)
    if column is None:
        seconds, months = _fixed(options, DAY if options.nights else unit_of_start)
    elif _counts_like_start(options, start):
        seconds, months = _lengths(table, column, options.length_unit or unit_in(column.name), None, unit_of_start)
    else:
        named = options.length_unit or (None if options.length_months else unit_in(column.name))
        in_months = None if named else options.length_months or months_in(column.name)
        seconds, months = _lengths(table, column, named, in_months, DAY if options.nights else unit_of_start)
        if start.calendar and unit_of_start == DAY and not (options.length_unit or options.nights or months.any()):
            table.doubts += _months_doubts(column, named)
    if not months.any():
        return starts + seconds
    if not start.calendar:
        alike = pasted("length", f"{options.length_column}:{unit_name(start.unit or 1)}")
        raise MonthsNeedDates(
            f"{table.where}: a length in months or years needs dates, and the starts are {start.form}"
            + f". If the lengths are in the unit of the starts, pass {alike}" * bool(column and not column.first_word)
        )
    if column:
        table.reject(np.abs(months) > _MOST_MONTHS, column, f"the length is more than {_MOST_MONTHS:,} months")
    table.notes.append(OF_THE_CALENDAR)
    return add_months(starts, months) + seconds


def _counts_like_start(options: LogOptions, start: Moments) -> bool:
    """Whether the starts are plain counts, such as the numbers of months, and the lengths share their unit."""
    has_no_unit = start.form == ASSUMED_SECONDS and parse_length(options.slot) is None
    return not start.calendar and not options.length_months and (has_no_unit or bool(months_in(str(options.start))))


def _fixed(options: LogOptions, unit: float | None) -> tuple[Array, Array]:
    """The seconds and the months of a length that is no column."""
    given = options.length
    months = parse_months(given) or 0
    seconds = 0 if months else clock_seconds([str(given)]).get(str(given)) or parse_length(given, unit)
    if seconds is None or not (0 < seconds <= 1e11 or 0 < months <= _MOST_MONTHS):
        raise OLPError(f"length must be a column, or a length above 0 with its unit, such as 2h; got {given!r}")
    return np.array(seconds), np.array(months)


def _lengths(
    table: Table, column: Column, named: float | None, in_months: int | None, unit_of_start: float | None
) -> tuple[Array, Array]:
    """The seconds and the months of each cell. A number is in the unit that is named, or else in that of the start."""
    unit = None if in_months else named or unit_of_start
    if column.first_word is not None:
        seconds, months = _written(table, column, named, unit, in_months)
    elif unit or in_months:
        name = unit_name(unit) if unit else {1: "months", 3: "quarters"}.get(in_months or 0, "years")
        table.notes.append(f"{column.name} is read as {name}")
        seconds, months = table.numbers(column) * (unit or 0), table.numbers(column) * (in_months or 0)
    else:
        raise OLPError(
            f"{table.where}: nothing says what unit {column.name!r} is in. Add s, min, h, d or months to its name, "
            f'as in --length "{column.name}:min"'
        )
    unread = np.isnan(seconds)
    cells = [column.cells[index].strip()[:60] for index in np.flatnonzero(unread)]
    for index, cell in zip(np.flatnonzero(unread).tolist(), cells, strict=True):
        if CLOCK.fullmatch(cell):
            cause = f'{cell!r} may be h:mm or m:ss: pass --length "{column.name}:h" or --length "{column.name}:min"'
            raise table.error(index, column, cause)
    for cell in cells[:1]:
        cause = f"{cell!r} is not a length such as 3, 2h or 01:30:00" if cell else "the length is empty"
        raise table.bad_rows(unread, column, cause)
    return seconds, months


def _written(
    table: Table, column: Column, named: float | None, unit: float | None, in_months: int | None
) -> tuple[Array, Array]:
    """Cells such as `2h`, `01:30:00` and `36 months`. The seconds are NaN where a cell is no length."""
    texts = {cell: visible(cell) for cell in set(column.cells)}
    clocks = clock_seconds(set(texts.values()), named)
    if short := max((cell for cell in clocks if cell.count(":") == 1), default=None):
        table.notes.append(f"in {column.name}, {short} is read as {length_text(clocks[short])}")

    def read(text: str) -> tuple[float | None, float]:
        months = parse_months(text.removesuffix("m").strip() if in_months == 1 else text, in_months)
        return (clocks.get(text, parse_length(text, unit)), 0) if months is None else (0, months)

    lengths = {cell: read(text) for cell, text in texts.items()}
    seconds, months = np.array([lengths[cell] for cell in column.cells], float).T
    return seconds, months


def _months_doubts(column: Column, named: float | None) -> list[str]:
    """Beside dates with no hours, a `term` of 36 is as likely to be months as days, and `36m` as minutes."""
    in_minutes = named == 60 or bool(column.first_word)
    if column.first_word:
        is_unclear = bool(re.fullmatch(r"[0-9.]+ ?m", column.first_word.text))
    else:
        is_unclear = bool(_OFTEN_MONTHS.search(column.name)) and (not named or (in_minutes and "mi" not in column.name))
    unit = "minutes" if in_minutes else "days"
    now, other = (pasted("length", f"{column.name}:{each}") for each in (unit, "months"))
    return [
        f"it is unclear what {column.name} counts. If it is {unit}, as it is read now, pass {now}. If it is months, "
        f"pass {other}"
    ] * is_unclear
