"""From a table and the user's options to bids in order of arrival. A scenario and live bids both start from this."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from olp_gym.logs.assemble.arrivals import Arrivals, slot_resources
from olp_gym.logs.assemble.cancellations import with_cancellations
from olp_gym.logs.assemble.capacity import Capacity, parse_capacity
from olp_gym.logs.assemble.clock import Clock
from olp_gym.logs.assemble.groups import read_groups
from olp_gym.logs.assemble.lines import added_up, baskets_of, resources_of_rows
from olp_gym.logs.assemble.report import columns_used
from olp_gym.logs.assemble.timeline import Timeline, read_timeline
from olp_gym.logs.assemble.values import read_values
from olp_gym.logs.edit.steps import edited, on_good_rows
from olp_gym.logs.infer.doubts import capacity_doubts, price_doubts, row_doubts
from olp_gym.logs.infer.roles import Roles, assign_roles
from olp_gym.logs.read import LogOptions, Table
from olp_gym.support import OLPError

_HOTEL_WORDS = ("night", "checkin", "check-in", "check_in", "check in")


class Reading(NamedTuple):
    written: Table
    """The table before `--compute` and `--where`."""
    kept: Table
    """The rows that are played."""
    roles: Roles
    clock: Clock
    arrivals: Arrivals
    """In the order of the clock's rows. The `timeline` has them in order of arrival."""
    timeline: Timeline
    goods: list[str]
    resources: list[str]
    """The goods, in each slot if bids have spans."""
    capacity: Capacity
    """Of each of the resources."""
    notes: list[str]
    doubts: tuple[str, ...]


def read_log[T](finish: Callable[[Reading], T], read: Callable[[], Table], options: LogOptions) -> T:
    """Check the options, `read` the table, and `finish` its reading. Either may find rows that are to be skipped."""
    capacity = parse_capacity(options.capacity)
    options.check()
    listed = options.resources.split(",") if isinstance(options.resources, str) else options.resources
    picked = listed if options.resource_column is not None else capacity.names or listed
    if listed and capacity.names and options.resource_column is None:
        raise OLPError("a capacity with names picks the columns already: leave out --resources")
    written = read()
    written.decimal = options.decimal
    if not len(written.rows):
        raise OLPError(f"{written.where} has no rows of bids")

    def of_rows(kept: Table) -> T:
        roles, clock, arrivals, goods = read_bids(kept, options, capacity, picked or ())
        arrivals = with_cancellations(kept, clock, arrivals)
        ordered, slots, _ = timeline = read_timeline(clock, arrivals)
        resources = slot_resources(goods, slots) if slots else goods
        notes = columns_used(clock.table, roles, ordered, goods, options.bid_value)
        stock, doubts = capacity.in_slots(len(goods), len(slots) or 1), tuple(dict.fromkeys(clock.table.doubts))
        return finish(Reading(written, kept, roles, clock, arrivals, timeline, goods, resources, stock, notes, doubts))

    return on_good_rows(of_rows, edited(written, options), options.skip_bad_rows)


def read_bids(
    table: Table, options: LogOptions, capacity: Capacity, picked: Sequence[str]
) -> tuple[Roles, Clock, Arrivals, list[str]]:
    """The roles of the columns, a clock with a row for each bid or option, the bids, and their resources."""
    clock = Clock(table, options)
    roles = assign_roles(table, options, picked, clock.columns, lambda: clock.span[1] - clock.span[0])
    table.doubts += [*row_doubts(table, options.where, options.cancelled), *price_doubts(roles, options)]
    table.doubts += capacity_doubts(roles, unit_of(options), capacity.texts) * (options.start is not None)
    resources = list(roles.suppliers or [column.name for column in roles.demand] or picked or [unit_of(options)])

    bids, demand, cost = read_values(table, roles)
    demand = demand if roles.demand else np.ones((len(bids), 1))
    arrivals = Arrivals(bids, demand, table.rows, np.arange(len(bids)), bool(options.integral), cost)
    kinds = None
    if roles.resource:
        resources, kinds = resources_of_rows(table, roles.resource, capacity.names)
    if options.basket is not None:
        baskets, leaders = baskets_of(clock)
        clock = Clock(table.take(leaders), options)
        arrivals = added_up(arrivals, baskets, clock.table.rows, kinds, len(resources))
    elif roles.resource:
        arrivals = added_up(arrivals, np.arange(len(bids)), table.rows, kinds, len(resources))
    if options.bid_value is not None:
        arrivals = replace(arrivals, bids=np.full(len(arrivals.bids), float(options.bid_value)))
    if roles.group:
        owners = read_groups(clock.table, clock.table.find(options.group))
        arrivals = replace(arrivals, owners=owners, options=int(np.bincount(owners).max()))
    return roles, clock, arrivals, resources


def unit_of(options: LogOptions) -> str:
    named = f"{options.start} {options.length}".casefold()
    return "rooms" if options.nights or any(word in named for word in _HOTEL_WORDS) else "units"
