import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.logger import configure
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

import agents
import olp_gym
from olp_gym import OLPError
from olp_gym.envs.sb3 import LogRegret, SB3VecEnv

CASES = [("OnlineLP-v0", "classic:n=20"), ("OnlineTransport-v0", "transport:n=20")]


def wrapped(name, scenario):
    return olp_gym.FractionAction(olp_gym.ScaledObservation(gym.make(name, scenario=scenario)), centred=True)


@pytest.mark.parametrize(("name", "scenario"), CASES)
def test_the_training_wrapper_passes_without_a_warning(name, scenario):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(wrapped(name, scenario))


@pytest.mark.parametrize(("name", "scenario"), CASES)
@pytest.mark.parametrize(("algorithm", "options"), [(PPO, {"n_steps": 64}), (SAC, {"buffer_size": 200})])
@pytest.mark.parametrize("wrap", [False, True])
def test_a_model_trains_and_is_scored_as_it_plays(name, scenario, algorithm, options, wrap):
    env = wrapped(name, scenario) if wrap else gym.make(name, scenario=scenario)
    model = algorithm("MlpPolicy", env, seed=0, **options)
    before = model.policy.parameters_to_vector()
    model.learn(110)
    assert not np.array_equal(before, model.policy.parameters_to_vector())
    observation, revenue = env.reset(seed=4)[0], 0
    for _ in range(20):
        with torch.no_grad():
            observation, reward, *_ = env.step(model.predict(observation, deterministic=True)[0])
        revenue += reward
    assert olp_gym.evaluate([model], scenario, 1, seed=4)[0].revenue == pytest.approx([revenue], rel=1e-4)


def batch(count=2, **keywords):
    return gym.make_vec("olp/classic-v0", count, n=6, autoreset_mode="SameStep", **keywords)


