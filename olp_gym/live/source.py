"""A log that live bids follow, read as a backtest reads it."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from olp_gym.live.forms import Form, HotelForm, LogForm, cut_of
from olp_gym.logs.assemble.arrivals import slot_resources
from olp_gym.logs.assemble.capacity import Capacity
from olp_gym.logs.assemble.cutting import Cut
from olp_gym.logs.assemble.groups import read_groups
from olp_gym.logs.assemble.report import columns_used
from olp_gym.logs.assemble.scenario import open_log, read_bids
from olp_gym.logs.assemble.timeline import read_timeline
from olp_gym.logs.edit.steps import edited, on_good_rows
from olp_gym.logs.read.frames import is_frame, read_frame
from olp_gym.logs.read.header import given_names
from olp_gym.logs.read.options import LogOptions
from olp_gym.logs.read.table import Table
from olp_gym.scenarios.periods import parse_history, usual_history
from olp_gym.sources.formats import LOGS, diagnosing, recognise
from olp_gym.sources.from_file import log_reader, split_index
from olp_gym.sources.load import split_spec
from olp_gym.sources.published.hotel import check_no_hotel, is_hotel_file, open_hotel
from olp_gym.support.arrays import Array
from olp_gym.support.checks import build
from olp_gym.support.errors import OLPError


class Source(NamedTuple):
    table: Table
    """As it is written."""
    header: list[str]
    form: Form
    rows: Array
    """The numbers of the rows that are kept."""
    labels: list[Array]
    """The basket and the group of each of those, where there are any."""
    whole: int
    """The number of whole periods."""
    cut: Callable[[int], Cut]
    """All the bids in periods, which go on at least to the one at an index if they have a length."""
    resources: Sequence[str]
    capacity: Capacity
    lags: range
    notes: list[str]


def read_source(log: Any, options: dict[str, Any]) -> Source:
    log, options = split_spec(log, options)
    if options.pop("horizon", None) not in (None, "forecast"):
        raise OLPError("nobody knows how many live bids will come: leave out horizon")
    if is_frame(log):
        checked = build(LogOptions, options, "a log")
        return _of_log(partial(read_frame, log, checked.text_columns, given_names(checked.names)), checked)
    if not isinstance(log, Path):
        raise OLPError(
            "after needs a log, as a file or a DataFrame. For a scenario, use Allocator(policy, scenario=...)"
        )
    (path, index), has_names = split_index(str(log)), options.get("names") is not None
    content = recognise(path, options.get("encoding"), has_names)
    with diagnosing(path, content, has_names):
        if is_hotel_file(content.text, options):
            return _of_hotel(path, content.text, index, {k: v for k, v in options.items() if k != "encoding"})
        check_no_hotel(path, index)
        if content.format not in LOGS or index not in ("", "0"):
            raise OLPError(f"after needs a log, and {log} is none. For a scenario, use Allocator(policy, scenario=...)")
        return _of_log(*log_reader(path, content, options))


def _of_log(read: Callable[[], Table], options: LogOptions) -> Source:
    if options.rows is not None:
        raise OLPError("the next period follows the whole log: leave out rows, or keep some with where")
    if options.start is not None and options.period is None:
        raise OLPError("spans need periods, so that one can follow the log: give period, such as 28d or month")
    table, capacity, picked = open_log(read, options)
    of_rows = partial(_of_rows, table, table.names, options, capacity, picked)
    return on_good_rows(of_rows, edited(table, options), options.skip_bad_rows)


def _of_rows(
    written: Table, header: list[str], options: LogOptions, capacity: Capacity, picked: Sequence[str], table: Table
) -> Source:
    roles, clock, arrivals, goods = read_bids(table, options, capacity, picked)
    ordered, slots, cut = read_timeline(clock, arrivals)
    if clock.table.doubts:
        raise OLPError(f"{table.where}: {'. Also, '.join(dict.fromkeys(clock.table.doubts))}")
    whole = len(cut.names) if cut else 1
    notes = columns_used(clock.table, roles, ordered, goods, options.bid_value)
    labels = [read_groups(table, table.find(name)) for name in (options.basket, options.group) if name is not None]
    return Source(
        written,
        header,
        LogForm.of(clock, roles, goods, header),
        table.rows,
        labels,
        whole,
        partial(cut_of, clock, arrivals),
        slot_resources(goods, slots) if slots else goods,
        capacity.in_slots(len(goods), len(slots) or 1),
        parse_history(max(usual_history(whole), 1) if options.history is None else options.history),
        notes,
    )


def _of_hotel(path: Path, text: str, name: str, options: dict[str, Any]) -> Source:
    hotel, table, cut, resources, capacity, lags = build(
        partial(open_hotel, path, text, name), options, "the hotel file"
    )
    form, rows, recut = HotelForm(asdict(hotel)), np.sort(cut.arrivals.rows), partial(hotel.cut, table)
    return Source(table, table.names, form, rows, [], len(cut.names), recut, resources, capacity, lags, table.notes)
