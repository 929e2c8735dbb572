"""The picture of a track: the means of the scores, their profile, and the learning curves."""

from typing import Any

import numpy as np

from olp_gym.report.content.track import RIVAL, Field, Track
from olp_gym.report.picture import as_label
from olp_gym.support import new_figure, png

_COLUMNS, _COLOURS = 4, 10


def track_png(track: Track) -> bytes:
    """The scores come only if some entry has played every scenario."""
    looks: dict[str, Any] = {
        policy: {"color": "black" if policy == RIVAL else f"C{index % _COLOURS}", "label": f" {as_label(policy)}"}
        for index, policy in enumerate(track.policies)
    }
    lines, has_scores = -(-len(track.fields) // _COLUMNS), bool(track.scores.keys() - {RIVAL})
    figure = new_figure(12, 2.7 * (lines + has_scores) + 0.6)
    grid = figure.add_gridspec(lines + has_scores, _COLUMNS)
    if has_scores:
        _draw_scores(figure.add_subplot(grid[0, :2]), figure.add_subplot(grid[0, 2:]), track, looks)
    for index, field in enumerate(track.fields, _COLUMNS * has_scores):
        _draw_curves(figure.add_subplot(grid[divmod(index, _COLUMNS)]), field, looks)
    handles = {line.get_label(): line for axes in figure.axes for line in axes.get_legend_handles_labels()[0]}
    figure.legend(handles=list(handles.values()), loc="outside lower center", ncols=5, frameon=False)
    return png(figure)


def _draw_scores(means: Any, profile: Any, track: Track, looks: dict[str, Any]) -> None:
    shown = [policy for policy in track.policies if policy in track.scores]
    for place, policy in enumerate(shown):
        value, low, high = np.array(track.means[policy], float)
        means.plot([low, high], [place, place], linewidth=3, **looks[policy])
        means.plot(value, place, "o", color=looks[policy]["color"])
        profile.ecdf(track.scores[policy].ravel(), complementary=True, color=looks[policy]["color"])
    means.set(title="Interquartile mean of the scores", xlabel="score", ylim=(len(shown) - 0.5, -0.5))
    means.set_yticks(range(len(shown)), list(map(as_label, shown)))
    profile.set(title="Performance profile", xlabel="score", ylabel="share of runs above it")
    profile.set_xlim(left=max(profile.get_xlim()[0], -1))


def _draw_curves(axes: Any, field: Field, looks: dict[str, Any]) -> None:
    for policy, row in field.rows.items():
        if policy == RIVAL:
            axes.axhline(row.regret.value, linewidth=1, **looks[policy])
        elif curve := (row.result.entry or {}).get("curve"):
            axes.plot(*(np.array(curve, float) / [1e6, 1]).T, **looks[policy])
    if field.board.floor:
        axes.axhline(field.board.floor, color="black", linestyle="--", linewidth=1, label=" the floor")
    axes.set(title=as_label(field.name), xlabel="million steps", ylabel="regret while exploring", yscale="log")
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.yaxis.set_minor_formatter(lambda value, _: f"{value:,g}" * (f"{value:e}"[0] in "235"))
