"""What our wrappers share, and those, single and batched, whose whole action is the fraction."""

from collections.abc import Iterator
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from olp_gym.envs.batched import Step
from olp_gym.envs.episodes import Episodes, checked_actions
from olp_gym.support import Array, OLPError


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


def fraction_space(centred: bool) -> gym.spaces.Box:
    """One number in [0, 1], or in [-1, 1] when `centred`."""
    return gym.spaces.Box(-1.0 if centred else 0.0, 1.0, (1,), np.float32)


class BatchWrapper(VectorWrapper):
    """It has the `autoreset_mode` of the batch inside, which adapters such as TorchRL's read from the outermost."""

    @property
    def autoreset_mode(self) -> AutoresetMode:
        return cast(Any, self.unwrapped).autoreset_mode


class LastOfAnId(gym.Wrapper):
    """The outermost of the wrappers that an id has built in.

    A spec that lists them cannot be made into a batch, so the spec of `whole_id(env)` has only the id.
    """

    is_whole_id = False

    @property
    def spec(self) -> Any:  # type: ignore[override]
        return self.unwrapped.spec if self.is_whole_id else super().spec


def whole_id(env: LastOfAnId) -> gym.Env:
    env.is_whole_id = True
    return env


class _Fractions:
    _episodes: Episodes
    _centred: bool

    def actions(self, fractions: Any) -> Array:
        """The environment's actions for a row of `fraction_space` for each episode."""
        values = checked_actions(fractions, (len(self._episodes.states), 1))
        return self._episodes.fraction_actions((values + 1) / 2 if self._centred else values)


class FractionAction(_Fractions, gym.ActionWrapper, gym.utils.RecordConstructorArgs):
    """Takes the fraction alone: of the cheapest routing, or of the best option with stock.

    `centred` maps it from [-1, 1].
    """

    def __init__(self, env: gym.Env, centred: bool = False) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, centred=centred)
        gym.ActionWrapper.__init__(self, env)
        self._episodes, self._centred = episodes_of(env), centred
        self.action_space = fraction_space(centred)

    def action(self, action: Array) -> Array:
        return self.actions([action])[0]


class VectorFractionAction(_Fractions, BatchWrapper, gym.utils.RecordConstructorArgs):
    """The batched `FractionAction`."""

    def __init__(self, env: VectorEnv, centred: bool = False) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, centred=centred)
        VectorWrapper.__init__(self, env)
        self._episodes, self._centred = episodes_of(env), centred
        self.single_action_space = fraction_space(centred)
        self.action_space = batch_space(self.single_action_space, env.num_envs)

    def step(self, actions: Array) -> Step:
        return self.env.step(self.actions(actions))
