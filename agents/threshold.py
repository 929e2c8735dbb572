"""Policies that act through the price-aware view: a user's model, and the saved `ppo`, `sac` and `premium` agents."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from agents.actor import Actor
from agents.saved import Agent, SavedAgent
from agents.view import SIZE_OF_VIEW, PriceView
from olp_gym.errors import OLPError
from olp_gym.layout import Array
from olp_gym.policy import Rngs, predict
from olp_gym.problem import Problem


class ThresholdPolicy:
    """Makes a policy of a model that was trained on `price_aware(env)`.

    Args:
        model: a Stable-Baselines3 model, or a function from a batch of features to one action a row.
        name: its name in the results.
        knows: `other-scenarios` if it is scored on a scenario that it was not trained on.
    """

    max_batch = 64

    def __init__(self, model: Any, name: str | None = None, knows: str = "distribution") -> None:
        if hasattr(model, "predict") and model.observation_space.shape != (SIZE_OF_VIEW,):
            raise OLPError("the model was not trained on the price features: pass it to evaluate as it is")
        self._shifts: Callable[[Array], Array] = partial(predict, model) if hasattr(model, "predict") else model
        self.name, self.knows = name or type(model).__name__, knows

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        self._view, self._going = PriceView(len(rngs), problem.layout), np.zeros(len(rngs), bool)

    def act(self, observations: Array) -> Array:
        shifts = np.asarray(self._shifts(self._view.observe(observations, self._going)), float).reshape(-1)
        self.prices = self._view.prices
        return self._view.actions(shifts) + 0.0 * shifts[:, None]  # a NaN must show, and not pass as a rejection


class ThresholdAgent(Agent):
    """Its `prices` are the reference prices, before the actor moves the threshold."""

    max_batch = ThresholdPolicy.max_batch

    def __init__(self, saved: SavedAgent) -> None:
        super().__init__(saved)
        self._policy = ThresholdPolicy(Actor(saved.weights, SIZE_OF_VIEW, squashed=saved.card["algorithm"] == "sac"))

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._policy.reset(problem, rngs)

    def act(self, observations: Array) -> Array:
        actions = self._policy.act(observations)
        self.prices = self._policy.prices
        return actions
