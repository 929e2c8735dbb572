"""Periods that a column names, and their order in time."""

import re
from collections.abc import Collection

import numpy as np

from olp_gym.logs.assemble.groups import MISSING, label_text
from olp_gym.logs.read import Column, Table, read_moments, readings_of, undated
from olp_gym.logs.read.lengths import MONTHS, moment_text
from olp_gym.support import Array

_WORDS = re.compile(r"\d+|[^\W\d_]+")


def read_labels(table: Table, column: Column, times: Array | None, form: str | None) -> tuple[list[str], Array]:
    """The names of the periods, oldest first, and the period of each row. `times` are those of `--time`."""
    names, periods = distinct_labels(table, column, "period", (*MISSING, "na"))
    names = list(map(_unpadded, names))
    if undated(readings_of(names)).mean() < 0.5:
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


def distinct_labels(table: Table, column: Column, what: str, missing: Collection[str]) -> tuple[list[str], Array]:
    """The labels in order of their first rows, and the index of each row's. Those `missing` are no labels."""
    keys = {cell: label_key(cell) for cell in dict.fromkeys(column.cells)}
    unnamed = np.array([keys[cell] in missing for cell in column.cells])
    table.reject(unnamed, column, f"the {what} is missing: every row must name one")
    labels: dict[str, str] = {}
    for cell, key in keys.items():
        labels.setdefault(key, label_text(cell))
    places = {key: place for place, key in enumerate(labels)}
    return list(labels.values()), np.array([places[keys[cell]] for cell in column.cells])


def label_key(cell: str) -> str:
    """A label as it is compared: letter case, stray spaces, leading zeros and a last `.0` do not count."""
    return _unpadded(label_text(cell)).casefold()


def _unpadded(label: str) -> str:
    return re.sub(r"^0*(\d+)(?:[.,]00?)?$", r"\1", label)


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
