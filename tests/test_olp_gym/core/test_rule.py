import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import olp_gym
from olp_gym import Instance, OLPError, PricePolicy, load_policy, run_episode
from olp_gym.play.loop import play
from support import random_instance

KINDS = st.sampled_from([{}, {"suppliers": 3}, {"options": 3}])


class Given(PricePolicy):
    """Goes by one row of prices for each bid."""

    def __init__(self, table, **rule):
        super().__init__(**rule)
        self.table = np.array(table, float)

    def price(self, observations):
        return self.table[self.seen(observations) % len(self.table), None]


@given(st.integers(0, 10**6), KINDS, st.booleans(), st.sampled_from(["part", "whole"]))
def test_a_baseline_and_an_agent_with_equal_prices_act_alike(seed, kind, integral, fit):
    """Each acts as a policy that is only handed its prices, and so as any other with those prices."""
    instance = random_instance(seed, integral=integral, **kind)
    scenario = olp_gym.Scenario("drawn", lambda rng: random_instance(rng.integers(9) + 1, **kind))
    for name in ("resolve", "dual-descent", "fluid", "generalist"):
        policy = load_policy(f"{name}:fit={fit}")
        led = play(policy, scenario, [0], [instance], traced=1).traces[0]
        assert np.array_equal(run_episode(Given(led.prices, fit=fit), instance).rewards, led.rewards)


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(["part", "whole"]))
def test_the_rule_takes_the_best_option_that_has_stock(seed, integral, fit):
    instance = random_instance(seed, options=4, integral=integral)
    prices = np.random.default_rng(seed).uniform(0, 1.2, instance.m)
    stock, episode = instance.capacity.copy(), run_episode(Given([prices], fit=fit), instance)
    for bids, demand, filled in zip(instance.bids, instance.demand, episode.fractions, strict=True):
        fitting = np.array([min([1, *(stock[row > 0] / row[row > 0])]) for row in demand])
        margins = np.where(fitting >= (1 if integral or fit == "whole" else 1e-9), bids - demand @ prices, -np.inf)
        expected = np.eye(4)[margins.argmax()] * fitting * (margins.max() > 0)
        assert filled == pytest.approx(expected, abs=1e-8)
        stock = np.maximum(stock - filled @ demand, 0)


@pytest.mark.parametrize(("ties", "least", "most"), [("reject", 0, 0), ("accept", 200, 200), ("split", 70, 130)])
@pytest.mark.parametrize("unused_option", [False, True])
def test_ties(ties, least, most, unused_option):
    instance = Instance(np.full(200, 0.1 + 0.2), np.ones((200, 1)), [500])
    if unused_option:
        instance = Instance.matching(np.outer(instance.bids, [0, 1]), [500, 500])
    assert least <= run_episode(Given([[0.3] * instance.m], ties=ties), instance).fractions.sum() <= most


@pytest.mark.parametrize(("fit", "revenue"), [("part", 10 - 1 * 0.5 - 1 * 2), ("whole", 0)])
def test_a_routing_that_does_not_fit(fit, revenue):
    instance = Instance([10], [[2]], [1, 5], cost=[[[0.5, 2]]])
    assert run_episode(Given([[0, 0]], fit=fit), instance).revenue == revenue


def test_bad_prices_and_options_are_refused():
    for policy, cause in [
        (Given([[np.nan] * 4]), "NaN"),
        (Given([[1.0]]), "shape"),
        ("resolve:fit=all", "unknown fit"),
    ]:
        with pytest.raises(OLPError, match=cause):
            run_episode(policy, random_instance(0))


def test_under_one_rule_fluid_loses_little_on_transport():
    released, newest = olp_gym.evaluate(["fluid-v0", "fluid"], "transport:n=400", 12)
    assert newest.regret.mean() < 0.6 * released.regret.mean()
