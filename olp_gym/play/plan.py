"""Splits matches into tasks, and runs those that are not stored yet."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from olp_gym.play.entrants import Entrant, enter
from olp_gym.play.loop import MAX_BATCH, batch_size
from olp_gym.play.parts import Parts
from olp_gym.play.schedule import Schedule
from olp_gym.play.tasks import Outcome, Task
from olp_gym.play.workers import Workers
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support import OLPError
from olp_gym.support.fingerprint import code_digest
from olp_gym.support.progress import progress_bar
from olp_gym.support.versions import versions

log = logging.getLogger("olp_gym")
_EPISODE_NUMBERS = 50_000  # a policy's `max_batch` counts episodes of this size, so it gets fewer larger ones
Owner = tuple[int, Entrant | None]
"""The number of a task's match, and its entrant. The tasks for the optimum and for greedy have no entrant."""
Outcomes = Mapping[Owner, list[Outcome]]


class Match(NamedTuple):
    """Entrants that play the same episodes."""

    scenario: Scenario
    seeds: Sequence[int]
    entrants: Sequence[Entrant]
    left_out: Mapping[str, str] = {}
    """The labels of entrants that are not to play here, each with the reason."""
    varied: Mapping[str, Any] | None = None
    """Its place in a sweep, for its rows."""

    @property
    def players(self) -> list[Entrant]:
        return [entrant for entrant in self.entrants if entrant.recipe.label not in self.left_out]


class Runner(NamedTuple):
    """Who runs the tasks, where their outcomes are stored, and whether their progress is shown."""

    workers: Workers
    store: Parts | None = None
    progress: bool = False


def with_entries(match: Match) -> Match:
    """The match with each entry's agents for its scenario. An entry that has none is left out."""
    entrants, left_out = list(match.entrants), dict(match.left_out)
    for place, entrant in enumerate(entrants):
        if (recipe := entrant.recipe.on(match.scenario.name)) is None:
            left_out[entrant.recipe.label] = "not entered"
        elif entrant.recipe.parts:
            try:
                [entrants[place]] = enter([recipe])
            except OLPError as error:
                raise OLPError(f"on {match.scenario.name}: {error}") from None
    return match._replace(entrants=entrants, left_out=left_out)


@dataclass
class _Planned:
    """A task, and its outcome once that is known."""

    owner: Owner
    task: Task
    identity: Any
    """All that the outcome depends on, under which it is stored. None if it must not be reused."""
    checksums: list[str | None]
    """Those of the bids that the identity names."""
    outcome: Outcome | None = None


def play_matches(matches: Sequence[Match], runner: Runner, title: str) -> Outcomes:
    """With a `store`, each task is kept as it finishes and is not run again."""
    code = code_digest() if runner.store else None
    plan = [planned for number, match in enumerate(matches) for planned in _plan(number, match, code)]
    _copy_shared_objects(plan)
    done = _reuse(plan, runner.store)
    if any(task.recipe for task in done):
        log.info("%d of %d tasks were done by earlier runs", len(done), len(plan))
    return _finish(plan, runner, code, title)


def outcomes_of(match: Match, runner: Runner, title: str) -> list[list[Outcome]]:
    """For tuning: the outcomes of each entrant's tasks, which are stored as in `compare`. No optimum is found."""
    code = code_digest() if runner.store else None
    plan = [planned for planned in _plan(0, match, code) if planned.task.recipe]
    _reuse(plan, runner.store)
    outcomes = _finish(plan, runner, code, title)
    return [outcomes[0, entrant] for entrant in match.entrants]


def _finish(plan: list[_Planned], runner: Runner, code: str | None, title: str) -> Outcomes:
    played_by = _run([planned for planned in plan if planned.outcome is None], runner, code, title)
    if (here := code_digest()) and played_by - {here}:
        log.warning("a worker's copy of olp-gym differs from this one, or changed while it ran: restart the workers")
    outcomes: dict[Owner, list[Any]] = defaultdict(list)
    for planned in plan:
        outcomes[planned.owner].append(planned.outcome)
    return outcomes


def _copy_shared_objects(plan: list[_Planned]) -> None:
    """Tasks that share a policy object play copies of it. A single task plays the object, for the user to inspect."""
    targets = [id(planned.task.recipe and planned.task.recipe.target) for planned in plan]
    uses = Counter(targets)
    for planned, target in zip(plan, targets, strict=True):
        planned.task = replace(planned.task, shares_object=uses[target] > 1)


def _reuse(plan: list[_Planned], store: Parts | None) -> list[Task]:
    """Fill in the outcomes that are stored, and return their tasks."""
    for planned in plan:
        planned.outcome = store.get(planned.identity) if store and planned.identity else None
    return [planned.task for planned in plan if planned.outcome is not None]


def _run(plan: list[_Planned], runner: Runner, code: str | None, title: str) -> set[Any]:
    """Run the tasks, and return the digests of the code that ran them. Storing stops once one is not our `code`."""
    schedule = Schedule([each.owner for each in plan], [len(each.task.seeds) for each in plan], runner.workers.jobs)
    order, played_by = schedule.order(), set()
    with progress_bar(title, len(plan), runner.progress and bool(plan)) as advance:
        for turn, outcome in runner.workers.run([plan[index].task.run for index in order]):
            planned, left = plan[order[turn]], schedule.finish(order[turn], outcome.pop("took"))
            played_by.add(outcome.pop("code"))
            planned.outcome = outcome
            is_as_planned = outcome["instance_checksums"] == planned.checksums and played_by == {code}
            if runner.store and planned.identity and "error" not in outcome and is_as_planned:
                runner.store.put(planned.identity, outcome)
            advance(1, planned.task.scenario.name, left)
    return played_by


def _content(scenario: Scenario) -> list[Any]:
    """What a policy can learn of a scenario beyond the episodes that it plays."""
    products = scenario.products and scenario.products.checksum()
    rows = scenario.logged.log and scenario.logged.log.instance.checksum()
    periods = scenario.logged.periods
    checksums = periods and [periods.bids(i).checksum() for i in range(len(periods.names))]
    return [checksums, scenario.name, scenario.key, scenario.stationary, scenario.fixed, products, rows]


def _plan(number: int, match: Match, code: str | None) -> Iterator[_Planned]:
    """The tasks of a match. Without the digest of our `code`, none has an identity to be stored under."""
    if not match.players:
        return
    scenario, seeds = match.scenario, match.seeds
    storable = code is not None and not scenario.is_users_code
    episodes = {seed: scenario.sample(seed).checksum() for seed in seeds if storable}
    shared = [_content(scenario), versions(), code] if storable else None
    for entrant in (None, *(agent for player in match.players for agent in player.agents if agent.error is None)):
        size, reusable = batch_size(scenario), storable and (entrant is None or entrant.identity)
        if entrant and entrant.max_batch < MAX_BATCH:
            size = min(size, max(entrant.max_batch * _EPISODE_NUMBERS // scenario.footprint, 1))
        for first in range(0, len(seeds), size):
            task = Task(scenario, seeds[first : first + size], entrant.recipe if entrant else None, first == 0)
            played = [(seed, episodes.get(seed)) for seed in task.seeds]
            identity = [shared, played, task.traced, entrant and entrant.identity] if reusable else None
            yield _Planned((number, entrant), task, identity, [checksum for _, checksum in played])
