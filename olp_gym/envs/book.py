"""The accepted bids of episodes with outcomes: how each turns out, when that is known, and who is turned away."""

from typing import NamedTuple

import numpy as np

from olp_gym._jit import FastCall, no_alloc
from olp_gym.core import Instance, dense, remaining_of
from olp_gym.envs.kernel import HORIZON, REMAINING, REVENUE, STEP
from olp_gym.lp.serving import BUMPED, COST, DEMAND, bumped
from olp_gym.support import Array, record_type
from olp_gym.support.limits import MAX_BATCH_NUMBERS, check_limit

_NONE = -1
_ENTRY = record_type(
    more_pay=float,  # than it showed
    known_after=int,  # the bid after whose step its outcome is known
    # The accepted bids whose outcomes are known after one step form a chain.
    first_due=int,  # after this bid's step
    next_due=int,  # after the same step as this bid's outcome
)


class _Pages(NamedTuple):
    """Each has an axis for the episodes, and one for their bids."""

    entries: Array
    accepted: Array
    terms: Array
    """`[cost, real demand]`."""
    unused: Array
    """The shown demand less the real one."""


class Book:
    """It follows the kernel's step, which has taken the shown terms, and corrects them as outcomes become known."""

    def __init__(self, count: int, m: int) -> None:
        self._pages = _Pages(*(np.empty((count, 0, *more), kind) for more, kind in _columns(m)))
        self._capacities, self._decided = np.zeros((count, m)), np.zeros(count, int)
        self._enter, self._correct = FastCall(_enter), FastCall(_correct)
        self.bumped = np.zeros(count, BUMPED)
        """What each place turned away in its last whole episode."""

    def accepted(self) -> Array:
        """The fraction of each bid so far. A row is written over only as its next episode is played."""
        return self._pages.accepted

    def load(self, index: int, instance: Instance) -> None:
        assert instance.outcomes
        if (more := instance.n - self._pages.accepted.shape[1]) > 0:
            numbers = len(self._decided) * instance.n * (2 * instance.m + 6)
            check_limit("numbers in the outcomes of one environment", numbers, MAX_BATCH_NUMBERS)
            added = (np.zeros((len(self._decided), more, *shape), kind) for shape, kind in _columns(instance.m))
            self._pages = _Pages(*(np.concatenate(pair, axis=1) for pair in zip(self._pages, added, strict=True)))
        pay, demand, cost, self._capacities[index], known_at = instance.outcomes.arrays
        self._enter.call(self._pages, index, instance.bids, dense(instance.bundles), pay, demand, cost, known_at)
        self._decided[index] = 0

    def after_step(self, states: Array, filled: Array, rewards: Array, observations: Array) -> None:
        """Add what has become known to the states, rewards and observations. The last step also pays the costs."""
        ends = np.zeros(len(states), bool)
        if self._correct.call(self._pages, self._decided, states, filled, rewards, observations, ends):
            pages, which = self._pages, np.flatnonzero(ends)
            found = bumped(pages.terms, pages.accepted, which, self._decided[which], self._capacities[which])
            self.bumped[which] = found
            rewards[which] -= found["cost"]
            states[which, REVENUE] -= found["cost"]


def _columns(m: int) -> list[tuple[tuple[int, ...], np.dtype | type]]:
    return [((), _ENTRY), ((), float), ((DEMAND + m,), float), ((m,), float)]


@no_alloc
def _enter(
    pages: _Pages, e: int, bids: Array, shown: Array, pay: Array, demand: Array, cost: Array, known_at: Array
) -> None:
    for j in range(len(bids)):
        entry = pages.entries[e, j]
        entry.more_pay, entry.known_after, entry.first_due = pay[j] - bids[j], known_at[j] - 1, _NONE
        pages.terms[e, j, COST] = cost[j]
        for i in range(demand.shape[1]):
            pages.terms[e, j, DEMAND + i], pages.unused[e, j, i] = demand[j, i], shown[j, i] - demand[j, i]


@no_alloc
def _correct(
    pages: _Pages, decided: Array, states: Array, filled: Array, rewards: Array, observations: Array, ends: Array
) -> int:
    """Mark the episodes that the step `ends`, and return their number. One that has not moved is left alone."""
    count = 0
    for e in range(len(states)):
        state, entries, accepted, t = states[e], pages.entries[e], pages.accepted[e], decided[e]
        if state[STEP] == t:
            continue
        decided[e], accepted[t], ends[e] = t + 1, filled[e, 0], t + 1 == state[HORIZON]
        if accepted[t] > 0.0:
            moment = entries[entries[t].known_after]
            entries[t].next_due, moment.first_due = moment.first_due, t
        j, shown = entries[t].first_due, remaining_of(observations[e], len(state) - REMAINING)
        while j != _NONE:
            rewards[e] += accepted[j] * entries[j].more_pay
            state[REVENUE] += accepted[j] * entries[j].more_pay
            for i in range(len(shown)):
                shown[i] = state[REMAINING + i] = state[REMAINING + i] + accepted[j] * pages.unused[e, j, i]
            j = entries[j].next_due
        count += ends[e]
    return count
