"""The opening of a backtest: what was sold, which policy to use, what it gains, and how sure that is."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from olp_gym.report.content.cells import Cell, Row, Table, counted, number, some_of
from olp_gym.report.content.overbooking import how_far
from olp_gym.report.content.verdict import FIRST_COME, against_first_come, verdict
from olp_gym.results import ROUNDING, Board, Result
from olp_gym.results.backtest import AtCapacity, Backtest
from olp_gym.scenarios.trade import IN_A_SLOT, IN_ALL, KNOWN_COUNT
from olp_gym.support import Array
from olp_gym.support.notes import WARNING, as_note

_CERTAIN = 1e-6  # the relative error of a hindsight optimum, at worst
_listed = partial(some_of, more="other resources", last=" and ")


def backtested(board: Board) -> tuple[Result, Backtest] | None:
    """The best row that was played at other capacities too, if the board is of a backtest."""
    return next(((row.result, row.result.backtest) for row in board.rows if row.result.backtest), None)


def advice(board: Board, row: Result, backtest: Backtest, digits: int) -> list[str]:
    """The paragraphs. `backtest` is that of `row`."""
    paragraphs = [_setting(row, backtest), verdict(board, digits), how_far(board, digits)]
    paragraphs += [_without_hindsight(board, digits), _peak(row, backtest, digits)]
    warnings = [note.removeprefix(WARNING) for note in row.notes if as_note(note).kind == "doubt"]
    warnings += filter(None, [board.rows[0].result.warning])
    return [*filter(None, paragraphs), *(f"Beware: {text}." for text in warnings)]


def following_the_leader(rows: Sequence[Result]) -> Array:
    """The revenue in each period of the policy that had earned most before it.

    Greedy starts, and wins ties. Other ties go by name, since the order of a board comes from the periods to come.
    """
    revenues = np.array([rows[0].greedy, *(row.revenue for row in sorted(rows, key=lambda row: row.policy))])
    before = np.cumsum(np.pad(revenues, ((0, 0), (1, 0))), axis=1)[:, :-1]
    leaders = np.argmax(before >= before.max(axis=0) - ROUNDING * np.abs(before).max(axis=0), axis=0)
    return revenues[leaders, np.arange(len(leaders))]


def _amounts(backtest: Backtest, amounts: Sequence[float]) -> str:
    texts = (number(each, 2).rstrip("0").rstrip(".") if each >= 1 else f"{each:.3g}" for each in amounts)
    return _listed([f"{text} {good}" for text, good in zip(texts, backtest["goods"], strict=True)])


def _given(backtest: Backtest) -> AtCapacity:
    return next(each for each in backtest["capacities"] if each["scale"] == 1)


def _setting(row: Result, backtest: Backtest) -> str:
    names, sold = row.periods, f"{counted(backtest['bids'], 'bid')} for {_listed(backtest['goods'])}"
    when = f" in {counted(len(names), 'period')} ({' to '.join(dict.fromkeys([*names[:1], *names[-1:]]))})"
    capacity = f"{_amounts(backtest, _given(backtest)['capacity'])} {backtest['per']}"
    text = f"This backtest replays {sold}{when * bool(names)}. "
    text += f"The capacity is {capacity}{' on average' * backtest['varies']}."
    if KNOWN_COUNT not in row.foresight:
        return f"{text} No policy is told how many bids will come."
    return f"{text} Policies are told how many bids will come, which nobody knows in advance." + (
        " With --period, the log is cut into periods, and that number is forecast from the earlier ones." * (not names)
    )


def _without_hindsight(board: Board, digits: int) -> str:
    rows = [row.result for row in board.rows]
    if len(rows[0].periods) < 2:
        return ""
    greedy = rows[0].overall(rows[0].greedy)
    gain = against_first_come(following_the_leader(rows).sum() - greedy, greedy, digits)
    return (
        f"Picking the winner afterwards is foresight too. Starting with {FIRST_COME}, and then always playing the "
        f"policy that had earned most so far, would have earned {gain}."
    )


def _peak(row: Result, backtest: Backtest, digits: int) -> str:
    text = f"{'The' if backtest['per'] == IN_ALL else 'At its peak, the'} log itself used "
    text += f"{_amounts(backtest, backtest['peak'])} {backtest['per']}"
    text += " for the bids that were not cancelled" * bool(row.bump_cost)
    text += ", where a bid fills every slot that it touches" * (backtest["per"] == IN_A_SLOT)
    text += ", if each bid is split evenly among the ways to serve it" * backtest["is_even_split"] + "."
    if max(each["optimum"] for each in backtest["capacities"]) <= _given(backtest)["optimum"] * (1 + _CERTAIN):
        return f"{text} You are not short of stock: on these bids, more capacity would have earned nothing."
    for each in backtest["capacities"]:
        if each["scale"] is None and not row.is_greedy:
            gain = against_first_come(each["revenue"] - each["greedy"], each["greedy"], digits)
            text += f" With that capacity, {row.policy} earns {gain}."
    return text


def gain_cell(revenue: float, greedy: float, digits: int) -> Cell:
    """The gain over first come, first served, and its share of that."""
    share = f"({number(100 * (revenue - greedy) / greedy, 1)} %)" if greedy > 0 else ""
    return Cell(number(revenue - greedy, digits), remark=share)


def _capacity_cell(backtest: Backtest, each: AtCapacity) -> Cell:
    """The amount of a single good. Those of several would not fit."""
    name = "the log's peak" if each["scale"] is None else "as given" * (each["scale"] == 1)
    if len(backtest["goods"]) == 1:
        return Cell(_amounts(backtest, each["capacity"]), remark=f"({name})" if name else "")
    return Cell(name or f"{sum(each['capacity']) / sum(_given(backtest)['capacity']) * 100:.0f} % of the given")


def capacity_table(row: Result, backtest: Backtest, digits: int) -> Table:
    """What the policy of `row` gains at each capacity."""
    rows = []
    for each in backtest["capacities"]:
        cells = [Cell(number(value, digits)) for value in (each["greedy"], each["revenue"], each["optimum"])]
        cells.insert(0, gain_cell(each["revenue"], each["greedy"], digits))
        rows.append(Row("", "", [_capacity_cell(backtest, each), *cells]))
    capacity = f"{'Mean capacity' if backtest['varies'] else 'Capacity'} {backtest['per']}"
    capacity = capacity if len(backtest["goods"]) == 1 else "Capacity"
    columns = capacity, f"Gain of {row.policy}", "First come", row.policy, "Hindsight"
    return Table("Other capacities", "revenue from the same bids", columns, 1, rows, is_detail=True)
