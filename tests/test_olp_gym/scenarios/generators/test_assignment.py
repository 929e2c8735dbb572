import math

import numpy as np
import pytest

from olp_gym import hindsight, load_scenario, run_episode


@pytest.mark.parametrize(("policy", "ratio"), [("greedy", 0.5), ("balance", 1 - 1 / math.e), ("msvv", 1 - 1 / math.e)])
def test_triangular_has_the_ratios_of_the_theory(policy, ratio):
    scenario = load_scenario("triangular")
    instance = scenario.sample(0)
    assert scenario.problem(instance, with_distribution=True).distribution is None
    assert hindsight(instance).value == pytest.approx(instance.n)
    assert run_episode(policy, instance).revenue / instance.n == pytest.approx(ratio, abs=0.02)


@pytest.mark.parametrize("name", ["adwords", "display-ads", "bundles"])
def test_capacity_binds_so_that_prices_beat_greedy(name):
    instance = load_scenario(name).sample(0)
    assert run_episode("greedy", instance).revenue < 0.93 * run_episode("dual-descent", instance).revenue


def test_the_options_are_as_defined():
    adwords, ads, bundles = (load_scenario(name).sample(0) for name in ("adwords", "display-ads", "bundles"))
    assert (adwords.integral, ads.integral) == (True, False)
    assert np.array_equal(adwords.demand.sum(axis=2), adwords.bids)
    assert np.array_equal(ads.demand.sum(axis=2), ads.bids > 0)
    assert (np.count_nonzero(bundles.demand, axis=2) == 3).all()
    assert bundles.capacity == pytest.approx(0.4 * bundles.demand.mean(axis=1).sum(axis=0), rel=0.15)
    logs = np.log(load_scenario("display-ads:n=20000,types=1,options=2").sample(0).bids)
    assert np.cov(logs.T) == pytest.approx(np.array([[0.25, 0.125], [0.125, 0.25]]), abs=0.01)


@pytest.mark.parametrize("name", ["adwords", "display-ads"])
def test_the_layout_does_not_depend_on_the_bids_drawn(name):
    assert {load_scenario(name, n=1).sample(seed).layout.options for seed in range(10)} == {4}
