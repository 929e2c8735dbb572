"""Trains PPO, A2C, DQN or SAC of Stable-Baselines3 under the rules of the RL track, and saves an entry.

    python examples/sb3_learner.py my-entry --algorithm dqn --scenario cargo
    olp-gym submit my-entry --suite rl

Copy it, and change what you like. Without --scenario it trains on all eight, and it skips the agents that exist.
"""

import json
import shlex
import sys
from pathlib import Path
from typing import Any, Literal

import gymnasium as gym
import stable_baselines3 as sb3
import torch
import typer
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecNormalize

import agents
import olp_gym
from olp_gym.envs.sb3 import SB3VecEnv

SEEDS, ENVS = 3, 64
NETWORK = {"net_arch": [64, 64]}
SETTINGS: dict[str, dict[str, Any]] = {  # where they are not the library's own
    "ppo": {"n_steps": 128, "batch_size": 512, "n_epochs": 6, "gae_lambda": 0.8},
    "a2c": {"n_steps": 8, "gae_lambda": 0.8, "normalize_advantage": True},
    "dqn": {"batch_size": 512, "train_freq": 2, "learning_starts": 16_384, "exploration_final_eps": 0.02},
    "sac": {"batch_size": 512, "train_freq": 4, "learning_starts": 16_384, "ent_coef": "auto_0.1"},
}


def train(folder: Path, scenario: str, seed: int, algorithm: str, reward: str, steps: int, **settings: Any) -> None:
    """Train one agent, and save it in `folder`."""
    name, actions = scenario.partition(":")[0].removesuffix("-v0"), "continuous" if algorithm == "sac" else "discrete"
    envs: Any = gym.make_vec(
        f"olp/{name}-regret-v0", ENVS, scenario=scenario, actions=actions, autoreset_mode="SameStep"
    )
    if reward == "revenue":
        envs = envs.env  # the regret reward is the outermost wrapper
    env = VecNormalize(SB3VecEnv(olp_gym.VectorRecordRegret(envs)), gamma=settings["gamma"])
    # The suite's episodes have the seeds from 0, so training starts far above them.
    settings |= SETTINGS[algorithm] | {"seed": 2**31 + ENVS * seed, "policy_kwargs": dict(NETWORK), "device": "cpu"}
    model = getattr(sb3, algorithm.upper())("MlpPolicy", env, **settings)
    curve: list[tuple[int, float]] = []

    def record(step: dict[str, Any], _: Any) -> bool:
        curve.extend((model.num_timesteps, info["regret"]) for info in step["infos"] if "regret" in info)
        return True

    agents.save(model.learn(steps, record), folder, curve=curve)


def main(
    entry: Path,
    algorithm: Literal["ppo", "a2c", "dqn", "sac"] = "ppo",
    reward: Literal["regret", "revenue"] = "regret",
    scenario: list[str] | None = None,
    gamma: float = 0.9,
    learning_rate: float = 0.003,
    steps: int = 1_048_576,
) -> None:
    """Train three seeds on each scenario into the folder ENTRY. The learning rate falls to 0."""
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)  # those checks are slow
    rate = LinearSchedule(learning_rate, 0.0, 1.0)
    for spec in scenario or olp_gym.list_suites()["rl-v0"].split(", "):
        for seed in range(SEEDS):
            folder = entry / spec.replace("-v0", "").replace(":", ",") / f"seed-{seed}"
            if (folder / "agent.json").exists():
                print(f"{folder} is trained already")
                continue
            print(f"training {folder}", flush=True)
            train(folder, spec, seed, algorithm, reward, steps, gamma=gamma, learning_rate=rate)
    if not (about := entry / "entry.toml").exists():
        facts = {"name": entry.resolve().name, "authors": ["Your name"], "command": shlex.join(["python", *sys.argv])}
        about.write_text("".join(f"{key} = {json.dumps(text)}\n" for key, text in facts.items()))


if __name__ == "__main__":
    typer.run(main)
