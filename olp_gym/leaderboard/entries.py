"""Plays an entry on a suite, under the rules that make its rows fair."""

import logging
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from olp_gym.leaderboard.comparison import compare
from olp_gym.leaderboard.suites import SUITES, Suite
from olp_gym.leaderboard.suites.matches import suite_matches
from olp_gym.play.entrants import enter
from olp_gym.play.plan import Runner, with_entries
from olp_gym.policies.agent_folders import ENTRY, is_entry
from olp_gym.policies.lookup import read_recipe
from olp_gym.policies.recipe import Recipe
from olp_gym.results import FILE_NAME, Rows, as_json, read_rows
from olp_gym.support import OLPError, write_atomically

log = logging.getLogger("olp_gym")
_NO_SUITE = Suite("", {}, ())
_RULES = (
    "Each agent must play without a warning. The suite's episodes are fixed, so train with seeds from 2**31, and save "
    "an agent before its environment plays any lower one"
)


def submitted(folder: Path, suite: Suite, data: str | os.PathLike[str] | None, runner: Runner) -> Rows:
    """The entry's rows, which are written to its folder. If it breaks a rule, nothing is."""
    if not is_entry(folder):
        raise OLPError(f"{folder} is not an entry: it needs an {ENTRY}, and agents in folders such as airline/seed-0")
    # The results are for others to read, so they name the folder as it lies from here.
    entry = replace(read_recipe(folder), spec=Path(os.path.relpath(folder)).as_posix())
    entered = {name: count for name, count in suite.episodes.items() if entry.on(name)}
    if not entered:
        has, wanted = ", ".join(entry.parts), ", ".join(suite.episodes)
        raise OLPError(f"{folder} has {has}, and the scenarios of {suite.name} are {wanted}")
    for name, part in entry.parts.items():
        if not any(map(replace(entry, parts={name: part}).on, entered)):
            log.warning("warning: %s is no scenario of %s, so it is not played", name, suite.name)
    if (folder / FILE_NAME).exists() and (other := read_rows(folder).suite) != suite.name:
        raise OLPError(f"{folder / FILE_NAME} has the results of {other}, and would be lost: move it first")
    matches, _ = suite_matches(suite._replace(episodes=entered), enter([entry]), data)
    rows = replace(compare(list(map(with_entries, matches)), runner), suite=suite.name)
    for scenario, fault in broken_rules(entry, rows):
        hint = f". {_RULES}" * any(fault in (row.error, row.warning) for row in rows)
        raise OLPError(f"{entry.label} cannot be submitted on {scenario}: {fault}{hint}")
    for scenario in (row.scenario for row in rows if row.entry and not row.entry["steps"]):
        log.warning("warning: its agents for %s record no training: save them with the env= of training", scenario)
    write_atomically(folder / FILE_NAME, as_json(rows))
    return rows


def broken_rules(entry: Recipe, rows: Rows) -> Iterator[tuple[str, str]]:
    """The scenario and the fault, wherever `rows` are not those of a fair submission of the whole entry."""
    suite, reasons = SUITES.get(rows.suite or "", _NO_SUITE), {row.scenario: row.reason for row in rows.skipped}
    for row in rows:
        if row.policy != entry.label or not row.entry:
            yield row.scenario, f"the row of {row.policy} is not the entry's"
        elif fault := suite.broken_rule(row):
            yield row.scenario, fault
    for name in suite.episodes:
        if entry.on(name) and not any(row.scenario == name for row in rows):
            yield name, reasons.get(name, "it has agents there, but no row")
