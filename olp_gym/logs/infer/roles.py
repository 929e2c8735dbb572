"""Decides which column holds the bids, which are resources or costs, and why the others are ignored."""

import re
import shlex
from collections.abc import Callable, Sequence
from typing import NamedTuple

from olp_gym.logs.infer import names
from olp_gym.logs.infer.span_lengths import OWN_LENGTH, is_own_length
from olp_gym.logs.infer.verdicts import Verdict, judge
from olp_gym.logs.read import Column, LogOptions, names_in
from olp_gym.logs.read.table import Table, folded, names_bid, no_bid_column
from olp_gym.support import Array, OLPError

_COST = re.compile(r"(?i)cost ?: ?(.+?) ?: ?([^:]+)")
_SPAN_UNITS = ("rooms", "units")  # names of what a span holds where no column says how much


class DoubtfulColumns(OLPError):
    """Some columns may or may not be resources, so the user must name those that are."""


class Roles(NamedTuple):
    bid: Column | None
    group: Column | None
    demand: Sequence[Column] = ()
    suppliers: Sequence[str] = ()
    cost: Sequence[Sequence[Column]] = ()
    """For each good, a column for each supplier."""
    ignored: Sequence[str] = ()
    """The names of the other columns, each with the reason why it is not used."""
    guessed: bool = False
    """Whether the user left the choice of resources to us."""
    revised: bool = False
    """Whether release 0.1.0 may have chosen others."""
    resource: Column | None = None
    """The column that names each row's resource, whose amount is the one column of `demand`, or 1."""


def assign_roles(
    table: Table, options: LogOptions, picked: Sequence[str], reserved: Sequence[Column], lengths: Callable[[], Array]
) -> Roles:
    """`picked` names the resources, or on transport the suppliers. If it is empty, the resources are inferred.

    The `reserved` columns have another use. A log of spans needs no resource, as each span then holds one unit, and it
    gives the `lengths` of its spans in seconds.
    """
    named = options.group, options.resource_column, options.basket
    group, resource, basket = (None if name is None else table.find(name) for name in named)
    free = _free_columns(table, [*reserved, *filter(None, [resource, basket])], [*picked, options.bid_column])
    bid = _bid(table, free, options.bid_column, picked, group) if options.bid_value is None else None
    others = [column for column in free if column not in (bid, group)]
    roles, needs_resources = Roles(bid, group, resource=resource), options.start is None and not resource
    is_span_unit = len(picked) == 1 and folded(picked[0]) in _SPAN_UNITS and not table.has(picked[0])
    if not picked if resource else not needs_resources and is_span_unit:
        roles = roles._replace(ignored=[f"{column.name} (not picked)" for column in others if column.name])
    else:
        verdicts = {column: judge(column, column is table.columns[0]) for column in others}
        marks = set(map(folded, names_in(options.cancelled or "")))
        verdicts |= {column: Verdict("it says what was cancelled") for column in others if folded(column.name) in marks}
        if options.start is not None and not picked:
            likely = [column for column, verdict in verdicts.items() if verdict.in_doubt or not verdict.why_not]
            verdicts |= {column: Verdict(OWN_LENGTH) for column in likely if is_own_length(column, lengths())}
        roles = _with_resources(table, roles, verdicts, picked, needs_resources)
    _check_roles(table, roles, needs_resources, options.bid_column is not None)
    return roles


def _free_columns(table: Table, reserved: Sequence[Column], wanted: Sequence[str | None]) -> list[Column]:
    """The columns that are not `reserved`. It is an error if a reserved one is `wanted` for bids or as a resource."""
    for column in reserved:
        if any(name is not None and folded(name) == folded(column.name) for name in wanted):
            raise OLPError(
                f"{table.where}: {column.name!r} has another use, so it cannot hold bids or be a resource. "
                "Make a copy of it with --compute"
            )
    return [column for column in table.columns if column not in reserved]


