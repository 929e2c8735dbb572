"""`run_episode`, `evaluate`, `backtest`, `run_suite` and `sweep`."""

import inspect
import logging
import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from olp_gym.api.results import Results
from olp_gym.backtests.capacities import with_capacities
from olp_gym.backtests.defaults import POLICIES, load_log
from olp_gym.backtests.overbooking import overbooking_entrants
from olp_gym.leaderboard.comparison import compare
from olp_gym.leaderboard.store import Store
from olp_gym.leaderboard.suites import Suite, find_suite
from olp_gym.leaderboard.suites.held_tuning import as_lines, with_held_settings
from olp_gym.leaderboard.suites.matches import suite_matches, without_stored
from olp_gym.leaderboard.tie_rules import other_tie_rules, with_distinct
from olp_gym.play.entrants import Entrant, enter, read_recipes
from olp_gym.play.episode import Episode
from olp_gym.play.loop import play
from olp_gym.play.plan import Match, Runner, with_entries
from olp_gym.play.tuning import tune, tune_all, tuned_for
from olp_gym.play.workers import Workers
from olp_gym.policies.attributes import knows_of, warning_of
from olp_gym.policies.lookup import read_recipe
from olp_gym.report import write_reports
from olp_gym.report.trace import checked_trace_path, write_trace
from olp_gym.results import Skipped, varied_in
from olp_gym.scenarios.scenario import Scenario
from olp_gym.sources.load import as_json, load_scenario
from olp_gym.support import OLPError, format_spec, integer
from olp_gym.support.limits import MAX_EPISODES

log = logging.getLogger("olp_gym")
Folder = str | os.PathLike[str] | None


def run_episode(policy: Any, instance: Any, seed: int = 0, **options: Any) -> Episode:
    """Play one episode of an Instance or of any scenario. `seed` picks the episode and the policy's random numbers."""
    scenario = load_scenario(instance, **options)
    recipe = tuned_for(read_recipe(policy), scenario, seed)
    with recipe.in_use() as player:
        episode = play(player, scenario, [seed], [scenario.sample(seed)], traced=1).traces[0]
        if knows_of(player) == "distribution" and scenario.warning:
            log.warning("warning: %s: %s", scenario.name, scenario.warning)
        if warning := warning_of(player):
            log.warning("warning: %s: %s", recipe.label, warning)
    return episode


