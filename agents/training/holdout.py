"""Training on a log: its later rows or periods are held out, and episodes are resampled from the earlier ones."""

import logging
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from olp_gym.core import Instance
from olp_gym.logs.assemble.capacity import scaled
from olp_gym.scenarios.log import Log
from olp_gym.scenarios.periods import Periods
from olp_gym.scenarios.scenario import Scenario
from olp_gym.sources.records import period_digests
from olp_gym.support import OLPError

HOLDOUT = 0.2
_LONGEST = 5000


def training_part(scenario: Scenario, log: Log, holdout: float) -> tuple[Scenario, dict[str, Any]]:
    """The scenario to train and validate on, and the record of its rows."""
    n = log.instance.n
    count = round(n * (1 - holdout))
    if count < 2 or (holdout and count == n):
        raise OLPError(f"{n} bids are too few to train on and hold out {holdout:.0%}")
    if holdout:
        logging.getLogger("olp_gym").warning(
            "training on the first %d of %d bids; to evaluate on the others, pass --rows %d:%d",
            *(count, n, log.first + count, log.first + n),
        )
    resampled = replace(scenario, generate=partial(_resample, log, count), fixed=False, log=None, pool=None, order=None)
    return resampled, log.record(count)


def _resample(log: Log, count: int, rng: np.random.Generator) -> Instance:
    """Bids drawn with replacement, with capacity in proportion. One sequence played over and over is learned by heart.

    In the given order they come from a random half of the rows, and keep their order.
    """
    instance, size = log.instance, min((count + 1) // 2, _LONGEST)
    if log.order == "given":
        rows = rng.integers(count // 2 + 1) + np.sort(rng.integers((count + 1) // 2, size=size))
    else:
        rows = rng.integers(count, size=size)
    return instance.select(rows, scaled(instance.capacity, size / instance.n, instance.integral))


def training_periods(scenario: Scenario, periods: Periods, holdout: float) -> tuple[Scenario, Periods, list[str]]:
    """The scenario to train and validate on, its periods, and the digests of all before the held-out ones."""
    count = min(round(len(periods) * (1 - holdout)), len(periods) - bool(holdout))
    if count < 1:
        raise OLPError(f"{len(periods)} period to play is too few to train on and hold out {holdout:.0%}")
    if holdout:
        logging.getLogger("olp_gym").warning(
            "training on the periods up to %s; to evaluate on the other %d, pass --seed %d",
            *(periods.names[periods.index(count - 1)], len(periods) - count, count),
        )
    earlier = replace(periods, played=periods.played[:count])
    resampled = replace(scenario, generate=partial(_resample_period, earlier), periods=None)
    return resampled, earlier, period_digests(periods, range(periods.index(count - 1) + 1))


def _resample_period(periods: Periods, rng: np.random.Generator) -> Instance:
    """One of the periods or of their histories, resampled."""
    episode = int(rng.integers(len(periods)))
    choices = [periods.instance(episode), *periods.history(episode)]
    return resampled_in_order(choices[rng.integers(len(choices))], rng)


def resampled_in_order(instance: Instance, rng: np.random.Generator) -> Instance:
    """The instance with its bids drawn with replacement, and kept in order."""
    return instance.select(np.sort(rng.integers(instance.n, size=instance.n)))
