"""A scenario: a named way to draw instances."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.core.layout import Layout
from olp_gym.core.problem import Distribution, Problem, Products
from olp_gym.scenarios.content import bids_digest, checksum_as
from olp_gym.scenarios.logs.log import Log
from olp_gym.scenarios.sampler import Repetition, repetition_of, sampler_of
from olp_gym.support.arrays import Array
from olp_gym.support.checks import choice, integer
from olp_gym.support.errors import OLPError

ORDERS = ("given", "shuffle", "bootstrap")
_UNPLAYED_SEED = 2**61


@dataclass(frozen=True, eq=False)
class Scenario:
    """A distribution of instances.

    Args:
        name: what results call it.
        generate: draws an instance from the generator that it is given, and from nothing else. The horizon and the
            capacity may vary between instances; the number of resources may not.
        stationary: whether a bid's distribution is the same at every step.
        products: the finite list of possible bids, where there is one.
        fixed: whether every episode is the same sequence of bids.
        key: what identifies it to a trained agent: a digest of a file's content, and by default the name.
        source: the arguments of `load_scenario` that make it again, where JSON can hold them.
        log: the rows that it plays, if it comes from a user's log.
        pool, order: the bids that every episode is made of, if there is one such list, and how it orders them.
        notes: what a reader of its results should know.
    """

    name: str
    generate: Callable[[np.random.Generator], Instance] = field(repr=False)
    stationary: bool = True
    products: Products | None = field(default=None, repr=False)
    fixed: bool = False
    key: str = field(default="", repr=False)
    source: dict[str, Any] | None = field(default=None, repr=False)
    log: Log | None = field(default=None, repr=False)
    pool: Instance | None = field(default=None, repr=False)
    order: str | None = field(default=None, repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not callable(self.generate):
            raise OLPError("a Scenario takes a name and a function from a numpy Generator to an Instance")
        object.__setattr__(self, "key", self.key or self.name)

    def sample(self, seed: int) -> Instance:
        """The episode that `env.reset(seed=seed)` plays."""
        return self.draw(np.random.default_rng(integer("seed", seed, 0, 2**128)))

    def draw(self, rng: np.random.Generator) -> Instance:
        """The next episode from `rng`."""
        instance = self.generate(rng)
        if not isinstance(instance, Instance):
            raise OLPError(f"the generator of {self.name} must return an Instance, got {type(instance).__name__}")
        return instance

    @cached_property
    def _first(self) -> tuple[Problem, int]:
        instance = self.sample(0)
        return self.problem(instance), instance.footprint

    @cached_property
    def outline(self) -> Problem:
        """The horizon, capacity and layout of the scenario's first episode."""
        return self._first[0]

    @cached_property
    def footprint(self) -> int:
        """About how many numbers its first episode holds."""
        return self._first[1]

    @property
    def layout(self) -> Layout:
        return self.outline.layout

    @cached_property
    def content(self) -> str:
        """A digest of its pool of bids in any order, or else of one episode that nobody plays."""
        return bids_digest(self.pool) if self.pool else checksum_as(self.sample(_UNPLAYED_SEED), integral=False)

    @cached_property
    def identities(self) -> frozenset[str]:
        """Its key and content, and the keys of the other ways to play its pool."""
        checksums = [checksum_as(self.pool, whole) for whole in (False, True)] if self.pool else []
        return frozenset([self.key, self.content, *(f"{each}-{order}" for each in checksums for order in ORDERS)])

    @cached_property
    def _repetition(self) -> Repetition:
        if self.fixed or self.order == "shuffle":
            return "sequence" if self.fixed else "bids"
        return None if self.order or self.products or self.source else repetition_of(self.draw)

    def problem(self, instance: Instance, with_distribution: bool = False) -> Problem:
        """What a policy may know of `instance` in advance."""
        return self.problem_for("distribution" if with_distribution else "nothing", instance)

    def problem_for(self, knows: str, instance: Instance) -> Problem:
        """What a policy of this class may know of `instance` in advance."""
        known = instance.n, instance.capacity, instance.layout, instance.integral
        sample = sampler_of(self.draw, self.stationary, self._repetition) if knows == "distribution" else None
        return Problem(
            *known,
            self.name,
            self.key,
            Distribution(sample, self.stationary, self.products) if sample else None,
            finite=self.products is not None,
            identities=frozenset() if knows == "nothing" else self.identities,
        )


def replay(name: str, instance: Instance, order: str = "given") -> Scenario:
    """The scenario that plays the bids of `instance` as given, shuffled, or drawn with replacement."""
    generate = partial(_reorder, instance, choice("order", order, ORDERS))
    return Scenario(
        name, generate, fixed=order == "given", key=f"{instance.checksum()}-{order}", pool=instance, order=order
    )


def _reorder(instance: Instance, order: str, rng: np.random.Generator) -> Instance:
    return instance if order == "given" else instance.select(row_order(instance.n, order, rng))


def row_order(n: int, order: str, rng: np.random.Generator) -> Array:
    """The indices of the bids that an episode plays."""
    return np.arange(n) if order == "given" else rng.permutation(n) if order == "shuffle" else rng.integers(n, size=n)
