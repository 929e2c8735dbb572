"""What a board of bids with outcomes says of overbooking: who was turned away, and how far it pays."""

from olp_gym.policies.overbooking import OPTION
from olp_gym.report.content.cells import Cell, Row, Table, number, policy_cell
from olp_gym.results import ROUNDING, Board, Result, mean


def _fixed_share(row: Result) -> float | None:
    """Its option `overbook`, if that is a number."""
    return share if isinstance(share := row.parameters.get(OPTION), float) else None


def bump_tables(board: Board, digits: int) -> list[Table]:
    """What each policy turned away, if its bids have outcomes."""
    rows = []
    for row in (each.result for each in board.rows if each.result.bump_cost):
        amounts = number(row.turned_away.mean(), 2), number(row.bump_cost.mean(), digits)
        does = "leaves room" if (_fixed_share(row) or 0) < 0 else "yes" if row.overbooks else "no"
        rows.append(Row(row.policy, row.knows, [policy_cell(row), Cell(does), *map(Cell, amounts)]))
    note = "A revenue is the profit after this cost. A booking may be turned away in part, and counts as that part."
    columns = "Policy", "Overbooks", "Bookings turned away", "Their cost"
    return [Table("Turned away", "means over the episodes", columns, 2, rows, [note], is_detail=True)] * bool(rows)


def how_far(board: Board, digits: int) -> str:
    """The paragraph of a backtest. It is empty unless some policy overbooked and another did not."""
    rows = [each.result for each in board.rows]
    held, over = ([row for row in rows if row.bump_cost and row.overbooks == which] for which in (False, True))
    if not held or not over:
        return ""
    plain = held[0]
    gaining = [row for row in over if row.revenue.sum() - plain.revenue.sum() > ROUNDING * abs(plain.optimum.sum())]
    if not gaining:
        return f"Do not overbook: no policy that did earned more than {plain.policy}, the best that did not."
    sentences = []
    if fixed := next((row for row in gaining if _fixed_share(row) is not None), None):
        shares = [share for share in map(_fixed_share, over) if share is not None]
        most = ", and was the most tried" * (_fixed_share(fixed) == max(shares))
        sentences.append(
            f"Of the fixed shares, overbooking by {100 * fixed.parameters[OPTION]:g} % did best in hindsight{most}: "
            f"{fixed.policy} {_gain(fixed, plain, digits)}."
        )
    if gaining[0] is not fixed:
        gain = _gain(gaining[0], plain, digits)
        sentences.insert(0, f"{gaining[0].policy} decides for itself how far to overbook, and {gain}.")
    return " ".join(sentences)


def _gain(row: Result, plain: Result, digits: int) -> str:
    gains = row.runs.mean(axis=0) - plain.runs.mean(axis=0)
    low = mean(gains, row.runs, plain.runs).low
    luck = ", which may be luck" * (low is None or low <= 0 or len(set(row.instance_checksums)) == 1)
    gain, cost = (number(row.overall(each), digits) for each in (gains, row.bump_cost))
    return (
        f"earned {gain} more than {plain.policy} did without overbooking{luck}. It turned away "
        f"{number(row.overall(row.turned_away), 1)} bookings, at a cost of {cost}"
    )
