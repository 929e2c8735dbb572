"""Per-episode results, and their JSON format."""

import json
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from olp_gym.errors import OLPError, unknown
from olp_gym.layout import Array
from olp_gym.policy import KNOWS
from olp_gym.scenarios.text import read_text
from olp_gym.specs import choice

FORMAT = 1
FILE_NAME = "results.json"


@dataclass(frozen=True)
class Result:
    """One policy on one scenario. The lists hold a value for each episode, and are empty if the policy failed."""

    scenario: str
    policy: str
    knows: str
    seeds: list[int]
    revenue: list[float]
    optimum: list[float]
    greedy: list[float] = field(default_factory=list, repr=False)
    """What `greedy` earned, which is a score of 0."""
    instance_checksums: list[str] = field(default_factory=list, repr=False)
    error: str | None = None
    """Why the policy failed."""
    warning: str | None = None
    """Why the numbers may flatter the policy."""
    parameters: dict[str, Any] = field(default_factory=dict, repr=False)
    policy_kind: str = field(default="object", repr=False)
    """`name`, `file`, `agent` or `object`."""
    policy_spec: str = field(default="", repr=False)
    """The spec, where `policy` is another name for it."""
    policy_checksum: str | None = field(default=None, repr=False)
    """Of the policy's file or weights."""
    scenario_source: dict[str, Any] | None = field(default=None, repr=False)
    versions: dict[str, str] = field(default_factory=dict, repr=False)
    seconds_per_decision: float | None = field(default=None, repr=False)
    trace: dict[str, Any] | None = field(default=None, repr=False)
    """The first episode, thinned out for plots."""

    @property
    def regret(self) -> Array:
        """The optimum less the revenue."""
        return np.subtract(self.optimum, self.revenue)

    @property
    def ratio(self) -> Array:
        """The revenue over the optimum; NaN for an episode whose optimum is 0."""
        return np.divide(self.revenue, np.where(np.greater(self.optimum, 0), self.optimum, np.nan))


@dataclass(frozen=True)
class Skipped:
    """A policy that does not apply to a scenario."""

    scenario: str
    policy: str
    reason: str


@dataclass(frozen=True, repr=False)
class Results:
    """A list of `Result` rows. Printing it gives the ranked tables."""

    results: list[Result]
    skipped: list[Skipped] = field(default_factory=list)
    suite: str | None = None

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, key: int | str | tuple[str, str]) -> Result:
        """A row by its index, by `(scenario, policy)`, or by its policy where there is one scenario."""
        if isinstance(key, int):
            return self.results[key]
        found = [row for row in self.results if key in (row.policy, (row.scenario, row.policy))]
        if len(found) > 1:
            raise OLPError(f"{key!r} ran on several scenarios: ask for results[scenario, policy]")
        if not found:
            raise unknown("row", key, {row.policy if isinstance(key, str) else row.scenario for row in self.results})
        return found[0]

    def __repr__(self) -> str:
        from olp_gym.leaderboard.report.tables import tables
        from olp_gym.leaderboard.report.text import as_terminal
        from olp_gym.leaderboard.standings import boards

        return as_terminal(tables(self, boards(self)))

    def knowing(self, knows: str) -> "Results":
        """The rows of one class: `nothing`, `distribution` or `other-scenarios`."""
        choice("class", knows, KNOWS)
        return Results([row for row in self.results if row.knows == knows], suite=self.suite)

    @property
    def failed(self) -> list[Result]:
        """The rows whose policy raised an error or gave an invalid action."""
        return [row for row in self.results if row.error is not None]

    def to_dict(self) -> dict[str, Any]:
        """The content of `results.json`. Each row also has a `summary`, which is derived from its episodes."""
        from olp_gym.leaderboard.standings import boards

        summaries = {id(row.result): row.summary() for board in boards(self) for row in board.rows}
        rows = [vars(row) | {"summary": summaries.get(id(row))} for row in self.results]
        return {"format": FORMAT, "suite": self.suite, "results": rows, "skipped": list(map(asdict, self.skipped))}

    def to_json(self) -> str:
        """The text of `results.json`."""
        return json.dumps(self.to_dict(), allow_nan=False) + "\n"


def results_file(path: str | os.PathLike[str]) -> Path:
    """The file itself, or the `results.json` of a folder."""
    return Path(path) / FILE_NAME if os.path.isdir(path) else Path(path)


def load_results(path: str | os.PathLike[str]) -> Results:
    """Read a `results.json`, or the one in a folder."""
    file = results_file(path)
    text = read_text(file)
    try:
        stored = json.loads(text)
        if stored["format"] != FORMAT:
            raise ValueError(f"it has format {stored['format']!r}, and this release reads {FORMAT}; upgrade olp-gym")
        skipped = [Skipped(**row) for row in stored.get("skipped", [])]
        return Results([_checked_row(row) for row in stored["results"]], skipped, stored.get("suite"))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise OLPError(f"{file} cannot be read as results: {cause}") from None


def _checked_row(stored: dict[str, Any]) -> Result:
    row = Result(**{item.name: stored[item.name] for item in fields(Result) if item.name in stored})
    if not all(isinstance(text, str) for text in (row.scenario, row.policy, row.knows, row.policy_spec)):
        raise ValueError("scenario, policy and knows must be text")
    if not all(
        isinstance(table or {}, dict) for table in (row.parameters, row.scenario_source, row.versions, row.trace)
    ):
        raise ValueError("parameters, scenario_source, versions and trace must be objects")
    if not all(isinstance(seed, int) and seed >= 0 for seed in row.seeds):
        raise ValueError(f"{row.policy} on {row.scenario} has a seed that is not a whole number")
    lists = [row.revenue, row.optimum, row.greedy or row.revenue]
    counts = {len(values) for values in [*lists, row.seeds, row.instance_checksums or row.seeds]}
    if len(counts) > 1 or (row.error is None and not row.seeds):
        raise ValueError(f"{row.policy} on {row.scenario} does not have one value for each seed")
    numbers = np.array(lists)
    if numbers.dtype.kind not in "if" or numbers.ndim != 2 or not np.isfinite(numbers).all():
        raise ValueError(f"{row.policy} on {row.scenario} has a value that is not a number")
    return row
