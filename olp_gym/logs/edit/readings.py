"""The SQL types that a column may have in an expression, the likeliest first."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from olp_gym.logs.read import Column, Table, read_moments, readings_of, undated, visible
from olp_gym.logs.read.lengths import DAY, HOUR, moment_text, parse_length
from olp_gym.logs.read.numbers import count_numbers
from olp_gym.logs.read.quantities import read_quantities
from olp_gym.logs.read.units import BOOLEANS, CLOCK, clock_seconds
from olp_gym.support import Array, OLPError

_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")  # as a number it would lose digits
_TIME_OF_DAY = re.compile(r"(?:[01]?[0-9]|2[0-3]):[0-5][0-9](?::[0-5][0-9])?")


class Reading(NamedTuple):
    values: Any
    """An array of pyarrow, in which an empty cell is null."""
    unread: Array | None = None
    """The cells that are null because they are not of this type."""
    kind: str = "a number"
    notes: tuple[str, ...] = ()


def column_readings(table: Table, column: Column, expression: str, dates: str | None) -> list[Reading]:
    """A column of numbers or dates is read as those first, unless it has words that the `expression` may look for."""
    import pyarrow

    written = column.cells
    tidy = {cell: visible(cell) for cell in set(written)}
    cells, distinct = [tidy[cell] for cell in written], set(tidy.values()) - {""}
    empty = "" if "''" in expression and not re.search(r"(?i)\bnull\b", expression) else None
    text = Reading(pyarrow.array([cell or empty for cell in cells], pyarrow.string()))
    as_text = _is_used_as_text(column.name, expression)
    if column.first_word and _is_parsed(column.name, expression):
        return [text]
    if not distinct:
        return [text, *(Reading(pyarrow.nulls(len(cells), kind)) for kind in ("float64", "timestamp[us]"))]
    if column.first_word is None:
        numbers = _numbers(table.numbers(column) if table.decimal or column.first_ambiguous else _plain(table, column))
        is_code = any(map(_CODE.fullmatch, distinct)) or (as_text and "" in tidy.values())
        return [text, *numbers] if is_code and as_text else [*numbers, text]
    if all(cell.lower() in BOOLEANS for cell in distinct):
        truths = np.array([BOOLEANS.get(cell.lower(), np.nan) for cell in cells])
        typed = [Reading(pyarrow.array(truths == 1, mask=np.isnan(truths))), *_numbers(truths)]
    elif _are_dates(distinct):
        return _dates(table, column, cells, text, as_text, dates)
    elif all(map(CLOCK.fullmatch, distinct)):
        return [*_clocks(table, column, cells, distinct), text]
    else:
        typed = _numbers_among_words(table, column) + _intervals(cells, {cell: parse_length(cell) for cell in distinct})
        as_text = as_text or column.words > column.numbers
    return [text, *typed] if as_text else [*typed, text]


def _is_parsed(name: str, expression: str) -> bool:
    """Whether the expression reads the column's text itself, with `strptime` or as an interval."""
    column = rf"(?<!\w){re.escape(name)}(?!\w)"
    return bool(re.search(rf"(?i)strptime\s*\([^)]*{column}|{column}\"?\s*(?:::|as)\s*interval", expression))


def _is_used_as_text(name: str, expression: str) -> bool:
    """Whether the column is compared with a string, or joined to one."""
    column = rf"(?<!\w)\"?{re.escape(name)}\"?(?!\w)\s*"
    compared = r"(?:not\s+)?(?:==?|<>|!=|,|in\s*[(\[]|is\s+(?:not\s+)?distinct\s+from)\s*'"
    cast = r"::\s*(?:varchar|text)|as\s+(?:varchar|text)"
    joined = rf"{column}(?:\|\||{cast})|\|\|\s*{column}|concat[^()]*\([^()]*{column}"
    return bool(re.search(rf"(?i){column}{compared}|'\s*(?:==?|<>|!=)\s*{column}|{joined}", expression))


def _plain(table: Table, column: Column) -> Array:
    """Ids and nanoseconds may be larger than an amount."""
    return column.values(column.marks[0]) if column.marks and len(column.currencies) < 2 else table.numbers(column)


