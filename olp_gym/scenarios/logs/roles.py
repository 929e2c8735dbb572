"""Decides which column holds the bids, which are resources or costs, and why the others are ignored."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olp_gym.scenarios.logs.column import Column
from olp_gym.scenarios.logs.table import Table, folded, names_bid, no_bid_column
from olp_gym.support.arrays import Array
from olp_gym.support.errors import OLPError

_COST = re.compile(r"(?i)cost ?: ?(.+?) ?: ?([^:]+)")
_ID = re.compile(
    r"\b(ids?|uuid|guid|index|idx|unnamed|zip|postcode)\b|\b(no|nr|number|key|code|ref)$"
    r"|^(row|line|order|booking|request|job|user|customer|item|record)? ?(id|num|)$"
    r"|^(seq|sequence|rank|serial|i|t|step)$"
)
_DATE = re.compile(
    r"\b(date|datetime|timestamp|ts)\b|\w (at|on)$|^(time|day|weekday|week|month|year|hour|period|epoch)$"
)


class Roles(NamedTuple):
    bid: Column | None
    demand: list[Column]
    suppliers: list[str]
    cost: list[list[Column]]
    """For each good, a column for each supplier."""
    ignored: list[str]
    """Each with the reason."""
    group: Column | None


def assign_roles(
    table: Table,
    bid_column: str | None,
    picked: Sequence[str] | None,
    group: str | None,
    reserved: Sequence[str] = (),
    needs_bid: bool = True,
    needs_resources: bool = True,
) -> Roles:
    """`picked` names the resources, or on transport the suppliers. Otherwise they are the other columns of numbers.

    The `reserved` columns have another use. Without `needs_bid`, no column is the bid unless `bid_column` names it.
    """
    grouping = None if group is None else table.find(group)
    taken = [table.find(name) for name in reserved]
    free = [column for column in table.columns if column not in taken]
    for column in taken:
        if folded(column.name) in map(folded, [*(picked or ()), *([] if bid_column is None else [bid_column])]):
            raise OLPError(f"{table.where}: {column.name!r} has another use, so it cannot hold bids or be a resource")
    bid = _bid(table, free, bid_column, picked or (), grouping) if needs_bid or bid_column is not None else None
    others = [column for column in free if column not in (bid, grouping)]
    costs = [match for column in others if (match := _COST.fullmatch(column.name))]
    suppliers: list[str] = []
    if costs and grouping:
        raise OLPError(f"{table.where} has transport costs, as {costs[0][0]!r}: such a log cannot have --group")
    if costs:
        suppliers = list(picked or {folded(match[2]): match[2] for match in costs}.values())
        demand = [table.find(good) for good in dict.fromkeys(folded(match[1]) for match in costs)]
        for match in costs:
            table.find(match[0]).name = f"cost:{match[1]}:{match[2]}"
    elif picked:
        demand = [table.find(name) for name in picked]
    else:
        demand = [table.find(column.name) for column in others if not _why_not(table, column)]
    cost = [[table.find(f"cost:{good.name}:{supplier}") for supplier in suppliers] for good in demand if suppliers]
    if bid in demand or len(set(demand)) < len(demand):
        raise OLPError(f"{table.where}: a resource is named twice, or is the column of the bids")
    if grouping and grouping in (bid, *demand):
        raise OLPError(f"{table.where}: {grouping.name!r} is the group, so it cannot hold the bids or be a resource")
    used = {*demand, *(column for row in cost for column in row)}
    unused = [column for column in others if column not in used and (column.name or column.numbers or column.words)]
    ignored = [
        f"{column.name or 'a column with no name'} ({_why_not(table, column) or 'not picked'})" for column in unused
    ]
    if needs_resources and not demand:
        raise OLPError(
            f"{table.where} has no column of a resource; ignored: {', '.join(ignored)}. Name them with --resources"
        )
    return Roles(bid, demand, suppliers, cost, ignored, grouping)


def _bid(table: Table, free: list[Column], name: str | None, picked: Sequence[str], grouping: Column | None) -> Column:
    bids = [column for column in free if names_bid(column.name, name)]
    bids = [column for column in bids if column is not grouping] or bids
    bids = [column for column in bids if folded(column.name) not in map(folded, picked)] or bids
    if not bids:
        raise no_bid_column(table.where, [column.name for column in table.columns], name)
    if len(bids) > 1:
        names = ", ".join(repr(column.name) for column in bids)
        raise OLPError(f"{table.where}: the columns {names} could each hold the bids: name one with --bid-column")
    return bids[0]


def _why_not(table: Table, column: Column) -> str | None:
    """Why a column is not taken for a resource unless it is named."""
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name))).casefold()
    if _DATE.search(words):
        return "a date"
    if column.words > column.numbers or (column.first_word and not column.numbers):
        return "not numbers"
    if not column.numbers:
        return "empty"
    if _ID.search(words):
        return "an id or index"
    if names_bid(column.name, None):
        return "named like the bids"
    return _looks_like(column.values(column.marks[0]), column is table.columns[0]) if column.marks else None


def _looks_like(values: Array, leftmost: bool) -> str | None:
    if len(values) < 3 or not np.isfinite(values).all():
        return None
    whole, steps, low, high = bool((values == np.floor(values)).all()), np.diff(values), values.min(), values.max()
    if whole and (leftmost or len(values) >= 6) and (steps == 1).all():
        return "counts the rows"
    if whole and low >= 1900_01_01 and high <= 2100_12_31:
        month, day = values // 100 % 100, values % 100
        if ((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all():
            return "looks like dates"
    ordered = (steps >= 0).all() or (steps <= 0).all()
    spans = ((30_000, 60_000), (6e8, 2.5e9), (6e11, 2.5e12))  # Excel's days; Unix seconds and milliseconds
    if ordered and low < high and any(first <= low and high <= last for first, last in spans):
        return "looks like dates"
    if whole and len(values) >= 10 and ((steps > 0).all() or (steps < 0).all()):
        return "looks like an id"
    if whole and len(values) >= 10 and low >= 0 and high - low == len(values) - 1 == len(np.unique(values)) - 1:
        return "looks like an id"
    return None
