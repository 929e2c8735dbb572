"""A log as named columns, with the messages that point at one of its cells."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from olp_gym.logs.read.column import Cell, Column, cell_text
from olp_gym.logs.read.header import Heading, check_count, check_no_header, is_data, leading_comments, usual_width
from olp_gym.logs.read.numbers import MARKS, count_numbers, tidy
from olp_gym.support import Array, OLPError, unknown
from olp_gym.support.limits import HEAD_ROWS, MAX_BIDS, MAX_COLUMNS, MAX_MAGNITUDE, MAX_NUMBERS, check_so_far

BID_NAMES = ("bid", "price", "revenue", "value", "reward")
_CHUNK_ROWS = 500  # few enough to stay in the cache, and to die before the garbage collector scans them
Row = Sequence[Any]


class NoHeader(OLPError):
    """No row names the bids, so the file may be no log at all."""


class BadRows(OLPError):
    """Some rows cannot be played, whatever the options say. `--skip-bad-rows` leaves them out."""

    rows: Sequence[int] = ()
    """Their numbers in the file."""
    cause = ""
    """What is wrong with the first."""

    def offering_to_skip(self) -> BadRows:
        which = "this row" if len(self.rows) == 1 else f"the {len(self.rows):,} rows with this fault"
        self.args = (f"{self}\nTo leave out {which}, pass --skip-bad-rows",)
        return self


def bad_rows(where: str, rows: Sequence[int], cause: str) -> BadRows:
    """The `cause` starts with the place of the first of the `rows`."""
    error = BadRows(f"{where}, {cause}")
    error.rows, error.cause = rows, cause
    return error


def visible(cell: Any) -> str:
    """A cell's text without stray spaces and invisible characters."""
    text = cell_text(cell)
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKC", text) if unicodedata.category(c) != "Cf")
    return " ".join(text.split())


def folded(name: Any) -> str:
    """A header as it is compared: letter case, stray spaces and invisible characters do not count."""
    return visible(name).casefold()


def new_column(name: str, text_columns: Sequence[str]) -> Column:
    """An empty column, which keeps its cells as text if it is among the `text_columns`."""
    return Column(name, folded(name) in map(folded, text_columns))


def names_bid(name: Any, bid_column: str | None) -> bool:
    """Whether a header names the bid column. By default a unit may follow, as in `Price (EUR)`."""
    if bid_column is not None:
        return folded(name) == folded(bid_column)
    return re.sub(r" ?[(\[].*[)\]]$| ?[$€£]$", "", folded(name)) in BID_NAMES


def check_cells(where: str, rows: int, columns: int) -> None:
    """Refuse a table past the limits."""
    check_so_far(f"rows in {where}", rows, MAX_BIDS)
    check_so_far(f"columns in {where}", columns, MAX_COLUMNS)
    check_so_far(f"cells in {where}", rows * columns, MAX_NUMBERS)


