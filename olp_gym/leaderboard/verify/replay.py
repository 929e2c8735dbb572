"""Plays stored results again, and reports each row that differs."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from olp_gym.backtests.capacities import backtest_of
from olp_gym.bounds.floor import floor_of
from olp_gym.leaderboard.comparison import compare
from olp_gym.leaderboard.entries import broken_rules
from olp_gym.leaderboard.suites import SUITES
from olp_gym.leaderboard.suites.data_sets import DataFolder, is_data_set
from olp_gym.leaderboard.suites.held_tuning import with_held_settings
from olp_gym.leaderboard.verify.corrections import class_correction, corrections, refusing_corrections
from olp_gym.leaderboard.verify.unseen import on_unseen_episodes
from olp_gym.play.entrants import enter, read_recipes
from olp_gym.play.plan import Match, Runner
from olp_gym.play.tuning import tune
from olp_gym.play.workers import Workers
from olp_gym.policies.agent_folders import is_entry
from olp_gym.policies.lookup import read_recipe
from olp_gym.policies.recipe import Recipe
from olp_gym.results import Result, Rows, varied_in
from olp_gym.results.backtest import agree
from olp_gym.results.file import as_dict, read_rows, results_file
from olp_gym.scenarios.scenario import Scenario, with_past
from olp_gym.sources.catalogue import in_catalogue
from olp_gym.sources.from_code import is_code
from olp_gym.sources.load import load_scenario
from olp_gym.support import OLPError, read_text

_TOLERANCE = 1e-9
_ROUNDED = (
    "the checksums of its instances differ, but its numbers agree within the tolerance: another processor or library "
    "probably rounds the scenario's draws differently"
)
_RECORDED = {  # fields that must be the same where a row has them
    "policy_checksum": "its file or weights have changed",
    "entry": "its entry.toml, training steps or curve have changed",
    "tuned": "tuning now chooses other settings",
    "periods": "the names of the periods are not the same",
    "scarcity": "the scarce resources or their prices are not the same",
}


class _Found(NamedTuple):
    scenario: str
    policy: str
    problem: str | None
    """None if the row was played again with the same numbers."""


class Finding(_Found):
    """What `verify` found of one row. It unpacks as `scenario, policy, problem`."""

    note: str | None = None
    """What differed in a row that passed."""


def verify(
    folder: str | os.PathLike[str],
    policies: Any = (),
    *,
    scenarios: Any = (),
    data: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    fresh: bool = False,
) -> list[Finding]:
    """Play every row that has numbers again, with nothing reused.

    A policy file runs only if it is among `policies`, and a scenario file only if it is among `scenarios`, never
    because the results name it. The two also supply Python objects, and files that have moved.
    `data` is the folder with a suite's files. A suite's tuned policies play the settings that it holds.

    The folder of an entry must also keep the rules of `submit`. With `fresh`, each policy that is not built in also
    plays episodes that nobody has seen, and has a problem if it is worse there beyond chance.
    """
    stored, runner = read_rows(folder), Runner(Workers(jobs, scheduler), progress=progress)
    named = read_recipes(policies)
    entry = [read_recipe(Path(folder))] if is_entry(folder) else []
    matches, problems = _matches(stored, entry + named, _given(scenarios), DataFolder(data))
    suite = SUITES.get(stored.suite or "")
    matches = tune([with_held_settings(match, suite) for match in matches], runner)
    again = compare(matches, runner)
    for skipped in again.skipped:
        problems[skipped.scenario, skipped.policy] = f"differs: it no longer applies: {skipped.reason}"
    played_on = {(m.scenario.name, e.recipe.label): m for m in matches for e in m.entrants}
    misstated, notes = _misstated(folder, stored), {}
    for replayed in again:
        pair = replayed.scenario, replayed.policy
        row = next(row for row in stored if (row.scenario, row.policy) == pair and row.error is None)
        match = played_on[pair]
        causes, notes[pair] = _causes(row, replayed, match.scenario)
        causes += ["its summary is not that of its episodes"] * (pair in misstated)
        if row.backtest and not causes and not agree(row.backtest, backtest_of(match, replayed, runner), _TOLERANCE):
            causes.append("its figures at other capacities are not the same")
        if causes:
            problems[pair] = f"differs: {'; '.join(causes + _changed_versions(row.versions, replayed.versions))}"
    for recipe in entry:
        faults = [*broken_rules(recipe, stored), *broken_rules(recipe, replace(again, suite=stored.suite))]
        for scenario, fault in faults:
            problems[scenario, recipe.label] = problems.get((scenario, recipe.label)) or f"breaks a rule: {fault}"
    if fresh:
        passed = {(row.scenario, row.policy): row for row in again if not problems[row.scenario, row.policy]}
        own = {pair: (played_on[pair], row) for pair, row in passed.items() if row.policy_kind != "name"}
        for pair, problem, note in on_unseen_episodes(own, runner):
            problems[pair], notes[pair] = problem, "; ".join(filter(None, [notes[pair], note]))
    findings = [Finding(*pair, problem) for pair, problem in problems.items()]
    for finding in findings:
        finding.note = None if finding.problem else notes[finding.scenario, finding.policy]
    return findings


def _causes(row: Result, fresh: Result, scenario: Scenario) -> tuple[list[str], str | None]:
    """Why the `fresh` row is not the stored one, and a note on what differs without harm."""
    note = class_correction(row, fresh)
    found = list(_differences(replace(row, knows=fresh.knows) if note else row, fresh))
    found += _faults_of_the_scenario(row, scenario)
    if fresh.error is None and row.instance_checksums and row.instance_checksums != fresh.instance_checksums:
        if found or not _may_be_rounding(row, scenario):
            found.insert(0, "the instances are not the same")
        note = "; ".join(filter(None, [note, _ROUNDED]))
    return [*(corrections(row, fresh, scenario) if found else ()), *found], note


def _faults_of_the_scenario(row: Result, scenario: Scenario) -> Iterator[str]:
    if row.floor:
        now = floor_of(scenario, at_any_cost=row.floor["kind"] == "exact")
        old, new = ([each[key] for key in ("value", "error", "online")] for each in (row.floor, now or row.floor))
        if now is None or now["kind"] != row.floor["kind"] or not np.allclose(old, new, 0, 1e-7 * now["online"]):
            yield "its floor is not the same"
    if row.varied and row.varied != varied_in(row.scenario, row.varied["option"], row.varied["value"]):
        yield "its place in the sweep is not that of its scenario"


def _may_be_rounding(row: Result, scenario: Scenario) -> bool:
    """Whether another machine could have stored these checksums. Bids that are read, and not drawn, are exact."""
    is_drawn = not (scenario.pool or scenario.logged.periods)
    return is_drawn and all(re.fullmatch("[0-9a-f]{16}", str(checksum)) for checksum in row.instance_checksums)


def _given(scenarios: Any) -> list[Any]:
    """The scenarios that the user supplies, loaded, and the paths of data files."""
    listed = scenarios if isinstance(scenarios, Iterable) and not isinstance(scenarios, str) else [scenarios]
    return [
        each if isinstance(each, str | os.PathLike) and not is_code(each) else load_scenario(each) for each in listed
    ]


def _matches(
    stored: Rows, named: list[Recipe], scenarios: Any, data_sets: DataFolder
) -> tuple[list[Match], dict[tuple[str, str], str | None]]:
    """The matches that play the rows again, and for each scenario and policy None or why it cannot be played."""
    problems: dict[tuple[str, str], str | None] = {}
    matches: dict[str, Match] = {}
    for row in (row for row in stored if row.error is None):
        pair, key = (row.scenario, row.policy), json.dumps([row.scenario, row.scenario_source, row.seeds])
        try:
            if pair in problems:
                raise OLPError("the row is there twice")
            match = matches.get(key) or Match(_scenario(row, scenarios, data_sets), row.seeds, [])
            matches[key] = match._replace(entrants=[*match.entrants, *enter([_recipe(row, named)])])
            problems[pair] = None
        except OLPError as error:
            problems[pair] = f"not checked: {'; '.join([*refusing_corrections(row, error), str(error)])}"
    return list(matches.values()), problems


def _changed_versions(then: dict[str, str], now: dict[str, str]) -> list[str]:
    return [f"{name} was {old}, is {now[name]}" for name, old in then.items() if now.get(name, old) != old]


def _scenario(row: Result, given: Any, data_sets: DataFolder) -> Scenario:
    if is_data_set(row.scenario) and "data" in (row.scenario_source or {}):
        return data_sets.load(row.scenario)
    options = dict(row.scenario_source or {"scenario": row.scenario})
    spec = options.pop("scenario", row.scenario)
    for candidate in given:
        if not isinstance(candidate, Scenario):
            spec = candidate if Path(candidate).name == Path(str(spec)).name else spec
        elif candidate.name == row.scenario:
            return candidate
        elif (
            past := re.fullmatch(re.escape(candidate.name) + r"[:,]history=(\d+)", row.scenario)
        ) and not candidate.logged.periods:
            return with_past(candidate, past[1])
    if is_code(spec):
        raise OLPError(f"a scenario file is code, and runs only if you name it: pass --scenario {spec}")
    if row.scenario_source is None and not in_catalogue(row.scenario.partition(":")[0]):
        raise OLPError("its scenario was a Python object: pass it to olp_gym.verify, or as --scenario my.py:name")
    scenario = load_scenario(spec, **options)
    if scenario.name != row.scenario:
        raise OLPError(f"its source is the scenario {scenario.name}")
    return scenario


def _recipe(row: Result, named: list[Recipe]) -> Recipe:
    """The row's policy, under the label and at the version that it played with."""
    spec = row.policy_spec or row.policy
    given = [recipe for recipe in named if recipe.label in (row.policy, spec)]
    given += [recipe for recipe in named if _has_moved(recipe, row.policy_checksum, spec)]
    if given:
        recipe = given[0]
    elif row.policy_kind == "object":
        raise OLPError("it was a Python object: pass it to olp_gym.verify under the same name")
    elif row.policy_kind == "file" or (recipe := read_recipe(spec)).kind == "file":
        raise OLPError(f"a policy file is code, and runs only if you name it: pass --policy {spec}")
    if (part := replace(recipe, label=row.policy).on(row.scenario)) is None:
        raise OLPError(f"{recipe.spec} has no agents for this scenario")
    return part.at_version(row.policy_version) if part.version and row.policy_version else part


