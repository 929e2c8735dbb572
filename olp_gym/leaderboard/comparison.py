"""Plays the matches of a comparison, and puts their outcomes together as rows."""

import logging
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

from olp_gym.bounds.floor import floor_of
from olp_gym.core import informed
from olp_gym.leaderboard.seed_mean import one_row
from olp_gym.leaderboard.store import Store
from olp_gym.play.entrants import Entrant, Tuning
from olp_gym.play.plan import Match, Runner, play_matches
from olp_gym.play.scarcity import scarcity_of
from olp_gym.play.tasks import Outcome
from olp_gym.policies.attributes import joined_warnings, plain_values
from olp_gym.results import Numbers, Result, Rows, Skipped
from olp_gym.scenarios.trade import ACCEPTED_ONLY, KNOWN_COUNT
from olp_gym.support import format_value
from olp_gym.support.fingerprint import code_digest
from olp_gym.support.versions import versions

log = logging.getLogger("olp_gym")


def compare(matches: Sequence[Match], runner: Runner, title: str = "Playing") -> Rows:
    """Play the matches. With a `store`, each task is kept as it finishes and is not run again."""
    if isinstance(runner.store, Store):
        _say_what_is_not_reused(matches, runner.store)
    outcomes = play_matches(matches, runner, title)
    rows, left_out = [], []
    for number, match in enumerate(matches):
        references = outcomes[number, None]
        shared = _about_episodes(match, references) if match.players else {}
        for player in match.players:
            played = [_row(match, agent, references, outcomes[number, agent], shared) for agent in player.agents]
            rows.append(one_row(player.recipe, played))
        labels = [entrant.recipe.label for entrant in match.entrants if entrant.recipe.label in match.left_out]
        left_out += [Skipped(match.scenario.name, label, match.left_out[label]) for label in labels]
    skipped = [row for row in rows if isinstance(row, Skipped)]
    return Rows([row for row in rows if isinstance(row, Result)], skipped + left_out)


def _say_what_is_not_reused(matches: Sequence[Match], store: Store) -> None:
    if code_digest() is None:
        log.warning("olp-gym's files have changed since Python started: restart it to store and reuse finished work")
    users = {(m.scenario.name, e.recipe.label) for m in matches for e in m.players if e.recipe.is_users_code}
    for label in sorted({row.policy for row in store.earlier if (row.scenario, row.policy) in users}):
        log.info("%s is played again: it is code, and what it reads may have changed", label)


def _row(
    match: Match, entrant: Entrant, references: list[Outcome], outcomes: list[Outcome], shared: dict[str, Any]
) -> Result | Skipped:
    scenario, recipe = match.scenario, entrant.recipe
    origin: dict[str, Any] = {
        "policy_kind": recipe.kind,
        "policy_spec": recipe.spec,
        "policy_version": recipe.version,
        "varied": match.varied and dict(match.varied),
        "entry": recipe.entry and dict(recipe.entry),
        "scenario_source": scenario.source,
        "versions": versions() | recipe.package_version,
    }
    if (error := _error(entrant, outcomes) or _impossible(match.seeds, references, outcomes)) is not None:
        return Result(scenario.name, recipe.label, entrant.knows, [], Numbers(), Numbers(), error=error, **origin)
    for outcome in outcomes:
        if "skipped" in outcome:
            return Skipped(scenario.name, recipe.label, outcome["skipped"])
    warnings = [entrant.warning(scenario, match.seeds), *(outcome["warning"] for outcome in outcomes), scenario.warning]
    foresight = [*[KNOWN_COUNT] * scenario.outline.exact, *scenario.logged.foresight, ACCEPTED_ONLY]
    row = Result(
        scenario.name,
        recipe.label,
        entrant.knows_on(scenario, outcomes[0]["knows"]),
        list(match.seeds),
        Numbers(_joined(outcomes, "revenue")),
        parameters=outcomes[0]["parameters"],
        policy_checksum=recipe.checksum or outcomes[0]["checksum"],
        seconds_per_decision=sum(o["seconds"] for o in outcomes) / sum(o["decisions"] for o in outcomes),
        trace=outcomes[0]["trace"],
        notes=list(scenario.notes),
        foresight=foresight if scenario.logged.trade else [],
        ties=sum(outcome["ties"] for outcome in outcomes),
        turned_away=Numbers(_joined(outcomes, "turned_away")),
        bump_cost=Numbers(_joined(outcomes, "bump_cost")),
        overbooks=outcomes[0]["overbooks"],
        warning=joined_warnings(*warnings),
        **origin,
        **deepcopy(shared),
    )
    return _with_tuning(row, entrant.tuning) if entrant.tuning else row


def _with_tuning(row: Result, tuning: Tuning) -> Result:
    return replace(
        row,
        knows=max(row.knows, tuning.knows, key=informed),
        parameters=plain_values(tuning.settings) | row.parameters,
        tuned=format_value(tuning.settings),
        notes=[*row.notes, tuning.note(row.policy)],
    )


def _error(entrant: Entrant, outcomes: list[Outcome]) -> str | None:
    error = entrant.error or next((outcome["error"] for outcome in outcomes if "error" in outcome), None)
    checksums = {outcome["checksum"] for outcome in outcomes if "checksum" in outcome}
    if error is None and entrant.recipe.kind == "file" and len(checksums) > 1:
        return "its checksum changed during the run, so its episodes were not all played with the same weights"
    return error


def _impossible(seeds: Sequence[int], references: list[Outcome], outcomes: list[Outcome]) -> str | None:
    """The last guard: why these revenues cannot be set against these optima."""
    if any("skipped" in outcome for outcome in outcomes):
        return None
    wanted = (_joined(references, key) for key in ("instance_checksums", "optimum", "ceiling"))
    found = (_joined(outcomes, key) for key in ("instance_checksums", "revenue"))
    for seed, checksum, optimum, ceiling, played, revenue in zip(seeds, *wanted, *found, strict=True):
        if played != checksum:
            return (
                f"with the seed {seed} it played other bids than those of the optimum: the scenario's generator does "
                "not repeat from one process to another, a file changed during the run, or the workers' processors "
                "round its draws differently"
            )
        if not revenue <= ceiling:
            return f"with the seed {seed} it earned {revenue:.9g}, which is impossible: the optimum is {optimum:.9g}"
    return None


def _joined(outcomes: list[Outcome], key: str) -> list[Any]:
    return [value for outcome in outcomes for value in outcome[key]]


def _about_episodes(match: Match, references: list[Outcome]) -> dict[str, Any]:
    """The fields of a row that are the same for every policy. `references` are the outcomes of the tasks with none."""
    keys = "optimum", "greedy", "instance_checksums"
    found: dict[str, Any] = {key: _joined(references, key) for key in keys}
    has_paid_for_dp = any((player.recipe.version or "").startswith("dp-v") for player in match.players)
    found["floor"] = floor_of(match.scenario, at_any_cost=has_paid_for_dp)
    if periods := match.scenario.logged.periods:
        found["periods"] = [str(periods.names[periods.index(seed)]) for seed in match.seeds]
    if names := match.scenario.resources:
        found["scarcity"] = scarcity_of(names, [part["tally"] for part in references], len(match.seeds))
    return found
