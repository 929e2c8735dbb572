"""Base classes for policies: what most keep, and the policy that only chooses prices."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np

from olp_gym.core import STEPS_LEFT, Kind, Problem, Rngs, Rule
from olp_gym.policies.grid import Grid
from olp_gym.support import Array, NotApplicable, OLPError


class Draws:
    """Random numbers for each bid of a batch. `draw(rng)` gives those of a run of bids, and then those of the next."""

    def __init__(self, draw: Callable[[np.random.Generator], Array], rngs: Rngs) -> None:
        self._draw, self._rngs, self._first = draw, rngs, 0
        self._run = np.array(list(map(draw, rngs)))

    def at(self, seen: int) -> Array:
        while seen - self._first >= self._run.shape[1]:
            self._first, self._run = self._first + self._run.shape[1], np.array(list(map(self._draw, self._rngs)))
        return self._run[:, seen - self._first]


class BasePolicy:
    """Keeps the problem, and starts with prices of zero."""

    knows = "nothing"
    kinds: ClassVar[tuple[type[Kind], ...] | None] = None
    """The kinds of bid that it plays, if not all."""
    twin: ClassVar[str] = ""
    """The policy to suggest for the others."""
    grid: ClassVar[Grid] = {}
    """The values of its options that `tune=true` tries. A price policy's `ties` need not be listed."""
    _shown = 0

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        if self.kinds is not None and not isinstance(problem.layout.kind, self.kinds):
            reason = f"it has no form for {type(problem.layout.kind).__name__.lower()} bids"
            raise NotApplicable(f"{reason}; use {self.twin}" if self.twin else reason)
        self.problem, self.layout, self._shown = problem, problem.layout, 0
        self.prices = np.zeros((len(rngs), problem.layout.resources))

    def count_bid(self) -> None:
        """The first thing that `act` does. An estimate of the bids left does not tell how many have come."""
        self._shown += 1

    def seen(self, observations: Array) -> int:
        """How many bids came before the one on show."""
        if self.problem.exact:
            return self.problem.horizon - int(observations[0, STEPS_LEFT])
        if not self._shown:
            raise OLPError("the horizon is a forecast, so seen() has to count: begin act() with self.count_bid()")
        return self._shown - 1


class PricePolicy(BasePolicy):
    """Plays every kind of bid by the one rule. A subclass defines `price`.

    Args:
        fit: `part` takes as much as fits, and `whole` only what fits whole.
        ties: `reject`, `accept` or `split`.
    """

    fit, ties = "part", "reject"

    def __init__(self, fit: str = "part", ties: str = "reject") -> None:
        self.fit, self.ties = fit, ties
        self.rule = Rule(fit, ties)  # it checks them

    def price(self, observations: Array) -> Array:
        """The prices for the bids on show, shape (batch, resources). `self.prices` holds the last ones."""
        raise NotImplementedError

    def rule_for(self, problem: Problem) -> Rule:
        """The rule of an episode."""
        return Rule(self.fit, self.ties)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self.rule, shape = self.rule_for(problem), (problem.horizon, self.layout.offers)
        self._jitter = Draws(partial(self.rule.jitter, shape=shape), rngs) if self.rule.ties == "split" else None

    def as_priced(self, observations: Array) -> Array:
        """The observations that both the prices and the rule go by."""
        if self._jitter is None:
            return observations
        jittered = observations.copy()
        jittered[:, : self.layout.offers] *= self._jitter.at(self.seen(observations))
        return jittered

    def act(self, observations: Array) -> Array:
        self.count_bid()
        observations = self.as_priced(observations)
        self.prices = np.asarray(self.price(observations), float)
        return self.rule.actions(observations, self.prices, self.layout, self.problem.integral)