def assert_close(ours, theirs):
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        for key in ours.keys() - {"t"}:
            assert_close(ours[key], theirs[key])
    elif isinstance(ours, list | tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_close(*pair)
    else:
        np.testing.assert_allclose(ours, theirs, atol=1e-6)


def assert_same_play(ours, theirs, options):
    theirs.action_space.seed(0)
    for given in (options, None):
        for env in (ours, theirs):
            env.seed(5), env.set_options(given)
        assert_close(ours.reset(), theirs.reset())
        for _ in range(25):
            actions = np.array([theirs.action_space.sample() for _ in range(2)])
            assert_close(ours.step(actions), theirs.step(actions))
            assert_close(ours.reset_infos, theirs.reset_infos)


@pytest.mark.parametrize("limit", [None, 4, 6])
def test_the_adapter_equals_a_dummy_vec_env_of_monitors(limit):
    def single():
        env = Monitor(gym.make("olp/classic-v0", n=6, max_episode_steps=limit))
        return olp_gym.RecordRegret(agents.price_aware(env))

    ours = SB3VecEnv(olp_gym.VectorRecordRegret(agents.price_aware(batch(max_episode_steps=limit))))
    instance = olp_gym.load_scenario("classic:n=3").sample(9)
    assert_same_play(ours, DummyVecEnv([single] * 2), [{}, {"instance": instance}])


def cart_pole():
    env = gym.make("CartPole-v1", max_episode_steps=11)
    space = gym.spaces.Dict(state=env.observation_space)
    return Monitor(gym.wrappers.TransformObservation(env, lambda state: {"state": state}, space))


@pytest.mark.parametrize("kind", [SyncVectorEnv, partial(AsyncVectorEnv, context="fork")])
def test_it_adapts_any_vector_environment(kind):
    ours = SB3VecEnv(kind([cart_pole] * 2, autoreset_mode=gym.vector.AutoresetMode.SAME_STEP, copy=False))
    assert_same_play(ours, DummyVecEnv([cart_pole] * 2), [{"low": 0.1, "high": 0.15}, {}])
    ours.set_attr("gravity", 1.0, indices=1)
    assert ours.get_attr("gravity") == [9.8, 1.0]
    assert ours.env_method("get_total_steps", indices=[0]) == [50]
    assert (ours.has_attr("get_total_steps"), ours.has_attr("missing")) == (True, False)
    assert ours.env_is_wrapped(Monitor) + ours.env_is_wrapped(gym.wrappers.ClipAction) == [True, True, False, False]
    ours.close()


def test_a_batch_answers_for_each_environment_through_its_wrappers():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(olp_gym.VectorDiscreteAction(batch(render_mode="rgb_array")))
    ours = SB3VecEnv(envs)
    ours.seed(3), ours.reset()
    assert ours.get_attr("np_random_seed") == [3, 4]
    assert ours.get_attr("action_space", 1) == [gym.spaces.Discrete(2)]
    assert np.array_equal(ours.env_method("action_masks", indices=1), envs.env.action_masks()[1:])
    assert ours.env_is_wrapped(olp_gym.DiscreteAction, 0) + ours.env_is_wrapped(olp_gym.RecordRegret, 0) == [
        True,
        False,
    ]
    ours.set_attr("episode_count", 7)
    infos = [ours.step(np.ones(2, int))[3] for _ in range(6)][-1]
    assert (infos[1]["episode"]["r"], ours.get_attr("episode_count")) == (envs.return_queue[1], [9, 9])
    assert ours.render().ndim == 3
    assert ours.env_method("reset", seed=8, indices=1)[0][0][0] == envs.unwrapped.scenario.sample(8).bids[0]
    with pytest.raises(olp_gym.OLPError, match="omit indices"):
        ours.set_attr("episode_count", 0, indices=0)
    ours.set_options({"instanse": None})
    with pytest.raises(olp_gym.OLPError, match="Did you mean 'instance'"):
        ours.reset()
    with pytest.raises(olp_gym.OLPError, match="SameStep"):
        SB3VecEnv(gym.make_vec("OnlineLP-v0", 2))


def test_sb3_evaluates_true_revenue_under_a_shaped_reward():
    env = SB3VecEnv(agents.price_aware(batch(1)))
    model = PPO("MlpPolicy", env, seed=0)
    single, revenue = agents.price_aware(gym.make("olp/classic-v0", n=6)), 0.0
    observation = single.reset(seed=4)[0]
    for bid in single.unwrapped.scenario.sample(4).bids:
        observation, *_, info = single.step(model.predict(observation, deterministic=True)[0])
        revenue += bid * info["fraction"]
    env.seed(4)
    assert evaluate_policy(model, env, 1)[0] == pytest.approx(revenue)
    assert revenue > 0


@pytest.mark.parametrize(("algorithm", "options"), [(MaskablePPO, {"n_steps": 32}), (DQN, {"buffer_size": 200})])
def test_training_logs_revenue_and_regret(algorithm, options, tmp_path):
    envs = olp_gym.VectorDiscreteAction(agents.VectorShapedReward(agents.VectorPriceFeatures(batch())))
    model = algorithm("MlpPolicy", SB3VecEnv(olp_gym.VectorRecordRegret(envs)), seed=0, **options)
    model.set_logger(configure(str(tmp_path), ["csv"]))
    model.learn(128, callback=LogRegret())
    log = np.genfromtxt(tmp_path / "progress.csv", delimiter=",", names=True, deletechars="")[-1]
    assert log["rollout/revenue"] == pytest.approx(log["rollout/ep_rew_mean"], rel=0.1)
    assert 0 < log["rollout/regret"] == pytest.approx(log["rollout/optimum"] - log["rollout/revenue"])
    with pytest.raises(olp_gym.OLPError, match="RecordRegret"):
        algorithm("MlpPolicy", SB3VecEnv(envs), **options).learn(64, callback=LogRegret())


@pytest.mark.filterwarnings("ignore:The environment is already wrapped")
def test_a_vec_monitor_records_the_scores():
    env = VecMonitor(SB3VecEnv(olp_gym.VectorRecordRegret(batch())), info_keywords=("revenue", "regret"))
    env.reset()
    episode = [env.step(np.ones((2, 1)))[3] for _ in range(6)][-1][0]["episode"]
    assert episode["revenue"] == pytest.approx(episode["r"], rel=1e-5)


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync", "async"])
def test_the_advice_works_and_the_scenario_cannot_be_swapped(mode):
    with pytest.raises(OLPError, match="resets in the same step") as refusal:
        SB3VecEnv(gym.make_vec("olp/airline-regret-v0", 2, mode))
    keywords = eval(f"dict({str(refusal.value).partition('pass ')[2].partition(' to ')[0]})")
    envs = SB3VecEnv(gym.make_vec("olp/airline-regret-v0", 2, mode, **keywords))
    with pytest.raises(OLPError, match="keeps the scenario"):
        envs.set_attr("scenario", "airline:n=5")
    assert [scenario.name for scenario in envs.get_attr("scenario")] == ["airline-v0"] * 2
    envs.close()
    with pytest.raises(OLPError, match="keeps the scenario"):
        gym.make("olp/airline-regret-v0").set_wrapper_attr("scenario", "airline:n=5")
