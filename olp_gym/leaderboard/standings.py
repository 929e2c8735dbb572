"""Ranks results and attaches their statistics."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from olp_gym.leaderboard.results import Result, Results
from olp_gym.leaderboard.statistics import Estimate, mean


@dataclass(frozen=True)
class Standing:
    result: Result
    revenue: Estimate
    regret: Estimate
    ratio: Estimate | None


def standing(row: Result) -> Standing:
    """The statistics of a row that did not fail."""
    ratio = row.ratio[~np.isnan(row.ratio)]
    return Standing(row, mean(np.array(row.revenue)), mean(row.regret), mean(ratio) if len(ratio) else None)


def summary(row: Result) -> dict[str, Any] | None:
    """A row's statistics, as JSON holds them."""
    if row.error is not None:
        return None
    return {key: value._asdict() for key, value in vars(standing(row)).items() if isinstance(value, Estimate)}


def standings(results: Results) -> dict[str, list[Standing]]:
    """Each scenario's rows, best first."""
    boards: dict[str, list[Standing]] = {row.scenario: [] for row in results}
    for row in results:
        if row.error is None:
            boards[row.scenario].append(standing(row))
    return {name: sorted(rows, key=lambda row: row.regret.value) for name, rows in boards.items()}