def _with_resources(
    table: Table, roles: Roles, verdicts: dict[Column, Verdict], picked: Sequence[str], needed: bool
) -> Roles:
    """Share out the columns that have `verdicts` among demand, cost and the ignored ones."""
    if costs := [match for column in verdicts if (match := _COST.fullmatch(column.name))]:
        roles = _with_transport(table, roles, costs, picked)
    elif picked:
        roles = roles._replace(demand=[table.find(name) for name in _rejoined(table, picked)])
    else:
        revised = any(verdict.revised for verdict in verdicts.values())
        stored = {column: verdict for column, verdict in verdicts.items() if column.name not in table.folder_keys}
        plain = {column: verdict for column, verdict in stored.items() if column.name not in table.nested}
        demand = _inferred_resources(table, plain, needed)
        demand = demand or _inferred_resources(table, stored if needed else {}, needed)
        roles = roles._replace(demand=demand, guessed=True, revised=revised)
    used = set(roles.demand).union(*roles.cost)
    ignored = [
        f"{column.name or 'a column with no name'} ({verdict.why_not or 'not picked'})"
        for column, verdict in verdicts.items()
        if column not in used and (column.name or column.numbers or column.words)
    ]
    return roles._replace(ignored=ignored)


def _with_transport(table: Table, roles: Roles, costs: list[re.Match[str]], picked: Sequence[str]) -> Roles:
    """The goods and suppliers that the headers `cost:GOOD:SUPPLIER` name."""
    if roles.group:
        raise OLPError(f"{table.where} has transport costs, as {costs[0][0]!r}: such a log cannot have --group")
    suppliers = list(picked or {folded(match[2]): match[2] for match in costs}.values())
    goods = [table.find(good) for good in dict.fromkeys(folded(match[1]) for match in costs)]
    for match in costs:
        table.find(match[0]).name = f"cost:{match[1]}:{match[2]}"
    cost = [[table.find(f"cost:{good.name}:{supplier}") for supplier in suppliers] for good in goods]
    return roles._replace(demand=goods, suppliers=suppliers, cost=cost)


def _check_roles(table: Table, roles: Roles, needs_resources: bool, is_bid_named: bool) -> None:
    if len(set(roles.demand)) < len(roles.demand):
        raise OLPError(f"{table.where}: a resource is named twice")
    if roles.bid in roles.demand and not is_bid_named:
        advice = "If that is meant, name it with --bid-column"
        raise OLPError(f"{table.where}: a resource is the column of the bids. {advice}")
    if roles.resource and len(roles.demand) > 1:
        raise OLPError("with --resource-column, --resources names the one column of the amounts")
    if roles.group and roles.group in (roles.bid, *roles.demand):
        raise OLPError(f"{table.where}: {roles.group.name!r} is the group, so it cannot hold the bids or be a resource")
    if needs_resources and not roles.demand:
        ignored = ", ".join(roles.ignored)
        raise OLPError(f"{table.where} has no column of a resource; ignored: {ignored}. Name them with --resources")


def _bid(table: Table, free: list[Column], name: str | None, picked: Sequence[str], group: Column | None) -> Column:
    bids = [column for column in free if names_bid(column.name, name)]
    bids = [column for column in bids if column is not group] or bids
    bids = [column for column in bids if folded(column.name) not in map(folded, picked)] or bids
    if not bids:
        raise no_bid_column(table.where, table.names, name)
    if len(bids) > 1:
        listed = ", ".join(repr(column.name) for column in bids)
        raise OLPError(f"{table.where}: the columns {listed} could each hold the bids: name one with --bid-column")
    return bids[0]


def _inferred_resources(table: Table, verdicts: dict[Column, Verdict], needed: bool) -> list[Column]:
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
    return [column for column in verdicts if column.is_boolean and _may_be_dummy(column)]


def _may_be_dummy(column: Column) -> bool:
    """Whether a column of truth values may mark a resource that is asked for, as in a table of dummies."""
    return not any(pattern.search(names.words(column.name)) for pattern in (names.FLAG, names.TRAIT))


def resources_option(columns: Sequence[Column]) -> str:
    """The option that picks these columns, to paste into a shell."""
    listed = ",".join(column.name for column in columns)
    return f"--resources{'=' if listed.startswith('-') else ' '}{shlex.quote(listed)}"


def _rejoined(table: Table, pieces: Sequence[str]) -> list[str]:
    """The names in a list that was split at commas, some of which may be within a header."""
    headers = set(map(folded, table.names))
    found, start = [], 0
    while start < len(pieces):
        ends = range(start + 1, len(pieces) + 1)
        end = next((end for end in ends if folded(",".join(map(str, pieces[start:end]))) in headers), start + 1)
        found.append(",".join(map(str, pieces[start:end])))
        start = end
    return found
