"""From a table and the user's options to a scenario."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from olp_gym.core import Instance
from olp_gym.logs.assemble.arrivals import Arrivals, total_demand
from olp_gym.logs.assemble.capacity import Capacity
from olp_gym.logs.assemble.cutting import period_scenario
from olp_gym.logs.assemble.reading import Reading, read_log, unit_of
from olp_gym.logs.assemble.report import small_capacity_warning, tell
from olp_gym.logs.infer.disorder import disorder_warning
from olp_gym.logs.read import LogOptions, Table
from olp_gym.scenarios import trade
from olp_gym.scenarios.log import Log, part_of
from olp_gym.scenarios.periods import parse_history
from olp_gym.scenarios.scenario import Scenario, of_trade, replay_log
from olp_gym.support import Array, Note, digest, doubt_note

_SHARE_OF_OWN_DEMAND = (
    "The capacity is in percent of these bids' own total demand, which tells a policy something of the future."
)
_OF_MEAN_OPTION = "a capacity in percent is of the sum over the bids of their options' mean demand"


def log_scenario(name: str, read: Callable[[], Table], options: LogOptions) -> Scenario:
    """Check the options, `read` the table, and make the scenario of its rows."""
    return read_log(partial(_from_reading, name), read, options)


def _from_reading(name: str, reading: Reading) -> Scenario:
    scenario, doubts = _scenario(name, reading), reading.doubts
    scenario = replace(scenario, doubts=doubts, notes=(*scenario.notes, *map(doubt_note, doubts)))
    tell(reading.kept.where, scenario.notes)
    if reading.capacity.is_share.any() and not scenario.logged.periods:
        scenario = replace(scenario, notes=(_SHARE_OF_OWN_DEMAND, *scenario.notes), foresight=(trade.OWN_DEMAND,))
    return _with_trade(scenario, reading.goods, reading.clock.options)


def _with_trade(scenario: Scenario, goods: list[str], options: LogOptions) -> Scenario:
    leaves_rows_out = (options.where or "true").strip().lower() != "true"
    foresight = [trade.FINAL_PRICES if options.start is None else trade.FINAL_SPANS]
    foresight += [trade.FILTERED] * leaves_rows_out + [trade.OWN_BIDS] * (options.order != "given")
    if options.start is None:
        per = "in a period" if scenario.logged.periods else trade.IN_ALL
    elif options.slot is None:
        per = trade.A_NIGHT if unit_of(options) == "rooms" else "a day"
        note = Note(f"the capacity is for {per}", "nights" if per == trade.A_NIGHT else "scenario")
        scenario = replace(scenario, notes=(*scenario.notes, note))
    else:
        per = trade.IN_A_SLOT
    return of_trade(scenario, trade.Trade(goods, per), *foresight)


def _scenario(name: str, reading: Reading) -> Scenario:
    """The scenario of the log's periods, or of its spans, or of its rows as one sequence."""
    roles, clock, resources, capacity = reading.roles, reading.clock, reading.resources, reading.capacity
    table, options, (arrivals, slots, cut) = clock.table, clock.options, reading.timeline
    shares, notes = bool(capacity.is_share.any()), list(reading.notes)
    notes += [_OF_MEAN_OPTION] * (shares and roles.group is not None)
    if options.time is None:
        used = (roles.bid, roles.group, roles.resource, *roles.demand, clock.last)
        notes += disorder_warning(table, [column.name for column in used if column])
    if not cut and not slots:
        log = _log(arrivals, capacity, resources, options, notes)
        return replay_log(name, replace(log, revised=roles.revised), notes)
    if not shares:
        notes += small_capacity_warning(arrivals, capacity.amounts[:: len(slots) or 1])
    if cut:
        return period_scenario(name, cut, resources, capacity, parse_history(options.history), notes)
    return replay_log(name, _log_of_spans(arrivals, len(slots), capacity, resources, options), notes)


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
    rows = slice(count) if arrivals.owners is None else arrivals.numbered()[0] < count
    return arrivals.select(rows).instance(capacity)
