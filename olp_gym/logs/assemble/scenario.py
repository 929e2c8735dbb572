"""From a table and the user's options to a scenario."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.logs.assemble.arrivals import Arrivals, slot_resources, total_demand
from olp_gym.logs.assemble.capacity import Capacity, parse_capacity
from olp_gym.logs.assemble.clock import Clock
from olp_gym.logs.assemble.cutting import period_scenario
from olp_gym.logs.assemble.groups import read_groups
from olp_gym.logs.assemble.lines import added_up, baskets_of, resources_of_rows
from olp_gym.logs.assemble.report import columns_used, small_capacity_warning, tell
from olp_gym.logs.assemble.timeline import read_timeline
from olp_gym.logs.assemble.values import read_values
from olp_gym.logs.edit.steps import edited, on_good_rows
from olp_gym.logs.infer.disorder import disorder_warning
from olp_gym.logs.infer.doubts import capacity_doubts, price_doubts, row_doubts
from olp_gym.logs.infer.roles import Roles, assign_roles
from olp_gym.logs.read.options import LogOptions
from olp_gym.logs.read.table import Table
from olp_gym.scenarios.log import Log, part_of
from olp_gym.scenarios.periods import parse_history
from olp_gym.scenarios.scenario import Scenario, of_trade, replay_log
from olp_gym.scenarios.trade import FILTERED, FINAL_PRICES, FINAL_SPANS, IN_A_SLOT, IN_ALL, OWN_BIDS, OWN_DEMAND, Trade
from olp_gym.support.arrays import Array, digest
from olp_gym.support.errors import OLPError

_SHARE_OF_OWN_DEMAND = (
    "The capacity is in percent of these bids' own total demand, which tells a policy something of the future."
)
_OF_MEAN_OPTION = "a capacity in percent is of the sum over the bids of their options' mean demand"
_HOTEL_WORDS = ("night", "checkin", "check-in", "check_in", "check in")


def log_scenario(name: str, read: Callable[[], Table], options: LogOptions) -> Scenario:
    """Check the options, `read` the table, and make the scenario of its rows."""
    table, capacity, picked = open_log(read, options)
    build = partial(_from_table, name, options, capacity, picked)
    return on_good_rows(build, edited(table, options), options.skip_bad_rows)


def open_log(read: Callable[[], Table], options: LogOptions) -> tuple[Table, Capacity, Sequence[str]]:
    """Check the options and `read` the table. Also gives the capacity, and the names that pick the resources."""
    capacity = parse_capacity(options.capacity)
    options.check()
    listed = options.resources.split(",") if isinstance(options.resources, str) else options.resources
    picked = listed if options.resource_column is not None else capacity.names or listed
    if listed and capacity.names and options.resource_column is None:
        raise OLPError("a capacity with names picks the columns already: leave out --resources")
    table = read()
    table.decimal = options.decimal
    if not len(table.rows):
        raise OLPError(f"{table.where} has no rows of bids")
    return table, capacity, picked or ()


def read_bids(
    table: Table, options: LogOptions, capacity: Capacity, picked: Sequence[str]
) -> tuple[Roles, Clock, Arrivals, list[str]]:
    """The roles of the columns, a clock with a row for each bid or option, the bids, and their resources."""
    clock = Clock(table, options)
    roles = assign_roles(table, options, picked, clock.columns, lambda: clock.span[1] - clock.span[0])
    table.doubts += [*row_doubts(table, options.where), *price_doubts(roles, options)]
    table.doubts += capacity_doubts(roles, _unit(options), capacity.texts) * (options.start is not None)
    resources = list(roles.suppliers or [column.name for column in roles.demand] or picked or [_unit(options)])
    return roles, *_bids(clock, roles, resources, capacity.names)


def _from_table(name: str, options: LogOptions, capacity: Capacity, picked: Sequence[str], table: Table) -> Scenario:
    roles, clock, arrivals, resources = read_bids(table, options, capacity, picked)
    scenario = _scenario(name, clock, roles, arrivals, resources, capacity)
    doubts = tuple(dict.fromkeys(clock.table.doubts))
    scenario = replace(scenario, doubts=doubts, notes=(*scenario.notes, *(f"warning: {doubt}" for doubt in doubts)))
    tell(table.where, scenario.notes)
    if capacity.is_share.any() and not scenario.periods:
        scenario = replace(scenario, notes=(_SHARE_OF_OWN_DEMAND, *scenario.notes), foresight=(OWN_DEMAND,))
    return _with_trade(scenario, resources, options)


def _with_trade(scenario: Scenario, goods: list[str], options: LogOptions) -> Scenario:
    leaves_rows_out = (options.where or "true").strip().lower() != "true"
    foresight = [FINAL_PRICES if options.start is None else FINAL_SPANS]
    foresight += [FILTERED] * leaves_rows_out + [OWN_BIDS] * (options.order != "given")
    if options.start is None:
        per = "in a period" if scenario.periods else IN_ALL
    elif options.slot is None:
        per = "a night" if _unit(options) == "rooms" else "a day"
        scenario = replace(scenario, notes=(*scenario.notes, f"the capacity is for {per}"))
    else:
        per = IN_A_SLOT
    return of_trade(scenario, Trade(goods, per), *foresight)


def _scenario(
    name: str, clock: Clock, roles: Roles, arrivals: Arrivals, resources: list[str], capacity: Capacity
) -> Scenario:
    """The scenario of the log's periods, or of its spans, or of its rows as one sequence."""
    table, options = clock.table, clock.options
    arrivals, slots, cut = read_timeline(clock, arrivals)
    shares = bool(capacity.is_share.any())
    notes = columns_used(table, roles, arrivals, resources, options.bid_value)
    notes += [_OF_MEAN_OPTION] * (shares and roles.group is not None)
    if options.time is None:
        used = (roles.bid, roles.group, roles.resource, *roles.demand, clock.last)
        notes += disorder_warning(table, [column.name for column in used if column])
    capacity = capacity.in_slots(len(resources), len(slots) or 1)
    resources = slot_resources(resources, slots) if slots else resources
    if not cut and not slots:
        log = _log(arrivals, capacity, resources, options, notes)
        return replay_log(name, replace(log, revised=roles.revised), notes)
    if not shares:
        notes += small_capacity_warning(arrivals, capacity.amounts[:: len(slots) or 1])
    if cut:
        return period_scenario(name, cut, resources, capacity, parse_history(options.history), notes)
    return replay_log(name, _log_of_spans(arrivals, len(slots), capacity, resources, options), notes)


