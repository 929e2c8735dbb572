"""Finds a scenario's finite list of products, and checks that it describes the episodes that are played."""

import numpy as np

from olp_gym.core import Bundle, Problem, Products, dense
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support import Array, NotApplicable

_MOST_POOLED = 100_000  # bids of a file
_CHECKED_BIDS, _CHECKED_EPISODES = 50_000, (4, 200)
_SEED = 2**60  # of no episode that is played
_BEYOND_CHANCE = 20.0  # minus the logarithm of the chance of a false alarm for one count


def products_in(problem: Problem) -> Products:
    """The list from which each bid is drawn, independently of the others, and taken whole. Or why there is none."""
    known = problem.distribution
    if problem.overbooking:
        raise NotApplicable("the best online policy is not known for bids with outcomes")
    if not isinstance(problem.layout.kind, Bundle) or not problem.integral or not problem.exact:
        raise NotApplicable(
            "the best online policy is known only for a known number of plain bids that are taken whole"
        )
    if known and known.products is not None:
        if (periods := len(known.products.probability)) != problem.horizon:
            raise NotApplicable(f"its products have chances for {periods:,} bids, and not {problem.horizon:,}")
        return known.products
    if known is None or known.pool is None or known.pool.n > _MOST_POOLED:
        raise NotApplicable(
            "the best online policy is known only for a finite list of bids: give the Scenario its products, or play a "
            "file with --order bootstrap"
        )
    rows, counts = np.unique(np.column_stack([known.pool.bids, dense(known.pool.bundles)]), axis=0, return_counts=True)
    return Products(rows[:, 0], rows[:, 1:], np.broadcast_to(counts / counts.sum(), (problem.horizon, len(rows))))


def market_of(scenario: Scenario) -> tuple[Products, Array]:
    """The products and the capacity of all its episodes."""
    instance = scenario.sample(0)
    products = products_in(scenario.problem(instance, with_distribution=True))
    if scenario.is_users_code and scenario.products is not None:
        _check_claim(scenario, products, instance.capacity)
    return products, instance.capacity


def _check_claim(scenario: Scenario, products: Products, capacity: Array) -> None:
    """A user's products are a claim about the generator. Each half of an episode must have them that often."""
    (n, count), rng = products.probability.shape, np.random.default_rng(_SEED)
    listed = np.vstack([np.column_stack([products.bids, products.demand]), np.zeros(1 + len(capacity))]) + 0.0
    first = {row.tobytes(): index for index, row in reversed(list(enumerate(listed)))}  # the last is no request
    halves, episodes = 2 * np.arange(n) // n, int(np.clip(_CHECKED_BIDS // n, *_CHECKED_EPISODES))
    found, expected = np.zeros((2, 2, count + 1))
    chances = np.column_stack([products.probability, 1 - products.probability.sum(axis=1)])
    np.add.at(expected, (halves[:, None], [first[row.tobytes()] for row in listed]), episodes * chances)
    for instance in (scenario.draw(rng) for _ in range(episodes)):
        if instance.n != n or not np.array_equal(instance.capacity, capacity) or not instance.integral:
            raise NotApplicable("its episodes differ in their number of bids or their capacity")
        rows = np.column_stack([instance.bids, dense(instance.bundles)]) + 0.0
        kinds = [first.get(row.tobytes(), -1) for row in rows]
        if min(kinds) < 0:
            raise NotApplicable("its generator draws a bid that is not among its products")
        np.add.at(found, (halves, kinds), 1)
    allowed = np.sqrt(2 * _BEYOND_CHANCE * expected.clip(0)) + 2 * _BEYOND_CHANCE / 3  # Bernstein's inequality
    if chances.min() < -1e-9 or (np.abs(found - expected) > allowed).any():
        raise NotApplicable("its generator draws its products with other chances than it declares")
