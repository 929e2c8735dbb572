"""The loop that a user would write by hand: reset the wrapped environment, then decide and step until it ends."""

from collections.abc import Callable, Iterable
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv

from olp_gym.policies.models.deciders import new_decider
from olp_gym.policies.models.network import Network
from olp_gym.policies.models.stack import wrappers_of
from olp_gym.support import Array, OLPError


def first_wrapped(wrap: Callable[[Any], Any], forms: Iterable[Any]) -> Any:
    """The result of `wrap` on the first form of environment that it takes: single, or batched."""
    errors = []
    for form in forms:
        try:
            env = wrap(form)
        except Exception as error:
            errors.append(error)
            continue
        if wrappers_of(env)[0] is not form or getattr(env, "num_envs", 1) != getattr(form, "num_envs", 1):
            raise OLPError("wrap(env) must return the env that it is given, inside wrappers, and make no other")
        return env
    raise errors[0]


def spaces_of(env: Any) -> tuple[gym.Space, gym.Space]:
    """The observation space and the action space of one episode."""
    if isinstance(env, VectorEnv):
        return env.single_observation_space, env.single_action_space
    return env.observation_space, env.action_space


def play_by_hand(model: Any, network: Network | None, env: Any) -> None:
    """Play one episode. `env` is a single environment, or a batch of one of Gymnasium or Stable-Baselines3."""
    decide = new_decider(model, network, spaces_of(env)[1], lambda: _mask(env))
    single, of_gymnasium = isinstance(env, gym.Env), isinstance(env, gym.Env | VectorEnv)
    observation, ended = env.reset()[0] if of_gymnasium else env.reset(), False
    while not ended:
        action = decide(observation) if single else np.asarray(decide(_first(observation)))[None]
        if of_gymnasium:
            observation, _, ended, truncated, _ = env.step(action)
        else:
            observation, _, ended, infos = env.step(action)
            truncated = infos[0].get("TimeLimit.truncated")
        if truncated:
            raise OLPError("a wrapper cuts the episode short, as TimeLimit does; leave it out of wrap")


def _first(batch: Any) -> Any:
    return {key: _first(value) for key, value in batch.items()} if isinstance(batch, dict) else batch[0]


def _mask(env: Any) -> Array | None:
    owners = [wrapper for wrapper in wrappers_of(env) if hasattr(type(wrapper), "action_masks")]
    return np.ravel(owners[-1].action_masks()) if owners else None
