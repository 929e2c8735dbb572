"""Exports a torch module, or the network of a Stable-Baselines3 model, as ONNX."""

import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
import torch

from olp_gym.policies.models.network import Memory
from olp_gym.policies.models.torch_modules import as_tensor, evaluating, nested_like, outputs_and_state
from olp_gym.support import Array, OLPError

_OPSET = 17  # the first with layer norm


class Flat(torch.nn.Module):
    """From the observations and the parts of a state to the outputs and the next parts, by `call(module, ...)`."""

    def __init__(self, module: torch.nn.Module, call: Callable[..., Any]) -> None:
        super().__init__()
        self.module, self._call = module, call

    def forward(self, *inputs: torch.Tensor) -> Any:
        return tuple(self._call(self.module, *inputs))


def flat_module(module: torch.nn.Module, state: Any) -> Flat:
    def call(module: Any, observations: Any, *parts: Any) -> list[Any]:
        if state is None:
            return [module(observations)]
        return outputs_and_state(module(observations, nested_like(state, iter(parts))))

    return Flat(module, call)


def flat_model(model: Any) -> tuple[Flat, Memory, bool]:
    """The path from an observation to a model's deterministic action, its memory, and whether masks must follow."""
    policy, masked = model.policy, type(getattr(model.policy, "action_dist", None)).__name__.startswith("Maskable")
    shape = getattr(policy, "lstm_hidden_state_shape", None)
    memory = Memory([np.zeros(shape, np.float32)] * 2, [1, 1]) if shape else Memory()
    return Flat(policy, partial(_deterministic, masked)), memory, masked


def _deterministic(masked: bool, policy: Any, observations: Any, *state: Any) -> list[Any]:
    if masked:
        return [policy.get_distribution(observations).distribution.logits]
    if state:
        actions, state = policy._predict(observations, state, torch.zeros(observations.shape[0]), deterministic=True)
    else:
        actions = policy._predict(observations, deterministic=True)
    if isinstance(space := policy.action_space, gym.spaces.Box):
        low, high = torch.as_tensor(np.array([space.low, space.high]), device=actions.device)
        actions = low + (actions + 1) / 2 * (high - low) if policy.squash_output else actions.maximum(low).minimum(high)
    return [actions, *state]


def exported(flat: Flat, observation: Array, memory: Memory, rows: int | None) -> bytes:
    """For any number of observations like this one, or else for so many `rows`."""
    chosen = np.zeros(rows or 3, int)
    inputs = tuple(as_tensor(each, flat) for each in (observation[None][chosen], *memory.rows(chosen)))
    states = [f"state_{index}" for index in range(len(memory.parts))]
    taken, given = ["observations", *states], ["outputs", *(f"next_{name}" for name in states)]
    axes = {name: {axis: "batch"} for name, axis in zip(taken, [0, *memory.axes], strict=True)}
    names: dict[str, Any] = {"input_names": taken, "output_names": given, "dynamic_axes": None if rows else axes}
    was_fast = torch.backends.mha.get_fastpath_enabled()
    try:
        torch.backends.mha.set_fastpath_enabled(False)  # that path has no form in ONNX
        with evaluating(flat), warnings.catch_warnings(action="ignore"):  # the comparison finds what they warn of
            file: Any = io.BytesIO()
            torch.onnx.export(flat, inputs, file, opset_version=_OPSET, dynamo=False, **names)
    except Exception as error:
        raise OLPError(f"torch cannot export the model as ONNX: {str(error).strip().splitlines()[0][:300]}") from error
    finally:
        torch.backends.mha.set_fastpath_enabled(was_fast)
    return bytes(file.getvalue())
