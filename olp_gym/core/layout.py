"""Where each field stands in an observation and in an action."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from olp_gym._jit import macro
from olp_gym.core.kinds import Bundle, Kind, Matching, Options, Transport
from olp_gym.support import Array, OLPError

STEPS_LEFT = -1
"""An observation is `[bid, demand, cost, remaining, steps_left]`, so this is the index of its last field."""


@macro
def remaining_of(observation: Array, resources: int) -> Array:
    """The field `remaining` of one observation, for compiled code."""
    end = len(observation) + STEPS_LEFT
    return observation[end - resources : end]


class Fields(NamedTuple):
    """Views of one observation, or of a batch of them with a leading axis."""

    bid: Array
    """With options, shape (..., K)."""
    demand: Array
    """Shape (..., m); with options (..., K, m), except on matching."""
    cost: Array
    """Shape (..., m, K); empty outside transport."""
    remaining: Array
    steps_left: Array


@dataclass(frozen=True)
class Layout:
    """The shape of a problem: `m` entries in a bundle, and K `suppliers` on transport or K `options` to a bid."""

    m: int
    suppliers: int = 0
    options: int = 0
    matching: bool = False
    """Whether there are `m` options, of which the i-th uses resource i alone."""

    @cached_property
    def kind(self) -> Kind:
        if self.suppliers and self.options:
            raise OLPError("a bid has suppliers or options, and not both")
        if self.matching:
            return Matching(int(self.m))
        if self.suppliers:
            return Transport(int(self.m), int(self.suppliers))
        return Options(int(self.m), int(self.options)) if self.options else Bundle(int(self.m))

    @cached_property
    def resources(self) -> int:
        """How many things have a capacity and a price: the suppliers on transport, else `m`."""
        return self.kind.resources

    @cached_property
    def bid_shape(self) -> tuple[int, ...]:
        """Of one bid's offers, and of its fractions: `()`, or `(K,)` with options."""
        return self.kind.shapes[0]

    @cached_property
    def offers(self) -> int:
        """How many offers a bid makes, each for a bundle of its own: 1, or its options."""
        return math.prod(self.bid_shape)

    @cached_property
    def bid_size(self) -> int:
        """The length of `[bid, demand, cost]`."""
        return sum(map(math.prod, self.kind.shapes))

    @cached_property
    def observation_size(self) -> int:
        return self.bid_size + self.resources + 1

    @cached_property
    def action_size(self) -> int:
        return self.kind.action_size

    @cached_property
    def remaining(self) -> slice:
        """Where that field stands in an observation. Indexing by it takes less time than `fields`."""
        return slice(self.bid_size, STEPS_LEFT)

    def fields(self, observation: ArrayLike) -> Fields:
        """The fields of an observation by name."""
        flat = np.asarray(observation)
        if flat.shape[-1:] != (self.observation_size,):
            raise OLPError(f"an observation of {self} has {self.observation_size} entries, got shape {flat.shape}")
        return Fields(*self.split(flat), flat[..., self.remaining], flat[..., STEPS_LEFT])

    def split(self, rows: Array) -> tuple[Array, Array, Array]:
        """The bid, demand and cost of `rows` that start as observations do."""
        lead, (bid, demand, cost) = rows.shape[:-1], self.kind.shapes
        end = self.offers + math.prod(demand)
        return (
            rows[..., : self.offers].reshape(lead + bid),
            rows[..., self.offers : end].reshape(lead + demand),
            rows[..., end : self.bid_size].reshape(lead + cost),
        )

    def offered(self, rows: Array) -> Array:
        """Which offers of `rows` are not all zeros, as an unused option is. Shape (rows, offers)."""
        bids, demand, _ = self.split(rows)
        return ((bids != 0) | self.by_offer(demand).any(axis=-1)).reshape(len(rows), self.offers)

    def by_offer(self, amounts: Array) -> Array:
        """An array in the shape of the demand, with a last axis that runs over the resources of one offer."""
        return amounts[..., None] if self.matching else amounts

    def full_actions(self, fractions: Array) -> Array:
        """Actions from one fraction a row. On transport the shares are zero, which means the cheapest routing."""
        if self.offers > 1:
            raise OLPError(f"a fraction alone does not say which of {self.options} options to take: give one for each")
        actions = np.zeros((len(fractions), self.action_size))
        actions[:, 0] = fractions.reshape(-1)
        return actions

    def chosen_actions(self, choices: Array) -> Array:
        """Actions from choices: 0 rejects, and k takes all of the bid or its k-th option, by the cheapest routing."""
        return (np.arange(1, self.action_size + 1) == choices[:, None]).astype(float)

    def __str__(self) -> str:
        return str(self.kind)


def fields(observation: ArrayLike, suppliers: int = 0, options: int = 0, matching: bool = False) -> Fields:
    """The fields of an observation, or of a batch, by name. Say if it has `suppliers` or `options`, or is matching."""
    flat = np.asarray(observation)
    size = flat.shape[-1] if flat.ndim else 0
    one, two = (Layout(m, suppliers, options, matching).observation_size for m in (1, 2))
    return Layout(max(1 + (size - one) // (two - one), 1), suppliers, options, matching).fields(flat)
