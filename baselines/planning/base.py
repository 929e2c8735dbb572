"""What the policies that plan ahead go by: the scenario's sampler, or else the episode's history."""

from collections.abc import Sequence

import numpy as np

from olp_gym.core import Distribution, Instance, Layout, Problem, Products, Rngs, Rule, trusted_instance
from olp_gym.policies.base import PricePolicy
from olp_gym.support import Array, NotApplicable, choice, flag

SOURCES = ("distribution", "history")


class Foresighted(PricePolicy):
    """A price policy that is given one of the two.

    Args:
        knows: `distribution` or `history`. By default the first of them that the scenario has.
        level: with a history, whether to scale its bids by the money per unit of demand so far, now over then.
    """

    knows = "distribution"

    def __init__(self, fit: str, ties: str, knows: str | None, level: bool) -> None:
        super().__init__(fit, ties)
        self.can_use = SOURCES if knows is None else (choice("knows", knows, SOURCES),)
        self.knows, self.level = self.can_use[0], flag("level", level)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        has = {"distribution": problem.distribution, "history": problem.history}
        usable = [source for source in self.can_use if has[source]]
        if not usable:
            raise NotApplicable(why_not(self.can_use))
        self.knows = usable[0]
        super().reset(problem, rngs)


def why_not(sources: Sequence[str]) -> str:
    if sources == ("history",):
        return "it needs a history: pass --history, and on a log --period too"
    ways = "--period with --history, " * ("history" in sources)
    return (
        f"it needs the distribution of the bids{' or a history' * bool(ways)}, and one fixed sequence has none that "
        f"would not reveal the future; use {ways}--order shuffle or --order bootstrap, if nothing is cancelled"
    )


def distribution_of(problem: Problem) -> Distribution:
    """The problem's distribution, or the reason why there is none."""
    if problem.distribution is None:
        raise NotApplicable(why_not(("distribution",)))
    return problem.distribution


def products_of(problem: Problem) -> Products:
    """The problem's finite list of products, or the reason why there is none."""
    products = distribution_of(problem).products
    if products is None:
        raise NotApplicable("it needs a finite list of products with known probabilities, as on airline")
    return products


def as_priced(instance: Instance, rule: Rule, rng: np.random.Generator) -> Instance:
    """The instance with its offers jittered, if the rule splits ties."""
    if rule.ties != "split":
        return instance
    return instance.with_bids(instance.bids * rule.jitter(rng, instance.bids.shape))


def what_stays(instance: Instance) -> Instance:
    """The bids to plan for, if one cannot overbook: as they turned out, where that was known before the end.

    A booking that cancelled in time is then no demand. One that kept silent held its stock to the last.
    """
    if not (real := instance.outcomes):
        return instance
    is_known, extras = real.known_at < instance.n, instance.extras
    del extras["outcomes"]
    bids = np.where(is_known, real.bids, instance.bids)
    demand = np.where(is_known[:, None], real.demand, instance.demand)
    return trusted_instance(bids, demand, **extras)


def money_and_units(instance: Instance) -> Array:
    """What the bids up to each step offer, and the units that they ask for: shape (2, n)."""
    each = np.abs(instance.bids), np.asarray(abs(instance.bundles).sum(axis=1))
    return np.array([part.reshape(instance.n, -1).sum(axis=1).cumsum() for part in each])


class Levels:
    """The money per unit of demand of one episode so far, over that of each past instance at the same point."""

    def __init__(self, past: Sequence[Array], layout: Layout) -> None:
        """`past` has the `money_and_units` of each instance."""
        self._then = np.concatenate([np.pad(each, ((0, 0), (1, 0))) for each in past], axis=1)
        self._starts = np.cumsum([0, *(each.shape[1] + 1 for each in past[:-1])])
        self._layout, self._money, self._units = layout, 0.0, 0.0

    def update(self, observation: Array, gone: Array | int) -> Array:
        """Count the bid on show, by which so many bids of each have `gone`. A level is 1 while either side has none."""
        bid, demand, _ = self._layout.split(observation)
        self._money, self._units = self._money + np.abs(bid).sum(), self._units + np.abs(demand).sum()
        money, units = self._then[:, self._starts + gone]
        now, then = self._money * units, money * self._units
        return np.divide(now, then, out=np.ones(len(money)), where=(now > 0) & (then > 0))
