"""Stable-Baselines3's algorithms as learners."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from gymnasium.vector import AutoresetMode, VectorEnv
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.logger import Logger

from agents.features.market import snapshot_of
from agents.training.learner import ROUNDS, Learner, State
from agents.training.seeds import first_training_seed, training_rng
from agents.training.settings import SACSettings
from agents.training.source import Source
from agents.wrappers import price_aware
from olp_gym.envs.batched import batched_env
from olp_gym.envs.sb3 import SB3VecEnv
from olp_gym.envs.views import VectorScaledObservation
from olp_gym.envs.wrappers import VectorFractionAction
from olp_gym.support.tensors import arrays_of, section

_STEPS_A_REPORT = 20  # moving the progress bar takes as long as a step


class SB3Learner(Learner):
    """Each round reseeds and resets the environments, and plays whole episodes."""

    def __init__(self, source: Source, settings: Any, seed: int, steps: int) -> None:
        self._scenario = scenario = source.single()
        self.settings, self._seed, self._horizon = settings, seed, scenario.outline.horizon
        envs = max(min(settings.envs, steps // (self._horizon * 4)), 1)  # a short run still has a few rounds
        episodes = math.ceil(steps / (envs * self._horizon))
        self.rounds = min(ROUNDS, episodes)
        self._round_steps = math.ceil(episodes / self.rounds) * envs * self._horizon
        self.steps = self.rounds * self._round_steps
        self._env = SB3VecEnv(self.wrap(batched_env(scenario, envs, AutoresetMode.SAME_STEP)))
        self.model = self.build(self._env, {"gamma": 1.0, "seed": seed, "device": "cpu"})
        self.network = self.model.policy
        self.model.set_logger(Logger(None, []))

    def wrap(self, env: VectorEnv) -> VectorEnv:
        """The price-aware wrappers, with rewards in units that suit a critic."""
        sample = self._scenario.draw(training_rng(self._seed, ROUNDS))
        return price_aware(env, reward_scale=0.4 / snapshot_of(sample).market["spread"][0])

    def build(self, env: SB3VecEnv, common: dict[str, Any]) -> Any:
        raise NotImplementedError

    def actor_layers(self) -> list[Any]:
        raise NotImplementedError

    def train_round(self, index: int, advance: Callable[[float], None]) -> None:
        calls = itertools.count(1)

        def report(*_: Any) -> bool:
            if next(calls) % _STEPS_A_REPORT == 0:
                advance(_STEPS_A_REPORT * self._env.num_envs)
            return True

        self.model.set_random_seed(int(training_rng(self._seed, index).integers(2**31)))
        self._env.seed(first_training_seed(self._seed, index))
        self.model.learning_rate = self.settings.learning_rate * (1 - index / self.rounds)
        self.model._setup_lr_schedule()
        self.model.learn(self._round_steps, callback=report, log_interval=None)
        advance((next(calls) - 1) % _STEPS_A_REPORT * self._env.num_envs)

    def weights(self) -> State:
        layers = enumerate(layer for layer in self.actor_layers() if isinstance(layer, torch.nn.Linear))
        return arrays_of({f"{name}.{i}": p for i, layer in layers for name, p in layer.named_parameters()})


class PPOLearner(SB3Learner):
    """PPO from the price features to the threshold."""

    settings: Any

    def build(self, env: SB3VecEnv, common: dict[str, Any]) -> Any:
        network = {"net_arch": [self.settings.width] * 2, "log_std_init": math.log(max(self.settings.noise, 1e-3))}
        return PPO("MlpPolicy", env, policy_kwargs=network, **self.schedule(env), **common)

    def schedule(self, env: SB3VecEnv) -> dict[str, Any]:
        """PPO's arguments for rollouts that divide an episode, and minibatches that divide a rollout."""
        settings = self.settings
        rollout = max(math.ceil(self._horizon / math.ceil(self._horizon / settings.rollout)), 2)
        parts = max(k for k in range(1, settings.minibatches + 1) if rollout * env.num_envs % k == 0)
        size = rollout * env.num_envs // parts if rollout * env.num_envs > parts else rollout * env.num_envs
        return {"n_steps": rollout, "batch_size": size, "n_epochs": settings.epochs, "gae_lambda": settings.gae_lambda}

    def actor_layers(self) -> list[Any]:
        return [*self.model.policy.mlp_extractor.policy_net, self.model.policy.action_net]

    def optimizers(self) -> dict[str, Any]:
        return {"optimizer": self.model.policy.optimizer}


class RawPPOLearner(PPOLearner):
    """PPO from the scaled observation to the fraction."""

    one_layout = True

    def wrap(self, env: VectorEnv) -> VectorEnv:
        return VectorFractionAction(VectorScaledObservation(env), centred=True)


class SACLearner(SB3Learner):
    """SAC from the price features to the threshold. Its state includes the replay buffer."""

    settings: SACSettings
    _BUFFERS = ("observations", "next_observations", "actions", "rewards", "dones")

    def build(self, env: SB3VecEnv, common: dict[str, Any]) -> Any:
        settings, common["gamma"] = self.settings, self.settings.gamma
        network = {"net_arch": [settings.width] * 2, "activation_fn": torch.nn.Tanh}
        replay: dict[str, Any] = {"buffer_size": settings.buffer, "batch_size": settings.batch, "learning_starts": 0}
        return SAC("MlpPolicy", env, ent_coef="auto_0.01", policy_kwargs=network, **replay, **common)

    def actor_layers(self) -> list[Any]:
        return [*self.model.actor.latent_pi, self.model.actor.mu]

    def optimizers(self) -> dict[str, Any]:
        model = self.model
        return {"actor": model.actor.optimizer, "critic": model.critic.optimizer, "entropy": model.ent_coef_optimizer}

    def state(self) -> State:
        buffer = self.model.replay_buffer
        state = super().state() | {f"buffer/{name}": getattr(buffer, name) for name in self._BUFFERS}
        state["cursor"] = np.array([buffer.pos, buffer.full])
        return state | arrays_of({"weight": self.model.log_ent_coef})

    def restore(self, state: State) -> None:
        super().restore(state)
        buffer = self.model.replay_buffer
        for name, array in section(state, "buffer").items():
            getattr(buffer, name)[:] = array
        buffer.pos, buffer.full = int(state["cursor"][0]), bool(state["cursor"][1])
        self.model.log_ent_coef.data[:] = torch.tensor(state["weight"])
