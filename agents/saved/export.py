"""`agents.save`: a user's Stable-Baselines3 model as an agent's folder."""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from agents.saved.actor import ACTIVATIONS
from agents.saved.format import FORMAT, SavedAgent, check_unused
from agents.saved.imported import WRAPPERS
from agents.threshold import ThresholdPolicy
from olp_gym.core.instance import from_rows
from olp_gym.envs.batched import batched_env
from olp_gym.envs.single import single_env
from olp_gym.policies.models.deciders import is_feed_forward, is_sb3_model
from olp_gym.policies.models.loop import first_wrapped
from olp_gym.policies.models.policy import ModelPolicy
from olp_gym.policies.models.stack import Layer, layers_of
from olp_gym.policies.models.statistics import Moments, Statistics, normalisers, statistics_of
from olp_gym.policies.models.training import Training
from olp_gym.scenarios.scenario import Scenario
from olp_gym.sources.load import load_scenario
from olp_gym.sources.records import Record, is_unknown, merged, training_record
from olp_gym.support.arrays import Array
from olp_gym.support.errors import NotApplicable, OLPError
from olp_gym.support.files import output_folder
from olp_gym.support.tensors import arrays_of
from olp_gym.support.versions import versions

_INSTEAD = "Keep it with model.save, and score it with olp_gym.ModelPolicy"


def save(
    model: Any,
    out: str | os.PathLike[str],
    *,
    wrap: Callable[[Any], Any] | None = None,
    statistics: Any = None,
    scenario: Any = None,
) -> Path:
    """Save a model with an `MlpPolicy` in the folder `out`, which is then a policy spec. It holds no pickle.

    Args:
        model: of Stable-Baselines3, alone or inside its `ModelPolicy` or `ThresholdPolicy`.
        wrap, statistics: as for `olp_gym.ModelPolicy`. The wrappers must be those of olp-gym and Gymnasium.
        scenario: the one that it was trained on, or a list of all of them. They are added to those that its
            environment shows. Without it, a model that may have learned elsewhere is never classed `other-scenarios`.
    """
    policy = _model_policy(model, wrap, statistics)
    model, training = policy.model, policy.training
    network, weights = _network(model)
    listed = scenario if isinstance(scenario, list | tuple) else [] if scenario is None else [scenario]
    named = [load_scenario(each) for each in listed]
    layouts = {each.layout for each in named} or set(filter(None, [training.layout]))
    layers, found = _stack(training, _scenarios_to_try(training, named))
    network["vec_normalize"] = _add_statistics(found, weights)
    fits_any_layout = any(layer.name == "PriceFeatures" for layer in layers)
    card = {
        "format": FORMAT,
        "algorithm": "imported",
        "command": f"agents.save of {type(model).__name__}",
        "seed": None if model.seed is None else int(model.seed),
        "steps": int(model.num_timesteps),
        **_scenarios(training.records, named),
        "warning": policy.warning,
        "layout": None if fits_any_layout or len(layouts) != 1 else asdict(layouts.pop()),
        "wrappers": [[layer.name, _plain(layer)] for layer in layers],
        "network": network,
        "versions": versions("torch", "stable-baselines3"),
    }
    if not all(np.isfinite(array).all() for array in weights.values()):
        raise OLPError("the model has weights that are not finite")
    folder = output_folder(out)
    check_unused(folder, resume=False)
    SavedAgent(card, weights).save(folder)
    return folder


def _model_policy(model: Any, wrap: Callable[[Any], Any] | None, statistics: Any) -> ModelPolicy:
    policy = model.general if isinstance(model, ThresholdPolicy) else model
    if is_sb3_model(policy):
        policy = ModelPolicy(policy, wrap=wrap, statistics=statistics)
    if not isinstance(policy, ModelPolicy) or not hasattr(policy.model, "policy"):
        raise OLPError(f"only a Stable-Baselines3 model can be saved as an agent, got {type(model).__name__}")
    return policy


def _add_statistics(statistics: Sequence[Statistics], weights: dict[str, Array]) -> dict[str, float] | None:
    """Put the means and variances among the `weights`. Returns the settings of VecNormalize, if there is one."""
    settings = None
    for index, each in enumerate(statistics):
        assert isinstance(each.moments, Moments)
        prefix = "vec_normalize" if each.of_vec_normalize else f"statistics.{index}"
        weights |= {f"{prefix}.mean": each.moments.mean, f"{prefix}.var": each.moments.var}
        if each.of_vec_normalize:
            settings = {key: float(each.settings[key]) for key in ("clip_obs", "epsilon")}
    return settings


