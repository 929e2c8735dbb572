"""Splits a comparison into tasks, runs those that are not stored yet, and puts the outcomes together as rows."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from olp_gym.leaderboard.entrants import Entrant
from olp_gym.leaderboard.play import MAX_BATCH, batch_size
from olp_gym.leaderboard.rows import Result, Rows, Skipped
from olp_gym.leaderboard.scarcity import scarcity_of
from olp_gym.leaderboard.schedule import Schedule
from olp_gym.leaderboard.store import Store
from olp_gym.leaderboard.tasks import Outcome, Task
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support.arrays import digest
from olp_gym.support.fingerprint import code_digest
from olp_gym.support.progress import progress_bar
from olp_gym.support.versions import versions
from olp_gym.support.workers import Workers

log = logging.getLogger("olp_gym")
_NUMBERS_PER_SLOT = 50_000


class Match(NamedTuple):
    """Entrants on the same episodes."""

    scenario: Scenario
    seeds: Sequence[int]
    entrants: Sequence[Entrant]


class _Piece(NamedTuple):
    owner: tuple[int, Entrant | None]
    task: Task
    identity: Any


def compare(
    matches: Sequence[Match], workers: Workers, store: Store | None, progress: bool, title: str = "Playing"
) -> Rows:
    """Play the matches. With a `store`, each task is kept as it finishes and is not run again."""
    code = code_digest() if store else None
    pieces = _with_copies([piece for number, match in enumerate(matches) for piece in _pieces(number, match, code)])
    if store:
        _say_what_is_not_reused(matches, store, code)
    outcomes = [store.get(piece.identity) if store and piece.identity else None for piece in pieces]
    waiting = [i for i, outcome in enumerate(outcomes) if outcome is None]
    schedule = Schedule([pieces[i].owner for i in waiting], [len(pieces[i].task.seeds) for i in waiting], workers.jobs)
    order = schedule.order()
    if any(outcome and piece.task.recipe for piece, outcome in zip(pieces, outcomes, strict=True)):
        log.info("%d of %d tasks were done by earlier runs", len(pieces) - len(waiting), len(pieces))
    played_by: set[str | None] = set()
    with progress_bar(title, len(waiting), progress and bool(waiting)) as advance:
        for turn, outcome in workers.run([pieces[waiting[index]].task.run for index in order]):
            index = order[turn]
            left = schedule.finish(index, outcome.pop("took"))
            piece, outcomes[waiting[index]] = pieces[waiting[index]], outcome
            played_by.add(outcome.pop("code"))
            if store and piece.identity and "error" not in outcome and played_by == {code}:
                store.put(piece.identity, outcome)
            advance(1, piece.task.scenario.name, left)
    if (here := code_digest()) and played_by - {here}:
        log.warning("a worker's copy of olp-gym differs from this one, or changed while it ran: restart the workers")
    owned: dict[Any, list[Any]] = defaultdict(list)
    for piece, done in zip(pieces, outcomes, strict=True):
        owned[piece.owner].append(done)
    rows = [
        _row(match, entrant, owned[number, None], owned[number, entrant])
        for number, match in enumerate(matches)
        for entrant in match.entrants
    ]
    return Rows([row for row in rows if isinstance(row, Result)], [row for row in rows if isinstance(row, Skipped)])


def _say_what_is_not_reused(matches: Sequence[Match], store: Store, code: str | None) -> None:
    if code is None:
        log.warning("olp-gym's files have changed since Python started: restart it to store and reuse finished work")
    users = {(m.scenario.name, e.recipe.label) for m in matches for e in m.entrants if e.recipe.is_users_code}
    for label in sorted({row.policy for row in store.earlier if (row.scenario, row.policy) in users}):
        log.info("%s is played again: it is code, and what it reads may have changed", label)


def _with_copies(pieces: list[_Piece]) -> list[_Piece]:
    """An object with a single task is played itself, so its owner can look at it afterwards."""
    targets = [id(piece.task.recipe and piece.task.recipe.target) for piece in pieces]
    uses = Counter(targets)
    return [
        piece._replace(task=replace(piece.task, shares_object=uses[target] > 1))
        for piece, target in zip(pieces, targets, strict=True)
    ]


def _content(scenario: Scenario) -> list[Any]:
    """What a policy can learn of a scenario beyond the episodes that it plays."""
    products = scenario.products and digest("products", *vars(scenario.products).values())
    rows = scenario.log and scenario.log.instance.checksum()
    periods = scenario.periods and [scenario.periods.bids(i).checksum() for i in range(len(scenario.periods.names))]
    return [periods, scenario.name, scenario.key, scenario.stationary, scenario.fixed, products, rows]


def _pieces(number: int, match: Match, code: str | None) -> Iterator[_Piece]:
    """The tasks of a match. Without the digest of our `code`, none has an identity to be stored under."""
    scenario, seeds = match.scenario, match.seeds
    storable = code is not None and scenario.source is not None
    episodes = {seed: scenario.sample(seed).checksum() for seed in seeds if storable}
    shared = [_content(scenario), versions(), code] if storable else None
    for entrant in (None, *(entrant for entrant in match.entrants if entrant.error is None)):
        size, reusable = batch_size(scenario), storable and (entrant is None or entrant.identity)
        if entrant and entrant.max_batch < MAX_BATCH:
            size = min(size, max(entrant.max_batch * _NUMBERS_PER_SLOT // scenario.footprint, 1))
        for first in range(0, len(seeds), size):
            task = Task(scenario, seeds[first : first + size], entrant.recipe if entrant else None, first == 0)
            played = [(seed, episodes.get(seed)) for seed in task.seeds]
            identity = [shared, played, task.traced, entrant and entrant.identity] if reusable else None
            yield _Piece((number, entrant), task, identity)


def _row(match: Match, entrant: Entrant, yardsticks: list[Outcome], outcomes: list[Outcome]) -> Result | Skipped:
    scenario, recipe = match.scenario, entrant.recipe
    origin: dict[str, Any] = {
        "policy_kind": recipe.kind,
        "policy_spec": recipe.spec,
        "policy_version": recipe.version,
        "scenario_source": scenario.source,
        "versions": versions() | recipe.package_version,
    }
    error = entrant.error or next((outcome["error"] for outcome in outcomes if "error" in outcome), None)
    if error is None and recipe.kind == "file" and len({o["checksum"] for o in outcomes if "checksum" in o}) > 1:
        error = "its checksum changed during the run, so its episodes were not all played with the same weights"
    if error is not None:
        return Result(scenario.name, recipe.label, entrant.knows, [], [], [], error=error, **origin)
    for outcome in outcomes:
        if "skipped" in outcome:
            return Skipped(scenario.name, recipe.label, outcome["skipped"])
    for key in ("optimum", "greedy", "instance_checksums"):
        origin[key] = [value for part in yardsticks for value in part[key]]
    if periods := scenario.periods:
        origin["periods"] = [str(periods.names[periods.index(seed)]) for seed in match.seeds]
    if names := scenario.resources:
        origin["scarcity"] = scarcity_of(names, [part["tally"] for part in yardsticks], len(match.seeds))
    return Result(
        scenario.name,
        recipe.label,
        entrant.knows_on(scenario, outcomes[0]["knows"]),
        list(match.seeds),
        [value for outcome in outcomes for value in outcome["revenue"]],
        parameters=outcomes[0]["parameters"],
        policy_checksum=recipe.checksum or outcomes[0]["checksum"],
        seconds_per_decision=sum(o["seconds"] for o in outcomes) / sum(o["decisions"] for o in outcomes),
        trace=outcomes[0]["trace"],
        notes=list(scenario.notes),
        ties=sum(outcome["ties"] for outcome in outcomes),
        warning=entrant.warning(scenario, match.seeds),
        **origin,
    )
