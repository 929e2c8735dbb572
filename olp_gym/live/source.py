"""A log that live bids follow, read as a backtest reads it."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from olp_gym.live.forms import Form, HotelForm, LogForm, cut_of
from olp_gym.live.terms import NO_OUTCOMES
from olp_gym.logs.assemble.capacity import Capacity
from olp_gym.logs.assemble.cutting import Cut
from olp_gym.logs.assemble.groups import read_groups
from olp_gym.logs.assemble.reading import Reading, read_log
from olp_gym.logs.read.frames import is_frame
from olp_gym.logs.read.options import LogOptions
from olp_gym.logs.read.table import Table
from olp_gym.scenarios.periods import parse_history, usual_history
from olp_gym.sources.from_file import HOTEL, LOG, hotel_file, opened
from olp_gym.sources.load import split_spec
from olp_gym.sources.published.hotel import HotelFile
from olp_gym.sources.tables import frame_reader, log_reader
from olp_gym.support import Array, OLPError

_FOR_A_SCENARIO = "For a scenario, use Allocator(policy, scenario=...)"


class Source(NamedTuple):
    table: Table
    """As it is written."""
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
    if options.get("cancelled") is not None or options.get("cancellations"):
        raise OLPError(NO_OUTCOMES)
    if is_frame(log):
        return _of_log(*frame_reader(log, options))
    if not isinstance(log, Path):
        raise OLPError(f"after needs a log, as a file or a DataFrame. {_FOR_A_SCENARIO}")
    with opened(str(log), options) as (file, reader):
        if reader is HOTEL:
            return _of_hotel(hotel_file(file))
        if reader is not LOG:
            raise OLPError(f"after needs a log, and {log} is none. {_FOR_A_SCENARIO}")
        return _of_log(*log_reader(file.path, file.content, options))


def _of_log(read: Callable[[], Table], options: LogOptions) -> Source:
    if options.rows is not None:
        raise OLPError("the next period follows the whole log: leave out rows, or keep some with where")
    if options.start is not None and options.period is None:
        raise OLPError("spans need periods, so that one can follow the log: give period, such as 28d or month")
    return read_log(_of_reading, read, options)


def _of_reading(log: Reading) -> Source:
    kept, options, cut = log.kept, log.clock.options, log.timeline.cut
    if log.doubts:
        raise OLPError(f"{kept.where}: {'. Also, '.join(log.doubts)}")
    form, whole = LogForm.of(log.clock, log.roles, log.goods, log.written.names), len(cut.names) if cut else 1
    labels = [read_groups(kept, kept.find(name)) for name in (options.basket, options.group) if name is not None]
    lags = parse_history(max(usual_history(whole), 1) if options.history is None else options.history)
    recut = partial(cut_of, log.clock, log.arrivals)
    return Source(log.written, form, kept.rows, labels, whole, recut, log.resources, log.capacity, lags, log.notes)


def _of_hotel(file: HotelFile) -> Source:
    hotel, table, cut, resources, capacity, lags = file
    form, rows, recut = HotelForm(asdict(hotel)), np.sort(cut.arrivals.rows), partial(hotel.cut, table)
    return Source(table, form, rows, [], len(cut.names), recut, resources, capacity, lags, table.notes)
