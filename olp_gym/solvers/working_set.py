"""The options near the price boundary: the only ones that can be a group's best while the prices stay in a box."""

from typing import Any, NamedTuple

import numpy as np

from olp_gym.solvers.keyed_basis import Basis
from olp_gym.solvers.offers import Offers, margin, priced, records
from olp_gym.support.arrays import Array
from olp_gym.support.jit import inline, lean

_PASSES = 3.0  # the scans between two recentrings should cost as much as this many passes over all options
_LEEWAY = 2.0  # times as far as a price has just moved

_COUNTS = records(groups=np.int64, options=np.int64, scanned=np.int64)
_BREAKPOINT = records(
    step=np.float64,  # how far the prices move until the option is its group's best
    rate=np.float64,  # how fast it gains on the best before it
    option=np.int32,
)


class WorkingSet(NamedTuple):
    counts: Array
    """One record."""
    groups: Array
    options: Array
    centre: Array
    radius: Array
    """Each resource has its own, as the price of a rare one moves much further than that of a common one."""
    moved: Array
    """The furthest that each price has been from the centre."""
    heap: Array
    """Scratch for the ratio test, as is the next."""
    passed: Array


def new_working_set(m: int, offers: Offers) -> WorkingSet:
    groups, options, heap = len(offers.groups), len(offers.options), np.zeros(len(offers.groups), _BREAKPOINT)
    return WorkingSet(
        np.zeros(1, _COUNTS),
        np.zeros(groups, np.int32),
        np.zeros(options, np.int32),
        np.zeros(m),
        np.zeros(m),
        np.zeros(m),
        heap,
        np.zeros(options, np.int32),
    )


def fitted(near: WorkingSet, offers: Offers) -> WorkingSet:
    """The same working set, with room for all options of offers that have grown."""
    options = np.zeros(len(offers.options), np.int32)
    options[: near.counts[0].options] = near.options[: near.counts[0].options]
    return near._replace(options=options, passed=np.zeros(len(options), np.int32))


@inline
def best_option(offers: Offers, group: Any, prices: Array) -> int:
    best, most = np.int64(group.first), 0.0
    for option in range(group.first + 1, group.last):
        gain = margin(offers, option, prices)
        if gain > most:
            best, most = option, gain
    return best


@inline
def enlist(offers: Offers, near: WorkingSet, g: int, best: int, everything: bool) -> None:
    """List the options of group `g` that could beat the `best` at the centre, unless that leaves the key alone."""
    group, counts = offers.groups[g], near.counts[0]
    least, end = margin(offers, best, near.centre) - priced(offers, best, near.radius)[1], counts.options
    for option in range(group.first, group.last):
        most = margin(offers, option, near.centre) + priced(offers, option, near.radius)[1]
        if everything or most >= least or option == group.key or offers.options[option].basic:
            near.options[end], end = option, end + 1
    if end > counts.options + 1:
        group.near_first, group.near_last, near.groups[counts.groups] = counts.options, end, g
        counts.groups, counts.options = counts.groups + 1, end


@lean
def recentre(offers: Offers, basis: Basis, near: WorkingSet, everything: bool) -> None:
    """Put the box around the prices. It shrinks if the last one cost many scans, and grows if it was soon left."""
    counts = near.counts[0]
    factor = min(max((_budget(offers, near) / (counts.scanned + 1)) ** 0.5, 0.6), 1.2)
    for i in range(len(near.centre)):
        near.radius[i] = max(factor * near.radius[i], _LEEWAY * near.moved[i])
        near.centre[i], near.moved[i] = basis.prices[i], 0.0
    counts.groups = counts.options = counts.scanned = 0
    for g in range(offers.counts[0].groups):
        group = offers.groups[g]
        group.near_first = group.near_last = 0
        if group.weight > 0.0 or group.members > 0:
            enlist(offers, near, g, group.key, everything)


@inline
def _budget(offers: Offers, near: WorkingSet) -> float:
    return _PASSES * (offers.counts[0].options + len(near.centre))


@inline
def is_too_wide(offers: Offers, near: WorkingSet) -> bool:
    return near.counts[0].scanned > 3 * _budget(offers, near)


@inline
def stays_inside(basis: Basis, near: WorkingSet, step: float, trusted: bool) -> bool:
    """Whether the prices are in the box after a `step`. One that is not `trusted` may be far too long."""
    inside = step < np.inf
    for i in range(len(near.centre)):
        if basis.direction[i] != 0.0:
            distance = abs(basis.prices[i] + step * basis.direction[i] - near.centre[i])
            inside &= distance <= near.radius[i]
            near.moved[i] = max(near.moved[i], distance if trusted else min(distance, near.radius[i]))
    return inside
