"""Tells the user how a log was read, and whatever was left out or filled in."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from olp_gym.logs.assemble.arrivals import Arrivals
from olp_gym.logs.infer.roles import Roles
from olp_gym.logs.read.table import Table
from olp_gym.support import Array

_LISTED_ROWS = 50
_TELLING = ContextVar("telling", default=True)


def columns_used(
    table: Table, roles: Roles, arrivals: Arrivals, resources: list[str], value: float | None
) -> list[str]:
    """The lines that say what the `arrivals` were made of. `value` is that of every bid, if no column has them."""
    names = ", ".join(column.name for column in roles.demand) or f"one of the {resources[0]} for each bid"
    if roles.resource:
        amount = f"the amount in {names}" if roles.demand else "one for each row"
        names = f"{', '.join(resources[:20])}{', ...' * (len(resources) > 20)} ({amount})"
    used = f"goods: {names}; suppliers: {', '.join(roles.suppliers)}" if roles.suppliers else f"resources: {names}"
    offers = f"from the column {roles.bid.name}" if roles.bid else f"of {value:g} each"
    lines = [f"{len(arrivals.bid_rows()):,} bids {offers}; {used}", *dict.fromkeys(table.notes), *_skipped(table)]
    if roles.group:
        grouping = f"rows with the same {roles.group.name} are the options of one bid"
        lines.append(f"{grouping}; the most is {arrivals.options}")
    return lines + [f"ignored: {', '.join(roles.ignored)}"] * bool(roles.ignored)


def _skipped(table: Table) -> list[str]:
    """How many rows were left out as bad, which ones, and the first of each fault."""
    rows = sorted(row for fault in table.skipped for row in fault.rows)
    listed = ", ".join(map(str, rows[:_LISTED_ROWS])) + ", ..." * (len(rows) > _LISTED_ROWS)
    causes = [
        f"left out{f', with {len(each.rows) - 1:,} like it' * (len(each.rows) > 1)}: {each.cause}"
        for each in table.skipped
    ]
    return [f"left out: bad rows: {len(rows):,} (row{'s' * (len(rows) > 1)} {listed})", *causes] if rows else []


def small_capacity_warning(arrivals: Arrivals, capacity: Array) -> list[str]:
    """A warning if the capacity is so small that a percent sign may be missing."""
    fits = arrivals.cost is not None or (arrivals.demand <= capacity).all(axis=1).any()
    return [] if fits else ["no bid fits the capacity whole; a share of total demand is written as 30%"]


def tell(where: str, lines: Sequence[str]) -> None:
    """Say each line on stderr."""
    for line in lines if _TELLING.get() else ():
        logging.getLogger("olp_gym").warning("%s: %s", where, line)


@contextmanager
def untold() -> Iterator[None]:
    """For readings that may be set aside. What `tell` would have said is still in the notes of the scenario."""
    token = _TELLING.set(False)
    try:
        yield
    finally:
        _TELLING.reset(token)
