"""Plays a whole batch of episodes through a model's wrappers, with one call of the model for each bid.

That needs wrappers that only map a batch of observations or of actions, and that are known not to look ahead. They sit
on a stand-in that is never stepped: it is only told what the observations show.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from olp_gym.core import Problem
from olp_gym.envs.batched import batched_env
from olp_gym.envs.episodes import Episodes
from olp_gym.envs.kernel import HORIZON, INTEGRAL, STEP
from olp_gym.envs.single import single_env
from olp_gym.policies.models.loop import first_wrapped, spaces_of
from olp_gym.policies.models.network import Network, Run, as_actions
from olp_gym.policies.models.stack import PASSIVE, Rebuilding, name_of, wrappers_of
from olp_gym.policies.models.stand_in import history_of, known_scenario
from olp_gym.policies.models.training import Training
from olp_gym.scenarios.scenario import Scenario
from olp_gym.sources.load import load_scenario
from olp_gym.support import Array

_OF_OBSERVATIONS = {"NormalizeObservation", "PacedObservation", "PriceFeatures", "ScaledObservation", "VecNormalize"}
_OF_ACTIONS = {"ClipAction", "DiscreteAction", "FractionAction", "RescaleAction", "ThresholdAction"}


def most_in_step(names: Sequence[str | None]) -> int:
    """How many episodes to play at once under wrappers of these names. The price features keep much for each."""
    if not set(names) <= PASSIVE | _OF_OBSERVATIONS | _OF_ACTIONS:
        return 1
    return 64 if "PriceFeatures" in names else 256


def foreseen_names(training: Training) -> Sequence[str | None]:
    """The wrappers that a model will be played under. A user's `wrap` is tried on a small scenario."""
    names = [layer.name if layer.kind else None for layer in training.layers or ()]
    if training.wrap is None:
        return names
    if isinstance(training.wrap, Rebuilding):
        return [layer.name for layer in training.wrap.layers]
    with suppress(Exception):
        env = first_wrapped(training.wrap, _forms(load_scenario("classic:n=2"), 1))
        return [*names, *map(name_of, wrappers_of(env)[1:])]
    return [None]


def _forms(scenario: Scenario, count: int) -> Iterator[Any]:
    """An environment of each form that a user's function may expect. Even the single one has `count` episodes."""
    env: Any = single_env(scenario)
    env.episodes = Episodes(scenario, count, None, None)
    yield env
    yield from (batched_env(scenario, count, mode) for mode in (AutoresetMode.SAME_STEP, AutoresetMode.NEXT_STEP))


def stack_for(training: Training, problem: Problem, count: int) -> Any:
    """The wrappers on a stand-in for `count` episodes, or None unless they can all take a batch."""
    env = first_wrapped(training.apply, _forms(known_scenario(problem), count))
    return env if most_in_step(list(map(name_of, wrappers_of(env)[1:]))) > 1 else None


class InStep:
    def __init__(self, network: Network, env: Any, problem: Problem, block: int) -> None:
        base, *wrappers = wrappers_of(env)
        self._episodes = episodes = base.episodes
        episodes.capacity[:], episodes.horizons[:] = problem.capacity, problem.horizon
        episodes.states[:, INTEGRAL], episodes.states[:, HORIZON] = problem.integral, np.inf
        episodes.estimates = {} if problem.exact else dict.fromkeys(range(len(episodes.states)), np.empty(0))
        vars(episodes)["history"] = history_of(problem)
        views = _of(wrappers, _OF_OBSERVATIONS)
        self._views = [_method(each, "normalize_obs", "observations", "observation") for each in views]
        self._moves = [_method(each, "actions", "action") for each in _of(wrappers, _OF_ACTIONS)]
        self._choices = [each.choices for each in _of(wrappers, {"DiscreteAction"})]
        self._run, self._space = Run(network, len(episodes.states), block), spaces_of(env)[1]

    def act(self, observations: Array) -> Array:
        states = self._episodes.states
        self._episodes.reveal(observations)
        for view in self._views:
            observations = view(observations)
        actions = as_actions(self._run(observations, self._choices[0].masks() if self._choices else None), self._space)
        for move in reversed(self._moves):
            actions = move(actions)
        states[:, STEP] += 1
        return np.asarray(actions, float).reshape(len(states), -1)


def _of(wrappers: Sequence[Any], names: set[str]) -> list[Any]:
    return [each for each in wrappers if name_of(each) in names]


def _method(wrapper: Any, *names: str) -> Any:
    return getattr(wrapper, next(name for name in names if hasattr(type(wrapper), name)))
