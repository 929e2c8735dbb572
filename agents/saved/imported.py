"""The policy of an agent that `agents.save` made of a user's model. It needs neither torch nor the user's code."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from agents.saved.actor import Perceptron
from agents.saved.format import Agent, Delegating, SavedAgent
from agents.threshold import NO_RULE, PRICE_AWARE, ThresholdPolicy, WrappedThreshold, reads_history
from agents.wrappers import PriceFeatures, ThresholdAction
from olp_gym.core.policy import Rngs
from olp_gym.core.problem import Problem
from olp_gym.core.rule import Rule
from olp_gym.envs.discrete import DiscreteAction
from olp_gym.envs.views import PacedObservation, ScaledObservation
from olp_gym.envs.wrappers import FractionAction
from olp_gym.policies.models.policy import ModelPolicy
from olp_gym.policies.models.stack import Layer, rebuild
from olp_gym.policies.models.statistics import Moments, Statistics
from olp_gym.sources.records import UNKNOWN, is_unknown
from olp_gym.support.arrays import Array
from olp_gym.support.errors import NotApplicable, OLPError

_OURS = (DiscreteAction, FractionAction, PacedObservation, PriceFeatures, ScaledObservation, ThresholdAction)
_OF_GYMNASIUM = (
    *("ClipAction", "DiscretizeAction", "RescaleAction"),
    *("FlattenObservation", "FrameStackObservation", "NormalizeObservation"),
)
WRAPPERS = {kind.__name__: kind for kind in _OURS} | {
    name: getattr(gym.wrappers, name) for name in _OF_GYMNASIUM if hasattr(gym.wrappers, name)
}
"""All that an agent's card may name."""


class Network:
    """From an observation to the action, as the model's `predict` would."""

    def __init__(self, described: Mapping[str, Any], weights: Mapping[str, Array]) -> None:
        self._perceptron, self._weights = Perceptron(weights, described["activations"]), weights
        self._head, self._masked, self._normalise = described["head"], described["masked"], described["vec_normalize"]
        if self._head not in ("best", "clipped", "squashed"):
            raise KeyError(self._head)

    def __call__(self, observations: Array, masks: Array | None = None) -> Array:
        inputs = observations.reshape(len(observations), -1)
        if inputs.shape[1] != self._perceptron.inputs:
            needed = self._perceptron.inputs
            raise NotApplicable(f"the agent takes {needed} inputs, and this scenario gives it {inputs.shape[1]}")
        if self._normalise:
            mean, var = (self._weights[f"vec_normalize.{name}"].ravel() for name in ("mean", "var"))
            limit = self._normalise["clip_obs"]
            inputs = ((inputs - mean) / np.sqrt(var + self._normalise["epsilon"])).clip(-limit, limit)
        outputs = self._perceptron(inputs.astype(np.float32))
        if self._head == "best":
            return np.where(masks if self._masked and masks is not None else True, outputs, -np.inf).argmax(axis=1)
        low, high = self._weights["low"], self._weights["high"]
        actions = low + (outputs + 1) / 2 * (high - low) if self._head == "squashed" else outputs.clip(low, high)
        return actions.astype(np.float32)

    def predict(self, observation: Array, deterministic: bool, action_masks: Array | None) -> tuple[Any, None]:
        return self(np.asarray(observation)[None], action_masks)[0], None


class ImportedAgent(Delegating, Agent):
    def __init__(self, saved: SavedAgent, fit: str = "part", ties: str = "reject") -> None:
        super().__init__(saved)
        card, weights = saved.card, saved.weights
        layers = [Layer(name, WRAPPERS[name], _arguments(arguments)) for name, arguments in card["wrappers"]]
        statistics = [
            Statistics(Moments(weights[f"statistics.{i}.mean"], weights[f"statistics.{i}.var"]))
            for i in range(sum(layer.name == "NormalizeObservation" for layer in layers))
        ]
        network = Network(card["network"], weights)
        names, wrap = [layer.name for layer in layers], partial(rebuild, layers)
        self._history = reads_history(layers)
        self.knows = "history" if self._history else self.knows
        if names == PRICE_AWARE:
            self._policy = ThresholdPolicy(network.__call__, knows=self.knows, fit=fit, ties=ties)
        elif "ThresholdAction" in names:
            self._policy = WrappedThreshold(network, wrap, statistics, fit, ties)
        elif Rule(fit, ties) == Rule():
            self._policy = ModelPolicy(network, wrap=wrap, statistics=statistics)
        else:
            raise OLPError(NO_RULE)
        if "ThresholdAction" in names:
            self.parameters |= {"fit": fit, "ties": ties}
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
    return {
        key: np.array(value, np.float32) if key in ("min_action", "max_action") and np.ndim(value) else value
        for key, value in stored.items()
    }
