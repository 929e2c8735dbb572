"""Scores across scenarios. Means are taken over one set of scenarios, the same for every policy."""

from collections import defaultdict
from itertools import combinations_with_replacement
from typing import NamedTuple

from olp_gym.core import TIES, informed
from olp_gym.leaderboard.suites import SUITES
from olp_gym.results import Rows
from olp_gym.results.statistics import Estimate, average


class Entry(NamedTuple):
    """One policy on one scenario."""

    score: Estimate | None
    knows: str


class Line(NamedTuple):
    policy: str
    knows: str
    """The most that it knew on any scenario."""
    entries: dict[str, Entry]
    mean: Estimate | None
    """Over the common scenarios; None if it lacks one of them."""
    worst: str | None
    """The common scenario of its lowest score."""


class Overview(NamedTuple):
    common: list[str]
    """The titles of the boards that the means are taken over."""
    lines: list[Line]
    """Sorted by class and then by mean. Policies without a mean come last, by how many scenarios they played."""


def overview(results: Rows) -> Overview:
    """The score of each policy on each scenario, and its mean over the scenarios in common."""
    played: dict[str, dict[str, Entry]] = defaultdict(dict)
    for board in results.boards:
        for row in board.rows:
            played[row.result.policy][board.title] = Entry(row.score, row.result.knows)
    _fill_in_tie_rules(results, played)
    titles = [board.title for board in results.boards]
    common = _common(titles, [{title for title in entries if entries[title].score} for entries in played.values()])
    failed_as = {row.policy: row.knows for row in results.failed}
    for policy in failed_as:
        played.setdefault(policy, {})
    lines = [_line(policy, entries, common, failed_as.get(policy, "")) for policy, entries in played.items()]
    lines.sort(key=lambda line: (0, -line.mean.value) if line.mean else (1, -len(line.entries)))
    return Overview(common, sorted(lines, key=lambda line: (informed(line.knows), line.knows)))


def _line(policy: str, entries: dict[str, Entry], common: list[str], failed_as: str) -> Line:
    knows = max((entry.knows for entry in entries.values()), key=informed, default=failed_as)
    scores = {title: score for title in common if title in entries and (score := entries[title].score)}
    if not common or len(scores) < len(common):
        return Line(policy, knows, entries, None, None)
    return Line(policy, knows, entries, average(list(scores.values())), min(common, key=lambda t: scores[t].value))


def _common(titles: list[str], scored: list[set[str]]) -> list[str]:
    """The scenarios that means are taken over. `scored` holds, for each policy, the scenarios where it has a score.

    Two specialists may share no scenario, so we cannot ask for those that all policies share. Of the sets that some two
    policies share, we take the one that fills the largest table of scores, and prefer any with more than one scenario.
    """
    candidates = [
        [title for title in titles if title in first and title in second]
        for first, second in combinations_with_replacement(dict.fromkeys(map(frozenset, scored)), 2)
    ]

    def merit(chosen: list[str]) -> tuple[bool, int, int]:
        return len(chosen) > 1, len(chosen) * sum(each.issuperset(chosen) for each in scored), len(chosen)

    return max(candidates, key=merit, default=[])


def _fill_in_tie_rules(results: Rows, played: dict[str, dict[str, Entry]]) -> None:
    """Copy a policy's score to its variants with other tie rules, on the scenarios where they have no row.

    A suite drops the row of a variant whose result repeats an earlier row. If no earlier variant has a row there, it
    repeated the plain policy. Otherwise we cannot tell which row it repeated, and the entry stays empty.
    """
    suite = SUITES.get(results.suite or "")
    if suite is None or not suite.tie_rules:
        return
    has_row = {(row.scenario, row.policy) for row in (*results, *results.skipped)}
    own_rule = {(row.scenario, row.policy): row.parameters.get("ties") for row in results}
    for plain in filter(played.get, suite.policies):
        for title in filter(played[plain].get, suite.episodes):
            in_doubt = False
            for ties in TIES:
                variant = f"{plain}{',' if ':' in plain else ':'}ties={ties}"
                if (title, variant) in has_row:
                    in_doubt = True
                elif variant in played and (not in_doubt or ties == own_rule.get((title, plain))):
                    played[variant][title] = played[plain][title]
