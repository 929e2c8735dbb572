"""Results as users hold them."""

import os
from dataclasses import replace
from typing import Any

from olp_gym.report.terminal import as_digest
from olp_gym.results import Estimate, Rows
from olp_gym.results.file import as_dict, as_json, read_rows
from olp_gym.results.floor import Floor, floor_among
from olp_gym.results.frame import as_frame
from olp_gym.results.growth import exponent, sweeps
from olp_gym.support import OLPError, unknown
from olp_gym.support.specs import is_spelling_of


class Results(Rows):
    """A list of `Result` rows. Printing it gives the ranked tables, abridged for a suite."""

    # A user may have edited the rows, so these methods work on a copy, which computes its statistics afresh.
    def __repr__(self) -> str:
        return as_digest(replace(self))

    def to_dict(self) -> dict[str, Any]:
        """The content of `results.json`."""
        return as_dict(replace(self))

    def to_json(self) -> str:
        """The text of `results.json`."""
        return as_json(replace(self))

    def to_frame(self, by_training_seed: bool = False) -> Any:
        """A pandas DataFrame with a row for each scenario, policy and episode. A policy that failed has none.

        A folder of training seeds has its mean. With `by_training_seed`, it has rows for each of its agents instead,
        and the column `training_seed` tells them apart. A sweep has a column for the option that it varies.
        """
        return as_frame(self, by_training_seed)

    def floor(self, scenario: Any = None) -> Floor | None:
        """The least mean regret that any online policy can have on the scenario, or None where that is not known.

        The number also has its `error` and `kind`. The scenario may be left out where there is only one.
        """
        names = list(dict.fromkeys(row.scenario for row in self))
        if scenario is None and len(names) != 1:
            raise OLPError(f"name the scenario: there are {len(names)}")
        name = names[0] if scenario is None else getattr(scenario, "name", scenario)
        found = [each for each in names if each == name or is_spelling_of(str(name), each)]
        if not found:
            raise unknown("scenario of these results:", name, names)
        return floor_among(row for row in self if row.scenario == found[0])

    def exponents(self) -> dict[str, Estimate | None]:
        """For each policy of a sweep, the power of the varied option by which its regret grows, with its interval."""
        if len(found := sweeps(self)) != 1:
            raise OLPError(f"exponents are of one sweep, and these results have {len(found)}")
        return {policy: exponent(rows) for policy, rows in found[0].rows.items()}


def load_results(path: str | os.PathLike[str]) -> Results:
    """Read a `results.json`, or the one in a folder."""
    return Results(**vars(read_rows(path)))