def _scenarios(records: Sequence[Record], named: Sequence[Scenario]) -> dict[str, Any]:
    """The card's entries on what was trained on. The scenarios that the user names stand for those not seen."""
    seen = [record for record in records if not is_unknown(record)]
    seeds = [seed for record in filter(is_unknown, records) for seed in record["seeds"]]
    return {
        "scenarios": merged([*seen, *(training_record(each, seeds) for each in named)]),
        "unrecorded": None if named or len(seen) == len(records) else {"seeds": seeds},
    }


def _scenarios_to_try(training: Training, named: Sequence[Scenario]) -> Sequence[Any]:
    """Scenarios on which the model's wrappers may be built. The price features fit any."""
    if named:
        return named[:1]
    if layout := training.layout:
        return [from_rows(layout, np.ones((2, layout.bid_size)), np.ones(layout.resources), False)]
    size = int(np.prod(training.spaces[0].shape or 0))  # with m resources, 2 m + 2 if raw and 3 m + 3 if paced
    return [f"classic:n=2,m={max(size // each - 1, 1)}" for each in (2, 3)]


def _wrapped(training: Training, scenarios: Sequence[Any]) -> Any:
    for spec in scenarios:
        forms = [single_env(spec), *(batched_env(spec, 1, mode) for mode in AutoresetMode)]
        try:
            return training.complete(first_wrapped(training.apply, forms))
        except NotApplicable:
            if len(scenarios) == 1:
                raise
    raise NotApplicable("the model's spaces do not tell what its bids are: pass the scenario= that it was trained on")


def _stack(training: Training, scenarios: Sequence[Any]) -> tuple[list[Layer], list[Statistics]]:
    """The wrappers to name in the card, and the statistics: the same that playing the model would use."""
    env = _wrapped(training, scenarios)
    layers = layers_of(env) or []
    if layers and layers[-1].name == "VecNormalize":
        layers.pop()
    if unknown := [layer.name for layer in layers if WRAPPERS.get(layer.name) is not layer.kind or not layer.kind]:
        raise OLPError(f"an agent is only data, and cannot hold the wrapper {', '.join(unknown)}. {_INSTEAD}")
    return layers, [statistics_of(each) for each in normalisers(env)]


def _plain(layer: Layer) -> Any:
    try:
        return json.loads(json.dumps(dict(layer.arguments), default=lambda value: value.tolist(), allow_nan=False))
    except (AttributeError, ValueError):
        raise OLPError(f"the arguments of {layer.name} are not plain numbers. {_INSTEAD}") from None


def _network(model: Any) -> tuple[dict[str, Any], dict[str, Array]]:
    """The description and the weights of the path from an observation to the deterministic action."""
    policy, space, masked = model.policy, model.action_space, hasattr(model.policy, "action_dist")
    masked = masked and type(policy.action_dist).__name__.startswith("Maskable")
    if not (masked or is_feed_forward(model)) or not isinstance(space, gym.spaces.Box | gym.spaces.Discrete):
        raise OLPError(f"an agent cannot hold a memory, nor actions of several choices. {_INSTEAD}")
    if type(policy).__module__.partition(".")[0] not in ("stable_baselines3", "sb3_contrib"):
        raise OLPError(f"an agent is only data, and cannot hold the code of {type(policy).__name__}. {_INSTEAD}")
    squashed = policy.squash_output
    if hasattr(policy, "mlp_extractor"):
        parts = [policy.pi_features_extractor, policy.mlp_extractor.policy_net, policy.action_net]
    elif hasattr(policy, "q_net"):
        parts = [policy.q_net.features_extractor, policy.q_net.q_net]
    elif hasattr(policy, "actor"):
        parts = [policy.actor.features_extractor, *getattr(policy.actor, "latent_pi", ()), policy.actor.mu]
    else:
        raise OLPError(f"an agent cannot hold the network of {type(model).__name__}. {_INSTEAD}")
    weights, activations = _perceptron(parts)
    if squashed:
        activations[-1] = "Tanh"
    if isinstance(space, gym.spaces.Discrete):
        return {"activations": activations, "head": "best", "masked": masked}, weights
    limits = {name: np.nan_to_num(getattr(space, name)) for name in ("low", "high")}
    head = "squashed" if squashed else "clipped"
    return {"activations": activations, "head": head, "masked": False}, weights | limits


def _perceptron(parts: Sequence[Any]) -> tuple[dict[str, Array], list[str]]:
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
            raise OLPError(f"an agent holds linear layers and plain activations, and not {name}. {_INSTEAD}")
    return weights, activations
