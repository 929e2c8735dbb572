"""The best expected revenue from a finite list of products, and two upper bounds on it."""

from typing import Any

from baselines.planning.base import products_of
from baselines.planning.forecast import ExactForecast, expected_demand
from olp_gym.bounds.market import market_of
from olp_gym.bounds.program import best_value
from olp_gym.bounds.relaxation import ITERATIONS, relax
from olp_gym.core import Products
from olp_gym.sources.load import load_scenario
from olp_gym.support import Array, NotApplicable


def optimal_value(scenario: Any) -> float:
    """The expected revenue of the best online policy, which is `dp`. It is exact, or else refused with the reason."""
    return best_value(*market_of(load_scenario(scenario)))


def fluid_bound(scenario: Any) -> float:
    """The value of the LP of the expected demand."""
    products, capacity = _network(scenario)
    forecast = ExactForecast(products, expected_demand(products))
    forecast.prices(0, capacity)
    return float(forecast.resolver.allocation().fractions @ products.bids)


def lagrangian_bound(scenario: Any) -> float:
    """The lowest sum of the legs' values that `relax` finds."""
    products, capacity = _network(scenario)
    return relax(products, tuple(capacity), ITERATIONS).bound


def _network(scenario: Any) -> tuple[Products, Array]:
    scenario = load_scenario(scenario)
    problem = scenario.problem(scenario.sample(0), with_distribution=True)
    if problem.overbooking:
        raise NotApplicable("the bound does not hold for bids with outcomes")
    return products_of(problem), problem.capacity
