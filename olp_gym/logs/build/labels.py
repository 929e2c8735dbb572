"""Periods that a column names, and their order in time."""

import re

import numpy as np

from olp_gym.logs.build.groups import MISSING, label_text
from olp_gym.logs.read.column import Column
from olp_gym.logs.read.dates import read_moments, readings_of
from olp_gym.logs.read.lengths import MONTHS, moment_text
from olp_gym.logs.read.table import Table
from olp_gym.support.arrays import Array

_WORDS = re.compile(r"\d+|[^\W\d_]+")


def read_labels(table: Table, column: Column, times: Array | None, form: str | None) -> tuple[list[str], Array]:
    """The names of the periods, oldest first, and the period of each row. `times` are those of `--time`."""
    names, periods = _distinct(table, column)
    if (~np.isnan(readings_of(names)[:, :2]).all(axis=1)).mean() > 0.5:
        dates = read_moments(table, [[column]], form)[column]
        starts, periods = np.unique(dates.seconds, return_inverse=True)
        zones = 0 if dates.offsets is None else dates.offsets[np.unique(periods, return_index=True)[1]]
        table.notes.append(f"periods are the values of {column.name}, read as {dates.form}")
        return list(map(moment_text, starts + zones)), periods
    if times is not None:
        counts = np.bincount(periods)
        middles = times[np.lexsort((times, periods))][counts.cumsum() - counts + counts // 2]
        order, rule = np.argsort(middles, kind="stable").tolist(), "in order of their middle bids' times"
    else:
        order, rule = _by_name(names, in_blocks=bool((np.diff(periods) >= 0).all()))
    table.notes.append(f"periods are the values of {column.name}, {rule}")
    return [names[index] for index in order], np.argsort(order)[periods]


def _distinct(table: Table, column: Column) -> tuple[list[str], Array]:
    """In order of their first rows. Letter case, stray spaces, leading zeros and a last `.0` do not count."""
    names: list[str] = []
    places: dict[str, int] = {}
    of_cell = {}
    for cell in dict.fromkeys(column.cells):
        label = re.sub(r"^0*(\d+)(?:[.,]00?)?$", r"\1", label_text(cell))
        if label.casefold() in (*MISSING, "na"):
            raise table.error(column.cells.index(cell), column, "the period is missing: every row must name one")
        of_cell[cell] = places.setdefault(label.casefold(), len(places))
        names += [label] * (len(places) > len(names))
    return names, np.array([of_cell[cell] for cell in column.cells])


def _by_name(names: list[str], in_blocks: bool) -> tuple[list[int], str]:
    """Rising, if names differ only in numbers or months. Blocks that count up and start again, as weeks do, stay."""
    words = [_WORDS.findall(name.casefold()) for name in names]
    shapes = {tuple(word for word in each if not word.isdecimal() and word not in MONTHS) for each in words}
    keys = [_numbers(name, each) for name, each in zip(names, words, strict=True)]
    given, rising = list(range(len(names))), sorted(range(len(names)), key=keys.__getitem__)
    wraps = in_blocks and len(names) > 2 and rising == given[rising[0] :] + given[: rising[0]]
    if len(shapes) > 1 or (wraps and rising != given and len(keys[0]) == 1):
        return given, "in the order of their first rows"
    return rising, "in rising order"


def _numbers(name: str, words: list[str]) -> list[float]:
    """Those in a name, with a year first."""
    if re.fullmatch(r"-\d+", name):
        return [float(name)]
    years_first = sorted(words, key=lambda word: not re.fullmatch(r"(19|20)\d\d", word))
    return [MONTHS.get(word) or float(word) for word in years_first if word.isdecimal() or word in MONTHS]
