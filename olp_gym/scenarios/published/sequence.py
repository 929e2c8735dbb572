"""The scenario of a published file that holds one sequence of bids."""

import logging
from dataclasses import replace

from olp_gym.core.instance import Instance
from olp_gym.logs.build.log import Log
from olp_gym.logs.build.part import part_of
from olp_gym.scenarios.scenario import Scenario, replay
from olp_gym.support.arrays import Array


def sequence_scenario(
    name: str, whole: Instance, lines: Array, resources: list[str], rows: str | None, order: str
) -> Scenario:
    """Plays the `rows` of `whole` as those of a log, with capacity in proportion. Its bids stand at `lines`."""
    part, instance, key = part_of(rows, whole.n), whole, whole.checksum()
    if (count := part.stop - part.start) < whole.n:
        instance = whole.select(part, whole.capacity * count / whole.n)
        logging.getLogger("olp_gym").warning(
            "%s: these are %s of its %s bids, with capacity in proportion", name, f"{count:,}", f"{whole.n:,}"
        )
    log = Log(instance, order, key, part.start, lines[part], resources, key)
    return replace(replay(name, instance, order), key=key, log=log)
