"""`ppo-regret`: Stable-Baselines3's PPO on the paced view, with discrete actions and the regret reward."""

import math
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium.vector import VectorEnv
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from agents.controls.sb3 import PPOLearner
from agents.ppo_regret.policy import OWN_INPUTS, demand_weights, inputs_of, joint_inputs, option_scores, split_view
from agents.training.learner import ROUNDS, State
from agents.training.seeds import training_rng
from agents.training.settings import PPORegretSettings, PPOSettings
from agents.training.source import Source
from olp_gym.core import Instance, Problem, joined
from olp_gym.envs.discrete import VectorDiscreteAction
from olp_gym.envs.regret_reward import VectorRegretReward
from olp_gym.envs.sb3 import SB3VecEnv
from olp_gym.envs.views import VectorPacedObservation, paced_sizes
from olp_gym.support import Array
from olp_gym.support.tensors import arrays_of

_FEWEST_ENVS, _MOST_ENVS = 4, 500
_MOST_NUMBERS = 100_000_000  # in the observations of one update
_GAMMA_RISES = (0.2, 0.45)  # between these shares of the training
_SAMPLE = 5000  # bids, from which the units are taken


class _Units(NamedTuple):
    """Constants that bring the network's inputs and outputs near 1, whatever the scenario's own units."""

    money: float
    """The mean offer."""
    sizes: Array
    """For each resource. The mean bundle is 1 in all."""
    spread: float
    """By how much the offers differ from the size of their bundles, as a share of the `money`."""


def _units_of(sample: Instance) -> _Units:
    offers, demand = sample.bids.ravel(), abs(sample.bundles)
    totals, uses = (np.asarray(each.sum(axis=0)).ravel() for each in (demand, demand != 0))
    count = max(np.count_nonzero(offers), 1)
    typical = np.where(uses > 0, totals / np.maximum(uses, 1), totals.sum() / max(uses.sum(), 1) or 1.0)
    money, sizes = float(np.abs(offers).sum() / count) or 1.0, typical * max(uses.sum() / count, 1.0)
    spread = np.abs(offers / money - sample.bundles @ (1 / sizes)).sum() / count
    return _Units(money, sizes, float(np.clip(spread, 0.02, 1.0)))


def _layers(inputs: int, width: int) -> list[nn.Module]:
    return [nn.Linear(inputs, width), nn.Tanh(), nn.Linear(width, width), nn.Tanh()]


class _Networks(nn.Module):
    """The actor of `agents.ppo_regret.policy`, and a critic that sees its state and its best score."""

    def __init__(self, outline: Problem, units: _Units, width: int) -> None:
        super().__init__()
        self._outline, self._units, self._sizes = outline, units, torch.tensor(units.sizes, dtype=torch.float32)
        layout, state = outline.layout, joint_inputs(outline.layout)
        self.latent_dim_pi, self.latent_dim_vf = 1 + layout.offers, width
        self.joint = nn.Sequential(*_layers(state, width), nn.Linear(width, layout.m))
        self.own = nn.Sequential(*_layers(OWN_INPUTS, width // 4 + 1), nn.Linear(width // 4 + 1, 1))
        self.critic = nn.Sequential(*_layers(state + 2, width))
        for parameter in (*self.joint[-1].parameters(), *self.own[-1].parameters()):
            nn.init.zeros_(parameter)  # it starts by asking the mean offer for the mean bundle
        self.sharpness = nn.Parameter(torch.zeros(()))  # how little it explores; it changes no best choice

    def forward(self, views: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        layout, (money, _, spread) = self._outline.layout, self._units
        view = split_view(views, layout)
        joint, own = inputs_of(view, self._sizes, torch)
        weights = demand_weights(math.sqrt(spread) * self.joint(joint), self.own(own), layout)
        scores = option_scores(view, weights, money, self._sizes, self._outline, torch)
        logits = scores * (torch.exp(2 * self.sharpness) * (2 / spread))
        best = torch.tanh(logits.detach().max(dim=1, keepdim=True).values / 4)
        return nn.functional.pad(logits, (1, 0)), self.critic(torch.cat([joint, best, best.abs()], 1))

    def forward_actor(self, views: torch.Tensor) -> torch.Tensor:
        return self(views)[0]

    def forward_critic(self, views: torch.Tensor) -> torch.Tensor:
        return self(views)[1]

    def saved(self) -> State:
        """The actor, with the factor on the joint network multiplied into its last layer."""
        weights = {"money": np.array(self._units.money), "sizes": self._units.sizes}
        for name in ("joint", "own"):
            for i, layer in enumerate(getattr(self, name)[::2]):
                weights |= arrays_of({f"{name}/{key}.{i}": each for key, each in layer.named_parameters()})
        for key in ("joint/weight.2", "joint/bias.2"):
            weights[key] *= math.sqrt(self._units.spread)
        return weights


class _Policy(ActorCriticPolicy):
    def __init__(self, *arguments: Any, networks: Callable[[], _Networks], **keywords: Any) -> None:
        self._new_networks = networks
        super().__init__(*arguments, **keywords)
        self.action_net = nn.Identity()  # the networks give the logits themselves

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = self._new_networks()  # type: ignore[assignment]


class PPORegretLearner(PPOLearner):
    one_layout = True

    def __init__(self, source: Source, settings: PPORegretSettings, seed: int, steps: int) -> None:
        """An update is on whole episodes where it can be: one on their first halves would unlearn the second."""
        outline, self._last_gamma = source.single().outline, settings.last_gamma
        batch = min(settings.batch, _MOST_NUMBERS // sum(paced_sizes(outline.layout)))
        envs = int(np.clip(batch // outline.horizon, _FEWEST_ENVS, _MOST_ENVS))
        shared = {key: value for key, value in asdict(settings).items() if hasattr(PPOSettings, key)}
        super().__init__(source, PPOSettings(envs, rollout=max(batch // envs, 2), **shared), seed, steps)

    def wrap(self, env: VectorEnv) -> VectorEnv:
        rng, scenario = training_rng(self._seed, ROUNDS), self._scenario
        draws = [scenario.draw(rng) for _ in range(math.ceil(_SAMPLE / self._horizon))]
        self._units = _units_of(joined(draws, scenario.outline.capacity))
        scale = 4 / (self._units.money * self._units.spread)
        return VectorRegretReward(VectorDiscreteAction(VectorPacedObservation(env)), scale)

    def build(self, env: SB3VecEnv, common: dict[str, Any]) -> Any:
        networks = partial(_Networks, self._scenario.outline, self._units, self.settings.width)
        keywords = {"networks": networks, "ortho_init": False}
        return PPO(_Policy, env, policy_kwargs=keywords, **self.schedule(env), **common)

    def train_round(self, index: int, advance: Callable[[float], None]) -> None:
        risen = np.interp((index + 1) / self.rounds, _GAMMA_RISES, (0.0, 1.0))
        self.model.gamma = self.model.rollout_buffer.gamma = self._last_gamma * float(risen)
        super().train_round(index, advance)

    def weights(self) -> State:
        return self.model.policy.mlp_extractor.saved()
