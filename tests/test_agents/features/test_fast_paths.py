"""The paths for many episodes and for many resources give what the plain one does."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import agents
from agents import wrappers
from agents.features import market
from agents.features.lanes import programs as lane_programs
from agents.features.lanes.view import LaneView
from agents.features.view import PriceView
from olp_gym import Instance, load_scenario
from olp_gym._jit.primitives import HAS_LANES
from olp_gym.lp.bundle.resolver import BundleResolver
from support import random_instance

COUNT = 11  # a whole group of lanes and part of one


@pytest.fixture
def both(monkeypatch):
    """Makes the same priced batch in lanes, and without."""

    if not HAS_LANES:
        pytest.skip("lanes are not used with this numba")

    def make(scenario, **options):
        def priced():
            return agents.price_aware(gym.make_vec("OnlineLP-v0", COUNT, scenario=scenario, **options))

        fast = priced()
        with monkeypatch.context() as patch:
            patch.setattr(wrappers, "suits_lanes", lambda *_: False)
            plain = priced()
        assert [type(wrappers._view_of(env)) for env in (fast, plain)] == [LaneView, PriceView]
        return fast, plain

    return make


def assert_play_alike(envs, steps):
    for actions in np.random.default_rng(0).uniform(-1, 1, (steps, COUNT, 1)):
        first, *others = (env.step(actions) for env in envs)
        assert all(data_equivalence(first, other, exact=True) for other in others)


def assert_reset_alike(envs, **options):
    assert data_equivalence(*(env.reset(seed=0, options=dict(options)) for env in envs), exact=True)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize(
    "spec", ["hidden-prices:n=150", "li-ye-1:n=70", "li-ye-2:n=40", "airline:n=60", "wide:n=50,m=23", "classic:n=9,m=1"]
)
def test_lanes_equal_the_plain_view(both, spec, mode):
    envs = both(spec, autoreset_mode=mode)
    assert_reset_alike(envs)
    assert_play_alike(envs, 170)


def test_lanes_follow_episodes_that_are_out_of_step_and_grow(both):
    odd = [Instance([0, 0], np.zeros((2, 4)), np.zeros(4)), Instance([-1, 1e15], [[1e-9] * 4, [1] * 4], np.zeros(4))]
    envs = both(random_instance(0, n=25), max_episode_steps=70)
    assert_reset_alike(envs, instance=odd + [random_instance(e, n=3 * e, returns=True) for e in range(2, COUNT)])
    assert_play_alike(envs, 21)
    assert_reset_alike(envs, instance=random_instance(1, n=90, integral=True), reset_mask=np.arange(COUNT) % 3 == 0)
    assert_play_alike(envs, 100)


def test_a_copy_in_lanes_plays_on_as_the_original_does(both):
    env = both("hidden-prices:n=40")[0]
    env.reset(seed=0)
    assert_play_alike([env], 25)
    assert_play_alike([env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))], 30)


def test_highs_answers_in_lanes_when_the_simplex_gives_up(both, monkeypatch):
    monkeypatch.setattr(lane_programs, "_solve_each", lambda *arguments: arguments[-1].fill(False))
    monkeypatch.setattr(BundleResolver, "_solve_from_basis", lambda *_: False)
    envs = both("li-ye-1:n=8")
    assert_reset_alike(envs)
    assert_play_alike(envs, 6)


@pytest.mark.parametrize("spec", ["classic:n=60,m=160", "wide:n=60,m=200", "li-ye-1:n=40,m=170"])
def test_the_regression_is_the_same_in_the_space_of_the_bids(spec, monkeypatch):
    instance = load_scenario(spec).sample(0)
    by_bids = market.snapshot_of(instance)
    monkeypatch.setattr(market, "many_resources", lambda _: None)
    by_resources = market.snapshot_of(instance)
    assert not np.array_equal(by_bids.resources, by_resources.resources)  # they round differently
    for ours, plain in zip(by_bids, by_resources, strict=True):
        np.testing.assert_allclose(ours.view(float), plain.view(float), rtol=1e-9, atol=1e-9)
