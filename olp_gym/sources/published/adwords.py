"""Reads the AdWords data set: `bidder_dataset.csv`, with `queries.txt` beside it."""

import re
from pathlib import Path

import numpy as np

from olp_gym.core import Instance
from olp_gym.logs.assemble.groups import label_text, read_groups
from olp_gym.logs.assemble.report import tell
from olp_gym.logs.read import Column, Heading, Table, folded, visible
from olp_gym.logs.read.delimited import read_delimited
from olp_gym.scenarios.option_lists import check_options, from_options, one_resource_each
from olp_gym.sources.published.companions import companion
from olp_gym.sources.published.sequence import BidSequence
from olp_gym.support import Array, OLPError, read_text
from olp_gym.support.limits import HEAD_ROWS

_KEYWORD, _BID, _BUDGET = "keyword", "bid value", "budget"
_ADVERTISER = ("advertiser", "")  # the header is blank in some copies


def has_bidders_header(text: str) -> bool:
    lines = text[:100_000].split("\n")[:HEAD_ROWS]
    return any({_KEYWORD, _BID, _BUDGET} <= set(map(folded, re.split(r'[,;\t|"]', line))) for line in lines)


def read_adwords(path: Path, text: str, encoding: str | None, decimal: str | None, integral: bool) -> BidSequence:
    """A row for each advertiser and keyword, with the bid, and on one of an advertiser's rows its budget."""
    queries = companion(path, "queries.txt", "a keyword a line for the AdWords bids")
    table = read_delimited(path, text, Heading(_BID, [_KEYWORD, *_ADVERTISER]))
    table.decimal = decimal
    if not len(table.rows):
        raise OLPError(f"{path} has no rows of bids")
    column = _advertiser_column(table)
    advertisers = read_groups(table, column)
    names = [visible(column.cells[row]) for row in np.unique(advertisers, return_index=True)[1]]
    keywords, by_keyword = _keywords(table, advertisers, _budgets(table, advertisers, names), integral)
    lines, asked = _read_queries(queries, read_text(queries, encoding), keywords)
    check_options(len(asked), by_keyword.m, by_keyword.layout.options)
    tell(table.where, table.notes)
    return by_keyword.select(asked), lines, names


def _advertiser_column(table: Table) -> Column:
    for name in _ADVERTISER:
        found = [column for column in table.columns if folded(column.name) == name and any(map(visible, column.cells))]
        if len(found) == 1:
            return found[0]
    raise OLPError(f"{table.where} needs one column named Advertiser, beside Keyword, Bid Value and Budget")


def _amounts(table: Table, column: Column) -> Array:
    amounts = table.numbers(column)
    table.refuse(amounts < 0, column, "it cannot be negative")
    return amounts


def _budgets(table: Table, advertisers: Array, names: list[str]) -> Array:
    column, budgets = table.find(_BUDGET), np.full(len(names), np.nan)
    given = _amounts(table, column)
    for index in np.flatnonzero(~np.isnan(given)):
        owner = advertisers[index]
        if not np.isnan(budgets[owner]) and budgets[owner] != given[index]:
            raise table.error(int(index), column, f"advertiser {names[owner]} has the budget {budgets[owner]:g} above")
        budgets[owner] = given[index]
    for owner in np.flatnonzero(np.isnan(budgets))[:1]:
        raise table.error(int((advertisers == owner).argmax()), column, f"advertiser {names[owner]} has no budget")
    return budgets


def _keywords(table: Table, advertisers: Array, budgets: Array, integral: bool) -> tuple[dict[str, int], Instance]:
    """The number of each keyword, and an instance with a bid for each. One more, the last, has no option."""
    column, bids = table.find(_KEYWORD), _amounts(table, table.find(_BID))
    table.refuse(np.isnan(bids), table.find(_BID), "the bid is empty")
    keywords: dict[str, int] = {}
    row_of: dict[tuple[int, int], int] = {}
    for row, (keyword, advertiser) in enumerate(zip(map(_keyword, column.cells), advertisers, strict=True)):
        if not keyword:
            raise table.error(row, column, "the keyword is empty")
        if (first := row_of.setdefault((keywords.setdefault(keyword, len(keywords)), advertiser), row)) != row:
            raise table.error(row, column, f"this advertiser bids on {keyword!r} in row {table.rows[first]} already")
    owners, resources, rows = np.array([(*pair, row) for pair, row in sorted(row_of.items())]).T
    bundles = one_resource_each(resources, bids[rows], len(budgets))
    return keywords, from_options(len(keywords) + 1, owners, bids[rows], bundles, budgets, integral)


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
            tell(str(path), [f"no query is {twin!r}, which is another keyword than {keyword!r}"])
    if unknown:
        first = f"The first is {queries[unknown[0]][:60]!r} in line {unknown[0]}"
        tell(str(path), [f"queries that nobody bids on, and that earn nothing: {len(unknown)}. {first}"])
    return np.array(list(queries)), np.array([keywords.get(keyword, len(keywords)) for keyword in queries.values()])
