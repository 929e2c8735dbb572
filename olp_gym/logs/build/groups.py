"""Which rows of a log are the options of one bid."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.logs.read.column import Column
from olp_gym.logs.read.table import Table, visible
from olp_gym.scenarios.packing import packed
from olp_gym.support.arrays import Array

_WHOLE = re.compile(r"([+-]?[0-9]+)(?:\.0{1,2}|,0{1,2})")
_SHORTENED = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]{2}")
_STRAY = re.compile(r"[\udc80-\udcff]")
MISSING = ("", "nan", "null", "none", "n/a", "#n/a", "#error", "#formula_with_no_value")


class Groups(NamedTuple):
    owners: Array
    """The bid of each row. Bids are numbered in the order of their first rows."""
    first_rows: Array
    """The index of each bid's first row."""

    def rows_of(self, part: slice) -> Array:
        """Which rows belong to this part of the bids."""
        return (part.start <= self.owners) & (self.owners < part.stop)

    def total_demand(self, demand: Array, part: slice) -> Array:
        """What the `part` would use if each bid got the mean of its options, as it gets one at most."""
        rows = self.rows_of(part)
        options = np.bincount(self.owners)[self.owners[rows], None]
        return (np.maximum(demand[rows], 0.0) / options).sum(axis=0)

    def instance(self, bids: Array, demand: Array, part: slice, capacity: Array, integral: bool) -> Instance:
        """Every part has room for as many options as the whole log, so that an agent can play them all."""
        rows, options = self.rows_of(part), int(np.bincount(self.owners).max())
        owners = self.owners[rows] - part.start
        return packed(part.stop - part.start, owners, bids[rows], demand[rows], capacity, integral, options)


def label_text(cell: str) -> str:
    """A cell as it is matched with others. One stray byte makes a whole UTF-8 file read as Windows-1252: undo that."""
    if not cell.isascii():
        with suppress(UnicodeError):
            mixed = cell.encode("cp1252").decode(errors="surrogateescape")
            cell = _STRAY.sub(lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252"), mixed)
    return visible(cell)


def read_groups(table: Table, column: Column) -> Groups:
    """Cells are compared as text, which keeps every digit of a long id. Stray spaces and a last `.0` do not count."""
    numbers: dict[str, int] = {}
    owners = np.empty(len(column.cells), np.int64)
    for index, cell in enumerate(column.cells):
        label = whole[1] if (whole := _WHOLE.fullmatch(text := label_text(cell))) else text
        if label not in numbers:
            if label.casefold() in MISSING:
                cause = f"{label!r} is no group" if label else "the group is empty"
                raise table.error(index, column, f"{cause}: every row must name its bid")
            if _SHORTENED.fullmatch(label):
                raise table.error(index, column, f"{label!r} is an id that has lost digits: export the column as text")
            if "\ufffd" in label:
                raise table.error(index, column, f"{label!r} has lost letters: name the code page with --encoding")
            numbers[label] = len(numbers)
        owners[index] = numbers[label]
    alike: dict[str, str] = {}
    for label in numbers:
        if (other := alike.setdefault(label.casefold().lstrip("0"), label)) != label:
            table.notes.append(f"groups that are written differently, as {other!r} and {label!r}, are different bids")
            break
    return Groups(owners, np.unique(owners, return_index=True)[1])
