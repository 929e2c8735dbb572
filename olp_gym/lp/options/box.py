"""A box of prices, and its working set: the only options that can be a group's best while the prices stay inside."""

from typing import Any, NamedTuple

import numpy as np

from olp_gym._jit import inline, no_alloc
from olp_gym.lp.options.basis import NONE, KeyedBasis
from olp_gym.lp.options.offers import Offers, margin, priced
from olp_gym.support import Array, record_type

_PASSES = 3.0  # the scans between two recentrings should cost as much as this many passes over all options
_LEEWAY = 2.0  # times as far as a price has just moved

_COUNTS = record_type(options=np.int64, links=np.int64, searches=np.int64, scanned=np.int64)
_LINK = record_type(group=np.int32, next=np.int32)
_BREAKPOINT = record_type(
    step=np.float64,  # how far the prices move until the option is its group's best
    rate=np.float64,  # how fast it gains on the best before it
    option=np.int64,
)


class Box(NamedTuple):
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


def new_box(m: int, offers: Offers) -> Box:
    return Box(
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


def fitted(box: Box, offers: Offers) -> Box:
    """The same box, with room for all options of offers that have grown."""
    counts, larger = box.counts[0], new_box(0, offers)
    larger.options[: counts.options] = box.options[: counts.options]
    larger.links[: counts.links] = box.links[: counts.links]
    return box._replace(options=larger.options, links=larger.links, passed=larger.passed)


@inline
def best_option(offers: Offers, group: Any, prices: Array) -> int:
    best, most = group.first, 0.0
    for option in range(group.first + 1, group.last):
        gain = margin(offers, option, prices)
        if gain > most:
            best, most = option, gain
    return best


@inline
def enlist(offers: Offers, box: Box, g: int, best: int, everything: bool) -> None:
    """List the options of group `g` that could beat the `best` at the centre, unless that leaves the key alone."""
    group, counts = offers.groups[g], box.counts[0]
    least, end = margin(offers, best, box.centre) - priced(offers, best, box.radius)[1], counts.options
    for option in range(group.first, group.last):
        most = margin(offers, option, box.centre) + priced(offers, option, box.radius)[1]
        if everything or most >= least or option == group.key or offers.options[option].basic:
            box.options[end], end = option, end + 1
    if end > counts.options + 1:
        group.listed_first, group.listed_last, counts.options = counts.options, end, end
        for listed in range(group.listed_first, group.listed_last):
            _link(offers, box, offers.options[box.options[listed]])


@inline
def _link(offers: Offers, box: Box, option: Any) -> None:
    counts = box.counts[0]
    for e in range(option.first, option.last):
        i = offers.entries[e].resource
        if box.heads[i] == NONE or box.links[box.heads[i]].group != option.group:
            box.links[counts.links].group, box.links[counts.links].next = option.group, box.heads[i]
            box.heads[i], counts.links = counts.links, counts.links + 1


@no_alloc
def search(offers: Offers, box: Box, change: Array) -> int:
    """Put the listed groups that a `change` of prices concerns into `found`, and return their number."""
    counts, found = box.counts[0], 0
    counts.searches += 1
    for i in range(len(change)):
        link = box.heads[i] if change[i] != 0.0 else NONE
        while link != NONE:
            group = offers.groups[box.links[link].group]
            if group.search != counts.searches:
                group.search, box.found[found], found = counts.searches, box.links[link].group, found + 1
                counts.scanned += group.listed_last - group.listed_first
            link = box.links[link].next
    return found


@no_alloc
def recentre(offers: Offers, basis: KeyedBasis, box: Box, everything: bool) -> None:
    """Put the box around the prices. It shrinks if the last one cost many scans, and grows if it was soon left."""
    counts = box.counts[0]
    factor = min(max((_budget(offers, box) / (counts.scanned + 1)) ** 0.5, 0.6), 1.2)
    for i in range(len(box.centre)):
        box.radius[i] = max(factor * box.radius[i], _LEEWAY * box.moved[i])
        box.centre[i], box.moved[i], box.heads[i] = basis.prices[i], 0.0, NONE
    counts.links = counts.options = counts.scanned = 0
    for g in range(offers.counts[0].groups):
        group = offers.groups[g]
        group.listed_first = group.listed_last = 0
        if group.weight > 0.0 or group.members > 0:
            enlist(offers, box, g, group.key, everything)


@inline
def _budget(offers: Offers, box: Box) -> float:
    return _PASSES * (offers.counts[0].options + len(box.centre))


@inline
def is_too_wide(offers: Offers, box: Box) -> bool:
    return box.counts[0].scanned > 3 * _budget(offers, box)


@inline
def stays_inside(basis: KeyedBasis, box: Box, step: float, trusted: bool) -> bool:
    """Whether the prices are in the box after a `step`. One that is not `trusted` may be far too long."""
    inside = step < np.inf
    for i in range(len(box.centre)):
        if basis.direction[i] != 0.0:
            distance = abs(basis.prices[i] + step * basis.direction[i] - box.centre[i])
            inside &= distance <= box.radius[i]
            box.moved[i] = max(box.moved[i], distance if trusted else min(distance, box.radius[i]))
    return inside
