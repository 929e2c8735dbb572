"""The basis of an LP over groups of options, with generalised upper bounds (Dantzig and Van Slyke).

Each group has a key option, which gets all of the group's weight that its members, the options in the basis, do not.
So the basis has a row for each resource and none for a group. A member's column is its bundle less its key's.
"""

from typing import Any, NamedTuple

import numpy as np

from olp_gym._jit import inline, no_alloc
from olp_gym.lp.options.offers import Offers, priced
from olp_gym.support import Array, record_type

NONE = -1
FEASIBLE = 1e-13  # of the terms of a value, which may be rounding
_CANCELLED = 1e-12  # a sum that is this much smaller than its terms is zero
_STALE = 100.0  # times as much has passed through a sum as it holds

_ROW = record_type(
    option=np.int32,  # the member here, or NONE
    resource=np.int32,  # the resource whose slack is here, or NONE
    former=np.int32,  # the member that was here before `invert`
)
_RESOURCE = record_type(
    capacity=np.float64,
    used=np.float64,  # by the keys, each with its group's whole weight
    turnover=np.float64,  # the sizes of all that was added to `used`, or taken from it
    counted=np.float64,  # the turnover at the last recount
    valued_at=np.float64,  # the capacity less `used` that the values stand for
    unit=np.float64,  # its largest demand
    spare=np.bool_,  # whether its slack is in the basis
)
_STATUS = record_type(
    age=np.int64,  # pivots since the inverse was computed
    earned=np.float64,  # by the keys, each with its group's whole weight
    money=np.float64,  # the largest bid that was a member
)


class KeyedBasis(NamedTuple):
    status: Array
    """One record."""
    rows: Array
    resources: Array
    inverse: Array
    """By resource and row: the transpose, in which every update runs along memory."""
    values: Array
    norms: Array
    """The squared length of each row of the inverse, in the resources' units."""
    prices: Array
    """For the perturbed bids, which steer the pivots."""
    exact_prices: Array
    direction: Array
    """The inverse's row that is leaving, along which the prices move."""
    column: Array
    """The column that is entering, in terms of the basis."""
    terms: Array
    """Scratch."""


def new_basis(m: int) -> KeyedBasis:
    """All slacks. It needs `invert` before its first use, as its age says."""
    status, rows, resources = np.zeros(1, _STATUS), np.zeros(m, _ROW), np.zeros(m, _RESOURCE)
    status["age"], rows["option"], resources["spare"] = 2**62, NONE, True
    return KeyedBasis(status, rows, resources, np.zeros((m, m)), *np.zeros((7, m)))


@inline
def cleaned(total: float, terms: float) -> float:
    """Zero for what only rounding left, which keeps the inverse sparse at any scale."""
    return total if abs(total) > _CANCELLED * abs(terms) else 0.0


@inline
def key_of(offers: Offers, option: int) -> int:
    return offers.groups[offers.options[option].group].key


@inline
def use(offers: Offers, basis: KeyedBasis, option: int, weight: float) -> None:
    """Count `weight` more of a key's bundle as used."""
    basis.status[0].earned += weight * offers.options[option].bid
    for e in range(offers.options[option].first, offers.options[option].last):
        amount, resource = offers.entries[e].amount, basis.resources[offers.entries[e].resource]
        resource.used += weight * amount
        resource.turnover += abs(weight * amount)
        resource.unit = max(resource.unit, abs(amount))


@inline
def make_key(offers: Offers, basis: KeyedBasis, option: int) -> None:
    group = offers.groups[offers.options[option].group]
    use(offers, basis, group.key, -group.weight)
    use(offers, basis, option, group.weight)
    group.key = option


@no_alloc
def recount_if_stale(offers: Offers, basis: KeyedBasis) -> bool:
    """Sum the keys' use afresh if rounding could have spoilt it, and say whether it could."""
    stale = False
    for resource in basis.resources:
        held = resource.capacity + abs(resource.used)
        stale |= resource.turnover > max(_STALE * held, resource.counted)
    if stale:
        basis.status[0].earned = 0.0
        for resource in basis.resources:
            resource.used = resource.turnover = 0.0
        for g in range(offers.counts[0].groups):
            use(offers, basis, offers.groups[g].key, offers.groups[g].weight)
        for resource in basis.resources:
            resource.counted = resource.turnover
    return stale


@no_alloc
def update_values(basis: KeyedBasis, afresh: bool) -> None:
    """Bring the values up to date with the capacity and the keys."""
    values = basis.values
    for r in range(len(values) if afresh else 0):
        values[r] = basis.resources[r].valued_at = 0.0
    for i in range(len(values)):
        resource = basis.resources[i]
        left = resource.capacity - resource.used
        change, resource.valued_at = left - resource.valued_at, left
        for r in range(len(values) if change != 0.0 else 0):
            values[r] += change * basis.inverse[i, r]


@no_alloc
def swap_key(offers: Offers, basis: KeyedBasis, row: int) -> None:
    """Let the member at `row` and its key change places. The solution stays the same."""
    member, old = offers.options[basis.rows[row].option], key_of(offers, basis.rows[row].option)
    value = offers.groups[member.group].weight
    for i in range(len(basis.rows)):
        basis.column[i] = basis.terms[i] = 0.0
    for r in range(len(basis.rows)):
        if basis.rows[r].option != NONE and offers.options[basis.rows[r].option].group == member.group:
            value -= basis.values[r]
            for i in range(len(basis.rows)):
                basis.column[i] -= basis.inverse[i, r]
                basis.terms[i] += abs(basis.inverse[i, r])
    make_key(offers, basis, basis.rows[row].option)
    for i in range(len(basis.rows)):
        basis.inverse[i, row] = cleaned(basis.column[i], basis.terms[i])
        basis.resources[i].valued_at = basis.resources[i].capacity - basis.resources[i].used
    member.basic, offers.options[old].basic = False, True
    basis.rows[row].option, basis.values[row] = old, value


