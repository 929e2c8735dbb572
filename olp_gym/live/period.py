"""The period that follows a log: which rows belong to it, and how many bids it has left at each moment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from olp_gym.live.rows import RowReader, first_periods
from olp_gym.logs.assemble.cutting import Cut
from olp_gym.logs.assemble.labels import label_key
from olp_gym.scenarios.bids_left import ByTheClock
from olp_gym.support import Array, OLPError


class LiveBid(NamedTuple):
    bid: Array
    demand: Array
    cost: Array | None
    steps_left: float
    share: float
    """The part of its span that lies in the period."""
    period: Period
    """As it is once the bid has come."""


@dataclass(frozen=True, eq=False)
class Period:
    reader: RowReader
    index: int
    ahead: int
    """How many periods lie between the log's last whole one and this."""
    name: str | None
    """Where a column names the periods, the first row tells it."""
    resources: list[str]
    past_names: list[str] | None
    """Those of the log's periods, where a column has them. Empty with no periods, and None if they have a length."""
    moments: Sequence[Array]
    """How far into its own period each bid of the history came."""
    timed: bool
    """Whether moments are on a clock. Otherwise they count the bids."""
    opened: float | None = None
    """The time that moments count from. That of a named period is its first bid's."""

    def steps_left(self, moment: float) -> float:
        return float(ByTheClock(self.moments, 0.5 if self.timed else 0.0)(moment))

    def read(self, given: Any, seen: int) -> LiveBid:
        """The bid that the `given` rows make, after `seen` others."""
        cut, is_new = self.reader.read(given, self.index)
        if not is_new.any():
            raise OLPError("the row is no bid: a log would leave it out, as it does a span of no length")
        new = cut.arrivals.select(is_new)
        if (count := len(new.bid_rows())) > 1:
            raise OLPError(f"these rows are {count} bids: give the lines of one basket or the options of one group")
        index = self._index_in(cut, is_new)
        self.reader.check(cut, is_new)
        slots, time = cut.slots_of(index), float(new.times[0])
        instance = new.instance(np.zeros(len(self.resources)), slots, cut.slots)
        period = replace(self, name=self.name or cut.names[index], opened=time if self.opened is None else self.opened)
        steps_left = self.steps_left(time - (period.opened or 0.0) if self.timed else seen)
        share = 1.0
        if new.first is not None and new.end is not None:
            inside = np.ptp(np.clip([new.first[0], new.end[0]], slots.start, slots.stop))
            share = float(inside / (new.end - new.first)[0])
        cost = None if instance.cost is None else instance.cost[0]
        return LiveBid(instance.bids[0], instance.demand[0], cost, steps_left, share, period)

    def _index_in(self, cut: Cut, is_new: Array) -> int:
        """This period's index in the `cut`, or an error if the new arrivals are not in it."""
        first = int(first_periods(cut)[is_new][0])
        name = cut.names[first]
        if self.past_names is not None:
            if label_key(name) in map(label_key, self.past_names):
                raise OLPError(f"the row is for the period {name}, which is an earlier one: the log has it already")
            if self.name is not None and label_key(name) != label_key(self.name):
                raise OLPError(
                    f"the row is for the period {name}, and this allocator has {self.name}: start another for a later "
                    "period, with Allocator.after"
                )
            return first
        if first > self.index:
            raise OLPError(
                f"the row is for a later period, from {name}, and this allocator has the one from {self.name}. Start "
                f"another with Allocator.after, and ahead={first - self.index + self.ahead}"
            )
        if not is_new[cut.members[cut.edges[self.index] : cut.edges[self.index + 1]]].any():
            raise OLPError(f"the row is for an earlier period: this allocator has the one from {self.name}")
        return self.index
