"""Scores across scenarios. Means are taken over one set of scenarios, the same for every policy."""

from collections import defaultdict
from itertools import combinations_with_replacement
from typing import NamedTuple

from olp_gym.core.rule import TIES
from olp_gym.leaderboard.rows import Rows
from olp_gym.leaderboard.standings import Board
from olp_gym.leaderboard.statistics import Estimate, average
from olp_gym.leaderboard.suites import SUITES

_LEAST_INFORMED_FIRST = ("nothing", "other-scenarios", "history", "distribution")


class Entry(NamedTuple):
    """One policy on one scenario."""

    score: Estimate | None
    knows: str
    borrowed: bool = False
    """Whether it is the plain policy's, because the tie rule changes nothing there."""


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
    scenarios: list[str]
    """The titles of the boards."""
    common: list[str]
    lines: list[Line]
    """Class by class: by mean, and then those without one, by how many scenarios they played."""


def overview(results: Rows, found: list[Board]) -> Overview:
    """The matrix of the boards' scores."""
    played: dict[str, dict[str, Entry]] = defaultdict(dict)
    for board in found:
        for row in board.rows:
            played[row.result.policy][board.title] = Entry(row.score, row.result.knows)
    _fill_in_tie_rules(results, played)
    titles = [board.title for board in found]
    common = _common(titles, [{title for title in entries if entries[title].score} for entries in played.values()])
    failed_as = {row.policy: row.knows for row in results.failed}
    for policy in failed_as:
        played.setdefault(policy, {})
    lines = [_line(policy, entries, common, failed_as.get(policy, "")) for policy, entries in played.items()]
    lines.sort(key=lambda line: (0, -line.mean.value) if line.mean else (1, -len(line.entries)))
    return Overview(titles, common, sorted(lines, key=lambda line: (_informed(line.knows), line.knows)))


def _informed(knows: str) -> int:
    return (*_LEAST_INFORMED_FIRST, knows).index(knows)


def _line(policy: str, entries: dict[str, Entry], common: list[str], failed_as: str) -> Line:
    knows = max((entry.knows for entry in entries.values()), key=_informed, default=failed_as)
    scores = {title: entry.score for title, entry in entries.items() if title in common and entry.score}
    if not common or len(scores) < len(common):
        return Line(policy, knows, entries, None, None)
    return Line(policy, knows, entries, average(list(scores.values())), min(common, key=lambda t: scores[t].value))


def _common(titles: list[str], scored: list[set[str]]) -> list[str]:
    """The scenarios, several if possible, that compare the most scores: their number times the policies with them all.

    What all policies share would be nothing as soon as two specialists enter.
    """
    candidates = [
        [title for title in titles if title in first and title in second]
        for first, second in combinations_with_replacement(dict.fromkeys(map(frozenset, scored)), 2)
    ]

    def merit(chosen: list[str]) -> tuple[bool, int, int]:
        return len(chosen) > 1, len(chosen) * sum(each.issuperset(chosen) for each in scored), len(chosen)

    return max(candidates, key=merit, default=[])


def _fill_in_tie_rules(results: Rows, played: dict[str, dict[str, Entry]]) -> None:
    """A suite enters a tie rule only where its result is new, so on its other scenarios the plain policy's holds.

    That is not known of a policy or a scenario from outside the suite, nor where it may have repeated an earlier rule.
    """
    suite = SUITES.get(results.suite or "")
    if suite is None or not suite.tie_rules:
        return
    has_row = {(row.scenario, row.policy) for row in (*results, *results.skipped)}
    own_rule = {(row.scenario, row.policy): row.parameters.get("ties") for row in results}
    for plain in set(suite.policies) & set(played):
        for title in set(suite.episodes) & set(played[plain]):
            in_doubt = False
            for ties in TIES:
                variant = f"{plain}{',' if ':' in plain else ':'}ties={ties}"
                if (title, variant) in has_row:
                    in_doubt = True
                elif variant in played and (not in_doubt or ties == own_rule.get((title, plain))):
                    played[variant][title] = played[plain][title]._replace(borrowed=True)
