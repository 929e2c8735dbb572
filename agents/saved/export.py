"""`agents.save`: a user's model as an agent's folder."""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from agents.saved.format import FORMAT_WITH_DOUBTS, SavedAgent, check_unused
from agents.saved.imported import WRAPPERS
from agents.saved.perceptron import as_perceptron
from agents.threshold import ThresholdPolicy
from olp_gym.core.instance import from_rows
from olp_gym.envs.batched import batched_env
from olp_gym.envs.single import single_env
from olp_gym.policies.curves import thinned
from olp_gym.policies.models.deciders import is_sb3_model
from olp_gym.policies.models.loop import first_wrapped, spaces_of
from olp_gym.policies.models.network import Network
from olp_gym.policies.models.policy import ModelPolicy
from olp_gym.policies.models.stack import Layer, layers_of
from olp_gym.policies.models.statistics import Moments, Statistics, normalisers, statistics_of
from olp_gym.policies.models.torch_modules import is_torch_module
from olp_gym.policies.models.training import Training
from olp_gym.scenarios.scenario import Scenario
from olp_gym.sources.load import load_scenario
from olp_gym.sources.records import Record, is_unknown, merged, training_record
from olp_gym.support import Array, NotApplicable, OLPError, output_folder, require_extra
from olp_gym.support.versions import versions

_INSTEAD = "Do that work inside the network and name the wrapper in inside=, or score it with olp_gym.ModelPolicy"
_NO_OBSERVATIONS = "the export is compared on real observations: pass env=, or the scenario= that it was trained on"


def save(
    model: Any,
    out: str | os.PathLike[str],
    *,
    wrap: Callable[[Any], Any] | None = None,
    statistics: Any = None,
    scenario: Any = None,
    env: Any = None,
    state: Any = None,
    masked: bool = False,
    inside: Sequence[str] = (),
    curve: Sequence[tuple[int, float]] = (),
) -> Path:
    """Save a model in the folder `out`, which is then a policy spec. It holds no pickle and no code.

    Args:
        model: a torch module or the path of an ONNX file, from a batch of observations to actions or scores; or a model
            of Stable-Baselines3. It may be inside its `ModelPolicy` or `ThresholdPolicy`.
        env: the environment that it was trained in. That gives its wrappers, scenario, seeds and steps.
        state: for a model from `(observations, state)` to `(scores, state)`, the state before the first bid.
        masked: whether it takes its best score among the actions that `DiscreteAction` leaves open.
        inside: the names of those wrappers of `env` whose work the model now does itself.
        curve: the steps taken and the regret of each training episode, when it ended. A track's page plots them.
        wrap, statistics: as for `olp_gym.ModelPolicy`. The wrappers must be those of olp-gym and Gymnasium.
        scenario: the one that it was trained on, or a list of all of them. They are added to those that its
            environment shows. Without it, a model that may have learned elsewhere is never classed `other-scenarios`.
    """
    check_unused(Path(out), resume=False)
    policy = _model_policy(model, wrap=wrap, statistics=statistics, env=env, state=state, masked=masked, inside=inside)
    model, training = policy.model, policy.training
    listed = scenario if isinstance(scenario, list | tuple) else [] if scenario is None else [scenario]
    named = [load_scenario(each) for each in listed]
    layouts = {each.layout for each in named} or set(filter(None, [training.layout]))
    layers, found = _stack(policy, _scenarios_to_try(training, named))
    network, weights = as_perceptron(model) or ({}, {})
    network["vec_normalize"] = _add_statistics(found, weights)
    is_sb3, fits_any_layout = is_sb3_model(model), any(layer.name == "PriceFeatures" for layer in layers)
    seed = model.seed if is_sb3 else min((seed for each in training.records for seed in each["seeds"]), default=None)
    card = {
        "format": FORMAT_WITH_DOUBTS,
        "algorithm": "imported",
        "command": f"agents.save of {'an ONNX file' if isinstance(model, Network) else type(model).__name__}",
        "seed": None if seed is None else int(seed),
        "steps": max(training.steps, int(getattr(model, "num_timesteps", 0))),
        **({"curve": thinned(curve)} if len(curve) else {}),
        **_scenarios(training.records, named),
        "warning": policy.warning,
        "layout": None if fits_any_layout or len(layouts) != 1 else asdict(layouts.pop()),
        "overbooks": any(each.outline.overbooking for each in named) if named else policy.overbooks,
        "wrappers": [[layer.name, _plain(layer)] for layer in layers],
        "network": network,
        "versions": versions(*["torch"] * (not isinstance(model, Network)), *["stable-baselines3"] * is_sb3),
    }
    if not all(np.isfinite(array).all() for array in weights.values()):
        raise OLPError("the model has weights that are not finite")
    saved = SavedAgent(card, weights)
    if "activations" not in network:
        require_extra("onnx", "saving this model", "onnx")
        from agents.saved.conversion import with_graph

        if not (training.instance or named):
            raise OLPError(_NO_OBSERVATIONS)
        saved = with_graph(saved, policy, training.instance or named[0].sample(0))
    folder = output_folder(out)
    saved.save(folder)
    return folder


