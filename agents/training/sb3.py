"""Stable-Baselines3's algorithms as learners."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from gymnasium.vector import AutoresetMode, VectorEnv
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from agents.training.learner import ROUNDS, State, restore_torch, torch_state
from agents.training.seeds import first_training_seed, training_rng
from agents.training.settings import PPOSettings
from olp_gym.envs.batched import batched_env
from olp_gym.envs.sb3 import SB3VecEnv
from olp_gym.envs.wrappers import VectorFractionAction, VectorScaledObservation
from olp_gym.scenarios.scenario import Scenario


class SB3Learner:
    """Each round reseeds and resets the environments, and plays whole episodes."""

    model: Any

    def __init__(self, scenario: Scenario, settings: Any, seed: int, steps: int) -> None:
        self.settings, self._seed, self._horizon = settings, seed, scenario.outline.horizon
        envs = max(min(settings.envs, steps // (self._horizon * ROUNDS)), 1)
        episodes = math.ceil(steps / (envs * self._horizon))
        self.rounds = min(ROUNDS, episodes)
        self._round_steps = math.ceil(episodes / self.rounds) * envs * self._horizon
        self.steps = self.rounds * self._round_steps
        self._env = SB3VecEnv(self.wrap(batched_env(scenario, envs, AutoresetMode.SAME_STEP)))
        self.model = self.build(self._env, {"gamma": 1.0, "seed": seed, "device": "cpu"})
        self.model.set_logger(Logger(None, []))

    def wrap(self, env: VectorEnv) -> VectorEnv:
        raise NotImplementedError

    def build(self, env: SB3VecEnv, common: dict[str, Any]) -> Any:
        raise NotImplementedError

    def actor_layers(self) -> list[Any]:
        raise NotImplementedError

    def optimizers(self) -> dict[str, Any]:
        raise NotImplementedError

    def train_round(self, index: int, advance: Callable[[float], None]) -> None:
        def report(*_: Any) -> bool:
            advance(self._env.num_envs)
            return True

        self.model.set_random_seed(int(training_rng(self._seed, index).integers(2**31)))
        self._env.seed(first_training_seed(self._seed, index))
        self.model.learning_rate = self.settings.learning_rate * (1 - index / self.rounds)
        self.model._setup_lr_schedule()
        self.model.learn(self._round_steps, callback=report, log_interval=None)

    def weights(self) -> State:
        layers = enumerate(layer for layer in self.actor_layers() if isinstance(layer, torch.nn.Linear))
        return {
            f"{name}.{i}": np.array(p.detach().numpy()) for i, layer in layers for name, p in layer.named_parameters()
        }

    def state(self) -> State:
        return torch_state(self.model.policy, self.optimizers())

    def restore(self, state: State) -> None:
        restore_torch(state, self.model.policy, self.optimizers())


class RawPPOLearner(SB3Learner):
    """PPO from the scaled observation to the fraction."""

    settings: PPOSettings

    def wrap(self, env: VectorEnv) -> VectorEnv:
        return VectorFractionAction(VectorScaledObservation(env), centred=True)

    def build(self, env: SB3VecEnv, common: dict[str, Any]) -> Any:
        settings = self.settings
        rollout = max(math.ceil(self._horizon / math.ceil(self._horizon / settings.rollout)), 2)
        parts = max(k for k in range(1, settings.minibatches + 1) if rollout * env.num_envs % k == 0)
        network = {"net_arch": [settings.width] * 2, "log_std_init": math.log(max(settings.noise, 1e-3))}
        return PPO(
            "MlpPolicy",
            env,
            n_steps=rollout,
            batch_size=rollout * env.num_envs // parts if rollout * env.num_envs > parts else rollout * env.num_envs,
            n_epochs=settings.epochs,
            gae_lambda=settings.gae_lambda,
            policy_kwargs=network,
            **common,
        )

    def actor_layers(self) -> list[Any]:
        return [*self.model.policy.mlp_extractor.policy_net, self.model.policy.action_net]

    def optimizers(self) -> dict[str, Any]:
        return {"optimizer": self.model.policy.optimizer}
