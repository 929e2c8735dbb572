"""Splits a comparison into tasks, runs those that are not stored yet, and puts the outcomes together as rows."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from olp_gym.leaderboard.entrants import Entrant, Tuning
from olp_gym.leaderboard.overview import informed
from olp_gym.leaderboard.play import MAX_BATCH, batch_size
from olp_gym.leaderboard.result import Numbers, Result
from olp_gym.leaderboard.rows import Rows, Skipped
from olp_gym.leaderboard.scarcity import scarcity_of
from olp_gym.leaderboard.schedule import Schedule
from olp_gym.leaderboard.seed_mean import one_row
from olp_gym.leaderboard.store import Store
from olp_gym.leaderboard.tasks import Outcome, Task
from olp_gym.policies.attributes import plain_values
from olp_gym.scenarios.scenario import Scenario
from olp_gym.scenarios.trade import ACCEPTED_ONLY, KNOWN_COUNT
from olp_gym.support.arrays import digest
from olp_gym.support.fingerprint import code_digest
from olp_gym.support.progress import Advance, progress_bar
from olp_gym.support.specs import format_value
from olp_gym.support.versions import versions
from olp_gym.support.workers import Workers

log = logging.getLogger("olp_gym")
_EPISODE_NUMBERS = 50_000  # a policy's `max_batch` counts episodes of this size, so it gets fewer larger ones


class Match(NamedTuple):
    """Entrants that play the same episodes."""

    scenario: Scenario
    seeds: Sequence[int]
    entrants: Sequence[Entrant]
    left_out: Mapping[str, str] = {}
    """The labels of entrants that are not to play here, each with the reason."""

    @property
    def players(self) -> list[Entrant]:
        return [entrant for entrant in self.entrants if entrant.recipe.label not in self.left_out]


@dataclass
class _Planned:
    """A task, and its outcome once that is known."""

    owner: tuple[int, Entrant | None]
    """The number of its match, and its entrant. The tasks for the optimum and for greedy have no entrant."""
    task: Task
    identity: Any
    """All that the outcome depends on, under which it is stored. None if it must not be reused."""
    checksums: list[str | None]
    """Those of the bids that the identity names."""
    outcome: Outcome | None = None


def compare(
    matches: Sequence[Match], workers: Workers, store: Store | None, progress: bool, title: str = "Playing"
) -> Rows:
    """Play the matches. With a `store`, each task is kept as it finishes and is not run again."""
    code = code_digest() if store else None
    plan = [planned for number, match in enumerate(matches) for planned in _plan(number, match, code)]
    _copy_shared_objects(plan)
    if store:
        _say_what_is_not_reused(matches, store, code)
        _reuse(plan, store)
        done = [planned.task for planned in plan if planned.outcome is not None]
        if any(task.recipe for task in done):
            log.info("%d of %d tasks were done by earlier runs", len(done), len(plan))
    _finish(plan, workers, store, code, progress, title)
    return _rows(matches, plan)


def outcomes_of(match: Match, title: str, workers: Workers, store: Store | None, progress: bool) -> list[list[Outcome]]:
    """For tuning: the outcomes of each entrant's tasks, which are stored as in `compare`. No optimum is found."""
    code = code_digest() if store else None
    plan = [planned for planned in _plan(0, match, code) if planned.task.recipe]
    if store:
        _reuse(plan, store)
    _finish(plan, workers, store, code, progress, title)
    return [[each.outcome for each in plan if each.outcome and each.owner[1] is entrant] for entrant in match.entrants]


def _finish(
    plan: list[_Planned], workers: Workers, store: Store | None, code: str | None, progress: bool, title: str
) -> None:
    waiting = [planned for planned in plan if planned.outcome is None]
    with progress_bar(title, len(waiting), progress and bool(waiting)) as advance:
        played_by = _run(waiting, workers, store, code, advance)
    if (here := code_digest()) and played_by - {here}:
        log.warning("a worker's copy of olp-gym differs from this one, or changed while it ran: restart the workers")


def _copy_shared_objects(plan: list[_Planned]) -> None:
    """Tasks that share a policy object play copies of it. A single task plays the object, for the user to inspect."""
    targets = [id(planned.task.recipe and planned.task.recipe.target) for planned in plan]
    uses = Counter(targets)
    for planned, target in zip(plan, targets, strict=True):
        planned.task = replace(planned.task, shares_object=uses[target] > 1)


def _say_what_is_not_reused(matches: Sequence[Match], store: Store, code: str | None) -> None:
    if code is None:
        log.warning("olp-gym's files have changed since Python started: restart it to store and reuse finished work")
    users = {(m.scenario.name, e.recipe.label) for m in matches for e in m.players if e.recipe.is_users_code}
    for label in sorted({row.policy for row in store.earlier if (row.scenario, row.policy) in users}):
        log.info("%s is played again: it is code, and what it reads may have changed", label)


