"""Tells the user how a log was read, and whatever was left out or filled in."""

import logging
from collections.abc import Sequence

from olp_gym.core.instance import Instance
from olp_gym.scenarios.logs.roles import Roles
from olp_gym.scenarios.logs.table import Table
from olp_gym.support.arrays import Array

logger = logging.getLogger("olp_gym")


def report(table: Table, roles: Roles, instance: Instance, count: int, demand: Array, shares: bool) -> None:
    """`instance` is a part of the log's `count` bids, with these rows of `demand`. Its capacity may be in `shares`."""
    names = ", ".join(column.name for column in roles.demand)
    used = f"goods: {names}; suppliers: {', '.join(roles.suppliers)}" if roles.suppliers else f"resources: {names}"
    lines = [f"{instance.n:,} bids from the column {roles.bid.name}; {used}", *table.notes]
    if roles.group:
        options = instance.layout.options
        lines.append(f"rows with the same {roles.group.name} are the options of one bid; the most is {options}")
        lines += ["a capacity in percent is of the sum over the bids of their options' mean demand"] * shares
    lines += [f"ignored: {', '.join(roles.ignored)}"] * bool(roles.ignored)
    if instance.n < count:
        lines.append(f"these are {instance.n:,} of its {count:,} bids, with capacity in proportion")
    if instance.cost is None and not (demand <= instance.capacity).all(axis=1).any():
        lines.append("no bid fits the capacity whole; a share of total demand is written as 30%")
    tell(table.where, lines)


def tell(where: str, lines: Sequence[str]) -> None:
    """Say each line on stderr."""
    for line in lines:
        logger.warning("%s: %s", where, line)
