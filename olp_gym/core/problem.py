"""What a policy may know in advance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from olp_gym.core.bundles import is_sparse
from olp_gym.core.instance import Instance
from olp_gym.core.kinds import Booking, Stepped
from olp_gym.core.layout import Layout
from olp_gym.support import Array, digest


@dataclass(frozen=True, eq=False)
class Products:
    """A finite list of J possible bids, and the chance of each in each of the n periods."""

    bids: Array
    """Shape (J,), or (J, K) with options."""
    demand: Any
    """Shape (J, m). With options it is sparse, with a row for each, shape (J * K, m)."""
    probability: Array
    """Shape (n, J). What a row leaves of 1 is the chance of no request."""

    def checksum(self) -> str:
        demand = [*self.demand.nonzero(), self.demand.data] if is_sparse(self.demand) else [self.demand]
        return digest("products", self.bids, *demand, self.probability)


@dataclass(frozen=True, eq=False)
class Distribution:
    """What a policy that knows the distribution is given: a way to draw other episodes of the scenario."""

    sample: Callable[[np.random.Generator], Instance]
    stationary: bool
    """Whether a bid's distribution is the same at every step."""
    products: Products | None
    pool: Instance | None = None
    """The bids from which each one is drawn, independently and with equal chances, where that is so."""


@dataclass(frozen=True, eq=False)
class Problem:
    """What may be known before the first bid. All but the history is the same for all episodes of a batch."""

    horizon: int
    capacity: Array
    layout: Layout
    integral: bool = False
    scenario: str = ""
    """The scenario's name."""
    key: str = ""
    """What identifies the scenario, whatever its file is called. A trained agent picks its weights by it."""
    distribution: Distribution | None = field(default=None, repr=False)
    """Given only to a policy whose `knows` is `distribution`, and never for a fixed sequence of bids."""
    finite: bool = False
    """Whether the bids come from a finite list of products."""
    identities: frozenset[str] = field(default=frozenset(), repr=False)
    """Digests by which a trained agent knows the scenario, however it is spelled."""
    history: Sequence[Sequence[Instance]] | None = field(default=None, repr=False)
    """For each episode of the batch its past instances, oldest first. Given only where `knows` is `history`."""
    exact: bool = True
    """False where `horizon` and an observation's `steps_left` are estimates, and more or fewer bids may come."""
    overbooking: bool = False
    """Whether bids have outcomes and an action is not cut to the stock. Only for a policy that `overbooks`."""

    @property
    def stepped(self) -> Stepped:
        """How an action is applied to the stock."""
        return Booking(int(self.layout.m)) if self.overbooking else self.layout.kind

    def of_episode(self, index: int) -> Problem:
        """The problem of a batch of that one episode."""
        return replace(self, history=self.history and self.history[index : index + 1])
