"""The bids of a sparse LP, held by their non-zeros. Identical bids share one group of options."""

import math
from typing import Any, NamedTuple

import numpy as np

from olp_gym._jit import inline, jit, no_alloc
from olp_gym.support import Array, record_type

_PROBES = 16  # a bid that finds no place in the table is not merged, which costs only time
_PERTURBATION = 1e-10
_GOLDEN = 0.6180339887498949


ENTRY = record_type(amount=np.float64, resource=np.int32)
OPTION = record_type(
    bid=np.float64,
    perturbed=np.float64,  # the bid, moved a little so that no two options tie
    first=np.int32,  # its entries
    last=np.int32,
    group=np.int32,
    slot=np.int32,  # its place among the K options, or -1 for the group's refusal
    basic=np.bool_,  # whether it is a member of the basis
)
GROUP = record_type(
    weight=np.float64,  # how many bids of the LP it stands for
    shared=np.float64,  # how much of the weight its members have
    first=np.int32,  # its options, starting with the refusal: an option of nothing for nothing
    last=np.int32,
    key=np.int32,  # the option that has the rest of the weight
    members=np.int32,  # how many of its other options are in the basis
    listed_first=np.int32,  # its part of the working set
    listed_last=np.int32,
    search=np.int64,  # the last search of the working set that found it
)
_COUNTS = record_type(bids=np.int64, groups=np.int64, options=np.int64, entries=np.int64)


class Offers(NamedTuple):
    counts: Array
    """One record: how much of each array is in use."""
    group_of: Array
    groups: Array
    options: Array
    entries: Array
    table: Array
    """Groups by the hash of their numbers, or -1."""


def new_offers(room: int) -> Offers:
    """For up to `room` bids. The options and entries grow by `with_room`."""
    return Offers(
        np.zeros(1, _COUNTS),
        np.zeros(room, np.int32),
        np.zeros(room, GROUP),
        np.zeros(64, OPTION),
        np.zeros(64, ENTRY),
        np.full(2 * room + 1, -1, np.int32),
    )


def with_room(offers: Offers, options: int, entries: int) -> Offers:
    """The same offers, with room for so many more options and entries."""

    def grown(array: Array, used: int, more: int) -> Array:
        if used + more <= len(array):
            return array
        larger = np.zeros(2 * used + more, array.dtype)
        larger[:used] = array[:used]
        return larger

    counts = offers.counts[0]
    return offers._replace(
        options=grown(offers.options, counts.options, options), entries=grown(offers.entries, counts.entries, entries)
    )


@jit
def compress(demand: Array) -> tuple[Array, Array, Array]:
    """The arrays of a CSR matrix, in a small part of the time that SciPy takes for one bid."""
    count = 0
    for row in range(len(demand)):
        for i in range(demand.shape[1]):
            count += demand[row, i] != 0.0
    starts, resources, amounts = np.empty(len(demand) + 1, np.int32), np.empty(count, np.int32), np.empty(count)
    count = starts[0] = 0
    for row in range(len(demand)):
        for i in range(demand.shape[1]):
            if demand[row, i] != 0.0:
                resources[count], amounts[count] = i, demand[row, i]
                count += 1
        starts[row + 1] = count
    return starts, resources, amounts


@no_alloc
def store(offers: Offers, bids: Array, starts: Array, resources: Array, amounts: Array, first: int) -> int:
    """Store `bids`, shape (n, K), from `first` on, with no weight yet. Returns the first that found no room, or n."""
    counts, slots = offers.counts[0], bids.shape[1]
    for j in range(first, len(bids)):
        entries = starts[(j + 1) * slots] - starts[j * slots]
        if counts.options + slots + 1 > len(offers.options) or counts.entries + entries > len(offers.entries):
            return j
        group = offers.groups[counts.groups]
        group.first = group.key = counts.options
        _append(offers, 0.0, -1, resources, amounts, 0, 0)
        for k in range(slots):
            start, end = starts[j * slots + k], starts[j * slots + k + 1]
            useful = bids[j, k] > 0.0
            for entry in range(start, end):
                useful |= amounts[entry] < 0.0
            if useful:
                _append(offers, bids[j, k], k, resources, amounts, start, end)
        group.last = counts.options
        offers.group_of[counts.bids] = _merge(offers)
        counts.bids += 1
    return len(bids)


