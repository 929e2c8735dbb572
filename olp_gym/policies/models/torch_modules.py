"""Calls a user's torch module on arrays."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from olp_gym.policies.models.network import with_masks
from olp_gym.support import Array, OLPError


def is_torch_module(thing: Any) -> bool:
    return "torch" in sys.modules and isinstance(thing, sys.modules["torch"].nn.Module)


@contextmanager
def evaluating(module: Any) -> Iterator[None]:
    """Switches dropout and the like off, and afterwards leaves each part as it was."""
    modes = [(part, part.training) for part in module.modules()]
    try:
        for part, _ in modes:
            part.training = False
        yield
    finally:
        for part, mode in modes:
            part.training = mode


def as_tensor(values: Any, module: Any) -> Any:
    """In the precision of the module's weights, and on their device."""
    import torch

    like = next(module.parameters(), torch.empty(0))
    return torch.as_tensor(np.array(values), dtype=like.dtype, device=like.device)


def called(module: Any, *inputs: Any) -> Any:
    import torch

    try:
        with evaluating(module), torch.no_grad():
            return module(*inputs)
    except NotImplementedError:
        raise OLPError("the module has no forward(): pass its part that decides, such as agent.actor") from None


def as_array(output: Any) -> Array:
    if hasattr(output, "detach"):
        return np.asarray(output.detach().cpu().numpy())
    if output is None or (isinstance(output, tuple) and not all(map(np.isscalar, output))) or hasattr(output, "sample"):
        raise OLPError(
            f"the model returned a {type(output).__name__}, and which part of it is the action cannot be known: "
            "return the action alone. A torch module with a memory needs state=, and any other model with one needs "
            "predict(observation, state, episode_start, deterministic), which returns the action and the next state"
        )
    return np.asarray(output)


def leaves(state: Any) -> list[Any]:
    """The tensors of a state, which may be one, or tuples, lists and dicts of them. Keys count in sorted order."""
    if isinstance(state, dict):
        return leaves([state[key] for key in sorted(state)])
    if isinstance(state, tuple | list):
        return [leaf for part in state for leaf in leaves(part)]
    return [] if state is None else [state]


def nested_like(state: Any, parts: Iterator[Any]) -> Any:
    """The `parts` in place of the leaves of `state`."""
    if isinstance(state, dict):
        filled = {key: nested_like(state[key], parts) for key in sorted(state)}
        return {key: filled[key] for key in state}
    if isinstance(state, tuple | list):
        return getattr(state, "_make", type(state))([nested_like(part, parts) for part in state])
    return next(parts)


def outputs_and_state(returned: Any) -> list[Any]:
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise OLPError("with state=, the module must return a pair: its actions or scores, and the next state")
    return [returned[0], *leaves(returned[1])]


def forward(module: Any, state: Any, masked: bool, observations: Array, memory: list[Array], masks: Any) -> Any:
    """With its first three arguments given, the `Forward` of a module."""
    inputs = as_tensor(observations, module)
    if state is None:
        returned = [called(module, inputs)]
    else:
        parts = (as_tensor(part, module) for part in memory)
        returned = outputs_and_state(called(module, inputs, nested_like(state, parts)))
    outputs, *following = map(as_array, returned)
    return with_masks(outputs, masks if masked else None), following
