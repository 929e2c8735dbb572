"""The tables that the terminal, Markdown, LaTeX and HTML reports all show."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from olp_gym.leaderboard.report.backtest import ON_INTERVALS, answer, details
from olp_gym.leaderboard.report.cells import Cell, Row, Table, estimate_cell, number
from olp_gym.leaderboard.report.matrix import overview_table
from olp_gym.leaderboard.rows import EVERY_POLICY, Rows
from olp_gym.leaderboard.standings import Board, Place, Standing
from olp_gym.leaderboard.statistics import Estimate
from olp_gym.policies.registry import version_meant

METHOD = (
    "Every policy played the same episodes. Regret is the hindsight optimum less revenue. The score is 0 for greedy "
    "and 1 for hindsight. Intervals are 95 %, over episodes. A rank is 1 + the number of rows that beat the row in a "
    "paired test, corrected for the number of pairs; = marks a shared rank. Behind is the paired difference in regret "
    "to the leader, and a tie if no row beats it. Worst 5 % is the mean regret of the worst episodes."
)
_COLUMNS = ("Rank", "Policy", "Knows", "Revenue", "Regret", "Ratio", "Score", "Behind", "Worst 5 %", "µs a bid")
_TEXT_COLUMNS = 3


def tables(results: Rows, found: list[Board]) -> list[Table]:
    """The overview, if there are several boards, and then a table for each."""
    opening = [overview_table(results, found)] if len(found) > 1 else []
    shown = opening + [_board_table(results, board) for board in found]
    missing = [f"Not played, {row.scenario}: {row.reason}." for row in results.skipped if row.policy == EVERY_POLICY]
    return [replace(table, notes=table.notes + missing) for table in shown[:1]] + shown[1:]


def _rank(rank: str, in_class: str) -> Cell:
    return Cell(rank, key=float(rank.rstrip("=")), in_class=Cell(in_class))


def _behind(place: Place, digits: int) -> Cell:
    if place.behind is None:
        return Cell("leader", key=0.0)
    cell = estimate_cell(place.behind, digits)
    return cell._replace(text=f"tie {cell.text}") if place.rank == "1=" else cell


def _cells(row: Standing, digits: int) -> list[Cell]:
    result, seconds = row.result, row.result.seconds_per_decision
    return [
        _rank(row.place.rank, row.place_in_class.rank),
        Cell(result.policy),
        Cell(result.knows),
        estimate_cell(row.revenue, digits),
        estimate_cell(row.regret, digits),
        estimate_cell(row.ratio, 4),
        estimate_cell(row.score, 3),
        _behind(row.place, digits)._replace(in_class=_behind(row.place_in_class, digits)),
        estimate_cell(Estimate(row.worst), digits),
        Cell("unknown") if seconds is None else estimate_cell(Estimate(seconds * 1e6), 2 if seconds < 1e-5 else 0),
    ]


def _hides_version(row: Standing) -> bool:
    """Whether its name would be taken for a newer version than the one that played."""
    played = row.result.policy_version
    return played is not None and version_meant(row.result.policy.partition(":")[0]) not in (None, played)


def _board_table(results: Rows, board: Board) -> Table:
    failed = [row for row in results.failed if row.scenario == board.title]
    notes = list(dict.fromkeys(note for row in [*(row.result for row in board.rows), *failed] for note in row.notes))
    notes += [f"{row.policy} failed: {row.error}" for row in failed]
    notes += [f"Warning, {row.result.policy}: {row.result.warning}" for row in board.rows if row.result.warning]
    if earlier := [f"{row.result.policy} is {row.result.policy_version}" for row in board.rows if _hides_version(row)]:
        notes.append(f"Earlier versions: {', '.join(earlier)}.")
    rows, subtitle, in_words, further = [], "no policy finished", [], []
    if board.rows:
        first = board.rows[0].result
        optimum, count = float(np.mean(first.optimum)), len(first.seeds)
        digits = min(max(3 - math.floor(math.log10(optimum or 1)), 2 if count == 1 or optimum < 1e4 else 1), 15)
        rows = [Row(row.result.policy, row.result.knows, _cells(row, digits)) for row in board.rows]
        unit = "period" if first.periods else "episode"
        subtitle = (
            f"{count:,} {unit}{'s' * (count > 1)} from seed {first.seeds[0]}, mean optimum {number(optimum, digits)}"
        )
        in_words, further = answer(board, max(digits, 2)), details(board, max(digits, 2))
        if first.periods and count > 1:
            notes.append(ON_INTERVALS)
        if count == 1:
            notes.append("One episode gives no interval, and no test of a tie.")
        if any(row.score is None for row in board.rows):
            notes.append("The score is undefined where greedy is already optimal, or its revenue was not recorded.")
        if np.isnan(first.ratio).any():
            notes.append("The ratio is undefined for an episode whose optimum is 0, and leaves it out.")
    blank = [Cell("")] * (len(_COLUMNS) - _TEXT_COLUMNS)
    rows += [
        Row(row.policy, row.knows, [Cell("failed"), Cell(row.policy), Cell(row.knows), *blank], failed=True)
        for row in failed
    ]
    reasons = defaultdict(list)
    for skipped in results.skipped:
        if skipped.scenario == board.title:
            reasons[skipped.reason].append(skipped.policy)
    absent = [f"Not run, {', '.join(names)}: {reason}" for reason, names in reasons.items()]
    return Table(board.title, subtitle, _COLUMNS, _TEXT_COLUMNS, rows, notes, absent, board, in_words, further)
