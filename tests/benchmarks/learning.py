"""Stable-Baselines3's algorithms, with their default networks, on the ids with the regret reward.

It prints the table of docs/training.md and draws its learning curves. Words on the command line pick algorithms.
"""

import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize

import olp_gym
from olp_gym.envs.sb3 import SB3VecEnv
from olp_gym.support.figures import new_figure, png

SCENARIOS, EPISODES, POINTS, SEED = ("airline", "classic-short"), 200, 8, 2**31
PICTURE = Path(__file__).parents[2] / "docs" / "regret-reward.png"


def batch(scenario, count, with_regret=True):
    envs = gym.make_vec(f"olp/{scenario}-regret-v0", count, autoreset_mode="SameStep")
    return SB3VecEnv(envs if with_regret else envs.env)


def ppo(scenario, with_regret=True):
    envs, gamma = VecNormalize(batch(scenario, 64, with_regret)), 0.0 if with_regret else 1.0
    return PPO("MlpPolicy", envs, gamma=gamma, n_steps=500, batch_size=500, n_epochs=4, learning_rate=1e-3, seed=SEED)


def dqn(scenario):
    return DQN("MlpPolicy", batch(scenario, 16), gamma=0.0, learning_rate=1e-3, batch_size=128, train_freq=1, seed=SEED)


def a2c(scenario):
    return A2C("MlpPolicy", batch(scenario, 16), gamma=0.0, seed=SEED)


RUNS = {
    "PPO": (ppo, 1_024_000),
    "PPO, revenue as the reward": (lambda scenario: ppo(scenario, with_regret=False), 1_024_000),
    "DQN": (dqn, 200_000),
    "A2C": (a2c, 400_000),
}


def scored(model, scenario):
    """The mean regret of a model, played in one batch as it was trained."""
    envs = olp_gym.VectorRecordRegret(gym.make_vec(f"olp/{scenario}-regret-v0", EPISODES).env)
    (observations, _), info, normaliser = envs.reset(seed=0), {}, model.get_vec_normalize_env()
    while "regret" not in info:
        shown = normaliser.normalize_obs(observations) if normaliser else observations
        observations, _, _, _, info = envs.step(model.predict(shown, deterministic=True)[0])
    return info["regret"].mean()


def curve(name, scenario, points):
    """The mean regret after each of so many equal parts of the training."""
    make, steps = RUNS[name]
    model = make(scenario)
    return [scored(model.learn(steps // points, reset_num_timesteps=False), scenario) for _ in range(points)]


def draw(curves, rivals):
    figure = new_figure(8, 3.2)
    for axes, scenario in zip(figure.subplots(1, 2), SCENARIOS, strict=True):
        millions = np.arange(1, POINTS + 1) * RUNS["PPO"][1] / POINTS / 1e6
        for name, label in (("PPO", "regret reward"), ("PPO, revenue as the reward", "revenue as the reward")):
            axes.plot(millions, curves[name, scenario], marker="o", markersize=3, label=label)
        for row, style in zip(rivals[scenario], (":", "--"), strict=True):
            axes.axhline(row.regret.mean(), color="grey", linestyle=style, label=row.policy)
        axes.set(title=scenario, xlabel="million steps of PPO", ylabel="mean regret", xlim=0, ylim=0)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    PICTURE.write_bytes(png(figure))


if __name__ == "__main__":
    torch.set_num_threads(1)
    rivals = {scenario: olp_gym.evaluate(["greedy", "resolve"], scenario, EPISODES) for scenario in SCENARIOS}
    print({scenario: [round(row.regret.mean(), 1) for row in rows] for scenario, rows in rivals.items()})
    curves = {}
    for name in (name for name in RUNS if name[:3] in (sys.argv[1:] or [name[:3]])):
        for scenario in SCENARIOS:
            start = time.process_time()
            curves[name, scenario] = curve(name, scenario, POINTS if name.startswith("PPO") else 1)
            regret, greedy = curves[name, scenario][-1], rivals[scenario]["greedy"].regret.mean()
            took = time.process_time() - start
            print(
                f"{name} on {scenario}: regret {regret:,.1f}, score {1 - regret / greedy:.2f}, {took:.0f} s", flush=True
            )
    if ("PPO", SCENARIOS[0]) in curves:
        draw(curves, rivals)
