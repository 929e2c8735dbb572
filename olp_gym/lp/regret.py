"""The regret of each decision.

Let `V_t(s)` be the hindsight LP of an episode's bids from `t` on, with stock `s`. The most that the episode can still
come to is its revenue so far plus `V_t(s_t)`. That bound starts at the optimum and ends at the revenue, and a step's
regret is how far it falls: `V_t(s_t) - r_t - V_{t+1}(s_{t+1})`, the compensated coupling of Vera and Banerjee.
"""

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.core.layout import Layout
from olp_gym.lp.base.highs import SolverError
from olp_gym.lp.remaining import empty_lps, remaining_lps
from olp_gym.support.arrays import Array

_ROUNDING, _IMPOSSIBLE = 1e-12, 1e-6  # of an episode's money


class StepRegrets:
    """Follows the bounds of `count` episodes. It takes one warm solve for each step."""

    def __init__(self, layout: Layout, count: int) -> None:
        self._lps = empty_lps(layout, count)
        self._bounds, self._largest_offers = np.zeros((2, count))

    def load(self, index: int, instance: Instance) -> None:
        """Put a new episode at `index`. It needs `start` before its first `advance`."""
        self._lps.load(index, instance)
        self._largest_offers[index] = np.abs(instance.bids).max()

    def start(self, which: Array, steps: Array, remaining: Array, revenue: Array) -> None:
        """Count regret from here, where these episodes have decided so many `steps`."""
        self._bounds[which] = revenue + self._lps.values(which, steps, remaining)

    def advance(self, which: Array, steps: Array, remaining: Array, revenue: Array) -> Array:
        """The regret that these episodes have added since the last call."""
        before = self._bounds[which]
        regrets = before - (revenue + self._lps.values(which, steps, remaining))
        money = np.abs(before) + np.abs(revenue) + self._largest_offers[which]
        if not (regrets >= -_IMPOSSIBLE * money).all():
            raise SolverError(
                "the regret of a step could not be found: the episode's numbers differ by more orders of magnitude "
                "than floating point can add up"
            )
        regrets[regrets <= _ROUNDING * money] = 0.0
        self._bounds[which] = before - regrets
        return regrets


def regrets_of(instance: Instance, rewards: Array, remaining: Array) -> Array:
    """The regret of each step of a played episode, from its rewards and the stock after each."""
    regrets, only, revenue = StepRegrets(instance.layout, 1), np.zeros(1, int), np.cumsum(rewards)
    regrets.load(0, instance)
    regrets.start(only, np.zeros(1, int), instance.capacity[None], np.zeros(1))
    steps = np.arange(1, instance.n + 1)
    return np.concatenate([regrets.advance(only, steps[t, None], remaining[t, None], revenue[t]) for t in steps - 1])


def costs_of_sales(instance: Instance, steps: Array, before: Array, after: Array) -> Array:
    """`V_{t+1}(s) - V_{t+1}(s')` for each of the rising `steps`, with its rows of the stock before and after a sale.

    A sale's regret is this cost less its reward where that is positive, and otherwise refusing it has the opposite.
    """
    lps, both = remaining_lps([instance, instance]), np.arange(2)
    values = [
        lps.values(both, np.full(2, t + 1), np.array(stocks)) for t, *stocks in zip(steps, before, after, strict=True)
    ]
    return np.reshape(values, (-1, 2)) @ [1.0, -1.0]
