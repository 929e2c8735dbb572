"""The results as CSV, a line for each row, in full precision."""

import csv
import io
import re
from typing import Any

from olp_gym.results import Estimate, Rows

_ESTIMATES = ("revenue", "regret", "ratio", "score", "behind")
_HEADER = [
    *("scenario", "policy", "knows", "episodes", "rank", "tied"),
    *(f"{name}{end}" for name in _ESTIMATES for end in ("", "_low", "_high")),
    *("worst_5_percent", "seconds_per_decision", "error", "policy_version", "training_seeds", "tuned"),
    *("verdict", "beaten_by", "floor", "floor_error", "floor_kind", "turned_away", "bump_cost"),
]


def as_text_cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula. A leading apostrophe keeps it text."""
    risky = isinstance(value, str) and re.match(r"[\t\r]|\s*[-=+@]", value)
    return f"'{value}" if risky else value


def as_csv(results: Rows) -> str:
    """The file's text. It starts with a byte-order mark if a name is not ASCII, as Excel then needs one."""
    lines: list[list[Any]] = [_HEADER]
    for board in results.boards:
        floor = board.floor
        of_floor = (None,) * 3 if floor is None else (float(floor), floor.error, floor.kind)
        for row in board.rows:
            result, place = row.result, row.place
            tied = place.verdict == "tie" or (place.verdict == "leader" and bool(board.judged("tie")))
            estimates = row.revenue, row.regret, row.ratio, row.score, place.behind or Estimate(0.0)
            names = [board.title, result.policy, result.knows, len(result.seeds), place.rank, tied]
            numbers = [number for estimate in estimates for number in estimate or (None,) * 3]
            origin = result.policy_version, len(result.training_seeds) or None, result.tuned
            tested = place.verdict, place.beaten_by, *of_floor
            bumps = (float(each.mean()) if each else None for each in (result.turned_away, result.bump_cost))
            lines.append([*names, *numbers, row.worst, result.seconds_per_decision, None, *origin, *tested, *bumps])
    for failed in results.failed:
        known = {"scenario": failed.scenario, "policy": failed.policy, "knows": failed.knows, "episodes": 0}
        known |= {"error": failed.error, "policy_version": failed.policy_version}
        lines.append([known.get(column) for column in _HEADER])
    csv.writer(buffer := io.StringIO()).writerows([map(as_text_cell, line) for line in lines])
    return buffer.getvalue() if buffer.getvalue().isascii() else f"\ufeff{buffer.getvalue()}"
