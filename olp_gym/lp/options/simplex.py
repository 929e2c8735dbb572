"""A dual simplex over groups of options, with a long-step ratio test, warm-started from the last keyed basis."""

from typing import NamedTuple

import numpy as np

from olp_gym._jit import inline, no_alloc
from olp_gym.lp.options.basis import (
    FEASIBLE,
    NONE,
    KeyedBasis,
    above_key,
    cleaned,
    count_in,
    eliminate,
    invert,
    key_of,
    load_column,
    make_key,
    recount_if_stale,
    swap_key,
    update_values,
    use,
)
from olp_gym.lp.options.box import Box, best_option, enlist, is_too_wide, recentre, search, stays_inside
from olp_gym.lp.options.offers import Offers, margin, priced
from olp_gym.support import Array

_PIVOT = 1e-10  # both relative to the terms of a sum
_OPTIMAL = 1e-9
_DUST = 1e-3  # of the largest bid or bundle, which counts among the terms of every residual

WAITING, ACTIVE, DROPPED = range(3)


class Entering(NamedTuple):
    """The end of a step: an option, or a resource's slack, or neither after an endless one."""

    step: float
    option: int
    resource: int
    passed: int
    """How many options became keys on the way."""


@no_alloc
def change_bids(
    offers: Offers, basis: KeyedBasis, box: Box, standing: Array, first: int, last: int, stride: int, new: int
) -> None:
    """Give a range of bids a `new` standing, unless they are past it."""
    for j in range(first, last, stride):
        if standing[j] >= new:
            continue
        group, change = offers.groups[offers.group_of[j]], (new == ACTIVE) - 1.0 * (standing[j] == ACTIVE)
        standing[j] = new
        if change > 0 and group.weight == 0.0 and group.listed_last == 0:
            group.key = best_option(offers, group, basis.prices)
            enlist(offers, box, offers.group_of[j], best_option(offers, group, box.centre), False)
        group.weight += change
        use(offers, basis, group.key, change)


@no_alloc
def solve(offers: Offers, basis: KeyedBasis, box: Box, capacity: Array, prices: Array) -> bool:
    """Solve for `capacity` and write the `prices`. False means numerical trouble, after which the basis is of no use.

    The number of pivots is bounded, so the call always ends.
    """
    m, status, afresh, pivoted = len(capacity), basis.status[0], np.bool_(True), False
    for i in range(m):
        basis.resources[i].capacity = capacity[i]
    update_values(basis, afresh)
    for _ in range(5000 + 500 * m):
        if status.age >= 100 + 2 * m and not invert(offers, basis):
            return False
        row = _leaving(offers, basis)
        if row != NONE and _pivot(offers, basis, box, row):
            pivoted = True
        elif recount_if_stale(offers, basis):
            update_values(basis, afresh)
        elif row == NONE and _residuals_are_small(offers, basis):
            for i in range(m):
                prices[i] = max(basis.exact_prices[i], 0.0)
            return not pivoted or _keys_are_best(offers, basis, box)
        elif status.age == 0 or not invert(offers, basis):
            return False
    return False


@inline
def _leaving(offers: Offers, basis: KeyedBasis) -> int:
    """The row to leave, with its `direction` set, or NONE if the solution is feasible."""
    for _ in range(4 * len(basis.rows) + 4):
        row, is_key = _steepest(offers, basis)
        if row == NONE:
            break
        if is_key:
            swap_key(offers, basis, row)
        for i in range(len(basis.rows)):
            basis.direction[i] = basis.inverse[i, row]
        if basis.values[row] < -_tolerance(basis):
            return row
        basis.values[row] = 0.0
    return NONE


@inline
def _steepest(offers: Offers, basis: KeyedBasis) -> tuple[int, bool]:
    """The row of steepest edge among those where a value is negative, and whether that value is the member's key's."""
    for row in basis.rows:
        if row.option != NONE:
            offers.groups[offers.options[row.option].group].shared = 0.0
    for r in range(len(basis.rows)):
        if basis.rows[r].option != NONE:
            offers.groups[offers.options[basis.rows[r].option].group].shared += basis.values[r]
    best, best_is_key, steepest = NONE, False, -1.0
    for r in range(len(basis.rows)):
        short, is_key = -basis.values[r], False
        if basis.rows[r].option != NONE and short < 0.0:
            group = offers.groups[offers.options[basis.rows[r].option].group]
            short, is_key = cleaned(group.shared - group.weight, group.weight), True
        if short > 0.0 and short**2 / (abs(basis.norms[r]) + 1e-150) > steepest:
            best, best_is_key, steepest = r, is_key, short**2 / (abs(basis.norms[r]) + 1e-150)
    return best, best_is_key


