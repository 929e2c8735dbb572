"""What a table is made of, in any format."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from olp_gym.results import Board, Estimate, Result, Sweep
from olp_gym.support import Note, as_note

FORESIGHT = "The foresight that remains"
NAMED = 3  # the most names in a sentence


class Cell(NamedTuple):
    text: str
    interval: str = ""
    """`[low, high]`."""
    margin: str = ""
    """The interval in short: ± the longer of its two sides."""
    key: float | None = None
    """What a number sorts by."""
    in_class: Cell | None = None
    """What to show in its place when only one class of policies is shown."""
    remark: str = ""
    """A few words after the number."""
    shaded: bool = False
    """Whether the page colours it as a score."""
    link: str = ""
    """Where the page lets it lead."""


class Row(NamedTuple):
    policy: str
    knows: str
    cells: list[Cell]
    failed: bool = False
    heading: str = ""
    """In the overview, that of its group."""
    settings: tuple[Row, ...] = ()
    """In the overview, the policy's other settings, which are folded beneath it."""


@dataclass(frozen=True)
class Table:
    title: str
    subtitle: str
    columns: tuple[str, ...]
    text_columns: int
    """How many of the first columns hold text. The others hold numbers."""
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    """A plain text among them is a `remark`."""
    absent: list[str] = field(default_factory=list)
    """The policies that do not apply, and why."""
    board: Board | None = None
    """None for the overview and for a detail."""
    answer: list[str] = field(default_factory=list)
    """What a board of real data shows, in plain words. It comes before the table."""
    details: list[Table] = field(default_factory=list)
    """The tables that follow it: of periods and of resources."""
    is_detail: bool = False
    capacities: Table | None = None
    """A backtest's gains at other capacities, which follow the answer."""
    foresight: list[str] = field(default_factory=list)
    """On a log, what policies knew that its owner did not."""
    sweep: Sweep | None = None
    """The sweep that it sums up, if any."""
    draw: Callable[[], bytes] | None = None
    """Gives its picture, as a PNG file."""

    def notes_with_kinds(self) -> list[Note]:
        return [as_note(note, "remark") for note in self.notes]

    def groups(self) -> list[tuple[str, list[Row]]]:
        """The rows under their headings, which are empty outside the overview."""
        return [(heading, list(rows)) for heading, rows in groupby(self.rows, key=lambda row: row.heading)]

    def unfolded(self) -> list[Table]:
        """The folded rows as a table of their own, for the formats that cannot fold. It may be absent."""
        rows = [setting for row in self.rows for setting in row.settings]
        return [Table("Other settings", "scores", self.columns, 1, rows, is_detail=True)] * bool(rows)


def number(value: float, digits: int) -> str:
    """With separators, and never as -0."""
    return f"{round(value, digits) + 0.0:,.{digits}f}"


def digits_for(optimum: float, episodes: int) -> int:
    """The decimals of the amounts on a board with this mean optimum."""
    return min(max(3 - math.floor(math.log10(optimum or 1)), 2 if episodes == 1 or optimum < 1e4 else 1), 15)


def counted(count: int, thing: str) -> str:
    """As in "1 period" and "1,200 periods"."""
    return f"{count:,} {thing}{'s' * (count != 1)}"


def policy_cell(*rows: Result) -> Cell:
    """The name of the policy of these rows, and the number of its training seeds if it has several."""
    counts = sorted({len(row.training_seeds) or 1 for row in rows if row.error is None})
    return Cell(rows[0].policy, remark=f"({' or '.join(map(str, counts))} seeds)" * (max(counts, default=1) > 1))


def estimate_cell(estimate: Estimate | None, digits: int) -> Cell:
    """The value, with its interval if it has one."""
    if estimate is None:
        return Cell("undefined")
    value, low, high = estimate
    if low is None or high is None:
        return Cell(number(value, digits), key=value)
    interval, margin = f"[{number(low, digits)}, {number(high, digits)}]", max(value - low, high - value)
    return Cell(number(value, digits), interval, f"±{number(margin, digits)}", value)


def some_of(names: Sequence[str], more: str = "more", last: str = ", ") -> str:
    """The first few names, and a count of the others. A list that is whole has `last` before its last name."""
    if len(names) > NAMED + 1:
        return f"{', '.join(names[:NAMED])} and {len(names) - NAMED:,} {more}"
    return last.join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
