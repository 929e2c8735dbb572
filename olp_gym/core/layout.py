"""Where each field stands in an observation and in an action."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from olp_gym.support.arrays import Array
from olp_gym.support.errors import OLPError


class Fields(NamedTuple):
    """Views of one observation, or of a batch of them with a leading axis."""

    bid: Array
    demand: Array
    cost: Array
    """Shape (..., m, K); empty outside transport."""
    remaining: Array
    steps_left: Array


@dataclass(frozen=True)
class Layout:
    """The shape of a problem: `m` entries in a bundle and, on transport, K `suppliers`."""

    m: int
    suppliers: int = 0

    @property
    def resources(self) -> int:
        """How many things have a capacity and a price: the suppliers on transport, else `m`."""
        return self.suppliers or self.m

    @property
    def bid_size(self) -> int:
        """The length of `[bid, demand, cost]`."""
        return 1 + self.m + self.m * self.suppliers

    @property
    def observation_size(self) -> int:
        return self.bid_size + self.resources + 1

    @property
    def action_size(self) -> int:
        return 1 + self.m * self.suppliers

    def fields(self, observation: ArrayLike) -> Fields:
        """The fields of an observation by name."""
        flat = np.asarray(observation)
        if flat.shape[-1:] != (self.observation_size,):
            raise OLPError(f"an observation of {self} has {self.observation_size} entries, got shape {flat.shape}")
        end = self.bid_size
        cost = flat[..., 1 + self.m : end].reshape((*flat.shape[:-1], self.m, self.suppliers))
        return Fields(flat[..., 0], flat[..., 1 : 1 + self.m], cost, flat[..., end:-1], flat[..., -1])

    def full_actions(self, fractions: Array) -> Array:
        """Actions from one fraction a row. On transport the shares are zero, which means the cheapest routing."""
        actions = np.zeros((len(fractions), self.action_size))
        actions[:, 0] = fractions.reshape(-1)
        return actions

    def __str__(self) -> str:
        return f"{self.m} goods from {self.suppliers} suppliers" if self.suppliers else f"{self.m} resources"


def fields(observation: ArrayLike, suppliers: int = 0) -> Fields:
    """The fields of an observation, or of a batch, by name. On transport give the number of `suppliers`."""
    flat = np.asarray(observation)
    size = flat.shape[-1] if flat.ndim else 0
    m = (size - 2 - suppliers) // (1 + suppliers) if suppliers else (size - 2) // 2
    return Layout(max(m, 1), suppliers).fields(flat)
