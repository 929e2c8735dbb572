"""Episodes with a history to train on: from the mix, where the past may mislead, or from the periods of a log."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from agents.features.history.forecast import MOST_FUTURES, NO_HISTORY
from agents.training.holdout import resampled_in_order
from agents.training.mix import MIXES
from agents.training.mixes.bookings import stays
from agents.training.mixes.common import Rng, factors, log_uniform
from agents.training.source import Source
from olp_gym.core import Instance
from olp_gym.scenarios.periods import Periods
from olp_gym.scenarios.scenario import Scenario, of_periods
from olp_gym.support import OLPError

_LONGEST = 2500  # bids. Longer episodes cost more, and teach no more
_MOST_NUMBERS = 300_000  # in the bids of a history
_MOST_CHOICES = 12_000  # bids of a history, where they have options or suppliers: those LPs are slower
_MORE_STAYS = 0.15  # of the episodes. Bookings are where the past says most
_FEWEST_PERIODS = 4


class Case(NamedTuple):
    instance: Instance
    past: list[Instance]


def case_of_mix(mix: Callable[[Rng], Scenario], rng: Rng) -> Case:
    """An episode with 1 to 32 others of its scenario. In about a third of the cases some or all of them mislead."""
    scenario = Scenario("stays", stays(rng), stationary=False) if rng.random() < _MORE_STAYS else mix(rng)
    if (instance := scenario.draw(rng)).n > _LONGEST:
        return case_of_mix(mix, rng)
    draw = scenario.draw
    if scenario.stationary and rng.random() < 0.4:  # one market, whose prices do not change between episodes
        draw = partial(_bootstrap, instance)
        instance = draw(rng)
    count = MOST_FUTURES if rng.random() < 0.2 else int(log_uniform(rng, 1, MOST_FUTURES if rng.random() < 0.5 else 6))
    most = _MOST_CHOICES // instance.n if instance.layout.action_size > 1 else _MOST_NUMBERS // instance.footprint
    past = [draw(rng) for _ in range(max(min(count, most), 1))]
    if rng.random() < 0.35:
        change, share = _change(instance, rng), rng.choice([1.0, 1.0, 0.5])
        past = [change(each) if rng.random() < share else each for each in past]
    return Case(instance, past)


def _bootstrap(instance: Instance, rng: Rng) -> Instance:
    return instance.select(rng.integers(instance.n, size=instance.n))


def _change(like: Instance, rng: Rng) -> Callable[[Instance], Instance]:
    """A way in which the past differs: in its prices, its sizes, its resources, or the order of its bids."""
    way = rng.choice(["level", "trend", "volume", "shifted", "unrelated", "order"], p=[0.3, 0.15, 0.15, 0.2, 0.1, 0.1])
    level, slope = float(factors(rng, 0.35)), rng.normal(0, 0.4)
    columns = rng.permutation(like.m) if way == "unrelated" else np.roll(np.arange(like.m), rng.integers(1, 4))

    def change(past: Instance) -> Instance:
        if way == "level":
            return past.with_bids(past.bids * level * factors(rng, 0.1))
        if way == "trend":
            return past.with_bids((past.bids.T * level * np.exp(slope * np.linspace(-0.5, 0.5, past.n))).T)
        if way == "order":
            return past.select(np.roll(np.arange(past.n), round(slope * past.n)))
        if way == "volume":
            return Instance(past.bids * level, past.bundles * level, past.capacity, past.integral, past.cost)
        return Instance(past.bids, past.bundles[:, columns], past.capacity, past.integral, past.cost)

    return change


def draw_case(source: Source, rng: Rng) -> Case:
    """An episode of a source that `with_histories` has passed. The periods of a log are resampled."""
    scenario, periods = source.scenario, source.periods
    if scenario is None:
        return case_of_mix(MIXES[source.key], rng)
    if not periods:
        return Case(scenario.draw(rng), [scenario.draw(rng) for _ in range(min(scenario.past, MOST_FUTURES))])
    episode = int(rng.integers(len(periods)))
    instance = resampled_in_order(periods.instance(episode), rng)
    return Case(instance, [resampled_in_order(past, rng) for past in periods.history(episode)[-MOST_FUTURES:]])


def with_histories(source: Source, steps: int = 0) -> Source:
    """The source, with validation scenarios that have a history. Of a log, those are the last periods to train on."""
    if source.scenario is None:
        short = [scenario for scenario in source.validation if scenario.outline.horizon <= _LONGEST // 2]
        return replace(source, validation=[replace(each, past=(1, 3, 4, 12)[k % 4]) for k, each in enumerate(short)])
    if source.periods and source.periods.lags:
        return _validating(source, source.periods, least=1)
    if not source.scenario.past:
        raise OLPError(f"forecaster cannot train on {source.name}: {NO_HISTORY}")
    return source


def with_recent_periods(source: Source, steps: int) -> Source:
    """The latest periods of a log that two rounds play in so many `steps`, with the last of them for validation."""
    if not (periods := source.periods):
        raise OLPError(f"a committee learns from the periods of a log, and {source.name} has none: see --period")
    if len(periods) < _FEWEST_PERIODS:
        raise OLPError(
            f"{len(periods)} periods are too few to learn from: a committee needs {_FEWEST_PERIODS}, beside the "
            "history and the held-out ones. Try a shorter --period, --history or --holdout"
        )
    bids = np.cumsum([len(periods.rows(index)) for index in reversed(periods.played)])
    count = max(int(np.sum(2 * bids <= steps)), _FEWEST_PERIODS)
    return _validating(source, replace(periods, played=periods.played[-count:]), least=2)


def _validating(source: Source, periods: Periods, least: int) -> Source:
    """The last quarter of the periods validates."""
    played, kept = periods.played, max(len(periods) // 4, least)
    earlier, later = (replace(periods, played=part) for part in (played[:-kept] or played, played[-kept:]))
    return replace(source, periods=earlier, validation=[of_periods(source.name, later, source.key)])
