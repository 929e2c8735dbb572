"""The table of a track: entries that were trained under one budget, beside the best classical policies."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from olp_gym.core import informed
from olp_gym.leaderboard.suites import SUITES, Suite
from olp_gym.leaderboard.tie_rules import plain_policy
from olp_gym.report.content.cells import Cell, Row, Table, digits_for, estimate_cell
from olp_gym.report.content.terms import short_names
from olp_gym.results import Board, Result, Rows, Standing
from olp_gym.results.statistics import Estimate, interquartile_mean, mean
from olp_gym.support import Array, Note

RIVAL = "best classical"
_METHOD = (
    "An entry has {0.training_seeds} training seeds on a scenario, of at most {0.budget:,} steps each, as its "
    "environments counted them. That one set of settings serves all scenarios, and was picked on other episodes, is "
    "the authors' word, as are the learning curves. The IQM is the mean of the middle half of the scores of all seeds "
    "and scenarios, so it needs every scenario. Its stratified bootstrap interval allows for the seeds alone, and with "
    "so few it tends to be too narrow. The other intervals allow for seeds and episodes. The best classical policy is "
    "the suite's own with the least regret, among those that know no more than the best entry. RL is ahead or behind "
    "where the interval of its lead over that policy, on the same episodes, leaves out 0."
)


class Field(NamedTuple):
    """One scenario of a track."""

    name: str
    board: Board
    rows: dict[str, Standing]
    """The entries that keep the rules, and the `RIVAL`."""
    lead: Estimate | None
    """How much less regret the best entry has than the rival."""


class Track(NamedTuple):
    fields: list[Field]
    policies: list[str]
    """The entries by their means, and then the `RIVAL`."""
    scores: dict[str, Array]
    """Of those that play every scenario, shape (training seeds, scenarios)."""
    means: dict[str, Estimate]
    notes: list[str]


def _field(name: str, board: Board, suite: Suite) -> Field:
    rows = {row.result.policy: row for row in board.rows if row.result.entry and not suite.broken_rule(row.result)}
    best = next((row.result for row in rows.values()), None)
    for row in board.rows:
        is_own = row.result.policy_kind == "name" and plain_policy(row.result.policy) in suite.policies
        if is_own and (best is None or informed(row.result.knows) <= informed(best.knows)):
            lead = mean(row.result.regret - best.regret, best.runs) if best else None
            return Field(name, board, rows | {RIVAL: row}, lead)
    return Field(name, board, rows, None)


def track_of(results: Rows) -> Track | None:
    """None unless the results are of a track, and have an entry."""
    suite = SUITES.get(results.suite or "")
    boards = {board.title: board for board in results.boards if suite and board.rows and board.title in suite.episodes}
    if not (suite and suite.budget and boards and any(row.entry for row in results)):
        return None
    fields = [_field(name, boards[title], suite) for title, name in short_names(list(boards)).items()]
    played = defaultdict[str, list[Array]](list)
    for policy, row in (pair for each in fields for pair in each.rows.items()):
        played[policy] += [_scores(row.result)] if row.score else []
    scores = {policy: np.array(each).T for policy, each in played.items() if len(each) == len(suite.episodes)}
    means = {policy: interquartile_mean(each) for policy, each in scores.items()}
    order = sorted(played, key=lambda policy: (policy == RIVAL, -means[policy].value if policy in means else np.inf))
    notes = [f"Left out, {r.policy} on {r.scenario}: {x}." for r in results if r.entry and (x := suite.broken_rule(r))]
    return Track(fields, order, scores, means, [*notes, Note(_METHOD.format(suite), "method")])


def _scores(row: Result) -> Array:
    return 1 - (np.array(row.optimum) - row.runs).mean(axis=1) / (row.optimum.mean() - row.greedy.mean())


def track_table(track: Track) -> Table:
    def line(name: str, estimates: list[Estimate | None], remarks: list[str] | None = None) -> Row:
        cells = [Cell(name), estimate_cell(track.means[name], 3) if name in track.means else Cell("-")]
        for each, estimate, remark in zip(fields, estimates, remarks or [""] * len(fields), strict=True):
            digits = digits_for(each.board.rows[0].result.optimum.mean(), 2)
            cells.append(estimate_cell(estimate, digits)._replace(remark=remark) if estimate else Cell("-"))
        return Row(name, "distribution", cells)

    fields, floors = track.fields, [each.board.floor for each in track.fields]
    rivals = [f"({each.rows[RIVAL].result.policy})" if RIVAL in each.rows else "" for each in fields]
    rows = [
        line(name, [f.rows[name].regret if name in f.rows else None for f in fields], rivals * (name == RIVAL))
        for name in track.policies
    ]
    rows += [line("lead of the best entry", [each.lead for each in fields])] * (RIVAL in track.policies)
    kinds = [f"({floor.kind})" if floor else "" for floor in floors]
    rows.append(line("the floor", [floor.estimate if floor else None for floor in floors], kinds))
    subtitle = "the interquartile mean (IQM) of the scores, where more is better, and the mean regret on each scenario"
    columns = "Policy", "IQM", *(each.name for each in fields)
    return Table("The RL track", subtitle, columns, 1, rows, track.notes, answer=_verdict(fields))


def _verdict(fields: list[Field]) -> list[str]:
    found = defaultdict(list)
    for name, _, _, lead in fields:
        if lead and lead.low is not None and lead.high is not None:
            found["ahead" if lead.low > 0 else "behind" if lead.high < 0 else "level"].append(name)
    ahead, level, behind = (", ".join(found[key]) or "no scenario" for key in ("ahead", "level", "behind"))
    text = f"The other scenarios are still open: it is level on {level}, and behind on {behind}."
    return [f"RL is ahead of the best classical policy on {ahead}. {text}"] * any(found.values())
