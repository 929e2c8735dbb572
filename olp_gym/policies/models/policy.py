"""The policy that plays a user's trained model."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from olp_gym.core.policy import Rngs
from olp_gym.core.problem import Problem
from olp_gym.envs.views import scale
from olp_gym.policies.models.deciders import is_feed_forward, is_sb3_model, predict
from olp_gym.policies.models.experience import progress_of
from olp_gym.policies.models.loop import first_wrapped, play_by_hand
from olp_gym.policies.models.stand_in import Feed, RelayedEpisode
from olp_gym.policies.models.training import Training, training_of
from olp_gym.sources.records import Record
from olp_gym.support.arrays import Array
from olp_gym.support.errors import NotApplicable, OLPError

_STATELESS = {"ScaledObservation", "FractionAction", "RescaleAction"}


class ModelPolicy:
    """Plays a model through the wrappers of its training, as a loop written by hand would.

    Each episode gets new wrappers and an empty memory, and statistics stay as they were at the end of training.

    Args:
        model: a Stable-Baselines3 model, a torch module, or a function from one observation to one action.
        knows: `other-scenarios` if it is scored on a scenario that it was not trained on; `history` if its
            wrappers read `env.unwrapped.history`.
        wrap: `wrap(env) -> env`, the function that wrapped the environment in training. A Stable-Baselines3 model
            that still has its environment needs none if all wrappers are the libraries' own.
        statistics: those of `VecNormalize` or `NormalizeObservation`, where the model's environment lacks them: the
            file of `VecNormalize.save` (a pickle, and so code), the training environment, or its `obs_rms`. False says
            that observations were not normalised.
        name: its name in the results.
    """

    def __init__(
        self,
        model: Any,
        knows: str = "distribution",
        *,
        wrap: Callable[[Any], Any] | None = None,
        statistics: Any = None,
        name: str | None = None,
    ) -> None:
        if not callable(model) and not hasattr(model, "predict"):
            kind = type(model).__name__
            raise OLPError(f"a model is one of Stable-Baselines3, a torch module or a function, got {kind}")
        if wrap is not None and not callable(wrap):
            raise OLPError(f"wrap must be a function from an environment to the wrapped one, got {type(wrap).__name__}")
        self.model, self.knows, self.name = model, knows, name
        self.parameters = {"algorithm": type(model).__name__}
        self._inspect: Callable[[], Training] | None = partial(training_of, model, wrap, statistics)
        self._training, self._episodes = self._inspect(), list[RelayedEpisode]()
        self._progress = progress_of(model)
        self._own_warning: str | None = None

    @property
    def training(self) -> Training:
        """As of now: the model may have learned on since the policy was made. If not, what was seen then holds."""
        progress = progress_of(self.model)
        if self._inspect and (progress is None or progress != self._progress):
            self._training, self._progress = self._inspect(), progress
        return self._training

    @property
    def warning(self) -> str | None:
        """What its rows show: any text that was assigned to it, and whether its wrappers are only assumed."""
        return "; ".join(filter(None, [self._own_warning, self.training.warning])) or None

    @warning.setter
    def warning(self, text: str | None) -> None:
        self._own_warning = text

    @property
    def seen_records(self) -> Sequence[Record]:
        """The scenarios and the episodes that the model is known to have trained on."""
        return self.training.records

    @property
    def max_batch(self) -> int:
        return 256 if self._plays_in_blocks(self._training) else 1

    def _plays_in_blocks(self, training: Training) -> bool:
        """Whether nothing keeps any state, so that many episodes can be decided in one call."""
        stateless = training.names is not None and set(training.names) <= _STATELESS
        return stateless and is_sb3_model(self.model) and is_feed_forward(self.model)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        self._training, self._problem, self._episodes = self.training, problem, []
        picks_an_option = problem.layout.offers > 1 and "FractionAction" in (self._training.names or ())
        if picks_an_option or not self._plays_in_blocks(self._training):
            loop = partial(_play, self.model, self._training)
            self._episodes = [RelayedEpisode(loop, problem.of_episode(e), rng) for e, rng in enumerate(rngs)]
            return
        observations, actions = self.model.observation_space.shape, self.model.action_space.shape
        if observations != (problem.layout.observation_size,) or actions not in ((1,), (problem.layout.action_size,)):
            raise NotApplicable(
                f"the model takes observations of shape {observations} to actions of shape {actions}, but "
                f"{problem.layout} have ({problem.layout.observation_size},) and ({problem.layout.action_size},)"
            )

    def act(self, observations: Array) -> Array:
        if self._episodes:
            return np.array([episode.act(row) for episode, row in zip(self._episodes, observations, strict=True)])
        problem, space = self._problem, self.model.action_space
        if "ScaledObservation" in (self._training.names or ()):
            observations = scale(observations, problem.layout, problem.capacity, problem.horizon)
        return (predict(self.model, observations).astype(float) - space.low) / (space.high - space.low)

    def __getstate__(self) -> dict[str, Any]:
        """A copy keeps what is known now, and leaves the environment behind, which may be other processes."""
        training, model = self.training, self.model
        if progress_of(model):
            vars(model := copy(model)).update(env=None, _vec_normalize_env=None)
        return vars(self) | {"model": model, "_training": training, "_inspect": None, "_episodes": []}


def _play(model: Any, training: Training, feed: Feed) -> None:
    play_by_hand(model, training.complete(first_wrapped(training.apply, feed.stand_ins())))
