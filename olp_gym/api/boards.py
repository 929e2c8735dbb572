"""`submit` and `merge`: how a result gets from its author to a board."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from olp_gym.api.results import Results
from olp_gym.api.run import Folder
from olp_gym.leaderboard.entries import submitted
from olp_gym.leaderboard.merging import merged
from olp_gym.leaderboard.store import Store
from olp_gym.leaderboard.suites import find_suite
from olp_gym.play.plan import Runner
from olp_gym.play.workers import Workers
from olp_gym.policies.agent_folders import is_entry
from olp_gym.report import write_reports
from olp_gym.results import Rows, read_rows
from olp_gym.support import OLPError

Source = str | os.PathLike[str] | Rows


def submit(
    entry: str | os.PathLike[str],
    suite: str,
    *,
    data: Folder = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Results:
    """Play an entry alone on a suite, and write `results.json` in its folder.

    It is refused if an agent fails, does not fit its scenario, or has a warning, such as that it trained on the suite's
    episodes. The keywords are those of `run_suite`.
    """
    rows = submitted(Path(entry), find_suite(suite), data, Runner(Workers(jobs, scheduler), progress=progress))
    return Results(rows.results, rows.skipped, rows.suite)


def merge(*sources: Source | Iterable[Source], out: Folder = None) -> Results:
    """One board from folders with a `results.json`, such files, or results. They may also be given as one list.

    Rows must have been played on the same instances, and a name must stand for one row. `out` gets the results and
    their reports, and keeps its own rows unless a source has one of the same name.
    """
    listed = [each for given in sources for each in ([given] if isinstance(given, str | os.PathLike | Rows) else given)]
    if not listed:
        raise OLPError("give the results to merge, as in `olp-gym merge docs/quick my-entry --out board`")
    if out is not None and is_entry(out):
        raise OLPError(f"{out} is an entry, and holds only its own results: name another folder for the board")
    named = [
        (f"results {number}", each) if isinstance(each, Rows) else (os.fspath(each), read_rows(each))
        for number, each in enumerate(listed, 1)
    ]
    rows = merged(dict(named))
    if out is None:
        return Results(rows.results, rows.skipped, rows.suite)
    store, pairs = Store(out), {(row.scenario, row.policy) for row in rows}
    own = [row for row in store.earlier if (row.scenario, row.policy) not in pairs]
    rows = merged({"the sources": rows, os.fspath(out): replace(store.earlier, results=own)})
    return store.publish(Results(rows.results, rows.skipped, rows.suite), write_reports)
