"""How each sort of model is asked for its deterministic action."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from olp_gym.policies.models import torch_modules
from olp_gym.policies.models.network import Network, Run, as_actions
from olp_gym.policies.models.torch_modules import is_torch_module
from olp_gym.support import Array, OLPError

Decider = Callable[[Any], Any]
"""A function from one observation to one action. It serves one episode, and keeps the model's memory of it."""
_BLOCK = 64


def is_sb3_model(thing: Any) -> bool:
    is_policy = hasattr(thing, "reset") and hasattr(thing, "act")
    return hasattr(thing, "predict") and hasattr(thing, "observation_space") and not is_policy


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


def network_of(model: Any, state: Any, masked: bool) -> Network | None:
    """None for a model that can only be asked for one action at a time."""
    if isinstance(model, Network):
        return model
    if is_torch_module(model) and not hasattr(model, "predict"):
        first = list(map(torch_modules.as_array, torch_modules.leaves(state)))
        template = None if state is None else torch_modules.nested_like(state, iter(first))
        return Network(partial(torch_modules.forward, model, template, masked), first, is_live=True)
    if state is not None or masked:
        raise OLPError(f"state= and masked= are for a torch module or an ONNX file, got {type(model).__name__}")
    if not is_sb3_model(model):
        return None
    keywords = [name for name in ("state", "episode_start", "action_masks") if _takes(model, name)]
    return Network(partial(_predicted, model, keywords), is_live=True)


def _predicted(model: Any, keywords: list[str], observations: Array, memory: list[Array], masks: Any) -> Any:
    starts = np.full(len(observations), not memory)
    known = {"state": tuple(memory) or None, "episode_start": starts, "action_masks": masks}
    actions, state = model.predict(observations, deterministic=True, **{name: known[name] for name in keywords})
    return np.asarray(actions), list(state or ())


def new_decider(model: Any, network: Network | None, space: gym.Space, mask: Callable[[], Array | None]) -> Decider:
    """The decider for an episode with this action `space`. `mask` gives the actions that are open at present."""
    if hasattr(model, "predict"):
        return _Predictor(model, mask)
    if network is None:
        return lambda observation: _as_action(model(observation), space)
    run = Run(network, count=1)

    def decide(observation: Any) -> Any:
        if isinstance(observation, dict):
            return _as_action(_called_on_one(model, observation), space)
        masks = mask()
        return as_actions(run(np.asarray(observation)[None], None if masks is None else masks[None]), space)[0]

    return decide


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


def _called_on_one(module: Any, observation: Any) -> Any:
    parts = (torch_modules.as_tensor(part, module)[None] for part in torch_modules.leaves(observation))
    return torch_modules.called(module, torch_modules.nested_like(observation, parts))


def _as_action(output: Any, space: gym.Space) -> Any:
    return output if space.shape is None else as_actions(torch_modules.as_array(output).reshape(1, -1), space)[0]
