"""The options near the price boundary: the only ones that can be a group's best while the prices stay in a box."""

from typing import Any, NamedTuple

import numpy as np

from olp_gym._jit.compiler import inline, lean
from olp_gym.lp.options.basis import NONE, Basis
from olp_gym.lp.options.offers import Offers, margin, priced, records
from olp_gym.support.arrays import Array

_PASSES = 3.0  # the scans between two recentrings should cost as much as this many passes over all options
_LEEWAY = 2.0  # times as far as a price has just moved

_COUNTS = records(options=np.int64, links=np.int64, searches=np.int64, scanned=np.int64)
_LINK = records(group=np.int32, next=np.int32)
_BREAKPOINT = records(
    step=np.float64,  # how far the prices move until the option is its group's best
    rate=np.float64,  # how fast it gains on the best before it
    option=np.int64,
)


class WorkingSet(NamedTuple):
    counts: Array
    """One record."""
    options: Array
    heads: Array
    """Each resource's first link, in a chain of the groups that have it in a listed option."""
    links: Array
    centre: Array
    radius: Array
    """Each resource has its own, as the price of a rare one moves much further than that of a common one."""
    moved: Array
    """The furthest that each price has been from the centre."""
    checked: Array
    """The exact prices at which the keys were last found to be the best."""
    found: Array
    """The groups of the last search."""
    heap: Array
    """Scratch for the ratio test, as is the next."""
    passed: Array


def new_working_set(m: int, offers: Offers) -> WorkingSet:
    return WorkingSet(
        counts=np.zeros(1, _COUNTS),
        options=np.zeros(len(offers.options), np.int32),
        heads=np.full(m, NONE, np.int32),
        links=np.zeros(len(offers.entries), _LINK),
        centre=np.zeros(m),
        radius=np.zeros(m),
        moved=np.zeros(m),
        checked=np.zeros(m),
        found=np.zeros(len(offers.groups), np.int32),
        heap=np.zeros(len(offers.groups), _BREAKPOINT),
        passed=np.zeros(len(offers.options), np.int32),
    )


def fitted(near: WorkingSet, offers: Offers) -> WorkingSet:
    """The same working set, with room for all options of offers that have grown."""
    counts, larger = near.counts[0], new_working_set(0, offers)
    larger.options[: counts.options] = near.options[: counts.options]
    larger.links[: counts.links] = near.links[: counts.links]
    return near._replace(options=larger.options, links=larger.links, passed=larger.passed)


@inline
def best_option(offers: Offers, group: Any, prices: Array) -> int:
    best, most = group.first, 0.0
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
        group.near_first, group.near_last, counts.options = counts.options, end, end
        for listed in range(group.near_first, group.near_last):
            _link(offers, near, offers.options[near.options[listed]])


@inline
def _link(offers: Offers, near: WorkingSet, option: Any) -> None:
    counts = near.counts[0]
    for e in range(option.first, option.last):
        i = offers.entries[e].resource
        if near.heads[i] == NONE or near.links[near.heads[i]].group != option.group:
            near.links[counts.links].group, near.links[counts.links].next = option.group, near.heads[i]
            near.heads[i], counts.links = counts.links, counts.links + 1


@lean
def search(offers: Offers, near: WorkingSet, change: Array) -> int:
    """Put the listed groups that a `change` of prices concerns into `found`, and return their number."""
    counts, found = near.counts[0], 0
    counts.searches += 1
    for i in range(len(change)):
        link = near.heads[i] if change[i] != 0.0 else NONE
        while link != NONE:
            group = offers.groups[near.links[link].group]
            if group.search != counts.searches:
                group.search, near.found[found], found = counts.searches, near.links[link].group, found + 1
                counts.scanned += group.near_last - group.near_first
            link = near.links[link].next
    return found


@lean
def recentre(offers: Offers, basis: Basis, near: WorkingSet, everything: bool) -> None:
    """Put the box around the prices. It shrinks if the last one cost many scans, and grows if it was soon left."""
    counts = near.counts[0]
    factor = min(max((_budget(offers, near) / (counts.scanned + 1)) ** 0.5, 0.6), 1.2)
    for i in range(len(near.centre)):
        near.radius[i] = max(factor * near.radius[i], _LEEWAY * near.moved[i])
        near.centre[i], near.moved[i], near.heads[i] = basis.prices[i], 0.0, NONE
    counts.links = counts.options = counts.scanned = 0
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
