"""The stock networks of Stable-Baselines3 as plain layers. Such an agent needs no extra to be saved or played."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from agents.saved.actor import ACTIVATIONS
from olp_gym.policies.models.deciders import is_feed_forward, is_sb3_model
from olp_gym.support import Array
from olp_gym.support.tensors import arrays_of


def as_perceptron(model: Any) -> tuple[dict[str, Any], dict[str, Array]] | None:
    """The description and the weights of the path from an observation to the action. None if it is not so plain."""
    if not is_sb3_model(model):
        return None
    policy, space = model.policy, model.action_space
    masked = type(getattr(policy, "action_dist", None)).__name__.startswith("Maskable")
    is_stock = type(policy).__module__.partition(".")[0] in ("stable_baselines3", "sb3_contrib")
    if not (is_stock and (masked or is_feed_forward(model))):
        return None
    squashed = policy.squash_output
    if hasattr(policy, "mlp_extractor"):
        parts = [policy.pi_features_extractor, policy.mlp_extractor.policy_net, policy.action_net]
    elif hasattr(policy, "q_net"):
        parts = [policy.q_net.features_extractor, policy.q_net.q_net]
    elif hasattr(policy, "actor"):
        parts = [policy.actor.features_extractor, *getattr(policy.actor, "latent_pi", ()), policy.actor.mu]
    else:
        return None
    if (layers := _perceptron(parts)) is None:
        return None
    weights, activations = layers
    if squashed:
        activations[-1] = "Tanh"
    if isinstance(space, gym.spaces.Discrete):
        return {"activations": activations, "head": "best", "masked": masked}, weights
    limits = {name: np.nan_to_num(getattr(space, name)) for name in ("low", "high")}
    head = "squashed" if squashed else "clipped"
    return {"activations": activations, "head": head, "masked": False}, weights | limits


def _perceptron(parts: Sequence[Any]) -> tuple[dict[str, Array], list[str]] | None:
    import torch

    weights: dict[str, Array] = {}
    activations: list[str] = []
    for module in (leaf for part in parts for leaf in (part if type(part) is torch.nn.Sequential else [part])):
        name = type(module).__name__
        if type(module) is torch.nn.Linear:
            bias = torch.zeros(module.out_features) if module.bias is None else module.bias
            weights |= arrays_of({f"weight.{len(activations)}": module.weight, f"bias.{len(activations)}": bias})
            activations.append("Identity")
        elif (
            name in ACTIVATIONS and activations[-1:] == ["Identity"] and repr(module) == repr(getattr(torch.nn, name)())
        ):
            activations[-1] = name
        elif name != "FlattenExtractor":
            return None
    return weights, activations
