"""Per-episode results."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from olp_gym.leaderboard.scarcity import Scarcity
from olp_gym.leaderboard.standings import Board, boards
from olp_gym.policies.protocol import KNOWS
from olp_gym.support.arrays import Array
from olp_gym.support.checks import choice
from olp_gym.support.errors import OLPError, unknown

EVERY_POLICY = "*"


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
    policy_version: str | None = field(default=None, repr=False)
    """The version of a registered policy that played, such as `resolve-v1`."""
    notes: list[str] = field(default_factory=list, repr=False)
    """What a reader of the numbers should know about the scenario."""
    ties: int = field(default=0, repr=False)
    """How many bids were worth exactly their cost at a price policy's prices."""
    periods: list[str] = field(default_factory=list, repr=False)
    """The name of each episode, if they are periods."""
    scarcity: Scarcity | None = field(default=None, repr=False)
    """The hindsight prices of the scarcest resources, if resources have names."""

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
    """A policy that does not apply to a scenario, or `EVERY_POLICY` where a suite lacks the data."""

    scenario: str
    policy: str
    reason: str


@dataclass(frozen=True, repr=False)
class Rows:
    """A list of `Result` rows."""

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

    def knowing(self, knows: str) -> Self:
        """The rows of one class: `nothing`, `history`, `distribution` or `other-scenarios`."""
        choice("class", knows, KNOWS)
        return replace(self, results=[row for row in self.results if row.knows == knows], skipped=[])

    @cached_property
    def boards(self) -> list[Board]:
        """The ranked rows of each scenario. Their statistics are computed once, for all the reports of a run."""
        return boards(self.results)

    @property
    def failed(self) -> list[Result]:
        """The rows whose policy raised an error or gave an invalid action."""
        return [row for row in self.results if row.error is not None]
