"""Reads CSV and TSV, whatever the separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from olp_gym.logs.read.header import Heading
from olp_gym.logs.read.table import Table, find_header, table_of_rows
from olp_gym.support import OLPError
from olp_gym.support.limits import HEAD_ROWS
from olp_gym.support.text import SEPARATORS

_BLOCK = 1 << 20
_RULE = re.compile(r"(?m)^(?=.*(?:---|:-|-:))[-:|+ ]+$")  # the line below a header, as in Markdown
_FOOTER = re.compile(r"\n(?:[ \t]*\n|\(\d+ rows?\)|\d+ rows? in set)")  # prose, or the count of psql or MySQL


def lines_of(text: str) -> Iterator[str]:
    """Line by line, a block at a time: a list of all lines would double the memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def delimited_rows(path: Path, text: str, separator: str) -> Iterator[list[str]]:
    """The cells of each row, empty rows included."""
    count = 0
    try:
        for row in csv.reader(lines_of(text), delimiter=separator, skipinitialspace=True, strict=True):
            count += 1
            yield row
    except csv.Error as error:
        raise OLPError(f"{path}, row {count + 1}: a quote is not closed or a cell is too long ({error})") from None


def declared_separator(text: str) -> str | None:
    """The separator that a first line such as Excel's `sep=;` names, if there is one."""
    declared = re.match(rf'"?sep=([{SEPARATORS}])', text)
    return declared[1] if declared else None


def _separator_of_values(text: str, columns: int) -> str:
    """A comma or a space may also stand within numbers, so each counts only if no other separator is in most lines."""
    lines = [line for line in re.sub(r'"[^"]*"', "x", text[:_BLOCK]).split("\n")[:HEAD_ROWS] if line.strip()]
    lines = [line for line in lines if not line.startswith(("#", "%", "//"))] or lines
    found = (mark for mark in "\t;|," if 2 * sum(mark in line for line in lines) > len(lines))
    return next(found, " " if columns > 1 else ",")


def _without_footer(text: str, separator: str) -> tuple[str, list[str]]:
    """A table that is drawn with bars, without the text that is set apart below its last bar; and a note on that."""
    footer = _FOOTER.search(text, text.rfind("|")) if separator == "|" else None
    if footer is None or not (below := text[footer.start() :].strip()):
        return text, []
    return text[: footer.start()], [f"the text below the table is left out, from {below.splitlines()[0][:40]!r}"]


def read_delimited(path: Path, text: str, heading: Heading, skip: bool | None = None) -> Table:
    """The separator is the one that Excel's `sep=` line names, or else the one that gives the widest header.

    With no name to know the header by, it is the one that divides most rows alike. With given names, it may be a space.
    """

    def fit(separator: str) -> tuple[bool, int, list[int]]:
        try:
            head = list(islice(csv.reader(lines_of(text), delimiter=separator, skipinitialspace=True), HEAD_ROWS))
        except csv.Error:
            return False, 0, []
        top = find_header(head, heading.bid_column, heading.text_columns)
        if top is not None:
            return True, 0, [len(head[top])]
        widths = [len(row) for row in head if row]
        return False, max(Counter(width for width in widths if width > 1).values(), default=0), widths

    declared, names = declared_separator(text), heading.given
    separator = declared or (_separator_of_values(text, len(names)) if names else max(SEPARATORS, key=fit))
    if names and declared:
        text = text[text.find("\n") :]
    notes: list[str] = []
    if separator in "| " and _RULE.search(text[:_BLOCK]):
        text, notes = _without_footer(_RULE.sub("", text), separator)
    table = table_of_rows(str(path), delimited_rows(path, text, separator), heading, typed=False, skip=skip)
    table.usual_point = separator != ";"
    table.notes += notes
    return table
