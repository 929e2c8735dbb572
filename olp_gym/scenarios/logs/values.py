"""The numbers in the rows of a log."""

import numpy as np

from olp_gym.scenarios.logs.roles import Roles
from olp_gym.scenarios.logs.table import Table
from olp_gym.scenarios.logs.totals import check_last_label, check_sums
from olp_gym.support.arrays import Array


def read_values(table: Table, roles: Roles) -> tuple[Array, Array, Array | None]:
    """The bid, the demand and on transport the cost of each row. Without a column of bids, each bid is 1."""
    shown = roles.bid or next(iter(roles.demand), table.columns[0])
    check_last_label(table, shown)
    bids = table.numbers(roles.bid) if roles.bid else np.ones(len(table.rows))
    if (empty := np.isnan(bids)).any():
        raise table.error(int(empty.argmax()), shown, "the bid is empty")
    demand = np.empty((len(bids), len(roles.demand)))
    for i, column in enumerate(roles.demand):
        demand[:, i] = table.numbers(column)
    if (empty := np.isnan(demand)).any():
        demand[empty] = 0.0
        table.notes.append(f"{empty.sum()} empty demand cell{'s' * int(empty.sum() > 1)} read as 0")
    if roles.bid:
        check_sums(table, roles.bid, bids, demand)
    if not roles.suppliers:
        return bids, demand, None
    cost = np.array([[table.numbers(column) for column in row] for row in roles.cost]).transpose(2, 0, 1)
    for t, i in np.argwhere(demand < 0)[:1]:
        raise table.error(t, roles.demand[i], "demand cannot be negative on transport")
    for t, i, k in np.argwhere(np.isnan(cost) & (demand[..., None] > 0))[:1]:
        raise table.error(t, roles.cost[i][k], "the cost is empty, and the bid wants this good")
    return bids, demand, np.nan_to_num(cost)
