"""What a policy is, and how a plain function or a Stable-Baselines3 model becomes one."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np

from olp_gym.envs.wrappers import SCALED_BOUND, scale
from olp_gym.errors import NotApplicable, OLPError
from olp_gym.layout import Array
from olp_gym.problem import Problem

KNOWS = ("nothing", "distribution", "other-scenarios")
Rngs = Sequence[np.random.Generator]
_BLOCK = 64


@runtime_checkable
class Policy(Protocol):
    """Decides a batch of episodes at once. Its result on one episode must not depend on the others.

    These attributes are optional:

    - `knows`: one of `KNOWS`, by default `nothing`. With `distribution`, the problem carries a sampler.
    - `prices`: after `act`, the prices behind that decision, shape (batch, resources).
    - `max_batch`: the most episodes to play at once, for a policy that keeps much for each.
    - `checksum`: of the weights in use, for results to record.
    - `parameters`: a dict that results record. By default the constructor's arguments, read from like-named attributes.
    """

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        """Start one episode for each generator. Raise NotApplicable, with the reason, to sit out the scenario."""

    def act(self, observations: Array) -> Array:
        """One action a row. The fraction alone, shape (batch,), will do on transport too: the cheapest routing."""


class FunctionPolicy:
    """A function from one observation to one action."""

    def __init__(self, function: Callable[[Array], Any]) -> None:
        self._function = function
        self.knows = getattr(function, "knows", "nothing")
        self.parameters: dict[str, Any] = {}

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        pass

    def act(self, observations: Array) -> Array:
        actions = [self._function(row) for row in observations]
        if any(action is None for action in actions):
            raise OLPError("the function returned None in place of an action")
        return np.array([np.ravel(action) for action in actions])


class ModelPolicy:
    """A Stable-Baselines3 model, trained on the environment itself or on `ScaledObservation` and `FractionAction`."""

    def __init__(self, model: Any, knows: str = "distribution") -> None:
        self._model, self.knows = model, knows
        self.parameters = {"algorithm": type(model).__name__}

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        space = self._model.observation_space
        if space.shape != (problem.layout.observation_size,):
            raise NotApplicable(
                f"the model takes observations of shape {space.shape}, but {problem.layout} give "
                f"({problem.layout.observation_size},). If it was trained on the price-aware wrappers, pass "
                "agents.ThresholdPolicy(model)"
            )
        self._problem, self._scaled = problem, bool((space.high == SCALED_BOUND).all())

    def act(self, observations: Array) -> Array:
        problem, space = self._problem, self._model.action_space
        if self._scaled:
            observations = scale(observations, problem.layout, problem.capacity, problem.horizon)
        return (predict(self._model, observations).astype(float) - space.low) / (space.high - space.low)


def predict(model: Any, observations: Array) -> Array:
    """A model's deterministic actions, in blocks of one size: torch's rounding depends on the size of the batch."""
    padded = np.resize(observations, (-(-len(observations) // _BLOCK) * _BLOCK, observations.shape[1]))
    blocks = [model.predict(block, deterministic=True)[0] for block in np.split(padded, len(padded) // _BLOCK)]
    return np.concatenate(blocks)[: len(observations)]


def as_policy(thing: Any) -> Policy:
    """`thing` as a Policy: it may be one already, a class of one, a Stable-Baselines3 model or a function."""
    if isinstance(thing, type):
        thing = thing()
    if isinstance(thing, Policy):
        return thing
    if hasattr(thing, "predict") and hasattr(thing, "observation_space"):
        return ModelPolicy(thing)
    if callable(thing):
        return FunctionPolicy(thing)
    raise OLPError(
        "a policy is a spec, an object with reset(problem, rngs) and act(observations), a function of one observation "
        f"or a Stable-Baselines3 model, got {type(thing).__name__}"
    )
