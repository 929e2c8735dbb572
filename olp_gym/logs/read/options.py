"""What a user may say about a log."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from olp_gym.logs.read.dates import DATE_ORDERS
from olp_gym.logs.read.lengths import MONTHS_IN, SECONDS
from olp_gym.logs.read.numbers import MARKS
from olp_gym.logs.read.sql_names import names_in
from olp_gym.scenarios.periods import parse_history
from olp_gym.scenarios.scenario import ORDERS
from olp_gym.support import OLPError, check_limit, choice, flag, number, positive

_ASSIGNMENT = re.compile(r"""\s*(?:"((?:[^"]|"")+)"|([^="'<>!]*[^="'<>!\s]))\s*=(?!=)\s*(\S.*)""", re.DOTALL)
_LONGEST_EXPRESSION, _MOST_COMPUTED = 20_000, 100


@dataclass(frozen=True)
class LogOptions:
    """The options of a log, each of which docs/own-data.md describes."""

    capacity: Any = None
    bid_column: str | None = None
    resources: str | Sequence[str] | None = None
    order: str = "given"
    integral: bool = False
    rows: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    group: str | None = None
    period: Any = None
    history: Any = None
    time: str | None = None
    start: str | None = None
    end: str | None = None
    length: str | None = None
    slot: Any = None
    dates: str | None = None
    bid_value: float | None = None
    names: str | Sequence[str] | None = None
    where: str | None = None
    compute: str | Sequence[str] | None = None
    skip_bad_rows: bool = False
    resource_column: str | None = None
    basket: str | None = None
    nights: bool = False
    cancelled: str | None = None
    cancelled_at: str | None = None
    bump_cost: float | None = None

    def __post_init__(self) -> None:
        for name in ("where", "cancelled"):
            if (given := getattr(self, name)) is not None:  # a spec such as `log.csv:where=true` gives a truth value
                object.__setattr__(self, name, "true" if given is True else _expression(name, given))

    @property
    def text_columns(self) -> list[str]:
        """The columns whose cells a reader must keep as they are written."""
        names = self.group, self.period, self.time, self.start, self.end, self.length_column, self.cancelled_at
        texts = self.where, self.cancelled, *(text for _, text in self.computed)
        in_sql = [name for text in texts for name in names_in(text or "")]
        return [str(name) for name in (*names, self.basket, self.resource_column, *in_sql) if name is not None]

    @property
    def computed(self) -> list[tuple[str, str]]:
        """The name and the expression of each column of `compute`."""
        texts = self.compute if isinstance(self.compute, list | tuple) else [self.compute] * (self.compute is not None)
        check_limit("computed columns", len(texts), _MOST_COMPUTED)
        pairs = []
        for text in texts:
            if not (found := _ASSIGNMENT.fullmatch(_expression("compute", text))):
                raise OLPError(f'compute must be NAME = EXPRESSION, as in "price = rate * nights"; got {text!r}')
            pairs.append((found[2] or found[1].replace('""', '"'), found[3].strip()))
        return pairs

    @property
    def length_unit(self) -> float | None:
        """In seconds, if `length` ends in one, as `runtime:min` does."""
        _, colon, unit = str(self.length).rpartition(":")
        return SECONDS.get(unit.strip()) if colon else None

    @property
    def length_months(self) -> int | None:
        """The months of the unit, if `length` ends in one such as that of `term:years`."""
        _, colon, unit = str(self.length).rpartition(":")
        return MONTHS_IN.get(unit.strip()) if colon else None

    @property
    def length_column(self) -> str | None:
        """The column that `length` names, without the unit, unless it is one length for all."""
        name = str(self.length).rpartition(":")[0] if self.length_unit or self.length_months else str(self.length)
        return None if self.length is None else name

    def check(self) -> None:
        """Refuse bad values, and options that do not go together."""
        choice("order", self.order, ORDERS)
        for name in ("integral", "skip_bad_rows", "nights"):
            flag(name, getattr(self, name))
        if self.dates not in (None, *DATE_ORDERS, "excel", *SECONDS):
            forms = "day-first, month-first, excel, or a unit such as s, ms or d"
            raise OLPError(f"dates must be {forms}; got {self.dates!r}")
        if self.decimal:
            choice("decimal", self.decimal, MARKS)
        if self.bid_value is not None:
            positive("bid_value", self.bid_value)
        if self.bump_cost is not None:
            number("bump_cost, which includes the refund,", self.bump_cost, 1, 1e6)
        has_span, has_periods = self.start is not None, self.period is not None
        ends = (self.end is not None) + (self.length is not None)
        clashes = {
            "give --bid-value or --bid-column, and not both": None not in (self.bid_value, self.bid_column),
            "--start needs either --end or --length": has_span and ends != 1,
            "--end, --length and --slot need --start": not has_span and (ends or self.slot is not None),
            "--nights needs --start": not has_span and self.nights,
            "--dates needs a column to read: --time, --start or --period": self.dates
            and not (has_span or has_periods or self.time is not None or self.where or self.compute or self.cancelled),
            "a log's own bids would reveal the future: it has a history once --period cuts it": not has_periods
            and parse_history(self.history),
            "a period is played in its order of arrival: leave out --order": has_periods and self.order != "given",
            "--rows would cut through periods: pick periods with --seed and --episodes": has_periods
            and self.rows is not None,
            "--rows cannot share out the capacity of slots: cut by --period": has_span and self.rows is not None,
            "--cancelled-at and --bump-cost need --cancelled": self.cancelled is None
            and (self.cancelled_at, self.bump_cost) != (None, None),
            "--cancelled-at needs --time, which says when each bid came": self.cancelled_at is not None
            and self.time is None,
            "--cancelled is for bids of one bundle each, and not for the options of --group": self.cancelled
            and self.group is not None,
        }
        for cause, clash in clashes.items():
            if clash:
                raise OLPError(cause)


def _expression(option: str, text: Any) -> str:
    if not isinstance(text, str) or not text.strip():
        raise OLPError(f"{option} must be SQL as text, got {text!r}")
    check_limit(f"characters in --{option}", len(text), _LONGEST_EXPRESSION)
    return text
