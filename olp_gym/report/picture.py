"""One picture of the results: each scenario's best policies, by regret."""

from olp_gym.report.content.cells import policy_cell
from olp_gym.report.content.classes import look, looks
from olp_gym.report.text import in_short, printable
from olp_gym.results import Board
from olp_gym.support import new_figure, png

_SHOWN, _MOST_BOARDS = 5, 18


def as_label(name: str) -> str:
    return printable(name if len(name) <= 34 else f"…{name[-33:]}").replace("$", r"\$")


def as_png(found: list[Board]) -> bytes:
    """A panel for each of the first boards."""
    from matplotlib.patches import Patch

    shown = [board for board in found if board.rows][:_MOST_BOARDS]
    columns = 2 if len(shown) == 4 else min(max(len(shown), 1), 3)
    lines = max(-(-len(shown) // columns), 1)
    figure = new_figure(max(4.6 * columns, 8.0), 2.15 * lines + 0.7)
    for index, board in enumerate(shown, 1):
        axes, rows = figure.add_subplot(lines, columns, index), board.best(_SHOWN)
        for y, row in enumerate(rows):
            value, low, high = row.regret
            axes.barh(y, value, color=look(row.result.knows).colour)
            if low is not None and high is not None:
                axes.plot([low, high], [y, y], color="black", linewidth=1.2)
        said = "no floor is known"
        if (floor := board.floor) is not None:
            axes.axvline(floor, color="black", linestyle="--", linewidth=1)
            axes.axvspan(floor - floor.error, floor + floor.error, color="black", alpha=0.15, linewidth=0)
            said = f"dashed: the floor, {floor:,.4g} ± {round(floor.error, 6):.2g} ({floor.kind})"
        axes.set_xlabel(said, fontsize=8, color="0.35")
        axes.set_yticks(range(len(rows)), [as_label(in_short(policy_cell(row.result))) for row in rows])
        axes.set_title(as_label(board.title), fontsize=10)
        axes.invert_yaxis()
        axes.locator_params(axis="x", nbins=4)
        axes.spines[["top", "right"]].set_visible(False)
    title = "Mean regret of the best policies and of each class's best, with 95 % intervals (lower is better)"
    if any(board.rows[0].result.periods for board in shown):
        title += "\nOver periods, an interval shows steadiness, and is no forecast"
    figure.suptitle(title, fontsize=11)
    present = looks(row.result.knows for board in shown for row in board.rows)
    handles = [Patch(color=each.colour, label=f"knows {as_label(knows)}") for knows, each in present.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, fontsize=9, frameon=False)
    return png(figure)
