"""Notices the wrappers that change the reward, since a model is scored on revenue whatever they do."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from olp_gym.policies.models.stack import TRAINING_REWARDS, name_of, wrappers_of

_REWARD = 1  # its place in what a step returns, in Gymnasium and in Stable-Baselines3


def watch_rewards(env: Any, warn: Callable[[str], None]) -> None:
    """From now on, `warn` of each wrapper of `env` that passes on another reward than it was given."""
    wrappers = wrappers_of(env)
    passed_on = [0.0] * len(wrappers)  # by each, within the step of the one around it

    def watched(depth: int, step: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        if depth:
            passed_on[depth - 1] = 0.0
        outcome = step(*arguments, **keywords)
        reward, wrapper = float(np.sum(outcome[_REWARD])), wrappers[depth]
        is_changed = depth and not math.isclose(reward, passed_on[depth - 1], rel_tol=1e-6, abs_tol=1e-30)
        if is_changed and name_of(wrapper) not in TRAINING_REWARDS:
            warn(f"{type(wrapper).__name__} changes the reward, but the scores are of revenue alone")
        passed_on[depth] += reward
        return outcome

    for depth, wrapper in enumerate(wrappers):
        name = "step_wait" if hasattr(type(wrapper), "step_wait") else "step"
        vars(wrapper)[name] = partial(watched, depth, getattr(wrapper, name))
