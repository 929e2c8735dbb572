"""From a table and the user's options to a scenario. Whatever is left out or filled in is reported."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.scenarios.logs.capacity import parse_capacity
from olp_gym.scenarios.logs.column import Column
from olp_gym.scenarios.logs.log import Log
from olp_gym.scenarios.logs.numbers import MARKS
from olp_gym.scenarios.logs.roles import Roles, assign_roles
from olp_gym.scenarios.logs.table import Table
from olp_gym.scenarios.scenario import ORDERS, Scenario, replay
from olp_gym.support.arrays import Array, digest
from olp_gym.support.checks import choice, flag
from olp_gym.support.errors import OLPError

logger = logging.getLogger("olp_gym")
_ROWS = re.compile(r"(?:([0-9]{1,9})|([0-9]{1,3}(?:\.[0-9]+)?)%)?")


@dataclass(frozen=True)
class LogOptions:
    """docs/own-data.md describes each."""

    capacity: Any = None
    bid_column: str | None = None
    resources: str | Sequence[str] | None = None
    order: str = "given"
    integral: bool = False
    rows: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def log_scenario(name: str, read: Callable[[], Table], options: LogOptions) -> Scenario:
    """Check the options, `read` the table, and make the scenario of its rows."""
    capacity, order = parse_capacity(options.capacity), choice("order", options.order, ORDERS)
    integral, decimal = (
        flag("integral", options.integral),
        options.decimal and choice("decimal", options.decimal, MARKS),
    )
    listed = options.resources.split(",") if isinstance(options.resources, str) else options.resources
    if listed and capacity.names:
        raise OLPError("a capacity with names picks the columns already: leave out --resources")
    table = read()
    table.decimal = decimal
    if not len(table.rows):
        raise OLPError(f"{table.where} has no rows of bids")
    roles = assign_roles(table, options.bid_column, capacity.names or listed)
    bids, demand, cost = _values(table, roles)
    part = _part(options.rows, len(bids))
    totals = np.maximum(demand[part], 0.0).sum(axis=0)
    totals = totals if cost is None else np.full(cost.shape[2], totals.sum() / cost.shape[2])
    stock = capacity.of(totals, (part.stop - part.start) / len(bids), integral)
    instance = Instance(bids[part], demand[part], stock, integral, None if cost is None else cost[part])
    _report(table, roles, instance)
    resources = roles.suppliers or [column.name for column in roles.demand]
    without_costs = digest("log", bids, demand)
    whole = without_costs if cost is None else digest("log", bids, demand, cost)
    log = Log(instance, order, whole, part.start, table.rows[part], resources, without_costs)
    return replace(replay(name, instance, order), key=log.digest, log=log)


def _values(table: Table, roles: Roles) -> tuple[Array, Array, Array | None]:
    labelled = sorted({index for column in table.columns for index in column.totals})
    if labelled and labelled[-1] == len(table.rows) - 1:
        raise _totals_error(table, labelled[-1], roles.bid)
    bids = table.numbers(roles.bid)
    if (empty := np.isnan(bids)).any():
        raise table.error(int(empty.argmax()), roles.bid, "the bid is empty")
    demand = np.empty((len(bids), len(roles.demand)))
    for i, column in enumerate(roles.demand):
        demand[:, i] = table.numbers(column)
    if (empty := np.isnan(demand)).any():
        demand[empty] = 0.0
        table.notes.append(f"{empty.sum()} empty demand cell{'s' * int(empty.sum() > 1)} read as 0")
    _check_totals(table, roles.bid, bids, demand, labelled)
    if not roles.suppliers:
        return bids, demand, None
    cost = np.array([[table.numbers(column) for column in row] for row in roles.cost]).transpose(2, 0, 1)
    for t, i in np.argwhere(demand < 0)[:1]:
        raise table.error(t, roles.demand[i], "demand cannot be negative on transport")
    for t, i, k in np.argwhere(np.isnan(cost) & (demand[..., None] > 0))[:1]:
        raise table.error(t, roles.cost[i][k], "the cost is empty, and the bid wants this good")
    return bids, demand, np.nan_to_num(cost)


def _totals_error(table: Table, index: int, column: Column) -> OLPError:
    return table.error(index, column, "this looks like a totals row, and not a bid: delete it")


def _check_totals(table: Table, column: Column, bids: Array, demand: Array, labelled: list[int]) -> None:
    """Refuse a labelled row that sums a run of rows above it, and a first or last row that sums all others."""

    def near(first: Any, second: Any) -> Any:
        return np.abs(first - second) <= 1e-4 * np.abs(second)

    for index in labelled[:100]:
        if near(bids[:index][::-1].cumsum()[1:], bids[index]).any():
            raise _totals_error(table, index, column)
    for index in (len(bids) - 1, 0) if len(bids) > 2 else ():
        sums = near(demand.sum(axis=0) - demand[index], demand[index])
        by_numbers = len(bids) > 3 and (sums.all() or (len(bids) > 5 and (sums | (demand[index] == 0)).all()))
        if bids[index] and near(bids.sum() - bids[index], bids[index]) and (by_numbers or index in labelled):
            raise _totals_error(table, index, column)


def _part(rows: str | None, n: int) -> slice:
    """`FIRST:LAST`, as a Python slice of the bids; each end is a count or a percentage, or is left out."""
    ends = [_ROWS.fullmatch(end.strip()) for end in str(":" if rows is None else rows).split(":")]
    if len(ends) != 2 or not (ends[0] and ends[1]):
        raise OLPError(f"rows must be like 80%: or :500 or 100:200, got {rows!r}")
    first, last = (
        int(end[1]) if end[1] else round(n * float(end[2]) / 100) if end[2] else default
        for end, default in ((ends[0], 0), (ends[1], n))
    )
    if not first < last <= n:
        raise OLPError(f"rows {rows} are not within the log's {n:,} bids, or hold none")
    return slice(first, last)


def _report(table: Table, roles: Roles, instance: Instance) -> None:
    names = ", ".join(column.name for column in roles.demand)
    used = f"goods: {names}; suppliers: {', '.join(roles.suppliers)}" if roles.suppliers else f"resources: {names}"
    lines = [f"{instance.n:,} bids from the column {roles.bid.name}; {used}", *table.notes]
    lines += [f"ignored: {', '.join(roles.ignored)}"] * bool(roles.ignored)
    if instance.n < len(table.rows):
        lines.append(f"these are {instance.n:,} of its {len(table.rows):,} bids, with capacity in proportion")
    if instance.cost is None and not (instance.demand <= instance.capacity).all(axis=1).any():
        lines.append("no bid fits the capacity whole; a share of total demand is written as 30%")
    for line in lines:
        logger.warning("%s: %s", table.where, line)
