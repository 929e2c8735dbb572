"""A look at the environments that a model still has, in this process or in others."""

import gc
import pickle
from collections.abc import Sequence
from typing import Any, NamedTuple

import gymnasium as gym
from gymnasium.vector import AsyncVectorEnv

from olp_gym.core import Instance, Layout
from olp_gym.envs.episodes import Episodes
from olp_gym.policies.models.stack import Layer, layers_among, layers_of, wrappers_of
from olp_gym.policies.models.statistics import Statistics, normalisers, statistics_of
from olp_gym.sources.records import Record, training_record


class Seen(NamedTuple):
    """One environment, or one of our batches, with its wrappers. What could not be seen is None."""

    layers: list[Layer] | None = None
    statistics: Sequence[Statistics] = ()
    layout: Layout | None = None
    record: Record | None = None
    """Its scenario, with the seeds that it was reset with."""
    steps: int = 0
    was_given_instances: bool = False
    instance: Instance | None = None
    """One that it plays."""


def look_at(model: Any, env: Any = None) -> list[Seen]:
    """Each of the environments in `env`, or else of the model's. With none, there is one of which nothing is seen."""
    env = model.get_env() if env is None and hasattr(model, "get_env") else env
    if env is None:
        return [Seen()]
    base, *wrappers = wrappers_of(env)
    if not isinstance(base, AsyncVectorEnv) and "remotes" not in vars(base):
        count = 1 if isinstance(env, gym.Env) else env.num_envs
        distinct = {id(wrappers_of(env, index)[0]): index for index in range(count)}
        return [_look(env, index) for index in distinct.values()]
    layers, statistics = list(layers_among(wrappers)), [statistics_of(each) for each in normalisers(env)]
    found = [each._replace(statistics=[*each.statistics, *statistics]) for each in _ask_workers(base)]
    return [each if each.layers is None else each._replace(layers=each.layers + layers) for each in found]


def shared_layers(seen: Sequence[Seen]) -> list[Layer] | None:
    """The layers that all the environments have. None if they differ, or cannot be seen."""
    return seen[0].layers if len({repr(each.layers) for each in seen}) == 1 else None


def _look(env: Any, index: int = 0) -> Seen:
    seen = Seen(layers_of(env, index), [statistics_of(each) for each in normalisers(env, index)])
    episodes = getattr(wrappers_of(env, index)[0], "episodes", None)
    if not isinstance(episodes, Episodes):
        return seen
    record = training_record(episodes.scenario, episodes.seeds)
    counted = episodes.steps, episodes.was_given_instances
    instance = episodes.instances.get(0) or episodes.scenario.sample(0)
    return Seen(seen.layers, seen.statistics, episodes.layout, record, *counted, instance)


def _ask_workers(batch: Any) -> list[Seen]:
    """Look inside each process of a `SubprocVecEnv` or an `AsyncVectorEnv`, if they are alive and idle."""
    call = batch.call if isinstance(batch, AsyncVectorEnv) else batch.env_method
    if batch.closed or vars(batch).get("waiting"):
        return [Seen()]
    try:
        if not all(call("has_wrapper_attr", "_visit")):  # to ask for a name that it lacks would end the process
            return [Seen()]
        answers = zip(map(pickle.loads, call("_visit", _look_from_inside)), call("__str__"), strict=True)
    except EOFError, OSError, gym.error.AlreadyPendingCallError:
        return [Seen()]
    return [seen if found == stepped else Seen() for (seen, found), stepped in answers]


def _look_from_inside(env: gym.Env) -> bytes:
    """What a worker sees, and the name of the stack that it found, to check against the one that the worker steps.

    A worker calls only methods, and an environment has no link to its wrappers, so they are sought among all objects.
    """
    try:
        stacks = [wrappers_of(x) for x in gc.get_objects() if issubclass(type(x), gym.Wrapper) and "env" in vars(x)]
        outermost = max((stack for stack in stacks if stack[0] is env), key=len, default=[env])[-1]
        return pickle.dumps((_look(outermost), str(outermost)))
    except Exception:  # it would end the process, and the user's training with it
        return pickle.dumps((Seen(), None))
