"""Ranks the results of each scenario, and attaches their statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from olp_gym.leaderboard.result import Result
from olp_gym.leaderboard.statistics import Estimate, mean, ranks, ratio_of_means, worst
from olp_gym.support.arrays import Array

ROUNDING = 1e-9  # a difference below this share of the optimum is taken for a rounding error


class Place(NamedTuple):
    rank: str
    """1 + the number of rows that beat it, marked `=` if another row has the same."""
    behind: Estimate | None
    """The paired difference in regret to the leader; None for the leader."""


@dataclass(frozen=True, eq=False)
class Standing:
    result: Result
    revenue: Estimate
    regret: Estimate
    ratio: Estimate | None
    score: Estimate | None
    worst: float
    """The mean regret of the worst 5 % of episodes."""
    place: Place
    place_in_class: Place
    """Among the policies that knew the same."""

    def summary(self) -> dict[str, Any]:
        """The statistics that do not depend on other rows, as JSON holds them."""
        estimates = {"revenue": self.revenue, "regret": self.regret, "ratio": self.ratio, "score": self.score}
        return {name: value and value._asdict() for name, value in estimates.items()} | {"worst_5_percent": self.worst}


@dataclass(frozen=True, eq=False)
class Board:
    """The policies that played the very same episodes, best first."""

    title: str
    rows: list[Standing]

    def best(self, count: int) -> list[Standing]:
        """The first `count` rows, and the leader of each class."""
        return [row for index, row in enumerate(self.rows) if index < count or row.place_in_class.behind is None]


def boards(results: Sequence[Result]) -> list[Board]:
    """A board for each scenario. Rows with other episodes of it, which cannot be paired, get a board of their own."""
    groups: dict[str, dict[Any, list[Result]]] = {row.scenario: {} for row in results}
    for row in results:
        if row.error is None:
            groups[row.scenario].setdefault((tuple(row.seeds), tuple(row.instance_checksums)), []).append(row)
    found = []
    for scenario, parts in groups.items():
        for number, rows in enumerate(parts.values() or [[]], 1):
            title = scenario if number == 1 else f"{scenario} (other episodes, set {number})"
            found.append(Board(title, _standings(sorted(rows, key=lambda row: row.regret.mean()))))
    return found


def _standings(rows: list[Result]) -> list[Standing]:
    if not rows:
        return []
    noise = ROUNDING * float(np.mean(np.abs(rows[0].optimum)))
    regrets = np.array([row.regret for row in rows], float)
    sizes = np.array(rows[0].optimum, float) if rows[0].periods else None
    everyone = _places(regrets, noise, sizes)
    in_class: dict[int, Place] = {}
    for knows in {row.knows for row in rows}:
        members = [i for i, row in enumerate(rows) if row.knows == knows]
        in_class |= zip(members, _places(regrets[members], noise, sizes), strict=True)
    return [_standing(row, noise, everyone[i], in_class[i]) for i, row in enumerate(rows)]


def _standing(row: Result, noise: float, place: Place, place_in_class: Place) -> Standing:
    revenue, regret, ratios = np.array(row.revenue, float), row.regret.astype(float), row.ratio[np.isfinite(row.ratio)]
    ratio, score = mean(ratios) if len(ratios) else None, _score(row, regret, noise)
    return Standing(row, mean(revenue), mean(regret), ratio, score, worst(regret), place, place_in_class)


def _places(regrets: Array, noise: float, sizes: Array | None) -> list[Place]:
    """The place of each row of `regrets`, which must be sorted best first."""
    found = ranks(regrets, noise, sizes)
    behind = [None, *(mean(regret - regrets[0]) for regret in regrets[1:])]
    return [Place(f"{rank}{'=' * (found.count(rank) > 1)}", gap) for rank, gap in zip(found, behind, strict=True)]


def _score(row: Result, regret: Array, noise: float) -> Estimate | None:
    room = np.subtract(row.optimum, row.greedy or row.optimum)
    if room.mean() <= noise:
        return None
    lost, low, high = ratio_of_means(regret, room)
    return Estimate(1 - lost) if low is None or high is None else Estimate(1 - lost, 1 - high, 1 - low)
