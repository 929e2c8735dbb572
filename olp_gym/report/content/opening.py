"""The first screen of a report: what the problem is, and who wins in each class."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from olp_gym.core import informed
from olp_gym.report.content.cells import Table, counted, number, some_of
from olp_gym.report.content.classes import look
from olp_gym.report.content.overview import Line, overview
from olp_gym.report.content.terms import about_scenario, classical, is_as_published, the_classical, without_settings
from olp_gym.results import Result, Rows, Standing

PROBLEM = (
    "Bids for scarce resources arrive one at a time, and a policy must decide on each, for good, before it sees the "
    "next. Its score is 0 if it earns as much as first come, first served, and 1 if it earns as much as perfect "
    "hindsight. Policies are put in classes by what they know in advance."
)


class Paragraph(NamedTuple):
    head: str
    text: str
    knows: str = ""
    """The class that it is about, if any."""


class Opening(NamedTuple):
    answers: list[Paragraph]
    """One for each set of real data."""
    winners: list[Paragraph]


def opening(results: Rows, tables: Sequence[Table]) -> Opening | None:
    """None if the first table has an answer of its own, as that of a single log or of a sweep does."""
    if not tables or tables[0].answer or tables[0].sweep:
        return None
    answers = [Paragraph(_described(t.title), t.answer[0]) for t in tables if t.answer and not t.capacities]
    lines, boards, winners = overview(results).lines, [board.rows for board in results.boards], []
    for knows in sorted({row.result.knows for rows in boards for row in rows}, key=lambda k: (informed(k), k)):
        members = [[row for row in rows if row.result.knows == knows] for rows in boards]
        text = _who_wins([line for line in lines if line.knows == knows], members)
        winners.append(Paragraph(f"Knows {knows} ({look(knows).description})", text, knows))
    published, tuned = (_among(lines, boards, is_member) for is_member in (is_as_published, _is_tuned_classical))
    if published:
        text = published + f" Tuned, {tuned}" * bool(tuned)
        winners.append(Paragraph(f"{the_classical(results)}, as published", text))
    return Opening(answers, winners)


def _is_tuned_classical(row: Result) -> bool:
    return bool(classical(row) and row.tuned)


def _among(lines: list[Line], boards: list[list[Standing]], is_member: Callable[[Result], bool]) -> str:
    """Who wins in a group that cuts across the classes. Nothing, unless it has several policies."""
    members = [[row for row in rows if is_member(row.result)] for rows in boards]
    policies = {row.result.policy for rows in members for row in rows}
    return _who_wins([line for line in lines if line.policy in policies], members) if len(policies) > 1 else ""


def _described(title: str) -> str:
    return f"{title} ({about})" if (about := about_scenario(title)) else title


def _who_wins(lines: list[Line], boards: list[list[Standing]]) -> str:
    """`boards` has the rows of one group of policies on each scenario, and `lines` has their means."""
    played = [rows for rows in boards if rows]
    firsts = [[row.result.policy for row in rows if row.place.rank == rows[0].place.rank] for rows in played]
    if len({without_settings(line.policy) for line in lines}) == 1 and lines[0].mean:
        return _highest_mean(lines)
    if len({without_settings(row.result.policy) for rows in played for row in rows}) == 1:
        return f"{firsts[0][0]} is the only one."
    if len(boards) == 1:
        return f"the lowest regret is that of {some_of(firsts[0])}."
    wins = Counter(name for names in firsts for name in dict.fromkeys(map(without_settings, names)))
    most = max(wins.values())
    leaders = [name for name, count in wins.items() if count == most]
    who = f"{leaders[0]} is" if len(leaders) == 1 else f"{', '.join(leaders[:-1])} and {leaders[-1]} are each"
    record = f"{who} the best of this group on {most} of {counted(len(played), 'scenario')}"
    record += " that the group plays." if len(played) < len(boards) else "."
    return " ".join(filter(None, [_highest_mean(lines), record]))


def _highest_mean(lines: list[Line]) -> str:
    """The best policy and the next, at the settings that their rows in the overview have."""
    plainest: dict[str, Line] = {}
    for line in sorted(lines, key=lambda line: line.policy.count("=")):
        plainest.setdefault(without_settings(line.policy), line)
    means = sorted(((line.mean.value, line.policy) for line in plainest.values() if line.mean), key=lambda x: -x[0])
    if not means:
        return ""
    value, best = means[0]
    others = [f"{name} with {number(mean, 3)}" for mean, name in means[1:]]
    if not others:
        return f"{best} has a mean score of {number(value, 3)}."
    return f"{best} has the highest mean score, {number(value, 3)}, and next is {others[0]}."
