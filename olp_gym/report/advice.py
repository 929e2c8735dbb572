"""The opening of a backtest: what was sold, which policy to use, what it gains, and how sure that is."""

from collections.abc import Sequence

import numpy as np

from olp_gym.report.cells import Cell, Row, Table, counted, number
from olp_gym.results.backtest import AtCapacity, Backtest
from olp_gym.results.result import Result
from olp_gym.results.standings import ROUNDING, Board
from olp_gym.results.statistics import mean
from olp_gym.scenarios.trade import IN_A_SLOT, IN_ALL, KNOWN_COUNT
from olp_gym.support.arrays import Array

FIRST_COME = "first come, first served"
_WARNING = "warning: "  # opens a note on a reading of the log that may be wrong
_NAMED = 3  # the most names in a sentence
_CERTAIN = 1e-6  # the relative error of a hindsight optimum, at worst


def backtested(board: Board) -> tuple[Result, Backtest] | None:
    """The best row that was played at other capacities too, if the board is of a backtest."""
    return next(((row.result, row.result.backtest) for row in board.rows if row.result.backtest), None)


def advice(board: Board, row: Result, backtest: Backtest, digits: int) -> list[str]:
    """The paragraphs. `backtest` is that of `row`."""
    best = board.rows[0].result
    paragraphs = _setting(row, backtest), _choice(board, digits), _without_hindsight(board, digits)
    warnings = [note.removeprefix(_WARNING) for note in row.notes if note.startswith(_WARNING)]
    warnings += filter(None, [best.warning])
    return [*filter(None, paragraphs), _peak(row, backtest, digits), *(f"Beware: {text}." for text in warnings)]


def some_of(names: Sequence[str]) -> str:
    """The first few names, and a count of the others."""
    if len(names) <= _NAMED + 1:
        return ", ".join(names)
    return f"{', '.join(names[:_NAMED])} and {len(names) - _NAMED:,} more"


def against_first_come(gain: float, greedy: float, digits: int) -> str:
    """As in "9.00 (42.9 %) more than first come, first served"."""
    if abs(gain) <= ROUNDING * abs(greedy):
        return f"the same as {FIRST_COME}"
    share = f" ({number(100 * abs(gain) / greedy, 1)} %)" if greedy > 0 else ""
    return f"{number(abs(gain), digits)}{share} {'more' if gain > 0 else 'less'} than {FIRST_COME}"


def at_most(row: Result, digits: int) -> str:
    """The sentence on the optimum."""
    return f"Perfect hindsight could earn at most {number(row.overall(row.optimum), digits)}."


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


def _listed(goods: Sequence[str]) -> str:
    if len(goods) > _NAMED + 1:
        return f"{', '.join(goods[:_NAMED])} and {len(goods) - _NAMED:,} other resources"
    return " and ".join(filter(None, [", ".join(goods[:-1]), goods[-1]]))


def _given(backtest: Backtest) -> AtCapacity:
    return next(each for each in backtest["capacities"] if each["scale"] == 1)


def _setting(row: Result, backtest: Backtest) -> str:
    names, sold = row.periods, f"{counted(backtest['bids'], 'bid')} for {_listed(backtest['goods'])}"
    when = f" in {counted(len(names), 'period')} ({' to '.join(dict.fromkeys([*names[:1], *names[-1:]]))})"
    capacity = (
        f"{_amounts(backtest, _given(backtest)['capacity'])} {backtest['per']}{' on average' * backtest['varies']}"
    )
    text = f"This backtest replays {sold}{when * bool(names)}. The capacity is {capacity}."
    if KNOWN_COUNT not in row.foresight:
        return f"{text} No policy is told how many bids will come."
    return f"{text} Policies are told how many bids will come, which nobody knows in advance." + (
        " With --period, the log is cut into periods, and that number is forecast from the earlier ones." * (not names)
    )


def _choice(board: Board, digits: int) -> str:
    best = board.rows[0].result
    gains, greedy = np.subtract(best.revenue, best.greedy), best.overall(best.greedy)
    noise = ROUNDING * float(np.mean(np.abs(best.optimum)))
    bound = at_most(best, digits)
    if gains.mean() <= noise:
        return f"Keep to {FIRST_COME}. It earned {number(greedy, digits)}, and no policy earned more. {bound}"
    earned = f"It earned {number(best.overall(best.revenue), digits)}"
    gain = against_first_come(best.overall(gains), greedy, digits)
    is_clear, how_sure = _certainty(board, gains, noise, digits)
    return f"{'Use' if is_clear else 'Try'} {best.policy}. {earned}, which is {gain}. {how_sure} {bound}"


def _certainty(board: Board, gains: Array, noise: float, digits: int) -> tuple[bool, str]:
    """Whether the best row's gain is clear, and why. The tests allow for picking among many; the interval does not."""
    best, count = board.rows[0].result, len(gains)
    _, low, high = mean(gains, best.runs)
    if len(set(best.instance_checksums or best.seeds)) == 1 or low is None or high is None:
        return False, "One sequence of bids cannot show whether that would hold again."
    greedy, ends = best.overall(best.greedy), [best.overall([end] * count) for end in (low, high)]
    interval = " to ".join(f"{number(100 * end / greedy, 1)} %" if greedy > 0 else number(end, digits) for end in ends)
    episodes = counted(count, "period" if best.periods else "episode")
    record = (
        f"it was ahead in {np.sum(gains > noise):,} of {episodes}, and the 95 % interval of the gain is {interval}."
    )
    if low <= noise:
        return False, f"The gain may be luck: {record}"
    if any(row.is_greedy for row in board.judged("tie", "inconclusive")):
        return False, f"The gain may be luck, since it is the best of many policies. Taken alone, {record}"
    return True, " ".join([f"The gain is clear: {record}", *rivals(board)])


def rivals(board: Board) -> list[str]:
    """A sentence on the rows that tie with the leader, and one on those whose larger loss the tests do not confirm."""
    tied, unsure = ([row.policy for row in board.judged(verdict)] for verdict in ("tie", "inconclusive"))
    sentences = f"It is in a statistical tie with {some_of(tied)}.", f"Its lead over {some_of(unsure)} is inconclusive."
    return [sentence for sentence, names in zip(sentences, (tied, unsure), strict=True) if names]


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
