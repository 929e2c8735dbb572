"""How each sort of model is asked for its deterministic action."""

import inspect
import sys
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from olp_gym.support.arrays import Array
from olp_gym.support.errors import OLPError

Decider = Callable[[Any], Any]
"""A function from one observation to one action. It serves one episode, and keeps the model's memory of it."""
_BLOCK = 64


def is_sb3_model(thing: Any) -> bool:
    is_policy = hasattr(thing, "reset") and hasattr(thing, "act")
    return hasattr(thing, "predict") and hasattr(thing, "observation_space") and not is_policy


def is_torch_module(thing: Any) -> bool:
    return "torch" in sys.modules and isinstance(thing, sys.modules["torch"].nn.Module)


def is_feed_forward(model: Any) -> bool:
    """Whether the model's action depends on the observation alone, with no memory and no mask."""
    return not _takes(model, "action_masks") and not hasattr(getattr(model, "policy", model), "lstm_actor")


def _takes(model: Any, argument: str) -> bool:
    return argument in inspect.signature(model.predict).parameters


def predict(model: Any, observations: Array) -> Array:
    """A model's deterministic actions, in blocks of one size: torch's rounding depends on the size of the batch."""
    padded = np.resize(observations, (-(-len(observations) // _BLOCK) * _BLOCK, observations.shape[1]))
    blocks = [model.predict(block, deterministic=True)[0] for block in np.split(padded, len(padded) // _BLOCK)]
    return np.concatenate(blocks)[: len(observations)]


def new_decider(model: Any, space: gym.Space, mask: Callable[[], Array | None]) -> Decider:
    """The decider for an episode with this action `space`. `mask` gives the actions that are open at present."""
    if hasattr(model, "predict"):
        return _Predictor(model, mask)
    if is_torch_module(model):
        return lambda observation: _as_action(_forward(model, observation), space)
    return lambda observation: _as_action(model(observation), space)


class _Predictor:
    def __init__(self, model: Any, mask: Callable[[], Array | None]) -> None:
        self._model, self._mask = model, mask if _takes(model, "action_masks") else None
        self._memory = {"state": None, "episode_start": np.ones(1, bool)} if _takes(model, "episode_start") else {}

    def __call__(self, observation: Any) -> Any:
        masks = {"action_masks": self._mask()} if self._mask else {}
        action, state = self._model.predict(observation, deterministic=True, **self._memory, **masks)
        if self._memory:
            self._memory = {"state": state, "episode_start": np.zeros(1, bool)}
        return action


def _forward(module: Any, observation: Any) -> Any:
    """The module's output for a batch of one, with dropout and the like switched off meanwhile."""
    import torch

    like = next(module.parameters(), torch.empty(0))

    def batch(values: Any) -> Any:
        if isinstance(values, dict):
            return {key: batch(value) for key, value in values.items()}
        return torch.as_tensor(np.array(values), dtype=like.dtype, device=like.device)[None]

    training = [part for part in module.modules() if part.training]
    try:
        for part in training:
            part.training = False
        with torch.no_grad():
            return module(batch(observation))
    except NotImplementedError:
        raise OLPError("the module has no forward(): pass a function from one observation to one action") from None
    finally:
        for part in training:
            part.training = True


def _as_action(output: Any, space: gym.Space) -> Any:
    """The output as an action. For a discrete space it may be a score for each action, of which the best is taken."""
    if hasattr(output, "detach"):
        output = output.detach().cpu().numpy()
    elif (
        output is None or (isinstance(output, tuple) and not all(map(np.isscalar, output))) or hasattr(output, "sample")
    ):
        raise OLPError(
            f"the model returned a {type(output).__name__}, and which part of it is the action cannot be known: "
            "return the action alone. A model with a memory needs predict(observation, state, episode_start, "
            "deterministic), which returns the action and the next state"
        )
    values = np.asarray(output)
    if isinstance(space, gym.spaces.Discrete):
        if values.size == space.n > 1 and not np.isnan(values).any():
            return space.start + values.argmax()
        if values.size == 1 and values.item() % 1 == 0:
            return int(values.item())
    elif space.shape is None:
        return output
    elif values.size == np.prod(space.shape):
        return values.reshape(space.shape)
    raise OLPError(f"the model returned {values.ravel()[:8]}, of shape {values.shape}, which is no action of {space}")
