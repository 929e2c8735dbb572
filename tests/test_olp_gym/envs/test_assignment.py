import copy
import csv
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import SyncVectorEnv
from hypothesis import given
from hypothesis import strategies as st
from stable_baselines3.common.env_checker import check_env as check_for_sb3

import olp_gym
from olp_gym import Instance, ModelPolicy, OLPError
from olp_gym.envs import bid_tables
from support import random_instance

ID = "OnlineAssignment-v0"
APART, SHARED = [[1, 0], [0, 1]], [[1, 0], [3, 0]]


def started(instance, **keywords):
    env = gym.make(ID, scenario=instance, **keywords)
    env.reset()
    return env


def uneven(rng):
    return random_instance(rng.integers(10**6), n=rng.integers(1, 9), options=3, integral=rng.random() < 0.5)


def in_a_window(monkeypatch):
    monkeypatch.setattr(
        "olp_gym.envs.episodes.tables_for", lambda layout, count, *_: bid_tables.WindowTables(layout, count, 1)
    )


def test_both_checkers():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        check_env(gym.make(f"olp_gym:{ID}", n=12).unwrapped)
        check_for_sb3(olp_gym.DiscreteAction(olp_gym.ScaledObservation(gym.make(ID, n=12))))


@pytest.mark.parametrize(
    ("demand", "capacity", "integral", "action", "filled"),
    [
        (APART, [9, 9], False, [0.2, 0.3], [0.2, 0.3]),
        (APART, [9, 9], False, [7, 0.25], [0.8, 0.2]),
        (APART, [9, 9], False, [-1, 0.4], [0, 0.4]),
        (APART, [0.1, 9], False, [0.5, 0.5], [0.1, 0.5]),
        (SHARED, [1, 9], False, [0.5, 0.5], [0.25, 0.25]),
        (APART, [9, 9], True, [0.6, 0.9], [0, 1]),
        (APART, [9, 9], True, [1, 1], [1, 0]),
        (APART, [9, 9], True, [0.4, 0.45], [0, 0]),
        (SHARED, [2, 9], True, [0.6, 0.9], [0, 0]),
    ],
)
def test_the_settle_rule(demand, capacity, integral, action, filled):
    env = started(Instance([[2, 5]], [demand], capacity, integral))
    observation, reward, _, _, info = env.step(np.array(action))
    assert info["fraction"] == pytest.approx(filled)
    assert reward == pytest.approx(np.dot(filled, [2, 5]))
    assert observation[-3:-1] == pytest.approx(capacity - np.dot(filled, demand))


@given(st.integers(0, 10**6), st.booleans())
def test_no_actions_overdraw_or_beat_hindsight(seed, integral):
    instance = random_instance(seed, options=3, returns=seed % 2, integral=integral)
    env, rng, revenue, used = started(instance), np.random.default_rng(seed), 0.0, 0.0
    for t in range(instance.n):
        observation, reward, _, _, info = env.step(rng.uniform(-1, 2, 3))
        revenue, used = revenue + reward, used + info["fraction"] @ instance.demand[t]
        fields = instance.layout.fields(observation)
        assert observation in env.observation_space
        assert instance.capacity - fields.remaining == pytest.approx(used)
        assert info["fraction"].sum() <= 1 + 1e-12
        assert np.array_equal(fields.demand, instance.demand[t + 1] if t + 1 < instance.n else np.zeros((3, 4)))
    assert revenue <= olp_gym.hindsight(instance).value + 1e-9


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("window", [False, True])
@pytest.mark.parametrize("names", [(), ("ScaledObservation", "FractionAction"), ("DiscreteAction", "RecordRegret")])
def test_batch_equals_single_however_the_bids_are_held(mode, window, names, monkeypatch):
    def wrapped(env, prefix=""):
        for name in names:
            env = getattr(olp_gym, prefix + name)(env)
        return env

    theirs = SyncVectorEnv([lambda: wrapped(gym.make(ID, scenario=uneven))] * 3, autoreset_mode=mode)
    if window:
        in_a_window(monkeypatch)
    ours = wrapped(gym.make_vec(ID, 3, scenario=uneven, autoreset_mode=mode), "Vector")
    ours.action_space.seed(0)
    assert data_equivalence(ours.reset(seed=3), theirs.reset(seed=3), exact=True)
    for _ in range(30):
        actions = ours.action_space.sample()
        assert data_equivalence(ours.step(actions), theirs.step(actions), exact=True)


def test_a_large_sparse_episode_is_never_written_out():
    values = np.eye(60)[np.arange(500) % 60] * np.arange(1, 501)[:, None]
    instance = Instance.matching(values, np.ones(60))
    env = started(instance, render_mode="ansi")
    env.step(np.eye(60)[0])
    assert env.unwrapped.episodes.bids.tables.nbytes < 100_000
    for twin in (copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        assert twin.step(np.eye(60)[1])[1] == 2
        assert "revenue 3.00" in twin.render()
    model = ModelPolicy(lambda observation: 1.0, wrap=olp_gym.FractionAction)
    assert olp_gym.run_episode(model, instance).revenue == olp_gym.run_episode("greedy", instance).revenue == 1830


def test_the_wrappers_choose_among_options():
    instance = Instance.matching([[9, 0, 5, 7]], [0, 1, 1, 1])
    discrete = olp_gym.DiscreteAction(gym.make(ID, scenario=instance))
    assert discrete.reset()[1]["action_mask"].tolist() == [1, 0, 0, 1, 1]
    assert discrete.step(3)[1] == 5
    assert olp_gym.FractionAction(started(instance)).step([0.5])[1] == 3.5


def test_misuse_names_its_cause():
    instance = random_instance(0, options=3)
    for action, cause in [([1], r"shape \(3,\)"), ([0, np.nan, 0], "NaN")]:
        with pytest.raises(OLPError, match=cause):
            started(instance).step(action)
    with pytest.raises(OLPError, match=f"play it in {ID}"):
        gym.make("OnlineLP-v0", scenario=instance)
    with pytest.raises(OLPError, match="play it in OnlineLP-v0"):
        gym.make(ID, scenario="classic")
    with pytest.raises(OLPError, match="which of 3 options"):
        olp_gym.run_episode(lambda observation: 1.0, instance)


def test_a_trace_has_each_option(tmp_path):
    olp_gym.evaluate("greedy", Instance.matching([[1, 2]], [1, 0.5]), trace=tmp_path / "trace.csv", out=tmp_path)
    (line,) = csv.DictReader((tmp_path / "trace.csv").read_text().splitlines())
    assert [float(line[key]) for key in ("bid:1", "bid:2", "fraction:1", "fraction:2", "reward")] == [1, 2, 0, 0.5, 1]
