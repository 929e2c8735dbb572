"""The ranked tables as text."""

from olp_gym.leaderboard.results import Results
from olp_gym.leaderboard.standings import standings
from olp_gym.leaderboard.statistics import Estimate


def _cell(value: Estimate | None, digits: int) -> str:
    if value is None:
        return "undefined"
    interval = "" if value.low is None else f" [{value.low:,.{digits}f}, {value.high:,.{digits}f}]"
    return f"{value.value:,.{digits}f}{interval}"


def as_text(results: Results) -> str:
    """A table for each scenario."""
    lines = []
    for scenario, rows in standings(results).items():
        table = [["policy", "knows", "revenue", "regret", "ratio"]]
        table += [
            [row.result.policy, row.result.knows, _cell(row.revenue, 1), _cell(row.regret, 1), _cell(row.ratio, 4)]
            for row in rows
        ]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines += [scenario, *("  ".join(map(str.ljust, cells, widths)) for cells in table)]
        lines += [f"{row.policy} failed: {row.error}" for row in results.failed if row.scenario == scenario]
        lines += [f"{row.policy} does not apply: {row.reason}" for row in results.skipped if row.scenario == scenario]
        lines.append("")
    return "\n".join(lines)
