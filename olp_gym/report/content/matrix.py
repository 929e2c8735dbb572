"""The overview as a table: policies by scenarios."""

from collections import defaultdict

from olp_gym.report.content.cells import Cell, Row, Table, counted, estimate_cell, number, policy_cell
from olp_gym.report.content.classes import look
from olp_gym.report.content.overview import Entry, Line, overview
from olp_gym.report.content.terms import (
    CLASSICAL,
    classical,
    is_as_published,
    short_names,
    the_classical,
    without_settings,
)
from olp_gym.results import Result, Rows
from olp_gym.support import Note

SUMMARY_COLUMNS = ("Policy", "Mean", "Worst")


def overview_table(results: Rows) -> Table:
    """A row for each policy in each class, and then the classical algorithms. The scenarios of the mean come first."""
    common, lines = overview(results)
    scenarios = [board.title for board in results.boards]
    names, others = short_names(scenarios), [title for title in scenarios if title not in common]
    titles = common + others
    failed = {(row.scenario, row.policy) for row in results.failed}
    of_classical = f"{the_classical(results)}: they know nothing unless tuned"
    by_policy, played = defaultdict(list), defaultdict(list)
    for row in results:
        played[row.policy].append(row)
    for line in lines:
        scores = [Cell("failed") if (t, line.policy) in failed else _score(line.entries.get(t)) for t in titles]
        own, of_class = played[line.policy], f"Knows {line.knows}: {look(line.knows).description}"
        heading = of_classical if classical(own[0]) else of_class
        key = without_settings(line.policy), line.knows, classical(own[0]) and any(row.tuned for row in own)
        cells = [_name(line, own), *_summary(line, names), *scores]
        by_policy[key].append(Row(line.policy, line.knows, cells, heading=heading))
    subtitle = "scores, where first come, first served has 0 and perfect hindsight 1"
    columns = (*SUMMARY_COLUMNS, *(names[title] for title in titles))
    places, groups = {line.policy: place for place, line in enumerate(lines)}, [None, *CLASSICAL]
    rows = list(map(_folded, by_policy.values()))
    rows.sort(key=lambda row: (groups.index(classical(played[row.policy][0])), places[row.policy]))
    return Table("Overview", subtitle, columns, 1, rows, _notes(lines, common, others, names))


def _name(line: Line, played: list[Result]) -> Cell:
    """A classical algorithm stands apart from the classes, so a tuned one names its own."""
    cell = policy_cell(*played)
    if classical(played[0]) and any(row.tuned for row in played):
        return cell._replace(remark=f"(tuned, knows {line.knows})")
    return cell._replace(remark="(as published)") if is_as_published(played[0]) else cell


def _folded(rows: list[Row]) -> Row:
    """The row with the fewest options, and beneath it the others."""
    first = min(rows, key=lambda row: row.policy.count("="))
    return first._replace(settings=tuple(row for row in rows if row is not first))


def _notes(lines: list[Line], common: list[str], others: list[str], names: dict[str, str]) -> list[str]:
    notes = []
    if common and others:
        left_out = ", ".join(names[title] for title in others)
        notes.append(f"The means cover {counted(len(common), 'scenario')}. They leave out {left_out}.")
    if any(len(line.entries) < len(names) for line in lines):
        notes.append("A dash means no result. A policy has a mean only if it has a score on all the mean's scenarios.")
    for line in lines:
        for knows in dict.fromkeys(entry.knows for entry in line.entries.values() if entry.knows != line.knows):
            where = ", ".join(names[title] for title, entry in line.entries.items() if entry.knows == knows)
            notes.append(Note(f"{line.policy} knew less on {where}: {look(knows).description}.", "policy", line.policy))
    return notes


def _summary(line: Line, names: dict[str, str]) -> list[Cell]:
    if line.worst is None:
        return [Cell("-"), Cell("-")]
    worst = _score(line.entries[line.worst])._replace(remark=names[line.worst], shaded=False)
    return [estimate_cell(line.mean, 3), worst]


def _score(entry: Entry | None) -> Cell:
    if entry is None:
        return Cell("-")
    if entry.score is None:
        return Cell("undefined")
    return Cell(number(entry.score.value, 3), key=entry.score.value, shaded=True)
