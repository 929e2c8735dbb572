"""The policies that play a model through the price-aware view."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from agents.features.history.view import SIZE_WITH_HISTORY, ForecastView, Known
from agents.features.resources import LAST_BIDS
from agents.features.view import SIZE_OF_VIEW, VIEW_BOUND, PriceView
from agents.wrappers import feature_space, price_aware, under_rule
from olp_gym.core import Problem, Rngs, Rule
from olp_gym.envs.wrappers import fraction_space
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.models.deciders import is_feed_forward, is_sb3_model, predict
from olp_gym.policies.models.look import look_at
from olp_gym.policies.models.policy import ModelPolicy
from olp_gym.policies.models.stack import Layer
from olp_gym.policies.models.torch_modules import is_torch_module
from olp_gym.policies.models.traces import VIEWS
from olp_gym.sources.records import Record
from olp_gym.support import Array, OLPError

PRICE_AWARE = ["PriceFeatures", "ThresholdAction"]
NO_RULE = "fit and ties are options of the rule, and a model that acts without ThresholdAction does not use it"


def _are_price_features(last: Array, before: Array | None) -> bool:
    """One of the features is `3 / √(4 + steps_left)`, and the steps are whole."""
    feature = last[:, LAST_BIDS].astype(float).clip(1e-9)
    steps_left = (3 / feature) ** 2 - 4
    return bool(((feature > 1e-9) & (np.abs(steps_left - steps_left.round()) <= 1e-6 * (steps_left + 4))).all())


VIEWS[VIEW_BOUND, SIZE_OF_VIEW] = VIEWS[VIEW_BOUND, SIZE_WITH_HISTORY] = _are_price_features


def reads_history(layers: Sequence[Layer]) -> bool:
    """Whether the price features among the wrappers are those with a history."""
    return any(layer.name == "PriceFeatures" and layer.arguments.get("history") for layer in layers)


class WrappedThreshold(PricePolicy):
    """Plays a model through wrappers among which is a `ThresholdAction`, and has that end in the policy's rule."""

    def __init__(self, model: Any, wrap: Callable[[Any], Any], statistics: Any, fit: str, ties: str) -> None:
        super().__init__(fit, ties)
        self._policy = ModelPolicy(model, wrap=partial(under_rule, self.rule, wrap), statistics=statistics)
        self.max_batch = self._policy.max_batch

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        del self.prices  # they stay inside the wrappers
        self._policy.reset(problem, rngs)

    def act(self, observations: Array) -> Array:
        self.count_bid()
        return self._policy.act(self.as_priced(observations))


class ThresholdPolicy(PricePolicy):
    """Makes a policy of a model that was trained on `price_aware(env)`, and decides many episodes at once.

    A model with further wrappers, statistics or a memory is played by `olp_gym.ModelPolicy`.

    Args:
        model: a Stable-Baselines3 model, a torch module, or a function from a batch of features to one action a row.
        name: its name in the results.
        knows: `other-scenarios` if it is scored on a scenario that it was not trained on; `history` if it was
            trained on `price_aware(env, history=True)`.
        fit, ties: those of the rule, as for any price policy.
    """

    max_batch = 64

    def __init__(
        self, model: Any, name: str | None = None, knows: str = "distribution", fit: str = "part", ties: str = "reject"
    ) -> None:
        super().__init__(fit, ties)
        self.name, self.knows = name or type(model).__name__, knows
        self._shifts: Callable[[Array], Array] = partial(predict, model) if hasattr(model, "predict") else model
        self.general: ModelPolicy | None = None
        """The same model, as `ModelPolicy` plays it."""
        self._delegates = is_torch_module(model)
        self._history = knows == "history"
        if self._delegates:
            self.general = ModelPolicy(model, wrap=partial(price_aware, history=self._history))
        elif is_sb3_model(model):
            self._adopt(model)

    def _adopt(self, model: Any) -> None:
        """Check a Stable-Baselines3 model, and find out whether its episodes can be decided in a batch."""
        seen = look_at(model)
        layers = next((each.layers for each in seen if each.layers is not None), None)
        names = PRICE_AWARE if layers is None else [layer.name for layer in layers]
        shapes = (SIZE_OF_VIEW,), (SIZE_WITH_HISTORY,)
        if "PriceFeatures" not in names or (layers is None and model.observation_space.shape not in shapes):
            raise OLPError("the model was not trained on the price features: pass it to olp_gym.ModelPolicy")
        self._history = model.observation_space.shape == shapes[1] if layers is None else reads_history(layers)
        self.knows = "history" if self._history else self.knows
        self.general = ModelPolicy(model, wrap=partial(price_aware, history=self._history) if layers is None else None)
        training = self.general.training
        spaces = feature_space(self._history), fraction_space(centred=True)
        normalised = training.statistics or training.normalised
        plain = names == PRICE_AWARE and not normalised and training.spaces == spaces
        if self.rule != Rule() and "ThresholdAction" not in names:
            raise OLPError(NO_RULE)
        self._delegates = not (plain and is_feed_forward(model))
        self.warning, self._shifts = training.warning, self._predict

    def _predict(self, features: Array) -> Array:
        """By the model in `general`, whose copy for a worker leaves the environment behind."""
        assert self.general
        return predict(self.general.model, features)

    @property
    def seen_records(self) -> Sequence[Record]:
        """The scenarios and the episodes that the model is known to have trained on."""
        return self.general.seen_records if self.general else ()

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        self._delegate: ModelPolicy | WrappedThreshold | None = self.general if self._delegates else None
        if self.general and self._delegates and self.rule != Rule():
            training = self.general.training
            statistics = None if training.normalised and not training.statistics else training.statistics
            self._delegate = WrappedThreshold(self.general.model, training.apply, statistics, self.fit, self.ties)
        if self._delegate:
            self._delegate.reset(problem, rngs)
            return
        super().reset(problem, rngs)
        count, layout = len(rngs), problem.layout
        self._view = ForecastView(count, layout, self._known) if self._history else PriceView(count, layout)
        self._view.rule, self._restarted = self.rule, np.zeros(count, bool)

    def _known(self, row: int) -> Known:
        return self.problem.history[row] if self.problem.history else [], self.problem.integral, self.problem.exact

    def act(self, observations: Array) -> Array:
        if self._delegate:
            return self._delegate.act(observations)
        self.count_bid()
        features = self._view.observe(self.as_priced(observations), self._restarted)
        shifts = np.asarray(self._shifts(features), float).reshape(-1)
        if len(shifts) != len(observations):
            raise OLPError(f"the model must give one action a row, but gave {len(shifts)} for {len(observations)}")
        self.prices = self._view.prices
        actions = self._view.actions(shifts, self.problem.integral)
        return actions + 0.0 * shifts[:, None]  # a NaN must show, and not pass as a rejection
