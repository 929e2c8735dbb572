import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv

import olp_gym
from olp_gym.envs.sb3 import SB3VecEnv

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


def test_the_adapter_equals_a_dummy_vec_env():
    ours = SB3VecEnv(gym.make_vec("OnlineLP-v0", 2, scenario="classic:n=3", autoreset_mode="SameStep"))
    theirs = DummyVecEnv([lambda: gym.make("OnlineLP-v0", scenario="classic:n=3")] * 2)
    ours.seed(5), theirs.seed(5)
    assert np.array_equal(ours.reset(), theirs.reset())
    for _ in range(7):
        step, expected = ours.step(np.full((2, 1), 0.2)), theirs.step(np.full((2, 1), 0.2))
        assert all(map(np.array_equal, step[:3], expected[:3]))
        assert all(np.array_equal(value, expected[3][1][key]) for key, value in step[3][1].items())
    with pytest.raises(olp_gym.OLPError, match="SameStep"):
        SB3VecEnv(gym.make_vec("OnlineLP-v0", 2))
