"""Logs in long form: a cell names the resource of a row, and several rows are the lines of one bid."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from olp_gym.logs.assemble.arrivals import Arrivals
from olp_gym.logs.assemble.clock import Clock
from olp_gym.logs.assemble.groups import MISSING, read_groups
from olp_gym.logs.assemble.labels import distinct_labels, label_key
from olp_gym.logs.read import Column, Table, visible
from olp_gym.support import MAX_NUMBERS, MAX_RESOURCES, Array, OLPError, check_limit, doubt_note


def resources_of_rows(table: Table, column: Column, named: Sequence[str] | None) -> tuple[list[str], Array]:
    """The resources, which are those `named` by the capacity if it has names, and the one that each row asks for."""
    labels, kinds = distinct_labels(table, column, "resource", MISSING)
    resources = list(named or sorted(labels, key=label_key))
    check_limit(f"resources in the column {column.name!r}", len(resources), MAX_RESOURCES)
    places = {label_key(name): place for place, name in enumerate(resources)}
    if len(places) < len(resources):
        raise OLPError(f"{table.where}: the capacity names a resource twice")
    if unknown := [label for label in labels if label_key(label) not in places]:
        listed = ", ".join(map(repr, unknown[:20])) + ", ..." * (len(unknown) > 20)
        cause = f"there is no capacity for {listed}: give each one in --capacity, or leave its rows out with --where"
        raise table.error(int((kinds == labels.index(unknown[0])).argmax()), column, cause)
    kinds = np.array([places[label_key(label)] for label in labels])[kinds]
    table.notes.append(f"{column.name} names the resource of each row")
    alike: dict[str, str] = {}
    for label in () if named else labels:
        if (other := alike.setdefault(re.sub(r"[\W_]", "", label_key(label)), label)) != label:
            note = doubt_note(f"names that are nearly alike, as {other!r} and {label!r}, are two resources")
            table.notes.append(note)
            break
    if unused := [resources[place] for place in np.setdiff1d(np.arange(len(resources)), kinds)]:
        table.notes.append(f"no row asks for {', '.join(unused[:10])}")
    return resources, kinds


def baskets_of(clock: Clock) -> tuple[Array, Array]:
    """The bid of each row, and which rows are their bid's earliest line. Bids are in the order of those rows."""
    table, options = clock.table, clock.options
    column = table.find(options.basket)
    owners = read_groups(table, column, "basket")
    by_time = np.argsort(clock.time.seconds, kind="stable") if clock.time else np.arange(len(owners))
    leaders = by_time[np.unique(owners[by_time], return_index=True)[1]]
    for shared in filter(None, [*table.find_each(options.start, options.group), clock.last, clock.labels]):
        cells = np.array([visible(cell) for cell in shared.cells], object)
        for index in np.flatnonzero(cells != cells[leaders[owners]])[:1]:
            other = f"row {table.rows[leaders[owners[index]]]} of {column.name} {column.cells[index].strip()}"
            raise table.error(index, shared, f"the lines of a basket must agree here, and {other} has another value")
    table.notes.append(
        f"rows with the same {column.name} are the lines of one bid, and add up: {len(owners):,} lines, of which the "
        f"largest bid has {np.bincount(owners).max():,}"
    )
    return leaders.argsort().argsort()[owners], np.isin(np.arange(len(owners)), leaders)


def added_up(lines: Arrivals, owners: Array, rows: Array, kinds: Array | None, resources: int) -> Arrivals:
    """The bids whose `rows` are given, each the sum of the `lines` that it owns. `kinds` are the lines' resources."""
    if lines.cost is not None:
        raise OLPError("a log with transport costs cannot have --basket or --resource-column")
    check_limit("bids times resources", len(rows) * resources, MAX_NUMBERS)
    demand = np.zeros((len(rows), resources))
    if kinds is None:
        np.add.at(demand, owners, lines.demand)
    else:
        np.add.at(demand, (owners, kinds), lines.demand[:, 0])
    return replace(lines, bids=np.bincount(owners, lines.bids), demand=demand, rows=rows, times=np.arange(len(rows)))
