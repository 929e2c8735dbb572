"""A hub-and-spoke airline with two fare classes."""

from itertools import permutations
from typing import Any

import numpy as np

from olp_gym.core import Instance, Products, trusted_instance
from olp_gym.core.outcomes import trusted_outcomes
from olp_gym.scenarios.generators.linear import dimensions, vector
from olp_gym.scenarios.generators.products import HUB, ProductRequests, route
from olp_gym.support import MAX_NUMBERS, check_limit, integer, number


def airline(
    n: int = 200, spokes: int = 4, load: float = 1.4, fare_ratio: float = 5.0, capacity: Any = None
) -> ProductRequests:
    """One request a period, for a trip between any two of the hub and the spokes.

    A leg of spoke k has a cheap fare of 20 + 10 k, and a trip over two legs costs 0.8 of their sum. The dear fare is
    `fare_ratio` times the cheap one. A trip to or from the hub is twice as likely as one between spokes. The chance
    that a request is for the dear fare is 0 for the first third of the periods, then rises in a line to 0.75.

    Args:
        load: a leg's expected demand over its capacity, which is rounded down.
        capacity: in place of `load`; the legs run to the hub from spoke 1, 2, ..., then from the hub.
    """
    spokes = integer("spokes", spokes, 1, 100)
    n, m = dimensions(n, 2 * spokes)
    trips = list(permutations(range(spokes + 1), 2))
    check_limit("numbers in the table of probabilities", 2 * n * len(trips), MAX_NUMBERS)
    legs = [(k, HUB) for k in range(1, spokes + 1)] + [(HUB, k) for k in range(1, spokes + 1)]
    demand = np.array([[float(leg in route(*trip)) for leg in legs] for trip in trips])
    direct = demand.sum(axis=1) == 1
    cheap = (demand * [20 + 10 * max(leg) for leg in legs]).sum(axis=1) * np.where(direct, 1.0, 0.8)
    weight = np.where(direct, 2.0, 1.0)
    share = weight / weight.sum()
    dear = 0.75 * np.maximum(1.5 * (np.arange(n) + 0.5) / n - 0.5, 0.0)[:, None]
    fares = np.append(cheap, cheap * number("fare_ratio", fare_ratio, 1, 1e6))
    products = Products(fares, np.vstack([demand, demand]), np.hstack([(1 - dear) * share, dear * share]))
    seats = np.floor(n * (weight[:, None] * demand).sum(axis=0) / weight.sum() / number("load", load, 1e-3))
    return ProductRequests(products, vector("capacity", seats if capacity is None else capacity, m))


class Overbooking:
    """The requests of `airline`, with its options. Some bookings do not fly, and then pay nothing.

    Args:
        absent: the chance that a booking does not fly.
        notice: the chance that such a booking says so at a uniformly random later step, and not at the end.
        bump_cost: what it costs to turn a passenger away, in fares.
    """

    def __init__(
        self,
        n: int = 200,
        spokes: int = 4,
        load: float = 1.4,
        fare_ratio: float = 5.0,
        capacity: Any = None,
        absent: float = 0.2,
        notice: float = 0.5,
        bump_cost: float = 2.0,
    ) -> None:
        self._requests = airline(n, spokes, load, fare_ratio, capacity)
        self.products, self._bump_cost = self._requests.products, number("bump_cost", bump_cost, 1, 1e6)
        self._absent, self._notice = number("absent", absent, 0, 1), number("notice", notice, 0, 1)

    def __call__(self, rng: np.random.Generator) -> Instance:
        shown = self._requests(rng)
        n, flies = shown.n, rng.random(shown.n) >= self._absent
        known_at = np.where(~flies & (rng.random(n) < self._notice), rng.integers(np.arange(n) + 1, n + 1), n)
        pay, demand = shown.bids * flies, shown.demand * flies[:, None]
        outcomes = trusted_outcomes(pay, demand, self._bump_cost * pay, shown.capacity, known_at)
        return trusted_instance(shown.bids, shown.bundles, **shown.extras, outcomes=outcomes)
