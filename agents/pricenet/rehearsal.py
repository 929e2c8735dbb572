"""A *rehearsal* is an instance with its snapshots taken ahead, so that the price network can play it in one kernel."""

from typing import NamedTuple

import numpy as np

from agents.features.market import replay_market
from agents.features.resources import plain_bid
from agents.features.snapshot import Snapshots, snapshot_at
from agents.features.trends import blank_trends
from agents.pricenet.network import Network, complete_and_price, fill_rows
from agents.pricenet.soft_response import asks
from olp_gym._jit import inline, jit, no_alloc
from olp_gym.core import Instance, Kind
from olp_gym.core.sparse_rows import SparseRows, read_row, sparse_bids
from olp_gym.support import Array, OLPError


class Rehearsal(NamedTuple):
    kind: Kind
    action_size: int
    bids: SparseRows
    """A row `[bid, demand, cost]` for each."""
    capacity: Array
    snapshots: Snapshots
    trends: Array
    """One for each snapshot. They are empty for a network without an outlook."""
    in_force: Array
    """The index of the snapshot at each bid."""
    integral: bool
    """Whether it needs `integral_gradient`: bids are taken whole, and an action is only a choice of offer."""


class ShownBid(NamedTuple):
    """The bid on show, and room to respond to it."""

    row: Array
    action: Array
    load: Array
    """The load of the best response at the base prices, which the features describe."""


def rehearsal_of(instance: Instance, prior: Snapshots | None, outlook: bool = False) -> Rehearsal:
    """The instance with its snapshots: the `prior` throughout, or those that an agent would take as it plays."""
    if instance.layout.matching:
        raise OLPError("this agent plays OnlineMatching-v0 but does not train in it: train ppo-regret, ppo or sac")
    layout, bids = instance.layout, sparse_bids(instance)
    if prior is None:
        market = replay_market(instance, bids, follow=outlook)
    else:
        market = prior, blank_trends(1, 0), np.zeros(instance.n, np.int64)
    integral = instance.integral and layout.action_size == layout.offers
    return Rehearsal(layout.kind, layout.action_size, bids, instance.capacity.copy(), *market, integral)


@jit
def blank_bid(rehearsal: Rehearsal) -> ShownBid:
    return ShownBid(np.empty(rehearsal.bids.width), np.empty(rehearsal.action_size), np.empty(len(rehearsal.capacity)))


@inline
def read_bid(rehearsal: Rehearsal, t: int, stock: Array, bid: ShownBid) -> None:
    """Make bid `t` the one on show."""
    snapshot = snapshot_at(rehearsal.snapshots, rehearsal.in_force[t])
    read_row(rehearsal.bids, t, bid.row)
    plain_bid(rehearsal.kind, bid.row, snapshot, stock, bid.action, bid.load)


@no_alloc
def price_bid(
    network: Network, rehearsal: Rehearsal, t: int, stock: Array, bid: ShownBid, rows: Array, scratch: Array, out: Array
) -> None:
    """Write the network's `rows` for bid `t`, which is the one on show, and the prices of what it asks for."""
    snapshot, n = snapshot_at(rehearsal.snapshots, rehearsal.in_force[t]), len(rehearsal.in_force)
    trend = rehearsal.trends[rehearsal.in_force[t]]
    fill_rows(snapshot, trend, bid.load, stock, float(n - t), float(n), rows)
    for i in range(len(out)):
        out[i] = complete_and_price(network, trend, rows, i, scratch) if asks(rehearsal.kind, bid.row, i) else 0.0


@inline
def copy_to(out: Array, values: Array) -> None:
    """`out[:] = values`, which takes numba seconds to compile."""
    for i in range(len(values)):
        out[i] = values[i]