@dataclass(eq=False)
class Table:
    where: str
    columns: list[Column]
    rows: Array
    """The number in the file of each row of data."""
    notes: list[str] = field(default_factory=list)
    decimal: str | None = None
    """The decimal mark that the user gave."""
    usual_point: bool = True
    """Whether `1.234`, with nothing else to go by, has a decimal point. Not so between semicolons."""
    doubts: list[str] = field(default_factory=list)
    """The readings that may not be what the user meant, each with the options that settle it."""
    skipped: tuple[BadRows, ...] = ()
    """The rows that were left out, by their fault."""
    may_have_totals: bool = True
    """False where every row is known to be a bid, as a live one is."""
    nested: frozenset[str] = frozenset()
    """The names of the parts of typed columns, which are taken for resources only if no plain column is."""
    folder_keys: frozenset[str] = frozenset()
    """The names of the columns that come from folders such as `shard=3`, which are resources only if picked."""

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def error(self, index: int, column: Column, message: str) -> OLPError:
        return OLPError(f"{self.where}, row {self.rows[index]}, column {column.name!r}: {message}")

    def refuse(self, bad: Array, column: Column, message: str) -> None:
        """Raise the error for the first row that is `bad`, if there is one."""
        if bad.any():
            raise self.error(int(bad.argmax()), column, message)

    def bad_rows(self, bad: Array, column: Column, message: str) -> BadRows:
        """The error for rows that could be left out. The `message` is about the first."""
        rows = self.rows[bad].tolist()
        return bad_rows(self.where, rows, f"row {rows[0]}, column {column.name!r}: {message}")

    def reject(self, bad: Array, column: Column, message: str) -> None:
        """As `refuse`, where the rows are at fault and not the way in which they are read."""
        if bad.any():
            raise self.bad_rows(bad, column, message)

    def take(self, kept: Array) -> Table:
        """The table of the `kept` rows, which keep their numbers."""
        return replace(self.copy(), columns=[column.take(kept) for column in self.columns], rows=self.rows[kept])

    def copy(self) -> Table:
        """The same columns, with notes and doubts of its own."""
        return replace(self, notes=list(self.notes), doubts=list(self.doubts))

    def not_a_number(self, column: Column, cell: Cell, test: Callable[[str], Any] = count_numbers) -> BadRows:
        """`cell` is the first that fails the `test`."""
        bad = column.failing(test)
        bad[cell.index_] = True
        hint = "" if cell.text.isascii() else " If its letters look wrong, name the file's code page with --encoding."
        return self.bad_rows(bad, column, f"{cell.text!r} is not a number.{hint}")

    def find(self, name: Any) -> Column:
        """The column with this header."""
        found = [column for column in self.columns if folded(column.name) == folded(name)]
        if not found:
            raise unknown(f"column of {self.where}:", str(name), filter(None, self.names))
        if len(found) > 1:
            raise OLPError(f"{self.where} has {len(found)} columns named {found[0].name!r}: rename one")
        return found[0]

    def find_each(self, *names: str | None) -> list[Column]:
        """The columns of those `names` that are not None."""
        return [self.find(name) for name in names if name is not None]

    def has(self, name: Any) -> bool:
        return folded(name) in map(folded, self.names)

    def numbers(self, column: Column) -> Array:
        """The column's values, NaN where empty. Anything that is not plainly a number is an error."""
        if column.first_word is not None:
            raise self.not_a_number(column, column.first_word)
        if len(column.currencies) > 1:
            first, other = sorted(column.currencies.values())[:2]
            raise self.error(other.index_, column, f"{other.text!r} is in another currency than {first.text!r}")
        values = column.values(self._mark(column))
        self.reject(np.abs(values) > MAX_MAGNITUDE, column, f"the number is infinite or beyond ±{MAX_MAGNITUDE:g}")
        return values

    def _mark(self, column: Column) -> str:
        if self.decimal in column.faults:
            index, text = column.faults[self.decimal]
            raise self.error(index, column, f"{text!r} is not a number with the decimal mark {self.decimal!r}")
        if not column.marks:
            first, later = sorted(column.faults.values())
            raise self.error(later.index_, column, f"{later.text!r} has another decimal mark than {first.text!r} above")
        if self.decimal or column.first_ambiguous is None or len(column.marks) == 1:
            return self.decimal or column.marks[0]
        settled = {other.marks[0] for other in self.columns if len(other.marks) == 1 and not other.first_word}
        cell = column.first_ambiguous
        if len(settled) == 1:
            return settled.pop()
        if self.usual_point and not settled and "," not in cell.text:
            return MARKS[0]
        message = f"{cell.text!r} may have a decimal mark or a thousands separator, and nothing settles which"
        raise self.error(cell.index_, column, f"{message}: pass --decimal . or --decimal ,")


def _blank(row: Row) -> bool:
    return not any(cell_text(cell).strip() for cell in row)


def _width(row: Row) -> int:
    return sum(not _blank([cell]) for cell in row)


def find_header(head: Sequence[Row], bid_column: str | None, text_columns: Sequence[str] = ()) -> int | None:
    """The row that names the bid column, or else the first that names the most of the `text_columns`."""
    top = _header_of_bids(head, bid_column)
    if top is not None or not text_columns:
        return top
    wanted = set(map(folded, text_columns))
    hits = [len(wanted.intersection(map(folded, row))) for row in head]
    naming = [index for index, count in enumerate(hits) if count]
    # A row of values may hold words of an expression by chance, such as IN and NULL.
    return max(naming, key=lambda index: (not is_data(head[index], head[index + 1 :][:10]), hits[index]), default=None)


def _likely_header(head: Sequence[Row]) -> int | None:
    """With no name to go by: the first row that fills more than half of the widest, which passes over titles."""
    widths = list(map(_width, head))
    wide = [index for index, width in enumerate(widths) if 2 * width > max(widths)]
    if wide and wide[0] and 0 < widths[wide[0] - 1] < len(head[wide[0] - 1]) == len(head[wide[0]]):
        return wide[0] - _has_numbers(head[wide[0]])  # a header with many blanks
    return wide[0] if wide else None


def _has_numbers(row: Row) -> bool:
    return any(count_numbers(tidy(cell_text(cell))[0]) for cell in row)


def _header_of_bids(head: Sequence[Row], bid_column: str | None) -> int | None:
    """The row that names the bid column and has a number below that name, or else the first that names it."""
    filled = [index for index, row in enumerate(head) if not _blank(row)]
    named: list[int] = []
    for index, below in zip(filled, [*filled[1:], None], strict=False):
        places = [i for i, cell in enumerate(head[index]) if names_bid(cell, bid_column)]
        if places and _width(head[index]) > 1:
            cells = [] if below is None else head[below][places[0] : places[0] + 1]
            if _has_numbers(cells):
                return named[0] if named and head[named[0]] == head[index] else index
            named.append(index)
    return named[0] if named else None


def no_bid_column(where: str, names: Iterable[Any], bid_column: str | None) -> OLPError:
    listed = [text[:40] for name in islice(names, 40) if (text := cell_text(name).strip())]
    if bid_column is not None:
        return unknown(f"bid column of {where}:", bid_column, listed)
    return NoHeader(
        f"{where} has no header with a column named {', '.join(BID_NAMES)} and one for a resource. Name the column of "
        f"the bids with --bid-column. Found: {', '.join(listed) or 'nothing'}. With no price, --bid-value 1 counts "
        "admissions, and --compute makes a price from other columns."
    )


