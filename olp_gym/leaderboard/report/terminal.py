"""The tables as aligned columns. Our own text is ASCII, and all of it can be printed."""

import sys
import textwrap
from collections.abc import Collection
from dataclasses import replace
from itertools import chain

from olp_gym.leaderboard.report.backtest import ON_INTERVALS
from olp_gym.leaderboard.report.cells import FORESIGHT, Cell, Row, Table
from olp_gym.leaderboard.report.matrix import SUMMARY_COLUMNS
from olp_gym.leaderboard.report.tables import ON_SEEDS, has_overview, tables
from olp_gym.leaderboard.report.text import in_short, printable
from olp_gym.leaderboard.rows import EVERY_POLICY, Rows
from olp_gym.leaderboard.standings import TIE

_WIDTH, _GAP = 120, "  "
_BEST = 3  # rows of an abridged table
_ENDS = 20  # rows at each end of a long table of periods
_ABRIDGED_COLUMNS = ("Rank", "Policy", "Knows", "Regret", "Ratio", "Behind", "Verdict")
_IN_ASCII = str.maketrans({"±": "+/-", "µ": "u"})
_KEY = (
    "+/- is a 95 % interval. Score: greedy is 0, hindsight 1. Ranks follow the mean regret. A row that no paired test\n"
    f"beats is a tie if its regret is within {TIE * 100:.0f} % of the leader's, and otherwise inconclusive."
)


def as_terminal(results: Rows) -> str:
    """Every table in full."""
    return "\n".join([*(line for table in tables(results) for line in _lines(table)), _KEY, ""])


def as_digest(results: Rows, named: Collection[str] = ()) -> str:
    """The overview, and of each scenario the best rows, the best of each class, failures and the user's policies.

    The user's policies are those in `named`, and all that are not built in. A single scenario is shown in full.
    """
    if not has_overview(results):
        return as_terminal(results)
    own = {*named, *(row.policy for row in results if row.policy_kind != "name")}
    opening, *others = tables(results)
    shown = _with_own_settings(opening, own), *(_abridged(table, own) for table in others)
    lines = [line for table in shown for line in _lines(table)]
    if count := len({skipped.policy for skipped in results.skipped} - {EVERY_POLICY}):
        lines.append(f"Not run on every scenario: {count} of the policies. The page says why.")
    return "\n".join([*lines, "The page has every row and column: it is index.html in the folder of --out.", _KEY, ""])


def _with_own_settings(overview: Table, own: set[str]) -> Table:
    """Of the folded rows, only the user's are shown."""
    rows = [
        [row._replace(settings=()), *(each for each in row.settings if each.policy in own)] for row in overview.rows
    ]
    return replace(overview, rows=list(chain(*rows)), notes=_wrapped(overview.notes))


def _abridged(table: Table, own: set[str]) -> Table:
    shown = own | {row.result.policy for row in (table.board.best(_BEST) if table.board else [])}
    columns = [table.columns.index(column) for column in _ABRIDGED_COLUMNS]
    rows = [
        row._replace(cells=[row.cells[column] for column in columns])
        for row in table.rows
        if row.failed or row.policy in shown
    ]
    subtitle = table.subtitle + f"; {len(rows)} of {len(table.rows)} rows" * (len(rows) < len(table.rows))
    table = replace(table, absent=[], details=[], capacities=None, foresight=[])
    return replace(table, subtitle=subtitle, columns=_ABRIDGED_COLUMNS, rows=rows, notes=_wrapped(table.notes))


def _wrapped(texts: list[str]) -> list[str]:
    return [line for text in texts for line in textwrap.wrap(printable(text), _WIDTH, break_on_hyphens=False)]


def _shortened(detail: Table) -> Table:
    """With the middle of a long table left out."""
    rows, notes = detail.rows, _wrapped(detail.notes)
    if len(rows) > 3 * _ENDS:
        notes.append(f"{len(rows) - 2 * _ENDS:,} rows are left out here. The page in the folder of --out has them all.")
        rows = [*rows[:_ENDS], Row("", "", [Cell("...")] * len(detail.columns)), *rows[-_ENDS:]]
    return replace(detail, rows=rows, notes=notes)


def _lines(table: Table) -> list[str]:
    title = _for_stdout(f"{table.title}: {table.subtitle}")
    foresight = [f"{FORESIGHT}:", *_wrapped([f"- {text}" for text in table.foresight]), ""] * bool(table.foresight)
    if table.capacities:
        answer = [line for text in table.answer for line in (*_wrapped([text]), "")]
        opening = [*answer, *_lines(table.capacities), *foresight, title]
    else:
        opening = [title, *["", *_wrapped(table.answer), ""] * bool(table.answer), *foresight]
    notes = [
        line for note in table.notes for line in (_wrapped([note]) if note in (ON_INTERVALS, ON_SEEDS) else [note])
    ]
    shown = [] if table.capacities else table.details  # they would push a backtest's answer off the screen
    details = [line for detail in (*table.unfolded(), *map(_shortened, shown)) for line in _lines(detail)]
    return [*map(_for_stdout, opening), *_grid(table), *map(_for_stdout, notes + table.absent), "", *details]


def _grid(table: Table) -> list[str]:
    """The heads and the cells in aligned columns, with an empty line between blocks of columns."""
    head = [_for_stdout(column if table.board is None else column.translate(_IN_ASCII)) for column in table.columns]
    groups = [(heading, list(map(_texts, rows))) for heading, rows in table.groups()]
    widths = [max(map(len, column)) for column in zip(head, *(row for _, rows in groups for row in rows), strict=True)]

    def aligned(row: list[str], block: list[int]) -> str:
        return _GAP.join((row[i].ljust if i < table.text_columns else row[i].rjust)(widths[i]) for i in block).rstrip()

    lines = []
    for block in [list(range(len(head)))] if table.board else _blocks(widths):
        lines += ["", aligned(head, block)]
        for heading, rows in groups:
            lines += [_for_stdout(f"-- {heading}")] * bool(heading) + [aligned(row, block) for row in rows]
    return lines[1:]


def _texts(row: Row) -> list[str]:
    return [_for_stdout(in_short(cell._replace(margin=cell.margin.translate(_IN_ASCII)))) for cell in row.cells]


def _blocks(widths: list[int]) -> list[list[int]]:
    """The overview's columns in blocks that fit the screen. Each starts with the policies' names."""
    blocks = [list(range(len(SUMMARY_COLUMNS)))]
    for column in range(len(SUMMARY_COLUMNS), len(widths)):
        if sum(widths[i] + len(_GAP) for i in blocks[-1]) + widths[column] > _WIDTH:
            blocks.append([0])
        blocks[-1].append(column)
    return blocks


def _for_stdout(text: str) -> str:
    """Printable, with what the encoding of stdout lacks spelled out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)
