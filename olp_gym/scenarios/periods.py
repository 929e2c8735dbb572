"""A log cut into periods. Each is an episode, and earlier ones are its history."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from olp_gym.core import Instance
from olp_gym.scenarios.bids_left import ByTheClock
from olp_gym.support import Array, OLPError

_MOST_BACK = 10_000


@dataclass(frozen=True, eq=False)
class Periods:
    """Periods are made when they are asked for, so a long log is held once. Episode i is the period `played[i]`."""

    names: Sequence[str]
    """The names of all periods, oldest first."""
    bids: Callable[[int], Instance]
    """The period at an index. One with no bids is a single bid of 0 for nothing."""
    rows: Callable[[int], Array]
    """The number in the file of each of its bids."""
    resources: Sequence[str]
    played: Sequence[int]
    lags: range = range(0)
    """How many periods back the history lies."""
    capacity: Callable[[Sequence[Instance]], Array] | None = None
    """A period's capacity from its history, in place of the one that `bids` gives."""
    times: Callable[[int], Array] | None = None
    """When each bid of the period at an index arrives, if that is known."""
    starts: Array | None = None
    """When each period starts on that clock, and last the one after them all. By default, with its first bid."""
    forecast: bool = False
    """Whether the bids are shown with estimates of how many are left."""

    def __len__(self) -> int:
        return len(self.played)

    def index(self, episode: int) -> int:
        if episode >= len(self):
            raise OLPError(f"there are {len(self)} periods to play, with the seeds 0 to {len(self) - 1}; got {episode}")
        return self.played[episode]

    def instance(self, episode: int) -> Instance:
        index = self.index(episode)
        (instance,) = self._shown(index, [index])
        return instance.select(slice(None), self.capacity(self._past(index))) if self.capacity else instance

    def history(self, episode: int) -> list[Instance]:
        return self.history_at(self.index(episode))

    def history_at(self, index: int) -> list[Instance]:
        """Oldest first, each with the capacity of the period at `index`, which may be the one after the last."""
        past = self._past(index)
        if self.capacity is None:
            return past
        capacity = self.capacity(past)
        return [instance.select(slice(None), capacity) for instance in past]

    def moments(self, index: int) -> Array:
        """How far into its period each bid arrives: in time, or without `times` in bids."""
        if self.times is None:
            return np.arange(len(rows) if (rows := self.rows(index)).any() else 0)
        times = self.times(index)
        return times - (times[:1] if self.starts is None else self.starts[index])

    def forecast_at(self, index: int) -> ByTheClock:
        """What gives `steps_left` at any moments of the period at `index`, which may be the one after the last."""
        return ByTheClock([self.moments(index - lag) for lag in self.lags], 0.5 if self.times else 0.0)

    def _past(self, index: int) -> list[Instance]:
        return self._shown(index, [index - lag for lag in reversed(self.lags)])

    def _shown(self, index: int, periods: Sequence[int]) -> list[Instance]:
        """All are shown with the forecast for `index`, so that equal estimates mark the same moment in each."""
        if not self.forecast:
            return list(map(self.bids, periods))
        forecast = self.forecast_at(index)
        estimates = ((each, forecast(self.moments(each))) for each in periods)
        return [self.bids(each).with_steps_left(left if len(left) else [1]) for each, left in estimates]


def fixed_capacity(capacity: Array, history: Sequence[Instance]) -> Array:
    """With its first argument given, a `capacity` of periods that does not depend on the history."""
    return capacity


def parse_history(given: Any) -> range:
    """The lags of `4`, the four periods before, or of `12-14`, those 12 to 14 periods back. None and 0 are none."""
    whole = isinstance(given, float) and given.is_integer()
    text = "0" if given is None else str(int(given) if whole else given).strip()
    found = re.fullmatch(r"(?:([0-9]{1,9}) *[-–] *)?([0-9]{1,9})", text)
    if found is None or (found[1] and not 1 <= int(found[1]) <= int(found[2])):
        raise OLPError(f"history must be a count such as 4, or periods back such as 12-14, from 1 up; got {given!r}")
    if int(found[2]) > _MOST_BACK:
        raise OLPError(f"history can reach {_MOST_BACK:,} periods back, got {given}")
    return range(int(found[1] or 1), int(found[2]) + 1)


def usual_history(periods: int) -> int:
    """The history of a backtest that is given none: up to four of the log's `periods`, and at most half of them."""
    return min(4, periods // 2)


def with_history(names: Sequence[str], lags: range, empty: Sequence[int] = ()) -> list[int]:
    """The periods to play: those that have their history, and are not `empty`."""
    played = np.setdiff1d(np.arange(max(lags, default=0), len(names)), empty).tolist()
    if not played:
        span = f"{len(names)} whole period{'s' * (len(names) != 1)}" + (f", {names[0]} to {names[-1]}" if names else "")
        need = f"a history that reaches {max(lags)} back needs at least {max(lags) + 1}" if lags else ""
        need = need or ("none has a bid" if names else "needs one: try a shorter --period")
        raise OLPError(f"the log is too short: it has {span}, and {need}")
    return played
