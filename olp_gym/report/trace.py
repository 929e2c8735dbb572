"""Writes every decision, with its prices, the remaining stock and its regret, as CSV."""

import csv
import io
import logging
import math
import os
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from olp_gym.play.episode import Episode, column_names
from olp_gym.play.loop import traced_episodes
from olp_gym.policies.recipe import Recipe
from olp_gym.report.spreadsheet import as_text_cell
from olp_gym.results import Result
from olp_gym.scenarios.scenario import Scenario, row_order
from olp_gym.support import Array, OLPError, output_folder, write_atomically

logger = logging.getLogger("olp_gym")
Scored = Mapping[str, Result]
_BLOCK = 10_000


def checked_trace_path(path: str | os.PathLike[str]) -> Path:
    """Refuse, before any work, a path that cannot be written or that holds anything but an earlier trace."""
    file = Path(path)
    output_folder(file.parent)
    if file.is_file():
        with file.open("rb") as existing:
            if existing.read(16) in (b"", b"policy,seed,step"):
                return file
    if file.exists():
        raise OLPError(f"{file} exists and is not a trace: name another file")
    return file


def write_trace(path: Path, scenario: Scenario, seeds: Sequence[int], recipes: list[Recipe], scored: Scored) -> None:
    """A line for each policy, episode and bid. `row` is the bid's row in a log. Each training seed is a policy.

    The episodes are played again, and compared with the revenues that each policy has `scored`.
    """
    with closing(_blocks(scenario, seeds, recipes, scored)) as blocks:  # a failed write must release the policy
        write_atomically(path, map(_as_csv, blocks))


def _as_csv(lines: Any) -> bytes:
    csv.writer(buffer := io.StringIO()).writerows(lines)
    return buffer.getvalue().encode(errors="replace")


def _replayed(
    recipe: Recipe, scenario: Scenario, seeds: Sequence[int], revenues: Sequence[float]
) -> Iterator[tuple[int, Episode]]:
    differing = 0
    with recipe.in_use() as policy:
        for seed, episode, revenue in zip(seeds, traced_episodes(policy, scenario, seeds), revenues, strict=True):
            differing += not math.isclose(episode.revenue, revenue)
            yield seed, episode
    if differing:
        logger.warning(
            "the trace of %s differs from its scores in %d episodes: it does not play the same way twice. "
            "Clear its state in `reset`, and draw random numbers only from `rngs`",
            recipe.label,
            differing,
        )


def _rows_in_file(scenario: Scenario, seed: int) -> Array | None:
    if log := scenario.logged.log:
        return log.rows[row_order(log.instance.n, log.order, np.random.default_rng(seed))]
    return scenario.logged.periods.rows(scenario.logged.periods.index(seed)) if scenario.logged.periods else None


def _blocks(scenario: Scenario, seeds: Sequence[int], recipes: list[Recipe], scored: Scored) -> Generator[Any]:
    names = scenario.resources or range(scenario.layout.resources)
    yield [["policy", "seed", "step", "row", *column_names(scenario.layout, names)]]
    runs = (pair for each in recipes for pair in zip(each.agents, scored[each.label].runs, strict=True))
    for agent, revenues in runs:
        label = as_text_cell(agent.label)
        for seed, episode in _replayed(agent, scenario, seeds, revenues):
            rows, table = _rows_in_file(scenario, seed), episode.table()
            for first in range(0, len(table), _BLOCK):
                yield (
                    [label, seed, t + 1, "" if rows is None else rows[t], *(x if x == x else "" for x in values)]
                    for t, values in enumerate(table[first : first + _BLOCK].tolist(), first)
                )
