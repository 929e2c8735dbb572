"""The rows of a comparison: the results, and the policies that were skipped."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from olp_gym.core.policy import KNOWS
from olp_gym.results.result import Result
from olp_gym.results.standings import Board, boards
from olp_gym.support import OLPError, choice, unknown

EVERY_POLICY = "*"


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
