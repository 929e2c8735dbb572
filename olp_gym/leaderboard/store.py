"""A results folder: finished tasks in `parts/`, the results and their reports, and replaced results in `history/`."""

import logging
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import filelock

from olp_gym.play.parts import Parts, json_digest
from olp_gym.policies.lookup import read_recipe
from olp_gym.results import EVERY_POLICY, FILE_NAME, Result, Rows, as_json, read_rows
from olp_gym.sources.from_code import has_changed
from olp_gym.support import OLPError, write_atomically

log = logging.getLogger("olp_gym")
_OUTDATED = "its file has changed since this row was played"
_OUTDATED_SCENARIO = "the scenario's file has changed since this row was played"


class Store(Parts):
    """Every write is atomic, so runs may share a folder."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        super().__init__(folder)
        self.earlier = self._earlier()  # a results.json that cannot be read stops the run now, and is never overwritten

    def _earlier(self) -> Rows:
        return read_rows(self.folder) if (self.folder / FILE_NAME).exists() else Rows([])

    def publish[R: Rows](self, new: R, write_reports: Callable[[Rows, Path], None]) -> R:
        """Join `new` to the folder's results, write the reports, and return the whole."""
        try:
            with filelock.FileLock(self.folder / ".lock"):
                joined = self._join(new, self._earlier())
                write_atomically(self.folder / FILE_NAME, as_json(joined))
                write_reports(joined, self.folder)
        except OSError as error:
            raise OLPError(f"cannot write to {self.folder}: {error.strerror}") from None
        return joined

    def _join[R: Rows](self, new: R, earlier: Rows) -> R:
        fresh = {(row.scenario, row.policy): row for row in new}
        now_skipped = {(row.scenario, row.policy) for row in new.skipped}
        kept, replaced = [], []
        for row in earlier:
            pair = row.scenario, row.policy
            if pair not in fresh and pair not in now_skipped:
                kept.append(_flagged_if_outdated(row))
            elif row.seeds and (pair in now_skipped or _differs(row, fresh[pair])):
                replaced.append(row)
        if replaced:
            text = as_json(Rows(replaced, suite=earlier.suite))
            path = self.folder / "history" / f"results-{json_digest(text)[:12]}.json"
            write_atomically(path, text)
            log.warning("%d earlier rows were replaced by new ones, and are kept in %s", len(replaced), path)
        if kept:
            log.info("%d rows of earlier runs stay in %s", len(kept), self.folder)
        for label in sorted({row.policy for row in kept if row.policy_kind != "name"}):
            log.info("%s keeps rows from an earlier run: name it again to score it as it is now", label)
        rows = new.results + kept
        if new.suite and new.suite == earlier.suite:  # a board keeps the order of its scenarios
            rows = by_scenario(rows, [*earlier, *new])
        skipped = {(row.scenario, row.policy): row for row in earlier.skipped + new.skipped}
        for row in rows:
            skipped.pop((row.scenario, row.policy), None)
            skipped.pop((row.scenario, EVERY_POLICY), None)
        return replace(new, results=rows, skipped=list(skipped.values()), suite=new.suite or earlier.suite)


def by_scenario(rows: Iterable[Result], model: Iterable[Result]) -> list[Result]:
    """The rows, with their scenarios in the order in which `model` first has them."""
    scenarios = list(dict.fromkeys(row.scenario for row in model))
    return sorted(rows, key=lambda row: scenarios.index(row.scenario))


def _flagged_if_outdated(row: Result) -> Result:
    """The row, with a warning if its policy file, agent or scenario file is still there and is no longer the same."""
    outdated = {_OUTDATED_SCENARIO: has_changed(row.scenario_source or {})}
    if row.policy_kind in ("file", "agent") and row.policy_checksum:
        with suppress(OLPError):
            recipe = read_recipe(row.policy_spec).on(row.scenario)
            outdated[_OUTDATED] = recipe is not None and recipe.checksum != row.policy_checksum
    others = [warning for warning in (row.warning or "").split("; ") if warning and warning not in outdated]
    return replace(row, warning="; ".join(others + [warning for warning in outdated if outdated[warning]]) or None)


def _differs(first: Result, second: Result) -> bool:
    return replace(first, seconds_per_decision=None) != replace(second, seconds_per_decision=None)
