"""Plays policies on the same episodes and gathers the results."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from olp_gym.errors import NotApplicable, OLPError
from olp_gym.leaderboard.results import Result, Results, Skipped
from olp_gym.leaderboard.suites import find_suite
from olp_gym.leaderboard.tasks import Outcome, Task
from olp_gym.limits import MAX_EPISODES
from olp_gym.lookup import Recipe, read_recipe
from olp_gym.play import batch_size
from olp_gym.progress import progress_bar
from olp_gym.scenarios.load import load_scenario
from olp_gym.scenarios.scenario import Scenario
from olp_gym.specs import integer

log = logging.getLogger("olp_gym")


def evaluate(
    policies: Any, scenario: Any = "classic", episodes: int | None = None, seed: int = 0, *, progress: bool = False
) -> Results:
    """Play every policy on the same episodes of a scenario. Episode i has the seed `seed + i`."""
    scenario = load_scenario(scenario)
    count = integer("episodes", (1 if scenario.fixed else 100) if episodes is None else episodes, 1, MAX_EPISODES)
    first = integer("seed", seed, 0)
    results = _compare([(scenario, range(first, first + count))], _recipes(policies), progress)
    for skipped in results.skipped:
        raise NotApplicable(f"{skipped.policy} does not apply to {skipped.scenario}: {skipped.reason}")
    return results


def run_suite(suite: str = "quick", policies: Any = (), *, progress: bool = False) -> Results:
    """The leaderboard of a suite: its built-in policies and any further `policies`."""
    chosen = find_suite(suite)
    plan = [(load_scenario(name), range(count)) for name, count in chosen.episodes.items()]
    return replace(_compare(plan, _recipes([*chosen.policies, *policies]), progress), suite=chosen.name)


def _recipes(policies: Any) -> list[Recipe]:
    if isinstance(policies, Mapping):
        return [replace(read_recipe(policy), label=str(label)) for label, policy in policies.items()]
    listed = policies if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]
    recipes = [read_recipe(policy) for policy in listed]
    if not recipes:
        raise OLPError("give at least one policy")
    for recipe in recipes:
        recipe.make()
    return recipes


def _compare(plan: Sequence[tuple[Scenario, range]], recipes: list[Recipe], progress: bool) -> Results:
    rows: list[Result | Skipped] = []
    with progress_bar("Playing", len(plan) * len(recipes), progress) as advance:
        for scenario, seeds in plan:
            size = batch_size(scenario)
            batches = [seeds[first : first + size] for first in range(0, len(seeds), size)]
            yardsticks = [Task(scenario, batch).run() for batch in batches]
            for recipe in recipes:
                outcomes = [Task(scenario, batch, recipe, batch[0] == seeds[0]).run() for batch in batches]
                rows.append(_row(scenario, seeds, recipe, yardsticks, outcomes))
                advance(1, f"{recipe.label} on {scenario.name}")
    return Results([r for r in rows if isinstance(r, Result)], [r for r in rows if isinstance(r, Skipped)])


def _row(
    scenario: Scenario, seeds: range, recipe: Recipe, yardsticks: list[Outcome], outcomes: list[Outcome]
) -> Result | Skipped:
    for outcome in outcomes:
        if "skipped" in outcome:
            return Skipped(scenario.name, recipe.label, outcome["skipped"])
        if "error" in outcome:
            return Result(scenario.name, recipe.label, "nothing", [], [], [], error=outcome["error"])
    joined: dict[str, Any] = {key: [value for part in yardsticks for value in part[key]] for key in yardsticks[0]}
    revenue = [value for outcome in outcomes for value in outcome["revenue"]]
    return Result(scenario.name, recipe.label, outcomes[0]["knows"], list(seeds), revenue, **joined)