def _numbers(values: Array, unread: Array | None = None) -> list[Reading]:
    """Whole numbers are integers. Only the narrow ones can be added to a date."""
    import pyarrow

    missing, filled = np.isnan(values), np.nan_to_num(values)
    largest = np.abs(filled).max() if (filled % 1 == 0).all() else np.inf
    kinds = [kind for kind, bound in (("int64", 2**53), ("int32", 2**31)) if largest < bound] or ["float64"]
    return [Reading(pyarrow.array(filled.astype(kind), mask=missing), unread) for kind in kinds]


def _numbers_among_words(table: Table, column: Column) -> list[Reading]:
    """Amounts with units are never integers, which could be added to a date as if they were days."""
    import pyarrow

    with suppress(OLPError):
        amounts = read_quantities(view := replace(table, notes=[]), column)
        return [Reading(pyarrow.array(amounts, from_pandas=True), notes=tuple(view.notes))]
    words, values = column.failing(count_numbers), np.full(column.count, np.nan)
    if not column.numbers:
        return []
    with suppress(OLPError):
        values[~words] = replace(table, rows=table.rows[~words]).numbers(column.take(~words))
        return _numbers(values, words)
    return []


def _clocks(table: Table, column: Column, cells: list[str], distinct: set[str]) -> list[Reading]:
    """Cells such as `08:30:00`, as times of day, as hours, and as intervals."""
    import pyarrow

    readings = _numbers_among_words(table, column)
    readings += _intervals(cells, dict.fromkeys(distinct) | clock_seconds(distinct))
    has_one_form = len({cell.count(":") for cell in distinct}) == 1
    if has_one_form and all(map(_TIME_OF_DAY.fullmatch, distinct)):
        seconds = {cell: round(length) for cell, length in clock_seconds(distinct, HOUR).items()}
        readings.insert(0, Reading(pyarrow.array(list(map(seconds.get, cells)), pyarrow.time32("s"))))
    return readings


def _intervals(cells: list[str], seconds: Mapping[str, float | None]) -> list[Reading]:
    """A reading as intervals, if each cell that is not empty has its `seconds`."""
    import pyarrow

    microseconds = {cell: round(each * 1e6) for cell, each in seconds.items() if each is not None and each < 1e12}
    if len(microseconds) < len(seconds):
        return []
    return [Reading(pyarrow.array(list(map(microseconds.get, cells)), pyarrow.duration("us")))]


def _are_dates(cells: set[str]) -> bool:
    """Whether at least half of the different cells are."""
    sample = sorted(cells)[:: len(cells) // 200 + 1]
    return bool(undated(readings_of(sample)).mean() <= 0.5)


def _dates(
    table: Table, column: Column, cells: list[str], text: Reading, as_text: bool, form: str | None
) -> list[Reading]:
    """Beside words such as `Unknown`, the text of a date is in ISO form, so that it sorts as the date does."""
    import pyarrow

    missing, seconds = undated(readings_of(cells)), np.zeros(len(cells))
    dated = Column(column.name, keeps_text=True)
    dated.add_text([cell for cell, out in zip(cells, missing, strict=True) if not out])
    moments = read_moments(replace(table, rows=table.rows[~missing]), [[dated]], form)[dated]
    seconds[~missing], zoned = moments.seconds, moments.offsets is not None
    kind = pyarrow.timestamp("us", "UTC" if zoned else None)
    values = pyarrow.array(np.round(seconds * 1e6).astype(np.int64), kind, mask=missing)
    words = missing & np.array([bool(cell) for cell in cells])
    notes = (f"in an expression, the times of {column.name} are in UTC",) * zoned
    typed = Reading(values if zoned or (seconds % DAY).any() else values.cast("date32"), words, "a date", notes)
    if words.any() or (as_text and missing.any()):
        written = zip(text.values.to_pylist(), missing, seconds, strict=True)
        iso = [cell if out or zoned else moment_text(moment) for cell, out, moment in written]
        text = Reading(pyarrow.array(iso, pyarrow.string()))
        return [text, typed] if as_text else [typed, text]
    return [typed, text]
