"""Time in steps, which are slots or periods: of one length, or of months of the calendar."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from olp_gym.logs.read.dates import Moments, local
from olp_gym.logs.read.lengths import DAY, length_text, month_index, month_start, parse_length, parse_months
from olp_gym.support import Array, OLPError

ROUNDING = 1e-9  # of a step
_MOST_MONTHS = 1200
_MEAN_MONTH = 30.436875 * DAY


class MonthsOrMinutes(OLPError):
    """A length such as `1m` is minutes, and the log's dates have no hours."""


class Grid(NamedTuple):
    length: float
    """In seconds. Where steps are `months`, that of an average one."""
    months: int = 0
    origin: float = 0.0

    def starting(self, first: float) -> Grid:
        """From the midnight before `first` or the last even time; or from its month, quarter, half or year."""
        if self.months:
            whole = 1 if self.months % 3 else math.gcd(self.months, 12)
            return self._replace(origin=float(month_start(month_index(first) // whole * whole)))
        step = math.gcd(round(self.length * 1000), DAY * 1000) / 1000
        return self._replace(origin=float(first // step * step))

    def position(self, seconds: Array) -> Array:
        """How many steps lie before each moment, with their fraction."""
        if not self.months:
            return (seconds - self.origin) / self.length
        month = month_index(seconds)
        start, end = month_start(month), month_start(month + 1)
        return (month - month_index(self.origin) + (seconds - start) / (end - start)) / self.months

    def step(self, seconds: Array) -> Array:
        """The step that each moment falls in."""
        return np.floor(np.minimum(self.position(seconds), 1e15) + ROUNDING).astype(np.int64)

    def edges(self, count: int) -> Array:
        """The start of each of `count` steps, and the end of the last."""
        if not self.months:
            return self.origin + np.arange(count + 1) * self.length
        return month_start(month_index(self.origin) + self.months * np.arange(count + 1))

    @property
    def longest(self) -> float:
        """The seconds of the longest step. Any 48 steps have met a leap day."""
        return float(np.diff(self.edges(48)).max()) if self.months else self.length

    @property
    def is_whole_days(self) -> bool:
        return bool(self.months) or self.length % DAY == 0

    @property
    def text(self) -> str:
        named = {1: "a month", 3: "a quarter", 12: "a year"}.get(self.months, f"{self.months} months")
        return f"{named} of the calendar" if self.months else length_text(self.length)


def read_grid(option: str, given: Any, moments: Sequence[Moments]) -> Grid:
    """The steps that an option gives these columns. A number alone is in the unit of the first, if that has numbers."""
    if (months := parse_months(given)) is not None:
        if not moments[0].calendar:
            raise OLPError(f"--{option} {given} needs dates of the calendar, and these are {moments[0].form}")
        if months % 1 or not 1 <= months <= _MOST_MONTHS:
            raise OLPError(f"{option} must be from 1 to {_MOST_MONTHS:,} whole months; got {given!r}")
        return Grid(months * _MEAN_MONTH, int(months))
    seconds = parse_length(given, moments[0].unit)
    if seconds is None or not 1e-3 <= seconds <= 1e11:
        raise OLPError(f"{option} must be a length above 0 with its unit, such as 1d, 15min or month; got {given!r}")
    check_minutes(option, given, moments)
    return Grid(seconds)


def check_minutes(option: str, given: Any, moments: Sequence[Moments]) -> None:
    """Refuse a length such as `1m` on dates with no hours."""
    count = re.fullmatch(r"([0-9.]+) ?m", str(given).strip())
    if count and all(each.calendar and not (local([each], True)[0] % DAY).any() for each in moments):
        months = "month" if count[1] == "1" and option != "length" else f"{count[1]}months"
        raise MonthsOrMinutes(
            f"--{option} {given} counts minutes, and the dates have no hours. For months of the calendar, pass "
            f"--{option} {months}; for minutes, --{option} {count[1]}min"
        )