def _unit(options: LogOptions) -> str:
    named = f"{options.start} {options.length}".casefold()
    return "rooms" if options.nights or any(word in named for word in _HOTEL_WORDS) else "units"


def _bids(
    clock: Clock, roles: Roles, resources: list[str], named: Sequence[str] | None
) -> tuple[Clock, Arrivals, list[str]]:
    """The bids and their resources, with a clock that has a row for each bid or option. `named` is by the capacity."""
    table, options, kinds = clock.table, clock.options, None
    bids, demand, cost = read_values(table, roles)
    arrivals = Arrivals(
        bids if options.bid_value is None else np.full(len(bids), float(options.bid_value)),
        demand if roles.demand else np.ones((len(bids), 1)),
        table.rows,
        np.arange(len(bids)),
        bool(options.integral),
        cost,
    )
    if roles.resource:
        resources, kinds = resources_of_rows(table, roles.resource, named)
    if options.basket is not None:
        baskets, leaders = baskets_of(clock)
        clock = Clock(table.take(leaders), options)
        arrivals = added_up(arrivals, baskets, clock.table.rows, kinds, len(resources))
        if options.bid_value is not None:
            arrivals = replace(arrivals, bids=np.full(len(arrivals.bids), float(options.bid_value)))
    elif roles.resource:
        arrivals = added_up(arrivals, np.arange(len(bids)), table.rows, kinds, len(resources))
    if roles.group:
        owners = read_groups(clock.table, clock.table.find(options.group))
        arrivals = replace(arrivals, owners=owners, options=int(np.bincount(owners).max()))
    return clock, arrivals, resources


def _log_of_spans(arrivals: Arrivals, slots: int, capacity: Capacity, resources: list[str], options: LogOptions) -> Log:
    instance = arrivals.instance(capacity.amounts, range(slots))
    if capacity.is_share.any():
        instance = instance.select(slice(None), capacity.of(total_demand(instance), 1.0, False))
    key = arrivals.digest("spans")
    return Log(instance, options.order, key, 0, arrivals.bid_rows(), resources, key)


def _log(arrivals: Arrivals, capacity: Capacity, resources: list[str], options: LogOptions, notes: list[str]) -> Log:
    """The part that `--rows` selects. What there is to say of it is added to the `notes`."""
    bids, demand, cost, rows = arrivals.bids, arrivals.demand, arrivals.cost, arrivals.bid_rows()
    part = part_of(options.rows, len(rows))
    if arrivals.owners is None:
        played, without_costs = arrivals.select(part), digest("log", bids, demand)
    else:
        owners = arrivals.numbered()[0]
        played = arrivals.select((part.start <= owners) & (owners < part.stop))
        without_costs = digest("grouped log", bids, demand, owners)
    wanted = np.maximum(played.demand, 0.0)
    if played.owners is not None:  # a bid gets one option at most, so it counts as the mean of its options
        wanted /= np.bincount(played.owners)[played.owners, None]
    totals = wanted.sum(axis=0)
    if cost is not None:  # the suppliers share the demand evenly
        totals = np.full(len(resources), totals.sum() / len(resources))
    stock = capacity.of(totals, (part.stop - part.start) / len(rows), arrivals.integral)
    instance = played.instance(stock)
    if instance.n < len(rows):
        notes.append(f"these are {instance.n:,} of its {len(rows):,} bids, with capacity in proportion")
    notes += small_capacity_warning(played, stock)
    whole = without_costs if cost is None else digest("log", bids, demand, cost)
    before = partial(_first_bids, arrivals, part.start, stock) if part.start else None
    return Log(instance, options.order, whole, part.start, rows[part], resources, without_costs, before=before)


def _first_bids(arrivals: Arrivals, count: int, capacity: Array) -> Instance:
    return arrivals.select(slice(count) if arrivals.owners is None else arrivals.numbered()[0] < count).instance(
        capacity
    )
