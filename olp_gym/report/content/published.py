"""The table that sets the published ratios of online matching beside ours."""

import numpy as np

from olp_gym.leaderboard.suites.graphs import CREDIT, GRAPHS, RIVALS
from olp_gym.report.content.cells import Cell, Row, Table, estimate_cell
from olp_gym.results.result import Result
from olp_gym.results.rows import Rows
from olp_gym.results.statistics import Estimate, ratio_of_means

_ON_REFERENCE = (
    "swor and regularized-greedy follow optimal matchings of sampled episodes, so their ratios depend on which of the "
    "many optimal matchings is found. The option shuffled changes that."
)


def published_tables(results: Rows) -> list[Table]:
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
    title, subtitle = "Beside the published table", "mean matches over the mean optimum"
    return [Table(title, subtitle, ("Policy", *graphs), 1, lines, [CREDIT, _ON_REFERENCE], is_detail=True)]


def _ratio(row: Result) -> Cell:
    return estimate_cell(ratio_of_means(np.array(row.revenue), np.array(row.optimum), row.runs), 3)
