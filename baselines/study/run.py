"""Runs the study and writes its figures and its page."""

import base64
import json
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from baselines.study import measure, plots
from baselines.study.claims import Check, claims
from olp_gym.play.workers import Workers
from olp_gym.report.page import render_page
from olp_gym.sources.load import load_scenario
from olp_gym.support import integer, output_folder, png, write_atomically
from olp_gym.support.progress import progress_bar

FORMAT = 2


def run_study(out: str | os.PathLike[str], episodes: int = 200, *, jobs: int = 1, progress: bool = False) -> Path:
    """Write the study to `out` and return its page. The claims use `episodes`, and the sweeps a tenth."""
    episodes, workers, folder = integer("episodes", episodes, 2, 10_000), Workers(jobs), output_folder(out)
    few = max(episodes // 10, 2)
    work: dict[Any, Callable[[], Any]] = {}
    work |= {name: partial(measure.regrets_by_horizon, name, few) for name in measure.SWEEPS}
    work |= {n: partial(measure.ratios_by_share, n, few) for n in measure.HORIZONS}
    work |= {spec: partial(measure.course, spec, "transport", few) for spec in measure.TRANSPORT}
    work |= {spec: partial(measure.course, spec, "classic", episodes) for spec in measure.CLASSIC}
    keys, found = list(work), {}
    with progress_bar("Studying", len(work), progress) as advance:
        for index, outcome in workers.run(list(work.values())):
            found[keys[index]] = outcome
            advance(1, "")

    figures = {
        "scpm-prices": plots.scpm_prices(found),
        "revenue": plots.revenue_curves(found, {spec: found[spec] for spec in measure.TRANSPORT}),
        "transport-ratio": plots.transport_ratio(found),
        "regret-growth": plots.regret_growth({name: found[name] for name in measure.SWEEPS}),
        "transport-network": plots.network(load_scenario("transport").sample(0)),
    }
    images, verdicts = {name: png(figure) for name, figure in figures.items()}, claims(found)
    for name, image in images.items():
        write_atomically(folder / f"{name}.png", image)
    stated = [{"claim": c.statement, "verdict": c.verdict, "checks": list(map(_as_stated, c.checks))} for c in verdicts]
    study = {"format": FORMAT, "episodes": episodes, "claims": stated}
    write_atomically(folder / "study.json", json.dumps(study, indent=1))
    largest = measure.HORIZONS[-1]
    page = render_page(
        "study.html",
        str(__package__),
        episodes=episodes,
        few=few,
        claims=verdicts,
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        capacity=largest // 10,
        ratios=zip(measure.SHARES, found[largest], strict=True),
    )
    write_atomically(folder / "index.html", page)
    return folder / "index.html"


def _as_stated(check: Check) -> dict[str, Any]:
    return check._asdict() | {"effect": check.effect._asdict(), "verdict": check.verdict}
