"""Reaches the attributes and methods of each environment in a Gymnasium vector environment."""

from collections.abc import Sequence
from contextlib import closing
from typing import Any

import gymnasium as gym
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv, VectorEnv

from olp_gym.envs.episodes import Fixed
from olp_gym.envs.single import OnlineLPEnv
from olp_gym.envs.wrappers import outside_in
from olp_gym.support import OLPError

_SINGLE_NAMES = {"observation_space": "single_observation_space", "action_space": "single_action_space"}
_ONE_EACH = {"np_random", "np_random_seed", "action_masks", "render", "history"}
"""The attributes and methods of a batch that give an entry for each environment."""


class Members:
    """The environments at `indices`. A name is looked up in each of them where they are separate objects, as in a
    `SyncVectorEnv`, and then in the batch and its wrappers, which all of them share."""

    def __init__(self, env: VectorEnv, indices: Sequence[int]) -> None:
        self._env, self._indices = env, [range(env.num_envs)[e] for e in indices]
        self._base: Any = env.unwrapped
        self._separate = isinstance(self._base, SyncVectorEnv | AsyncVectorEnv)

    def has(self, name: str) -> bool:
        return self._each_has(name) or self._owner(name) is not None

    def get(self, name: str) -> list[Any]:
        if name not in _SINGLE_NAMES and self._each_has(name):
            return self._call_each("get_wrapper_attr", name)
        value = self._shared(_SINGLE_NAMES.get(name, name))
        return self._spread(value, name in _ONE_EACH and not callable(value))

    def set(self, name: str, value: Any) -> None:
        fixed = vars(OnlineLPEnv).get(name)
        if isinstance(fixed, Fixed) and self.has("episodes"):  # raised in a worker, the error would end it
            fixed.refuse()
        if self._each_has(name) or (self._separate and self._owner(name) is None):
            self._call_each("set_wrapper_attr", name, value)
        else:
            self._check_all(name)
            setattr(self._owner(name) or self._base, name, value)

    def call(self, name: str, *args: Any, **kwargs: Any) -> list[Any]:
        if name == "get_wrapper_attr":
            return self.get(*args, **kwargs)
        if name == "set_wrapper_attr":
            self.set(*args, **kwargs)
            return self._spread(True, False)
        if self._each_has(name):
            return self._call_each(name, *args, **kwargs)
        method = self._shared(name)
        if name not in _ONE_EACH:
            self._check_all(name)
        return self._spread(method(*args, **kwargs), name in _ONE_EACH)

    def wrapped_in(self, wrapper: type) -> list[bool]:
        """Whether each is inside `wrapper` or its batched twin."""
        twins = {wrapper.__name__, f"Vector{wrapper.__name__}"}
        shared = any(isinstance(layer, wrapper) or type(layer).__name__ in twins for layer in outside_in(self._env))
        if shared or not self._separate:
            return self._spread(shared, False)
        if isinstance(self._base, SyncVectorEnv):
            return [_inside(self._base.envs[e], wrapper) for e in self._indices]
        found = []
        for e in self._indices:  # a worker process cannot be asked, so its environment is made again
            with closing(self._base.env_fns[e]()) as env:
                found.append(_inside(env, wrapper))
        return found

    def _each_has(self, name: str) -> bool:
        return self._separate and all(self._call_each("has_wrapper_attr", name))

    def _call_each(self, name: str, /, *args: Any, **kwargs: Any) -> list[Any]:
        base = self._base
        if isinstance(base, SyncVectorEnv):
            return [base.envs[e].get_wrapper_attr(name)(*args, **kwargs) for e in self._indices]
        results, successes = [], [True] * base.num_envs
        for e in self._indices:  # as AsyncVectorEnv.call, which cannot leave an environment out
            base.parent_pipes[e].send(("_call", (name, args, kwargs)))
            result, successes[e] = base.parent_pipes[e].recv()
            results.append(result)
        base._raise_if_errors(successes)
        return results

    def _owner(self, name: str) -> Any:
        return next((layer for layer in outside_in(self._env) if hasattr(layer, name)), None)

    def _shared(self, name: str) -> Any:
        return getattr(self._owner(name) or self._base, name)

    def _spread(self, value: Any, one_each: bool) -> list[Any]:
        return [value[e] if one_each else value for e in self._indices]

    def _check_all(self, name: str) -> None:
        if len(set(self._indices)) != self._env.num_envs:
            raise OLPError(f"the environments of a batch share {name!r}, so a change applies to all: omit indices")


def _inside(env: gym.Env, wrapper: type) -> bool:
    return any(isinstance(layer, wrapper) for layer in outside_in(env))


def split_info(info: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """A batch's info as one dict for each environment, with Python's numbers in place of NumPy's."""
    infos: list[dict[str, Any]] = [{} for _ in range(count)]
    for key, value in info.items():
        if key.startswith("_") and key[1:] in info:
            continue
        if isinstance(value, dict):
            values: Sequence[Any] = split_info(value, count)
        elif getattr(value, "shape", ())[:1] == (count,):
            values = value.tolist() if value.ndim == 1 else list(value)
        else:
            values = value if isinstance(value, list | tuple) and len(value) == count else [value] * count
        mask = info.get(f"_{key}")
        for e in range(count) if mask is None else mask.nonzero()[0].tolist():
            infos[e][key] = values[e]
    return infos