def _header_index(where: str, head: Sequence[Row], bid_column: str | None, text_columns: Sequence[str]) -> int:
    top = find_header(head, bid_column, text_columns)
    if top is None:
        top = _likely_header(head)
        if top is not None and is_data(head[top], head[top + 1 :]):
            cells = ", ".join(cell_text(cell).strip()[:20] for cell in head[top][:10])
            raise NoHeader(
                f"{where} has no header: row {top + 1} holds values ({cells}). Give a name for each of its columns "
                f"({len(head[top])}) with --names, as in --names price,cpu,mem"
            )
        if top is None or top == len(head) - 1 or bid_column is not None or _has_numbers(head[top]):
            raise no_bid_column(where, [] if top is None else head[top], bid_column)
    width = usual_width(head[top + 1 :], head[top])
    if width != len(head[top]) and sum(not _blank(row) for row in head[top + 1 :]) > 1:
        raise NoHeader(
            f"{where} is no table under one header: row {top + 1} has {len(head[top])} cells, and most rows below it "
            f"have another number, such as {width}"
        )
    return top


def header_of(where: str, head: Sequence[Row], heading: Heading) -> tuple[int, list[str]]:
    """The index of the header, and its names. A `given` one is just above the data, unless the file has that row."""
    if not (given := heading.given):
        top = _header_index(where, head, heading.bid_column, heading.text_columns)
        return top, [" ".join(cell_text(cell).split()) for cell in head[top]]
    first = leading_comments(head)
    check_count(where, given, usual_width(head[first:], given))
    for index, row in enumerate(head):
        if list(filter(None, map(folded, row))) == list(filter(None, map(folded, given))):
            return index, list(given)
    if first < len(head) and len(head[first]) == len(given):
        check_no_header(where, first + 1, head[first], head[first + 1 :])
    return first - 1, list(given)


def table_of_rows(where: str, rows: Iterator[Row], heading: Heading, typed: bool, skip: bool | None = None) -> Table:
    """The table below the header, or under the `given` one. The cells are all text unless `typed`.

    `skip` says whether to leave out rows with too few or too many cells, where the user has that choice.
    """
    head = list(islice(rows, HEAD_ROWS))
    top, names = header_of(where, head, heading)
    check_cells(where, 0, len(names))
    named = max(i for i, name in enumerate(names) if name) + 1  # a row may lack the nameless cells after these
    columns, numbers, skipped, first = [new_column(name, heading.text_columns) for name in names], [], 0, top + 2
    misfits: list[int] = []
    fault = None
    chunk = head[top + 1 :] or list(islice(rows, 1))
    while chunk:
        kept = [i for i, row in enumerate(chunk) if (not _blank(row) if typed else "".join(row).strip())]
        check_cells(where, columns[0].count + len(kept), len(columns))
        skipped += len(chunk) - len(kept)
        for i in [i for i in kept if len(chunk[i]) != len(names)]:
            if cause := _misfit(chunk[i], names, named):
                misfits.append(first + i)
                fault = fault or bad_rows(where, misfits, f"row {first + i}{cause}")
                kept.remove(i)
            chunk[i] = [*chunk[i], *[""] * len(names)][: len(names)]
        if fault and not skip:
            raise OLPError(str(fault) + "\nTo leave out such rows, pass --skip-bad-rows" * (skip is not None))
        for column, cells in zip(columns, zip(*(chunk[i] for i in kept), strict=True), strict=False):
            column.add_typed(cells) if typed else column.add_text(cells)
        numbers.append(np.array(kept, np.int64) + first)
        first += len(chunk)
        chunk = list(islice(rows, _CHUNK_ROWS))
    titles = sum(not _blank(row) for row in head[: top + 1 if heading.given else top])
    place = f"the values start in row {top + 2}" if heading.given else f"the header is in row {top + 1}"
    notes = [f"{place}; rows of text above it: {titles}"] * bool(titles)
    notes += [f"empty rows skipped: {skipped}"] * bool(skipped)
    numbered = np.concatenate([np.empty(0, np.int64), *numbers])
    return Table(where, columns, numbered, notes, skipped=(fault,) if fault else ())


def _misfit(row: Row, names: list[str], fewest: int) -> str | None:
    """What to say after the row's number, unless it has the `fewest` cells and any beyond the `names` are blank."""
    if len(row) >= fewest and _blank(row[len(names) :]):
        return None
    counts = f"it has {len(row)} cell{'s' * (len(row) > 1)}, and the header has {len(names)}"
    if not _has_numbers(row):
        return f": {counts}. If {cell_text(row[0])[:40]!r} starts a note or a comment, delete that line"
    if len(row) < len(names):
        return f", column {names[len(row)]!r}: the row is cut short: {counts}"
    return f", after column {names[-1]!r}: {counts}. Is a separator inside a cell that has no quotes?"
