"""Learners on bids with outcomes."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import agents
import olp_gym


def own_loop(network, seed):
    env = olp_gym.RecordRegret(gym.make("olp/cargo-regret-v0"))
    (observation, info), done = env.reset(seed=seed), False
    while not done:
        observation, _, done, _, info = env.step(int(network(torch.tensor(observation)[None]).argmax()))
    return info["revenue"], info["bump_cost"]


def accepting_down_to(stock):
    """It accepts while the share of the volume that is left, the last but one input, is above `stock`."""
    network = torch.nn.Linear(9, 2)
    network.load_state_dict({"weight": torch.outer(torch.eye(2)[1], torch.eye(9)[7]), "bias": torch.tensor([stock, 0])})
    return network


def test_a_model_overbooks_as_in_its_own_loop_live_and_saved(tmp_path):
    envs, networks = gym.make_vec("olp/cargo-regret-v0", 2), [accepting_down_to(-0.1), accepting_down_to(-0.3)]
    for seed, network in enumerate(networks):
        agents.save(network, tmp_path / f"seed-{seed}", env=envs)
    live = [olp_gym.ModelPolicy(network, env=envs) for network in networks]
    revenue, cost = np.transpose([[own_loop(network, seed) for seed in range(6)] for network in networks], (2, 0, 1))
    for row in olp_gym.evaluate({"live": live, "saved": tmp_path}, "cargo", 6):
        assert (row.overbooks, row.warning) == (True, None)
        assert row.runs == pytest.approx(revenue)
        assert row.bump_cost == pytest.approx(cost.mean(axis=0))


def test_a_model_that_learned_without_outcomes_is_held_to_the_stock(tmp_path):
    network, envs = accepting_down_to(-9.0), gym.make_vec("olp/classic-regret-v0", 2, m=2)
    policies = [olp_gym.ModelPolicy(network, env=envs), agents.save(network, tmp_path, env=envs)]
    for row in olp_gym.evaluate(policies, "cargo", 4):
        assert (row.overbooks, row.revenue) == (False, row.greedy)
    policies[0].overbooks = True
    assert olp_gym.evaluate(policies[0], "cargo", 4)[0].overbooks


@pytest.mark.parametrize("algorithm", ["ppo-regret", "ppo-raw", "ppo"])
def test_our_learners_train_on_outcomes(algorithm, tmp_path):
    [row] = olp_gym.evaluate(agents.train(algorithm, "cargo", out=tmp_path, steps=1000), "cargo", 3)
    assert (row.error, row.knows, row.overbooks) == (None, "distribution", algorithm != "ppo")


def test_whether_a_model_overbooks_follows_its_training():
    model = PPO("MlpPolicy", gym.make("olp/classic-regret-v0", m=2), n_steps=64).learn(1)
    policy = olp_gym.ModelPolicy(model)
    assert not policy.overbooks
    model.set_env(gym.make("olp/cargo-regret-v0"))
    model.learn(1)
    assert policy.overbooks
