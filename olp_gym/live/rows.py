"""Reads a live row just as its log was read.

Much of a reading depends on the other rows: the order of day and month, the decimal mark, a column's unit, the day
from which periods count. So a row is read below a sample of the log that settles all that, by the log's own reader,
and is refused if the sample then reads otherwise than it did in the whole log.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from olp_gym.live.forms import Form, column_key
from olp_gym.live.source import Source
from olp_gym.logs.assemble.cutting import Cut
from olp_gym.logs.read.column import Column
from olp_gym.logs.read.dates import readings_of
from olp_gym.logs.read.json_records import leaves
from olp_gym.logs.read.table import BadRows, Table, new_column
from olp_gym.support import Array, OLPError, unknown

_SPREAD, _MOST_SHAPES = 8, 16
_DIGITS = re.compile(r"[0-9]+")
_UNLIKE = (
    "with this row the log would be read otherwise than it was. Write its units, dates and zones as the log does. "
    "If it leaves later in the day than others arrive, and stays count by dates, start with nights=True"
)
Row = dict[str, Any]


@dataclass(frozen=True)
class RowReader:
    form: Form
    header: list[str]
    """All the columns of the log."""
    sample: dict[str, list[Any]]
    """The cells of those that are used."""
    usual_point: bool
    decimal: str | None
    digest: str
    """Of the sample's bids."""

    @classmethod
    def of(cls, source: Source, cut: Cut) -> RowReader:
        """`cut` has every bid of the source. The sample grows until it reads as it does there."""
        table, form, spread = source.table, source.form, _SPREAD
        kept, wanted = np.isin(table.rows, source.rows), set(map(column_key, [*form.needed, *form.optional]))
        named = zip(table.names, table.columns, strict=True)
        columns = {name: column.take(kept) for name, column in named if column_key(name) in wanted}
        arrivals = cut.arrivals
        earliest = [arrivals.rows[each.argmin()] for each in (arrivals.times, arrivals.first) if each is not None]
        telling = [index for column in columns.values() for index in _telling(column)]
        while True:
            chosen = np.isin(source.rows, earliest)
            chosen[[*telling, *np.linspace(0, len(chosen) - 1, spread).astype(int)]] = True
            for labels in source.labels:
                chosen = np.isin(labels, labels[chosen])
            sample = {name: _cells(column, chosen) for name, column in columns.items()}
            digest = _digest(cut, np.isin(arrivals.rows, source.rows[chosen]))
            reader = cls(form, table.names, sample, table.usual_point, table.decimal, digest)
            try:
                reader.check(*reader._cut([], 0))
            except OLPError:
                if chosen.all():
                    raise
                spread *= 4
            else:
                return reader

    def read(self, given: Any, through: int) -> tuple[Cut, Array]:
        """The periods of the sample and the `given` rows, at least `through` that index; and which arrivals are new."""
        rows = given if isinstance(given, list | tuple) and given else [given]
        return self._cut(list(map(self._row, rows)), through)

    def _row(self, given: Any) -> Row:
        """The cells under the log's own spelling of the names."""
        if not hasattr(given, "items") or getattr(given, "ndim", 1) != 1:
            raise OLPError(f"a row is a dict of the columns {', '.join(self.form.needed)}; got {type(given).__name__}")
        names, row = {column_key(name): name for name in self.header}, {}
        for key, cell in leaves(dict(given.items()), ""):
            if (name := names.get(column_key(key))) is None:
                raise unknown("column or resource", key, filter(None, self.header))
            if name in row:
                raise OLPError(f"the row has the column {name!r} twice")
            row[name] = float(str(cell)) if isinstance(cell, Decimal | np.floating) else cell
        if missing := [name for name in self.form.needed if names[column_key(name)] not in row]:
            raise OLPError(f"the row lacks the column{'s' * (len(missing) > 1)} {', '.join(missing)}")
        return row

    def _cut(self, rows: Sequence[Row], through: int) -> tuple[Cut, Array]:
        text_columns = self.form.text_columns
        columns = [new_column(name, text_columns) for name in self.sample]
        for column, cells in zip(columns, self.sample.values(), strict=True):
            column.add_typed([*cells, *(row.get(column.name) for row in rows)])
        numbers = np.roll(np.arange(columns[0].count) + 1, -len(rows))  # messages count the given rows from 1
        table = Table("decide_row", columns, numbers, [], self.decimal, self.usual_point, may_have_totals=False)
        lacking = [name for name in self.sample if not all(name in row for row in rows)]
        try:
            cut = self.form.cut(table, len(rows), lacking, through)
        except BadRows as error:  # without the offer to skip them
            raise OLPError(f"{table.where}, {error.cause}") from None
        return cut, cut.arrivals.rows <= len(rows)

    def check(self, cut: Cut, is_new: Array) -> None:
        """Refuse the new rows if they have changed how the sample is read."""
        if _digest(cut, ~is_new) != self.digest:
            raise OLPError(_UNLIKE)


def first_periods(cut: Cut) -> Array:
    """For each arrival, the first period that it is in."""
    periods = np.repeat(np.arange(len(cut.names)), np.diff(cut.edges))
    return periods[np.unique(cut.members, return_index=True)[1]]


def _digest(cut: Cut, chosen: Array) -> str:
    """Of the `chosen` arrivals, with their times and the names of their periods."""
    arrivals, names = cut.arrivals.select(chosen), [cut.names[index] for index in first_periods(cut)[chosen]]
    return arrivals.digest(repr(names).casefold(), *[arrivals.times] * cut.timed)


def _telling(column: Column) -> list[int]:
    """The cells that rule out a decimal mark or an order of day and month, and one of each shape, such as `16Gi`."""
    found = [cell.index_ for cell in column.faults.values()]
    if column.first_word is None:
        return found
    first = dict(zip(reversed(column.cells), range(column.count - 1, -1, -1), strict=True))
    shapes = {_DIGITS.sub("0", cell): index for cell, index in first.items()}
    no_date = np.isnan(readings_of(list(first))[:, :2])
    return [*found, *list(shapes.values())[:_MOST_SHAPES], *np.array(list(first.values()))[no_date.argmax(axis=0)]]


def _cells(column: Column, chosen: Array) -> list[Any]:
    """As text, but for fractions that came typed: as text they would tell of a decimal point."""
    cells = [column.cells[index] for index in np.flatnonzero(chosen)]
    is_typed = not (column.faults or column.first_ambiguous)
    return [float(cell) if is_typed and "." in cell else cell for cell in cells]
