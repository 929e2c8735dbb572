"""The second half of a backtest: its best policy plays again at other capacities."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from olp_gym.core import Instance, dense
from olp_gym.leaderboard.comparison import compare
from olp_gym.logs.assemble.arrivals import total_demand
from olp_gym.play.plan import Match, Runner
from olp_gym.results import Result, Rows
from olp_gym.results.backtest import AtCapacity, Backtest
from olp_gym.scenarios.periods import fixed_capacity
from olp_gym.scenarios.scenario import Scenario, whole_log
from olp_gym.support import Array, OLPError

log = logging.getLogger("olp_gym")
_SCALES = 0.5, 0.75, 1.25
Resize = Callable[[Array], Array]


def with_capacities(match: Match, rows: Rows, runner: Runner) -> Rows:
    """The `rows` of a match, with a `backtest` in the best one. That is greedy's only if nothing else has played."""
    ranked = [row.result for board in rows.boards for row in board.rows]
    if not ranked:
        return rows
    best = next((row for row in ranked if not row.is_greedy), ranked[0])
    found = replace(best, backtest=backtest_of(match, best, runner))
    return replace(rows, results=[found if row is best else row for row in rows])


def backtest_of(match: Match, row: Result, runner: Runner) -> Backtest:
    """`row` is what one of the entrants earned in `match`."""
    scenario, trade = match.scenario, match.scenario.logged.trade
    if trade is None:
        raise OLPError(f"{scenario.name} is not a log")
    played = [scenario.sample(seed) for seed in match.seeds]
    given, goods = np.array([instance.capacity for instance in played]), len(trade.goods)
    used = [_most_used(each.as_it_turned_out()).reshape(goods, -1) for each in whole_log(scenario)]
    peak = np.max([each.max(axis=1) for each in used], axis=0)

    def mean_capacity(resize: Resize) -> tuple[float, ...]:
        return tuple(np.mean([resize(each).reshape(goods, -1) for each in given], axis=(0, 2)).tolist())

    whole_units = played[0].integral and not (given % 1).any()
    resizes: dict[float | None, Resize] = {scale: partial(_scaled, scale, whole_units) for scale in _SCALES}
    resizes[None] = partial(_filled_with, peak)
    as_given = mean_capacity(np.asarray)
    others = {mean_capacity(resize): scale for scale, resize in resizes.items() if mean_capacity(resize) != as_given}
    entrants = [entrant for entrant in match.entrants if entrant.recipe.label == row.policy]
    found = [_earned(as_given, 1.0, row)]
    for number, (capacity, scale) in enumerate(others.items(), 1):
        resized = Match(_resized(scenario, resizes[scale]), match.seeds, entrants)
        rows = compare([resized], runner, f"Playing other capacity {number} of {len(others)}")
        found += [_earned(capacity, scale, each) for each in rows if each.error is None]
        for fault in [each.reason for each in rows.skipped] + [str(each.error) for each in rows.failed]:
            log.warning("warning: a capacity is left out, as %s cannot play it: %s", row.policy, fault)
    return Backtest(
        goods=list(trade.goods),
        per=trade.per,
        bids=round(row.overall([instance.n for instance in played])),
        varies=bool(np.ptp(given.reshape(len(given), goods, -1), axis=(0, 2)).any()),
        peak=peak.tolist(),
        is_even_split=bool(scenario.layout.options or scenario.layout.suppliers),
        capacities=sorted(found, key=lambda each: sum(each["capacity"])),
    )


def _earned(capacity: Sequence[float], scale: float | None, row: Result) -> AtCapacity:
    revenue, greedy, optimum = map(row.overall, (row.revenue, row.greedy, row.optimum))
    return AtCapacity(scale=scale, capacity=list(capacity), revenue=revenue, greedy=greedy, optimum=optimum)


def _most_used(instance: Instance) -> Array:
    """Of each resource, had every bid been accepted. Where stock comes back, that may be before the end."""
    if instance.layout.options or instance.bundles.min() >= 0:
        return total_demand(instance)
    return np.asarray(dense(instance.bundles).cumsum(axis=0).max(axis=0, initial=0.0))


def _scaled(scale: float, whole_units: bool, capacity: Array) -> Array:
    """Whole numbers are rounded away from the given ones, so that a small capacity changes too, but not to 0."""
    rounded = np.ceil(capacity * scale) if scale > 1 else np.maximum(np.floor(capacity * scale), capacity > 0)
    return np.asarray(rounded if whole_units else capacity * scale)


def _filled_with(amounts: Array, capacity: Array) -> Array:
    return amounts.repeat(len(capacity) // len(amounts))


def _resized(scenario: Scenario, resize: Resize) -> Scenario:
    periods = scenario.logged.periods
    if periods:
        usual = periods.capacity or partial(fixed_capacity, scenario.outline.capacity)
        periods = replace(periods, capacity=partial(_of_history, resize, usual))
    return replace(scenario, generate=partial(_drawn, resize, scenario.generate), periods=periods)


def _of_history(resize: Resize, usual: Callable[[Sequence[Instance]], Array], history: Sequence[Instance]) -> Array:
    return resize(usual(history))


def _drawn(resize: Resize, draw: Callable[[np.random.Generator], Instance], rng: np.random.Generator) -> Instance:
    instance = draw(rng)
    return instance.select(slice(None), resize(instance.capacity))
