"""The policy that plays a user's trained model."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from olp_gym.core import Problem, Rngs
from olp_gym.policies.models.deciders import network_of
from olp_gym.policies.models.experience import progress_of
from olp_gym.policies.models.in_step import InStep, foreseen_names, most_in_step, stack_for
from olp_gym.policies.models.loop import first_wrapped, play_by_hand
from olp_gym.policies.models.network import Network
from olp_gym.policies.models.rewards import watch_rewards
from olp_gym.policies.models.stack import layers_of
from olp_gym.policies.models.stand_in import Feed, RelayedEpisode
from olp_gym.policies.models.training import Training, training_of
from olp_gym.sources.records import Record
from olp_gym.support import Array, NotApplicable, OLPError, flag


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
        env: the environment that it was trained in, in place of `wrap` and `statistics`.
        state: for a torch module from `(observations, state)` to `(scores, state)`, the state before the first bid.
        masked: whether a torch module takes its best score among the actions that `DiscreteAction` leaves open.
        inside: the names of those wrappers of `env` whose work the model now does itself.
    """

    max_batch = 1

    def __init__(
        self,
        model: Any,
        knows: str = "distribution",
        *,
        wrap: Callable[[Any], Any] | None = None,
        statistics: Any = None,
        name: str | None = None,
        env: Any = None,
        state: Any = None,
        masked: bool = False,
        inside: Sequence[str] = (),
    ) -> None:
        if not (callable(model) or hasattr(model, "predict") or isinstance(model, Network)):
            kind = type(model).__name__
            raise OLPError(f"a model is one of Stable-Baselines3, a torch module or a function, got {kind}")
        if wrap is not None and not callable(wrap):
            raise OLPError(f"wrap must be a function from an environment to the wrapped one, got {type(wrap).__name__}")
        self.model, self.knows, self.name = model, knows, name
        self.parameters = {"algorithm": type(model).__name__}
        inside = [inside] if isinstance(inside, str) else inside
        self._inspect: Callable[[], Training] | None = partial(training_of, model, wrap, statistics, env, inside)
        self._training, self._episodes = self._inspect(), list[RelayedEpisode]()
        self._in_step: InStep | None = None
        self.options, self.noticed = (state, flag("masked", masked)), dict[str, None]()
        self.network = network_of(model, *self.options)
        self.max_batch = most_in_step(foreseen_names(self._training)) if self.network else 1
        self._progress = progress_of(model)
        self._own_warning: str | None = None
        self._overbooks: bool | None = None

    @property
    def training(self) -> Training:
        """As of now: the model may have learned on since the policy was made. If not, what was seen then holds."""
        progress = progress_of(self.model)
        if self._inspect and (progress is None or progress != self._progress):
            self._training, self._progress = self._inspect(), progress
        return self._training

    @property
    def warning(self) -> str | None:
        """What its rows show: any text that was assigned to it, and what is doubtful about its wrappers."""
        return "; ".join(filter(None, [self._own_warning, self.training.warning, *self.noticed])) or None

    @warning.setter
    def warning(self, text: str | None) -> None:
        self._own_warning = text

    @property
    def overbooks(self) -> bool:
        """It plays bids with outcomes as its own loop would, unless it is known to have learned on others."""
        if self._overbooks is not None:
            return self._overbooks
        return self.training.instance is None or self.training.instance.outcomes is not None

    @overbooks.setter
    def overbooks(self, chosen: bool) -> None:
        self._overbooks = chosen

    @property
    def seen_records(self) -> Sequence[Record]:
        """The scenarios and the episodes that the model is known to have trained on."""
        return self.training.records

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        self._training = training = self.training
        if training.only_fits not in (None, problem.layout) and not training.spaces:
            raise NotApplicable(f"it was trained for {training.only_fits}, and the scenario has {problem.layout}")
        self._in_step, self._episodes = self._all_in_step(problem, len(rngs)), []
        if self._in_step is None:
            loop = partial(_play, self.model, self.network, training, self.noticed)
            self._episodes = [RelayedEpisode(loop, problem.of_episode(e), rng) for e, rng in enumerate(rngs)]

    def _all_in_step(self, problem: Problem, count: int) -> InStep | None:
        """What plays `count` episodes at once, if the model and its wrappers allow that."""
        if not self.network or self.max_batch == 1 or (env := stack_for(self._training, problem, count)) is None:
            return None
        block = self.max_batch if problem.exact else 1  # with a forecast each episode plays alone
        return InStep(self.network, self._training.complete(env, self.noticed.setdefault), problem, block)

    def act(self, observations: Array) -> Array:
        if self._in_step:
            return self._in_step.act(observations)
        return np.array([episode.act(row) for episode, row in zip(self._episodes, observations, strict=True)])

    def __getstate__(self) -> dict[str, Any]:
        """A copy keeps what is known now, and leaves the environment behind, which may be other processes."""
        training, model, network = self.training, self.model, self.network
        if progress_of(model):
            vars(model := copy(model)).update(env=None, _vec_normalize_env=None)
            network = network_of(model, *self.options)
        known = {"model": model, "network": network, "_training": training}
        return vars(self) | known | {"_inspect": None, "_episodes": [], "_in_step": None}


def _play(model: Any, network: Network | None, training: Training, noticed: dict[str, None], feed: Feed) -> None:
    env = training.complete(first_wrapped(training.apply, feed.stand_ins()), noticed.setdefault)
    if feed.problem.overbooking and any(layer.kind is None for layer in layers_of(env) or ()):
        noticed.setdefault("if a wrapper of your own shows it rewards, they lack the corrections that outcomes bring")
    watch_rewards(env, noticed.setdefault)
    play_by_hand(model, network, env)
