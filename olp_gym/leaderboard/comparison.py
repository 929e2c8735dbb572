"""Splits a comparison into tasks, runs those that are not stored yet, and puts the outcomes together as rows."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from olp_gym.fingerprint import distribution_of, package_digest
from olp_gym.leaderboard.entrants import Entrant
from olp_gym.leaderboard.results import Result, Results, Skipped
from olp_gym.leaderboard.store import Store
from olp_gym.leaderboard.tasks import Outcome, Task
from olp_gym.play import MAX_BATCH, batch_size
from olp_gym.progress import progress_bar
from olp_gym.scenarios.scenario import Scenario
from olp_gym.versions import versions
from olp_gym.workers import Workers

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


def compare(matches: Sequence[Match], workers: Workers, store: Store | None, progress: bool) -> Results:
    """Play the matches. With a `store`, each task is kept as it finishes and is not run again."""
    pieces = [piece for number, match in enumerate(matches) for piece in _pieces(number, match)]
    outcomes = [store.get(piece.identity) if store and piece.identity else None for piece in pieces]
    # Slow policies have small batches. They go first, so that no core is left with a long task at the end.
    waiting = sorted(
        (i for i, outcome in enumerate(outcomes) if outcome is None), key=lambda i: len(pieces[i].task.seeds)
    )
    if len(waiting) < len(pieces):
        log.info("%d of %d tasks were done by earlier runs", len(pieces) - len(waiting), len(pieces))
    with progress_bar("Playing", len(waiting), progress and bool(waiting)) as advance:
        for index, outcome in workers.run([pieces[i].task.run for i in waiting]):
            piece, outcomes[waiting[index]] = pieces[waiting[index]], outcome
            if store and piece.identity and "error" not in outcome:
                store.put(piece.identity, outcome)
            advance(1, piece.task.scenario.name)
    owned: dict[Any, list[Any]] = defaultdict(list)
    for piece, done in zip(pieces, outcomes, strict=True):
        owned[piece.owner].append(done)
    rows = [
        _row(match, entrant, owned[number, None], owned[number, entrant])
        for number, match in enumerate(matches)
        for entrant in match.entrants
    ]
    return Results([row for row in rows if isinstance(row, Result)], [row for row in rows if isinstance(row, Skipped)])


def _pieces(number: int, match: Match) -> Iterator[_Piece]:
    scenario, seeds = match.scenario, match.seeds
    content = [scenario.name, scenario.key, scenario.sample(0).checksum()]
    shared = [content, versions(), package_digest("olp_gym"), package_digest("baselines")]
    for entrant in (None, *(entrant for entrant in match.entrants if entrant.error is None)):
        size, reusable = batch_size(scenario), scenario.source and (entrant is None or entrant.identity)
        if entrant and entrant.max_batch < MAX_BATCH:
            numbers = scenario.outline.horizon * scenario.layout.bid_size
            size = min(size, max(entrant.max_batch * _NUMBERS_PER_SLOT // numbers, 1))
        for first in range(0, len(seeds), size):
            task = Task(scenario, seeds[first : first + size], entrant.recipe if entrant else None, first == 0)
            identity = [shared, list(task.seeds), task.traced, entrant and entrant.identity] if reusable else None
            yield _Piece((number, entrant), task, identity)


def _row(match: Match, entrant: Entrant, yardsticks: list[Outcome], outcomes: list[Outcome]) -> Result | Skipped:
    scenario, recipe = match.scenario, entrant.recipe
    origin: dict[str, Any] = {
        "policy_kind": recipe.kind,
        "policy_spec": recipe.spec,
        "scenario_source": scenario.source,
        "versions": versions() | distribution_of(recipe),
    }
    error = entrant.error or next((outcome["error"] for outcome in outcomes if "error" in outcome), None)
    if error is not None:
        return Result(scenario.name, recipe.label, entrant.knows, [], [], [], error=error, **origin)
    for outcome in outcomes:
        if "skipped" in outcome:
            return Skipped(scenario.name, recipe.label, outcome["skipped"])
    origin |= {key: [value for part in yardsticks for value in part[key]] for key in yardsticks[0]}
    return Result(
        scenario.name,
        recipe.label,
        outcomes[0]["knows"],
        list(match.seeds),
        [value for outcome in outcomes for value in outcome["revenue"]],
        parameters=outcomes[0]["parameters"],
        policy_checksum=outcomes[0]["checksum"],
        seconds_per_decision=sum(o["seconds"] for o in outcomes) / sum(o["decisions"] for o in outcomes),
        trace=outcomes[0]["trace"],
        warning=entrant.warning(scenario),
        **origin,
    )
