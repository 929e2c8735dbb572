"""Training on a log: its later rows are held out, and episodes are resampled from the earlier ones."""

import logging
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.scenarios.logs.capacity import scaled
from olp_gym.scenarios.logs.log import Log
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support.errors import OLPError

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
    return replace(
        scenario, generate=partial(_resample, log, count), fixed=False, log=None, pool=None, order=None
    ), log.record(count)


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
