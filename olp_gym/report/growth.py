"""The table and the plot of a sweep."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from olp_gym.report.content.cells import Cell, Row, Table, digits_for, estimate_cell, policy_cell
from olp_gym.report.picture import as_label
from olp_gym.results import Estimate, Result, mean
from olp_gym.results.floor import floor_among
from olp_gym.results.growth import Sweep, exponent
from olp_gym.support import Note, new_figure, png

_WIDE = 4  # the ratio of the largest number to the smallest, from which an axis is logarithmic
_COLOURS = 10
_BESIDE_THE_PLOT = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
_ON_EXPONENTS = Note(
    "The exponent is the slope of a straight line through the logarithms: at 0 the regret is bounded, at 0.5 it grows "
    "as the square root, and at 1 in proportion. It describes these values only. A dash means no result.",
    "method",
)


def _regret(row: Result) -> Estimate:
    return mean(row.regret.astype(float), row.runs)


def _floors(sweep: Sweep) -> list[Any]:
    return [floor_among(rows[value] for rows in sweep.rows.values() if value in rows) for value in sweep.values]


def growth_table(sweep: Sweep) -> Table:
    """A row for each policy, by its regret at the last value, and the floor."""
    played = [row for rows in sweep.rows.values() for row in rows.values()]
    digits, lines = digits_for(min((row.optimum.mean() for row in played), default=1.0), 2), []
    for policy, rows in _in_order(sweep):
        first = next(iter(rows.values()), None)
        cells = [estimate_cell(_regret(rows[value]), digits) if value in rows else Cell("-") for value in sweep.values]
        name = policy_cell(first) if first else Cell(policy)
        lines.append(Row(policy, first.knows if first else "", [name, estimate_cell(exponent(rows), 2), *cells]))
    if any(floor is not None for floor in _floors(sweep)):
        cells = [
            Cell("unknown") if x is None else estimate_cell(x.estimate, digits)._replace(remark=f"({x.kind})")
            for x in _floors(sweep)
        ]
        lines.append(Row("", "", [Cell("the floor"), Cell(""), *cells]))
    columns = ("Policy", "Exponent", *(f"{sweep.option} = {value:,}" for value in sweep.values))
    draw = partial(growth_png, [sweep])
    return Table(sweep.title, "mean regret", columns, 1, lines, [_ON_EXPONENTS], sweep=sweep, draw=draw)


def _in_order(sweep: Sweep) -> list[tuple[str, dict[float, Result]]]:
    return sorted(sweep.rows.items(), key=lambda item: item[1][max(item[1])].regret.mean() if item[1] else np.inf)


def draw_band(
    axes: Any, x: Sequence[float], y: Sequence[Estimate | None], colour: str, label: str, style: str = "-"
) -> None:
    """A line with its intervals, and a gap where it has no value."""
    value, low, high = np.array([each or (None,) * 3 for each in y], float).T
    axes.plot(x, value, marker="o", markersize=3, color=colour, label=label, linestyle=style)
    axes.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)


def draw_growth(axes: Any, sweep: Sweep) -> None:
    """The legend has each policy's exponent."""
    shown = []
    for index, (policy, rows) in enumerate(_in_order(sweep)[::-1]):
        regrets, slope = [_regret(rows[value]) if value in rows else None for value in sweep.values], exponent(rows)
        label = f" {as_label(policy)}" + (": {0.text} {0.margin}".format(estimate_cell(slope, 2)) if slope else "")
        draw_band(axes, sweep.values, regrets, f"C{index % _COLOURS}", label, "-" if index < _COLOURS else ":")
        shown += [each.value for each in regrets if each]
    floors = _floors(sweep)
    if kinds := sorted({floor.kind for floor in floors if floor is not None}):
        estimates = [None if floor is None else floor.estimate for floor in floors]
        draw_band(axes, sweep.values, estimates, "black", f" the floor ({' or '.join(kinds)})", "--")
        shown += [floor for floor in floors if floor]
    axes.set(xlabel=as_label(sweep.option), ylabel="mean regret", xscale=_scale(sweep.values), yscale=_scale(shown))
    if axes.get_yscale() == "log":  # a band that reaches 0 would stretch the axis without end
        axes.set_ylim(min(shown) / 2, max(shown) * 2)
    axes.set_xticks(sweep.values, [f"{value:,}" for value in sweep.values])
    axes.set_xticks([], minor=True)
    axes.spines[["top", "right"]].set_visible(False)


def _scale(values: Sequence[float]) -> str:
    return "log" if values and 0 < _WIDE * min(values) <= max(values) else "linear"


def growth_png(found: Sequence[Sweep]) -> bytes:
    """A panel for each sweep."""
    figure = new_figure(8.5, 4.4 * len(found))
    for index, sweep in enumerate(found, 1):
        draw_growth(axes := figure.add_subplot(len(found), 1, index), sweep)
        axes.set_title(f"{as_label(sweep.scenario)}: mean regret, with 95 % bands", fontsize=11)
        axes.legend(title="policy: exponent", frameon=False, fontsize=9, alignment="left", **_BESIDE_THE_PLOT)
    return png(figure)
