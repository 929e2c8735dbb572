"""The study's figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from baselines.study.measure import HORIZONS, KS, SCPMS, SHARES, STRIDE, WINDOW, Course
from olp_gym.core import Instance
from olp_gym.lp.hindsight import hindsight
from olp_gym.report.growth import draw_band, draw_growth
from olp_gym.results import Estimate, Sweep
from olp_gym.scenarios.generators.linear import CLASSIC_PRICES
from olp_gym.support import new_figure


def scpm_prices(courses: Mapping[str, Course]) -> Any:
    """Each resource's price in the first episode, whole and for bids 1,200 to 1,300."""
    figure = new_figure(11, 10)
    for (whole, window), ((utility, w), spec) in zip(figure.subplots(4, 2), SCPMS.items(), strict=True):
        prices = courses[spec].example_prices
        steps = np.arange(1, len(prices) + 1)
        for axes, rows, span in ((whole, slice(None), "all bids"), (window, WINDOW, "bids 1,200 to 1,300")):
            for i, true in enumerate(CLASSIC_PRICES):
                axes.plot(steps[rows], prices[rows, i], color=f"C{i}", linewidth=0.7)
                axes.axhline(true, color=f"C{i}", linewidth=0.7, linestyle="--")
            axes.set(title=f"{utility}, w = {w}: {span}", xlabel="bid", ylabel="price", yscale="log")
        whole.set_ylim(1e-5, 50)
    return figure


def revenue_curves(classic: Mapping[str, Course], transport: Mapping[str, Course]) -> Any:
    """Mean revenue over time, for each comparison."""
    scpm = SCPMS["log", 1]
    panels = {
        "SLPM": [f"slpm:k={k}" for k in KS],
        "Dynamic learning against SLPM": ["dynamic", "slpm:k=200"],
        "SCPM against SLPM": [scpm, "slpm:k=200"],
        "Combined": [f"combined:k={k}" for k in KS],
        "Transport": list(transport),
    }
    figure, courses = new_figure(11, 6.5), {**classic, **transport}
    for index, (title, specs) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(2, 3, index)
        for spec in specs:
            name = "scpm" if spec == scpm else spec.removeprefix("transport-")
            curve = np.append(0.0, courses[spec].revenue.mean(axis=0))
            axes.plot(STRIDE * np.arange(len(curve)), curve, label=f"{name}: {curve[-1]:,.0f}")
        axes.set(title=title, xlabel="bid", ylabel="mean revenue")
        axes.legend(frameon=False, fontsize=9, loc="lower right")
    return figure


def transport_ratio(ratios: Mapping[int, Sequence[Estimate]]) -> Any:
    """The ratio of `transport-slpm` against the smallest capacity, and against ε."""
    figure = new_figure(11, 4)
    by_capacity, by_share = figure.subplots(1, 2, sharey=True)
    for i, share in enumerate(SHARES):
        draw_band(by_capacity, [n / 10 for n in HORIZONS], [ratios[n][i] for n in HORIZONS], f"C{i}", f"ε = {share}")
        by_capacity.axhline(1 - share, color=f"C{i}", linestyle="--", linewidth=0.8)
    for i, n in enumerate(HORIZONS):
        draw_band(by_share, SHARES, ratios[n], f"C{i + 4}", f"capacity {n // 10:,}")
    by_share.plot(SHARES, [1 - share for share in SHARES], "k--", linewidth=0.8, label="1 - ε")
    by_capacity.set(xscale="log", xlabel="smallest capacity (dashed: 1 - ε)", ylabel="ratio")
    by_share.set(xlabel="ε = k / n")
    for axes in (by_capacity, by_share):
        axes.legend(frameon=False, loc="lower right", fontsize=9)
    return figure


def regret_growth(sweeps: Mapping[str, Sweep]) -> Any:
    """Regret against n. The legend has each line's slope."""
    figure = new_figure(12, 5.8)
    for axes, (scenario, sweep) in zip(figure.subplots(1, len(sweeps)), sweeps.items(), strict=True):
        draw_growth(axes, sweep)
        axes.set_title(scenario)
        axes.legend(frameon=False, fontsize=8, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.14))
    return figure


def network(instance: Instance) -> Any:
    """The hindsight optimum's flows from suppliers to goods, with the prices at both ends."""
    best, figure = hindsight(instance), new_figure(11, 5.5)
    axes, routing, cost = figure.subplots(), np.asarray(best.routing), np.asarray(instance.cost)
    flows, units = routing.sum(axis=0), routing.sum(axis=2)
    good_prices = ((cost + best.prices).min(axis=2) * units).sum(axis=0) / units.sum(axis=0)
    goods, suppliers = np.linspace(1, 0, instance.m), np.linspace(0.75, 0.25, len(best.prices))
    for k, y in enumerate(suppliers):
        for i, end in enumerate(goods):
            axes.plot([0, 1], [y, end], color=f"C{k}", linewidth=8 * flows[i, k] / flows.max(), alpha=0.55)
        ships = f"ships {flows[:, k].sum():,.0f} of {instance.capacity[k]:,.0f}"
        text = f"supplier {k + 1}\n{ships}\nλ2 = {best.prices[k]:.3f}"
        axes.text(-0.02, y, text, ha="right", va="center", color=f"C{k}")
    for i, y in enumerate(goods):
        shipped = " + ".join(f"{flow:,.0f}" for flow in flows[i])
        axes.text(1.02, y, f"good {i + 1}: {shipped} units, mean λ1 = {good_prices[i]:.3f}", va="center")
    axes.set(xlim=(-0.35, 1.75))
    axes.axis("off")
    return figure
