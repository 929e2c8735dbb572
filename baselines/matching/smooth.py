"""Prices from the LP with entropy, which tell apart options whose plain duals are equal."""

import math
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from baselines.matching.entropy import SOLD_OUT, loads, shortlist, squash, step
from baselines.matching.offers import offers_of, offers_shown
from baselines.matching.sample import Sample
from baselines.planning.base import why_not
from olp_gym._jit import FastCall
from olp_gym.core import STEPS_LEFT, Bundle, Instance, Matching, Options, Problem, Rngs
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.grid import Grid
from olp_gym.support import Array, NotApplicable, choice, flag, integer, positive

_SAMPLED_BIDS, _WHOLE = 20_000, 10**9  # the second is the count of a kind that is certain
_BETWEEN_SHORTLISTS = 16  # sweeps
_DOUBT, _GUESSED_LOAD, _GUESSED_PRICE = 3.0, 0.9, 0.25  # of the guess, in `_doubted`
_MOST_THAT_FITS = 1.25  # demand over stock, beyond which the guess is seen to be wrong


class _Pace(NamedTuple):
    temperature: float
    sweeps: int
    first_sweeps: int
    longest_step: float
    """In units of τ. The prices of an option's resources move at once, and together they would overshoot."""
    own_weight: float


_LOADS, _STEP = FastCall(loads), FastCall(step)
_WARM, _COLD = _Pace(0.3, 1, 30, math.inf, 0.5), _Pace(0.2, 2, 100, 1.0, 0.0)


class _Outlook:
    """The bids that stand for those to come in one episode, and its prices before they are squashed."""

    def __init__(self, m: int, rng: np.random.Generator) -> None:
        self.sample, self.prices, self._to_pass = Sample(m, rng), np.zeros(m), list[tuple[float, bytes]]()
        self.cold_sweeps, self._in_stock = 0, 0
        self.asked = 0.0
        """The units in the best offers of the bids so far."""

    def is_shortlist_due(self, in_stock: int) -> bool:
        """Count a sweep. A shortlist is out of date after some, and when the number of resources `in_stock` changes."""
        is_due = self.cold_sweeps % _BETWEEN_SHORTLISTS == 0 or in_stock != self._in_stock
        self.cold_sweeps, self._in_stock = self.cold_sweeps + 1, in_stock
        return is_due

    def expect(self, others: Sequence[Instance], stationary: bool, several: bool) -> None:
        """Add these episodes. Unless they are `stationary`, each of their bids passes in its time."""
        keys = [self.sample.add(offers_of(other, several), other.n) for other in others]
        timed = ((place / len(each), key) for each in keys for place, key in enumerate(each))
        self._to_pass = [] if stationary else sorted(timed, reverse=True)

    def pass_to(self, progress: float) -> None:
        """Drop the bids that came before this share of their own episode."""
        while self._to_pass and self._to_pass[-1][0] < progress:
            self.sample.remove(self._to_pass.pop()[1])


