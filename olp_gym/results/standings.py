"""Ranks the results of each scenario, and attaches their statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from olp_gym.results.floor import Floor, floor_among
from olp_gym.results.result import Result
from olp_gym.results.statistics import Estimate, defeats, mean, ratio_of_means, worst
from olp_gym.support import Array

ROUNDING = 1e-9  # a difference below this share of the optimum is taken for a rounding error
TIE = 0.1  # the most that a tie loses to the leader, as a share of the leader's regret

Verdict = Literal["leader", "tie", "inconclusive", "beaten"]


class Place(NamedTuple):
    rank: int
    """1 + the number of rows with a lower mean regret."""
    behind: Estimate | None
    """The paired difference in regret to the leader; None for the leader."""
    beaten_by: int
    """How many rows beat it in the paired tests."""
    verdict: Verdict
    """A row that none beats is a `tie` if it is close to the leader. A larger loss is `inconclusive`: too erratic."""


@dataclass(frozen=True, eq=False)
class Standing:
    result: Result
    revenue: Estimate
    regret: Estimate
    ratio: Estimate | None
    score: Estimate | None
    worst: float
    """The mean regret of the worst 5 % of episodes. It is taken for each training seed, and then averaged."""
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

    @property
    def floor(self) -> Floor | None:
        return floor_among(row.result for row in self.rows)

    def best(self, count: int) -> list[Standing]:
        """The first `count` rows, and the leader of each class."""
        return [row for index, row in enumerate(self.rows) if index < count or row.place_in_class.behind is None]

    def judged(self, *verdicts: Verdict) -> list[Result]:
        """The rows with any of these verdicts."""
        return [row.result for row in self.rows if row.place.verdict in verdicts]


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
    everyone = _places(rows, noise)
    in_class: dict[int, Place] = {}
    for knows in {row.knows for row in rows}:
        members = [i for i, row in enumerate(rows) if row.knows == knows]
        in_class |= zip(members, _places([rows[i] for i in members], noise), strict=True)
    return [_standing(row, everyone[i], in_class[i]) for i, row in enumerate(rows)]


def _standing(row: Result, place: Place, place_in_class: Place) -> Standing:
    runs, optimum, defined = row.runs, np.array(row.optimum, float), np.isfinite(row.ratio)
    revenue, regret = mean(np.array(row.revenue, float), runs), mean(row.regret.astype(float), runs)
    ratio = mean(row.ratio[defined], runs[:, defined] / optimum[defined]) if defined.any() else None
    tail = float(np.mean([worst(optimum - run) for run in runs]))
    return Standing(row, revenue, regret, ratio, _score(row), tail, place, place_in_class)


def _places(rows: list[Result], noise: float) -> list[Place]:
    """The place of each of the rows, which must be sorted best first."""
    regrets, runs = np.array([row.regret for row in rows], float), [row.runs for row in rows]
    beaten = defeats(regrets, noise, np.array(rows[0].optimum, float) if rows[0].periods else None, runs)
    means, places = regrets.mean(axis=1), [Place(1, None, 0, "leader")]
    for i in range(1, len(rows)):
        behind = mean(regrets[i] - regrets[0], runs[i], runs[0])
        is_close = behind.value <= TIE * abs(means[0]) + noise
        verdict: Verdict = "beaten" if beaten[i] else "tie" if is_close else "inconclusive"
        places.append(Place(1 + int(np.sum(means < means[i] - noise)), behind, beaten[i], verdict))
    return places


def greedys_regret(row: Result) -> Array | None:
    """What a score is measured against. None where greedy is optimal, or was not recorded."""
    room = np.subtract(row.optimum, row.greedy or row.optimum)
    return room if room.mean() > ROUNDING * np.mean(np.abs(row.optimum)) else None


def _score(row: Result) -> Estimate | None:
    if (room := greedys_regret(row)) is None:
        return None
    lost, low, high = ratio_of_means(row.regret.astype(float), room, row.runs)
    return Estimate(1 - lost) if low is None or high is None else Estimate(1 - lost, 1 - high, 1 - low)
