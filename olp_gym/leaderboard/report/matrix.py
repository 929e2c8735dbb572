"""The overview as a table: policies by scenarios."""

import re

from olp_gym.leaderboard.overview import Entry, Line, overview
from olp_gym.leaderboard.report.cells import Cell, Row, Table, counted, estimate_cell, number, policy_cell
from olp_gym.leaderboard.rows import Rows

SUMMARY_COLUMNS = ("Policy", "Mean", "Worst")
_BORROWED, _KNEW_LESS = '"', "^"
_NO_MEAN = "A mean needs all scenarios in common. A dash means not run, or a tie rule that repeats another."
_MARKS = {
    _BORROWED: "The tie rule changes nothing there, so the score is the plain policy's.",
    _KNEW_LESS: "There it knew less than its group: see that scenario's table.",
}


def overview_table(results: Rows) -> Table:
    """The scenarios in common come first, and the others follow in brackets."""
    common, lines = overview(results)
    scenarios = [board.title for board in results.boards]
    names, others = _short_names(scenarios), [title for title in scenarios if title not in common]
    failed = {(row.scenario, row.policy) for row in results.failed}
    rows = []
    for line in lines:
        scores = [
            Cell("failed") if (title, line.policy) in failed else _score(line.entries.get(title), line.knows)
            for title in common + others
        ]
        name = policy_cell(*(row for row in results if row.policy == line.policy))
        rows.append(Row(line.policy, line.knows, [name, *_summary(line, common, names), *scores]))
    subtitle = "scores (greedy 0, hindsight 1)"
    if common:
        subtitle += f". Mean and Worst are over the {counted(len(common), 'scenario')} in common"
        subtitle += ", those without brackets" * bool(others)
    columns = (*SUMMARY_COLUMNS, *(names[title] for title in common), *(f"({names[title]})" for title in others))
    return Table("Overview", subtitle, columns, 1, rows, _notes(lines, rows))


def _notes(lines: list[Line], rows: list[Row]) -> list[str]:
    marked = "".join(cell.text for row in rows for cell in row.cells if cell.shaded)
    notes = [f"{mark} {meaning}" for mark, meaning in _MARKS.items() if mark in marked]
    return [_NO_MEAN, *notes] if any(line.mean is None for line in lines) else notes


def _short_names(titles: list[str]) -> dict[str, str]:
    """Each title without its version, unless the version is needed to tell two titles apart."""
    short = [re.sub(r"^([\w-]+)-v\d+(?=$|[: ])", r"\1", title) for title in titles]
    return {title: name if short.count(name) == 1 else title for title, name in zip(titles, short, strict=True)}


def _summary(line: Line, common: list[str], names: dict[str, str]) -> list[Cell]:
    if line.worst is None:
        played = sum(title in line.entries for title in common)
        return [Cell("", remark=f"ran {played} of {len(common)}" if common else ""), Cell("")]
    lowest = _score(line.entries[line.worst]._replace(borrowed=False, knows=line.knows), line.knows)
    return [estimate_cell(line.mean, 3), lowest._replace(remark=names[line.worst], shaded=False)]


def _score(entry: Entry | None, knows: str) -> Cell:
    if entry is None:
        return Cell("-")
    if entry.score is None:
        return Cell("undefined")
    marks = _BORROWED * entry.borrowed + _KNEW_LESS * (entry.knows != knows)
    return Cell(marks + number(entry.score.value, 3), key=entry.score.value, shaded=True)
