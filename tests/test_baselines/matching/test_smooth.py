"""`smooth` on options of several resources."""

import cvxpy as cp
import numpy as np
import pytest

from baselines.matching import entropy
from baselines.matching.offers import offers_of
from baselines.matching.sample import Sample
from olp_gym import Instance, NotApplicable, evaluate, load_scenario, run_episode
from olp_gym.scenarios.scenario import replay

EDGES = np.random.default_rng(0).random((30, 30)) < 0.15
GRAPH = replay("graph", Instance.matching(1.0 * EDGES, np.ones(30), integral=True, compact=True), "bootstrap")


def test_the_first_version_says_why_it_cannot_play_bundles():
    with pytest.raises(NotApplicable, match="one resource each"):
        run_episode("smooth-v0", "bundles")


@pytest.mark.parametrize("knows", ["nothing", "distribution"])
@pytest.mark.parametrize("scenario", [GRAPH, "adwords:n=200", "display-ads:n=200"])
def test_the_versions_agree_where_each_option_uses_one_resource(scenario, knows):
    first, second = (run_episode(f"smooth-v{version}:knows={knows}", scenario).prices for version in (0, 1))
    assert first.any()
    assert np.array_equal(first, second)


@pytest.mark.parametrize("has_bundles", [False, True])
def test_the_sweeps_reach_the_prices_of_the_lp_with_entropy(has_bundles):
    rng, temperature, expected = np.random.default_rng(0), 0.2, 2000.0
    demand = np.eye(3) + has_bundles * rng.integers(2, size=(6, 3, 3))
    values, stock = rng.uniform(0.5, 1.5, (6, 3)) * demand.sum(axis=2), np.array([1000.0, 2000.0, 4000.0])
    sample, prices = Sample(3, rng), np.zeros(3)
    sample.add(offers_of(Instance(values, demand, stock), several=True), 6)
    assert sample.has_bundles == has_bundles
    for longest in np.geomspace(1, 0.001, 1000):  # ever shorter steps cannot circle the answer
        load = entropy.loads(sample.table, expected, stock, temperature, 0.0, prices)
        entropy.step(load, stock, 1.0, temperature, longest, prices)

    p = cp.Variable(3)  # the dual program, whose minimum is at the prices
    margins = (own - bundles @ p for own, bundles in zip(values, demand, strict=True))
    choices = sum(cp.log_sum_exp(cp.hstack([np.zeros(1), each / temperature])) for each in margins)
    unsold = np.sqrt(stock) @ cp.exp(-p / temperature)
    cp.Problem(cp.Minimize((stock @ p + temperature * (expected * choices + unsold)) / expected), [p >= 0]).solve()
    assert prices == pytest.approx(p.value, abs=3e-3)


def test_a_shortlist_drops_most_options_and_no_load_and_takes_them_back():
    scenario, rng = load_scenario("fulfilment:largest=4"), np.random.default_rng(0)
    kinds, sample = scenario.sample(0).kinds, Sample(50, rng)
    sample.add(offers_of(kinds, several=True), kinds.n)
    table, stock = sample.table, np.ones(50)
    prices = [np.where(rng.random(50) < 0.3, np.inf, rng.uniform(0, 0.1, 50)) for _ in range(2)]
    whole = [entropy.Table(*map(np.copy, table)) for _ in prices]
    for each, unlisted in zip(prices, whole, strict=True):
        entropy.shortlist(table, 0.005, each)
        assert (table.kinds["last"] - table.kinds["first"]).sum() < np.count_nonzero(kinds.bids) / 4
        found, expected = (entropy.loads(one, 1.0, stock, 0.005, 0.0, each) for one in (table, unlisted))
        assert found == pytest.approx(expected, abs=1e-6)


def test_on_fulfilment_knowledge_and_the_guess_both_help():
    policies = ["smooth:knows=distribution", "smooth", "smooth:guess=false", "resolve"]
    regrets = [row.regret.mean() for row in evaluate(policies, "fulfilment:items=30,largest=3", 4, seed=100)]
    assert regrets == sorted(regrets)
    assert regrets[0] < regrets[-1] / 3


def test_the_guess_is_dropped_where_demand_is_far_above_the_stock():
    guessing, plain = (run_episode(f"smooth:guess={flag}", "classic:n=100").prices for flag in ("true", "false"))
    assert guessing.any()
    assert np.array_equal(guessing, plain)
