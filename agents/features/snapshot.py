"""A snapshot of the market: what a sample of bids says about prices, whatever was done with those bids.

Each resource is measured by its own typical demand and money by the spread of the margins, so nothing built on a
snapshot depends on units.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from olp_gym._jit import inline, macro
from olp_gym._jit.primitives import as_lanes
from olp_gym.support import Array

ROUNDING = 1e-9  # a smaller relative margin or price counts as zero
_OF_A_RESOURCE = (
    "size",  # the typical demand of a bid that uses the resource
    "frequency",  # the mean absolute demand, in sizes
    "net",  # the mean demand over the mean absolute demand; below 1 where there are returns
    "use",  # what the LP uses of the resource, per bid
    "dual",  # the LP's price
    "ridge",  # a ridge regression of bids on demand, plus the one premium that meets the capacity
    "balance",  # a correction to `ridge` that evens out the resources, if bids are linear in the bundle
    "pooled",  # one price per size that meets the capacity
    "base",  # `dual`, shrunk to `pooled` while the sample is small
)


class Summary(NamedTuple):
    """What a snapshot says of the market as a whole."""

    spread: float
    """The median absolute margin at the base prices."""
    noise: float
    """The median absolute residual of the regression."""
    money: float
    """The median absolute bid."""
    bundle: float
    """The mean bundle, in sizes."""
    accepted: float
    """The share of bids above the base prices."""


class Snapshot(NamedTuple):
    resources: Array
    """A record for each, with the fields named above."""
    market: Summary
    response: Array
    """The change in prices that cuts the use of each resource by one unit a bid, shape (resources, resources)."""


class Snapshots(NamedTuple):
    """The same with a leading axis, where `market` is an array of records."""

    resources: Array
    market: Array
    response: Array


_RESOURCE, _MARKET = (np.dtype([(name, float) for name in names]) for names in (_OF_A_RESOURCE, Summary._fields))


def blank_snapshots(count: int, resources: int, zeros: Callable[..., Array] = np.zeros) -> Snapshots:
    """With `room_for_lanes` for `zeros`, each snapshot is of a group of episodes, and each number is lanes."""
    of_resources, of_market = zeros((count, resources), _RESOURCE), zeros((count,), _MARKET)
    return Snapshots(of_resources, of_market, zeros((count, resources, resources)))


@macro
def snapshots_as_lanes(snapshots: Snapshots) -> Snapshots:
    return Snapshots(as_lanes(snapshots.resources), as_lanes(snapshots.market), as_lanes(snapshots.response))


@macro
def snapshot_at(snapshots: Snapshots, index: int) -> Snapshot:
    market = snapshots.market[index]
    summary = Summary(market.spread, market.noise, market.money, market.bundle, market.accepted)
    return Snapshot(snapshots.resources[index], summary, snapshots.response[index])


@inline
def binds(resource: Any, money: float) -> bool:
    """Whether the LP prices the resource. If not, its row and column of `response` are zero off the diagonal."""
    return resource.dual * resource.size > ROUNDING * money


def as_table(snapshots: Snapshots) -> Array:
    """The first snapshot as an agent saves it: a column for each resource, a row for each name, then the response."""
    resources, market, response = (part[0] for part in snapshots)
    repeated = [np.full(len(resources), market[name]) for name in Summary._fields]
    return np.vstack([*(resources[name] for name in _OF_A_RESOURCE), *repeated, response])


def from_table(table: Array, resources: int) -> Snapshots:
    """The inverse of `as_table`. The kernels trust its shape, so it is checked here."""
    snapshots, rows = blank_snapshots(1, resources), iter(table)
    if table.shape != as_table(snapshots).shape:
        raise ValueError("its prior does not match its layout")
    for name in _OF_A_RESOURCE:
        snapshots.resources[name] = next(rows)
    for name in Summary._fields:
        snapshots.market[name] = next(rows)[0]
    snapshots.response[0] = list(rows)
    if snapshots.resources["size"].min() <= 0:
        raise ValueError("its prior has a resource of no size")
    return snapshots
