"""The futures of an episode: other episodes, whose bids after this step stand for the bids to come.

`V_k(c)` is the hindsight value of what future `k` has after this step, with stock `c`.
"""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from baselines.effort import check_effort
from baselines.planning.base import Foresighted, Levels, as_priced, distribution_of, money_and_units, what_stays
from baselines.planning.places import Places, as_futures
from olp_gym.core import STEPS_LEFT, Instance, Problem, Rngs
from olp_gym.lp.remaining import remaining_lps
from olp_gym.policies.grid import Grid
from olp_gym.support import MAX_NUMBERS, Array, NotApplicable, integer

_COPIES = 4  # of a future's numbers, in it and its solver


class Outlook(NamedTuple):
    """The futures' LPs at one step and stock."""

    seen: int
    stock: Array
    duals: Array
    """A row for each future, in its own money."""
    prices: Array
    """The mean of the duals, each times its future's level."""


class Futures:
    """The `V_k` of one episode of `horizon` bids. `Places` tells what is left of each. The steps never go back.

    `levels` has a factor on the money of each future. It may be changed between steps, at no cost.
    """

    def __init__(self, instances: Sequence[Instance], horizon: int, exact: bool = True) -> None:
        self.levels, self.places, self._exact = np.ones(len(instances)), Places(instances, horizon, exact), exact
        self._lps = remaining_lps(self.places.futures)

    def _first(self, seen: int) -> Array | int:
        return seen + 1 if self._exact else self.places.gone

    def outlook(self, seen: int, stock: Array) -> Outlook:
        """Solve for what comes after the bid on show, before which came `seen` bids.

        Unless the horizon is exact, the `places` must have been moved to it.
        """
        stock = np.array(stock, float)
        duals = self._lps.solve(self._first(seen), stock)
        return Outlook(seen, stock, duals, self._mean(duals))

    def values(self, outlook: Outlook) -> Array:
        """Each `V_k`, times its level."""
        return self.levels * self._values(outlook, np.arange(len(self.levels)))

    def loss(self, before: Outlook, after: Outlook) -> float:
        """The mean of `V_k(before) - V_k(after)`, for two stocks at one step.

        `V_k` is concave, so the load's prices at the two stocks bracket the difference, and often settle it.
        """
        load = before.stock - after.stock
        losses, most = worth(load, before.duals), worth(load, after.duals)
        bent = np.flatnonzero(losses < most)
        losses[bent] = (self._values(before, bent) - self._values(after, bent)).clip(losses[bent], most[bent])
        return float(self._mean(losses))

    def _mean(self, each: Array) -> Array:
        if self._exact:
            return np.einsum("k,k...->...", self.levels, each) / len(each)
        return np.einsum("k,k...->...", self.levels * self.places.living, each) / self.places.living.sum()

    def _values(self, outlook: Outlook, which: Array) -> Array:
        """By duality: the stock at its prices, and what the bids offer above them."""
        surplus = self._lps.surplus(self._first(outlook.seen), outlook.duals, which)
        return worth(outlook.stock, outlook.duals[which]) + surplus


def worth(amounts: Array, prices: Array) -> Array:
    """`prices @ amounts` without BLAS, whose rounding differs between processors."""
    return np.einsum("...i,i->...", prices, amounts)


def draw_futures(problem: Problem, count: int, rng: np.random.Generator) -> list[Instance]:
    """The instances that stand for the future of one episode."""
    distribution, n = distribution_of(problem), problem.horizon
    first = distribution.sample(rng)
    if _COPIES * count * n * first.footprint / first.n > MAX_NUMBERS:
        raise NotApplicable(f"{count} futures of {n:,} bids are too many to hold; lower the option futures")
    return [first, *(distribution.sample(rng) for _ in range(count - 1))]


class FuturesPolicy(Foresighted):
    """Each episode's `Futures` are drawn from its own generator, or are the last of its past instances."""

    grid: ClassVar[Grid] = {"futures": (32, 64), "level": (True, False)}
    max_batch = 1  # the solvers of one episode fill the processor's cache

    def __init__(
        self, futures: int = 32, fit: str = "part", ties: str = "accept", knows: str | None = None, level: bool = True
    ) -> None:
        super().__init__(fit, ties, knows, level)
        self.futures = integer("futures", futures)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._episodes, self._levels = [], []
        for e, rng in enumerate(rngs):
            if problem.history:
                instances = as_futures(problem.history[e][-self.futures :], problem.horizon, problem.exact)
                self._levels += [Levels(list(map(money_and_units, instances)), self.layout)] if self.level else []
            else:
                instances = draw_futures(problem, self.futures, rng)
            instances = [as_priced(what_stays(each), self.rule, rng) for each in instances]
            self._episodes.append(Futures(instances, problem.horizon, problem.exact))

    def check_effort(self, observations: Array, every: int | None = None) -> None:
        """At the first bid, refuse an episode that would not end. `every` is the option of that name, if it has one."""
        if not self.seen(observations):
            n, futures = self.problem.horizon, len(self._episodes[0].levels)
            options = {"every": every} if every else {"futures": futures}
            check_effort(self.layout, observations, futures * (n // (every or 1)), n / 2, options=options)

    def follow_levels(self, observations: Array) -> None:
        """Bring the futures' levels, and their places, to the bids on show. Call it once for each bid."""
        for e, futures in enumerate(self._episodes):
            futures.places.move(self.seen(observations), observations[e, STEPS_LEFT])
            if self._levels:
                futures.levels = self._levels[e].update(observations[e], futures.places.gone)
