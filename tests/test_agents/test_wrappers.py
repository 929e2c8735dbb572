import copy
import pickle
import tracemalloc
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env as check_gymnasium_env
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import SyncVectorEnv
from stable_baselines3.common.env_checker import check_env

import agents
import olp_gym
from agents.features.market import Markets, replay_market
from olp_gym import Instance, OLPError
from olp_gym.core.sparse_rows import sparse_bids
from support import random_instance

CASES = [
    ("OnlineLP-v0", "li-ye-1:n=40"),
    ("OnlineTransport-v0", "transport:n=40"),
    ("OnlineAssignment-v0", "bundles:n=40"),
]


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


@pytest.mark.parametrize("options", [0, 3])
def test_training_replays_the_snapshots_that_play_takes(options):
    instance = random_instance(3, n=70, options=options)
    markets, rows = Markets(1, instance.layout), np.empty((70, instance.layout.bid_size))
    snapshots, _, in_force = replay_market(instance, sparse_bids(instance), follow=False)
    instance.write_rows(0, rows)
    for t in range(70):
        markets.observe(np.concatenate([rows[t], instance.capacity, [70 - t]])[None])
        for played, replayed in zip(markets.snapshots, snapshots, strict=True):
            assert np.array_equal(played[0], replayed[in_force[t]])


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize(("name", "scenario"), CASES)
def test_gymnasium_accepts_it(name, scenario):
    check_gymnasium_env(agents.price_aware(gym.make(name, scenario=scenario)), skip_render_check=True)


@pytest.mark.parametrize(("m", "options"), [(4, 3), (160, 0), (160, 2)])
def test_a_copy_plays_on_as_the_original_does(m, options):
    instance = random_instance(0, n=45, m=m, options=options)
    env = agents.price_aware(gym.make(f"{instance.layout.kind.environment}-v0", scenario=instance))
    env.reset(seed=0)
    for _ in range(35):
        env.step([0.1])
    envs = env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    first, *others = ([each.step([0.1]) for _ in range(10)] for each in envs)
    assert all(data_equivalence(first, other, exact=True) for other in others)


def test_the_threshold_knows_which_episodes_are_integral():
    half, whole = (Instance([[9, 5]], [[[2, 0], [0, 1]]], [1, 1], integral) for integral in (False, True))
    envs = gym.make_vec("OnlineAssignment-v0", 2, scenario=half)
    envs = agents.VectorThresholdAction(agents.VectorPriceFeatures(envs))
    envs.reset(options={"instance": [half, whole]})
    envs.env.view.prices[:] = 0
    assert list(envs.step(np.zeros((2, 1)))[1]) == [4.5, 5]


def test_memory_follows_the_non_zeros():
    def observe(n):
        markets, rng = Markets(1, layout), np.random.default_rng(0)
        for t in range(n):
            demand = np.eye(100)[rng.choice(100, 14, replace=False)]
            markets.observe(np.concatenate([rng.random(14), demand.ravel(), np.full(100, 5.0), [n - t]])[None])

    layout = olp_gym.Layout(100, options=14)
    observe(3)
    tracemalloc.start()
    observe(800)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 800 * layout.bid_size * 8 / 2


def test_a_wrong_order_of_wrappers_is_named():
    with pytest.raises(OLPError, match="apply that first"):
        agents.ThresholdAction(gym.make("OnlineLP-v0"))
    with pytest.raises(OLPError, match="before other wrappers"):
        agents.PriceFeatures(olp_gym.ScaledObservation(gym.make("OnlineLP-v0")))
