"""The tables that the terminal, Markdown, LaTeX and HTML reports all show."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from olp_gym.leaderboard.rows import Rows
from olp_gym.leaderboard.standings import Board, Overall, Place, Standing, overall
from olp_gym.leaderboard.statistics import Estimate
from olp_gym.policies.registry import version_meant

METHOD = (
    "Every policy played the same episodes. Regret is the hindsight optimum less revenue. The score is 0 for greedy "
    "and 1 for hindsight. Intervals are 95 % bootstraps over episodes. Behind is the paired difference in regret to "
    "the leader. A rank with = is a statistical tie. Worst 5 % is the mean regret of the worst episodes."
)
COLUMNS = ("Rank", "Policy", "Knows", "Revenue", "Regret", "Ratio", "Score", "Behind", "Worst 5 %", "µs a bid")
TEXT_COLUMNS = 3


class Cell(NamedTuple):
    text: str
    interval: str = ""
    """`[low, high]`."""
    margin: str = ""
    """The same in short: ± its longer side."""
    key: float | None = None
    """What a number sorts by."""
    in_class: "Cell | None" = None
    """What to show in its place when only one class of policies is shown."""


@dataclass(frozen=True)
class Table:
    title: str
    subtitle: str
    columns: tuple[str, ...]
    rows: list[list[Cell]]
    notes: list[str] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)
    """The policies that do not apply, and why."""
    board: Board | None = None


def tables(results: Rows, found: list[Board]) -> list[Table]:
    """A table for each board, and then those across scenarios."""
    return [_board_table(results, board) for board in found] + [_overall_table(each) for each in overall(found)]


def _number(value: float, digits: int) -> str:
    return f"{round(value, digits) + 0.0:,.{digits}f}"


def _cell(estimate: Estimate | None, digits: int) -> Cell:
    if estimate is None:
        return Cell("undefined")
    value, low, high = estimate
    if low is None or high is None:
        return Cell(_number(value, digits), key=value)
    interval, margin = f"[{_number(low, digits)}, {_number(high, digits)}]", max(value - low, high - value)
    return Cell(_number(value, digits), interval, f"±{_number(margin, digits)}", value)


def _rank(rank: str, in_class: str) -> Cell:
    return Cell(rank, key=float(rank.rstrip("=")), in_class=Cell(in_class))


def _behind(place: Place, digits: int) -> Cell:
    if place.behind is None:
        return Cell("leader", key=0.0)
    cell, low = _cell(place.behind, digits), place.behind.low
    tied = place.rank == "1=" or (low is not None and low <= 0)
    return cell._replace(text=f"tie {cell.text}") if tied else cell


def _row(row: Standing, digits: int) -> list[Cell]:
    result, seconds = row.result, row.result.seconds_per_decision
    return [
        _rank(row.place.rank, row.place_in_class.rank),
        Cell(result.policy),
        Cell(result.knows),
        _cell(row.revenue, digits),
        _cell(row.regret, digits),
        _cell(row.ratio, 4),
        _cell(row.score, 3),
        _behind(row.place, digits)._replace(in_class=_behind(row.place_in_class, digits)),
        _cell(Estimate(row.worst), digits),
        Cell("unknown") if seconds is None else _cell(Estimate(seconds * 1e6), 2 if seconds < 1e-5 else 0),
    ]


def _hides_version(row: Standing) -> bool:
    """Whether its name would be taken for a newer version than the one that played."""
    played = row.result.policy_version
    return played is not None and version_meant(row.result.policy.partition(":")[0]) not in (None, played)


def _board_table(results: Rows, board: Board) -> Table:
    failed = [row for row in results.failed if row.scenario == board.title]
    notes = [f"{row.policy} failed: {row.error}" for row in failed]
    notes += [f"Warning, {row.result.policy}: {row.result.warning}" for row in board.rows if row.result.warning]
    if earlier := [f"{row.result.policy} is {row.result.policy_version}" for row in board.rows if _hides_version(row)]:
        notes.append(f"Earlier versions: {', '.join(earlier)}.")
    rows, subtitle = [], "no policy finished"
    if board.rows:
        first = board.rows[0].result
        optimum, count = float(np.mean(first.optimum)), len(first.seeds)
        digits = min(max(3 - math.floor(math.log10(optimum or 1)), 2 if count == 1 or optimum < 1e4 else 1), 15)
        rows = [_row(row, digits) for row in board.rows]
        subtitle = (
            f"{count:,} episode{'s' * (count > 1)} from seed {first.seeds[0]}, mean optimum {_number(optimum, digits)}"
        )
        if count == 1:
            notes.append("One episode gives no interval, and no test of a tie.")
        if any(row.score is None for row in board.rows):
            notes.append("The score is undefined where greedy is already optimal, or its revenue was not recorded.")
        if np.isnan(first.ratio).any():
            notes.append("The ratio is undefined for an episode whose optimum is 0, and leaves it out.")
    blank = [Cell("")] * (len(COLUMNS) - TEXT_COLUMNS)
    rows += [[Cell("failed"), Cell(row.policy), Cell(row.knows), *blank] for row in failed]
    reasons = defaultdict(list)
    for skipped in results.skipped:
        if skipped.scenario == board.title:
            reasons[skipped.reason].append(skipped.policy)
    absent = [f"Not run, {', '.join(names)}: {reason}" for reason, names in reasons.items()]
    return Table(board.title, subtitle, COLUMNS, rows, notes, absent, board)


def _overall_table(table: Overall) -> Table:
    rows = [[_rank(r.rank, r.rank_in_class), Cell(r.policy), Cell(r.knows), _cell(r.score, 3)] for r in table.rows]
    kind = "interquartile mean" if len(table.scenarios) >= 4 else "mean (too few for an interquartile one)"
    subtitle = f"the {kind} of the scores on {', '.join(table.scenarios)}"
    return Table(f"Across {len(table.scenarios)} scenarios", subtitle, (*COLUMNS[:TEXT_COLUMNS], "Score"), rows)
