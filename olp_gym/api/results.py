"""Results as users hold them."""

import os
from typing import Any

from olp_gym.leaderboard.report.tables import tables
from olp_gym.leaderboard.report.text import as_terminal
from olp_gym.leaderboard.results_file import as_dict, as_json, read_rows
from olp_gym.leaderboard.rows import Rows
from olp_gym.leaderboard.standings import boards


class Results(Rows):
    """A list of `Result` rows. Printing it gives the ranked tables."""

    def __repr__(self) -> str:
        return as_terminal(tables(self, boards(self)))

    def to_dict(self) -> dict[str, Any]:
        """The content of `results.json`."""
        return as_dict(self)

    def to_json(self) -> str:
        """The text of `results.json`."""
        return as_json(self)


def load_results(path: str | os.PathLike[str]) -> Results:
    """Read a `results.json`, or the one in a folder."""
    return Results(**vars(read_rows(path)))
