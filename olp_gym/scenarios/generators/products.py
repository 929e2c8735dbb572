"""Episodes drawn from a finite list of products, as in airline revenue management."""

from collections.abc import Sequence

import numpy as np

from olp_gym.core import Instance, Products
from olp_gym.support import Array, digest

HUB = 0


class ProductRequests:
    """Draws at most one product a period. A period with no request is a bid of 0 for nothing. Seats are whole."""

    def __init__(self, products: Products, capacity: Array) -> None:
        self.products, self.capacity = products, capacity
        self._cumulative = products.probability.cumsum(axis=1)
        self._bids = np.append(products.bids, 0.0)
        self._demand = np.vstack([products.demand, np.zeros(len(capacity))])
        for array in (products.bids, products.demand, products.probability):
            array.setflags(write=False)

    def checksum(self) -> str:
        """A short digest of the products, their chances and the capacity."""
        return digest("products", self._bids, self._demand, self.products.probability, self.capacity)

    def __call__(self, rng: np.random.Generator) -> Instance:
        drawn = (rng.random((len(self._cumulative), 1)) >= self._cumulative).sum(axis=1)
        return Instance(self._bids[drawn], self._demand[drawn], self.capacity, integral=True)


def route(origin: int, destination: int) -> Sequence[tuple[int, int]]:
    """The legs of a trip: one to or from the hub, two between spokes."""
    return [(origin, destination)] if HUB in (origin, destination) else [(origin, HUB), (HUB, destination)]
