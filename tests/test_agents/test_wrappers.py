import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import SyncVectorEnv
from stable_baselines3.common.env_checker import check_env

import agents
import olp_gym
from agents.features.market import Markets, replay_snapshots
from olp_gym import Instance, OLPError
from support import random_instance

CASES = [("OnlineLP-v0", "li-ye-1:n=40"), ("OnlineTransport-v0", "transport:n=40")]


def rollout(instance, actions):
    env = agents.price_aware(gym.make("OnlineLP-v0", scenario=instance))
    features, shaped, revenue = [env.reset()[0]], 0.0, 0.0
    for bid, action in zip(instance.bids, actions, strict=True):
        observation, reward, _, _, info = env.step([action])
        features.append(observation)
        shaped, revenue = shaped + reward, revenue + bid * info["fraction"]
        assert observation in env.observation_space
    return np.array(features), shaped, revenue


@pytest.mark.parametrize(("name", "scenario"), CASES)
def test_sb3_finds_nothing_to_warn_of(name, scenario):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(agents.price_aware(gym.make(name, scenario=scenario)))


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize(("name", "scenario"), CASES)
def test_batched_equals_single(name, scenario, mode):
    ours = agents.price_aware(gym.make_vec(name, 2, scenario=scenario, autoreset_mode=mode))
    theirs = SyncVectorEnv([lambda: agents.price_aware(gym.make(name, scenario=scenario))] * 2, autoreset_mode=mode)
    ours.action_space.seed(0)
    for options in (None, {"reset_mask": np.array([False, True])}):
        assert data_equivalence(*(env.reset(seed=1, options=options and dict(options)) for env in (ours, theirs)))
        for _ in range(90):
            actions = ours.action_space.sample()
            assert data_equivalence(ours.step(actions), theirs.step(actions))


def test_features_are_free_of_units_and_of_the_future():
    plain, actions = random_instance(0, n=60), np.random.default_rng(0).uniform(-1, 1, 60)
    features, units = rollout(plain, actions)[0], np.array([1e6, 1, 1e-3, 5])
    scaled = Instance(plain.bids * 1e4, plain.demand * units, plain.capacity * units)
    assert rollout(scaled, actions)[0] == pytest.approx(features, abs=1e-3)
    changed = rollout(Instance(np.append(plain.bids[:30], 9 * plain.bids[30:]), plain.demand, plain.capacity), actions)[
        0
    ]
    assert np.array_equal(changed[:30], features[:30])
    assert not np.array_equal(changed[30], features[30])


@pytest.mark.parametrize(
    "instance", [Instance([0, 0], np.zeros((2, 2)), [0, 0]), Instance([-1, 1e15], [[1e-9], [1]], [0])]
)
def test_features_stay_in_their_space_on_odd_input(instance):
    assert np.isfinite(rollout(instance, [0, 0])[1])


def test_shaping_adds_what_no_action_changes():
    instance = random_instance(1, n=60)
    (_, eager, eager_revenue), (_, picky, picky_revenue) = (rollout(instance, [a] * 60) for a in (-1.0, 0.7))
    assert abs(eager_revenue - picky_revenue) > 1
    assert eager - eager_revenue == pytest.approx(picky - picky_revenue)


def test_the_policy_plays_as_the_wrappers_do():
    instance = random_instance(2, n=60)
    policy = agents.ThresholdPolicy(lambda features: np.full(len(features), 0.2))
    assert olp_gym.run_episode(policy, instance).revenue == pytest.approx(rollout(instance, [0.2] * 60)[2])


def test_training_replays_the_snapshots_that_play_takes():
    instance, markets = random_instance(3, n=70), Markets(1, olp_gym.Layout(4))
    snapshots, in_force = replay_snapshots(instance)
    for t in range(70):
        markets.observe(
            np.concatenate([instance.bids[t : t + 1], instance.demand[t], instance.capacity, [70 - t]])[None]
        )
        assert np.array_equal(markets.snapshots[0], snapshots[in_force[t]])


def test_a_wrong_order_of_wrappers_is_named():
    with pytest.raises(OLPError, match="apply that first"):
        agents.ThresholdAction(gym.make("OnlineLP-v0"))
    with pytest.raises(OLPError, match="before other wrappers"):
        agents.PriceFeatures(olp_gym.ScaledObservation(gym.make("OnlineLP-v0")))
