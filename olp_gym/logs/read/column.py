"""One column of a log, read in chunks, under both decimal marks until its cells rule one out."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import compress
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from olp_gym.logs.read.numbers import MARKS, count_numbers, neutral, parse, tidy
from olp_gym.logs.read.units import BOOLEANS, first_non_quantity
from olp_gym.support import Array

_MISSING = re.compile(r"(?im)^(?:-+|\?+|n\.?/?a\.?|nan|null|none|-?inf(?:inity)?|#[\w/!?]+)$")
_BARE = re.compile(r"(?m)^-?[0-9]+(?:\.[0-9]+|e[+-]?[0-9]+)?$")
_SAMPLE = 500
_TOTAL = re.compile(
    r"(?im)^\W*(?:grand |sub-?)?(?:totals?|totale|totaal|sum|summe|somme|suma|gesamt|average|mean)\b\W*$"
)


class Cell(NamedTuple):
    index_: int
    text: str


def cell_text(cell: Any) -> str:
    """A cell of a spreadsheet or a DataFrame as text. Missing values are empty, and midnight is left off a date."""
    if isinstance(cell, str):
        return cell
    if cell is None or str(cell) in ("nan", "<NA>", "NaT"):
        return ""
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return str(cell).removesuffix(".0")


def _typed(cell: Any) -> str:
    if isinstance(cell, bool | np.bool_):
        return str(cell).upper()
    if isinstance(cell, timedelta):
        return str(timedelta(seconds=cell.total_seconds()))
    if isinstance(cell, Real | Decimal) and cell == cell and abs(float(cell)) < np.inf:
        return neutral(float(cell))
    return cell_text(cell)


class Column:
    """What is known of a column so far. Indices count the rows of data, from 0."""

    def __init__(self, name: str, keeps_text: bool = False) -> None:
        self.name, self.count, self.keeps_text = name, 0, keeps_text
        """Typed cells that it `keeps_text` of stay whole: a long id has all its digits, and a date can be read."""
        self.numbers = self.words = 0
        self.faults: dict[str, Cell] = {}
        """For a decimal mark that is ruled out, the first cell that did so."""
        self.first_word: Cell | None = None
        self.first_ambiguous: Cell | None = None
        """The first cell whose value depends on the decimal mark, as that of `1,234` does."""
        self.currencies: dict[str, Cell] = {}
        self.totals: list[int] = []
        """The cells that read like the label of a totals row."""
        self.quantities: list[str] = []
        """The chunks from the first that is not all numbers, while every cell is a quantity such as `16Gi` or TRUE."""
        self.numbers_above: dict[str, list[Array]] = {}
        """The chunks before the `quantities`, under each decimal mark."""
        self.first_non_quantity: Cell | None = None
        self.some_numbers: list[float] = []
        """A sample of the numbers that stand among words."""
        self.sample: list[str] = []
        """Some of its cells in their order, if it has words."""
        self._chunks: dict[str, list[Array]] = {mark: [] for mark in MARKS}
        self._source: list[str | Array | list[Any]] = []
        """Each chunk as it came: lines of text, an array of numbers or dates, or typed cells."""

    def add_numbers(self, values: Array) -> None:
        """Add cells that are numbers already, NaN where empty."""
        self._source.append(values)
        if self.quantities:
            self.quantities.append("\n".join(map(_typed, values.tolist())))
        for chunks in self._chunks.values():
            chunks.append(values)
        self.numbers += int((~np.isnan(values)).sum())
        self.count += len(values)

    def add_dates(self, values: Array) -> None:
        """Add an array of numpy's dates, which become text only if the `cells` are asked for."""
        self.add_text(["a date"] * len(values) or [""])
        self._source[-1], self.sample = values, list(map(cell_text, values[:: len(values) // _SAMPLE + 1]))

    def add_typed(self, cells: Sequence[Any]) -> None:
        """Add cells of any type."""
        if self.keeps_text:
            self.add_text([_typed(cell) if isinstance(cell, float) else cell_text(cell) for cell in cells])
            self._source[-1] = list(cells)
        elif set(map(type, cells)) <= {int, float, type(None)}:
            self.add_numbers(np.array(cells, float))
        else:
            self.add_text([_typed(cell) for cell in cells])

    def add_text(self, cells: Sequence[str]) -> None:
        """Add cells of text."""
        text = "\n".join(cells)
        if text.count("\n") != len(cells) - 1:
            cells = [cell.replace("\n", " ") for cell in cells]
            text = "\n".join(cells)
        self._source.append(text)
        (text, currencies), first = tidy(text), self.count
        self.count += len(cells)

        def cell(index: int) -> Cell:
            return Cell(first + index, cells[index].strip()[:60])

        for sign in currencies - self.currencies.keys():
            self.currencies[sign] = cell(next(i for i, written in enumerate(cells) if sign in written))
        chunks_above = dict(self._chunks)
        if not self._parse_numbers(text, cell):
            self._count_words(text, cells, cell)
            self._keep_quantities(text, chunks_above, cell)

    def _parse_numbers(self, text: str, cell: Callable[[int], Cell]) -> bool:
        """Read a chunk under each decimal mark that is still possible, and say whether any of them fits."""
        read: list[Array] = []
        for mark in self.marks:
            values = read[0] if read and not any(each in text for each in MARKS) else parse(text, mark)
            if isinstance(values, int):
                self.faults[mark] = cell(values)
                del self._chunks[mark]
            else:
                self._chunks[mark].append(values)
                read.append(values)
        if len(read) == 2 and self.first_ambiguous is None and (differ := np.abs(read[0] - read[1]) > 0).any():
            self.first_ambiguous = cell(int(differ.argmax()))
        self.numbers += int((~np.isnan(read[0])).sum()) if read else 0
        return bool(read)

    def _count_words(self, text: str, cells: Sequence[str], cell: Callable[[int], Cell]) -> None:
        """Count and sample a chunk that is not all numbers."""
        lines, numbers = text.split("\n"), count_numbers(text)
        words = len(lines) - lines.count("") - numbers
        self.numbers, self.words = self.numbers + numbers, self.words + words - len(_MISSING.findall(text))
        if words and len(self.sample) < _SAMPLE:
            self.sample += cells[:: len(cells) // 40 + 1]
        if words and self.first_word is None:
            self.first_word = cell(next(i for i, line in enumerate(lines) if line and not count_numbers(line)))
        if numbers and len(self.some_numbers) < _SAMPLE:
            self.some_numbers += map(float, _BARE.findall(text)[:_SAMPLE])
        if _TOTAL.search("\n".join(set(lines))):
            self.totals += [cell(i).index_ for i, line in enumerate(lines) if _TOTAL.match(line)]

    def _keep_quantities(self, text: str, chunks_above: dict[str, list[Array]], cell: Callable[[int], Cell]) -> None:
        if self.first_non_quantity:
            return
        self.numbers_above = self.numbers_above or chunks_above
        self.quantities.append(text)
        if (index := first_non_quantity(text)) is not None:
            self.quantities, self.numbers_above, self.first_non_quantity = [], {}, cell(index)

    @cached_property
    def cells(self) -> list[str]:
        """As they are written. Ask for them only once the column is whole."""
        chunks = (chunk.split("\n") if isinstance(chunk, str) else map(cell_text, chunk) for chunk in self._source)
        return [cell for chunk in chunks for cell in chunk]

    def take(self, kept: Array) -> Column:
        """The column as it would be read from a file that had only the `kept` rows."""
        column, end = Column(self.name, self.keeps_text), 0
        for chunk in self._source:
            cells = chunk.split("\n") if isinstance(chunk, str) else chunk
            wanted, end = kept[end : end + len(cells)], end + len(cells)
            if isinstance(cells, np.ndarray):
                (column.add_dates if cells.dtype.kind == "M" else column.add_numbers)(cells[wanted])
            elif wanted.any():
                add = column.add_text if isinstance(chunk, str) else column.add_typed
                add(list(compress(cells, wanted.tolist())))
        return column

    def failing(self, test: Callable[[str], Any]) -> Array:
        """Which cells are not empty and, once they are tidy, fail the `test`."""
        distinct = list(set(self.cells))
        tidied = tidy("\n".join(cell.replace("\n", " ") for cell in distinct))[0].split("\n")
        failed = {cell for cell, text in zip(distinct, tidied, strict=True) if text and not test(text)}
        return np.array([cell in failed for cell in self.cells])

    @property
    def is_boolean(self) -> bool:
        cells = (cell for text in self.quantities for cell in set(text.lower().split("\n")))
        return bool(self.quantities) and all(cell in BOOLEANS or not cell for cell in cells)

    @property
    def marks(self) -> list[str]:
        """The decimal marks under which every cell is a number or empty."""
        return list(self._chunks)

    def values(self, mark: str) -> Array:
        return np.concatenate(self._chunks[mark])
