import math

import numpy as np
import pytest
from scipy.optimize import linprog

from baselines.resolving.air import solving_times
from olp_gym import NotApplicable, evaluate, load_policy, run_episode
from olp_gym.core.problem import Products
from olp_gym.scenarios.generators.products import ProductRequests
from olp_gym.scenarios.scenario import Scenario


def air_that_knows_the_list(instance, products):
    n, stock, taken = instance.n, instance.capacity.copy(), []
    spans = n ** (0.95 ** np.arange(1, math.ceil(math.log(math.log(n, 3)) / math.log(1 / 0.95)) + 1))
    times = np.ceil([*spans, n / 2, *(n - spans)])
    arrivals, demand, sales = np.zeros((3, len(products.bids)))
    for t, bid in enumerate(instance.bids, 1):
        if t in times:
            demand = arrivals / (t - 1) * (n - t + 1)
            sales = linprog(-products.bids, products.demand.T, stock, bounds=[(0, most) for most in demand]).x
        this = products.bids == bid  # none in a period with no request
        taken.append(bid > 0 and sales @ this >= demand @ this / 2 - 1e-9 and (this @ products.demand <= stock).all())
        stock -= taken[-1] * this @ products.demand
        arrivals, demand, sales = arrivals + this, demand - this, sales - taken[-1] * this
    return taken


@pytest.mark.parametrize("seed", range(4))
def test_air_makes_the_decisions_of_linprog_on_the_whole_list(seed):
    rng, n = np.random.default_rng(seed), 250
    chances = np.tile(0.9 * rng.dirichlet(np.ones(12)), (n, 1))
    products = Products(rng.uniform(1, 9, 12), rng.integers(0, 3, (12, 3)) + np.eye(3)[np.arange(12) % 3], chances)
    scenario = Scenario("products", ProductRequests(products, np.full(3, 110.0)), products=products)
    instance = scenario.sample(0)
    taken = run_episode("air", scenario).fractions * (instance.bids > 0)
    assert taken.tolist() == air_that_knows_the_list(instance, products)


def test_air_solves_seldom_and_on_any_horizon():
    assert len(solving_times(10**6)) < 105
    assert [solving_times(n) for n in (1, 2, 3)] == [{1}, {1}, {2}]


def test_air_knows_nothing_and_beats_greedy():
    assert load_policy("air").knows == "nothing"
    air, greedy = evaluate(["air", "greedy"], "airline", 10)
    assert air.regret.mean() < greedy.regret.mean() / 2


def test_air_does_not_apply_where_bids_do_not_repeat():
    with pytest.raises(NotApplicable, match="bids that repeat"):
        run_episode("air", "classic-short")
