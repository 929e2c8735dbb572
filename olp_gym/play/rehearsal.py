"""The episodes that a policy may be tuned on: other draws of a generator, or what a log has before the scored part."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from olp_gym.scenarios.log import Log
from olp_gym.scenarios.periods import Periods, fixed_capacity
from olp_gym.scenarios.scenario import Scenario, of_periods, replay
from olp_gym.support import NotApplicable

FIRST_SEED = 2**63  # above the seeds that `evaluate` takes, and apart from those of training and validation
START_LATER = "start at a later period with --seed"
_BIDS, _NUMBERS, _FEWEST, _MOST = 100_000, 10_000_000, 4, 200


class Rehearsal(NamedTuple):
    scenario: Scenario
    seeds: Sequence[int]
    knows: str
    """The class of a policy that has seen these episodes."""
    described: str
    lacks_history: bool = False
    """Whether the scored episodes have a history, and these have none."""


def rehearsals(scenario: Scenario, scored: Sequence[int], most: int) -> list[Rehearsal]:
    """Sets of episodes apart from those of the `scored` seeds, the best first. NotApplicable if there is none.

    A set has about `_BIDS` bids, in `most` episodes at most.
    """
    count = min(max(min(_BIDS // scenario.outline.horizon, _NUMBERS // scenario.footprint), _FEWEST), _MOST, most)
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    if scenario.logged.periods:
        return _earlier_periods(scenario, scenario.logged.periods, min(scored), count)
    if scenario.logged.log:
        return [_earlier_rows(scenario, scenario.logged.log, seeds)]
    if not scenario.offers("distribution"):
        raise NotApplicable("there is nothing to tune on: every episode is the sequence of bids that is scored")
    if any(seed in seeds for seed in scored):
        raise NotApplicable(f"the seeds from {FIRST_SEED} are those of tuning, and cannot be scored")
    what = "orders of the same bids" if scenario.order == "shuffle" else "episodes"
    return [Rehearsal(scenario, seeds, "distribution", f"{count} other {what}")]


def _earlier_periods(scenario: Scenario, periods: Periods, episode: int, count: int) -> list[Rehearsal]:
    """None is nearer to the first scored period than its history is, and none shares a row with it.

    Where few have a history of their own, a policy that needs none plays them all, at the first scored capacity.
    """
    first, rows = periods.index(episode), periods.rows(periods.index(episode))
    known = range(first + 1 - min(periods.lags, default=1))
    with_bids = (index for index in known if periods.bids(index).bids.any())
    earlier = [index for index in with_bids if not np.isin(periods.rows(index), rows).any()][-count:]
    if not earlier:
        raise NotApplicable(f"there is nothing to tune on before the period {periods.names[first]}: {START_LATER}")
    with_history = [index for index in earlier if index >= max(periods.lags, default=0)]
    ways = [replace(periods, played=with_history)] if with_history else []
    if len(with_history) < min(len(earlier), _FEWEST):
        capacity = periods.capacity and partial(fixed_capacity, periods.instance(episode).capacity)
        ways.insert(0, replace(periods, played=earlier, lags=range(0), capacity=capacity, forecast=False))
    return [_of_periods(scenario, way, _named(way)) for way in ways]


def _named(periods: Periods) -> str:
    first, last = (periods.names[periods.played[end]] for end in (0, -1))
    return f"the {len(periods):,} periods from {first} to {last}" if len(periods) > 1 else f"the period {first}"


def _earlier_rows(scenario: Scenario, log: Log, seeds: range) -> Rehearsal:
    """They are cut into episodes with the scored horizon and capacity, as settings such as `k` depend on both."""
    if log.before is None:
        raise NotApplicable(
            "there is nothing to tune on before the bids that are scored: score a later part, as with --rows 50%:"
        )
    before, n = log.before(), log.instance.n
    count = min(max(before.n // n, 1), len(seeds) if log.order == "given" else 1)
    parts = np.arange(before.n - count * n, before.n).reshape(count, n) % before.n  # too few bids come round again
    episodes = [before.select(part, log.instance.capacity) for part in parts]
    used = min(count * n, before.n)
    described = f"the {f'{used:,} bids' if used > 1 else 'bid'} before those scored"
    if log.order != "given":
        shuffled = replace(replay(scenario.name, episodes[0], log.order), source=scenario.source)
        return Rehearsal(shuffled, seeds, "history", described)
    names = list(map(str, range(count)))
    periods = Periods(names, episodes.__getitem__, parts.__getitem__, log.resources, range(count))
    return _of_periods(scenario, periods, described)


def _of_periods(scenario: Scenario, periods: Periods, described: str) -> Rehearsal:
    earlier = replace(of_periods(f"{scenario.name}, {described}", periods, scenario.key), source=scenario.source)
    lacks_history = scenario.offers("history") and not periods.lags
    return Rehearsal(earlier, range(len(periods)), "history", described, lacks_history)
