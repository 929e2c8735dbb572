"""The tables as aligned columns. Our own text is ASCII, and all of it can be printed."""

import sys
import textwrap
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import compress

from olp_gym.report.content.cells import FORESIGHT, Cell, Row, Table
from olp_gym.report.content.matrix import SUMMARY_COLUMNS
from olp_gym.report.content.terms import classical
from olp_gym.report.tables import has_overview, tables
from olp_gym.report.text import in_short, printable
from olp_gym.results import TIE, Rows, sweeps
from olp_gym.support.notes import OF_THE_SCENARIO, Note

_WIDTH, _GAP = 120, "  "
_BEST = 3  # rows of each class that a long overview keeps, beside those that lead on a scenario
_ALL_SHOWN = 20  # rows, up to which an overview is not long
_ENDS = 20  # rows at each end of a long table of periods
_IN_ASCII = str.maketrans({"±": "+/-", "µ": "micro"})
_KEY = (
    "+/- is a 95 % interval. Score: greedy is 0, hindsight 1. Ranks follow the mean regret. A row that no paired test\n"
    f"beats is a tie if its regret is within {TIE * 100:.0f} % of the leader's, and otherwise inconclusive."
)


def as_terminal(results: Rows) -> str:
    """Every table in full."""
    return "\n".join([*(line for table in tables(results) for line in _lines(table)), _KEY, ""])


def as_digest(results: Rows, named: Collection[str] = ()) -> str:
    """A suite on one screen: the overview of the better policies, and who leads on each scenario.

    The user's policies are always shown: those in `named`, and all that are not built in. So are failures. Results that
    are no suite's, or of a single scenario, are shown in full. Of a sweep, only its own table is.
    """
    if sweeps(results):
        return _of_sweeps(tables(results))
    if results.suite is None or not has_overview(results):
        return as_terminal(results)
    own = {*named, *(row.policy for row in results if row.policy_kind != "name" or row.error)}
    shown = tables(results)
    track = _lines(replace(shown.pop(0), details=[])) if shown[0].draw else []  # it comes last, and so stays in view
    overview, *others = shown
    lines = [*_lines(_abridged(overview, results, own)), *(line for each in others for line in _leaders(each, own))]
    why = ", and says why some were not run" * bool(results.skipped)
    unknown = ["Where no floor is given, none is known."] * any(board.floor is None for board in results.boards)
    page = f"This shows the best of each class. The page, index.html in --out, has all{why}."
    return "\n".join([*lines, "", *_wrapped([" ".join([page, *unknown, *_KEY.splitlines()])]), "", *track])


def _of_sweeps(shown: list[Table]) -> str:
    """Beneath their tables stands what went wrong, or was not played, at each value."""
    lines = [line for table in shown if table.sweep for line in _lines(table)]
    for table in (each for each in shown if not each.sweep):
        remarks = [note for note in table.notes_with_kinds() if note.kind in ("remark", "doubt")]
        lines += _wrapped([f"{table.title}: {text}" for text in (*remarks, *table.absent)])
    return "\n".join([*lines, "+/- is a 95 % interval.", ""])


def _abridged(overview: Table, results: Rows, own: set[str]) -> Table:
    """Without the worst score and the folded settings, and in a long table without the weaker policies."""
    shown = own | {row.policy for row in results if classical(row)}
    shown |= {row.policy for _, rows in overview.groups() for row in rows[:_BEST]}
    shown |= {row.result.policy for board in results.boards for row in board.best(2)}
    rows = []
    for line in overview.rows:
        if len(overview.rows) <= _ALL_SHOWN or any(each.policy in shown for each in (line, *line.settings)):
            rows += [line._replace(settings=()), *(each for each in line.settings if each.policy in own)]
    notes = _wrapped(_notes_on(overview, {row.policy for row in rows}))
    kept = [index != SUMMARY_COLUMNS.index("Worst") for index in range(len(overview.columns))]
    rows = [row._replace(cells=list(compress(row.cells, kept))) for row in rows]
    return replace(overview, columns=tuple(compress(overview.columns, kept)), rows=rows, notes=notes)


def _leaders(table: Table, own: set[str]) -> list[str]:
    """Who is first and second on a scenario, where the user's policies stand, and the notes that concern these."""
    ranked = table.board.rows if table.board else []
    texts = {row.policy: [in_short(cell._replace(margin="")) for cell in row.cells] for row in table.rows}
    cells = {policy: dict(zip(table.columns, each, strict=True)) for policy, each in texts.items()}
    told = [row.result for place, row in enumerate(ranked) if place < 2 or row.result.policy in own]
    summary = table.answer[0] if table.answer else table.subtitle
    if ranked and not table.answer:
        first, *second = (cells[row.policy] for row in told[:2])
        summary = f"{first['Policy']} has the lowest mean regret, {first['Regret']}."
        summary += "".join(" Next is {Policy} with {Regret} ({Verdict}).".format(**each) for each in second)
    place = "- {Policy} has the rank {Rank} of {count}, with a mean regret of {Regret} ({Verdict})."
    places = [place.format(**cells[row.policy], count=len(ranked)) for row in told if row.policy in own]
    notes = [f"- {note}" for note in _notes_on(table, {row.policy for row in told}) if note.kind != "no floor"]
    return _wrapped([f"{table.title}: {summary}", *places, *notes])


def _notes_on(table: Table, policies: set[str]) -> list[Note]:
    """Its notes, less those about other policies."""
    return [note for note in table.notes_with_kinds() if note.kind != "policy" or note.policy in policies]


def _wrapped(texts: Sequence[str]) -> list[str]:
    return [line for text in texts for line in textwrap.wrap(_for_stdout(text), _WIDTH, break_on_hyphens=False)]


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
    # A backtest has told how its log was read before it began to play.
    untold = [note for note in table.notes_with_kinds() if not (table.capacities and note.kind in OF_THE_SCENARIO)]
    notes = [line for note in untold for line in (_wrapped([note]) if note.kind in ("method", "floor") else [note])]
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
