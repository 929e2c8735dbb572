"""From a table and the user's options to a scenario."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.scenarios.logs.capacity import parse_capacity
from olp_gym.scenarios.logs.groups import read_groups
from olp_gym.scenarios.logs.log import Log
from olp_gym.scenarios.logs.numbers import MARKS
from olp_gym.scenarios.logs.options import LogOptions
from olp_gym.scenarios.logs.part import part_of
from olp_gym.scenarios.logs.report import report
from olp_gym.scenarios.logs.roles import assign_roles
from olp_gym.scenarios.logs.table import Table
from olp_gym.scenarios.logs.values import read_values
from olp_gym.scenarios.scenario import ORDERS, Scenario, replay
from olp_gym.support.arrays import Array, digest
from olp_gym.support.checks import choice, flag
from olp_gym.support.errors import OLPError

_SHARE_OF_OWN_DEMAND = (
    "The capacity is in percent of these bids' own total demand, which tells a policy something of the future."
)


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
    roles = assign_roles(table, options.bid_column, capacity.names or listed, options.group)
    bids, demand, cost = read_values(table, roles)
    groups = read_groups(table, roles.group) if roles.group else None
    rows = table.rows[groups.first_rows] if groups else table.rows
    part = part_of(options.rows, len(rows))
    totals = groups.total_demand(demand, part) if groups else _total_demand(demand[part], len(roles.suppliers))
    stock = capacity.of(totals, (part.stop - part.start) / len(rows), integral)
    if groups:
        instance, played = groups.instance(bids, demand, part, stock, integral), demand[groups.rows_of(part)]
        without_costs = digest("grouped log", bids, demand, groups.owners)
    else:
        instance = Instance(bids[part], demand[part], stock, integral, None if cost is None else cost[part])
        played, without_costs = demand[part], digest("log", bids, demand)
    report(table, roles, instance, len(rows), played, bool(capacity.is_share.any()))
    resources = roles.suppliers or [column.name for column in roles.demand]
    whole = without_costs if cost is None else digest("log", bids, demand, cost)
    log = Log(instance, order, whole, part.start, rows[part], resources, without_costs)
    notes = (_SHARE_OF_OWN_DEMAND,) * bool(capacity.is_share.any())
    return replace(replay(name, instance, order), key=log.digest, log=log, notes=notes)


def _total_demand(demand: Array, suppliers: int) -> Array:
    """For each resource, or split evenly among the `suppliers`."""
    totals = np.maximum(demand, 0.0).sum(axis=0)
    return np.full(suppliers, totals.sum() / suppliers) if suppliers else totals
