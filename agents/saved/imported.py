"""The policy of an agent that `agents.save` made of a user's model. It needs neither torch nor the user's code."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from agents.saved.actor import Perceptron
from agents.saved.format import Agent, Delegating, SavedAgent
from agents.threshold import NO_RULE, PRICE_AWARE, ThresholdPolicy, WrappedThreshold, reads_history
from agents.wrappers import PriceFeatures, ThresholdAction
from olp_gym.core import Problem, Rngs, Rule
from olp_gym.envs.discrete import DiscreteAction
from olp_gym.envs.views import PacedObservation, ScaledObservation
from olp_gym.envs.wrappers import FractionAction
from olp_gym.policies.models.network import Memory, Network, with_masks
from olp_gym.policies.models.policy import ModelPolicy
from olp_gym.policies.models.stack import Layer, Rebuilding
from olp_gym.policies.models.statistics import Moments, Statistics
from olp_gym.sources.records import UNKNOWN, is_unknown
from olp_gym.support import Array, NotApplicable, OLPError, require_extra
from olp_gym.support.limits import MAX_CALL_NUMBERS, MAX_MEMORY, check_limit

_OURS = (DiscreteAction, FractionAction, PacedObservation, PriceFeatures, ScaledObservation, ThresholdAction)
_OF_GYMNASIUM = (
    *("ClipAction", "DiscretizeAction", "RescaleAction"),
    *("FlattenObservation", "FrameStackObservation", "NormalizeObservation"),
)
WRAPPERS = {kind.__name__: kind for kind in _OURS} | {name: getattr(gym.wrappers, name) for name in _OF_GYMNASIUM}
"""All that an agent's card may name."""


_MOST_IN_AN_ARGUMENT = 10_000


class _Forward:
    """From observations to the outputs of a saved network, after the normalisation of VecNormalize."""

    def __init__(self, saved: SavedAgent) -> None:
        self._described, self._weights = saved.card["network"], saved.weights
        if saved.graph is None:
            self._perceptron = Perceptron(saved.weights, self._described["activations"])
            self.inputs, self._outputs = self._perceptron.inputs, self._of_perceptron
            if self._described["head"] not in ("best", "clipped", "squashed"):
                raise KeyError(self._described["head"])
        else:
            require_extra("onnx", "an agent with a network in ONNX", "onnx")
            from agents.saved.graph import graph_of

            self.graph = graph_of(saved.graph)
            self.inputs, self._outputs = math.prod(self._described["shape"]), self.graph

    def __call__(self, observations: Array, memory: list[Array], masks: Array | None) -> tuple[Array, list[Array]]:
        if (size := observations[0].size) != self.inputs:
            raise NotApplicable(f"the agent takes {self.inputs} inputs, and this scenario gives it {size}")
        if normalise := self._described["vec_normalize"]:
            mean, var = (self._weights[f"vec_normalize.{name}"] for name in ("mean", "var"))
            scaled, limit = (observations - mean) / np.sqrt(var + normalise["epsilon"]), normalise["clip_obs"]
            observations = scaled.clip(-limit, limit).astype(np.float32)
        outputs, *following = self._outputs([observations, *memory])
        return with_masks(outputs, masks if self._described["masked"] else None), following

    def _of_perceptron(self, inputs: Sequence[Array]) -> list[Array]:
        outputs = self._perceptron(inputs[0].reshape(len(inputs[0]), -1).astype(np.float32))
        if (head := self._described["head"]) == "best":
            return [outputs]
        low, high = self._weights["low"], self._weights["high"]
        actions = low + (outputs + 1) / 2 * (high - low) if head == "squashed" else outputs.clip(low, high)
        return [actions.astype(np.float32)]


def network_in(saved: SavedAgent) -> Network:
    """A graph is tried on zeros, so that one past the limits is refused when it is loaded."""
    forward, described = _Forward(saved), saved.card["network"]
    if saved.graph is None:
        return Network(forward, Memory())
    parts = [saved.weights[f"state.{i}"] for i in range(len(forward.graph.state_names))]
    memory = Memory(parts, described["state_axes"])
    chosen = np.zeros(forward.graph.rows or 2, int)
    check_limit("numbers in the network's state", sum(part.size for part in memory.parts), MAX_MEMORY)
    check_limit("numbers in the network's inputs", forward.inputs * len(chosen), MAX_CALL_NUMBERS)
    inputs = [np.zeros((len(chosen), *described["shape"])), *memory.rows(chosen)]
    if [part.shape for part in forward.graph(inputs)[1:]] != [part.shape for part in inputs[1:]]:
        raise OLPError("the network's next state must have the shape of its state")
    most = len(chosen) * (MAX_CALL_NUMBERS // max(forward.graph.measure(inputs), 1))
    return Network(forward, memory, forward.graph.rows, most)


def _shifts(network: Network, features: Array) -> Array:
    return network.forward(features, [], None)[0]


class ImportedAgent(Delegating, Agent):
    def __init__(self, saved: SavedAgent, fit: str = "part", ties: str = "reject") -> None:
        super().__init__(saved)
        card, weights = saved.card, saved.weights
        check_limit("wrappers", len(card["wrappers"]), len(WRAPPERS))
        layers = [Layer(name, WRAPPERS[name], _arguments(arguments)) for name, arguments in card["wrappers"]]
        statistics = [
            Statistics(Moments(weights[f"statistics.{i}.mean"], weights[f"statistics.{i}.var"]))
            for i in range(sum(layer.name == "NormalizeObservation" for layer in layers))
        ]
        network = network_in(saved)
        names, wrap = [layer.name for layer in layers], Rebuilding(layers)
        self._history = reads_history(layers)
        self.knows = "history" if self._history else self.knows
        if names == PRICE_AWARE and saved.graph is None:
            self._policy = ThresholdPolicy(partial(_shifts, network), knows=self.knows, fit=fit, ties=ties)
        elif "ThresholdAction" in names:
            self._policy = WrappedThreshold(network, wrap, statistics, fit, ties)
        elif Rule(fit, ties) == Rule():
            self._policy = ModelPolicy(network, wrap=wrap, statistics=statistics)
        else:
            raise OLPError(NO_RULE)
        if "ThresholdAction" in names:
            self.parameters, self.overbooks = self.parameters | {"fit": fit, "ties": ties}, False
        self.max_batch, self.warning = self._policy.max_batch, card.get("warning")
        if card.get("unrecorded") or not card["scenarios"]:
            self.scenario_records.append(UNKNOWN | (card.get("unrecorded") or {}))
        for record in self.scenario_records:  # format 2 has only the seed of the first environment
            record["seeds"] = list(map(int, record.get("seeds", [] if card["seed"] is None else [card["seed"]])))

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        if self._history:
            self.knows = "history"
        elif any(map(is_unknown, self.scenario_records)):  # it may have been trained on this one
            self.knows = "distribution"
        self._policy.reset(problem, rngs)


def _arguments(stored: Mapping[str, Any]) -> dict[str, Any]:
    """JSON holds an array of limits as a list."""
    for key in ("stack_size", "bins"):
        check_limit(f"in {key}", np.prod(stored.get(key, 0), dtype=float), _MOST_IN_AN_ARGUMENT)
    return {
        key: np.array(value, np.float32) if key in ("min_action", "max_action") and np.ndim(value) else value
        for key, value in stored.items()
    }
