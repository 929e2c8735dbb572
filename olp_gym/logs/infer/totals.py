"""Refuses the totals rows that spreadsheets add, which would pass for large bids."""

import numpy as np

from olp_gym.logs.read import BadRows, Column, Table
from olp_gym.support import Array

_TOTALS = "this looks like a totals row, and not a bid: delete it"


def check_last_label(table: Table, column: Column) -> None:
    """Refuse a last row that is labelled as totals, whatever its numbers are."""
    if len(table.rows) - 1 in _labelled(table):
        raise _totals_row(table, len(table.rows) - 1, column)


def check_sums(table: Table, column: Column, bids: Array, demand: Array) -> None:
    """Refuse a labelled row that sums a run of rows above it, and a first or last row that sums all others."""
    labelled = _labelled(table)
    for index in labelled[:100]:
        if _near(bids[:index][::-1].cumsum()[1:], bids[index]).any():
            raise _totals_row(table, index, column)
    for index in (len(bids) - 1, 0) if len(bids) > 2 else ():
        sums = _near(demand.sum(axis=0) - demand[index], demand[index])
        fewest = 4 if sums.size and sums.all() else 6
        by_numbers = len(bids) >= fewest and (sums | (demand[index] == 0)).all()
        if bids[index] and _near(bids.sum() - bids[index], bids[index]) and (by_numbers or index in labelled):
            raise _totals_row(table, index, column)


def _totals_row(table: Table, index: int, column: Column) -> BadRows:
    """Once one is found, every row with such a label is one."""
    bad = np.isin(np.arange(len(table.rows)), [index, *(later for later in _labelled(table) if later > index)])
    return table.bad_rows(bad, column, _TOTALS)


def _near(first: Array, second: Array) -> Array:
    return np.abs(first - second) <= 1e-4 * np.abs(second)


def _labelled(table: Table) -> list[int]:
    return sorted({index for column in table.columns for index in column.totals})
