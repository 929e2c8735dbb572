"""`tune=true`: finds the best settings of a policy's grid, once for each scenario, before any episode is scored."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

from olp_gym.play.entrants import Entrant, Tuning, at_settings, enter
from olp_gym.play.plan import Match, Runner, outcomes_of
from olp_gym.play.rehearsal import START_LATER, Rehearsal, rehearsals
from olp_gym.play.tasks import Outcome
from olp_gym.play.workers import Workers
from olp_gym.policies.grid import Choice, choices, grid_to_tune
from olp_gym.policies.overbooking import BY_HISTORY, NO_OUTCOMES, OPTION, TUNE
from olp_gym.policies.recipe import Recipe
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support import NotApplicable, OLPError, describe_error, format_value, integer

log = logging.getLogger("olp_gym")
Settings = dict[str, Any]
_ALL_COMBINATIONS = 64
_ROUNDING = 1e-9  # a smaller relative gain moves nothing, so that units and processors do not decide


def tune(matches: Sequence[Match], runner: Runner) -> list[Match]:
    """The matches, with each entrant that asks for it at its best settings, or left out with the reason."""
    tuned = []
    for match in matches:
        entrants, left_out = list(match.entrants), dict(match.left_out)
        for entrant in (player for player in match.players if player.awaits_tuning):
            try:
                entrants[entrants.index(entrant)] = _tuned(entrant, match, runner)
            except NotApplicable as reason:
                left_out[entrant.recipe.label] = str(reason)
        tuned.append(match._replace(entrants=entrants, left_out=left_out))
    return tuned


def tune_all(match: Match, runner: Runner) -> Match:
    """As `tune`, where leaving one out is a mistake."""
    [match] = tune([match], runner)
    for label, reason in match.left_out.items():
        raise NotApplicable(f"{label} does not apply to {match.scenario.name}: {reason}")
    return match


def tuned_for(recipe: Recipe, scenario: Scenario, seed: int) -> Recipe:
    """The recipe to play one episode with: at its best settings, if it asks for that."""
    if not recipe.may_ask_for_tuning:
        return recipe
    match = Match(scenario, [integer("seed", seed, 0, 2**128)], enter([recipe]))
    [entrant] = tune_all(match, Runner(Workers())).entrants
    if entrant.error:
        raise OLPError(f"{recipe.label}: {entrant.error}")
    if entrant.tuning:
        log.info("%s", entrant.tuning.note(recipe.label))
        if entrant.tuning.warning:
            log.warning("warning: %s: %s", recipe.label, entrant.tuning.warning)
    return entrant.recipe


def _tuned(entrant: Entrant, match: Match, runner: Runner) -> Entrant:
    recipe, scenario = entrant.recipe, match.scenario
    if recipe.options.get(OPTION) == TUNE and "tune" not in recipe.options:
        if not scenario.outline.overbooking:
            raise NotApplicable(NO_OUTCOMES)
        if scenario.logged.periods and scenario.offers("history"):  # seasons differ, so each period gets its own share
            basis, settings = "a share for each period that is tried on its history", {OPTION: BY_HISTORY}
            return replace(at_settings(recipe, settings), tuning=Tuning(settings, "history", basis))
    offered = rehearsals(scenario, match.seeds, entrant.tuning_episodes)
    for rehearsal in offered[:-1]:
        with suppress(NotApplicable):
            return _tuned_on(entrant.recipe, rehearsal, runner)
    return _tuned_on(entrant.recipe, offered[-1], runner)


def _tuned_on(recipe: Recipe, rehearsal: Rehearsal, runner: Runner) -> Entrant:
    sample = rehearsal.scenario.sample(rehearsal.seeds[-1])
    try:
        with recipe.factory() as factory:
            grid = choices(factory, grid_to_tune(factory, recipe.options, recipe.label), sample)
    except OLPError:
        raise
    except (Exception, SystemExit) as error:
        return Entrant(recipe, error=describe_error(error))
    trials = _Trials(recipe, rehearsal, runner)
    best = _search(grid, trials.revenues)
    failures = trials.failures
    if not trials.earned:
        if failures:
            return Entrant(recipe, error=f"no setting could be played; {failures[0]}")
        raise next((each for each in trials.refusals if isinstance(each, NotApplicable)), trials.refusals[0])
    basis = f"the best of {len(trials.earned)} tried on {rehearsal.described}"
    warning = f"{len(failures)} of its settings failed in tuning; {failures[0]}" if failures else None
    return replace(at_settings(recipe, best), tuning=Tuning(best, rehearsal.knows, basis, warning))


def _search(grid: Mapping[str, Choice], revenues: Callable[[list[Settings]], list[float]]) -> Settings:
    """Moves to the best values of one group of options after another, until no group gains."""
    best, before = {option: choice.start for option, choice in grid.items()}, None
    while best != before:
        before = best
        for group in _groups(grid):
            values = product(*(grid[option].values for option in group))
            tried = [best, *(best | dict(zip(group, each, strict=True)) for each in values)]
            most = max(earned := revenues(tried))
            is_best = [math.isclose(got, most, rel_tol=_ROUNDING) for got in earned]
            best = tried[is_best.index(True)]
    return best


def _groups(grid: Mapping[str, Choice]) -> Iterator[list[str]]:
    """A small grid is tried in every combination, and a large one option by option. The tie rule seldom matters."""
    options = [option for option in grid if option != "ties"]
    is_small = math.prod(len(grid[option].values) for option in options) <= _ALL_COMBINATIONS
    yield from [options] if is_small else ([option] for option in options)
    yield from [["ties"]] * ("ties" in grid)


class _Trials:
    """Plays each setting once, all on the same episodes."""

    def __init__(self, recipe: Recipe, rehearsal: Rehearsal, runner: Runner) -> None:
        self._recipe, self._rehearsal, self._runner, self._tried = recipe, rehearsal, runner, set[str]()
        self.earned: dict[str, float] = {}
        self.refusals: list[OLPError] = []
        self.failures: list[str] = []

    def revenues(self, tried: list[Settings]) -> list[float]:
        """The total of each setting, or -inf if it was refused or failed."""
        new = {repr(settings): settings for settings in tried if repr(settings) not in self._tried}
        self._tried.update(new)
        entrants = {}
        for key, settings in new.items():
            try:
                entrant = at_settings(self._recipe, settings)
                if self._rehearsal.lacks_history and entrant.knows in ("history", "distribution"):
                    raise NotApplicable(f"it plays by a history, and no period to tune on has one: {START_LATER}")
                entrants[key] = entrant
            except OLPError as refusal:
                self.refusals.append(refusal)
        if entrants:
            match = Match(self._rehearsal.scenario, self._rehearsal.seeds, list(entrants.values()))
            varied = [option for option in tried[0] if any(each[option] != tried[0][option] for each in tried)]
            title = f"Tuning {', '.join(varied) or 'the options'} of {self._recipe.label}"
            played = outcomes_of(match, self._runner, title)
            for (key, entrant), outcomes in zip(entrants.items(), played, strict=True):
                self._record(new[key], entrant, outcomes)
        return [self.earned.get(repr(settings), -math.inf) for settings in tried]

    def _record(self, settings: Settings, entrant: Entrant, outcomes: list[Outcome]) -> None:
        said = {key: outcome[key] for outcome in outcomes for key in ("skipped", "error") if key in outcome}
        if error := entrant.error or said.get("error"):
            self.failures.append(f"with {format_value(settings)}: {error}")
        elif "skipped" in said:
            self.refusals.append(NotApplicable(said["skipped"]))
        else:
            self.earned[repr(settings)] = math.fsum(value for outcome in outcomes for value in outcome["revenue"])
