"""Live models that decide a batch in one call, and what is said of a `wrap` that is not that of their training."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnvWrapper

import agents
import olp_gym
from learners import FIRST_SEED, KINDS, Remembering, batch, own_loop, plain, sizes, used
from olp_gym import ModelPolicy, OLPError, evaluate, load_policy
from olp_gym.envs.sb3 import SB3VecEnv
from olp_gym.envs.single import single_env

SMALL = KINDS["bundle"]


def paced(env):
    return olp_gym.DiscreteAction(olp_gym.PacedObservation(env))


def paced_batch(envs):
    return olp_gym.VectorRegretReward(olp_gym.VectorDiscreteAction(olp_gym.VectorPacedObservation(envs)))


def module(seed=0, kind=plain):
    torch.manual_seed(seed)
    return kind(12, 2)


@pytest.mark.parametrize("how", ["env", "single", "batched", "memory"])
def test_one_call_decides_a_bid_of_every_episode(how):
    net, calls = module(kind=Remembering if how == "memory" else plain), []
    net.register_forward_hook(lambda *_: calls.append(1))
    first = torch.zeros(1, 40, 6) if how == "memory" else None
    keywords = {"env": used(batch(SMALL))} if how == "env" else {"wrap": paced_batch if how == "batched" else paced}
    [row] = evaluate(ModelPolicy(net, state=first, **keywords), SMALL, 40)
    assert 25 <= len(calls) < 35
    assert row.revenue == pytest.approx(own_loop(batch(SMALL, count=40), net, first))


def test_a_module_that_takes_one_observation_at_a_time_still_plays():
    class One(torch.nn.Module):
        def forward(self, observations):
            return net(observations / observations.max()).argmax()

    net = module()
    expected = own_loop(batch(SMALL), lambda seen: net(torch.as_tensor(seen / seen.max(1, keepdims=True))))
    assert evaluate(ModelPolicy(One(), wrap=paced), SMALL, 3)[0].revenue == pytest.approx(expected)


def test_a_list_of_models_is_one_entrant_with_training_seeds(tmp_path):
    models = [ModelPolicy(module(seed), env=used(batch(SMALL))) for seed in range(3)]
    alone = [evaluate(each, SMALL, 4)[0].revenue for each in models]
    mine, _ = evaluate({"mine": models, "greedy": "greedy"}, SMALL, 4, out=tmp_path, trace=tmp_path / "trace.csv")
    assert (mine.training_seeds, mine.revenue_by_training_seed) == ([0, 1, 2], alone)
    assert [finding.problem for finding in olp_gym.verify(tmp_path, {"mine": models})] == [None, None]
    assert evaluate([models], SMALL, 4, jobs=2)[0].revenue == mine.revenue
    for bad, message in [(models[:1] * 2, "same model twice"), (["greedy", "resolve"], "must hold models")]:
        with pytest.raises(OLPError, match=message):
            evaluate({"mine": bad}, SMALL)


class Penalty(gym.RewardWrapper):
    def reward(self, reward):
        return reward - 0.1


class AtTheEnd(gym.Wrapper):
    def step(self, action):
        observation, reward, terminated, *rest = self.env.step(action)
        return observation, reward - 5 * terminated, terminated, *rest


class Halved(VecEnvWrapper):
    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        observations, rewards, *rest = self.venv.step_wait()
        return observations, rewards / 2, *rest


@pytest.mark.parametrize(
    ("outer", "named"),
    [
        (Penalty, "Penalty"),
        (AtTheEnd, "AtTheEnd"),
        (lambda env: gym.wrappers.NormalizeReward(Penalty(env)), "Penalty"),
        (lambda env: gym.wrappers.TransformReward(env, np.tanh), "TransformReward"),
        (lambda env: Halved(DummyVecEnv([lambda: env])), "Halved"),
        (lambda env: gym.Wrapper(gym.wrappers.NormalizeReward(olp_gym.RegretReward(env))), None),
    ],
)
def test_a_wrapper_that_changes_the_reward_is_named_unless_it_is_for_training(outer, named):
    [row] = evaluate(ModelPolicy(lambda observation: 1, wrap=lambda env: outer(paced(env))), SMALL, 2)
    assert row.revenue == evaluate(lambda observation: 1, SMALL, 2)[0].revenue
    assert row.warning == (named and f"{named} changes the reward, but the scores are of revenue alone")


def test_a_wrap_that_is_not_that_of_the_models_environment_is_told_how():
    def masked(env):
        return ActionMasker(paced(env), lambda env: np.array([True, False]))

    model = MaskablePPO("MlpPolicy", masked(single_env(SMALL)), n_steps=8, batch_size=8, seed=FIRST_SEED).learn(8)
    right, wrong = evaluate([ModelPolicy(model, wrap=masked), ModelPolicy(model, wrap=paced)], SMALL, 2)
    assert (right.warning, right.revenue) == (None, [0, 0])
    assert wrong.warning == "wrap is not that of the model's environment: it leaves out ActionMasker"


def test_gymnasiums_batched_rescaling_is_built_again(tmp_path):
    envs = gym.wrappers.vector.RescaleAction(batch(SMALL, discrete=False, autoreset_mode="SameStep"), -1.0, 1.0)
    model = PPO("MlpPolicy", SB3VecEnv(envs), n_steps=8, batch_size=24, seed=FIRST_SEED).learn(24)
    rows = evaluate([model, agents.save(model, tmp_path)], SMALL, 3)
    again = gym.wrappers.vector.RescaleAction(batch(SMALL, discrete=False), -1.0, 1.0)
    expected = own_loop(again, lambda seen: model.predict(seen, deterministic=True)[0])
    assert [row.revenue for row in rows] == [pytest.approx(expected, rel=1e-5)] * 2


def own_bids(rng, n=20):
    return olp_gym.Instance(rng.random(n), rng.random((n, 3)), [3, 3, 3])


@pytest.mark.parametrize(
    ("trained", "played", "knows"),
    [
        ("airline", "airline:n=201", "distribution"),
        (SMALL, "hidden-prices:m=3,n=30", "distribution"),
        (SMALL, "drift:m=3,n=25", "other-scenarios"),
        (own_bids, f"{__file__}:own_bids:n=21", "distribution"),
        (own_bids, SMALL, "other-scenarios"),
    ],
)
def test_other_options_of_a_generator_are_not_another_scenario(trained, played, knows, tmp_path):
    envs = used(batch(trained))
    net = plain(*sizes(envs))
    rows = evaluate([agents.save(net, tmp_path, env=envs), ModelPolicy(net, "other-scenarios", env=envs)], played, 1)
    assert [row.knows for row in rows] == [knows] * 2


@pytest.mark.parametrize(
    ("file", "advice"),
    [("model.pt", "Load model.pt in Python, and save it with agents.save"), ("checkpoint.safetensors", "unfinished")],
)
def test_a_seed_folder_without_an_agent_is_told_what_it_needs(file, advice, tmp_path):
    for seed in range(2):
        (tmp_path / f"seed-{seed}").mkdir()
        (tmp_path / f"seed-{seed}" / file).touch()
    for folder in (tmp_path, tmp_path / "seed-0"):
        with pytest.raises(OLPError, match=advice):
            load_policy(folder)