def evaluate(
    policies: Any,
    scenario: Any = "classic",
    episodes: int | None = None,
    seed: int = 0,
    *,
    out: Folder = None,
    trace: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> Results:
    """Play every policy on the same episodes of a scenario.

    A policy that raises or returns NaN gets a row with an `error`; `run_episode` shows the traceback. A built-in policy
    or an agent that does not apply to the scenario raises NotApplicable.

    Args:
        policies: specs or policy objects: one, a list, or a dict from names to them.
        scenario: anything that `load_scenario` takes.
        episodes: 100 by default, 1 for a fixed sequence of bids, and all periods from `seed` on.
        seed: episode i has the seed `seed + i`.
        out: a folder for the results and reports. The work of built-in policies and saved agents that it holds is
            reused. Its other rows are kept, and returned after this call's.
        trace: a CSV file for every decision, with its prices, the remaining capacity and its regret.
        jobs: the number of local processes.
        scheduler: the address of a Dask scheduler, in place of `jobs`.
        options: for `load_scenario`, such as a log's `capacity`.
    """
    workers, scenario = Workers(jobs, scheduler), load_scenario(scenario, **options)
    match = Match(scenario, _seeds(scenario, episodes, seed), _applying(policies, scenario))
    return _run_traced(match, trace, workers, out, progress)


def backtest(
    log: Any,
    policies: Any = None,
    episodes: int | None = None,
    seed: int = 0,
    *,
    out: Folder = None,
    trace: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> Results:
    """Find the policy to use on a log, and what it gains. Printing the results gives the answer in words.

    The arguments are `evaluate`'s, but the horizon is `forecast` by default, the history is up to four periods, and
    without `policies` a standard set plays. The best policy also plays at other capacities: see its row's `backtest`.
    A log whose reading is in doubt is refused.
    """
    workers, scenario = Workers(jobs, scheduler), load_log(log, options)
    usual = (*POLICIES, "recourse") if scenario.outline.overbooking else POLICIES
    entrants = enter(read_recipes(usual)) if policies is None else _applying(policies, scenario)
    match = Match(scenario, _seeds(scenario, episodes, seed), entrants)
    return _run_traced(match, trace, workers, out, progress, is_backtest=True)


def _applying(policies: Any, scenario: Scenario) -> list[Entrant]:
    entrants = enter(read_recipes(policies))
    for entrant in entrants:
        entrant.check_applies(scenario)
    return entrants


def _run_traced(
    match: Match, trace: Folder, workers: Workers, out: Folder, progress: bool, is_backtest: bool = False
) -> Results:
    scenario, seeds = match.scenario, match.seeds
    if scenario.fixed and len(seeds) > 1:
        log.warning("all episodes are the same sequence of bids; --order shuffle or bootstrap varies them")
    trace_path = None if trace is None else checked_trace_path(trace)
    runner = _runner(workers, out, progress)
    match = with_entries(tune_all(match, runner))
    unplayed = [entrant.recipe.copy() for entrant in match.players if trace_path]
    results = _run([match], runner, is_backtest=is_backtest)
    if trace_path is not None:
        scored = {row.policy: row for row in results if row.scenario == scenario.name and row.error is None}
        write_trace(trace_path, scenario, seeds, [recipe for recipe in unplayed if recipe.label in scored], scored)
    return results


def _seeds(scenario: Scenario, episodes: int | None, seed: int = 0) -> range:
    """The seeds to play."""
    first, periods = integer("seed", seed, 0), scenario.logged.periods
    usual = max(len(periods) - first, 1) if periods else 1 if scenario.fixed else 100
    seeds = range(first, first + integer("episodes", usual if episodes is None else episodes, 1, MAX_EPISODES))
    if periods:
        periods.index(seeds[-1])  # it refuses a period that is not there
    return seeds


def run_suite(
    suite: str | Sequence[Any] = "quick",
    policies: Any = (),
    *,
    episodes: int | None = None,
    data: Folder = None,
    out: Folder = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Results:
    """The leaderboard of a suite's policies and any further `policies`.

    `suite` may also be a list of anything that `load_scenario` takes. Then only `policies` play, or the untuned ones of
    the suite `quick` if there are none, and each scenario has as many `episodes` as in `evaluate`.

    `data` is the folder that holds the files of a suite of real data, also in subfolders. A scenario whose data is
    missing is skipped. The other arguments are `evaluate`'s. If `out` holds the suite's board, only `policies` play.
    """
    workers = Workers(jobs, scheduler)
    if not isinstance(suite, str):
        if data is not None:
            raise OLPError("data is for a named suite: in a list of scenarios, give the path of each file")
        return _run(_own_matches(suite, policies, episodes), _runner(workers, out, progress))
    chosen = find_suite(suite)
    if episodes is not None:
        raise OLPError(f"the episodes of {chosen.name} are fixed: episodes is for a list of scenarios")
    added = read_recipes(policies)
    matches, missing = suite_matches(chosen, enter(chosen.recipes() + added), data)
    matches = [with_held_settings(match, chosen) for match in matches]
    if added and out is not None:
        matches = without_stored(matches, Store(out).earlier, chosen, added)
    return _run(matches, _runner(workers, out, progress), chosen, missing)


def sweep(
    policies: Any,
    scenario: Any = "classic",
    vary: Mapping[str, Iterable[float]] | None = None,
    episodes: int | None = None,
    seed: int = 0,
    *,
    out: Folder = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> Results:
    """Play every policy at several values of one option of a scenario, as with `vary={"n": [250, 1000, 4000]}`.

    The results have each policy's `exponents()`, and `out` gets their plot, `growth.png`. A policy is left out at a
    value where it does not apply. The other arguments are `evaluate`'s.
    """
    workers, (option, values), entrants = Workers(jobs, scheduler), _varied(vary), enter(read_recipes(policies))
    if option in options:
        raise OLPError(f"{option} is varied, so it cannot also be fixed")
    matches = []
    for value in values:
        loaded = _at(scenario, option, value, options)
        if (varied := varied_in(loaded.name, option, value)) is None:
            raise OLPError(f"{option}={value} makes no other scenario of {loaded.name}")
        matches.append(Match(loaded, _seeds(loaded, episodes, seed), entrants, varied=varied))
    return _run(matches, _runner(workers, out, progress))


def _at(scenario: Any, option: str, value: float, options: dict[str, Any]) -> Scenario:
    """The option may also be an argument of a generator function."""
    if inspect.isfunction(scenario) and option in inspect.signature(scenario).parameters:
        name = format_spec(scenario.__name__, {option: value})
        return replace(load_scenario(partial(scenario, **{option: value}), **options), name=name, key=name)
    return load_scenario(scenario, **options, **{option: value})


def _varied(vary: Any) -> tuple[str, list[float]]:
    if not isinstance(vary, Mapping) or len(vary) != 1 or not isinstance(given := next(iter(vary.values())), Iterable):
        raise OLPError('vary must name one option and its values, as in {"n": [250, 1000]} or --vary n=250,1000')
    values = list(map(as_json, given))
    if not all(type(value) in (int, float) and math.isfinite(value) for value in values) or len(set(values)) < 2:
        raise OLPError(f"a sweep needs at least two different numbers, got {values!r:.80}")
    return str(next(iter(vary))), sorted(set(values))


def tune_suite(name: str, data: Folder, out: Folder, workers: Workers, progress: bool) -> list[str]:
    """Search again for the settings that a suite holds, and return the lines of its file."""
    suite = find_suite(name)
    if not suite.tuned:
        raise OLPError(f"{suite.name} has no tuned policy; the newest quick, full, real and rl suites have some")
    matches, _ = suite_matches(suite, [each for each in enter(suite.recipes()) if each.awaits_tuning], data)
    return list(as_lines(tune(matches, _runner(workers, out, progress)), suite))


def _own_matches(listed: Any, policies: Any, episodes: int | None) -> list[Match]:
    if not isinstance(listed, Sequence) or not listed:
        raise OLPError(f"a suite is a name, or a list of at least one scenario; got {listed!r:.60}")
    scenarios = [load_scenario(each) for each in listed]
    for name, count in Counter(scenario.name for scenario in scenarios).items():
        if count > 1:
            raise OLPError(f"{count} of the scenarios are called {name}: each needs a name of its own")
    untuned = [recipe for recipe in find_suite("quick").recipes() if "tune" not in recipe.options]
    entrants = enter(read_recipes(policies) or untuned)
    return [Match(scenario, _seeds(scenario, episodes), entrants) for scenario in scenarios]


def _runner(workers: Workers, out: Folder, progress: bool) -> Runner:
    return Runner(workers, None if out is None else Store(out), progress)


def _run(
    matches: Sequence[Match],
    runner: Runner,
    suite: Suite | None = None,
    missing: Sequence[Skipped] = (),
    is_backtest: bool = False,
) -> Results:
    matches = tune(list(map(with_entries, matches)), runner)
    rows = compare(matches, runner)
    if suite and suite.tie_rules:
        rows = with_distinct(rows, compare(other_tie_rules(matches, rows), runner, "Playing other tie rules"))
    if is_backtest:
        [match] = matches
        if added := overbooking_entrants(match, rows):
            further = compare([match._replace(entrants=added, left_out={})], runner, "Overbooking")
            match, rows = match._replace(entrants=[*match.entrants, *added]), replace(rows, results=[*rows, *further])
        rows = with_capacities(match, rows, runner)
    doubts = {match.scenario.name: match.scenario.warning for match in matches if match.scenario.warning}
    for name, doubt in doubts.items():
        log.warning("warning: %s: %s", name, doubt)
    for row in rows:
        if (problem := row.error or row.warning) and problem != doubts.get(row.scenario):
            log.warning("%s: %s on %s: %s", "failed" if row.error else "warning", row.policy, row.scenario, problem)
    results = Results(rows.results, [*missing, *rows.skipped], suite.name if suite else None)
    return runner.store.publish(results, write_reports) if isinstance(runner.store, Store) else results