@inline
def _append(offers: Offers, bid: float, slot: int, resources: Array, amounts: Array, start: int, end: int) -> None:
    counts = offers.counts[0]
    option = offers.options[counts.options]
    option.bid, option.slot, option.group = bid, slot, counts.groups
    option.perturbed = bid * (1 + _PERTURBATION * ((counts.options * _GOLDEN) ** 2 % 1.0))
    option.first, option.last = counts.entries, counts.entries + end - start
    for source in range(start, end):
        entry = offers.entries[option.first + source - start]
        entry.resource, entry.amount = resources[source], amounts[source]
    counts.options, counts.entries = counts.options + 1, option.last


@inline
def _merge(offers: Offers) -> int:
    """The number of the group just written: an earlier one that equals it, or else a new one."""
    counts = offers.counts[0]
    new = offers.groups[counts.groups]
    start = int(math.frexp(_fingerprint(offers, new))[0] * 2.0**53) % len(offers.table)
    for probe in range(_PROBES):
        place = (start + probe) % len(offers.table)
        if offers.table[place] < 0:
            offers.table[place] = counts.groups
            break
        if _equal(offers, offers.groups[offers.table[place]], new):
            counts.options, counts.entries = new.first, offers.options[new.first].first
            return offers.table[place]
    counts.groups += 1
    return counts.groups - 1


@inline
def _fingerprint(offers: Offers, group: Any) -> float:
    total = 0.0
    for k in range(group.first, group.last):
        option = offers.options[k]
        total += option.bid * (option.slot + _GOLDEN)
        for e in range(option.first, option.last):
            total += offers.entries[e].amount / (offers.entries[e].resource + _GOLDEN)
    return total


@inline
def _equal(offers: Offers, one: Any, other: Any) -> bool:
    if one.last - one.first != other.last - other.first:
        return False
    for k in range(one.last - one.first):
        ours, theirs = offers.options[one.first + k], offers.options[other.first + k]
        if ours.bid != theirs.bid or ours.slot != theirs.slot or ours.last - ours.first != theirs.last - theirs.first:
            return False
        for e in range(ours.last - ours.first):
            left, right = offers.entries[ours.first + e], offers.entries[theirs.first + e]
            if left.resource != right.resource or left.amount != right.amount:
                return False
    return True


@inline
def priced(offers: Offers, option: int, prices: Array) -> tuple[float, float]:
    """The option's bundle times `prices`, and the sum of the terms' sizes, by which its rounding is judged."""
    total, terms = 0.0, 0.0
    for e in range(offers.options[option].first, offers.options[option].last):
        term = offers.entries[e].amount * prices[offers.entries[e].resource]
        total, terms = total + term, terms + abs(term)
    return total, terms


@inline
def margin(offers: Offers, option: int, prices: Array) -> float:
    """What the option's perturbed bid leaves above its price."""
    return offers.options[option].perturbed - priced(offers, option, prices)[0]


def bundles_of(offers: Offers, m: int) -> Any:
    """A sparse matrix with a row for each option."""
    from scipy.sparse import csr_array

    counts = offers.counts[0]
    entries, starts = offers.entries[: counts.entries], np.append(0, offers.options["last"][: counts.options])
    return csr_array((entries["amount"].copy(), entries["resource"].copy(), starts), shape=(counts.options, m))


def fractions_of(offers: Offers, amounts: Array, weights: Array, slots: int) -> Array:
    """Each bid's equal share of its group's `amounts`, which has one for each option. Shape (n, slots)."""
    counts = offers.counts[0]
    options, shares = offers.options[: counts.options], np.zeros((counts.groups, slots))
    taken = (amounts > 0) & (options["slot"] >= 0)
    groups = options["group"][taken]
    totals = np.maximum(np.bincount(groups, amounts[taken], counts.groups), weights)
    shares[groups, options["slot"][taken]] = amounts[taken] / totals[groups]
    return shares[offers.group_of[: counts.bids]]
