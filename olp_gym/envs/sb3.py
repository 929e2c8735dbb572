"""A batched environment as a Stable-Baselines3 `VecEnv`. Needs the extra `train`."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from stable_baselines3.common.vec_env import VecEnv

from olp_gym.errors import OLPError
from olp_gym.layout import Array


class SB3VecEnv(VecEnv):
    """Adapts a batched environment, wrapped or not, that was made with `autoreset_mode="SameStep"`."""

    def __init__(self, env: VectorEnv) -> None:
        if env.metadata.get("autoreset_mode") is not AutoresetMode.SAME_STEP:
            raise OLPError('Stable-Baselines3 resets in the same step: pass autoreset_mode="SameStep" to gym.make_vec')
        self.env = env
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> Array:
        seeds: Any = self._seeds
        instances = [options.get("instance") for options in self._options]
        observations, _ = self.env.reset(seed=seeds, options={"instance": instances})
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        observations, rewards, terminated, _, info = self.env.step(self._actions)
        infos = [{"fraction": fraction} for fraction in info["fraction"].tolist()]
        for e in np.flatnonzero(terminated):
            infos[e] = {
                "fraction": float(info["final_info"]["fraction"][e]),
                "terminal_observation": info["final_obs"][e],
                "TimeLimit.truncated": False,
            }
        return observations, rewards.astype(np.float32), terminated, infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Any:
        return self.env.render()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.env.unwrapped, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._check_all(indices)
        setattr(self.env.unwrapped, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        self._check_all(indices)
        return [getattr(self.env.unwrapped, method_name)(*args, **kwargs)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _check_all(self, indices: Any) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise OLPError("the environments of a batch share one object, so a change applies to all: omit indices")
