"""The numbers in the rows of a log."""

import numpy as np

from olp_gym.logs.infer.roles import Roles, resources_option
from olp_gym.logs.infer.totals import check_last_label, check_sums
from olp_gym.logs.read import Column, Table
from olp_gym.logs.read.quantities import read_quantities
from olp_gym.support import Array, OLPError


def read_values(table: Table, roles: Roles) -> tuple[Array, Array, Array | None]:
    """The bid, the demand and on transport the cost of each row. Without a column of bids, each bid is 1."""
    shown = roles.bid or next(iter(roles.demand), table.columns[0])
    if table.may_have_totals:
        check_last_label(table, shown)
    bids = table.numbers(roles.bid) if roles.bid else np.ones(len(table.rows))
    table.reject(np.isnan(bids), shown, "the bid is empty")
    demand = np.empty((len(bids), len(roles.demand)))
    for i, column in enumerate(roles.demand):
        demand[:, i] = _demand(table, roles, column)
    if (empty := np.isnan(demand)).any():
        demand[empty] = 0.0
        table.notes.append(f"{empty.sum()} empty demand cell{'s' * int(empty.sum() > 1)} read as 0")
    if total := (demand < 0).sum():
        negative = [roles.demand[i].name for i in np.flatnonzero((demand < 0).any(axis=0)).tolist()]
        where = ", ".join(negative[:10]) + ", ..." * (len(negative) > 10)
        table.notes.append(
            f"{total} negative demand cell{'s' * int(total > 1)} (in {where}) read as stock given back; "
            "if one stands for an unknown amount, correct it"
        )
    if roles.bid and table.may_have_totals:
        others = np.delete(demand, roles.demand.index(roles.bid), axis=1) if roles.bid in roles.demand else demand
        check_sums(table, roles.bid, bids, others)
    if not roles.suppliers:
        return bids, demand, None
    cost = np.array([[table.numbers(column) for column in row] for row in roles.cost]).transpose(2, 0, 1)
    for _, i in np.argwhere(demand < 0)[:1]:
        raise table.bad_rows(demand[:, i] < 0, roles.demand[i], "demand cannot be negative on transport")
    lacking = np.isnan(cost) & (demand[..., None] > 0)
    for _, i, k in np.argwhere(lacking)[:1]:
        raise table.bad_rows(lacking[:, i, k], roles.cost[i][k], "the cost is empty, and the bid wants this good")
    return bids, demand, np.nan_to_num(cost)


def _demand(table: Table, roles: Roles, column: Column) -> Array:
    """Units are read only in a column that the user named. A fault in any other comes with the way around it."""
    if not roles.guessed or column.is_boolean:
        return read_quantities(table, column)
    try:
        return table.numbers(column)
    except OLPError as error:
        clean = [other for other in roles.demand if other is not column and other.marks]
        advice = f"pass {resources_option(clean)}" if clean else "name the resources with --resources"
        message = f"{str(error).removesuffix('.')}. If {column.name!r} is no resource, {advice}"
        if column.first_word and column.quantities:
            message += f"\nTo read its units, pass {resources_option(roles.demand)}"
        error.args = (message,)
        raise
