"""Ranks results and attaches their statistics, for each scenario and across scenarios."""

import zlib
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from olp_gym.leaderboard.rows import Result, Rows
from olp_gym.leaderboard.statistics import Estimate, estimate, interquartile_mean, ranks, resampled_means, worst
from olp_gym.support.arrays import Array

_ROUNDING = 1e-9  # of the optimum


class Place(NamedTuple):
    rank: str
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
    scores: Array = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """The statistics that do not depend on other rows, as JSON holds them."""
        estimates = {"revenue": self.revenue, "regret": self.regret, "ratio": self.ratio, "score": self.score}
        return {name: value and value._asdict() for name, value in estimates.items()} | {"worst_5_percent": self.worst}


@dataclass(frozen=True, eq=False)
class Board:
    """The policies that played the very same episodes, best first."""

    scenario: str
    title: str
    rows: list[Standing]


class OverallRow(NamedTuple):
    policy: str
    knows: str
    score: Estimate
    rank: str
    rank_in_class: str


class Overall(NamedTuple):
    """The interquartile mean of the scores, among the policies that ran all of these scenarios."""

    scenarios: list[str]
    rows: list[OverallRow]


def boards(results: Rows) -> list[Board]:
    """A board for each scenario. Rows with other episodes of it, which cannot be paired, get a board of their own."""
    groups: dict[str, dict[Any, list[Result]]] = {row.scenario: {} for row in results}
    for row in results:
        if row.error is None:
            groups[row.scenario].setdefault((tuple(row.seeds), tuple(row.instance_checksums)), []).append(row)
    found = []
    for scenario, parts in groups.items():
        for number, rows in enumerate(parts.values() or [[]], 1):
            title = scenario if number == 1 else f"{scenario} (other episodes, set {number})"
            found.append(Board(scenario, title, _standings(sorted(rows, key=lambda row: row.regret.mean()))))
    return found


def _standings(rows: list[Result]) -> list[Standing]:
    if not rows:
        return []
    noise = _ROUNDING * float(np.mean(np.abs(rows[0].optimum)))
    values = [
        [
            row.revenue,
            row.regret,
            np.nan_to_num(row.ratio),
            np.isfinite(row.ratio),
            np.subtract(row.optimum, row.greedy or row.optimum),
        ]
        for row in rows
    ]
    resampled = resampled_means(np.array(values, float), zlib.crc32(rows[0].scenario.encode(errors="replace")))
    revenue, regret, ratios, defined, room = resampled.swapaxes(0, 1)
    ratio = ratios / np.where(defined > 0, defined, np.nan)
    score = 1 - regret / np.where(room > noise, room, np.nan)

    def places(members: list[int]) -> dict[int, Place]:
        behind = [None, *(estimate(regret[i] - regret[members[0]]) for i in members[1:])]
        return dict(zip(members, map(Place, ranks([regret[i] for i in members], noise), behind), strict=True))

    everyone = places(list(range(len(rows))))
    in_class = {i: p for members in _classes([row.knows for row in rows]) for i, p in places(members).items()}
    return [
        Standing(
            row,
            estimate(revenue[i]),
            estimate(regret[i]),
            _if_defined(ratio[i]),
            _if_defined(score[i]),
            worst(row.regret),
            everyone[i],
            in_class[i],
            score[i],
        )
        for i, row in enumerate(rows)
    ]


def _if_defined(resampled: Array) -> Estimate | None:
    return estimate(resampled) if np.isfinite(resampled[0]) else None


def _classes(knows: list[str]) -> list[list[int]]:
    return [[i for i, other in enumerate(knows) if other == kind] for kind in dict.fromkeys(knows)]


def overall(found: list[Board]) -> list[Overall]:
    """A table for each set of two or more scenarios that some policy ran, the largest first."""
    played: dict[str, dict[str, Standing]] = defaultdict(dict)
    for board in found:
        for row in board.rows:
            if row.score is not None:
                played[row.result.policy][board.title] = row
    sets = sorted(dict.fromkeys(tuple(rows) for rows in played.values() if len(rows) > 1), key=len, reverse=True)
    return [
        _overall(list(titles), {p: rows for p, rows in played.items() if set(titles) <= set(rows)}) for titles in sets
    ]


def _overall(titles: list[str], played: dict[str, dict[str, Standing]]) -> Overall:
    entries = []
    for policy, rows in played.items():
        scores = np.array(np.broadcast_arrays(*(rows[title].scores for title in titles)))
        kinds = {rows[title].result.knows for title in titles}
        entries.append((policy, "distribution" if "distribution" in kinds else max(kinds), interquartile_mean(scores)))
    entries.sort(key=lambda entry: -entry[2][0])
    losses = [-entry[2] for entry in entries]
    in_class = {
        i: rank
        for members in _classes([entry[1] for entry in entries])
        for i, rank in zip(members, ranks([losses[i] for i in members], _ROUNDING), strict=True)
    }
    ranked = enumerate(zip(entries, ranks(losses, _ROUNDING), strict=True))
    return Overall(
        titles, [OverallRow(name, knows, estimate(s), rank, in_class[i]) for i, ((name, knows, s), rank) in ranked]
    )
