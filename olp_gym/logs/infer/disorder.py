"""Notices a log whose dates say that its rows are not in order of arrival."""

import re
from collections.abc import Collection

import numpy as np

from olp_gym.logs.read import Column, Table
from olp_gym.logs.read.dates import is_calendar, readings_of
from olp_gym.support import Array

_CLEARLY = 0.2  # the share of steps that go back in time
_NAMED = re.compile(r"(?i)date|time|day|stamp|creat|submit|book|arriv|[_ ]at$|^ts$|epoch|when")


def disorder_warning(table: Table, used: Collection[str]) -> list[str]:
    """A warning, unless some column of dates is in order. Those `used` for amounts or labels do not count."""
    backward = {
        column: min(map(_backward, readings))
        for column in table.columns
        if column.name not in used and (readings := _readings(column))
    }
    if not backward or min(backward.values()) < _CLEARLY:
        return []
    column = max(backward, key=backward.__getitem__)
    state = "newest first" if backward[column] > 1 - _CLEARLY else "out of order"
    name = column.name if re.fullmatch(r"\w+", column.name) else f'"{column.name}"'
    return [f"by {column.name} the rows are {state}, and they are played as they stand: --time {name} sorts them"]


def _readings(column: Column) -> list[Array]:
    """The times of some of its rows, in each way that they can be read, if they vary."""
    if column.marks and column.first_word is None:
        values = column.values(column.marks[0]) if _NAMED.search(column.name) else np.empty(0)
        values = values[np.isfinite(values)]
        ways = [values] if len(values) and is_calendar(values) else []
    else:
        read = readings_of(column.sample)
        both = read[:, :2] - np.nan_to_num(read[:, 2:])
        dated = both[~np.isnan(both).all(axis=1)]
        ways = [way for way in dated.T if 2 * len(way) > len(read) and not np.isnan(way).any()]
    return [way for way in ways if np.ptp(way)]


def _backward(times: Array) -> float:
    steps = np.diff(times)
    return float((steps < 0).sum() / (steps != 0).sum())
