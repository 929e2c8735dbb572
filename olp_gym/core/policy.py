"""What a policy is."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from olp_gym.core.problem import Problem
from olp_gym.support import Array

KNOWS = ("nothing", "distribution", "other-scenarios", "history")
_LEAST_INFORMED_FIRST = ("nothing", "other-scenarios", "history", "distribution")
Rngs = Sequence[np.random.Generator]


@runtime_checkable
class Policy(Protocol):
    """Decides a batch of episodes at once. Its result on one episode must not depend on the others.

    These attributes are optional:

    - `knows`: one of `KNOWS`, by default `nothing`. With `distribution` the problem carries a sampler, and with
      `history` the past instances of each episode.
    - `can_use`: classes in order of preference, in place of `knows`. The problem has the first that the scenario
      offers, and `reset` sets `knows` to it.
    - `overbooks`: True if, where bids have outcomes, it may accept more than fits, and be shown a stock below 0.
    - `prices`: after `act`, the prices behind that decision, shape (batch, resources).
    - `max_batch`: the most episodes to play at once, for a policy that keeps much for each.
    - `grid`: on the class, a dict from options to the values that `tune=true` tries.
    - `checksum`: of the weights in use, for results to record.
    - `warning`: why its numbers may mislead, for results and reports to show.
    - `parameters`: a dict that results record. By default the constructor's arguments, read from like-named attributes.
    """

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        """Start one episode for each generator. Raise NotApplicable, with the reason, to sit out the scenario."""

    def act(self, observations: Array) -> Array:
        """One action a row. The fraction alone, shape (batch,), will do on transport too: the cheapest routing."""


def informed(knows: str) -> int:
    """A key that sorts the classes by how much they know."""
    return (*_LEAST_INFORMED_FIRST, knows).index(knows)
