"""Writes every decision, with its prices and the remaining stock, as CSV."""

import csv
import io
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from olp_gym.errors import OLPError
from olp_gym.files import output_folder, write_atomically
from olp_gym.leaderboard.report.spreadsheet import as_text_cell
from olp_gym.lookup import Recipe
from olp_gym.play import traced_episodes
from olp_gym.scenarios.scenario import Scenario, row_order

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


def write_trace(path: Path, scenario: Scenario, seeds: Sequence[int], recipes: Sequence[Recipe]) -> None:
    """A line for each policy, episode and bid. `row` is the bid's row in a log."""
    write_atomically(path, map(_as_csv, _blocks(scenario, seeds, recipes)))


def _as_csv(lines: Any) -> bytes:
    csv.writer(buffer := io.StringIO()).writerows(lines)
    return buffer.getvalue().encode(errors="replace")


def _blocks(scenario: Scenario, seeds: Sequence[int], recipes: Sequence[Recipe]) -> Iterator[Any]:
    log = scenario.log
    names = log.resources if log else range(scenario.layout.resources)
    columns = [f"{what}:{name}" for what in ("price", "remaining") for name in names]
    yield [["policy", "seed", "step", "row", "bid", "fraction", "reward", *columns]]
    for recipe in recipes:
        label = as_text_cell(recipe.label)
        for seed, instance, episode in traced_episodes(recipe, scenario, seeds):
            rows = log.rows[row_order(instance.n, log.order, np.random.default_rng(seed))] if log else None
            prices = np.full_like(episode.remaining, np.nan) if episode.prices is None else episode.prices
            table = np.column_stack([instance.bids, episode.fractions, episode.rewards, prices, episode.remaining])
            for first in range(0, instance.n, _BLOCK):
                yield (
                    [label, seed, t + 1, "" if rows is None else rows[t], *(x if x == x else "" for x in values)]
                    for t, values in enumerate(table[first : first + _BLOCK].tolist(), first)
                )
