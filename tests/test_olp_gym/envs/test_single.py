import copy
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

import olp_gym
from olp_gym import Instance, OLPError
from olp_gym.envs import frame
from support import random_instance

IDS = {"OnlineLP-v0": "classic:n=12", "OnlineTransport-v0": "transport:n=12"}


def started(instance, **kwargs):
    env = gym.make("OnlineLP-v0" if instance.cost is None else "OnlineTransport-v0", scenario=instance, **kwargs)
    env.reset()
    return env


@pytest.mark.parametrize("name", IDS)
def test_gymnasium_contract(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        check_env(gym.make(f"olp_gym:{name}", scenario=IDS[name]).unwrapped)


@given(st.integers(0, 10**6), st.sampled_from([0, 0, 1, 3]), st.booleans())
def test_no_actions_overdraw_or_beat_hindsight(seed, suppliers, integral):
    instance = random_instance(seed, suppliers, returns=not suppliers and seed % 2, integral=integral)
    env, rng = started(instance), np.random.default_rng(seed)
    revenue, used = 0.0, np.zeros(instance.m)
    for t in range(instance.n):
        observation, reward, terminated, truncated, info = env.step(rng.uniform(-1, 2, env.action_space.shape))
        revenue, used = revenue + reward, used + info["fraction"] * instance.demand[t]
        taken = instance.capacity - instance.layout.fields(observation).remaining
        assert observation in env.observation_space
        assert (terminated, truncated) == (t == instance.n - 1, False)
        assert taken.sum() == pytest.approx(used.sum()) if suppliers else taken == pytest.approx(used)
        assert not integral or info["fraction"] in (0, 1)
    assert not observation[: instance.layout.bid_size].any()
    assert revenue <= olp_gym.hindsight(instance).value + 1e-9


@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("action", [0.0, 1.0])
def test_the_bids_are_the_seeds_whatever_the_actions(name, action):
    env, expected = gym.make(name, scenario=IDS[name]), olp_gym.load_scenario(IDS[name]).sample(7)
    shown = [env.reset(seed=7)[0]] + [env.step(np.full(env.action_space.shape, action))[0] for _ in range(11)]
    seen = expected.layout.fields(np.array(shown))
    assert np.array_equal(seen.bid, expected.bids)
    assert np.array_equal(seen.demand, expected.demand)
    assert seen.steps_left.tolist() == list(range(12, 0, -1))


@pytest.mark.parametrize(
    ("demand", "capacity", "integral", "action", "fraction", "left"),
    [
        ([2, 1], [1, 5], False, 1.0, 0.5, [0, 4.5]),
        ([1], [1], False, 0.1, 0.1, [0.9]),
        ([1], [0], False, 1.0, 0.0, [0]),
        ([0], [0], False, 7.0, 1.0, [0]),
        ([-2], [0], False, 0.5, 0.5, [1]),
        ([1], [1], True, 0.5, 1.0, [0]),
        ([1], [1], True, 0.49, 0.0, [1]),
        ([2], [1], True, 1.0, 0.0, [1]),
        ([0.1], [0.3 - 0.2], True, 1.0, 1.0, [0]),
    ],
)
def test_the_settle_rule(demand, capacity, integral, action, fraction, left):
    observation, reward, _, _, info = started(Instance([-3], [demand], capacity, integral)).step(np.array([action]))
    assert (info["fraction"], reward, olp_gym.fields(observation).remaining.tolist()) == (fraction, -3 * fraction, left)


@pytest.mark.parametrize(
    ("action", "fraction", "shipping", "left"),
    [
        ([1, 0, 0], 1, 1 * 0.5 + 1 * 2, [0, 4]),
        ([1, 0, 0.3], 1, 2 * 2, [1, 3]),
        ([1, 1, 0], 0.5, 0.5, [0, 5]),
        ([0.5, 0.1, 0.3], 0.5, 0.25 * 0.5 + 0.75 * 2, [0.75, 4.25]),
    ],
)
def test_transport_routing(action, fraction, shipping, left):
    observation, reward, _, _, info = started(Instance([10], [[2]], [1, 5], cost=[[[0.5, 2]]])).step(action)
    assert [info["fraction"], reward, *observation[-3:-1]] == pytest.approx([fraction, 10 * fraction - shipping, *left])


def test_misuse_names_its_cause_and_loses_nothing():
    env = gym.make("OnlineLP-v0", scenario=Instance([1], [[1]], [1]))
    with pytest.raises(gym.error.ResetNeeded, match="before reset"):
        env.step([1])
    env.reset()
    for action, cause in [([np.nan], "NaN"), ([1, 1], "shape"), (1.0, "shape"), (["x"], "numbers")]:
        with pytest.raises(OLPError, match=cause):
            env.step(action)
    assert env.step([1])[1:3] == (1, True)
    with pytest.raises(OLPError, match="after the end"):
        env.step([1])
    with pytest.raises(OLPError, match="Did you mean 'instance'"):
        env.reset(options={"instanse": None})
    with pytest.raises(OLPError, match="has 4 resources"):
        env.reset(options={"instance": random_instance(0)})
    with pytest.raises(OLPError, match="OnlineTransport-v0"):
        gym.make("OnlineLP-v0", scenario="transport")


def test_a_longer_instance_can_be_given_at_reset():
    env = started(random_instance(0, n=2))
    assert env.reset(options={"instance": random_instance(1, n=50)})[0][-1] == 50
    assert [env.step([1])[2] for _ in range(50)] == [False] * 49 + [True]


def test_a_copy_plays_on_by_itself():
    env = started(random_instance(0), render_mode="ansi")
    twin = copy.deepcopy(env)
    twin.step([1])
    assert "bid 1 of 30" in twin.render()
    assert "bid 0 of 30" in env.render()


def test_rendering_shows_stock_revenue_and_decisions():
    instance = Instance([3, 1, 4], [[1], [1], [2]], [2])
    text, image = started(instance, render_mode="ansi"), started(instance, render_mode="rgb_array")
    before = image.render()
    for action in ([1], [0], [1]):
        text.step(action), image.step(action)
    assert all(part in text.render() for part in ("revenue 5.00", "0.00 of 2.00", "#.+"))
    assert (before.dtype, before.shape[2]) == (np.uint8, 3)
    assert (before != image.render()).any()


def test_a_frame_draws_the_stock_and_the_accepted_offers_to_scale():
    env = started(Instance([3, 1, 4, 2], [[1, 0], [1, 1], [2, 0], [1, 1]], [4, 4]), render_mode="rgb_array")
    for action in ([1], [0], [1]):
        env.step(action)
    pixels = env.render()
    stock = (pixels[:, : frame.WIDTH // 3] == frame.BLUE).all(axis=2).sum(axis=0)
    low, high = np.unique(stock[stock > 0])
    assert low / high == pytest.approx(1 / 4, abs=0.01)
    assert (pixels == frame.GREEN).all(axis=2).sum() == 2 * 9
