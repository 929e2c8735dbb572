"""The tables that set published figures beside ours: for online matching, and for order fulfilment."""

from collections import defaultdict

import numpy as np

from olp_gym.leaderboard.suites import SUITES, fulfilment
from olp_gym.leaderboard.suites.graphs import CREDIT, GRAPHS, RIVALS
from olp_gym.report.content.cells import Cell, Row, Table, estimate_cell
from olp_gym.results import Estimate, Result, Rows, mean, ratio_of_means

_TITLE = "Beside the published table"
_ON_REFERENCE = (
    "swor and regularized-greedy follow optimal matchings of sampled episodes, so their ratios depend on which of the "
    "many optimal matchings is found. The option shuffled changes that."
)


def published_tables(results: Rows) -> list[Table]:
    return _of_matching(results) + _of_fulfilment(results)


def _of_fulfilment(results: Rows) -> list[Table]:
    """One table if some policy has the suite's episodes of all instances. Those of one seed may err together."""
    played, lines = defaultdict(list), []
    for row in results:
        if row.seeds and row.seeds == list(range(SUITES["fulfilment-v0"].episodes.get(row.scenario, 0))):
            played[row.policy].append(row)
    for policy, rows in played.items():
        if len(rows) == len(fulfilment.INSTANCES) and len({row.runs.shape for row in rows}) == 1:
            losses = np.mean([100 * (1 - row.runs / row.optimum) for row in rows], axis=0)
            lines.append((rows[0].knows, mean(losses.mean(axis=0), losses), Cell(policy)))
    if not lines:
        return []
    lines += [(knows, Estimate(x), Cell(name, remark="as published")) for name, (knows, x) in fulfilment.LOSSES.items()]
    lines.sort(key=lambda line: (line[0], line[1].value))
    shown = [Row(name.text, knows, [name, Cell(knows), estimate_cell(loss, 3)]) for knows, loss, name in lines]
    subtitle, columns = "the mean loss against hindsight, over the 30 instances", ("Policy", "Knows", "Loss in %")
    return [Table(_TITLE, subtitle, columns, 2, shown, [fulfilment.CREDIT], is_detail=True)]


def _of_matching(results: Rows) -> list[Table]:
    """One table if the rows are on any of the published graphs, and otherwise none."""
    rows = [row for row in results if row.scenario in GRAPHS and "data" in (row.scenario_source or {}) and row.revenue]
    if not rows:
        return []
    graphs, policies = list(dict.fromkeys(row.scenario for row in rows)), {row.policy: row for row in rows}
    ours = {(row.policy, row.scenario): _ratio(row) for row in rows}
    lines = []
    for policy, row in sorted(policies.items(), key=lambda entry: entry[1].knows):
        cells = [ours.get((policy, graph), Cell("")) for graph in graphs]
        lines.append(Row(policy, row.knows, [Cell(policy, remark=f"(knows {row.knows})"), *cells]))
        if row.policy_version in RIVALS and ":" not in policy:
            ratios = (GRAPHS[graph].ratios[RIVALS.index(row.policy_version)] for graph in graphs)
            cells = [estimate_cell(Estimate(ratio), 3) for ratio in ratios]
            lines.append(Row(policy, row.knows, [Cell(policy, remark="as published"), *cells]))
    subtitle = "mean matches over the mean optimum"
    return [Table(_TITLE, subtitle, ("Policy", *graphs), 1, lines, [CREDIT, _ON_REFERENCE], is_detail=True)]


def _ratio(row: Result) -> Cell:
    return estimate_cell(ratio_of_means(np.array(row.revenue), np.array(row.optimum), row.runs), 3)