def _reuse(plan: list[_Planned], store: Store) -> None:
    for planned in plan:
        planned.outcome = store.get(planned.identity) if planned.identity else None


def _run(plan: list[_Planned], workers: Workers, store: Store | None, code: str | None, advance: Advance) -> set[Any]:
    """Run the tasks, and return the digests of the code that ran them. Storing stops once one is not our `code`."""
    schedule = Schedule([each.owner for each in plan], [len(each.task.seeds) for each in plan], workers.jobs)
    order, played_by = schedule.order(), set()
    for turn, outcome in workers.run([plan[index].task.run for index in order]):
        planned, left = plan[order[turn]], schedule.finish(order[turn], outcome.pop("took"))
        played_by.add(outcome.pop("code"))
        planned.outcome = outcome
        is_as_planned = outcome["instance_checksums"] == planned.checksums and played_by == {code}
        if store and planned.identity and "error" not in outcome and is_as_planned:
            store.put(planned.identity, outcome)
        advance(1, planned.task.scenario.name, left)
    return played_by


def _content(scenario: Scenario) -> list[Any]:
    """What a policy can learn of a scenario beyond the episodes that it plays."""
    products = scenario.products and digest("products", *vars(scenario.products).values())
    rows = scenario.log and scenario.log.instance.checksum()
    periods = scenario.periods and [scenario.periods.bids(i).checksum() for i in range(len(scenario.periods.names))]
    return [periods, scenario.name, scenario.key, scenario.stationary, scenario.fixed, products, rows]


def _plan(number: int, match: Match, code: str | None) -> Iterator[_Planned]:
    """The tasks of a match. Without the digest of our `code`, none has an identity to be stored under."""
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


def _rows(matches: Sequence[Match], plan: list[_Planned]) -> Rows:
    outcomes: dict[Any, list[Any]] = defaultdict(list)
    for planned in plan:
        outcomes[planned.owner].append(planned.outcome)
    rows, left_out = [], []
    for number, match in enumerate(matches):
        for player in match.players:
            played = [_row(match, agent, outcomes[number, None], outcomes[number, agent]) for agent in player.agents]
            rows.append(one_row(player.recipe, played))
        labels = [entrant.recipe.label for entrant in match.entrants if entrant.recipe.label in match.left_out]
        left_out += [Skipped(match.scenario.name, label, match.left_out[label]) for label in labels]
    skipped = [row for row in rows if isinstance(row, Skipped)]
    return Rows([row for row in rows if isinstance(row, Result)], skipped + left_out)


def _row(match: Match, entrant: Entrant, references: list[Outcome], outcomes: list[Outcome]) -> Result | Skipped:
    scenario, recipe = match.scenario, entrant.recipe
    origin: dict[str, Any] = {
        "policy_kind": recipe.kind,
        "policy_spec": recipe.spec,
        "policy_version": recipe.version,
        "scenario_source": scenario.source,
        "versions": versions() | recipe.package_version,
    }
    if (error := _error(entrant, outcomes) or _impossible(match.seeds, references, outcomes)) is not None:
        return Result(scenario.name, recipe.label, entrant.knows, [], Numbers(), Numbers(), error=error, **origin)
    for outcome in outcomes:
        if "skipped" in outcome:
            return Skipped(scenario.name, recipe.label, outcome["skipped"])
    row = Result(
        scenario.name,
        recipe.label,
        entrant.knows_on(scenario, outcomes[0]["knows"]),
        list(match.seeds),
        Numbers(value for outcome in outcomes for value in outcome["revenue"]),
        parameters=outcomes[0]["parameters"],
        policy_checksum=recipe.checksum or outcomes[0]["checksum"],
        seconds_per_decision=sum(o["seconds"] for o in outcomes) / sum(o["decisions"] for o in outcomes),
        trace=outcomes[0]["trace"],
        notes=list(scenario.notes),
        foresight=_foresight(scenario),
        ties=sum(outcome["ties"] for outcome in outcomes),
        warning="; ".join(filter(None, [entrant.warning(scenario, match.seeds), scenario.warning])) or None,
        **origin,
        **_about_episodes(match, references),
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


def _foresight(scenario: Scenario) -> list[str]:
    return [*[KNOWN_COUNT] * scenario.outline.exact, *scenario.foresight, ACCEPTED_ONLY] if scenario.trade else []


def _error(entrant: Entrant, outcomes: list[Outcome]) -> str | None:
    error = entrant.error or next((outcome["error"] for outcome in outcomes if "error" in outcome), None)
    if (
        error is None
        and entrant.recipe.kind == "file"
        and len({o["checksum"] for o in outcomes if "checksum" in o}) > 1
    ):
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
    if periods := match.scenario.periods:
        found["periods"] = [str(periods.names[periods.index(seed)]) for seed in match.seeds]
    if names := match.scenario.resources:
        found["scarcity"] = scarcity_of(names, [part["tally"] for part in references], len(match.seeds))
    return found