class Smooth(PricePolicy):
    """Prices that rise gradually as a resource gets scarce, from an LP with entropy.

    The LP, in `entropy`, is of the bids expected from now on. The pace is `_COLD` where options use several resources
    or the scenario has finitely many kinds of bid, and otherwise `_WARM`.

    Args:
        knows: `nothing` expects bids like those seen, `history` like those that past episodes still had at this point,
            and `distribution` like those of the scenario.
        temperature: τ is this much of the mean offer, or when cold of the offers' standard deviation, over the root of
            how many options a resource's stock covers.
        sweeps: how often the prices are improved at each bid.
        guess: whether, when cold and knowing nothing, it guesses that the stock was laid in to fit demand. It drops the
            guess while the bids so far ask for clearly more.
    """

    kinds = (Bundle, Matching, Options)
    grid: ClassVar[Grid] = {"temperature": (0.03, 0.1, 0.2, 0.3, 1.0), "sweeps": (1, 2), "guess": (True, False)}
    _is_general = True

    def __init__(
        self,
        knows: str = "nothing",
        temperature: float | None = None,
        sweeps: int | None = None,
        fit: str = "part",
        ties: str = "reject",
        guess: bool = True,
    ) -> None:
        super().__init__(fit, ties)
        self.knows, self.guess = choice("knows", knows, ("nothing", "history", "distribution")), flag("guess", guess)
        self.temperature = None if temperature is None else positive("temperature", temperature)
        self.sweeps = None if sweeps is None else integer("sweeps", sweeps)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        if self.knows != "nothing" and not getattr(problem, self.knows):
            raise NotApplicable(why_not([self.knows]))
        self._outlooks = [self._outlook(e, rng) for e, rng in enumerate(rngs)]

    def _outlook(self, episode: int, rng: np.random.Generator) -> _Outlook:
        outlook, history, known = _Outlook(self.layout.m, rng), self.problem.history, self.problem.distribution
        if self.knows == "history" and history:
            outlook.expect(history[episode], False, self._is_general)
        elif self.knows == "distribution" and known:
            if self._is_general and known.products and known.stationary:
                kinds = Instance(known.products.bids, known.products.demand, self.problem.capacity)
                counts = np.rint(known.products.probability[0] * _WHOLE).astype(int).tolist()
                outlook.sample.add(offers_of(kinds, True), kinds.n + 1, [*counts, max(_WHOLE - sum(counts), 0)])
                return outlook
            drawn = [known.pool or known.sample(rng)]
            more = 0 if known.pool else math.ceil(_SAMPLED_BIDS / drawn[0].n) - 1
            outlook.expect(drawn + [known.sample(rng) for _ in range(more)], known.stationary, self._is_general)
        return outlook

    def price(self, observations: Array) -> Array:
        seen = self.seen(observations)
        for e, (outlook, observation) in enumerate(zip(self._outlooks, observations, strict=True)):
            offers, steps_left = offers_shown(self.layout, observation[None], self._is_general), observation[STEPS_LEFT]
            if self.knows == "nothing":
                outlook.sample.add(offers, 1)
                best = offers.option[offers.money.argmax()] if len(offers.money) else -1
                outlook.asked += offers.amount[offers.option == best].sum()
            else:
                outlook.sample.note(offers)
                outlook.pass_to((seen + 1) / (seen + steps_left))
            if (stock := observation[self.layout.remaining])[offers.resource].any():
                self._improve(outlook, stock.copy(), steps_left - 1, seen)
                squash(outlook.prices, outlook.sample.ceilings, self.prices[e])
        return self.prices

    def _improve(self, outlook: _Outlook, stock: Array, to_come: float, seen: int) -> None:
        table, (money, unit, square) = outlook.sample.table, outlook.sample.usual
        is_cold = self._is_general and (self.problem.finite or outlook.sample.has_bundles)
        pace, has_begun = (_COLD, outlook.cold_sweeps) if is_cold else (_WARM, seen)
        scale = math.sqrt(square - money**2) if is_cold and square > money**2 * (1 + 1e-6) else money
        temperature = (self.temperature or pace.temperature) * scale / math.sqrt(max(stock.mean() / unit, 1.0))
        per_count, has_stock = to_come / max(table.kinds["count"].sum(), 1), stock > SOLD_OUT * unit
        progress = (seen + 1) / (seen + 1 + to_come)
        fits = outlook.asked < _MOST_THAT_FITS * progress * self.problem.capacity.sum()
        for _ in range((self.sweeps or pace.sweeps) if has_begun else pace.first_sweeps):
            prices = np.where(has_stock, outlook.prices, np.inf)
            if is_cold and outlook.is_shortlist_due(int(has_stock.sum())):
                shortlist(table, temperature, prices)
            load = _LOADS.call(table, per_count, stock, temperature, pace.own_weight, prices)
            if is_cold and self.guess and self.knows == "nothing" and fits:
                load = self._doubted(load, outlook.prices * unit / money, unit, progress)
            _STEP.call(load, stock, unit, temperature, pace.longest_step, outlook.prices)

    def _doubted(self, load: Array, dearness: Array, unit: float, progress: float) -> Array:
        """A resource's `load` is trusted as far as its demand should have shown by now. The rest is the guess."""
        due, guessed = self.problem.capacity * progress / unit, self.problem.capacity * (1 - progress) * _GUESSED_LOAD
        return (due * load + _DOUBT * guessed * np.exp(-dearness / _GUESSED_PRICE)) / (due + _DOUBT)
