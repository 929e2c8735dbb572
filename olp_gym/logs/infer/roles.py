"""Decides which column holds the bids, which are resources or costs, and why the others are ignored."""

import re
import shlex
from collections.abc import Sequence
from typing import NamedTuple

from olp_gym.logs.infer import names
from olp_gym.logs.infer.verdicts import Verdict, judge
from olp_gym.logs.read.column import Column
from olp_gym.logs.read.table import Table, folded, names_bid, no_bid_column
from olp_gym.support.errors import OLPError

_COST = re.compile(r"(?i)cost ?: ?(.+?) ?: ?([^:]+)")


class DoubtfulColumns(OLPError):
    """Some columns may or may not be resources, so the user must name those that are."""


class Roles(NamedTuple):
    bid: Column | None
    demand: list[Column]
    suppliers: list[str]
    cost: list[list[Column]]
    """For each good, a column for each supplier."""
    ignored: list[str]
    """Each with the reason."""
    group: Column | None
    guessed: bool = False
    """Whether the user left the choice of resources to us."""
    revised: bool = False
    """Whether release 0.1.0 may have chosen others."""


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
    verdicts = {column: judge(column, column is table.columns[0]) for column in others}
    guessed = not costs and not picked
    if costs and grouping:
        raise OLPError(f"{table.where} has transport costs, as {costs[0][0]!r}: such a log cannot have --group")
    if costs:
        suppliers = list(picked or {folded(match[2]): match[2] for match in costs}.values())
        demand = [table.find(good) for good in dict.fromkeys(folded(match[1]) for match in costs)]
        for match in costs:
            table.find(match[0]).name = f"cost:{match[1]}:{match[2]}"
    elif picked:
        demand = [table.find(name) for name in _rejoined(table, picked)]
    else:
        demand = _resources(table, verdicts, needs_resources)
    cost = [[table.find(f"cost:{good.name}:{supplier}") for supplier in suppliers] for good in demand if suppliers]
    if bid in demand or len(set(demand)) < len(demand):
        raise OLPError(f"{table.where}: a resource is named twice, or is the column of the bids")
    if grouping and grouping in (bid, *demand):
        raise OLPError(f"{table.where}: {grouping.name!r} is the group, so it cannot hold the bids or be a resource")
    used = {*demand, *(column for row in cost for column in row)}
    unused = [column for column in others if column not in used and (column.name or column.numbers or column.words)]
    ignored = [
        f"{column.name or 'a column with no name'} ({verdicts[column].why_not or 'not picked'})" for column in unused
    ]
    if needs_resources and not demand:
        raise OLPError(
            f"{table.where} has no column of a resource; ignored: {', '.join(ignored)}. Name them with --resources"
        )
    revised = guessed and any(verdict.revised for verdict in verdicts.values())
    return Roles(bid, demand, suppliers, cost, ignored, grouping, guessed, revised)


def _bid(table: Table, free: list[Column], name: str | None, picked: Sequence[str], grouping: Column | None) -> Column:
    bids = [column for column in free if names_bid(column.name, name)]
    bids = [column for column in bids if column is not grouping] or bids
    bids = [column for column in bids if folded(column.name) not in map(folded, picked)] or bids
    if not bids:
        raise no_bid_column(table.where, [column.name for column in table.columns], name)
    if len(bids) > 1:
        listed = ", ".join(repr(column.name) for column in bids)
        raise OLPError(f"{table.where}: the columns {listed} could each hold the bids: name one with --bid-column")
    return bids[0]


def _resources(table: Table, verdicts: dict[Column, Verdict], needed: bool) -> list[Column]:
    sure = [table.find(column.name) for column, verdict in verdicts.items() if not verdict.why_not]
    doubts = {column: verdict.why_not for column, verdict in verdicts.items() if verdict.in_doubt}
    if doubts and (sure or needed):
        listed = ", ".join(f"{column.name!r} ({why})" for column, why in doubts.items())
        without = f"\nTo leave that out, pass {resources_option(sure)}" if sure else ""
        everything = resources_option([column for column in verdicts if column in doubts or column in sure])
        raise DoubtfulColumns(
            f"{table.where}: it is unclear whether to take for a resource {listed}.{without}"
            f"\nTo use it, pass {everything}"
        )
    if sure or not needed:
        return sure
    return [column for column in verdicts if column.spelled and column.spelled.are_truths and _is_set(column)]


def _is_set(column: Column) -> bool:
    """Whether a column of truth values may mark a resource that is asked for, as in a table of dummies."""
    return not any(pattern.search(names.words(column.name)) for pattern in (names.FLAG, names.TRAIT))


def resources_option(columns: Sequence[Column]) -> str:
    """The option that picks these columns, to paste into a shell."""
    listed = ",".join(column.name for column in columns)
    return f"--resources{'=' if listed.startswith('-') else ' '}{shlex.quote(listed)}"


def _rejoined(table: Table, pieces: Sequence[str]) -> list[str]:
    """The names in a list that was split at commas, some of which may be within a header."""
    headers = {folded(column.name) for column in table.columns}
    found, start = [], 0
    while start < len(pieces):
        ends = range(start + 1, len(pieces) + 1)
        end = next((end for end in ends if folded(",".join(map(str, pieces[start:end]))) in headers), start + 1)
        found.append(",".join(map(str, pieces[start:end])))
        start = end
    return found