def _has_moved(recipe: Recipe, checksum: str | None, spec: str) -> bool:
    """Whether it is the stored agent, or the stored object of the stored file, under another path."""
    same_object = recipe.spec.partition(".py:")[2] == spec.partition(".py:")[2]
    return bool(recipe.files) and recipe.checksum == checksum and same_object


def _differences(row: Result, fresh: Result) -> Iterator[str]:
    if fresh.error is not None:
        yield f"it fails now: {fresh.error}"
        return
    for name, difference in _RECORDED.items():
        if getattr(row, name) and getattr(row, name) != getattr(fresh, name):
            yield difference
    if fresh.entry and not row.entry:
        yield "it does not say whose entry it is"
    if row.knows != fresh.knows:
        yield f"it knows {fresh.knows}, not {row.knows}"
    if any(fresh.parameters.get(name) != value for name, value in (row.parameters or {}).items()):
        yield "its parameters are not the same"
    if (row.overbooks, bool(row.bump_cost)) != (fresh.overbooks, bool(fresh.bump_cost)):
        yield "what it says of overbooking is not the same"
    names = "revenue", "optimum", "greedy", *(("turned_away", "bump_cost") if fresh.bump_cost else ())
    compared = {name: (getattr(row, name), getattr(fresh, name)) for name in names}
    if row.training_seeds != fresh.training_seeds:
        yield f"its training seeds are {fresh.training_seeds}, not {row.training_seeds}"
    else:
        runs = zip(row.training_seeds, row.revenue_by_training_seed, fresh.revenue_by_training_seed, strict=True)
        compared |= {f"revenue of seed-{seed}": (old, new) for seed, old, new in runs}
    for name, (old, new) in compared.items():
        wrong = np.flatnonzero(~np.isclose(old or new, new, _TOLERANCE, _TOLERANCE * np.abs(fresh.optimum)))
        if len(wrong):
            i = wrong[0]
            yield f"{name} in {len(wrong)} of {len(old)} episodes (seed {row.seeds[i]}: stored {old[i]}, now {new[i]})"


def _misstated(folder: str | os.PathLike[str], stored: Rows) -> set[tuple[str, str]]:
    """The rows whose summary in the file has other means than their episodes."""
    written = json.loads(read_text(results_file(folder)))["results"]
    return {
        (raw["scenario"], raw["policy"])
        for raw, derived in zip(written, as_dict(stored)["results"], strict=True)
        if raw.get("summary") and _means(raw["summary"]) != _means(derived["summary"])
    }


def _means(summary: Any) -> list[str] | None:
    try:
        return [summary[name] and f"{summary[name]['value']:.7g}" for name in ("revenue", "regret", "ratio", "score")]
    except KeyError, TypeError, ValueError:
        return None
