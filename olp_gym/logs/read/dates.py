"""Columns of dates or times, as seconds."""

import re
import shlex
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from olp_gym.logs.read.column import Column
from olp_gym.logs.read.lengths import DAY, HOUR, SECONDS, moment_text, unit_in, unit_name
from olp_gym.logs.read.sql_names import quoted
from olp_gym.logs.read.table import Table, visible
from olp_gym.logs.read.written_dates import LAST_MOMENT, DateReading, has_unclear_place, read_date, unclear_zone
from olp_gym.support import Array

DATE_ORDERS = ("day-first", "month-first")
EXCEL_DAYS, _EXCEL_1970 = (30_000, 60_000), 25_569
_EXCEL, ASSUMED_SECONDS = "Excel's days", "seconds (--dates names another unit)"
_UNIX_SECONDS = (6e8, 4.2e9)


class Moments(NamedTuple):
    seconds: Array
    """Seconds since 1970: in UTC if the cells name a zone, and otherwise on the writer's clock."""
    form: str
    """How the cells were read, in words."""
    unit: float | None = None
    """The seconds that a 1 stands for, if the cells count time."""
    calendar: bool = True
    offsets: Array | None = None
    """The zones, if the cells have any."""

    def text(self, seconds: float) -> str:
        return moment_text(seconds) if self.calendar else f"{seconds / (self.unit or 1):.12g}"


def read_moments(
    table: Table, sets: Sequence[Sequence[Column]], form: str | None, unit: float | None = None, fine: bool = False
) -> dict[Column, Moments]:
    """Columns of one set, as a start and an end, count time alike. Day and month have one order in all.

    `unit` is that of numbers that nothing else explains. `fine` says that times within a day matter.
    """
    moments: dict[Column, Moments] = {}
    written: dict[Column, Array] = {}
    for columns in sets:
        counted = {column: _numbers(table, column) for column in columns if _counts_time(column)}
        counted = {column: values for column, values in counted.items() if form in SECONDS or not _compact(values)}
        if counted:
            scale = _time_scale(counted, form, unit, fine)
            moments |= {column: _on_scale(table, column, values, scale) for column, values in counted.items()}
        written |= {column: _written(table, column) for column in columns if column not in counted}
    order = _order(table, written, form)
    for column, readings in written.items():
        said = f"dates, {DATE_ORDERS[order]}" if (readings[:, 0] != readings[:, 1]).any() else "dates"
        moments[column] = _zoned(table, column, readings[:, order], readings[:, 2], said)
    return moments


def local(moments: Sequence[Moments], whole_days: bool) -> list[Array]:
    """The seconds to cut by: on the writer's clock if there is one. For `whole_days` it may have summer time."""
    zones = [each.offsets for each in moments if each.offsets is not None]
    if len(zones) < len(moments) or np.ptp(zones) > (HOUR if whole_days else 0):
        return [each.seconds for each in moments]
    return [each.seconds + offsets for each, offsets in zip(moments, zones, strict=True)]


def readings_of(cells: Sequence[str]) -> Array:
    """A row of `DateReading` for each cell."""
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    read = np.fromiter(chain.from_iterable(read_date(visible(cell)) for cell in places), float)
    return read.reshape(-1, len(DateReading._fields))[np.fromiter(map(places.__getitem__, cells), np.int64)]


def undated(readings: Array) -> Array:
    """Which of the readings are no date under either order of day and month."""
    return np.asarray(np.isnan(readings[:, :2]).all(axis=1))


def is_calendar(values: Array) -> bool:
    """Whether numbers are like `20150701`, Excel's days or Unix times."""
    return _compact(values) or within(values, EXCEL_DAYS) or _unix_unit(values) is not None


def _counts_time(column: Column) -> bool:
    first = next((cell.strip() for cell in column.cells if cell.strip()), "")
    compact = re.fullmatch(r"[12]\d{7}(\d{6})?", first) and column.first_word
    return column.numbers > column.words and not compact and not re.fullmatch(r"\d+\.\d\d?\.\d+", first)


def _numbers(table: Table, column: Column) -> Array:
    plain = column.marks and column.first_ambiguous is None and column.first_word is None
    values = column.values(column.marks[0]) if plain else table.numbers(column)  # nanoseconds are past its limit
    table.reject(~np.isfinite(values), column, "the date is empty")
    return values


def is_yyyymmdd(values: Array) -> Array:
    """Which of the numbers are dates like `20150701`."""
    month, day = values // 100 % 100, values % 100
    valid = (values % 1 == 0) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    return valid & (values >= 1900_01_01) & (values <= 2100_12_31)


