"""Reads the AdWords data set: `bidder_dataset.csv`, with `queries.txt` beside it."""

import logging
import re
from pathlib import Path

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.logs.build.groups import Groups, label_text, read_groups
from olp_gym.logs.read.column import Column
from olp_gym.logs.read.delimited import read_delimited
from olp_gym.logs.read.numbers import MARKS
from olp_gym.logs.read.table import HEAD_ROWS, Table, folded, visible
from olp_gym.scenarios.packing import check_options, one_resource_each, packed
from olp_gym.scenarios.published.companions import companion
from olp_gym.scenarios.published.sequence import sequence_scenario
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support.arrays import Array
from olp_gym.support.checks import choice, flag
from olp_gym.support.errors import OLPError
from olp_gym.support.text import read_text

logger = logging.getLogger("olp_gym")
_KEYWORD, _BID, _BUDGET = "keyword", "bid value", "budget"
_ADVERTISER = ("advertiser", "")  # the header is blank in some copies


def has_bidders_header(text: str) -> bool:
    lines = text[:100_000].split("\n")[:HEAD_ROWS]
    return any({_KEYWORD, _BID, _BUDGET} <= set(map(folded, re.split(r'[,;\t|"]', line))) for line in lines)


def read_adwords(
    path: Path,
    text: str,
    name: str,
    encoding: str | None,
    /,
    rows: str | None = None,
    order: str = "given",
    integral: bool = True,
    decimal: str | None = None,
) -> Scenario:
    """A row for each advertiser and keyword, with the bid, and on one of an advertiser's rows its budget."""
    queries = companion(path, "queries.txt", "a keyword a line for the AdWords bids")
    table = read_delimited(path, text, _BID, [_KEYWORD, *_ADVERTISER])
    table.decimal = decimal and choice("decimal", decimal, MARKS)
    if not len(table.rows):
        raise OLPError(f"{path} has no rows of bids")
    column = _advertiser_column(table)
    advertisers = read_groups(table, column)
    names = [visible(column.cells[row]) for row in advertisers.first_rows]
    keywords, by_keyword = _keywords(table, advertisers, _budgets(table, advertisers, names), integral)
    lines, asked = _read_queries(queries, read_text(queries, encoding), keywords)
    check_options(len(asked), by_keyword.m, by_keyword.layout.options)
    for note in table.notes:
        logger.warning("%s: %s", path, note)
    return sequence_scenario(name, by_keyword.select(asked), lines, names, rows, order)


def _advertiser_column(table: Table) -> Column:
    for name in _ADVERTISER:
        found = [column for column in table.columns if folded(column.name) == name and any(map(visible, column.cells))]
        if len(found) == 1:
            return found[0]
    raise OLPError(f"{table.where} needs one column named Advertiser, beside Keyword, Bid Value and Budget")


def _amounts(table: Table, column: Column) -> Array:
    amounts = table.numbers(column)
    for index in np.flatnonzero(amounts < 0)[:1]:
        raise table.error(index, column, "it cannot be negative")
    return amounts


def _budgets(table: Table, advertisers: Groups, names: list[str]) -> Array:
    column, budgets = table.find(_BUDGET), np.full(len(names), np.nan)
    given = _amounts(table, column)
    for index in np.flatnonzero(~np.isnan(given)):
        owner = advertisers.owners[index]
        if not np.isnan(budgets[owner]) and budgets[owner] != given[index]:
            raise table.error(int(index), column, f"advertiser {names[owner]} has the budget {budgets[owner]:g} above")
        budgets[owner] = given[index]
    for owner in np.flatnonzero(np.isnan(budgets))[:1]:
        raise table.error(advertisers.first_rows[owner], column, f"advertiser {names[owner]} has no budget")
    return budgets


def _keywords(table: Table, advertisers: Groups, budgets: Array, integral: bool) -> tuple[dict[str, int], Instance]:
    """The number of each keyword, and an instance with a bid for each. One more, the last, has no option."""
    column, bids = table.find(_KEYWORD), _amounts(table, table.find(_BID))
    for index in np.flatnonzero(np.isnan(bids))[:1]:
        raise table.error(index, table.find(_BID), "the bid is empty")
    keywords: dict[str, int] = {}
    row_of: dict[tuple[int, int], int] = {}
    for row, (keyword, advertiser) in enumerate(zip(map(_keyword, column.cells), advertisers.owners, strict=True)):
        if not keyword:
            raise table.error(row, column, "the keyword is empty")
        if (first := row_of.setdefault((keywords.setdefault(keyword, len(keywords)), advertiser), row)) != row:
            raise table.error(row, column, f"this advertiser bids on {keyword!r} in row {table.rows[first]} already")
    owners, resources, rows = np.array([(*pair, row) for pair, row in sorted(row_of.items())]).T
    bundles = one_resource_each(resources, bids[rows], len(budgets))
    return keywords, packed(len(keywords) + 1, owners, bids[rows], bundles, budgets, flag("integral", integral))


def _keyword(text: str) -> str:
    """As keywords are compared. A spreadsheet may have put one in quotes."""
    return label_text(text).casefold().strip('"')


def _letters(keyword: str) -> str:
    """What a wrong code page or stray punctuation leaves of a keyword."""
    return re.sub(r"[^a-z0-9]", "", keyword)


def _read_queries(path: Path, text: str, keywords: dict[str, int]) -> tuple[Array, Array]:
    """The line and the keyword's number of each query."""
    written = text.split("\n")
    keyword_of = {line: _keyword(line) for line in set(written)}
    queries = {number: keyword_of[line] for number, line in enumerate(written, 1) if keyword_of[line]}
    unknown = [number for number, keyword in queries.items() if keyword not in keywords]
    if len(unknown) == len(queries):
        raise OLPError(f"{path} has no line with a keyword that an advertiser bids on")
    unasked = {_letters(keyword): keyword for keyword in keywords.keys() - queries.values() if _letters(keyword)}
    for number in unknown:
        if meant := unasked.get(_letters(queries[number])):
            raise OLPError(
                f"{path}, line {number}: nobody bids on {queries[number]!r}, and no query is {meant!r}. Spell them "
                "alike, and save both files in one encoding"
            )
    for keyword in sorted(set(queries.values())):
        if twin := unasked.get(_letters(keyword)):
            logger.warning("%s: no query is %r, which is another keyword than %r", path, twin, keyword)
    if unknown:
        logger.warning(
            "%s: queries that nobody bids on, and that earn nothing: %d. The first is %r in line %d",
            *(path, len(unknown), queries[unknown[0]][:60], unknown[0]),
        )
    return np.array(list(queries)), np.array([keywords.get(keyword, len(keywords)) for keyword in queries.values()])
