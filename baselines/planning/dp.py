"""The best online policy, by dynamic programming."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from baselines.planning.base import distribution_of
from baselines.planning.booked_grid import BookedGridValues
from baselines.planning.grid_values import MOST_RESOURCES, GridValues
from olp_gym.bounds.market import products_in
from olp_gym.bounds.program import Lattice, Layers, check_size, earlier_layer, lattice_of
from olp_gym.core import Problem, Rngs
from olp_gym.policies.base import BasePolicy
from olp_gym.support import Array, NotApplicable, digest

_last: dict[str, Layers] = {}  # each task makes the policy anew, and need not solve the program again


class DP(BasePolicy):
    """The best online policy, exactly, for a finite list of whole bids. Elsewhere it approximates that on a grid.

    It accepts a bid that pays at least what its demand is worth to the bids still to come. The grid is for one or two
    resources, and takes outcomes too. The `method` among a row's parameters says which of the two it used.
    """

    knows, overbooks = "distribution", True

    def __init__(self) -> None:
        self.parameters: dict[str, Any] = {}

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        del self.prices  # a bundle's worth is not the sum of its parts
        if self.layout.offers > 1 or self.layout.suppliers:
            raise NotApplicable("it has no form for bids with options or suppliers")
        sample = distribution_of(problem).sample
        if not problem.exact:
            raise NotApplicable("it needs to know how many bids will come")
        try:
            products = products_in(problem)
            lattice = lattice_of(products, problem.capacity)
        except NotApplicable as reason:
            if self.layout.m > MOST_RESOURCES:
                raise NotApplicable(f"{reason}; and its grid is for one or two resources") from None
            grid = (BookedGridValues if problem.overbooking else GridValues)(problem, sample)
            self._solve(grid.digest, grid.earlier_layer, grid.last_layer)
            self._decide, self.parameters = grid.fractions, {"method": "approximate, on a grid"}
        else:
            check_size(lattice, problem.horizon)
            key = digest("exact", *vars(products).values(), problem.capacity)
            self._solve(key, partial(earlier_layer, products, lattice), partial(np.zeros, lattice.states))
            self._decide, self.parameters = partial(_accepted, lattice), {"method": "exact"}

    def _solve(self, key: str, earlier: Any, last: Callable[[], Array]) -> None:
        if (layers := _last.get(key)) is None:
            _last.clear()
            _last[key] = layers = Layers(earlier, self.problem.horizon, last())
        self._layers = layers

    def act(self, observations: Array) -> Array:
        bid, demand, _, remaining, _ = self.layout.fields(observations)
        later = self._layers.at(self.seen(observations) + 1)
        return self._decide(later, bid.ravel(), demand.reshape(len(bid), -1), remaining)


def _accepted(lattice: Lattice, later: Array, bid: Array, demand: Array, remaining: Array) -> Array:
    """Stock beyond the lattice is more than can be sold."""
    kept, sold = (
        np.ravel_multi_index(tuple(lattice.in_units(stock).T), lattice.shape, mode="clip")
        for stock in (remaining, remaining - demand)
    )
    fits = (lattice.in_units(remaining - demand) >= 0).all(axis=1)
    return (fits & (bid + later[sold] >= later[kept])).astype(float)