@no_alloc
def load_column(offers: Offers, basis: KeyedBasis, option: int, resource: int) -> None:
    """Set `column` for an option, or if that is NONE for a resource's slack."""
    column, terms = basis.column, basis.terms
    for r in range(len(column)):
        column[r], terms[r] = basis.inverse[resource, r] if option == NONE else 0.0, 0.0
    if option == NONE:
        return
    for part, sign in ((offers.options[option], 1.0), (offers.options[key_of(offers, option)], -1.0)):
        for e in range(part.first, part.last):
            i, amount = offers.entries[e].resource, sign * offers.entries[e].amount
            for r in range(len(column)):
                column[r] += amount * basis.inverse[i, r]
                terms[r] += abs(amount * basis.inverse[i, r])
    for r in range(len(column)):
        column[r] = cleaned(column[r], terms[r])


@no_alloc
def eliminate(basis: KeyedBasis, row: int) -> None:
    """Update the inverse and its norms for `column` in the place of `row`."""
    inverse, column, norms, length = basis.inverse, basis.column, basis.norms, 0.0
    for i in range(len(column)):
        if inverse[i, row] != 0.0:
            factor, weight = inverse[i, row] / column[row], basis.resources[i].unit ** 2
            for r in range(len(column)):
                old = inverse[i, r]
                inverse[i, r] = new = cleaned(old - factor * column[r], old)
                norms[r] += weight * (new * new - old * old)
            inverse[i, row], length = factor, length + weight * factor**2
    norms[row] = length


@inline
def count_in(offers: Offers, basis: KeyedBasis, row: Any, basic: bool) -> None:
    """Note that the variable at a `row` enters the basis, or leaves it."""
    if row.option == NONE:
        basis.resources[row.resource].spare = basic
    else:
        option, status = offers.options[row.option], basis.status[0]
        option.basic = basic
        offers.groups[option.group].members += 1 if basic else -1
        status.money = max(status.money, abs(option.bid), abs(offers.options[key_of(offers, row.option)].bid))


@no_alloc
def invert(offers: Offers, basis: KeyedBasis) -> bool:
    """Compute the inverse afresh, and the values and prices from it. False if the basis is singular."""
    m = len(basis.rows)
    for i in range(m):
        row = basis.rows[i]
        row.former, row.option, row.resource = row.option, NONE, i
        for r in range(m):
            basis.inverse[i, r] = r == i
        basis.norms[i] = basis.resources[i].unit ** 2
    for i in range(m):
        if basis.rows[i].former != NONE:
            load_column(offers, basis, basis.rows[i].former, basis.rows[i].resource)
            place = _best_place(basis)
            if place == NONE:
                return False
            eliminate(basis, place)
            basis.rows[place].option, basis.rows[place].resource = basis.rows[i].former, NONE
    basis.status[0].age = 0
    update_values(basis, np.bool_(True))
    _reprice(offers, basis)
    return True


@inline
def _best_place(basis: KeyedBasis) -> int:
    """The row of the largest pivot among the slacks that have yet to leave."""
    best, largest = NONE, 0.0
    for r in range(len(basis.rows)):
        size = abs(basis.column[r]) / max(basis.resources[r].unit, 1e-150)
        if basis.rows[r].option == NONE and not basis.resources[r].spare and size > largest:
            best, largest = r, size
    return best


@inline
def _reprice(offers: Offers, basis: KeyedBasis) -> None:
    for i in range(len(basis.rows)):
        basis.prices[i] = basis.exact_prices[i] = 0.0
    for r in range(len(basis.rows)):
        if basis.rows[r].option != NONE:
            member, key = offers.options[basis.rows[r].option], offers.options[key_of(offers, basis.rows[r].option)]
            for i in range(len(basis.rows)):
                basis.prices[i] += basis.inverse[i, r] * (member.perturbed - key.perturbed)
                basis.exact_prices[i] += basis.inverse[i, r] * (member.bid - key.bid)


@inline
def above_key(offers: Offers, option: int, prices: Array) -> tuple[float, float]:
    """How much more the option's bundle costs than its key's, and the size of the terms."""
    (ours, our_terms), (keys, key_terms) = (
        priced(offers, option, prices),
        priced(offers, key_of(offers, option), prices),
    )
    return ours - keys, our_terms + key_terms


@no_alloc
def value_of(offers: Offers, basis: KeyedBasis) -> float:
    """What the solution earns: the keys' offers, and what each member offers above its key."""
    value = basis.status[0].earned
    for r in range(len(basis.rows)):
        member = basis.rows[r].option
        if member != NONE:
            value += basis.values[r] * (offers.options[member].bid - offers.options[key_of(offers, member)].bid)
    return value


def option_amounts(offers: Offers, basis: KeyedBasis) -> Array:
    """How much the solution has of each option, without what only rounding left."""
    counts, filled = offers.counts[0], basis.rows["option"] != NONE
    groups, amounts = offers.groups[: counts.groups], np.zeros(counts.options)
    resources, rows = basis.resources, np.flatnonzero(filled)
    rounding = FEASIBLE * ((resources["capacity"] + resources["turnover"]) @ np.abs(basis.inverse[:, rows]))
    members, values = basis.rows["option"][rows], np.where(basis.values[rows] > rounding, basis.values[rows], 0.0)
    amounts[members] = values
    rest = groups["weight"] - np.bincount(offers.options["group"][members], values, counts.groups)
    amounts[groups["key"]] = np.where(rest > FEASIBLE * groups["weight"], rest, 0.0)
    return amounts