def _compact(values: Array) -> bool:
    """Whether most are compact dates: like `20150701`, or like `20150701143000` with a time."""
    return bool(is_yyyymmdd(np.where(values > 1e13, values // 1e6, values)).mean() > 0.5)


def within(values: Array, bounds: tuple[float, float]) -> bool:
    return bool(bounds[0] <= values.min() and values.max() <= bounds[1])


def _unix_unit(values: Array) -> float | None:
    middle = np.median(values)
    return next((unit for unit in (1, 1e-3, 1e-6, 1e-9) if within(middle * unit, _UNIX_SECONDS)), None)


def _time_scale(columns: dict[Column, Array], form: str | None, hint: float | None, fine: bool) -> Moments:
    """How columns of numbers count time. The result's `seconds` are left empty."""
    values = np.concatenate(list(columns.values()))
    named = SECONDS.get(form or "") or next(filter(None, (unit_in(column.name) for column in columns)), None)
    like_excel = within(values, EXCEL_DAYS) and not (fine and (values % 1 == 0).all())
    if form == "excel" or (like_excel and form not in SECONDS and named in (None, DAY)):
        return Moments(np.empty(0), _EXCEL, DAY)
    unix = _unix_unit(values)
    unit = named or unix or hint or 1
    said = f"Unix times in {unit_name(unit)}" if unit == unix else unit_name(unit) if named or hint else ASSUMED_SECONDS
    return Moments(np.empty(0), said, unit, unit == unix)


def _on_scale(table: Table, column: Column, values: Array, scale: Moments) -> Moments:
    seconds = np.round((values - _EXCEL_1970) * DAY) if scale.form == _EXCEL else values * (scale.unit or 1)
    stray = (seconds < 1e8) & (scale.unit != DAY) | (seconds < -2e9) | (seconds > LAST_MOMENT)
    for index in np.flatnonzero(stray & scale.calendar)[:1]:
        raise table.bad_rows(stray, column, f"{column.cells[index]!r} is no date among these {scale.form}")
    return scale._replace(seconds=seconds)


def _written(table: Table, column: Column) -> Array:
    readings = readings_of(column.cells)
    unread = undated(readings)
    for index in np.flatnonzero(unread).tolist():
        cell = column.cells[index].strip()[:60]
        if has_unclear_place(visible(column.cells[index])):
            cause = f"the zone of {cell!r} is unknown, or its offset from UTC is unclear at that time: write the offset"
            raise table.error(index, column, cause)
        if zone := unclear_zone(visible(column.cells[index])):
            name = quoted(column.name)
            option = shlex.quote(f"{name} = replace({name}, '{zone}', '+HH:MM')")
            cause = (
                f"the zone {zone} in {cell!r} is unknown, or has several meanings. Put its offset from UTC in place "
                f"of +HH:MM, and pass --compute {option}"
            )
            raise table.error(index, column, cause)
    cell = column.cells[unread.argmax()].strip()[:60]
    cause = f"{cell!r} is not a date such as 2015-07-01, 1/7/2015 14:30 or July 1, 2015"
    table.reject(unread, column, cause if cell else "the date is empty")
    return readings


def _order(table: Table, written: dict[Column, Array], form: str | None) -> int:
    """The order of day and month, as an index in DATE_ORDERS. Dates with dots have the day first if they all can."""
    against = [_first({column: np.isnan(read[:, order]) for column, read in written.items()}) for order in (0, 1)]
    if form in DATE_ORDERS:
        if found := against[DATE_ORDERS.index(form)]:
            raise table.error(*found, f"{_cell(*found)!r} is no date when read {form}")
        return DATE_ORDERS.index(form)
    if against[0] and against[1]:
        earlier, later = sorted([against[0], against[1]], key=lambda found: found[0])
        cause = f"{_cell(*later)!r} has day and month in another order than {_cell(*earlier)!r}"
        raise table.error(*later, f"{cause} in row {table.rows[earlier[0]]}")
    if against[0] or against[1]:
        return int(bool(against[0]))
    doubt = _first({column: read[:, 0] != read[:, 1] for column, read in written.items()})
    if doubt and not re.search(r"\d\. ?\d+\. ?\d", _cell(*doubt)):
        cause = f"day and month cannot be told apart in {_cell(*doubt)!r}, and no other date settles it"
        raise table.error(*doubt, f"{cause}: pass --dates day-first or --dates month-first")
    return 0


def _first(masks: dict[Column, Array]) -> tuple[int, Column] | None:
    """The row index and the column of the first cell that its column's mask selects."""
    return next(((int(mask.argmax()), column) for column, mask in masks.items() if mask.any()), None)


def _cell(index: int, column: Column) -> str:
    return column.cells[index].strip()


def _zoned(table: Table, column: Column, clock: Array, offsets: Array, form: str) -> Moments:
    plain = np.isnan(offsets)
    for index in np.flatnonzero(plain != plain[0])[:1]:
        cause = f"only one of {_cell(index, column)!r} and {_cell(0, column)!r} has a time zone"
        raise table.error(index, column, cause)
    return Moments(clock.copy(), form) if plain[0] else Moments(clock - offsets, form, offsets=offsets.copy())
