"""What a report says of a scenario's floor."""

from olp_gym.report.content.cells import estimate_cell, number
from olp_gym.results import Board, Estimate
from olp_gym.results.floor import KINDS
from olp_gym.support import Note


def floor_note(board: Board, digits: int) -> Note:
    """The floor, its kind, and what the leader has left to win."""
    if (floor := board.floor) is None:
        return Note("No floor is known, so nobody can say how much of the regret could be won back.", "no floor")

    def shown(estimate: Estimate) -> str:
        cell = estimate_cell(estimate, digits)
        return f"{cell.text} {cell.margin.replace('±', '+/-')}".strip()

    regret = board.rows[0].regret
    left = floor.left_to_win(regret)
    text = f"The floor of regret is {shown(floor.estimate)} ({KINDS[floor.kind]}). "
    text += f"The leader has {'at most ' * (floor.kind != 'exact')}{shown(left)} left to win"
    if left.low is None or left.low <= 0:
        return Note(f"{text}, which may be nothing.", "floor")
    return Note(f"{text}, or {number(100 * left.value / regret.value, 0)} % of its regret.", "floor")