def _model_policy(model: Any, **keywords: Any) -> ModelPolicy:
    policy = model.general if isinstance(model, ThresholdPolicy) else model
    if is_torch_module(policy):
        policy = getattr(policy, "_orig_mod", policy)  # from within torch.compile
    if isinstance(model, str | os.PathLike):
        require_extra("onnx", "saving an ONNX file", "onnx")
        from agents.saved.conversion import network_in_file

        policy = network_in_file(Path(model), keywords.pop("state"), keywords.pop("masked"))
    if is_sb3_model(policy) or is_torch_module(policy) or isinstance(policy, Network):
        if not is_sb3_model(policy) and keywords["env"] is None and keywords["wrap"] is None:
            raise OLPError("pass env=, the environment that the model was trained in: it gives the wrappers")
        policy = ModelPolicy(policy, **keywords)
    elif keywords["env"] is not None or keywords["state"] is not None:
        policy = None if not isinstance(policy, ModelPolicy) else ModelPolicy(policy.model, **keywords)
    if not isinstance(policy, ModelPolicy) or policy.network is None:
        kinds = "a torch module, an ONNX file or a Stable-Baselines3 model"
        raise OLPError(f"only {kinds} can be saved as an agent, got {type(model).__name__}")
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
    if training.instance and training.instance.outcomes:
        return [training.instance]
    if layout := training.layout:
        return [from_rows(layout, np.ones((2, layout.bid_size)), np.ones(layout.resources), False)]
    size = int(np.prod(training.spaces[0].shape or 0))  # with m resources, 2 m + 2 if raw and 3 m + 3 if paced
    return [f"classic:n=2,m={max(size // each - 1, 1)}" for each in (2, 3)]


def _wrapped(policy: ModelPolicy, scenarios: Sequence[Any]) -> Any:
    training = policy.training
    for spec in scenarios:
        forms = [single_env(spec), *(batched_env(spec, 1, mode) for mode in AutoresetMode)]
        try:
            return training.complete(first_wrapped(training.apply, forms), policy.noticed.setdefault)
        except NotApplicable:
            if len(scenarios) == 1:
                raise
    raise NotApplicable("the model's spaces do not tell what its bids are: pass the scenario= that it was trained on")


def _stack(policy: ModelPolicy, scenarios: Sequence[Any]) -> tuple[list[Layer], list[Statistics]]:
    """The wrappers to name in the card, and the statistics: the same that playing the model would use."""
    env = _wrapped(policy, scenarios)
    if not isinstance(spaces_of(env)[1], gym.spaces.Box | gym.spaces.Discrete):
        raise OLPError("an agent cannot hold actions of several choices: score the model with olp_gym.ModelPolicy")
    layers = layers_of(env) or []
    if layers and layers[-1].name == "VecNormalize":
        layers.pop()
    if unknown := [layer.name for layer in layers if WRAPPERS.get(layer.name) is not layer.kind or not layer.kind]:
        raise OLPError(f"an agent is only data, and cannot hold the wrapper {', '.join(unknown)}. {_INSTEAD}")
    return layers, [statistics_of(each) for each in normalisers(env)]


def _plain(layer: Layer) -> Any:
    try:
        return json.loads(json.dumps(dict(layer.arguments), default=lambda value: value.tolist(), allow_nan=False))
    except AttributeError, ValueError:
        raise OLPError(f"the arguments of {layer.name} are not plain numbers. {_INSTEAD}") from None
