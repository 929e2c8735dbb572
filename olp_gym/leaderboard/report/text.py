"""The tables for the terminal, as Markdown and as LaTeX. Users' names stay text in each."""

import re
import sys

from olp_gym.leaderboard.report.latex import escape_latex
from olp_gym.leaderboard.report.tables import METHOD, TEXT_COLUMNS, Table

_IN_ASCII = str.maketrans({"±": "+/-", "µ": "u"})
_MARKDOWN = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {symbol: f"\\{symbol}" for symbol in "\\`*_[]|~#$!@"}


def printable(text: str) -> str:
    """`text` on one line, with control characters spelled out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def _for_stdout(text: str) -> str:
    """Printable, with what the encoding of stdout lacks spelled out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


def as_terminal(tables: list[Table]) -> str:
    """Aligned columns. Our own text is ASCII, and all of it can be printed."""
    lines = []
    for table in tables:
        grid = [
            [column.translate(_IN_ASCII) for column in table.columns],
            *([_for_stdout(f"{c.text} {c.margin.translate(_IN_ASCII)}".strip()) for c in row] for row in table.rows),
        ]
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        lines.append(_for_stdout(f"{table.title}: {table.subtitle}"))
        for row in grid:
            cells = [(text.ljust if i < TEXT_COLUMNS else text.rjust)(widths[i]) for i, text in enumerate(row)]
            lines.append("  ".join(cells).rstrip())
        lines += [*map(_for_stdout, table.notes + table.absent), ""]
    return "\n".join([*lines, "+/- is a 95 % interval, = a statistical tie. Score: greedy is 0, hindsight 1.", ""])


def as_markdown(title: str, tables: list[Table]) -> str:
    """A page of pipe tables."""

    def escape(text: str) -> str:
        return re.sub(
            r"://|(?<=www)\.", lambda link: "\\" + link[0], printable(text).translate(str.maketrans(_MARKDOWN))
        )

    lines = [f"# {escape(title)}", "", METHOD, ""]
    for table in tables:
        rule = [":--" if i < TEXT_COLUMNS else "--:" for i in range(len(table.columns))]
        grid = [table.columns, rule, *([f"{escape(c.text)} {c.interval}".strip() for c in row] for row in table.rows)]
        lines += [f"## {escape(table.title)}", "", f"{escape(table.subtitle[0].upper() + table.subtitle[1:])}.", ""]
        lines += [*(f"| {' | '.join(row)} |" for row in grid), ""]
        lines += [line for note in table.notes + table.absent for line in (f"Note: {escape(note)}", "")]
    return "\n".join(lines)


def as_latex(tables: list[Table]) -> str:
    """A `table` environment for each, to `\\input`. They need the packages booktabs and graphicx."""

    def escape(text: str) -> str:
        return escape_latex(printable(text))

    lines = ["% Needs \\usepackage{booktabs,graphicx}. Intervals are 95 % bootstraps; a rank with = is a tie."]
    for table in tables:
        rows = [table.columns, *([f"{cell.text} {cell.margin}".strip() for cell in row] for row in table.rows)]
        head, *body = (" & ".join(map(escape, row)) + r" \\" for row in rows)
        lines += [
            r"\begin{table}[ht]\centering",
            rf"\caption{{{escape(' '.join([f'{table.title}: {table.subtitle}.', *table.notes]))}}}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * TEXT_COLUMNS}{'r' * (len(table.columns) - TEXT_COLUMNS)}}}",
            *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
            *(r"\end{tabular}}", r"\end{table}", ""),
        ]
    return "\n".join(lines)
