"""A batched environment as a Stable-Baselines3 `VecEnv`, and a callback for its curves. Needs the extra `train`."""

import time
import warnings
from collections import deque
from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium.vector import AsyncVectorEnv, AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import iterate
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv

from olp_gym.envs.batched import OnlineLPVectorEnv
from olp_gym.envs.episodes import checked_options
from olp_gym.envs.members import Members, split_info
from olp_gym.envs.regret import SCORES
from olp_gym.support import Array, OLPError, integer

Info = dict[str, Any]


class SB3VecEnv(VecEnv):
    """Adapts any Gymnasium vector environment, wrapped or not, that was made with `autoreset_mode="SameStep"`.
    With `vectorization_mode="sync"` or `"async"`, that keyword goes inside `vector_kwargs`.

    One of our batches acts as if it had a `Monitor` beneath all wrappers: `info["episode"]["r"]` is the true revenue,
    unless a wrapper has put its own `episode` there.
    """

    def __init__(self, env: VectorEnv) -> None:
        base = env.unwrapped
        if getattr(base, "autoreset_mode", env.metadata.get("autoreset_mode")) is not AutoresetMode.SAME_STEP:
            separate = isinstance(base, SyncVectorEnv | AsyncVectorEnv)
            keyword = 'vector_kwargs={"autoreset_mode": "SameStep"}' if separate else 'autoreset_mode="SameStep"'
            raise OLPError(f"Stable-Baselines3 resets in the same step: pass {keyword} to gym.make_vec")
        self.env = env
        self._episodes = base.episodes if isinstance(base, OnlineLPVectorEnv) else None
        if self._episodes:
            self._episodes.keeps_finished = True
        self._reuses_arrays = getattr(base, "copy", True) is False
        self._reset_keys: set[str] = set()
        self._started, self._start_time = False, time.time()
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> Any:
        seed, options = self._seeds[0], self._options  # both libraries count up from the first environment's seed
        seed = None if seed is None else int(seed)
        if self._episodes:
            keys = "instance", "history"
            checked = [checked_options(given, *keys) for given in options]
            observations = self._reset(seed, {key: [given.get(key) for given in checked] for key in keys})
        elif not any(options) or all(given is options[0] for given in options):
            observations = self._reset(seed, options[0])
        else:
            if not self._started:  # Gymnasium cannot reset only some before it has reset all
                self._reset(seed, None)
            for e, given in enumerate(options):
                observations = self._reset(seed, given, only=e)
        self._reset_seeds()
        self._reset_options()
        return observations

    def _reset(self, seed: Any, options: Info | None, only: int | None = None) -> Any:
        mask = {} if only is None else {"reset_mask": np.arange(self.num_envs) == only}
        observations, info = self.env.reset(seed=seed, options=(options or {}) | mask or None)
        for e, own in enumerate(split_info(info, self.num_envs)):
            if only in (None, e):
                self.reset_infos[e] = own
                self._reset_keys.update(own)
        self._started = True
        return deepcopy(observations) if self._reuses_arrays else observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, Array, Array, list[Info]]:
        observations, rewards, terminated, truncated, info = self.env.step(self._actions)
        dones, infos = terminated | truncated, split_info(info, self.num_envs)
        for e in np.flatnonzero(dones).tolist():
            infos[e] = self._end_episode(e, infos[e])
        for own, cut_short in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            own["TimeLimit.truncated"] = cut_short
        return deepcopy(observations) if self._reuses_arrays else observations, rewards.astype(np.float32), dones, infos

    def _end_episode(self, index: int, info: Info) -> Info:
        """Part the last step's info from the reset's, which a same-step autoreset gives as one."""
        last = info.pop("final_info", {}) | {"terminal_observation": info.pop("final_obs")}
        if self.env is not self.env.unwrapped:  # a wrapper of the batch writes about the step among the reset's keys
            last |= {key: info.pop(key) for key in list(info) if key not in last and key not in self._reset_keys}
        self.reset_infos[index] = info
        if self._episodes:
            episode, seconds = self._episodes.finished(index), round(time.time() - self._start_time, 6)
            last.setdefault("episode", {"r": episode.revenue, "l": episode.steps, "t": seconds})
        return last

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> list[Any]:
        if self.render_mode != "rgb_array":
            warnings.warn(f'images need render_mode="rgb_array", not {self.render_mode!r}', stacklevel=2)
            return [None] * self.num_envs
        return list(self.env.render() or ())

    def has_attr(self, attr_name: str) -> bool:
        return self._members(None).has(attr_name)

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return self._members(indices).get(attr_name)

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._members(indices).set(attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        if method_name == "reset" and self._episodes:
            return [self._reset_one(e % self.num_envs, *args, **kwargs) for e in self._get_indices(indices)]
        return self._members(indices).call(method_name, *args, **kwargs)

    def _reset_one(self, index: int, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        if not self._started:
            self._reset(None, None)
        observations = self._reset([seed] * self.num_envs, options, only=index)
        return list(iterate(self.env.observation_space, observations))[index], self.reset_infos[index]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        if wrapper_class is Monitor and self._episodes:  # `evaluate_policy` then reads info["episode"]
            return [True for _ in self._get_indices(indices)]
        return self._members(indices).wrapped_in(wrapper_class)

    def _members(self, indices: Any) -> Members:
        return Members(self.env, list(self._get_indices(indices)))


class LogRegret(BaseCallback):
    """Logs `rollout/revenue`, `rollout/optimum` and `rollout/regret`: their means over the last `window` episodes."""

    def __init__(self, window: int = 100) -> None:
        super().__init__()
        self._scores: deque[list[float]] = deque(maxlen=integer("window", window))

    def _on_step(self) -> bool:
        ended = [self.locals["infos"][e] for e in np.flatnonzero(self.locals["dones"])]
        if any("regret" not in info for info in ended):
            raise OLPError("LogRegret needs the environment inside olp_gym.RecordRegret or olp_gym.VectorRecordRegret")
        if ended:
            self._scores.extend([info[key] for key in SCORES] for info in ended)
            self._record()  # an off-policy algorithm writes its log before the rollout ends
        return True

    def _on_rollout_end(self) -> None:
        if self._scores:
            self._record()

    def _record(self) -> None:
        for key, mean in zip(SCORES, np.mean(self._scores, axis=0).tolist(), strict=True):
            self.logger.record(f"rollout/{key}", mean)
