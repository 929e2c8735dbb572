"""The regret of each decision.

Let `V_t(s)` be the hindsight LP of an episode's bids from `t` on, with stock `s`. The most that the episode can still
come to is its revenue so far plus `V_t(s_t)`. That bound starts at the optimum and ends at the revenue, and a step's
regret is how far it falls: `V_t(s_t) - r_t - V_{t+1}(s_{t+1})`, the compensated coupling of Vera and Banerjee.

With outcomes the bound is `W_t`: the real pay of the accepted bids less the cost of turning them all away, plus the LP
on the real capacity of those bids at that cost and of the later ones at their real pay.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from olp_gym.core import Instance, Layout
from olp_gym.lp.base.highs import SolverError
from olp_gym.lp.bundle.stack import StackedLPs
from olp_gym.lp.remaining import empty_lps, remaining_lps
from olp_gym.support import Array

_ROUNDING, _IMPOSSIBLE = 1e-12, 1e-6  # of an episode's money


class Position(NamedTuple):
    """Where some episodes stand. Each field has a row for each of `which`."""

    which: Array
    steps: Array
    remaining: Array
    revenue: Array


class StepRegrets:
    """Follows the bounds of `count` episodes. It takes one warm solve for each step."""

    def __init__(self, layout: Layout, count: int) -> None:
        self._lps = empty_lps(layout, count)
        self._bounds, self._largest_offers = np.zeros((2, count))

    def load(self, index: int, instance: Instance) -> None:
        """Put a new episode at `index`. It needs `start` before its first `advance`."""
        self._lps.load(index, instance)
        self._largest_offers[index] = np.abs(instance.bids).max()

    def start(self, at: Position) -> None:
        """Count regret from here."""
        self._bounds[at.which] = self._bounds_at(at)

    def advance(self, at: Position) -> Array:
        """The regret that these episodes have added since the last call."""
        before = self._bounds[at.which]
        regrets = before - self._bounds_at(at)
        money = np.abs(before) + np.abs(at.revenue) + self._largest_offers[at.which]
        if not (regrets >= -_IMPOSSIBLE * money).all():
            raise SolverError(
                "the regret of a step could not be found: the episode's numbers differ by more orders of magnitude "
                "than floating point can add up"
            )
        regrets[regrets <= _ROUNDING * money] = 0.0
        self._bounds[at.which] = before - regrets
        return regrets

    def _bounds_at(self, at: Position) -> Array:
        return at.revenue + self._lps.values(at.which, at.steps, at.remaining)


class BookedRegrets(StepRegrets):
    """For episodes with outcomes. `accepted()` gives a row of the fractions so far for each episode."""

    _lps: StackedLPs

    def __init__(self, layout: Layout, count: int, accepted: Callable[[], Array]) -> None:
        self._lps, self._accepted, self._counted = StackedLPs(count, layout.m), accepted, np.zeros(count, int)
        self._bounds, self._largest_offers, self._owed = np.zeros((3, count))
        self._capacities, self._costs = np.zeros((count, layout.m)), np.zeros((count, 0))

    def load(self, index: int, instance: Instance) -> None:
        assert instance.outcomes
        self._lps.load(index, instance.as_it_turned_out(), spare=instance.n)
        if (more := instance.n - self._costs.shape[1]) > 0:
            self._costs = np.pad(self._costs, ((0, 0), (0, more)))
        self._costs[index, : instance.n], self._capacities[index] = instance.outcomes.cost, instance.outcomes.capacity
        self._largest_offers[index], self._owed[index], self._counted[index] = np.abs(self._costs[index]).max(), 0, 0

    def _bounds_at(self, at: Position) -> Array:
        while len(behind := at.which[self._counted[at.which] < at.steps]):
            fractions = self._accepted()[behind, self._counted[behind]]
            which, fractions = behind[fractions > 0], fractions[fractions > 0]
            pay, demand = self._lps.bids_at(which, self._counted[which])
            costs = self._costs[which, self._counted[which]]
            self._lps.add(which, costs, demand, fractions)
            self._owed[which] += fractions * (costs - pay)
            self._counted[behind] += 1
        return self._lps.values(at.which, at.steps, self._capacities[at.which]) - self._owed[at.which]


def regrets_of(instance: Instance, fractions: Array, rewards: Array, remaining: Array) -> Array:
    """The regret of each step of a played episode, from its fractions, its rewards and the stock after each."""
    layout, only, revenue = instance.layout, np.zeros(1, int), np.cumsum(rewards)
    regrets = BookedRegrets(layout, 1, lambda: fractions[None]) if instance.outcomes else StepRegrets(layout, 1)
    regrets.load(0, instance)
    regrets.start(Position(only, np.zeros(1, int), instance.capacity[None], np.zeros(1)))
    positions = (Position(only, np.array([t + 1]), remaining[t, None], revenue[t]) for t in range(instance.n))
    return np.concatenate(list(map(regrets.advance, positions)))


def costs_of_sales(instance: Instance, steps: Array, before: Array, after: Array) -> Array:
    """`V_{t+1}(s) - V_{t+1}(s')` for each of the rising `steps`, with its rows of the stock before and after a sale.

    A sale's regret is this cost less its reward where that is positive, and otherwise refusing it has the opposite.
    """
    lps, both = remaining_lps([instance, instance]), np.arange(2)
    sales = zip(steps, before, after, strict=True)
    values = [lps.values(both, np.full(2, t + 1), np.array(stocks)) for t, *stocks in sales]
    return np.reshape(values, (-1, 2)) @ [1.0, -1.0]
