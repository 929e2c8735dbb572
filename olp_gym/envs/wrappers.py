"""Stateless wrappers, single and batched: a scaled observation, and the fraction as the whole action."""

from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from olp_gym.core.layout import Layout
from olp_gym.envs.batched import Step
from olp_gym.envs.episodes import Episodes, checked_actions
from olp_gym.envs.kernel import HORIZON
from olp_gym.support.arrays import Array
from olp_gym.support.errors import OLPError

SCALED_BOUND = 100.0


def episodes_of(env: Any) -> Episodes:
    """The running episodes of one of our environments, under any wrappers."""
    episodes = getattr(env.unwrapped, "episodes", None)
    if not isinstance(episodes, Episodes):
        raise OLPError("this wrapper needs an olp-gym environment from gym.make, or a native one from gym.make_vec")
    return episodes


def outside_in(env: Any) -> Iterator[Any]:
    """The wrappers of a single or a batched environment from the outside in, and last the environment itself."""
    while isinstance(env, gym.Wrapper | VectorWrapper):
        yield env
        env = env.env
    yield env


def add_info(info: dict[str, Any], key: str, values: Array, present: Array) -> None:
    """Put `values`, one for each environment that is `present`, into a batch's info as Gymnasium would."""
    info[key], info[f"_{key}"] = np.zeros((len(present), *values.shape[1:]), values.dtype), present.copy()
    info[key][present] = values


def scale(observations: Array, layout: Layout, capacity: Array, horizon: Any) -> Array:
    """A float32 view for neural networks.

    Money goes through asinh. Demand is measured against the capacity that each bid has on average, and goes through
    asinh too. Stock and time become the share that is left.
    """
    stock = np.where(capacity > 0, capacity, 1.0)
    per_bid = layout.kind.stock_of_demand(stock / np.expand_dims(horizon, -1))
    bid, demand, cost, remaining, steps_left = layout.fields(observations)
    parts = [np.arcsinh(bid), np.arcsinh(demand / per_bid), np.arcsinh(cost), remaining / stock, steps_left / horizon]
    parts = [np.reshape(part, (*steps_left.shape, -1)) for part in parts]
    return np.concatenate(parts, axis=-1).clip(-SCALED_BOUND, SCALED_BOUND).astype(np.float32)


def _scaled_space(layout: Layout) -> gym.spaces.Box:
    return gym.spaces.Box(-SCALED_BOUND, SCALED_BOUND, (layout.observation_size,), np.float32)


def fraction_space(centred: bool) -> gym.spaces.Box:
    """One number in [0, 1], or in [-1, 1] when `centred`."""
    return gym.spaces.Box(-1.0 if centred else 0.0, 1.0, (1,), np.float32)


def to_actions(fractions: Any, episodes: Episodes, centred: bool) -> Array:
    """The environment's actions for a row of `fraction_space` for each episode."""
    values = checked_actions(fractions, (len(episodes.states), 1))
    return episodes.fraction_actions((values + 1) / 2 if centred else values)


class ScaledObservation(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """Shows the observation as `scale` gives it."""

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        self._episodes = episodes_of(env)
        self.observation_space = _scaled_space(self._episodes.layout)

    def observation(self, observation: Array) -> Array:
        episodes = self._episodes
        return scale(observation, episodes.layout, episodes.capacity[0], episodes.states[0, HORIZON])


class FractionAction(gym.ActionWrapper, gym.utils.RecordConstructorArgs):
    """Takes the fraction alone: of the cheapest routing, or of the best option with stock.

    `centred` maps it from [-1, 1].
    """

    def __init__(self, env: gym.Env, centred: bool = False) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, centred=centred)
        gym.ActionWrapper.__init__(self, env)
        self._episodes, self._centred = episodes_of(env), centred
        self.action_space = fraction_space(centred)

    def action(self, action: Array) -> Array:
        return to_actions([action], self._episodes, self._centred)[0]


class VectorScaledObservation(VectorWrapper):
    """The batched `ScaledObservation`. Final observations are scaled too."""

    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        self._episodes = episodes_of(env)
        self.single_observation_space = _scaled_space(self._episodes.layout)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def _scale(self, observations: Array) -> Array:
        episodes = self._episodes
        return scale(observations, episodes.layout, episodes.capacity, episodes.states[:, HORIZON])

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        return self._scale(observations), info

    def step(self, actions: Array) -> Step:
        capacity, horizons = self._episodes.capacity.copy(), self._episodes.states[:, HORIZON].copy()
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        for e in np.flatnonzero(info.get("_final_obs", [])):
            info["final_obs"][e] = scale(info["final_obs"][e], self._episodes.layout, capacity[e], horizons[e])
        return self._scale(observations), rewards, terminated, truncated, info


class VectorFractionAction(VectorWrapper, gym.utils.RecordConstructorArgs):
    """The batched `FractionAction`."""

    def __init__(self, env: VectorEnv, centred: bool = False) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, centred=centred)
        VectorWrapper.__init__(self, env)
        self._episodes, self._centred = episodes_of(env), centred
        self.single_action_space = fraction_space(centred)
        self.action_space = batch_space(self.single_action_space, env.num_envs)

    def step(self, actions: Array) -> Step:
        return self.env.step(to_actions(actions, self._episodes, self._centred))
