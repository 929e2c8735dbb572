"""How a plain function or a user's model becomes a policy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from olp_gym.core import Policy, Problem, Rngs
from olp_gym.policies.models.deciders import is_sb3_model
from olp_gym.policies.models.policy import ModelPolicy
from olp_gym.policies.models.torch_modules import is_torch_module
from olp_gym.policies.models.training import PASS_WRAP
from olp_gym.support import Array, OLPError


class FunctionPolicy:
    """A function from one observation to one action."""

    def __init__(self, function: Callable[[Array], Any]) -> None:
        self._function = function
        self.knows, self.overbooks = getattr(function, "knows", "nothing"), getattr(function, "overbooks", False)
        self.parameters: dict[str, Any] = {}

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        pass

    def act(self, observations: Array) -> Array:
        try:
            actions = [self._function(row) for row in observations]
        except Exception as error:
            if not is_torch_module(self._function):
                raise
            raise OLPError(
                f"how a torch module was trained cannot be known: {PASS_WRAP}, or wrap=lambda env: env for none"
            ) from error
        if any(action is None for action in actions):
            raise OLPError("the function returned None in place of an action")
        return np.array([np.ravel(action) for action in actions])


def as_policy(thing: Any) -> Policy:
    """`thing` as a Policy: it may be one already, a class of one, a Stable-Baselines3 model or a function."""
    if isinstance(thing, type):
        thing = thing()
    if isinstance(thing, Policy):
        return thing
    if is_sb3_model(thing):
        return ModelPolicy(thing)
    if callable(thing):
        return FunctionPolicy(thing)
    raise OLPError(
        "a policy is a spec, an object with reset(problem, rngs) and act(observations), a function of one observation "
        f"or a Stable-Baselines3 model, got {type(thing).__name__}"
    )
