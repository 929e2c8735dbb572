"""Learning from the raw observation with the regret reward."""

import json

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import DQN, PPO

import agents
import olp_gym
from agents.ppo_regret.training import PPORegretLearner
from agents.saved.format import SavedAgent
from agents.saved.load import policy_of
from agents.training import run
from olp_gym.envs.regret_reward import regret_env
from olp_gym.envs.sb3 import LogRegret, SB3VecEnv
from olp_gym.lp.base.resolver import Resolver
from olp_gym.lp.regret import StepRegrets
from support import ROOT

STAYS = ROOT / "tests/fixtures/release-0.2/stays.csv"
PERIODS = {"time": "booked", "start": "arrival", "length": "nights", "period": "7d", "capacity": "rooms=3"}


def assert_beats(agent, rival, scenario, episodes=100):
    ours, theirs = olp_gym.evaluate([agent, rival], scenario, episodes)
    gain = theirs.regret - ours.regret
    assert gain.mean() > 3 * gain.std() / np.sqrt(episodes)


def test_stock_ppo_beats_greedy_and_its_logs_show_true_revenue(tmp_path):
    envs = gym.make_vec("olp/airline-regret-v0", 32, n=50, spokes=2, autoreset_mode="SameStep")
    model = PPO(
        "MlpPolicy", SB3VecEnv(olp_gym.VectorRecordRegret(envs)), n_steps=50, batch_size=400, gamma=0, seed=2**31
    )
    model.learn(30_000, callback=LogRegret())
    assert_beats(agents.save(model, tmp_path), "greedy", "airline:n=50,spokes=2")
    assert np.mean([episode["r"] for episode in model.ep_info_buffer]) > 1000


@pytest.mark.parametrize("spec", ["classic:n=40,m=3", "bundles:n=40,m=4", "transport:n=40,m=3"])
def test_training_improves_on_its_start_and_the_agent_is_the_model(spec):
    plan = run.plan_run("ppo-regret", spec, 0, 32_000, {"batch": 2000, "minibatches": 8}, None, {})
    learner = PPORegretLearner(plan.source, plan.settings, plan.seed, plan.steps)
    start = policy_of(SavedAgent(run._card(plan, learner), learner.weights()))
    for index in range(learner.rounds):
        learner.train_round(index, lambda bids: None)
    trained = policy_of(SavedAgent(run._card(plan, learner), learner.weights()))
    results = olp_gym.evaluate({"start": start, "trained": trained}, spec, 300)
    assert results["trained"].regret.mean() < 0.9 * results["start"].regret.mean()

    env, revenue = olp_gym.RecordRegret(regret_env(scenario=spec)), []
    for seed in range(5):
        observation, done = env.reset(seed=seed)[0], False
        while not done:
            observation, _, done, _, info = env.step(learner.model.predict(observation, deterministic=True)[0])
        revenue.append(info["revenue"])
    assert revenue == pytest.approx(list(results["trained"].revenue[:5]))


@pytest.mark.parametrize("options", [{"capacity": "30%", "resources": "nights"}, PERIODS], ids=["rows", "periods"])
def test_it_trains_on_a_log(tmp_path, options):
    folder = agents.train("ppo-regret", STAYS, out=tmp_path, steps=200, **options)
    (row,) = olp_gym.evaluate(folder, STAYS, **options)
    assert row.error is None
    assert "trained on" in row.warning


def test_a_scored_or_saved_model_needs_no_solver(tmp_path, monkeypatch):
    def wrap(env):
        return Spy(olp_gym.RegretReward(olp_gym.DiscreteAction(olp_gym.PacedObservation(env))))

    class Spy(gym.RewardWrapper):
        def reward(self, reward):
            seen.append(reward)
            return reward

    seen = []
    torch.manual_seed(0)
    model = DQN("MlpPolicy", gym.make("olp/airline-regret-v0", n=30), seed=1).learn(45)
    monkeypatch.setattr(StepRegrets, "load", None)
    monkeypatch.setattr(Resolver, "solve", None)
    folder = agents.save(model, tmp_path)
    assert [name for name, _ in json.loads((folder / "agent.json").read_text())["wrappers"]] == [
        "PacedObservation",
        "DiscreteAction",
    ]
    episodes = [
        olp_gym.run_episode(each, "airline:n=30") for each in (model, folder, olp_gym.ModelPolicy(model, wrap=wrap))
    ]
    assert episodes[0].revenue == episodes[1].revenue == episodes[2].revenue > 0
    assert seen == episodes[2].rewards.tolist()


def test_a_model_trained_on_the_earlier_periods_is_warned_of_on_those_alone(tmp_path):
    env = gym.make("olp/classic-regret-v0", scenario=STAYS, periods=":50%", **PERIODS)
    folder = agents.save(PPO("MlpPolicy", env, n_steps=8, batch_size=8, seed=1).learn(8), tmp_path)
    earlier, later = (olp_gym.evaluate(folder, STAYS, 2, seed, **PERIODS)[0] for seed in (3, 5))
    assert (bool(earlier.warning), later.warning) == (True, None)