@inline
def _tolerance(basis: KeyedBasis) -> float:
    """How much of the leaving value may be rounding, judged by the size of the terms that it is the sum of."""
    terms = 0.0
    for i in range(len(basis.rows)):
        terms += abs(basis.direction[i]) * (abs(basis.resources[i].capacity) + basis.resources[i].turnover)
    return FEASIBLE * terms


@no_alloc
def _pivot(offers: Offers, basis: KeyedBasis, box: Box, row: int) -> bool:
    """Let `row` leave. A step out of the box is tried again in a wider one, and then on all options."""
    for attempt in range(3):
        everything = attempt == 2
        if attempt > 0 or is_too_wide(offers, box):
            recentre(offers, basis, box, everything)
        entering = _ratio_test(offers, basis, box, -basis.values[row] - _tolerance(basis))
        if stays_inside(basis, box, entering.step, everything and entering.step < np.inf):
            break
    done = entering.step < np.inf and _exchange(offers, basis, box, row, entering)
    if everything:
        recentre(offers, basis, box, not everything)
    return done


@inline
def _ratio_test(offers: Offers, basis: KeyedBasis, box: Box, short: float) -> Entering:
    """Move the prices until the groups that change keys make up for what is `short`, or until something must enter."""
    stop, heap, size, passed = _first_free_resource(basis), box.heap, 0, 0
    for found in range(search(offers, box, basis.direction)):
        group = offers.groups[box.found[found]]
        step, rate, option = _next_breakpoint(offers, basis, box, group.key)
        if step < stop.step and group.members > 0:
            stop = Entering(step, option, NONE, 0)
        elif step < stop.step:
            heap[size].step, heap[size].rate, heap[size].option = step, rate, option
            size += 1
    for node in range(size // 2 - 1, -1, -1):
        _sift(heap, node, size, (heap[node].step, heap[node].rate, heap[node].option))
    while size > 0 and heap[0].step < stop.step:
        option = heap[0].option
        short -= heap[0].rate * offers.groups[offers.options[option].group].weight
        if short <= 0.0:
            return Entering(heap[0].step, option, NONE, passed)
        box.passed[passed], passed = option, passed + 1
        _sift(heap, 0, size, _next_breakpoint(offers, basis, box, option))
    return Entering(stop.step, stop.option, stop.resource, passed)


@inline
def _first_free_resource(basis: KeyedBasis) -> Entering:
    """The first price to fall to zero."""
    least, resource = np.inf, NONE
    for i in range(len(basis.rows)):
        if basis.direction[i] < 0.0 and not basis.resources[i].spare:
            step = max(basis.prices[i], 0.0) / -basis.direction[i]
            if step < least:
                least, resource = step, i
    return Entering(least, NONE, resource, 0)


@inline
def _next_breakpoint(offers: Offers, basis: KeyedBasis, box: Box, best: int) -> tuple[float, float, int]:
    """The step at which another option of its group overtakes the `best`, the rate at which it does, and which."""
    group = offers.groups[offers.options[best].group]
    rise, rise_terms = priced(offers, best, basis.direction)
    least, fastest, first = np.inf, 0.0, NONE
    for listed in range(group.listed_first, group.listed_last):
        option = box.options[listed]
        own_rise, terms = priced(offers, option, basis.direction)
        rate = rise - own_rise
        if rate > _PIVOT * (rise_terms + terms) and not offers.options[option].basic:
            step = max(margin(offers, best, basis.prices) - margin(offers, option, basis.prices), 0.0) / rate
            if step < least or (step == least and rate > fastest):
                least, fastest, first = step, rate, option
    return least, fastest, first


@inline
def _sift(heap: Array, node: int, size: int, breakpoint: tuple[float, float, int]) -> None:
    """Put a breakpoint in the place of `node`, and let it sink."""
    while 2 * node + 1 < size:
        child = 2 * node + 1
        child += child + 1 < size and heap[child + 1].step < heap[child].step
        if heap[child].step >= breakpoint[0]:
            break
        heap[node].step, heap[node].rate, heap[node].option = heap[child].step, heap[child].rate, heap[child].option
        node = child
    heap[node].step, heap[node].rate, heap[node].option = breakpoint


@inline
def _exchange(offers: Offers, basis: KeyedBasis, box: Box, row: int, entering: Entering) -> bool:
    """Take the step. False if the pivot turns out to be rounding."""
    for k in range(entering.passed):
        make_key(offers, basis, box.passed[k])
    update_values(basis, np.bool_(False))
    load_column(offers, basis, np.int32(entering.option), np.int32(entering.resource))
    pivot, place = basis.column[row], basis.rows[row]
    basis.status[0].age += 1
    if not pivot < 0.0:
        return False
    _move_prices(offers, basis, entering, pivot)
    amount = basis.values[row] / pivot
    for r in range(len(basis.rows)):
        basis.values[r] = cleaned(basis.values[r] - amount * basis.column[r], basis.values[r])
    basis.values[row] = amount
    eliminate(basis, row)
    count_in(offers, basis, place, False)
    place.option, place.resource = entering.option, entering.resource
    count_in(offers, basis, place, True)
    return True


@inline
def _move_prices(offers: Offers, basis: KeyedBasis, entering: Entering, pivot: float) -> None:
    """Both sets of prices move until they price the entering variable exactly."""
    if entering.option == NONE:
        gap, exact_gap = basis.prices[entering.resource], basis.exact_prices[entering.resource]
    else:
        option, key = offers.options[entering.option], offers.options[key_of(offers, entering.option)]
        gap = key.perturbed - option.perturbed + above_key(offers, entering.option, basis.prices)[0]
        exact_gap = key.bid - option.bid + above_key(offers, entering.option, basis.exact_prices)[0]
    for prices, step in ((basis.prices, -gap / pivot), (basis.exact_prices, -exact_gap / pivot)):
        for i in range(len(prices)):
            prices[i] = cleaned(prices[i] + step * basis.direction[i], prices[i])


@no_alloc
def _residuals_are_small(offers: Offers, basis: KeyedBasis) -> bool:
    """Whether the values use up the capacity, and the prices are those of the members and not negative."""
    left, terms, money, small = basis.column, basis.terms, basis.status[0].money, True
    for i in range(len(left)):
        resource = basis.resources[i]
        left[i], terms[i] = resource.capacity - resource.used, abs(resource.capacity) + resource.turnover
        small &= basis.prices[i] * resource.unit >= -_OPTIMAL * money
    for r in range(len(left)):
        row, value = basis.rows[r], basis.values[r]
        small &= value >= 0.0
        if row.option == NONE:
            left[row.resource] -= value
            continue
        member, key = offers.options[row.option], offers.options[key_of(offers, row.option)]
        small &= value <= offers.groups[member.group].weight * (1 + _OPTIMAL)
        for part, sign in ((member, 1.0), (key, -1.0)):
            for e in range(part.first, part.last):
                left[offers.entries[e].resource] -= sign * value * offers.entries[e].amount
                terms[offers.entries[e].resource] += (value + _DUST) * abs(offers.entries[e].amount)
        extra, sizes = above_key(offers, row.option, basis.exact_prices)
        small &= abs(member.bid - key.bid - extra) <= _OPTIMAL * _DUST * (sizes + _DUST * money)
    for i in range(len(left)):
        small &= abs(left[i]) <= _OPTIMAL * terms[i]
    return small


@no_alloc
def _keys_are_best(offers: Offers, basis: KeyedBasis, box: Box) -> bool:
    """Whether no listed option has a larger margin than its key, among the groups whose exact prices have changed."""
    dust, best = _DUST * basis.status[0].money, True
    for i in range(len(box.checked)):
        basis.terms[i], box.checked[i] = basis.exact_prices[i] - box.checked[i], basis.exact_prices[i]
    for found in range(search(offers, box, basis.terms)):
        group = offers.groups[box.found[found]]
        key, (price, terms) = offers.options[group.key], priced(offers, group.key, basis.exact_prices)
        most = key.bid - price + _OPTIMAL * (abs(key.bid) + terms + dust)
        for k in range(group.listed_first, group.listed_last):
            price, terms = priced(offers, box.options[k], basis.exact_prices)
            best &= offers.options[box.options[k]].bid - price - _OPTIMAL * terms <= most
    return best
