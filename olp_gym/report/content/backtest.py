"""What the owner of a log asks first: which policy earned most, by how much, when, and what was scarce."""

import re
from typing import Any

import numpy as np

from olp_gym.play.scarcity import Scarcity
from olp_gym.report.content.advice import gain_cell
from olp_gym.report.content.cells import NAMED, Cell, Row, Table, counted, number
from olp_gym.report.content.verdict import verdict
from olp_gym.results import Board, Result
from olp_gym.support import Note, as_note

ON_INTERVALS = Note(
    "Periods follow each other and may share history, so they are not independent draws. Intervals and tests show how "
    "steady a result was over these periods. They are too narrow if good and bad periods come in runs, and promise "
    "nothing for a future with other demand.",
    "method",
)
_POLICIES = 5  # the most in the table of periods


def answer(board: Board, digits: int) -> list[str]:
    """A few sentences that sum up a board of real data. Other boards get none."""
    best = board.rows[0].result
    if best.scarcity is None:
        return []
    return [verdict(board, digits) + f" Beware: {best.warning}." * bool(best.warning), _scarcest(best.scarcity, best)]


def details(board: Board, digits: int) -> list[Table]:
    """The tables of its periods and of its scarce resources."""
    best = board.rows[0].result
    periods = [_period_table(board, digits)] if best.periods and best.greedy else []
    return periods + ([_scarcity_table(best.scarcity, best)] if best.scarcity and best.scarcity["scarce"] else [])


def gains(row: Result) -> list[float] | None:
    """What the policy earned beyond first come, first served in each period, for the page's plot."""
    if not row.periods or not row.greedy or row.is_greedy:
        return None
    return [float(f"{gain:.6g}") for gain in np.subtract(row.revenue, row.greedy)]


def episode_word(row: Result) -> str:
    return "period" if row.periods else "episode"


def _amount(value: float) -> str:
    return number(value, 2) if value >= 1 else f"{value:.3g}"


def _in_nights(row: Result) -> bool:
    """Whether the capacity is for a night. The stored names of such resources, which never change, say `day`."""
    return any(as_note(note).kind == "nights" for note in row.notes)


def _resource(name: str, row: Result) -> str:
    return re.sub(r", day (\d+)$", r", night \1", name) if _in_nights(row) else name


def _scarcest(scarcity: Scarcity, row: Result) -> str:
    if not scarcity["scarce"]:
        return "No resource was scarce: in hindsight, more capacity would have earned nothing."
    named = [
        f"{'number ' * each['name'].isdigit()}{_resource(each['name'], row)} at {_amount(each['price'])}"
        for each in scarcity["scarcest"][:NAMED]
    ]
    goods = {each["name"].rpartition(", ")[0] for each in scarcity["scarcest"]}
    is_one_good = len(row.backtest["goods"] if row.backtest else goods) == 1
    thing = "night" if _in_nights(row) and is_one_good else "resource"
    return (
        f"{scarcity['scarce']:,} of {counted(scarcity['resources'], thing)} ran short"
        f"{f' in at least one {episode_word(row)}' * (len(row.seeds) > 1)}. "
        f"The scarcest, with the{' mean' * (len(row.seeds) > 1)} hindsight price of a unit: {'; '.join(named)}."
    )


def _period_table(board: Board, digits: int) -> Table:
    others = [row.result for row in board.rows if not row.result.is_greedy]
    first, shown = board.rows[0].result, others[:_POLICIES]
    amounts = np.array([first.greedy, *(row.revenue for row in shown), first.optimum]).T

    def line(name: str, values: Any) -> Row:
        cells = [Cell(number(value, digits)) for value in values.tolist()]
        if shown:
            cells.insert(2, gain_cell(float(values[1]), float(values[0]), digits))
        return Row("", "", [Cell(name), *cells])

    names = [row.policy for row in shown]
    columns = ("Period", "First come", *names[:1], *["Its gain"] * bool(shown), *names[1:], "Hindsight")
    rows = [*map(line, first.periods, amounts, strict=True), line("All periods", amounts.sum(axis=0))]
    subtitle = "revenue" + f" of the best {len(shown)} policies" * (len(shown) < len(others))
    return Table("Period by period", subtitle, columns, 1, rows, is_detail=True)


def _scarcity_table(scarcity: Scarcity, row: Result) -> Table:
    listed, count = scarcity["scarcest"], len(row.seeds)
    rows = []
    for each in listed:
        capacity, short = _amount(each["capacity"]).removesuffix(".00"), f"{each['binds']:,} of {count:,}"
        texts = _resource(each["name"], row), capacity, short, _amount(each["price"])
        rows.append(Row("", "", [Cell(text) for text in texts]))
    subtitle = f"the {len(listed)} scarcest of " * (len(listed) < scarcity["scarce"])
    subtitle += f"{scarcity['scarce']:,} that ran short, out of {scarcity['resources']:,}"
    note = (
        "A price is what a little more capacity would have earned for each unit, in hindsight; it is 0 in "
        f"{episode_word(row)}s with enough. Where bids fill a resource exactly, other prices can fit as well."
    )
    columns = ("Resource", "Capacity", f"{episode_word(row).capitalize()}s short", "Mean price")
    return Table("Scarce resources", subtitle, columns, 1, rows, [note], is_detail=True)
