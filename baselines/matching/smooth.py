"""Prices from the LP with entropy, which tell apart options whose plain duals are equal."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from baselines.matching.entropy import squash, sweep
from baselines.matching.offers import offers_of, offers_shown
from baselines.matching.sample import Sample
from baselines.planning.base import why_not
from olp_gym.core import STEPS_LEFT, Instance, Problem, Rngs
from olp_gym.core.kinds import Bundle, Matching, Options
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.grid import Grid
from olp_gym.support import Array, NotApplicable, choice, integer, positive

_SAMPLED_BIDS, _FIRST_SWEEPS = 20_000, 30


class _Outlook:
    """The bids that stand for those to come in one episode, and its prices before they are squashed."""

    def __init__(self, m: int, others: Sequence[Instance], stationary: bool, rng: np.random.Generator) -> None:
        self.sample, self.prices = Sample(m, rng), np.zeros(m)
        keys = [self.sample.add(offers_of(other), other.n) for other in others]
        timed = ((place / len(each), key) for each in keys for place, key in enumerate(each))
        self._to_pass = [] if stationary else sorted(timed, reverse=True)

    def pass_to(self, progress: float) -> None:
        """Drop the bids that came before this share of their own episode."""
        while self._to_pass and self._to_pass[-1][0] < progress:
            self.sample.remove(self._to_pass.pop()[1])


class Smooth(PricePolicy):
    """Prices that rise gradually as a resource gets scarce, from an LP with entropy.

    Each option must use one resource. The LP, in `entropy`, is of the bids expected from now on.

    Args:
        knows: `nothing` expects bids like those seen, `history` like those that past episodes still had at this point,
            and `distribution` like those of the scenario.
        temperature: τ is this much of the mean offer, over the root of how many options a resource's stock covers.
        sweeps: how often the prices are improved at each bid.
    """

    kinds = (Bundle, Matching, Options)
    grid: ClassVar[Grid] = {"temperature": (0.03, 0.1, 0.3, 1.0), "sweeps": (1, 2)}

    def __init__(
        self, knows: str = "nothing", temperature: float = 0.3, sweeps: int = 1, fit: str = "part", ties: str = "reject"
    ) -> None:
        super().__init__(fit, ties)
        self.knows = choice("knows", knows, ("nothing", "history", "distribution"))
        self.temperature, self.sweeps = positive("temperature", temperature), integer("sweeps", sweeps)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        if self.knows != "nothing" and not getattr(problem, self.knows):
            raise NotApplicable(why_not([self.knows]))
        self._outlooks = [_Outlook(self.layout.m, *self._others(e, rng), rng) for e, rng in enumerate(rngs)]

    def _others(self, episode: int, rng: np.random.Generator) -> tuple[Sequence[Instance], bool]:
        """The episodes that it knows of, and whether their bids are as likely at one step as at another."""
        history, distribution = self.problem.history, self.problem.distribution
        if self.knows == "history" and history:
            return history[episode], False
        if self.knows == "distribution" and distribution:
            drawn = [distribution.pool or distribution.sample(rng)]
            more = 0 if distribution.pool else math.ceil(_SAMPLED_BIDS / drawn[0].n) - 1
            drawn += [distribution.sample(rng) for _ in range(more)]
            return drawn, distribution.stationary
        return [], True

    def price(self, observations: Array) -> Array:
        seen = self.seen(observations)
        for e, (outlook, observation) in enumerate(zip(self._outlooks, observations, strict=True)):
            offers, steps_left = offers_shown(self.layout, observation[None]), observation[STEPS_LEFT]
            if self.knows == "nothing":
                outlook.sample.add(offers, 1)
            else:
                outlook.sample.note(offers)
                outlook.pass_to((seen + 1) / (seen + steps_left))
            if (stock := observation[self.layout.remaining])[offers.resource].any():
                self._improve(outlook, stock, steps_left - 1, seen)
                squash(outlook.prices, outlook.sample.ceilings, self.prices[e])
        return self.prices

    def _improve(self, outlook: _Outlook, stock: Array, to_come: float, seen: int) -> None:
        table, (money, unit) = outlook.sample.table, outlook.sample.usual
        temperature = self.temperature * money / math.sqrt(max(stock.mean() / unit, 1.0))
        for _ in range(self.sweeps if seen else _FIRST_SWEEPS):
            sweep(table, to_come / max(table.counts.sum(), 1), stock, unit, temperature, outlook.prices)
