from functools import cache

import numpy as np
import pytest
from scipy.optimize import linprog

import baselines
from olp_gym import NotApplicable, evaluate, load_scenario, run_episode
from support import DATA, needs_data, published


def optimal_revenue(scenario):
    """The exact dynamic program over all stocks."""
    products = scenario.products

    @cache
    def value(t, stock):
        if t == len(products.probability):
            return 0.0
        keep = value(t + 1, stock)
        offers = zip(products.probability[t], products.bids, np.array(stock) - products.demand, strict=True)
        return keep + sum(p * max(f + value(t + 1, tuple(left)) - keep, 0) for p, f, left in offers if left.min() >= 0)

    return value(0, tuple(scenario.outline.capacity))


def test_the_relaxation_is_exact_where_no_trip_has_two_legs():
    scenario = load_scenario("airline:n=30,spokes=1")
    assert baselines.lagrangian_bound(scenario) == pytest.approx(optimal_revenue(scenario))


def test_the_bounds_lie_above_the_optimum_in_order():
    scenario = load_scenario("airline:n=14,spokes=2")
    best = optimal_revenue(scenario)
    assert best <= baselines.lagrangian_bound(scenario) < min(1.08 * best, baselines.fluid_bound(scenario))


def test_the_bayes_selector_follows_the_lp():
    scenario = load_scenario("airline:n=60")
    products, instance, episode = scenario.products, scenario.sample(0), run_episode("bayes-selector", scenario)
    checked = 0
    for t, stock in enumerate(np.vstack([instance.capacity, episode.remaining[:-1]])):
        expected = products.probability[t:].sum(axis=0)
        j = np.flatnonzero((products.bids == instance.bids[t]) & (products.demand == instance.demand[t]).all(axis=1))[0]
        nudge = 1e-4 * (np.arange(len(expected)) == j)
        bounds = np.column_stack([0 * expected, expected])
        served = [linprog(-products.bids + s * nudge, products.demand.T, stock, bounds=bounds).x[j] for s in (-1, 1)]
        verdicts = {x >= expected[j] / 2 and (instance.demand[t] <= stock).all() for x in served}
        if len(verdicts) == 1:  # otherwise the LP has several optima that disagree
            assert episode.fractions[t] == verdicts.pop()
            checked += 1
    assert checked > 40


@pytest.mark.parametrize("name", ["bayes-selector", "lagrangian"])
def test_they_say_why_they_need_products(name):
    with pytest.raises(NotApplicable, match="finite list of products"):
        evaluate(name, "classic-short")


@needs_data
@pytest.mark.parametrize("index", range(6))
def test_the_published_airline_figures(index):
    row = published("airline")[index]
    scenario = load_scenario(DATA / "airline" / f"{row['instance']}.txt")
    assert baselines.fluid_bound(scenario) == pytest.approx(float(row["bound_fluid"]), abs=1)
    revenue = np.mean(evaluate("lagrangian", scenario, 2000)[0].revenue)
    assert 0.99 * float(row["revenue_lagrangian"]) < revenue < baselines.lagrangian_bound(scenario)
    assert baselines.lagrangian_bound(scenario) < 1.005 * float(row["bound_lagrangian"])
