"""The tables that the terminal, Markdown, LaTeX and HTML reports all show."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from olp_gym.policies.registry import version_meant
from olp_gym.report.content.advice import advice, backtested, capacity_table
from olp_gym.report.content.backtest import ON_INTERVALS, answer, details, episode_word
from olp_gym.report.content.cells import Cell, Row, Table, counted, digits_for, estimate_cell, number, policy_cell
from olp_gym.report.content.entries import entry_tables
from olp_gym.report.content.floor import floor_note
from olp_gym.report.content.matrix import overview_table
from olp_gym.report.content.overbooking import bump_tables
from olp_gym.report.content.published import published_tables
from olp_gym.report.content.track import track_of, track_table
from olp_gym.report.growth import growth_table
from olp_gym.report.track import track_png
from olp_gym.results import EVERY_POLICY, Estimate, Result, Rows, sweeps
from olp_gym.results.standings import Board, Place, Standing
from olp_gym.support import Note, as_note

ON_SEEDS = Note(
    "A row with a number of seeds is the mean of that many trained agents. Its intervals and its tests allow for the "
    "variation between training seeds too.",
    "method",
)
_COLUMNS = (
    *("Rank", "Policy", "Knows", "Revenue", "Regret", "Ratio", "Score"),
    *("Behind", "Verdict", "Worst 5 %", "µs a bid"),
)
_TEXT_COLUMNS = 3


def has_overview(results: Rows) -> bool:
    """Whether there are several boards. A backtest opens with its answer, whatever else its folder holds."""
    return len(results.boards) > 1 and not backtested(results.boards[0])


def tables(results: Rows) -> list[Table]:
    """That of a track; those of any sweeps, or else the overview if there is one; and then one for each board."""
    opening = list(map(growth_table, sweeps(results))) or ([overview_table(results)] if has_overview(results) else [])
    if track := track_of(results):
        opening.insert(0, replace(track_table(track), draw=cache(partial(track_png, track))))
    shown = opening + [_board_table(results, board) for board in results.boards]
    missing = [f"Not played, {row.scenario}: {row.reason}." for row in results.skipped if row.policy == EVERY_POLICY]
    further = entry_tables(results) + published_tables(results)
    first = [replace(table, notes=table.notes + missing, details=table.details + further) for table in shown[:1]]
    return first + shown[1:]


def _behind(place: Place, digits: int) -> Cell:
    return estimate_cell(place.behind or Estimate(0.0), digits)


def _verdict(place: Place) -> Cell:
    return Cell(f"beaten by {place.beaten_by}" if place.beaten_by else place.verdict, key=place.beaten_by)


def _cells(row: Standing, digits: int) -> list[Cell]:
    result, seconds = row.result, row.result.seconds_per_decision
    return [
        Cell(str(row.place.rank), key=row.place.rank, in_class=Cell(str(row.place_in_class.rank))),
        policy_cell(result),
        Cell(result.knows),
        estimate_cell(row.revenue, digits),
        estimate_cell(row.regret, digits),
        estimate_cell(row.ratio, 4),
        estimate_cell(row.score, 3),
        _behind(row.place, digits)._replace(in_class=_behind(row.place_in_class, digits)),
        _verdict(row.place)._replace(in_class=_verdict(row.place_in_class)),
        estimate_cell(Estimate(row.worst), digits),
        Cell("unknown") if seconds is None else estimate_cell(Estimate(seconds * 1e6), 2 if seconds < 1e-5 else 0),
    ]


def _hides_version(row: Result) -> bool:
    """Whether its name would be taken for a newer version than the one that played."""
    played = row.policy_version
    return played is not None and version_meant(row.policy.partition(":")[0]) not in (None, played)


def _board_table(results: Rows, board: Board) -> Table:
    failed = [row for row in results.failed if row.scenario == board.title]
    blank = [Cell("")] * (len(_COLUMNS) - _TEXT_COLUMNS)
    rows = [Row(r.policy, r.knows, [Cell("failed"), Cell(r.policy), Cell(r.knows), *blank], True) for r in failed]
    notes, absent = _notes_on_rows(board, failed), _not_run(results, board)
    if not board.rows:
        return Table(board.title, "no policy finished", _COLUMNS, _TEXT_COLUMNS, rows, notes, absent, board)
    first = board.rows[0].result
    optimum, count = float(np.mean(first.optimum)), len(first.seeds)
    digits = digits_for(optimum, count)
    rows = [Row(row.result.policy, row.result.knows, _cells(row, digits)) for row in board.rows] + rows
    episodes = counted(count, episode_word(first))
    subtitle = f"{episodes} from seed {first.seeds[0]}, mean optimum {number(optimum, digits)}"
    notes += [floor_note(board, digits), *_notes_on_statistics(board)]
    return _explained(Table(board.title, subtitle, _COLUMNS, _TEXT_COLUMNS, rows, notes, absent, board), board, digits)


def _explained(table: Table, board: Board, digits: int) -> Table:
    """With what a board of real data shows, in words and in further tables."""
    digits, foresight = max(digits, 2), dict.fromkeys(text for row in board.rows for text in row.result.foresight)
    table = replace(table, details=bump_tables(board, digits) + details(board, digits), foresight=list(foresight))
    if found := backtested(board):
        return replace(table, answer=advice(board, *found, digits), capacities=capacity_table(*found, digits))
    return replace(table, answer=answer(board, digits))


def _notes_on_rows(board: Board, failed: list[Result]) -> list[str]:
    played = [row.result for row in board.rows]
    notes: list[str] = list(dict.fromkeys(as_note(note) for row in played + failed for note in row.notes))
    notes += [f"{row.policy} failed: {row.error}" for row in failed]
    for warning in dict.fromkeys(row.warning for row in played if row.warning):
        notes.append(f"Warning, {', '.join(row.policy for row in played if row.warning == warning)}: {warning}")
    if earlier := [f"{row.policy} is {row.policy_version}" for row in played if _hides_version(row)]:
        notes.append(f"Earlier versions: {', '.join(earlier)}.")
    return notes


def _notes_on_statistics(board: Board) -> Iterator[str]:
    first, has_seeds = board.rows[0].result, any(row.result.training_seeds for row in board.rows)
    if has_seeds:
        yield ON_SEEDS
    if len(first.seeds) == 1 and has_seeds:
        yield "With one episode, intervals and tests allow for training seeds alone, and say nothing of other episodes."
    elif len(first.seeds) == 1:
        yield "One episode gives no interval and no test, so the values alone decide the verdicts."
    elif first.periods:
        yield ON_INTERVALS
    if any(row.score is None for row in board.rows):
        yield "The score is undefined where greedy is already optimal, or its revenue was not recorded."
    if np.isnan(first.ratio).any():
        yield "The ratio is undefined for an episode whose optimum is 0, and leaves it out."


def _not_run(results: Rows, board: Board) -> list[str]:
    reasons = defaultdict(list)
    for skipped in results.skipped:
        if skipped.scenario == board.title:
            reasons[skipped.reason].append(skipped.policy)
    return [f"Not run, {', '.join(names)}: {reason}" for reason, names in reasons.items()]
