"""The tables as Markdown and as LaTeX. Users' names stay text in each."""

import re
from collections.abc import Iterable, Sequence

from olp_gym.report.content.cells import FORESIGHT, Cell, Table
from olp_gym.report.content.opening import PROBLEM, Opening
from olp_gym.report.latex import escape_latex

_MARKDOWN = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {symbol: f"\\{symbol}" for symbol in "\\`*_[]|~#$!@"}


def printable(text: str) -> str:
    """`text` on one line, with control characters spelled out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def in_short(cell: Cell) -> str:
    """The cell with its margin, in place of its interval."""
    return " ".join(filter(None, (cell.text, cell.margin, cell.remark)))


def as_markdown(title: str, opening: Opening | None, tables: list[Table], glossary: dict[str, dict[str, str]]) -> str:
    """A page of pipe tables, between the opening and the glossary."""

    def escape(text: str) -> str:
        escaped = printable(text).translate(str.maketrans(_MARKDOWN))
        return re.sub(r"://|(?<=www)\.", lambda link: "\\" + link[0], escaped)

    def show(cell: Cell) -> str:
        return " ".join(filter(None, (escape(cell.text), cell.interval, escape(cell.remark))))

    def grid(table: Table) -> list[str]:
        alignments = [":--" if i < table.text_columns else "--:" for i in range(len(table.columns))]
        cells = [list(map(escape, table.columns)), alignments]
        for heading, rows in table.groups():
            if heading:
                cells.append([f"**{escape(heading.partition(':')[0])}**", *[""] * (len(table.columns) - 1)])
            cells += [[show(cell) for cell in row.cells] for row in rows]
        caption = f"{escape(table.subtitle[0].upper() + table.subtitle[1:])}."
        return [caption, "", *(f"| {' | '.join(row)} |" for row in cells), ""]

    def listed(entries: Iterable[Sequence[str]]) -> list[str]:
        items = [f"- {_as_paragraph(escape(f'{head}: {text}'))}" for head, text, *_ in entries]
        return [*items, ""] * bool(items)

    lines = [f"# {escape(title)}", ""]
    if opening:
        lines += [*listed(opening.answers), f"{PROBLEM} The end of this page explains every term.", ""]
        lines += listed(opening.winners)
    for table in (each for main in tables for each in (main, *main.unfolded(), *main.details)):
        lines += [f"##{'#' * table.is_detail} {escape(table.title)}", ""]
        lines += [line for text in table.answer for line in (_as_paragraph(escape(text)), "")]
        lines += grid(table.capacities) if table.capacities else []
        foresight = [f"- {_as_paragraph(escape(text))}" for text in table.foresight]
        lines += [f"{FORESIGHT}:", "", *foresight, ""] * bool(foresight) + grid(table)
        lines += [line for note in table.notes + table.absent for line in (f"Note: {escape(note)}", "")]
    for heading, terms in glossary.items():
        lines += [f"## {heading}", "", *listed(terms.items())]
    return "\n".join(lines)


def _as_paragraph(text: str) -> str:
    """A name at its start must not begin a list or a block of code."""
    return re.sub(r"^(\d*)([-+.)])", r"\1\\\2", text.lstrip())


def as_latex(tables: list[Table]) -> str:
    """A `table` environment for each, to `\\input`. They need the packages booktabs and graphicx."""

    def escape(text: str) -> str:
        return escape_latex(printable(text))

    def line(texts: Iterable[str]) -> str:
        return " & ".join(map(escape, texts)) + r" \\"

    lines = ["% Needs \\usepackage{booktabs,graphicx}. Intervals are 95 %; ranks follow the mean regret."]
    for table in (each for main in tables for each in (main, *main.unfolded())):
        head, body = line(table.columns), []
        for heading, rows in table.groups():
            if heading:
                body.append(rf"\multicolumn{{{len(table.columns)}}}{{l}}{{\emph{{{escape(heading)}}}}} \\")
            body += [line(map(in_short, row.cells)) for row in rows]
        lines += [
            r"\begin{table}[ht]\centering",
            rf"\caption{{{escape(' '.join([f'{table.title}: {table.subtitle}.', *table.notes, *table.foresight]))}}}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * table.text_columns}{'r' * (len(table.columns) - table.text_columns)}}}",
            *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
            *(r"\end{tabular}}", r"\end{table}", ""),
        ]
    return "\n".join(lines)
