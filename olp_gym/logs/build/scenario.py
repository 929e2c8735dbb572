"""From a table and the user's options to a scenario."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.logs.build.arrivals import Arrivals, slot_resources, total_demand
from olp_gym.logs.build.capacity import Capacity, parse_capacity
from olp_gym.logs.build.cutting import period_scenario
from olp_gym.logs.build.groups import Groups, read_groups
from olp_gym.logs.build.log import Log
from olp_gym.logs.build.part import part_of
from olp_gym.logs.build.report import columns_used, misfit, tell
from olp_gym.logs.build.timeline import read_timeline, time_columns
from olp_gym.logs.build.values import read_values
from olp_gym.logs.infer.disorder import disorder
from olp_gym.logs.infer.roles import Roles, assign_roles
from olp_gym.logs.options import LogOptions
from olp_gym.logs.read.column import Column
from olp_gym.logs.read.table import Table, folded, names_bid
from olp_gym.scenarios.periods import parse_history
from olp_gym.scenarios.scenario import Scenario, replay
from olp_gym.support.arrays import Array, digest
from olp_gym.support.errors import OLPError

_SHARE_OF_OWN_DEMAND = (
    "The capacity is in percent of these bids' own total demand, which tells a policy something of the future."
)
_OF_MEAN_OPTION = "a capacity in percent is of the sum over the bids of their options' mean demand"
_UNITS = ("rooms", "units")  # names of what a span holds where no column says how much
_HOTEL_WORDS = ("night", "checkin", "check-in", "check_in", "check in")


def log_scenario(name: str, read: Callable[[], Table], options: LogOptions) -> Scenario:
    """Check the options, `read` the table, and make the scenario of its rows."""
    capacity = parse_capacity(options.capacity)
    options.check()
    listed = options.resources.split(",") if isinstance(options.resources, str) else options.resources
    if listed and capacity.names:
        raise OLPError("a capacity with names picks the columns already: leave out --resources")
    table = read()
    table.decimal = options.decimal
    if not len(table.rows):
        raise OLPError(f"{table.where} has no rows of bids")
    picked = capacity.names or listed
    roles = _roles(table, options, picked)
    resources = roles.suppliers or [column.name for column in roles.demand] or list(picked or [_unit(options)])
    arrivals, slots, cut = read_timeline(table, options, _arrivals(table, roles, options))
    shares = bool(capacity.is_share.any())
    notes = columns_used(table, roles, arrivals, resources, options.bid_value)
    notes += [_OF_MEAN_OPTION] * (shares and roles.group is not None)
    if options.time is None:
        notes += disorder(table, [roles.bid, roles.group, *roles.demand, *_span_ends(table, options)])
    capacity = capacity.in_slots(len(resources), len(slots) or 1)
    resources = slot_resources(resources, slots) if slots else resources
    if not shares:
        notes += misfit(arrivals, capacity.amounts[:: len(slots) or 1]) if cut or slots else []
    if cut:
        scenario = period_scenario(name, cut, resources, capacity, parse_history(options.history), notes)
    else:
        if slots:
            log = _log_of_spans(arrivals, len(slots), capacity, resources, options)
        else:
            log = replace(_log(arrivals, capacity, resources, options, notes), revised=roles.revised)
        scenario = replace(replay(name, log.instance, options.order), key=log.digest, log=log, notes=tuple(notes))
    tell(table.where, scenario.notes)
    return replace(scenario, notes=(_SHARE_OF_OWN_DEMAND, *scenario.notes)) if shares and not cut else scenario


def _roles(table: Table, options: LogOptions, picked: Sequence[str] | None) -> Roles:
    """With spans, a capacity of `rooms` or `units` that is no column says that no column is a resource."""
    reserved, needs_bid, has_spans = time_columns(table, options), options.bid_value is None, options.start is not None
    headers = [folded(column.name) for column in table.columns]
    if has_spans and picked and len(picked) == 1 and folded(picked[0]) in set(_UNITS).difference(headers):
        used = [table.find(name) for name in (*reserved, options.group) if name is not None]
        used += [column for column in table.columns if needs_bid and names_bid(column.name, options.bid_column)]
        ignored = [f"{column.name} (not picked)" for column in table.columns if column.name and column not in used]
        table = replace(table, columns=[column for column in table.columns if column in used])
        return assign_roles(table, options.bid_column, None, options.group, reserved, needs_bid, False)._replace(
            ignored=ignored
        )
    return assign_roles(table, options.bid_column, picked, options.group, reserved, needs_bid, not has_spans)


def _unit(options: LogOptions) -> str:
    named = f"{options.start} {options.length}".casefold()
    return "rooms" if any(word in named for word in _HOTEL_WORDS) else "units"


def _span_ends(table: Table, options: LogOptions) -> list[Column]:
    return [table.find(name) for name in (options.end, options.length_column) if name is not None]


def _arrivals(table: Table, roles: Roles, options: LogOptions) -> Arrivals:
    bids, demand, cost = read_values(table, roles)
    owners = read_groups(table, roles.group).owners if roles.group else None
    return Arrivals(
        bids if options.bid_value is None else np.full(len(bids), float(options.bid_value)),
        demand if roles.demand else np.ones((len(bids), 1)),
        table.rows,
        np.arange(len(bids)),
        bool(options.integral),
        cost,
        owners,
        0 if owners is None else int(np.bincount(owners).max()),
    )


def _log_of_spans(arrivals: Arrivals, slots: int, capacity: Capacity, resources: list[str], options: LogOptions) -> Log:
    instance = arrivals.instance(capacity.amounts, range(slots))
    if capacity.is_share.any():
        instance = instance.select(slice(None), capacity.of(total_demand(instance), 1.0, False))
    key = arrivals.digest("spans")
    return Log(instance, options.order, key, 0, arrivals.bid_rows(), resources, key)


def _log(arrivals: Arrivals, capacity: Capacity, resources: list[str], options: LogOptions, notes: list[str]) -> Log:
    """The part that `--rows` selects. What there is to say of it is added to the `notes`."""
    bids, demand, cost, integral = arrivals.bids, arrivals.demand, arrivals.cost, arrivals.integral
    groups = None if arrivals.owners is None else Groups(*arrivals.numbered())
    rows = arrivals.bid_rows()
    part = part_of(options.rows, len(rows))
    suppliers = 0 if cost is None else len(resources)
    totals = groups.total_demand(demand, part) if groups else _total_demand(demand[part], suppliers)
    stock = capacity.of(totals, (part.stop - part.start) / len(rows), integral)
    if groups:
        instance = groups.instance(bids, demand, part, stock, integral)
        without_costs = digest("grouped log", bids, demand, groups.owners)
    else:
        instance = Instance(bids[part], demand[part], stock, integral, None if cost is None else cost[part])
        without_costs = digest("log", bids, demand)
    if instance.n < len(rows):
        notes.append(f"these are {instance.n:,} of its {len(rows):,} bids, with capacity in proportion")
    notes += misfit(arrivals.select(groups.rows_of(part) if groups else part), stock)
    whole = without_costs if cost is None else digest("log", bids, demand, cost)
    return Log(instance, options.order, whole, part.start, rows[part], resources, without_costs)


def _total_demand(demand: Array, suppliers: int) -> Array:
    """For each resource, or split evenly among the `suppliers`."""
    totals = np.maximum(demand, 0.0).sum(axis=0)
    return np.full(suppliers, totals.sum() / suppliers) if suppliers else totals
