"""Results as users hold them."""

import os
from dataclasses import replace
from typing import Any

from olp_gym.report.terminal import as_digest
from olp_gym.results.file import as_dict, as_json, read_rows
from olp_gym.results.frame import as_frame
from olp_gym.results.rows import Rows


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
        and the column `training_seed` tells them apart.
        """
        return as_frame(self, by_training_seed)


def load_results(path: str | os.PathLike[str]) -> Results:
    """Read a `results.json`, or the one in a folder."""
    return Results(**vars(read_rows(path)))
